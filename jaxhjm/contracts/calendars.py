"""Business days, from the `holidays` library, and the arithmetic of months."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import holidays
from dateutil.easter import easter
from dateutil.relativedelta import relativedelta


@cache
def add_months(day: date, months: int, month_end: bool = False) -> date:
    """The same day some months on; the last day if that month is too short, or if `month_end`."""
    return day + relativedelta(months=months, day=31 if month_end else None)


def is_month_end(day: date) -> bool:
    return (day + timedelta(1)).day == 1


def nth_weekday(month: date, weekday: int, count: int) -> date:
    """From a month's first day; Monday is 0."""
    return month + timedelta((weekday - month.weekday()) % 7 + 7 * (count - 1))


def whole_months(start: date, end: date) -> int:
    """The most months that can be added to `start` without passing `end`."""
    months = 12 * (end.year - start.year) + end.month - start.month
    return months - (add_months(start, months) > end)


def years_between(today: date, day: date) -> float:
    """The time that pricers take: ACT/365."""
    return (day - today).days / 365


@dataclass(frozen=True)
class Calendar:
    """The days on which a market settles."""

    market: str  # the `holidays` code of a financial calendar
    country: str  # whose public holidays stand in for the years before that calendar starts
    also_closed: tuple[tuple[int, int], ...] = ()  # month and day
    never_on_good_friday: bool = False

    def is_open(self, day: date) -> bool:
        return day.weekday() < 5 and day not in _closed(self, day.year)

    def following(self, day: date) -> date:
        """`day`, or the next business day."""
        return day if self.is_open(day) else self.advance(day, 1)

    def preceding(self, day: date) -> date:
        """`day`, or the business day before."""
        return day if self.is_open(day) else self.advance(day, -1)

    def modified_following(self, day: date) -> date:
        """`following`, unless that is in the next month."""
        later = self.following(day)
        return later if later.month == day.month else self.preceding(day)

    def advance(self, day: date, count: int) -> date:
        """`count` business days after `day`, or before it if negative."""
        step = timedelta(1 if count > 0 else -1)
        for _ in range(abs(count)):
            day += step
            while not self.is_open(day):
                day += step
        return day


@cache
def _closed(calendar: Calendar, year: int) -> frozenset[date]:
    listed = holidays.financial_holidays(calendar.market, years=year)
    if year < listed.start_year:
        listed = holidays.country_holidays(calendar.country, years=year)
    others = [date(year, *day) for day in calendar.also_closed]
    return frozenset(
        [*listed, *others, *[easter(year) - timedelta(2)] * calendar.never_on_good_friday]
    )


US_BONDS = Calendar("XSIF", "US")
SOFR = Calendar("XSIF", "US", never_on_good_friday=True)
FEDERAL_RESERVE = Calendar("XFED", "US")
SYDNEY = Calendar("XASX", "AU")
TARGET = Calendar("XECB", "DE")
EUREX = Calendar("XECB", "DE", also_closed=((12, 24), (12, 31)))
LONDON = Calendar("XLON", "GB")
TOKYO = Calendar("XJPX", "JP")
