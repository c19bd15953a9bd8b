"""What every kind of holding has: one contract, or one unit of face, resolved and marked."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from jaxhjm.pricing import Instrument
from risk.book.greeks import Footing, Greeks, LocalMarket, greeks, tiled_greeks
from risk.files.marks import Marks
from risk.market.curves import Ladders
from risk.market.day import Market
from risk.market.programs import side_by_side


@dataclass(frozen=True, eq=False)
class Holding:
    """One unit of a position. Its value in currency is `face` times its instrument's price."""

    name: str
    face: float
    margined: bool
    footing: Footing
    marks: Marks  # the spreads that it uses
    quote: float | None = field(default=None, kw_only=True)  # the price it is marked to, in points

    is_small: ClassVar[bool] = False  # whether many are best priced side by side

    if TYPE_CHECKING:  # each kind of holding keeps it, or builds it when it is first needed

        @property
        def instrument(self) -> Instrument:
            """The marked instrument, with any choice of delivery day still open."""
            raise NotImplementedError

    @property
    def currency(self) -> str:
        """The currency of its value."""
        return self.footing.discount.currency

    @property
    def today(self) -> Instrument:
        """The instrument with today's choice of delivery day, which has the same derivatives."""
        return self.instrument

    def greeks(self, local: LocalMarket | None = None) -> Greeks:
        """The price and risks per unit of face. `local` may give a direction but the parallel."""
        return greeks(self.today, self.footing, local)

    def begin_greeks(self, local: LocalMarket | None = None) -> Callable[[], Greeks]:
        """A function that gives the `greeks`, on which work may start at once in the background."""
        return partial(self.greeks, local)

    def begin_price(self) -> Callable[[], float]:
        """The same for the price per unit of face alone."""
        return lambda: self.greeks().price

    def describe(self, found: Greeks, market: Market) -> dict[str, Any]:
        """`model_price` and `market_price` in points, then what else a report shows."""
        return {"model_price": 100 * found.price, "market_price": None}

    def paid(self, market: Market, later: Market) -> float:
        """The cash per unit of face that has left its value by a later day."""
        return 0.0


def _alike(holdings: list[Holding], local: LocalMarket | None) -> list[Greeks]:
    if holdings[0].is_small:
        return tiled_greeks([holding.today for holding in holdings], holdings[0].footing, local)
    begun = [holding.begin_greeks(local) for holding in holdings]
    return [wait() for wait in begun]


def unit_prices(holdings: Sequence[Holding]) -> list[float]:
    """The price of each holding per unit of face."""
    small = [holding for holding in holdings if holding.is_small]
    begun = {holding: holding.begin_price() for holding in holdings if not holding.is_small}
    found = dict(zip(small, greeks_of(small), strict=True))
    return [found[x].price if x.is_small else begun[x]() for x in holdings]


def greeks_of(holdings: Sequence[Holding], direction: Ladders | None = None) -> list[Greeks]:
    """The price and risks of each holding per unit of face: a book's Jacobian, a part at a time.

    `change` and `gamma` are along `direction`, which is by default a parallel move of all quotes.
    """
    kinds: dict[object, list[Holding]] = defaultdict(list)
    for holding in dict.fromkeys(holdings):
        kinds[type(holding), holding.footing.curves].append(holding)
    works = [
        partial(_alike, own, None if direction is None else own[0].footing.local(direction))
        for own in kinds.values()
    ]
    found: dict[Holding, Greeks] = {}
    for own, results in zip(kinds.values(), side_by_side(works), strict=True):
        found.update(zip(own, results, strict=True))
    return [found[holding] for holding in holdings]
