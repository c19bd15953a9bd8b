"""One unit of each thing that can be held: 1 of a bond's face, or one contract."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.pricing import Instrument
from risk.greeks import BASIS_POINT, Greeks, Setting, flow_greeks, greeks
from risk.marking import Marker


class Holding:
    name: str
    currency: str
    face: float
    margined: bool
    setting: Setting
    instruments: Sequence[Instrument]  # one for each delivery day that the short may choose

    @property
    def priced(self) -> Instrument:
        """The one of the `instruments` that sets today's price."""
        return self.instruments[0]

    @cached_property
    def greeks(self) -> Greeks:
        """Per unit of face."""
        return greeks(self.priced, self.setting)

    def prices(self) -> dict[str, Any]:
        """`model_price` and `market_price` in points, then what else a report shows."""
        raise NotImplementedError


class BondHolding(Holding):
    face, margined = 1.0, False

    def __init__(self, marker: Marker, bond: Bond, spread: float | None) -> None:
        settlement = bond.settlement(marker.today)
        self.name, self.currency = bond.id, bond.market.currency
        self.setting, self.spread = marker.setting(bond.market), spread
        self.flows = bond.instrument(marker.today, settlement, spread or 0.0)
        self.instruments = [self.flows]
        self.accrued, self.quote = 100 * bond.accrued(settlement), marker.quote(bond)

    def prices(self) -> dict[str, Any]:
        clean = 100 * self.greeks.price - self.accrued
        return {
            "model_price": clean,
            "market_price": None if self.spread is None else self.quote or clean,
            "accrued": self.accrued,
            "spread_bp": (self.spread or 0.0) / BASIS_POINT,
        }


def hold_bonds(marker: Marker, bonds: list[Bond]) -> list[BondHolding]:
    """Bonds of one market, marked and differentiated all at once."""
    spreads = marker.spot_spreads(bonds)
    held = [BondHolding(marker, bond, spreads[bond.id]) for bond in bonds]
    for holding, found in zip(
        held, flow_greeks([h.flows for h in held], held[0].setting), strict=True
    ):
        holding.greeks = found
    return held


class FutureHolding(Holding):
    margined = True

    def __init__(self, marker: Marker, contract: Contract) -> None:
        self.name, self.currency = contract.code, contract.market.currency
        self.face, self.future = contract.rules.face, marker.future(contract)
        self.setting, self.is_priced = self.future.setting, self.future.is_priced
        self.instruments = [leg.marked for leg in self.future.legs]

    @property
    def priced(self) -> Instrument:
        return self.future.cheapest[0].marked

    @cached_property
    def greeks(self) -> Greeks:
        return self.future.cheapest[1]

    @property
    def price(self) -> float:
        return self.future.price

    def prices(self) -> dict[str, Any]:
        leg = self.future.cheapest[0]
        return {
            "model_price": self.future.model_price,
            "market_price": self.future.market_price,
            "delivery": leg.day.delivery.isoformat(),
            "spread_bp": leg.spread / BASIS_POINT,
        }
