"""A bond futures, marked to its price by one spread that is common to its basket."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from jaxhjm import BondFuture, DeliveryMonth, WholeFuture
from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.calendars import years_between
from jaxhjm.instruments.cheaper_day import CheaperDay
from risk.book.bonds import bond_footing
from risk.book.deliveries import Deliveries, DeliveryDay, mark_basket
from risk.book.greeks import (
    Footing,
    Greeks,
    LocalMarket,
    greeks_in_turn,
    prices_alone,
    prices_in_turn,
)
from risk.book.holding import Holding
from risk.files.marks import Marks, merged
from risk.market.curves import BASIS_POINT
from risk.market.day import Market
from risk.market.marking import common_spread, saved_spread

Future = BondFuture | WholeFuture

# A common spread is too large to believe beyond these: where the bonds have prices, and where not.
ODD_SPREAD, ODD_OFF_CURVE = 12 * BASIS_POINT, 25 * BASIS_POINT
CLOSE_BP = 5  # a parallel move within which a change of the delivery day is worth a note


def plain(future: Future) -> BondFuture | DeliveryMonth:
    """A futures without what only its options need."""
    return future.month if isinstance(future, WholeFuture) else future


def spread_for(futures: Sequence[Future], footing: Footing, price: float, years: float) -> float:
    """The common spread at which the cheapest of some futures has a price; NaN if none does."""

    def price_at(spread: float) -> float:
        return min(prices_in_turn([one.with_spread(spread) for one in futures], footing))

    return common_spread(price_at, price, years / (1 + 0.025 * years))


@dataclass(frozen=True, eq=False)
class FutureHolding(Holding):
    """One bond futures. There is one of the `choices` for each of the `days`."""

    basket: Deliveries
    days: Sequence[DeliveryDay]  # between which the short chooses
    choices: Sequence[BondFuture | WholeFuture]  # before the common spread
    spread: float | None  # the common one; None if the futures has no price
    _found: list[Greeks] = field(default_factory=list, init=False)  # by day, once they are needed

    @property
    def contract(self) -> Contract:
        """The contract that is held."""
        return self.basket.contract

    @property
    def is_priced(self) -> bool:
        """Whether it is marked to a market price, of today or saved."""
        return self.spread is not None

    @cached_property
    def _marked(self) -> list[Future]:
        return [one.with_spread(self.spread or 0.0) for one in self.choices]

    @cached_property
    def instrument(self) -> Future | CheaperDay:
        """The marked futures, with the choice of its day still open."""
        days = [one for one in self._marked if isinstance(one, BondFuture)]
        return CheaperDay(days) if len(days) > 1 else self._marked[0]

    @property
    def _by_day(self) -> list[Greeks]:
        if not self._found:
            self.all_greeks([self], None)
        return self._found

    @property
    def chosen(self) -> int:
        """Which of the `days` is the cheaper today."""
        if len(self.days) == 1:
            return 0
        return int(CheaperDay.choose(np.array([found.price for found in self._by_day])))

    @property
    def day(self) -> DeliveryDay:
        """The delivery day that it is priced for."""
        return self.days[self.chosen]

    @property
    def on_day(self) -> BondFuture:
        """The marked futures for that day alone."""
        return self.day.future.with_spread(self.spread or 0.0)

    @property
    def today(self) -> BondFuture | WholeFuture:
        return self._marked[self.chosen]

    def greeks(self, local: LocalMarket | None = None) -> Greeks:
        return self._by_day[self.chosen] if local is None else super().greeks(local)

    @classmethod
    def all_greeks(cls, holdings: Sequence[Self], local: LocalMarket | None) -> list[Greeks]:
        if new := [holding for holding in holdings if not holding._found]:
            found = iter(greeks_in_turn([x for own in new for x in own._marked], new[0].footing))
            for holding in new:
                holding._found[:] = [next(found) for _ in holding._marked]
        return super().all_greeks(holdings, local)

    @property
    def price(self) -> float:
        """The marked price, in points."""
        return self.quote or 100 * self.greeks().price

    @property
    def model_price(self) -> float:
        """The model's own price in points, before the common spread."""
        if not self.spread:
            return 100 * self.greeks().price
        return 100 * min(prices_in_turn(self.choices, self.footing))

    @property
    def cheapest_bond(self) -> Bond:
        """The bond that gives the lowest price if it is the only deliverable on the `day`."""
        if self._found and (index := self.greeks().cheapest) is not None:
            return self.day.bonds[index]
        return self.day.bonds[int(prices_alone(self.on_day, self.footing).argmin())]

    def _note_close_days(self, market: Market) -> None:
        first, last = self._by_day
        gap, step = first.price - last.price, first.total_delta - last.total_delta
        if abs(gap) < CLOSE_BP * abs(step):
            way, move = "fall" if gap * step > 0 else "rise", max(abs(gap / step), 0.1)
            market.notes.add(
                f"The delivery day of {self.name} changes if rates {way} by about {move:.1f} bp, "
                f"and a contract's delta then steps by {abs(step) * self.face:.2f}; "
                "--delivery any prices the choice of day, with no step"
            )

    def describe(self, found: Greeks, market: Market) -> dict[str, Any]:
        if len(self.days) > 1:
            self._note_close_days(market)
        return {
            "model_price": self.model_price,
            "market_price": self.price if self.is_priced else None,
            "delivery": self.day.dates.delivery.isoformat(),
            "cheapest_bond": self.cheapest_bond.id,
            "spread_bp": (self.spread or 0.0) / BASIS_POINT,
        }


def term(basket: Deliveries) -> float:
    """The years from a contract's delivery month to its shortest bond's maturity."""
    return years_between(basket.contract.month, min(bond.maturity for bond in basket.factors))


def _check_spread(market: Market, basket: Deliveries, spread: float, quote: float) -> None:
    code = basket.contract.code
    row = market.securities.futures_prices[code][0]
    if np.isnan(spread):
        raise row.error(f"no spread gives {code} a price of {quote:g}")
    if abs(spread) > (ODD_SPREAD if basket.is_priced else ODD_OFF_CURVE):
        cause = (
            "a cheaper deliverable bond is missing" if spread > 0 else "a bond is wrongly listed"
        )
        market.notes.add(
            f"{row.where}: {code} at {quote:g} is {spread / BASIS_POINT:.0f} bp off its basket, a "
            f"spread too large to believe; perhaps the prices are of different days, or {cause}"
        )


def _check_rule(market: Market) -> None:
    """Marks that do not record their rule are taken to have been saved under the default."""
    if market.saved and str(saved := market.saved.rule or "--delivery cheapest") != str(
        market.rule
    ):
        doubt = "" if market.saved.rule else "does not record its delivery rule, so presumably it "
        market.notes.add(
            f"{market.inputs.marks} {doubt}was saved under {saved}, and this run is under "
            f"{market.rule}: its spreads will not give the prices that they were marked to"
        )


def hold_future(market: Market, contract: Contract) -> FutureHolding:
    """A bond futures under the market's delivery rule, marked to its price if it has one."""
    _check_rule(market)
    spread = saved_spread(market, contract.code)
    basket, footing = mark_basket(market, contract), bond_footing(market, contract.market)
    days = basket.under(market.rule.days)
    choices: list[Future] = [day.future for day in days]
    if market.rule.days == "any":
        choices = [WholeFuture(basket.month(market.rule), days[0].future)]
    quote = None if market.saved else market.securities.futures_price(contract)
    if quote:
        spread = spread_for(choices, footing, quote / 100, term(basket))
        _check_spread(market, basket, spread, quote)
    return FutureHolding(
        name=contract.code,
        face=contract.rules.face,
        margined=True,
        footing=footing,
        marks=merged([basket.marks, Marks(futures={contract.code: spread})]),
        basket=basket,
        days=days,
        choices=choices,
        spread=spread,
        quote=quote,
    )
