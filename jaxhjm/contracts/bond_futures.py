"""One delivery month of a bond futures: its dates, its basket and its factors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from jaxhjm.contracts.bonds import MARKETS, Bond, BondMarket
from jaxhjm.contracts.calendars import add_months, whole_months, years_between
from jaxhjm.contracts.factors import FACTORS
from jaxhjm.contracts.months import expired, futures_code
from jaxhjm.contracts.rules import Day, Rules
from jaxhjm.instruments.bond_future import BondFuture, Deliverable

_AUCTIONED_YEARS = {
    "UST": (2, 3, 5, 7, 10, 20, 30),
    "BUND": (2, 5, 7, 10, 15, 30),
    "GILT": (3, 5, 7, 10, 15, 30),
    "JGB": (2, 5, 10, 20, 30),
}


class Delivery(NamedTuple):
    """The day on which the short names its bond, and the day on which it hands it over."""

    fixing: date
    delivery: date


@dataclass(frozen=True)
class Contract:
    """A bond futures for the month that starts on `month`."""

    rules: Rules
    month: date

    @property
    def code(self) -> str:
        return futures_code(self.rules.root, self.month)

    @property
    def market(self) -> BondMarket:
        return MARKETS[self.rules.market]

    def _day(self, rule: Day) -> date:
        (anchor, count), calendar = rule, self.market.calendar
        if anchor == "last":
            return calendar.advance(calendar.preceding(add_months(self.month, 0, True)), count)
        return calendar.advance(calendar.following(self.month.replace(day=int(anchor))), count)

    @property
    def last_trading(self) -> date:
        return self._day(self.rules.last_trading)

    @property
    def last_option_day(self) -> date:
        return self.last_trading

    @property
    def first_delivery(self) -> date:
        return self._day(self.rules.first_delivery)

    @property
    def last_delivery(self) -> date:
        return self._day(self.rules.last_delivery)

    @property
    def invoice_frozen(self) -> date:
        """The day that sets the last invoice price: a `DeliveryMonth`'s `last_trading`.

        It is the contract's own last trading day unless it is settled in cash at another's price.
        """
        return self.last_trading

    @property
    def has_wildcard(self) -> bool:
        """Whether the short may give notice in the evening, at the afternoon's settlement price."""
        return self.rules.wildcard

    def notice_days(self, today: date) -> list[Delivery]:
        """Every day from today on which the short can give notice, with the delivery that follows.

        Some may come after `invoice_frozen`, and the last is never before it. A contract with one
        delivery day has one day of notice, its last trading day.
        """
        last = self.deliveries(today)["last"]
        if self.first_delivery >= last.delivery:
            return [last]
        calendar, notice = self.market.calendar, self.rules.notice_days
        final = calendar.advance(last.delivery, -notice)
        day = max(calendar.advance(self.first_delivery, -notice), calendar.following(today))
        days = []
        while day < final:
            days.append(Delivery(day, calendar.advance(day, notice)))
            day = calendar.advance(day, 1)
        return [*days, Delivery(max(final, last.fixing), last.delivery)]

    def deliveries(self, today: date) -> dict[str, Delivery]:
        """The `"first"` delivery that is still possible, and the `"last"`."""
        if today > self.last_trading:
            raise expired(self.code, self.last_trading, today)
        calendar, notice = self.market.calendar, self.rules.notice_days
        fixing = max(calendar.advance(self.first_delivery, -notice), calendar.following(today))
        last = Delivery(self.last_trading, self.last_delivery)
        first = Delivery(
            min(fixing, last.fixing), min(calendar.advance(fixing, notice), last.delivery)
        )
        return {"first": first, "last": last}

    @property
    def _term_start(self) -> date:
        start = self.rules.term_from
        return self.month.replace(day=start) if isinstance(start, int) else self.first_delivery

    def conversion_factor(self, bond: Bond) -> float:
        return FACTORS[self.rules.factor](bond, self._term_start, self.rules.notional_coupon / 100)

    def has_remaining_term(self, maturity: date) -> bool:
        """Whether a bond that matures then is within the contract's window."""
        start, (least, most) = self._term_start, self.rules.remaining
        if self.rules.whole_months or math.isinf(most):
            return least <= whole_months(start, maturity) <= most
        return add_months(start, int(least)) <= maturity <= add_months(start, int(most))

    def is_deliverable(self, bond: Bond, today: date) -> bool:
        """Whether the exchange's rule admits a bond. A reopening counts as an issue."""
        if bond.market != self.market or not self.has_remaining_term(bond.maturity):
            return False
        if bond.coupon == 0 and self.rules.factor.startswith("cme"):  # a strip
            return False
        longest = self.rules.original
        if bond.issues:
            issues = [issue for issue in bond.issues if issue <= self.last_delivery]
            return any(whole_months(issue, bond.maturity) <= longest for issue in issues)
        least, most = bond.original_months or (0, math.inf)
        if max(least, whole_months(today, bond.maturity) - 1) > longest:
            return False
        if most > longest:
            raise ValueError(
                f"{self.code} takes only bonds issued for at most {longest:g} months, and "
                f"{bond.id} has no issue date to settle that; add an issue column, "
                "or give the exchange's list with --baskets"
            )
        return True

    def may_gain_bonds(self, today: date) -> bool:
        """Whether a bond of a term that the issuer sells, issued after today, could join."""
        weeks = range(0, (self.last_delivery - today).days, 7)
        return any(
            self.has_remaining_term(add_months(self.last_delivery - timedelta(early), 12 * years))
            for years in _AUCTIONED_YEARS[self.market.name]
            if 12 * years <= self.rules.original
            for early in weeks
        )

    def instrument(
        self,
        today: date,
        day: Delivery,
        factors: Mapping[Bond, float],
        spreads: Mapping[str, float],
    ) -> BondFuture:
        """The futures on the bonds of `factors`, as the pricer sees it, for one delivery day."""
        basket = []
        for bond, factor in factors.items():
            flows = bond.instrument(today, day.delivery)
            terms = bond.accrued(day.delivery), factor, spreads.get(bond.id, 0.0)
            basket.append(Deliverable(flows.times, flows.amounts, *terms))
        return BondFuture(
            years_between(today, day.fixing), years_between(today, day.delivery), basket
        )
