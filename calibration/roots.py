"""Roots whose derivatives come from the implicit function theorem, never from the iterations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxhjm.linear import inverse
from jaxhjm.numerics import batch_max

Residual = Callable[[Array, Any], Array]

STEPS = 60
LONGEST_STEP = 0.05  # the unknowns are rates
SETTLED = 1e-9  # after a Newton step this short, what is left is rounding
CHORD_STEPS, CHORD_SETTLED = 16, 1e-12


def _correction(residual: Residual, x: Array, data: Any, error: Any = None) -> Array:
    """The change of `x` that undoes `error`, by default the residual itself, to first order."""
    jacobian, value = jax.jacfwd(lambda x: (residual(x, data),) * 2, has_aux=True)(x)
    error = value if error is None else error
    if x.ndim == 0:
        return -error / jacobian
    return -inverse(jacobian) @ error


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def find_root(residual: Residual, guess: Array, data: Any) -> Array:
    """The rate or rates at which `residual(x, data)` is 0, by Newton's method; NaN if not found.

    `residual` must get all that is differentiated through `data`.
    """

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, x, _ = state
        move = _correction(residual, x, data)
        length = jnp.max(jnp.abs(move))
        return count + 1, x + move * jnp.minimum(1.0, LONGEST_STEP / length), length

    start = jnp.zeros((), int), guess, jnp.ones(())
    _, x, length = lax.while_loop(lambda s: (s[0] < STEPS) & (s[2] > SETTLED), step, start)
    return jnp.where(length <= SETTLED, x, jnp.nan)


@find_root.defjvp
def _implicit_rule(residual: Residual, primals: Any, tangents: Any) -> Any:
    guess, data = primals
    x = find_root(residual, guess, data)
    _, error = jax.jvp(partial(residual, x), (data,), (tangents[1],))
    return x, _correction(residual, x, data, error)


def nearby_root(residual: Residual, guess: Array, data: Any, slopes: Array) -> tuple[Array, Array]:
    """Chord steps with known `slopes` of the root, and whether they settled. Not differentiable.

    Under `vmap` a step is one matrix product for the whole batch, where Newton's has a solve each.
    """

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, x, _ = state
        move = residual(x, data) @ slopes.T
        return count + 1, x - move, jnp.max(jnp.abs(move))

    def unsettled(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < CHORD_STEPS) & (batch_max((state[2] > CHORD_SETTLED).astype(int)) > 0)

    _, x, length = lax.while_loop(unsettled, step, (jnp.zeros((), int), guess, jnp.ones(())))
    return x, (length <= CHORD_SETTLED) & jnp.isfinite(x).all()
