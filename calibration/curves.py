"""A curve from par yields and zero rates. Each quote is a node at its maturity."""

from collections.abc import Sequence
from datetime import date

import jax.numpy as jnp
import numpy as np
from jax import Array

from calibration.roots import find_root
from jaxhjm import Curve
from jaxhjm.contracts.calendars import add_months, years_between
from jaxhjm.contracts.tenors import Tenor
from jaxhjm.pricing import compiled
from jaxhjm.pytree import Numbers, Pytree

QUOTE_KINDS = ("par", "zero")


def _accruals(today: date, tenor: Tenor, coupons_per_year: int) -> dict[date, float]:
    """What a quote of 1 pays, by date. A term that is no whole number of coupons starts short."""
    maturity, step = tenor.after(today), 12 // coupons_per_year
    if maturity <= add_months(today, 6):
        return {maturity: years_between(today, maturity)}
    months = tenor.months or tenor.days * 12 / 365
    ends = np.arange(months, 1e-9, -step)[::-1]
    dates = [*(Tenor(float(end)).after(today) for end in ends[:-1]), maturity]
    return dict(zip(dates, np.diff(ends, prepend=0) / 12, strict=True))


class CurveQuotes(Pytree):
    """Quotes, as decimals at increasing tenors, and the instruments that they price.

    A `"par"` quote is simple interest (ACT/365) up to 6 months, and beyond that the coupon of a
    bond issued today at par, on unadjusted dates. A `"zero"` quote is continuously compounded.
    """

    quotes: Array  # [n]
    nodes: Array  # [n]
    is_zero: Array  # [n]: 1 for a zero rate, 0 for a par yield
    times: Array  # [T]
    accruals: Array  # [n, T]: what a par quote of 1 pays at the `times`
    interpolation: str
    _static = ("interpolation",)

    def __init__(
        self,
        today: date,
        tenors: Sequence[Tenor],
        quotes: Numbers,
        kinds: Sequence[str] | str = "par",
        interpolation: str = "linear",
        coupons_per_year: int = 2,
    ) -> None:
        kinds = [kinds] * len(tenors) if isinstance(kinds, str) else kinds
        if len(kinds) != len(tenors) or set(kinds) - set(QUOTE_KINDS):
            raise ValueError(f"Each quote needs a kind, par or zero, but got {kinds}.")
        guess = Curve([years_between(today, t.after(today)) for t in tenors], quotes, interpolation)
        legs = [_accruals(today, tenor, coupons_per_year) for tenor in tenors]
        dates = sorted(set().union(*legs))
        self._set(
            quotes=guess.rates,
            nodes=guess.times,
            is_zero=np.array([float(kind == "zero") for kind in kinds]),
            times=np.array([years_between(today, day) for day in dates]),
            accruals=np.array([[leg.get(day, 0.0) for day in dates] for leg in legs]),
            interpolation=interpolation,
        )

    def curve(self, rates: Numbers) -> Curve:
        """The curve that has these zero rates at the nodes."""
        return Curve(self.nodes, rates, self.interpolation)

    def implied(self, rates: Array) -> Array:
        """The quotes `[n]` that zero rates at the nodes imply."""
        annuities = self.accruals @ self.curve(rates).discount(self.times)
        par = -jnp.expm1(-rates * self.nodes) / annuities
        return self.is_zero * rates + (1 - self.is_zero) * par


def _mispricing(rates: Array, quotes: CurveQuotes) -> Array:
    return quotes.implied(rates) - quotes.quotes


@compiled
def solve_curve(quotes: CurveQuotes) -> Curve:
    """The curve that reprices the quotes. Its rates are NaN if there is none.

    >>> quotes = CurveQuotes(date(2024, 12, 31), [Tenor(6), Tenor(24)], [0.0424, 0.0425])
    >>> print(solve_curve(quotes).rates.round(5))
    [0.04196 0.04206]
    """
    is_local = quotes.interpolation != "cubic"
    return quotes.curve(find_root(_mispricing, quotes.quotes, quotes, is_local))
