"""A book on a later day, with its quotes, model and spreads unchanged."""

from collections.abc import Mapping
from datetime import date

from jaxhjm.contracts.bonds import MARKETS, Bond
from jaxhjm.contracts.indices import INDICES
from jaxhjm.contracts.trades import CapTrade, SwapTrade
from risk.book.entries import Entry, Item, is_alive
from risk.book.holding import greeks_of
from risk.book.positions import Position, Positions, hold, marks_of
from risk.market.day import Market

RUN_OFF = Bond | SwapTrade | CapTrade  # what ends by paying all that it is worth

_CALENDARS = {index.currency: index.calendar for index in INDICES.values()}
_CALENDARS |= {bonds.currency: bonds.calendar for bonds in MARKETS.values()}


def next_business_day(currency: str, today: date) -> date:
    """The next day on which the bonds, or else the rates, of a currency trade."""
    return _CALENDARS[currency].advance(today, 1)


def held_later(
    market: Market, entries: Mapping[Item, Entry], positions: Positions, day: date
) -> tuple[Market, dict[Item, Position]]:
    """The market seen from a later day, and those of the positions that are still alive then."""
    later = market.seen_from(day, marks_of(positions.values()))
    return later, hold(later, {item: entries[item] for item in positions if is_alive(item, day)})


def prices_of(positions: Positions) -> dict[Item, float]:
    """The price of each position's holding, per unit of face.

    It comes with the risks, whose programs have been compiled already.
    """
    found = greeks_of([position.holding for position in positions.values()])
    return {item: own.price for item, own in zip(positions, found, strict=True)}


def worth_on(
    market: Market, entries: Mapping[Item, Entry], positions: Positions, day: date
) -> dict[Item, float]:
    """Each holding's price on a later day if only time passes, plus what it pays on the way.

    A futures or an option that has expired by then is left out.
    """
    later, alive = held_later(market, entries, positions, day)
    ends = {item: 0.0 for item in positions if isinstance(item, RUN_OFF)} | prices_of(alive)
    return {item: x + positions[item].holding.paid(market, later) for item, x in ends.items()}
