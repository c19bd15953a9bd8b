"""A book as a pure function of its quotes."""

from typing import Any

from risk.analytics.calibrate import fitted_first
from risk.analytics.runs import finish
from risk.book.entries import read_entries
from risk.book.positions import hold, marks_of
from risk.book.values import Book


def load(positions: Any, *, quotes: Any = None, **options: Any) -> Book:
    """Read a book, resolve its dates and mark it, once. `Book.values` is then a pure function.

    The arguments are those of `report`.
    """
    market, _ = fitted_first(quotes, options)
    held = list(hold(market, read_entries(market.securities, positions, market.reader)).values())
    book = Book(held)
    finish(market, marks_of(held), {})
    return book
