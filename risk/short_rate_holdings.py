"""A short-rate futures, and an option on one."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from jaxhjm import BillFuture, FutureOption, OvernightFuture, SabrOption
from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.options import Option
from jaxhjm.contracts.short_rates import MissingFixing, ShortRateContract
from jaxhjm.instruments.bill_future import QUOTED_TERM, bill_rate, bill_value
from risk.files.table import Row
from risk.greeks import BASIS_POINT, Setting, greeks
from risk.holdings import Holding
from risk.marking import Marker
from risk.option_holdings import OptionHolding

ODD_GAP = 0.25  # points between model and market


class ShortRateHolding(Holding):
    margined = True

    def __init__(self, marker: Marker, contract: ShortRateContract) -> None:
        market, rate = marker.market, contract.rate
        self.contract, self.name, self.currency = contract, contract.code, rate.currency
        self.face, curve = contract.rules.face, market.curve(rate.name)
        self.setting = Setting(curve, curve, market.model(rate.currency))
        try:
            self.unmarked = contract.instrument(market.today, market.fixings(contract))
        except MissingFixing as error:
            raise ValueError(f"{error}; give it with --fixings {rate.name}=FILE") from None
        market.check_reach(curve, years_between(market.today, contract.period[1]), self.name, 0.26)
        self.quote = None if marker.saved else market.securities.futures_price(contract)
        self.spread = (
            marker.saved_spread(self.name) if self.quote is None else self._spread(self.quote)
        )
        marker.marks.futures[self.name], self.is_priced = self.spread, self.spread is not None
        if self.quote and abs(self.quote - self.model_price) > ODD_GAP:
            market.notes.add(
                f"{self.name} at {self.quote:g} is {100 * (self.quote - self.model_price):.0f} bp "
                f"off the model; check the price's date, and that the curve is {rate.name}'s"
            )
        self.marked = self.unmarked.replace(spread=np.array(self.spread or 0.0))
        self.instruments = [self.marked]

    def in_points(self, value: float) -> float:
        return 100 * (1 - bill_rate(value) if isinstance(self.unmarked, BillFuture) else value)

    def from_points(self, points: float) -> float:
        is_bill = isinstance(self.unmarked, BillFuture)
        return bill_value(1 - points / 100) if is_bill else points / 100

    @cached_property
    def _unmarked_value(self) -> float:
        return greeks(self.unmarked, self.setting).price

    def _spread(self, quote: float) -> float:
        return self.from_points(quote) - self._unmarked_value

    @cached_property
    def model_price(self) -> float:
        """In points, before marking. Once every day is fixed it is the final settlement."""
        points = self.in_points(self._unmarked_value)
        if isinstance(self.unmarked, OvernightFuture) and not self.unmarked.accruals.any():
            decimals = self.contract.rules.decimals  # the rate is rounded, with halves up
            return round(100 - round(100 - points + 1e-9, decimals), decimals)
        return points

    @property
    def price(self) -> float:
        return self.quote or self.in_points(self.greeks.price)

    def _convexity_bp(self) -> float:
        """The futures' rate less the forward rate, on the same curve."""
        _, solved, model = self.setting
        coupons = replace(solved, curve=solved.curve.replace(framework="coupon"))
        models = model.replace(sigma=0 * model.sigma), model
        forward, futures = (
            greeks(self.unmarked, Setting(coupons, coupons, m)).price for m in models
        )
        return 100 * (self.in_points(forward) - self.in_points(futures))

    def prices(self) -> dict[str, Any]:
        start, end = self.contract.period
        return {
            "model_price": self.model_price,
            "market_price": self.price if self.is_priced else None,
            "convexity_bp": self._convexity_bp(),
            "spread_bp": (self.spread or 0.0) / BASIS_POINT,
            "last_trading": self.contract.last_trading.isoformat(),
            "period_start": start.isoformat(),
            "period_end": end.isoformat(),
        }


@jax.jit
def _sabr_slopes(option: SabrOption, curves: Any, model: Any) -> Any:
    return jax.grad(lambda sabr: option.replace(sabr=sabr).value(curves[0], model, curves[1]))(
        option.sabr
    )


class ShortRateOptionHolding(OptionHolding):
    """Its premium is in points of the rate, and its volatilities are the rate's."""

    volatility_of = "rate"

    def __init__(
        self, marker: Marker, option: Option, future: ShortRateHolding, rows: list[Row]
    ) -> None:
        super().__init__(marker, option, future, future.contract.rate.name, rows)
        strike = future.from_points(option.strike)
        if isinstance(future.unmarked, BillFuture):
            self.point = strike**2 * QUOTED_TERM / 100
        self.choices = future.instruments
        self.written = written = FutureOption(future.marked, self.years, strike, *self.terms)
        self.mark = future.unmarked, future.from_points(future.price)
        sabr = marker.market.models[self.currency].sabr
        self.instruments = [written if sabr is None else SabrOption(written, sabr)]
        if sabr is None:
            return
        lowest = 1 - max(future.price, option.strike) / 100
        if lowest + sabr.shift <= 0 and (sabr.form == "lognormal" or np.any(sabr.beta)):
            raise ValueError(
                f"SABR needs a shift of over {-lowest:.4f} for a rate of {100 * lowest:.3f}%"
            )
        if not self.margined:
            marker.market.notes.add("SABR leaves early exercise out of options paid for up front")

    def quoted_on(self) -> tuple[float, float, float, float]:
        forward, strike, sign, _ = super().quoted_on()
        return 1 - forward, 1 - strike, -sign, BASIS_POINT

    def prices(self) -> dict[str, Any]:
        found = super().prices()
        if isinstance(self.instruments[0], SabrOption):
            curves, _, model = self.setting.arguments
            slopes = _sabr_slopes(self.instruments[0], curves, model)
            for name in ("alpha", "beta", "rho", "nu"):
                found[f"sabr_{name}"] = float(np.sum(getattr(slopes, name))) / self.point
        return found
