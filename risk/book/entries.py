"""The rows of a positions file, identified and netted by instrument."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.codes import Futures, looks_like_code
from jaxhjm.contracts.options import Option
from risk.errors import located
from risk.files.identifiers import bond_key
from risk.files.options import read_option, spelled_option
from risk.files.positions import read_positions
from risk.files.table import Reader, Row
from risk.market.baskets import find_bond
from risk.market.securities import Securities

MOST_CONTRACTS = 1_000_000

Item = Bond | Futures | Option


@dataclass
class Entry:
    """What the user asked for of one instrument, and where."""

    where: str
    quantity: float = 0.0
    rows: list[Row] = field(default_factory=list)


def is_alive(item: Item, day: date) -> bool:
    if isinstance(item, Bond):
        return item.settlement(day) < item.maturity
    return day <= (item.expiry if isinstance(item, Option) else item.last_trading)


def identify(securities: Securities, name: str) -> Item:
    """The bond, futures or option that a name stands for."""
    if bond_key(name) not in securities.bonds.places:
        if option := spelled_option(name, securities.today, securities.rules):
            return option
        if looks_like_code(name):
            return securities.contract(name)
    bond = find_bond(securities, name)
    if not is_alive(bond, securities.today):
        raise ValueError(f"{name} matures on {bond.maturity}, before a trade of today would settle")
    return bond


def read_entries(securities: Securities, source: Any, reader: Reader) -> dict[Item, Entry]:
    """In the order in which each instrument first appears."""
    entries: dict[Item, Entry] = {}
    known: dict[tuple[str, ...], Item] = {}
    for name, quantity, row in read_positions(source, reader):
        key = name, "".join(row.texts("type")), row.text("strike"), row.text("expiry")
        if key not in known:
            with located(row.where):
                option = any(key[1:]) and read_option(row, securities.today, securities.rules)
                known[key] = option or identify(securities, name)
        entry = entries.setdefault(known[key], Entry(row.where))
        entry.quantity += quantity
        entry.rows.append(row)
        if abs(quantity) >= MOST_CONTRACTS and not isinstance(known[key], Bond):
            securities.notes.add(f"{row.where}: the quantity of {name} is in contracts, not face")
    return entries
