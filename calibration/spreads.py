"""Spreads over a curve that reproduce market prices. Each is NaN where there is none."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from calibration.roots import find_root
from jaxhjm import BondFuture, CashFlows, Curve
from jaxhjm.curve import Discounting
from jaxhjm.envelope import Exponentials
from jaxhjm.model import Model
from jaxhjm.pricing import compiled
from jaxhjm.pytree import Pytree, floats


def _bond_error(spread: Array, data: tuple[CashFlows, Curve, Array]) -> Array:
    bond, curve, price = data
    return jnp.log(jnp.sum(bond.replace(spread=spread).present_values(curve)) / price)


@compiled
def bond_spread(bond: CashFlows, curve: Curve, price: ArrayLike) -> Array:
    """The `spread` at which a bond is worth the dirty `price` at its settlement."""
    return find_root(_bond_error, jnp.zeros(()), (bond, curve, price))


def _futures_error(spread: Array, data: tuple[BondFuture, Curve, Model, Array]) -> Array:
    future, curve, model, price = data
    return future.replace(spreads=future.spreads + spread).value(curve, model, curve) - price


@compiled
def futures_spread(future: BondFuture, curve: Discounting, model: Model, price: ArrayLike) -> Array:
    """The spread, added to that of every bond in the basket, at which a futures is at `price`."""
    return find_root(_futures_error, jnp.zeros(()), (future, curve, model, price))


class Marked(Pytree):
    """Any futures, with whatever spread keeps it at `price` on the curve and model that it meets.

    Write an option on it to fit a model. For risk, in which spreads stay fixed, use the futures.
    """

    future: Any
    price: Array  # []

    def __init__(self, future: Any, price: ArrayLike) -> None:
        self._set(future=future, price=floats("price", price, 0))

    @property
    def fixing(self) -> Array:
        return self.future.fixing

    def at(self, curve: Discounting, model: Model) -> Any:
        """The futures, with that spread."""
        future = self.future
        if isinstance(future, BondFuture):
            spread = futures_spread(future, curve, model, self.price)
            return future.replace(spreads=future.spreads + spread)
        gap = self.price - future.value(curve, model, curve)
        return future.replace(spread=future.spread + gap)

    def exponentials(self, curve: Discounting, model: Model) -> Exponentials:
        return self.at(curve, model).exponentials(curve, model)

    def value(self, curve: Discounting, model: Model, projection: Discounting) -> Array:
        """`price`."""
        return self.price
