"""Listed options on futures: each exchange's style and expiries. All are American."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, NamedTuple

from jaxhjm.contracts import calendars
from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.calendars import Calendar


def _friday_before(month: date, calendar: Calendar) -> date:
    """The last Friday that two business days of the month before follow."""
    latest = calendar.advance(month, -2) - timedelta(1)
    return calendar.preceding(latest - timedelta((latest.weekday() - 4) % 7))


class OptionStyle(NamedTuple):
    margined: bool
    expiry: Callable[[date], date] | None = None  # from the first day of the option's month
    quoted_in_64ths: bool = False


STYLES = {
    "cme": OptionStyle(False, lambda month: _friday_before(month, calendars.US_BONDS), True),
    "eurex": OptionStyle(True, lambda month: _friday_before(month, calendars.EUREX)),
    "ice": OptionStyle(True),
    "osaka": OptionStyle(False),
}


def option_style(underlying: Contract) -> OptionStyle:
    if underlying.rules.options not in STYLES:
        raise ValueError(f"the rules of {underlying.rules.root} list no options")
    return STYLES[underlying.rules.options]


def listed_expiry(underlying: Contract, month: date) -> date:
    """When the quarterly or serial option that is named for a month expires."""
    rule = option_style(underlying).expiry
    if rule is None:
        raise ValueError(f"give the expiry of an option on {underlying.code} as a date")
    return rule(month)


@dataclass(frozen=True)
class Option:
    underlying: Contract
    kind: Literal["call", "put"]
    strike: float  # points
    expiry: date

    def __post_init__(self) -> None:
        if self.expiry > self.underlying.last_trading:
            raise ValueError(
                f"the option outlives its futures: it expires on {self.expiry}, and "
                f"{self.underlying.code} last trades on {self.underlying.last_trading}"
            )

    @property
    def style(self) -> OptionStyle:
        return option_style(self.underlying)

    @property
    def code(self) -> str:
        return f"{self.underlying.code} {self.kind[0].upper()}{self.strike:.10g} {self.expiry}"
