"""A listed option, written on the marked futures."""

from functools import cached_property
from typing import Any

import jax
import numpy as np

from jaxhjm import FutureOption, implied_black_vol, implied_normal_vol
from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.options import Option
from jaxhjm.contracts.quotes import format_ticks
from risk.files.bonds import agreed
from risk.files.prices import points
from risk.files.table import Row
from risk.greeks import Greeks, greeks
from risk.holdings import Holding
from risk.marking import Marker


@jax.jit
def _volatilities(*terms: Any) -> tuple[Any, Any]:
    return implied_black_vol(*terms), implied_normal_vol(*terms)


class OptionHolding(Holding):
    def __init__(self, marker: Marker, option: Option, rows: list[Row]) -> None:
        """`rows` are those of the positions file, which may hold a premium."""
        if option.expiry < marker.today:
            raise ValueError(f"the option expired on {option.expiry}, before {marker.today}")
        contract, market = option.underlying, marker.market
        self.option, self.future, self._notes = option, marker.future(contract), market.notes
        self.name, self.currency = option.code, contract.market.currency
        self.face, self.margined = contract.rules.face, option.style.margined
        self.setting = self.future.setting
        if not self.margined:
            self.setting = self.setting._replace(discount=market.funding_curve(contract.market))
        self.legs = [leg for leg in self.future.legs if leg.day.fixing >= option.expiry]
        if not self.legs:
            raise ValueError(
                "the option outlives its futures, which is fixed on "
                f"{self.future.legs[0].day.fixing} for first delivery; use --delivery last"
            )
        if len(self.legs) < len(self.future.legs):
            market.notes.add(
                f"{self.name} expires after delivery can start, so it is priced on the last day"
            )
        self.years = years_between(marker.today, option.expiry)
        terms = self.years, option.strike / 100, option.kind, self.margined, not self.margined
        self.instruments = [FutureOption(leg.marked, *terms) for leg in self.legs]
        self._quoted = [] if marker.saved else market.premiums.get(option, [])
        self._own = [] if marker.saved else rows

    @cached_property
    def greeks(self) -> Greeks:
        days = [leg.day for leg in self.legs]
        index = days.index(self.future.cheapest[0].day) if len(days) > 1 else 0
        return greeks(self.instruments[index], self.setting)

    def _premium(self, row: Row) -> float | None:
        return points(row, "price", "option" if self.option.style.quoted_in_64ths else None)

    def _market_price(self) -> float | None:
        """From a prices file, or else the positions file, where it may be an old trade's."""
        rows = self._quoted or self._own[-1:]
        premium = agreed(rows, "premium", self._premium)
        forward, strike = self.future.price, self.option.strike
        intrinsic = max(forward - strike if self.option.kind == "call" else strike - forward, 0)
        if premium is None or intrinsic - 1e-9 <= premium < max(forward, strike) / 2:
            return premium
        cause = (
            f"below its intrinsic value of {intrinsic:.6g}"
            if premium < intrinsic
            else "not in points"
        )
        cause = f"a premium of {premium:g} for {self.name} is {cause}; the futures is {forward:.4f}"
        if self._quoted:
            raise rows[0].error(cause)
        self._notes.add(f"{rows[0].where}: {cause}; it is ignored")
        return None

    def volatilities(self, premium: float) -> dict[str, float | None]:
        """Black's in percent of the price, and the normal one in basis points of yield."""
        discount = 1.0 if self.margined else float(self.setting.discount.curve.discount(self.years))
        terms = premium / 100, self.future.price / 100, self.option.strike / 100, self.years
        black, normal = map(
            float, _volatilities(*terms, 1.0 if self.option.kind == "call" else -1.0, discount)
        )
        found = {
            "black_vol": 100 * black,
            "normal_vol": -normal / self.future.cheapest[1].total_delta,
        }
        return {name: vol if np.isfinite(vol) else None for name, vol in found.items()}

    def prices(self) -> dict[str, Any]:
        option, model, market = self.option, 100 * self.greeks.price, self._market_price()
        found = {
            "model_price": model,
            "market_price": market,
            "underlying": option.underlying.code,
            "type": option.kind,
            "strike": option.strike,
            "expiry": option.expiry.isoformat(),
            "underlying_price": self.future.price,
            "futures_equivalent": self.greeks.total_delta / self.future.cheapest[1].total_delta,
            "model_64ths": format_ticks(model, "option") if option.style.quoted_in_64ths else None,
        }
        for side, premium in (("model", model), ("market", market)):
            vols = {} if premium is None else self.volatilities(premium)
            found |= {f"{side}_{name}": vols.get(name) for name in ("black_vol", "normal_vol")}
        return found
