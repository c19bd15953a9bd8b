"""A bond futures that is delivered on whichever of a few days gives the lowest price."""

from collections.abc import Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.curve import Discounting
from jaxhjm.envelope import Exponentials, expectation
from jaxhjm.instruments.bond_future import BondFuture
from jaxhjm.model import Model
from jaxhjm.pytree import Pytree
from jaxhjm.search import Crossings, find_crossings
from jaxhjm.stacking import stacked

Tree = TypeVar("Tree")
Prices = TypeVar("Prices", Array, np.ndarray)


def _of_day(stack: Tree, day: Array) -> Tree:
    """One row of each array. Unlike a lookup, a selection joins the loops that XLA has anyway."""
    return jax.tree.map(lambda x: lax.select_n(day, *jnp.unstack(jnp.asarray(x))), stack)


def _searched(f: Exponentials) -> Crossings:
    """Each day's crossings. One piece of code searches them all, so it is compiled once."""
    return lax.map(lambda day: find_crossings(*day), lax.stop_gradient(f))


def least_price(f: Exponentials) -> Array:
    """The least `expected_minimum` of sums with the days along a first axis.

    Only the day that is chosen is differentiated. Its rows are named among those of all the days,
    and not copied out, so that under a `vmap` over curves all of them still share the weights.
    """
    searched = _searched(f)
    day = CheaperDay.choose(searched.expectation).astype(jnp.int32)
    factors, alpha, crossings = _of_day((f.factors, f.alpha, searched), day)
    first = day * f.weights.shape[1]
    crossings = crossings._replace(left=first + crossings.left, last=first + crossings.last)
    return expectation(Exponentials(f.weights.reshape(-1, len(alpha)), factors, alpha), crossings)


class CheaperDay(Pytree):
    """The least of the prices of `days`, chosen again on each curve. Of equals, the first wins.

    An option on it is written on the day that is chosen. Its delta steps where the choice changes.
    """

    days: BondFuture  # with a first axis, and with baskets padded to one size

    def __init__(self, days: Sequence[BondFuture]) -> None:
        self._set(days=stacked(days))

    @property
    def fixing(self) -> Array:
        """The earliest of the days' fixings, by which an option must expire."""
        return self.days.fixing.min()

    @staticmethod
    def choose(prices: Prices) -> Prices:
        """The index of the cheaper day, given prices with the days along their first axis.

        Of equals the first wins, and so does a NaN. NumPy prices give a NumPy answer.
        """
        return prices.argmin(axis=0)

    def by_day(self, curve: Discounting, model: Model) -> Exponentials:
        """Each day's `exponentials`, along a first axis."""
        return jax.vmap(lambda day: day.exponentials(curve, model))(self.days)

    def prices(self, curve: Discounting, model: Model) -> Array:
        """The futures price for each day."""
        f = self.by_day(curve, model)
        return jax.vmap(expectation)(f, _searched(f))

    def choice(self, curve: Discounting, model: Model) -> Array:
        """The index of the day that is chosen."""
        future, curve, model = lax.stop_gradient((self, curve, model))
        return self.choose(future.prices(curve, model))

    def at(self, curve: Discounting, model: Model) -> BondFuture:
        """The futures of the day that is chosen."""
        return _of_day(self.days, self.choice(curve, model))

    def exponentials(self, curve: Discounting, model: Model) -> Exponentials:
        """Those of the day that is chosen."""
        return self.at(curve, model).exponentials(curve, model)

    def value(self, curve: Discounting, model: Model, projection: Discounting) -> Array:
        """The futures price; see `jaxhjm.price`."""
        return least_price(self.by_day(projection, model))
