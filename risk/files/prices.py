"""Prices in points, and the file that lists them by instrument and perhaps by day."""

from datetime import date
from typing import Any, NamedTuple

from jaxhjm.contracts.quotes import Style, parse_ticks
from risk.files.columns import PRICES
from risk.files.dates import AmbiguousDate, parse_date
from risk.files.days import lines_by_day
from risk.files.grids import Line
from risk.files.numbers import parse_number
from risk.files.table import Reader, Row, Table, read_table

STALE_DAYS = 7  # of a file of several days, one that is older than this is not used


class DayOfPrices(NamedTuple):
    """The part of a file that gives the prices of one day."""

    table: Table
    rows: list[Row]
    day: date | None  # None if the file has no dates, or none that is near enough
    other_days: dict[date, list[Line]]


def points(row: Row, column: str, style: Style | None) -> float | None:
    """A cell in points. `style` says how to read ticks, if the market uses them."""
    if row.lacks(column):
        return None
    cell = row.cell(column)
    try:
        ticks = parse_ticks(cell, style) if style and isinstance(cell, str) else None
        return parse_number(cell) if ticks is None else ticks
    except ValueError as error:
        raise row.fault(column, error) from None


def price(row: Row, column: str, style: Style | None, least: float = 10) -> float | None:
    """The price of a bond or a futures, in points. 0 stands for none."""
    value = points(row, column, style)
    if value and not least <= value <= 400:
        raise row.error(f"prices are in points per 100, such as 108.75, but this one is {value:g}")
    return value or None


def _is_date(cell: Any) -> bool:
    try:
        return bool(parse_date(cell))
    except ValueError as error:
        return isinstance(error, AmbiguousDate)


def _is_scratch(table: Table) -> bool:
    """Whether the date column is mostly empty and holds no date, as in a margin of notes."""
    cells = [Row(table, *line).written("date") for line in table.lines[:200]]
    if 2 * cells.count("") <= len(cells):
        return False
    return not any(map(_is_date, set(cells)))


def day_of_prices(table: Table, today: date) -> DayOfPrices:
    """The rows of the valuation date, or else of the latest day before, or of the only day."""
    if "date" not in table.columns or _is_scratch(table):
        table.columns.pop("date", None)
        return DayOfPrices(table, table.rows, None, {})
    days = lines_by_day(table, "date", today)
    dated = {day: lines for day, lines in days.items() if day}
    recent = [day for day in dated if len(dated) == 1 or 0 <= (today - day).days <= STALE_DAYS]
    day = max(recent, default=None)
    table.keep([*(dated.pop(day) if day else ()), *days.get(None, ())])
    return DayOfPrices(table, table.rows, day, dated)


def read_prices(source: Any, reader: Reader, today: date) -> DayOfPrices:
    """The rows of a day. A price can be read only once it is known what it is the price of."""
    table = read_table(source, "prices", PRICES, ["instrument", "price"], reader)
    found = day_of_prices(table, today)
    for row in found.rows:
        row.require("instrument")
    return found
