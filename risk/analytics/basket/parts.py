"""The five parts of the delivery option. Each is the fall in price from one more choice."""

import numpy as np

from jaxhjm import Curve, DeliveryMonth, HullWhite
from jaxhjm.instruments.cheaper_day import CheaperDay
from jaxhjm.instruments.delivery_month import MonthParts
from risk.book.bond_futures import FutureHolding
from risk.book.greeks import finite, greeks, prices_alone
from risk.book.padding import padded
from risk.files.marks import DeliveryRule
from risk.market.programs import Program

PARTS = ("switch", "timing", "end_of_month", "wildcard", "relative")


@Program
def _parts(month: DeliveryMonth, curve: Curve, model: HullWhite) -> MonthParts:
    return month.parts(curve, model)


def month_prices(held: FutureHolding, rule: DeliveryRule) -> list[float]:
    """The unmarked price per unit of face after each of the last four `PARTS`."""
    whole, (curve, _, model) = padded(held.basket.month(rule)), held.footing
    months = whole.fixed_by_last_trading(), whole.without_window(), whole
    found = [_parts(month, curve.curve, model) for month in months]
    prices = [*(x.one_factor for x in found), found[-1].one_factor - found[-1].relative]
    return list(map(float, finite(prices)))


def option_value(held: FutureHolding, after_each: list[float]) -> dict[str, float]:
    """The `PARTS` and their total in points, given the `month_prices`."""
    days = [day.future for day in held.basket.under("cheapest")]
    prices = np.array([greeks(day, held.footing).price for day in days])
    alone = prices_alone(days[CheaperDay.choose(prices)], held.footing).min()
    falls = -100 * np.diff([max(alone, prices.min()), prices.min(), *after_each])
    falls = np.where(np.abs(falls) < 1e-10, 0.0, falls)
    return dict(zip(PARTS, falls.tolist(), strict=True)) | {"total": float(falls.sum())}
