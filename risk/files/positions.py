"""The positions file."""

import re
from typing import Any, NamedTuple

from risk.files.prices import INSTRUMENT, OPTION_COLUMNS
from risk.files.table import Reader, Row, read_table

LARGEST_QUANTITY = 1e15
COLUMNS = {
    "instrument": INSTRUMENT,
    "quantity": "quantity qty position netposition pos contracts lots face facevalue notional "
    "nominal size amount",
    "side": "side buysell longshort direction",
    "price": "price premium",
    **OPTION_COLUMNS,
}
_SCALE = re.compile(r"000|\b(k|m|mm|mn|mio|mil|bn|thousands?|millions?)\b", re.IGNORECASE)
_SIDES = dict.fromkeys(("buy", "b", "long", "l"), 1) | dict.fromkeys(("sell", "s", "short"), -1)


class PositionRow(NamedTuple):
    instrument: str
    quantity: float
    row: Row


def _quantity(row: Row) -> float:
    row.require("quantity")
    quantity, side = row.amount("quantity"), row.text("side").lower()
    if abs(quantity) > LARGEST_QUANTITY:
        raise row.error(f"a quantity of {quantity:g} is over the limit of {LARGEST_QUANTITY:g}")
    if side and (side not in _SIDES or quantity < 0 < _SIDES[side]):
        raise row.error(f"the side {side!r} does not settle the sign of the quantity {quantity:g}")
    return _SIDES[side] * abs(quantity) if side else quantity


def read_positions(source: Any, reader: Reader) -> list[PositionRow]:
    table = read_table(source, "positions", COLUMNS, ["instrument", "quantity"], reader)
    if not table.rows:
        raise table.error("there are no positions under this header")
    if _SCALE.search(heading := str(table.header[table.columns["quantity"][0]])):
        raise table.error(
            f"{heading!r} has a scale; give whole contracts and face values, under quantity"
        )
    for row in table.rows:
        row.require("instrument")
    return [PositionRow(row.text("instrument"), _quantity(row), row) for row in table.rows]
