"""The example day in QuantLib: a par curve that bootstraps when a quote moves, and forwards."""

from collections.abc import Callable, Sequence
from datetime import date

import QuantLib as ql

from benchmarks.cases import TODAY
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.tenors import Tenor


def day(when: date) -> ql.Date:
    return ql.Date(when.day, when.month, when.year)


def _schedule(start: ql.Date, end: ql.Date, month_end: bool) -> ql.Schedule:
    fixed = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward
    return ql.Schedule(start, end, ql.Period(ql.Semiannual), *fixed, month_end)


def _deposit(tenor: Tenor, quote: ql.QuoteHandle) -> ql.RateHelper:
    term, calendar = ql.Period(int(tenor.months), ql.Months), ql.NullCalendar()
    return ql.DepositRateHelper(quote, term, 0, calendar, ql.Unadjusted, False, ql.Actual365Fixed())


def par_curve(
    tenors: Sequence[Tenor], rates: Sequence[float]
) -> tuple[list[ql.SimpleQuote], ql.YieldTermStructure]:
    """The quotes and their curve. A par bond is a swap against the curve's own floating rate."""
    ql.Settings.instance().evaluationDate = today = day(TODAY)
    calendar, basis = ql.NullCalendar(), ql.Actual365Fixed()
    index = ql.IborIndex(
        "own", ql.Period(ql.Annual), 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, basis
    )
    quotes, helpers = [ql.SimpleQuote(rate) for rate in rates], []
    for tenor, quote in zip(tenors, map(ql.QuoteHandle, quotes), strict=True):
        if tenor.months <= 6:
            helpers.append(_deposit(tenor, quote))
        else:
            term = ql.Period(int(tenor.months), ql.Months)
            leg = ql.Semiannual, ql.Unadjusted, ql.Thirty360(ql.Thirty360.BondBasis)
            helpers.append(ql.SwapRateHelper(quote, term, calendar, *leg, index))
    return quotes, ql.PiecewiseLinearZero(today, helpers, basis)


def bond_curve(tenors: Sequence[Tenor], rates: Sequence[float]) -> ql.YieldTermStructure:
    """The same curve from the par bonds themselves. A coupon is no quote, so it is built anew."""
    today, basis, helpers = day(TODAY), ql.Actual365Fixed(), []
    for tenor, rate in zip(tenors, rates, strict=True):
        if tenor.months <= 6:
            helpers.append(_deposit(tenor, ql.QuoteHandle(ql.SimpleQuote(rate))))
        else:
            schedule = _schedule(today, day(tenor.after(TODAY)), False)
            terms = schedule, [rate], ql.ActualActual(ql.ActualActual.Bond, schedule), ql.Unadjusted
            helpers.append(
                ql.FixedRateBondHelper(ql.QuoteHandle(ql.SimpleQuote(100)), 0, 100, *terms)
            )
    return ql.PiecewiseLinearZero(today, helpers, basis)


def fixed_rate_bond(coupon: float, issue: date, maturity: date) -> ql.FixedRateBond:
    """A Treasury with a decimal coupon."""
    schedule = _schedule(day(issue), day(maturity), True)
    basis = ql.ActualActual(ql.ActualActual.Bond, schedule)
    return ql.FixedRateBond(0, 100, schedule, [coupon], basis)


def cheapest_forward(
    factors: dict[Bond, float], delivery: date
) -> Callable[[ql.YieldTermStructure], float]:
    """The least forward clean price over factor: a futures with no delivery option."""
    bonds = [(fixed_rate_bond(x.coupon, x.issues[0], x.maturity), f) for x, f in factors.items()]
    when = day(delivery)

    def price(curve: ql.YieldTermStructure) -> float:
        return min(ql.BondFunctions.cleanPrice(b, curve, when) / f for b, f in bonds) / 100

    return price
