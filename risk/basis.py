"""A futures' basket as a basis trader sees it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxhjm import delivery_probabilities
from jaxhjm.contracts.bonds import Bond
from risk.errors import located
from risk.greeks import BASIS_POINT, flow_greeks, greeks
from risk.marking import Leg, MarkedFuture, Marker
from risk.results import Records, Result, frame
from risk.runs import run
from risk.switches import SEARCHED_BP, switches

if TYPE_CHECKING:
    import pandas as pd


def _implied_repo(
    bond: Bond, marker: Marker, leg: Leg, dirty: float, invoice: float
) -> float | None:
    """The simple rate, in percent, earned by buying the bond today and delivering it."""
    day = leg.day.delivery
    costs = bond.cost_of_carrying(bond.settlement(marker.today), dirty, day).items()
    financed = sum(cost * (day - on).days for on, cost in costs) / bond.market.repo_year
    return 100 * (invoice - sum(cost for _, cost in costs)) / financed if financed > 0 else None


def _bond_rows(marker: Marker, future: MarkedFuture) -> Records:
    leg, today, setting = future.cheapest[0], marker.today, future.setting
    day, spreads = leg.day.delivery, marker.marks.bonds
    held = [b.instrument(today, b.settlement(today), spreads[b.id] or 0.0) for b in future.factors]
    bought = [
        b.instrument(today, day, float(s))
        for b, s in zip(leg.bonds, leg.unmarked.spreads, strict=False)
    ]
    dirty = [found.price for found in flow_greeks(held + bought, setting)]
    forwards = dict(zip(leg.bonds, dirty[len(held) :], strict=True))
    chances = delivery_probabilities(leg.marked, setting.projection.curve, setting.model)
    probabilities = dict(zip(leg.bonds, np.asarray(chances).tolist(), strict=False))
    rows = []
    for (bond, factor), spot in zip(future.factors.items(), dirty, strict=False):
        accrued, converted = bond.accrued(bond.settlement(today)), factor * future.price / 100
        invoice, delivers = converted + bond.accrued(day), bond in forwards
        rows.append(
            {
                "id": bond.id,
                "coupon": round(100 * bond.coupon, 10),
                "maturity": bond.maturity.isoformat(),
                "conversion_factor": factor,
                "price": marker.quote(bond) or 100 * (spot - accrued),
                "priced": spreads[bond.id] is not None,
                "accrued": 100 * accrued,
                "gross_basis": 100 * (spot - accrued - converted),
                "net_basis": 100 * (forwards[bond] - invoice) if delivers else None,
                "implied_repo": _implied_repo(bond, marker, leg, spot, invoice)
                if delivers
                else None,
                "probability": probabilities.get(bond, 0.0),
            }
        )
    return rows


def _describe(marker: Marker, future: MarkedFuture) -> dict[str, Any]:
    contract, leg = future.contract, future.cheapest[0]
    alone = future.one_bond_prices(leg.unmarked).min()
    option = float(alone) - 100 * greeks(leg.unmarked, future.setting).price
    repo = marker.market.repo(contract.market.currency)
    return {
        "contract": contract.code,
        "name": contract.rules.name,
        "currency": contract.market.currency,
        "last_trading": contract.last_trading.isoformat(),
        "fixing": leg.day.fixing.isoformat(),
        "delivery": leg.day.delivery.isoformat(),
        "model_price": future.model_price,
        "market_price": future.market_price,
        "spread_bp": leg.spread / BASIS_POINT,
        "repo": None if repo is None else round(100 * repo, 10),
        "delivery_option": max(option, 0.0),
        "cheapest_bond": leg.bonds[int(future.one_bond_prices(leg.marked).argmin())].id,
        "may_gain_bonds": contract.may_gain_bonds(marker.today),
        "bonds": _bond_rows(marker, future),
        "switches": switches(future),
        "switches_within_bp": SEARCHED_BP,
    }


class Basket(Result):
    """Prices, basis and the delivery option are in points; coupons and repo rates in percent."""

    def _summary(self) -> dict[str, Any]:
        return {key: x for key, x in self.data.items() if not isinstance(x, list | dict)}

    def records(self) -> Records:
        shared = ("contract", "delivery", "model_price", "market_price", "delivery_option")
        return [bond | {key: self.data[key] for key in shared} for bond in self.data["bonds"]]

    @property
    def summary(self) -> "pd.DataFrame":
        """One row: the dates, model against market, and the delivery option."""
        return frame([self._summary()], "contract")

    @property
    def bonds(self) -> "pd.DataFrame":
        """Factor, basis, implied repo and delivery probability, by bond."""
        return frame(self.data["bonds"], "id")

    @property
    def switches(self) -> "pd.DataFrame":
        """The parallel moves of the quotes at which the cheapest bond changes."""
        return frame(self.data["switches"])


def basket(contract: str, **options: Any) -> Basket:
    """The deliverable bonds of a futures, as `jaxhjm basket` gives them. See `report`."""

    def work(marker: Marker) -> dict[str, Any]:
        with located("contract"):
            return _describe(
                marker, marker.future(marker.market.securities.bond_contract(contract))
            )

    return Basket(*run(work, options))
