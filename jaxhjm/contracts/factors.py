"""Conversion factors: a bond's clean price at the notional coupon, as each exchange rounds it."""

import math
from collections.abc import Callable
from datetime import date

from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.calendars import whole_months


def _on_whole_months(bond: Bond, day: date, rate: float, step: int = 1, per_year: int = 2) -> float:
    """The clean price, with the remaining term cut to a multiple of `step` months."""
    period, coupon, growth = 12 // per_year, bond.coupon / per_year, 1 + rate / per_year
    coupons, months = divmod(whole_months(day, bond.maturity) // step * step, period)
    discount = growth**-coupons
    on_next_coupon = coupon + discount + bond.coupon / rate * (1 - discount)
    return growth ** (-months / period) * on_next_coupon - coupon * (1 - months / period)


def _on_days(bond: Bond, day: date, rate: float) -> float:
    return bond.dirty_price(day, rate) - bond.accrued(day)


def _to_payment_days(bond: Bond, day: date, rate: float) -> float:
    """The clean price at an annual yield, with each flow discounted from the day it is paid."""
    dirty, now = 0.0, bond.periods_to_maturity(day)
    for due, amount in bond.flows(day).items():
        periods = now - bond.periods_to_maturity(bond.market.calendar.following(due))
        dirty += amount * (1 + rate) ** (-periods / bond.market.coupons_per_year)
    return dirty - bond.accrued(day)


# Each takes the bond, the day from which its term is counted, and the notional coupon.
FACTORS: dict[str, Callable[[Bond, date, float], float]] = {
    "cme-month": lambda *terms: round(_on_whole_months(*terms), 4),
    "cme-quarter": lambda bond, day, rate: round(_on_whole_months(bond, day, rate, step=3), 4),
    "eurex": lambda *terms: round(_on_days(*terms), 6),
    "eurex-btp": lambda *terms: round(_to_payment_days(*terms), 6),
    "eurex-conf": lambda bond, day, rate: round(_on_whole_months(bond, day, rate, per_year=1), 6),
    "ice": lambda *terms: round(_on_days(*terms), 7),
    "osaka": lambda *terms: math.floor(round(_on_whole_months(*terms) * 1e6, 6)) / 1e6,
}
