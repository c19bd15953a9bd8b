"""A book's second derivatives to its quotes, a column at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from risk.book.greeks import Greeks, total
from risk.book.holding import greeks_of
from risk.book.positions import Position, curves_of
from risk.market.curves import Ladders, SolvedCurve


class Quadratic(NamedTuple):
    """Some positions' value to second order in the quotes of their curves, in basis points."""

    curves: list[SolvedCurve]
    greeks: Greeks
    gamma: np.ndarray  # [quotes, quotes], with the curves' quotes end to end

    def end_to_end(self, ladders: Ladders) -> np.ndarray:
        """Numbers by curve and quote, in the order of `gamma` along their last axis."""
        return np.concatenate([ladders[curve.name] for curve in self.curves], axis=-1)


def totals(books: Sequence[Sequence[Position]], direction: Ladders | None = None) -> list[Greeks]:
    """The risks of some books, each in one currency. What they share is differentiated once."""
    holdings = list(dict.fromkeys(position.holding for book in books for position in book))
    units = dict(zip(holdings, greeks_of(holdings, direction), strict=True))
    return [total(units[position.holding] * position.size for position in book) for book in books]


def quadratics(books: Sequence[Sequence[Position]]) -> list[Quadratic]:
    """The ladders and the cross-gamma matrix of some books, each in one currency."""
    curves = [curves_of(position.holding for position in book) for book in books]
    columns: dict[tuple[int, SolvedCurve], list[Ladders]] = {}
    for curve in dict.fromkeys(curve for own in curves for curve in own):
        users = [index for index, own in enumerate(curves) if curve in own]
        for unit in np.eye(len(curve.tenors)):
            found = totals([books[index] for index in users], {curve.name: unit})
            for index, greeks in zip(users, found, strict=True):
                columns.setdefault((index, curve), []).append(greeks.change)
    results = []
    for index, (own, greeks) in enumerate(zip(curves, totals(books), strict=True)):
        changes = [change for curve in own for change in columns[index, curve]]
        matrix = np.array([np.concatenate([x[curve.name] for curve in own]) for x in changes])
        results.append(Quadratic(own, greeks, (matrix + matrix.T) / 2 + 0.0))
    return results
