"""A book: the rows of a positions file, netted by instrument, resolved and marked."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.codes import Futures, looks_like_code
from jaxhjm.contracts.options import Option
from risk.baskets import find_bond
from risk.errors import located
from risk.files.identifiers import bond_key
from risk.files.options import read_option, spelled_option
from risk.files.positions import read_positions
from risk.files.table import Row
from risk.greeks import Greeks
from risk.holdings import FutureHolding, Holding, hold_bonds
from risk.market import Market
from risk.marking import Marker
from risk.option_holdings import BondOptionHolding
from risk.short_rate_holdings import ShortRateHolding, ShortRateOptionHolding

MOST_CONTRACTS = 1_000_000

Item = Bond | Futures | Option


@dataclass
class Entry:
    """What the user asked for of one instrument, and where."""

    where: str
    quantity: float = 0.0
    rows: list[Row] = field(default_factory=list)


@dataclass(frozen=True)
class Position:
    holding: Holding
    quantity: float

    @property
    def size(self) -> float:
        return self.quantity * self.holding.face

    @property
    def greeks(self) -> Greeks:
        """In currency."""
        return self.holding.greeks * self.size

    @property
    def value(self) -> float:
        return 0.0 if self.holding.margined else self.greeks.price


def is_alive(item: Item, day: date) -> bool:
    if isinstance(item, Bond):
        return item.settlement(day) < item.maturity
    return day <= (item.expiry if isinstance(item, Option) else item.last_trading)


def identify(market: Market, name: str) -> Item:
    """The bond, futures or option that a name stands for."""
    if bond_key(name) not in market.bonds.places:
        if option := spelled_option(name, market.today, market.rules):
            return option
        if looks_like_code(name):
            return market.contract(name)
    bond = find_bond(market, name)
    if not is_alive(bond, market.today):
        raise ValueError(f"{name} matures on {bond.maturity}, before a trade of today would settle")
    return bond


def read_entries(market: Market, source: Any) -> dict[Item, Entry]:
    """In the order in which each instrument first appears."""
    entries: dict[Item, Entry] = {}
    known: dict[tuple[str, ...], Item] = {}
    for name, quantity, row in read_positions(source, market.reader):
        key = name, "".join(row.texts("type")), row.text("strike"), row.text("expiry")
        if key not in known:
            with located(row.where):
                option = any(key[1:]) and read_option(row, market.today, market.rules)
                known[key] = option or identify(market, name)
        entry = entries.setdefault(known[key], Entry(row.where))
        entry.quantity += quantity
        entry.rows.append(row)
        if abs(quantity) >= MOST_CONTRACTS and not isinstance(known[key], Bond):
            market.notes.add(f"{row.where}: the quantity of {name} is in contracts, not face")
    return entries


def hold_listed(
    marker: Marker, item: Futures | Option, rows: list[Row], futures: dict[Futures, Any]
) -> Holding:
    """`futures` keeps each one's holding, which its options share."""
    contract = item.underlying if isinstance(item, Option) else item
    is_bond = isinstance(contract, Contract)
    if contract not in futures:
        futures[contract] = (
            FutureHolding(marker, contract)
            if isinstance(contract, Contract)
            else ShortRateHolding(marker, contract)
        )
    if not isinstance(item, Option):
        return futures[contract]
    written = BondOptionHolding if is_bond else ShortRateOptionHolding
    return written(marker, item, futures[contract], rows)


def hold(marker: Marker, entries: dict[Item, Entry]) -> list[Position]:
    holdings: dict[Item, Holding] = {}
    futures: dict[Futures, Any] = {}
    by_market = defaultdict(list)
    for item, entry in entries.items():
        with located(entry.where):
            if isinstance(item, Bond):
                by_market[item.market].append(item)
            else:
                holdings[item] = hold_listed(marker, item, entry.rows, futures)
    for bonds in by_market.values():
        with located(entries[bonds[0]].where):
            holdings.update(zip(bonds, hold_bonds(marker, bonds), strict=True))
    return [Position(holdings[item], entry.quantity) for item, entry in entries.items()]


def read_book(marker: Marker, source: Any) -> list[Position]:
    return hold(marker, read_entries(marker.market, source))


def by_currency(book: list[Position]) -> dict[str, list[Position]]:
    groups = defaultdict(list)
    for position in book:
        groups[position.holding.currency].append(position)
    return dict(groups)


def total(positions: list[Position]) -> Greeks:
    return sum((position.greeks for position in positions), Greeks())
