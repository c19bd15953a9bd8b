"""The dated instruments behind money-market and swap quotes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import jax
import numpy as np

from jaxhjm import Swap
from jaxhjm.contracts.indices import INDICES, Index, indices_of
from jaxhjm.contracts.short_rates import ShortRateContract
from jaxhjm.contracts.tenors import Forward, Tenor

Term = Tenor | Forward | ShortRateContract
MARKET_KINDS = ("deposit", "fra", "swap", "ois", "future")


@dataclass(frozen=True)
class Conventions:
    """Whose rules a curve's quotes follow: the index of that `name`, or else the currency's."""

    currency: str = "USD"
    name: str = ""
    fixings: Callable[[Index], Mapping[date, float]] = lambda index: {}

    def index(self, kind: str) -> Index:
        own = INDICES.get(self.name)
        if own and not (own.months and kind == "ois"):
            return own
        found = indices_of(self.currency, overnight=kind == "ois")
        if own or not found:
            raise ValueError(f"a {self.name or self.currency} curve cannot take {kind} quotes")
        return found[0]

    def instrument(self, today: date, kind: str, term: Term) -> tuple[date, Any]:
        """A quote's maturity, and the instrument whose `quoted_rate` it is."""
        if kind == "future" and isinstance(term, ShortRateContract):
            if (
                term.rate.currency != self.currency
                or INDICES.get(self.name, term.rate) != term.rate
            ):
                raise ValueError(f"{term} is on {term.rate.name}, not {self.name or self.currency}")
            if term.last_trading < today:
                raise ValueError(f"{term} has expired: it last traded on {term.last_trading}")
            return term.period[1], term.instrument(today, self.fixings(term.rate))
        index = self.index(kind)
        start = index.spot(today)
        if kind == "fra" and isinstance(term, Forward):
            start = index.end(start, Tenor(term.start))
            end = index.end(start, Tenor(term.end - term.start))
        elif kind in ("deposit", "swap", "ois") and isinstance(term, Tenor):
            start = today if term == Tenor(0, 1) else start
            end = index.end(start, term)
            if kind != "deposit" and not term.days:
                return end, index.swap(today, term)
        else:
            raise ValueError(f"{term} is no term for a {kind} quote")
        return end, index.loan(today, start, end)


def _padded(swap: Swap, size: int) -> Swap:
    """With periods of no length, on which nothing is paid."""

    return jax.tree.map(lambda x: np.pad(x, (0, size - len(x))) if x.ndim else x, swap)


def grouped(instruments: Mapping[int, Any]) -> tuple[tuple[tuple[int, ...], ...], Sequence[Any]]:
    """The rows of each kind and size of instrument, and those instruments stacked."""
    groups: dict[Any, dict[int, Any]] = {}
    for row, instrument in instruments.items():
        size = 0
        if isinstance(instrument, Swap):
            size = next(n for n in (10, 40, 160, 1200) if n >= len(instrument.ends))
            instrument = _padded(instrument, size)
        groups.setdefault((jax.tree.structure(instrument), size), {})[row] = instrument
    stacks = [jax.tree.map(lambda *x: np.stack(x), *group.values()) for group in groups.values()]
    return tuple(tuple(group) for group in groups.values()), stacks
