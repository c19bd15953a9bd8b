"""Government bonds: each market's conventions, and a bond's coupons and accrued interest."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from jaxhjm.contracts import calendars
from jaxhjm.contracts.calendars import Calendar, add_months, is_month_end, years_between
from jaxhjm.instruments.cash_flows import CashFlows


@dataclass(frozen=True)
class BondMarket:
    """How one government's bonds trade. `name` is also the name of their curve."""

    name: str
    currency: str
    country: str  # the first two letters of an ISIN
    calendar: Calendar
    settlement_days: int
    coupons_per_year: int
    repo_year: int  # days in a money-market year
    month_end_rule: bool = False  # a bond that matures on a month's last day pays on last days
    ex_dividend_days: int = 0  # business days
    accrues_365: bool = False  # in place of ACT/ACT; 29 February does not count
    quoted_in_32nds: bool = False


MARKETS = {
    market.name: market
    for market in (
        BondMarket(
            "UST",
            "USD",
            "US",
            calendars.US_BONDS,
            1,
            2,
            360,
            month_end_rule=True,
            quoted_in_32nds=True,
        ),
        BondMarket("BUND", "EUR", "DE", calendars.TARGET, 2, 1, 360),
        BondMarket("GILT", "GBP", "GB", calendars.LONDON, 1, 2, 365, ex_dividend_days=7),
        BondMarket("JGB", "JPY", "JP", calendars.TOKYO, 1, 2, 365, accrues_365=True),
    )
}


@dataclass(frozen=True)
class Bond:
    """A fixed-coupon bond, per unit of face. `coupon` is a decimal for the year.

    >>> note = Bond("a note", MARKETS["UST"], 0.0125, date(2024, 8, 31))
    >>> round(100 * note.accrued(date(2023, 12, 18)), 6)
    0.374313
    """

    id: str
    market: BondMarket
    coupon: float
    maturity: date
    issues: tuple[date, ...] = ()  # the first issue, then any reopenings
    first_coupon: date | None = None  # by default the first regular date after the issue
    dated: date | None = None  # when interest starts, if not at the issue
    original_months: tuple[int, int] | None = None  # bounds on the term, where no issue is known

    def __post_init__(self) -> None:
        if self.issues and self.issues[-1] >= self.maturity:
            raise ValueError(f"its issue, {self.issues[-1]}, is not before its maturity")
        first, start = self.first_coupon, self.dated or min(self.issues, default=None)
        if first is None:
            return
        if start is None or start >= first:
            raise ValueError(f"its first coupon, {first}, needs an issue date before it")
        if first > self.maturity or self._regular(self._periods_left(first)) != first:
            raise ValueError(f"its first coupon, {first}, is no coupon date of {self.maturity}")

    def _regular(self, periods: int) -> date:
        """The regular coupon date that many periods before maturity."""
        month_end = self.market.month_end_rule and is_month_end(self.maturity)
        return add_months(self.maturity, -periods * 12 // self.market.coupons_per_year, month_end)

    def _periods_left(self, day: date) -> int:
        """How many regular coupon dates come after `day`."""
        months = 12 * (self.maturity.year - day.year) + self.maturity.month - day.month
        periods = months * self.market.coupons_per_year // 12
        return periods + (self._regular(periods) > day)

    def periods_to_maturity(self, day: date) -> float:
        """Time in coupon periods, ACT/ACT."""
        periods = self._periods_left(day)
        start, end = self._regular(periods), self._regular(periods - 1)
        return periods - (day - start).days / (end - start).days

    @cached_property
    def accrual_start(self) -> date | None:
        """When interest starts. An issue that only a closed day put off accrues from that day."""
        if self.dated or not self.issues:
            return self.dated
        issue = self.issues[0]
        regular = self._regular(self._periods_left(issue))
        return regular if self.market.calendar.following(regular) == issue else issue

    @cached_property
    def _first_payment(self) -> date:
        if self.first_coupon or self.accrual_start is None:
            return self.first_coupon or date.min
        return self._regular(self._periods_left(self.accrual_start) - 1)

    def _period(self, day: date) -> tuple[date, date]:
        """The ends of the coupon period that holds `day`."""
        if self.accrual_start and day < self._first_payment:
            return self.accrual_start, self._first_payment
        periods = self._periods_left(day)
        return self._regular(periods), self._regular(periods - 1)

    def _interest(self, start: date, end: date) -> float:
        periods = self.periods_to_maturity(start) - self.periods_to_maturity(end)
        return self.coupon / self.market.coupons_per_year * periods

    def _is_ex_dividend(self, day: date, payment: date) -> bool:
        return day > self.market.calendar.advance(payment, -self.market.ex_dividend_days)

    def settlement(self, today: date) -> date:
        """When a trade of today settles: not before the issue."""
        spot = self.market.calendar.advance(today, self.market.settlement_days)
        return max([spot, *self.issues[:1]])

    def accrued(self, day: date) -> float:
        """Accrued interest for settlement on `day`: negative when ex-dividend."""
        start, end = self._period(day)
        if self.market.accrues_365:
            february = add_months(date(day.year, 2, 1), 0, month_end=True)
            leap_days = february.day == 29 and start < february <= day
            return self.coupon * max((day - start).days - leap_days, 0) / 365
        return self._interest(end if self._is_ex_dividend(day, end) else min(start, day), day)

    def flows(self, day: date) -> dict[date, float]:
        """What is paid, by date, to a buyer who settles on `day`, before maturity."""
        start, end = self._period(day)
        dates = [self._regular(n) for n in reversed(range(self._periods_left(day)))]
        regular = self.coupon / self.market.coupons_per_year
        flows = {end: 0.0 if self._is_ex_dividend(day, end) else self._interest(start, end)}
        flows.update(dict.fromkeys(dates[bisect_right(dates, end) :], regular))
        flows[self.maturity] += 1
        return {when: amount for when, amount in flows.items() if amount}

    def cost_of_carrying(self, start: date, dirty: float, end: date) -> dict[date, float]:
        """What it costs, by date, to buy for `start` and hold to `end`: coupons are negative."""
        kept = self.flows(end)
        return {start: dirty} | {on: -x for on, x in self.flows(start).items() if on not in kept}

    def dirty_price(self, day: date, rate: float) -> float:
        """The price for settlement on `day` at a yield that compounds with the coupons."""
        growth, now = 1 + rate / self.market.coupons_per_year, self.periods_to_maturity(day)
        flows = self.flows(day).items()
        return sum(paid * growth ** (self.periods_to_maturity(on) - now) for on, paid in flows)

    def instrument(self, today: date, settlement: date, spread: float = 0.0) -> CashFlows:
        """The bond as the pricer sees it from `today`, paid for on `settlement`."""
        return dated_flows(self.flows(settlement), today, settlement, spread)


def dated_flows(
    flows: dict[date, float], today: date, settlement: date, spread: float = 0.0
) -> CashFlows:
    """`CashFlows` from amounts by date."""
    times = [years_between(today, day) for day in flows]
    return CashFlows(times, list(flows.values()), spread, years_between(today, settlement))
