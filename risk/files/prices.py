"""Prices in points, and the file that lists them by instrument."""

from typing import Any

from jaxhjm.contracts.quotes import Style, parse_ticks
from risk.files.numbers import parse_number
from risk.files.table import Reader, Row, read_table

INSTRUMENT = "instrument id symbol ticker contract code cusip isin security securityid bond"
PRICE = "price cleanprice endofday settlementprice pxsettle settle mid pxmid last pxlast close px"
OPTION_COLUMNS = {
    "type": "type optiontype putcall callput right cp",
    "strike": "strike strikeprice",
    "expiry": "expiry expiration expirydate expirationdate",
}


def points(row: Row, column: str, style: Style | None) -> float | None:
    """A cell in points. `style` says how to read ticks, if the market uses them."""
    cell = row.cell(column)
    if cell is None:
        return None
    with row.reading(column):
        ticks = parse_ticks(cell, style) if style and isinstance(cell, str) else None
        return parse_number(cell) if ticks is None else ticks


def price(row: Row, column: str, style: Style | None) -> float | None:
    """The price of a bond or a futures, in points. 0 stands for none."""
    value = points(row, column, style)
    if value and not 10 <= value <= 400:
        raise row.error(f"prices are in points per 100, such as 108.75, but this one is {value:g}")
    return value or None


def read_prices(source: Any, reader: Reader) -> list[Row]:
    """The rows. A price can be read only once it is known what it is the price of."""
    columns = {"instrument": INSTRUMENT, "price": PRICE} | OPTION_COLUMNS
    rows = read_table(source, "prices", columns, ["instrument", "price"], reader).rows
    for row in rows:
        row.require("instrument")
    return rows
