"""A bond futures that is delivered on whichever of a few days gives the lowest price."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.curve import Discounting
from jaxhjm.envelope import Exponentials
from jaxhjm.instruments.bond_future import BondFuture
from jaxhjm.model import Model
from jaxhjm.pytree import Pytree
from jaxhjm.stacking import stacked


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
    def choose(prices: Array | np.ndarray) -> Array | np.ndarray:
        """The index of the cheaper day, given prices with the days along their first axis.

        Of equals the first wins, and so does a NaN. NumPy prices give a NumPy answer.
        """
        return prices.argmin(axis=0)

    def prices(self, curve: Discounting, model: Model) -> Array:
        """The futures price for each day."""
        return lax.map(lambda day: day.value(curve, model, curve), self.days)

    def choice(self, curve: Discounting, model: Model) -> Array:
        """The index of the day that is chosen."""
        future, curve, model = lax.stop_gradient((self, curve, model))
        return jnp.asarray(self.choose(future.prices(curve, model)))

    def at(self, curve: Discounting, model: Model) -> BondFuture:
        """The futures of the day that is chosen."""
        choice = self.choice(curve, model)
        return jax.tree.map(lambda leaf: jnp.asarray(leaf)[choice], self.days)

    def exponentials(self, curve: Discounting, model: Model) -> Exponentials:
        """Those of the day that is chosen."""
        return self.at(curve, model).exponentials(curve, model)

    def value(self, curve: Discounting, model: Model, projection: Discounting) -> Array:
        """The futures price; see `jaxhjm.price`."""
        prices = self.prices(projection, model)
        return prices[self.choose(prices)]
