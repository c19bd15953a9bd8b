"""The quotes file: options, each with a price or a volatility."""

from typing import Any, NamedTuple

from risk.files.prices import INSTRUMENT, OPTION_COLUMNS, PRICE
from risk.files.table import Reader, Row, read_table

UNITS = ("price", "black_vol", "normal_vol")
MOST_QUOTES = 5000
COLUMNS = {
    "instrument": f"{INSTRUMENT} swaption option",
    "price": f"{PRICE} premium",
    "black_vol": "blackvol blackvolatility lognormalvol lognormalvolatility",
    "normal_vol": "normalvol normalvolatility bpvol nvol bacheliervol",
    "weight": "weight weights",
    **OPTION_COLUMNS,
}


class QuoteRow(NamedTuple):
    row: Row
    unit: str
    weight: float


def read_quotes(source: Any, reader: Reader) -> list[QuoteRow]:
    """A quote's value can be read only once it is known what it is of."""
    table = read_table(source, "quotes", COLUMNS, ["instrument"], reader)
    if not table.columns.keys() & set(UNITS):
        raise table.error(f"a quotes file needs one of the columns {', '.join(UNITS)}")
    if len(table.rows) > MOST_QUOTES:
        raise table.error(f"{len(table.rows):,} quotes are over the limit of {MOST_QUOTES:,}")
    quotes = []
    for row in table.rows:
        row.require("instrument")
        units = [unit for unit in UNITS if row.cell(unit) is not None]
        weight = 1.0 if row.cell("weight") is None else row.amount("weight")
        if len(units) > 1:
            raise row.error(f"it has {' and '.join(units)}; keep the one to fit to")
        if not 0 <= weight <= 1e12:
            raise row.error(f"a weight must be from 0 to 1e12, but got {weight:g}")
        if units:
            quotes.append(QuoteRow(row, units[0], weight))
        else:
            reader.notes.add(f"{row.where} is set aside: it has no price or volatility")
    return quotes
