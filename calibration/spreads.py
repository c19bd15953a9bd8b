"""Spreads over a curve that reproduce market prices. Each is NaN where there is none."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from calibration.roots import find_root
from jaxhjm import BondFuture, CashFlows, Curve
from jaxhjm.model import Model
from jaxhjm.pricing import compiled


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
def futures_spread(future: BondFuture, curve: Curve, model: Model, price: ArrayLike) -> Array:
    """The spread, added to that of every bond in the basket, at which a futures is at `price`."""
    return find_root(_futures_error, jnp.zeros(()), (future, curve, model, price))
