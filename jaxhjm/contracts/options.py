"""Listed options on futures: each exchange's style and expiries. All are American."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple

from jaxhjm.contracts import calendars
from jaxhjm.contracts.calendars import Calendar
from jaxhjm.contracts.codes import Futures
from jaxhjm.contracts.short_rates import imm_date


def _friday_before(month: date, calendar: Calendar) -> date:
    """The last Friday that two business days of the month before follow."""
    latest = calendar.advance(month, -2) - timedelta(1)
    return calendar.preceding(latest - timedelta((latest.weekday() - 4) % 7))


def _rate_expiry(month: date, underlying: Any) -> date:
    """A term rate's option expires with its futures, and any other on the Friday before the IMM."""
    if underlying.rules.kind == "ibor" and month == underlying.month:
        return underlying.last_trading
    return underlying.rate.calendar.preceding(imm_date(month) - timedelta(5))


class OptionStyle(NamedTuple):
    margined: bool
    expiry: Callable[[date, Any], date] | None = None  # of the option's month, and its futures
    quoted_in_64ths: bool = False


STYLES = {
    "cme": OptionStyle(False, lambda month, _: _friday_before(month, calendars.US_BONDS), True),
    "eurex": OptionStyle(True, lambda month, _: _friday_before(month, calendars.EUREX)),
    "ice": OptionStyle(True),
    "osaka": OptionStyle(False),
    "cme-rates": OptionStyle(False, _rate_expiry),
    "ice-rates": OptionStyle(True, _rate_expiry),
    "asx": OptionStyle(True),
}
# CME's mid-curve roots: the futures' root, and how many years later it is.
MID_CURVES = {
    f"{prefix}{digit}": (root, digit or 1)
    for prefix, root in (("S", "SR3"), ("GE", "GE"))
    for digit in (0, 2, 3, 4, 5)
}


def option_style(underlying: Futures) -> OptionStyle:
    if underlying.rules.options not in STYLES:
        averaged = getattr(underlying.rules, "kind", "") == "averaged"
        cause = "they expire inside the averaging month" if averaged else "its rules list none"
        raise ValueError(f"options on {underlying.rules.root} cannot be priced: {cause}")
    return STYLES[underlying.rules.options]


def listed_expiry(underlying: Futures, month: date) -> date:
    """When the quarterly, serial or mid-curve option that is named for a month expires."""
    rule = option_style(underlying).expiry
    if rule is None:
        raise ValueError(f"give the expiry of an option on {underlying.code} as a date")
    return rule(month, underlying)


@dataclass(frozen=True)
class Option:
    underlying: Futures
    kind: Literal["call", "put"]
    strike: float  # points
    expiry: date

    def __post_init__(self) -> None:
        option_style(self.underlying)
        if self.expiry > self.underlying.last_trading:
            raise ValueError(
                f"the option outlives its futures: it expires on {self.expiry}, and "
                f"{self.underlying.code} last trades on {self.underlying.last_trading}"
            )
        if self.expiry > self.underlying.last_option_day:
            raise ValueError(
                f"the option expires on {self.expiry}, inside the period of {self.underlying.code} "
                f"that starts on {self.underlying.last_option_day}, so it depends on the path"
            )

    @property
    def style(self) -> OptionStyle:
        return option_style(self.underlying)

    @property
    def code(self) -> str:
        return f"{self.underlying.code} {self.kind[0].upper()}{self.strike:.10g} {self.expiry}"
