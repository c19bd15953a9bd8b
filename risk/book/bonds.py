"""A cash bond, marked to its price by a spread over its curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxhjm import CashFlows
from jaxhjm.contracts.bonds import Bond, BondMarket
from risk.book.greeks import Footing, Greeks
from risk.book.holding import Holding
from risk.files.marks import Marks
from risk.market.curves import BASIS_POINT
from risk.market.day import Market
from risk.market.marking import bond_quote, spot_purchases, spot_spreads


@dataclass(frozen=True, eq=False)
class FlowsHolding(Holding):
    """Fixed cash flows."""

    instrument: CashFlows

    is_small = True


@dataclass(frozen=True, eq=False)
class BondHolding(FlowsHolding):
    """One unit of a bond's face, at its dirty price for today's settlement."""

    bond: Bond

    def describe(self, found: Greeks, market: Market) -> dict[str, Any]:
        accrued = 100 * self.bond.accrued(self.bond.settlement(market.today))
        clean, spread = 100 * found.price - accrued, self.marks.bonds[self.bond.id]
        return {
            "model_price": clean,
            "market_price": None if spread is None else self.quote or clean,
            "accrued": accrued,
            "spread_bp": (spread or 0.0) / BASIS_POINT,
        }

    def paid(self, market: Market, later: Market) -> float:
        bond, settlement = self.bond, self.bond.settlement(later.today)
        kept = bond.flow_arrays(settlement)[1].sum() if settlement < bond.maturity else 0.0
        return float(self.instrument.amounts.sum() - kept)


def bond_footing(market: Market, bonds: BondMarket) -> Footing:
    """What one government's bonds, and the futures on them, are priced on."""
    curve = market.curve(bonds.name)
    return Footing(curve, curve, market.model(bonds.currency))


def hold_bonds(market: Market, bonds: Sequence[Bond]) -> list[BondHolding]:
    """Bonds of one market, marked all at once."""
    spreads = spot_spreads(market, bonds, spot_purchases(market, bonds))
    footing, today = bond_footing(market, bonds[0].market), market.today
    return [
        BondHolding(
            name=bond.id,
            face=1.0,
            margined=False,
            footing=footing,
            instrument=bond.instrument(today, bond.settlement(today), spreads[bond.id] or 0.0),
            marks=Marks(bonds={bond.id: spreads[bond.id]}),
            bond=bond,
            quote=bond_quote(market, bond),
        )
        for bond in bonds
    ]
