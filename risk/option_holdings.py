"""A listed option, written on the marked futures."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import jax
import numpy as np

from jaxhjm import FutureOption, implied_black_vol, implied_normal_vol
from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.options import Option
from jaxhjm.contracts.quotes import format_ticks
from jaxhjm.pricing import Instrument
from jaxhjm.volatility import sign_of
from risk.files.prices import points
from risk.files.table import Row, agreed
from risk.holdings import FutureHolding, Holding
from risk.marking import Marker

MODEL_DOUBT = 0.5  # points by which a futures without a price may be off the market
ODD_VOL = 500  # basis points


@jax.jit
def _volatilities(*terms: Any) -> tuple[Any, Any]:
    return implied_black_vol(*terms), implied_normal_vol(*terms)


class OptionHolding(Holding):
    choices: Sequence[Instrument]  # the futures under each of the `instruments`
    point = 0.01  # what a point of premium is worth, per unit of face
    volatility_of = "price"
    written: FutureOption  # today's, in Hull-White
    mark: tuple[Any, float]  # its futures before marking, and the value to which that is marked

    def __init__(
        self, marker: Marker, option: Option, underlying: Any, curve: str, rows: list[Row]
    ) -> None:
        """`curve` names the underlying's. `rows` of the positions file may hold a premium."""
        if option.expiry < marker.today:
            raise ValueError(f"the option expired on {option.expiry}, before {marker.today}")
        market = marker.market
        self.option, self.underlying, self._notes = option, underlying, market.notes
        self.name, self.currency, self.face = option.code, underlying.currency, underlying.face
        self.margined, self.setting = option.style.margined, underlying.setting
        if not self.margined:
            self.setting = self.setting._replace(discount=market.funding_curve(curve))
        self.years = years_between(marker.today, option.expiry)
        self.terms = option.kind, self.margined, not self.margined
        self._quoted = [] if marker.saved else market.securities.premiums.get(option, [])
        self._own = [] if marker.saved else rows

    def _premium(self, row: Row) -> float | None:
        return points(row, "price", "option" if self.option.style.quoted_in_64ths else None)

    def _market_price(self) -> float | None:
        """From a prices file, or else the positions file, where it may be an old trade's."""
        rows = self._quoted or self._own[-1:]
        premium = agreed(rows, "premium", self._premium)
        forward, strike = self.underlying.price, self.option.strike
        intrinsic = max(forward - strike if self.option.kind == "call" else strike - forward, 0)
        if premium is None or intrinsic - 1e-9 <= premium < max(forward, strike) / 2:
            return premium
        cause = (
            f"below its intrinsic value of {intrinsic:.6g}"
            if premium < intrinsic
            else "not in points"
        )
        cause = f"a premium of {premium:g} for {self.name} is {cause}; the futures is {forward:.4f}"
        is_sure = self.underlying.is_priced or abs(premium - intrinsic) > MODEL_DOUBT
        if self._quoted and is_sure:
            raise rows[0].error(cause)
        self._notes.add(f"{rows[0].where}: {cause}; it is ignored")
        return None

    def quoted_on(self) -> tuple[float, float, float, float]:
        """The forward, strike and sign that volatilities are of, and a basis point in that unit."""
        sign, dv01 = sign_of(self.option.kind), -self.underlying.greeks.total_delta
        return self.underlying.price / 100, self.option.strike / 100, sign, dv01

    @cached_property
    def discount(self) -> float:
        return 1.0 if self.margined else float(self.setting.discount.curve.discount(self.years))

    def volatilities(self, premium: float) -> dict[str, float | None]:
        """Black's in percent, and the normal one in basis points of yield."""
        forward, strike, sign, basis_point = self.quoted_on()
        black, normal = _volatilities(
            premium / 100, forward, strike, self.years, sign, self.discount
        )
        is_positive = min(forward, strike) > 0
        found = {
            "black_vol": 100 * float(black) if is_positive else np.nan,
            "normal_vol": float(normal) / basis_point,
        }
        return {name: vol if np.isfinite(vol) else None for name, vol in found.items()}

    def prices(self) -> dict[str, Any]:
        option, model, market = self.option, self.greeks.price / self.point, self._market_price()
        found: dict[str, Any] = {
            "model_price": model,
            "market_price": market,
            "underlying": option.underlying.code,
            "type": option.kind,
            "strike": option.strike,
            "expiry": option.expiry.isoformat(),
            "underlying_price": self.underlying.price,
            "futures_equivalent": self.greeks.total_delta / self.underlying.greeks.total_delta,
            "model_64ths": format_ticks(model, "option") if option.style.quoted_in_64ths else None,
        }
        for side, premium in (("model", model), ("market", market)):
            vols = {} if premium is None else self.volatilities(premium)
            found |= {f"{side}_{name}": vols.get(name) for name in ("black_vol", "normal_vol")}
        if (found["market_normal_vol"] or 0) > ODD_VOL:
            self._notes.add(
                f"The premium of {self.name} implies a volatility of "
                f"{found['market_normal_vol']:,.0f} bp; check that it is in points"
            )
        return found


class BondOptionHolding(OptionHolding):
    def __init__(
        self, marker: Marker, option: Option, underlying: FutureHolding, rows: list[Row]
    ) -> None:
        self.future = future = underlying.future
        super().__init__(marker, option, underlying, future.contract.market.name, rows)
        legs = [leg for leg in future.legs if leg.day.fixing >= option.expiry]
        if not legs:
            raise ValueError(
                "the option outlives its futures, which is fixed on "
                f"{future.legs[0].day.fixing} for first delivery; use --delivery last"
            )
        if len(legs) < len(future.legs):
            legs = [marker.last_day_alone(future)]
            marker.market.notes.add(
                f"{self.name} expires after delivery can start, so it is priced on the last day"
            )
        self.choices = [leg.marked for leg in legs]
        terms = self.years, option.strike / 100, *self.terms
        self.instruments = options = [FutureOption(leg.marked, *terms) for leg in legs]
        index = next((i for i, leg in enumerate(legs) if leg is future.cheapest[0]), 0)
        self.written = options[index]
        self.mark = legs[index].unmarked, future.price / 100

    @property
    def priced(self) -> Instrument:
        return self.written
