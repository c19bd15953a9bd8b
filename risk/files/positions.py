"""The positions file."""

import re
from typing import Any, NamedTuple

from risk.files.prices import INSTRUMENT, OPTION_COLUMNS
from risk.files.table import Reader, Row, Table, read_table

LARGEST_QUANTITY = 1e15
COLUMNS = {
    "instrument": INSTRUMENT,
    "quantity": "quantity qty position netposition pos contracts lots face facevalue notional "
    "nominal size amount",
    "side": "side buysell longshort direction bs ls",
    "price": "price premium",
    **OPTION_COLUMNS,
}
_SCALE = re.compile(r"000|\b(k|m|mm|mn|mio|mil|bn|thousands?|millions?)\b", re.IGNORECASE)
_SCALE_IN_TITLE = re.compile(r"(?<![\d,.])000|\b(thousands|millions|mm|mio)\b(?![-/.]\w)", re.I)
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


def _doubt_quantities(table: Table) -> None:
    """Warn of anything else in the file that may bear on a quantity's size or sign."""
    used, *others = table.columns["quantity"]
    reading = f"{table.name}: quantities are read from {table.header[used]!r}"
    for title in filter(_SCALE_IN_TITLE.search, [*table.titles, *map(str, table.units)]):
        table.reader.notes.add(f"{reading} as whole contracts and face, despite {title!r:.50}")
    for index in others:
        if any(row.text(index) not in ("", row.text(used)) for row in table.rows):
            table.reader.notes.add(f"{reading}, and not from {table.header[index]!r}")
    for index, heading in enumerate([] if "side" in table.columns else table.header):
        signs = {_SIDES.get(row.text(index).lower().partition(" ")[0]) for row in table.rows}
        if -1 in signs and None not in signs:
            table.reader.notes.add(
                f"{reading} with their own signs; if {heading!r} gives the signs, head it side"
            )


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
    _doubt_quantities(table)
    return [PositionRow(row.text("instrument"), _quantity(row), row) for row in table.rows]
