"""What every kind of holding has: one contract, or one unit of face, resolved and marked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, Self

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

    @classmethod
    def all_greeks(cls, holdings: Sequence[Self], local: LocalMarket | None) -> list[Greeks]:
        """The `greeks` of some holdings of this kind, which have one footing."""
        if cls.is_small:
            return tiled_greeks([holding.today for holding in holdings], holdings[0].footing, local)
        return [holding.greeks(local) for holding in holdings]

    def describe(self, found: Greeks, market: Market) -> dict[str, Any]:
        """`model_price` and `market_price` in points, then what else a report shows."""
        return {"model_price": 100 * found.price, "market_price": None}

    def paid(self, market: Market, later: Market) -> float:
        """The cash per unit of face that has left its value by a later day."""
        return 0.0


def greeks_of(holdings: Sequence[Holding], direction: Ladders | None = None) -> list[Greeks]:
    """The price and risks of each holding per unit of face: a book's Jacobian, a part at a time.

    `change` and `gamma` are along `direction`, which is by default a parallel move of all quotes.
    """
    kinds: dict[object, list[Holding]] = defaultdict(list)
    for holding in dict.fromkeys(holdings):
        kinds[type(holding), holding.footing.curves].append(holding)

    def work(own: list[Holding]) -> list[Greeks]:
        local = None if direction is None else own[0].footing.local(direction)
        return own[0].all_greeks(own, local)

    results = side_by_side([partial(work, own) for own in kinds.values()])
    found = dict(zip(chain(*kinds.values()), chain(*results), strict=True))
    return [found[holding] for holding in holdings]
