"""A book: the rows of a positions file, netted by instrument, resolved and marked."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.codes import looks_like_code
from jaxhjm.pricing import Instrument
from risk.baskets import find_bond
from risk.errors import located
from risk.files.identifiers import bond_key
from risk.files.positions import PositionRow, read_positions
from risk.greeks import BASIS_POINT, Greeks, Setting, flow_greeks
from risk.market import Market
from risk.marking import MarkedFuture, Marker

MOST_CONTRACTS = 1_000_000


@dataclass(frozen=True)
class Holding:
    """One unit of something that can be held: a contract, or 1 of face."""

    name: str
    currency: str
    face: float
    setting: Setting
    instruments: list[Instrument]  # one for each leg of `future`, or else just one
    greeks: Greeks  # per unit of face
    model_price: float  # points
    market_price: float | None
    margined: bool = False
    future: MarkedFuture | None = None
    details: dict[str, Any] = field(default_factory=dict)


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


def identify(market: Market, name: str) -> Bond | Contract:
    """The bond or the futures that a name stands for."""
    if bond_key(name) not in market.bonds.places and looks_like_code(name):
        return market.contract(name)
    bond = find_bond(market, name)
    if bond.maturity <= bond.settlement(market.today):
        raise ValueError(f"{name} matures on {bond.maturity}, before a trade of today would settle")
    return bond


def _hold_bonds(marker: Marker, bonds: list[Bond]) -> list[Holding]:
    """Bonds of one market, all at once."""
    today, currency = marker.today, bonds[0].market.currency
    setting, spreads = marker.setting(bonds[0].market), marker.spot_spreads(bonds)
    flows = [b.instrument(today, b.settlement(today), spreads[b.id] or 0.0) for b in bonds]
    holdings = []
    for bond, instrument, found in zip(bonds, flows, flow_greeks(flows, setting), strict=True):
        spread, accrued = spreads[bond.id], 100 * bond.accrued(bond.settlement(today))
        clean = 100 * found.price - accrued
        quote = None if spread is None else marker.quote(bond) or clean
        details = {"accrued": accrued, "spread_bp": (spread or 0.0) / BASIS_POINT}
        holdings.append(
            Holding(
                bond.id, currency, 1.0, setting, [instrument], found, clean, quote, details=details
            )
        )
    return holdings


def _hold_future(marker: Marker, contract: Contract) -> Holding:
    future = marker.future(contract)
    leg, found = future.cheapest
    return Holding(
        contract.code,
        contract.market.currency,
        contract.rules.face,
        future.setting,
        [leg.marked for leg in future.legs],
        found,
        future.model_price,
        future.market_price,
        margined=True,
        future=future,
        details={"delivery": leg.day.delivery.isoformat(), "spread_bp": leg.spread / BASIS_POINT},
    )


def hold(marker: Marker, places: dict[Any, str]) -> dict[Any, Holding]:
    """A holding for each bond or contract, given where the user named it."""
    holdings, by_market = {}, defaultdict(list)
    for item, where in places.items():
        if isinstance(item, Bond):
            by_market[item.market].append(item)
        else:
            with located(where):
                holdings[item] = _hold_future(marker, item)
    for bonds in by_market.values():
        with located(places[bonds[0]]):
            holdings.update(zip(bonds, _hold_bonds(marker, bonds), strict=True))
    return holdings


def _item(market: Market, position: PositionRow, known: dict[str, Any]) -> Any:
    row = position.row
    with located(row.where):
        if position.instrument not in known:
            known[position.instrument] = identify(market, position.instrument)
        item = known[position.instrument]
        if row.cell("strike") is not None or row.text("type").lower() in ("call", "put", "c", "p"):
            raise ValueError("options cannot be priced")
        if isinstance(item, Contract) and abs(position.quantity) >= MOST_CONTRACTS:
            market.notes.add(f"{row.where}: the quantity of a futures is in contracts, not face")
    return item


def read_book(marker: Marker, source: Any) -> list[Position]:
    """The positions, in the order in which each instrument first appears."""
    quantities: dict[Any, float] = defaultdict(float)
    places: dict[Any, str] = {}
    known: dict[str, Any] = {}
    for position in read_positions(source, marker.market.reader):
        item = _item(marker.market, position, known)
        quantities[item] += position.quantity
        places.setdefault(item, position.row.where)
    holdings = hold(marker, places)
    return [Position(holdings[item], quantity) for item, quantity in quantities.items()]


def by_currency(book: list[Position]) -> dict[str, list[Position]]:
    groups = defaultdict(list)
    for position in book:
        groups[position.holding.currency].append(position)
    return dict(groups)


def total(positions: list[Position]) -> Greeks:
    return sum((position.greeks for position in positions), Greeks(0.0, {}, 0.0, 0.0))
