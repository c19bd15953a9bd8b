"""Conversion factors: a bond's clean price at the notional coupon, as each exchange rounds it."""

import math
from collections.abc import Callable
from datetime import date

from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.calendars import whole_months


def _on_whole_months(bond: Bond, day: date, rate: float, step: int = 1) -> float:
    """The semi-annual clean price, with the remaining term cut to a multiple of `step` months."""
    coupons, months = divmod(whole_months(day, bond.maturity) // step * step, 6)
    discount = (1 + rate / 2) ** -coupons
    on_next_coupon = bond.coupon / 2 + discount + bond.coupon / rate * (1 - discount)
    return (1 + rate / 2) ** (-months / 6) * on_next_coupon - bond.coupon / 2 * (1 - months / 6)


def _on_days(bond: Bond, day: date, rate: float) -> float:
    return bond.dirty_price(day, rate) - bond.accrued(day)


# Each takes the bond, the day from which its term is counted, and the notional coupon.
FACTORS: dict[str, Callable[[Bond, date, float], float]] = {
    "cme-month": lambda *terms: round(_on_whole_months(*terms), 4),
    "cme-quarter": lambda bond, day, rate: round(_on_whole_months(bond, day, rate, step=3), 4),
    "eurex": lambda *terms: round(_on_days(*terms), 6),
    "ice": lambda *terms: round(_on_days(*terms), 7),
    "osaka": lambda *terms: math.floor(round(_on_whole_months(*terms) * 1e6, 6)) / 1e6,
}
