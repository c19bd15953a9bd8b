"""A book: the rows of a positions file, netted by instrument, resolved and marked."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.codes import Futures
from jaxhjm.contracts.options import Option
from risk.book.entries import Entry, Item, read_entries
from risk.errors import located
from risk.files.table import Row
from risk.greeks import Greeks
from risk.holdings import FutureHolding, Holding, hold_bonds
from risk.marking import Marker
from risk.option_holdings import BondOptionHolding
from risk.short_rate_holdings import ShortRateHolding, ShortRateOptionHolding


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
            elif not isinstance(item, Futures | Option):
                raise ValueError(f"{item.name} is traded over the counter, and cannot be priced")
            else:
                holdings[item] = hold_listed(marker, item, entry.rows, futures)
    for bonds in by_market.values():
        with located(entries[bonds[0]].where):
            holdings.update(zip(bonds, hold_bonds(marker, bonds), strict=True))
    return [Position(holdings[item], entry.quantity) for item, entry in entries.items()]


def read_book(marker: Marker, source: Any) -> list[Position]:
    return hold(marker, read_entries(marker.market.securities, source, marker.market.reader))


def by_currency(book: list[Position]) -> dict[str, list[Position]]:
    groups = defaultdict(list)
    for position in book:
        groups[position.holding.currency].append(position)
    return dict(groups)


def total(positions: list[Position]) -> Greeks:
    return sum((position.greeks for position in positions), Greeks())
