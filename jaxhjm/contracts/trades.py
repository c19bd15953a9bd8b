"""Swaps, swaptions, caps and floors with their dates: what a position over the counter holds.

Rates are decimals and amounts are per unit of notional. What is paid on a day is no longer part
of that day's value, so a change in value plus what was `paid` is the profit.
"""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from jaxhjm.contracts.indices import Index
from jaxhjm.contracts.short_rates import MissingFixing
from jaxhjm.contracts.swap_periods import (
    Fixings,
    Schedule,
    end_of_term,
    fixed_accruals,
    known_interest,
    make_schedule,
)
from jaxhjm.contracts.tenors import parse_tenor
from jaxhjm.contracts.trade_names import PRODUCTS, find_index, words_of
from jaxhjm.instruments.held import HeldCap, HeldSwap, HeldSwaption
from jaxhjm.instruments.swaps import Swap

_SIGNS = {"payer": 1.0, "receiver": -1.0, "cap": 1.0, "floor": -1.0}


def _years(today: date, days: np.ndarray, earliest: int = 0) -> np.ndarray:
    """Ordinals as years from today, with none before today or before the `earliest`."""
    now = today.toordinal()
    return (np.maximum(days, max(now, earliest)) - now) / 365


@dataclass(frozen=True)
class _Periods:
    """What all trades share: periods of a floating rate against a fixed `rate`.

    `start` and `end` are the dates as they were agreed, which need not be business days.
    """

    index: Index
    kind: str
    rate: float
    start: date
    end: date
    label: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        if self.kind not in self._kinds:
            raise ValueError(f"the type must be {' or '.join(self._kinds)}, not {self.kind!r}")
        if self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}")
        if not len(self.schedule.payments):
            raise ValueError(f"from {self.start} to {self.end} it has no period to pay for")

    @property
    def _kinds(self) -> tuple[str, str]:
        return "payer", "receiver"

    @property
    def _terms(self) -> str:
        return f"{self.kind} {100 * self.rate:.12g} {self.start} {self.end}"

    @property
    def _description(self) -> str:
        raise NotImplementedError

    @property
    def name(self) -> str:
        """The user's label, or else a name that spells out all of its terms."""
        return self.label or f"{self.index.name} {self._description}"

    def __str__(self) -> str:
        return self.name

    @cached_property
    def schedule(self) -> Schedule:
        """The periods of the floating rate."""
        months = self.index.months or self.index.fixed_months
        return make_schedule(self.index, self.start, self.end, months)

    @property
    def maturity(self) -> date:
        """The business day on which the last period ends. It may be paid a few days later."""
        return date.fromordinal(self.schedule.days[-1])

    def is_alive(self, day: date) -> bool:
        """Whether anything is left to be paid after `day`."""
        return bool(day.toordinal() < self.schedule.payments[-1])

    def with_rate(self, rate: float) -> Self:
        """The same trade at another fixed rate or strike, which is a decimal."""
        return replace(self, rate=float(rate))

    def _interest(self, periods: Schedule, today: date, fixings: Fixings) -> tuple[np.ndarray, int]:
        try:
            return known_interest(self.index, periods, today, fixings)
        except KeyError as missing:
            raise MissingFixing(
                f"{self.name} needs the {self.index.name} fixing of {missing.args[0]}"
            ) from None

    def _unpaid(self, today: date) -> tuple[int, Schedule]:
        """The periods still to be paid, and the number of the first. If none is, an empty one."""
        first = self.schedule.count_paid(today)
        if first < len(self.schedule.payments):
            return first, self.schedule.part(first)
        later = np.full(2, today.toordinal() + 1)
        return first, Schedule(later, later[1:], later[1:])

    def _paid_between(self, since: date, today: date) -> tuple[slice, Schedule]:
        if today < since:
            raise ValueError(f"payments are counted forward, but {today} is before {since}")
        first, stop = self.schedule.count_paid(since), self.schedule.count_paid(today)
        return slice(first, stop), self.schedule.part(first, stop)


@dataclass(frozen=True)
class SwapTrade(_Periods):
    """A swap whose holder is the `"payer"` or the `"receiver"` of the fixed `rate`.

    >>> from jaxhjm.contracts.indices import INDICES
    >>> print(SwapTrade(INDICES["SOFR"], "payer", 0.041, date(2025, 1, 3), date(2035, 1, 3)))
    SOFR swap payer 4.1 2025-01-03 2035-01-03
    """

    @property
    def _description(self) -> str:
        return f"swap {self._terms}"

    @cached_property
    def _accruals(self) -> np.ndarray:
        return fixed_accruals(self.index, self.schedule)

    def instrument(self, today: date, fixings: Fixings) -> HeldSwap:
        """What is paid after `today`, as the pricer sees it. Today's fixing may be absent."""
        first, periods = self._unpaid(today)
        interest, until = self._interest(periods, today, fixings)
        return HeldSwap(
            rate=np.array(self.rate),
            sign=np.array(_SIGNS[self.kind]),
            times=_years(today, periods.days, until),
            fixings=_years(today, periods.fixings),
            payments=_years(today, periods.payments),
            accruals=self._accruals[first:] if self.is_alive(today) else np.zeros(1),
            amounts=interest,
        )

    def paid(self, since: date, today: date, fixings: Fixings) -> float:
        """The net cash that the holder gets after `since`, up to and including `today`."""
        which, periods = self._paid_between(since, today)
        floating = self._interest(periods, today, fixings)[0].sum()
        return float(_SIGNS[self.kind] * (floating - self.rate * self._accruals[which].sum()))


@dataclass(frozen=True)
class SwaptionTrade(_Periods):
    """The right, on the day of `expiry`, to enter a swap as its `"payer"` or its `"receiver"`."""

    expiry: date

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.schedule.days[0] < self.expiry.toordinal():
            start = date.fromordinal(self.schedule.days[0])
            raise ValueError(f"its swap starts on {start}, before its expiry on {self.expiry}")

    @property
    def _description(self) -> str:
        return f"swaption {self._terms} expiry {self.expiry}"

    @property
    def swap(self) -> SwapTrade:
        """The swap that the holder gets by exercising."""
        return SwapTrade(self.index, self.kind, self.rate, self.start, self.end, label=self.label)

    def is_alive(self, day: date) -> bool:
        """Whether it can still be exercised. On its last day it is worth its exercise value."""
        return day <= self.expiry

    def _require_alive(self, today: date) -> None:
        if not self.is_alive(today):
            raise ValueError(
                f"{self.name} expired on {self.expiry}; if it was exercised, enter its swap instead"
            )

    def instrument(self, today: date, fixings: Fixings) -> HeldSwaption:
        """The option as the pricer sees it. It needs no fixings, and is refused once expired."""
        self._require_alive(today)
        days, payments, set_on = (_years(today, days) for days in self.schedule)
        accruals = fixed_accruals(self.index, self.schedule)
        floating = set_on, days[:-1], days[1:], payments
        swap = Swap(self.rate, payments, accruals, *floating)
        return HeldSwaption(swap, (self.expiry - today).days / 365, self.kind)

    def paid(self, since: date, today: date, fixings: Fixings) -> float:
        """Nothing is paid before the expiry. After it, only the holder knows, so it is refused."""
        self._require_alive(today)
        return 0.0


@dataclass(frozen=True)
class CapTrade(_Periods):
    """A `"cap"` or a `"floor"` with the strike `rate`. An overnight rate compounds each quarter.

    A cap on a term rate that is traded from spot `skips_first` period, whose rate is known.
    """

    skips_first: bool = False

    @property
    def _kinds(self) -> tuple[str, str]:
        return "cap", "floor"

    @property
    def _description(self) -> str:
        return self._terms + " less first period" * self.skips_first

    @cached_property
    def schedule(self) -> Schedule:
        """The periods of the caplets."""
        whole = make_schedule(self.index, self.start, self.end, self.index.months or 3)
        return whole.part(int(self.skips_first))

    def instrument(self, today: date, fixings: Fixings) -> HeldCap:
        """What is paid after `today`, as the pricer sees it. Today's fixing may be absent."""
        _, periods = self._unpaid(today)
        interest, until = self._interest(periods, today, fixings)
        times = _years(today, periods.days, until)
        return HeldCap(
            fixings=_years(today, periods.fixings),
            starts=times[:-1],
            ends=times[1:],
            accruals=np.diff(periods.days) / self.index.year,
            payments=_years(today, periods.payments),
            amounts=interest,
            strike=np.array(self.rate),
            sign=np.array(_SIGNS[self.kind]),
            overnight=not self.index.months,
        )

    def paid(self, since: date, today: date, fixings: Fixings) -> float:
        """The cash that the holder gets after `since`, up to and including `today`."""
        _, periods = self._paid_between(since, today)
        interest = self._interest(periods, today, fixings)[0]
        excess = interest - self.rate * np.diff(periods.days) / self.index.year
        return float(np.maximum(_SIGNS[self.kind] * excess, 0.0).sum())


Trade: TypeAlias = SwapTrade | SwaptionTrade | CapTrade
_TERMS = re.compile(r"(?:(\d[\d.]*[a-z]+?)x?)?(\d[\d.]*[a-z]+)")


def parse_par_swap(name: str, today: date) -> SwapTrade | None:
    """The payer swap that a name such as `SOFR 10Y` or `SOFR 5Yx5Y` spells, if any.

    Its rate is 0 until the caller sets it to the `par_rate` of its instrument.

    >>> swap = parse_par_swap("10y sofr ois", date(2024, 12, 31))
    >>> print(swap, swap.start, swap.maturity)
    SOFR 10Y 2025-01-03 2035-01-03
    """
    words = [word for word in words_of(name) if PRODUCTS.get(word) != "swap"]
    for place in reversed(range(len(words))):
        match = _TERMS.fullmatch(words[place])
        index = find_index(words[:place] + words[place + 1 :])
        if match is None or index is None:
            continue
        wait, term = parse_tenor(match[1] or ""), parse_tenor(match[2])
        if term is None or (match[1] and wait is None):
            return None
        start = end_of_term(index, index.spot(today), wait) if wait else index.spot(today)
        label = f"{index.name} {wait}x{term}" if wait else f"{index.name} {term}"
        return SwapTrade(index, "payer", 0.0, start, end_of_term(index, start, term), label=label)
    return None
