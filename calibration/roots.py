"""Roots whose derivatives come from the implicit function theorem, never from the iterations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxhjm.linear import inverse
from jaxhjm.numerics import batch_max
from jaxhjm.roots import keeping_rule, sparse_jvp

Residual = Callable[[Array, Any], Array]

STEPS = 60
LONGEST_STEP = 0.05  # the unknowns are rates
SETTLED = 1e-9  # after a Newton step this short, what is left is rounding
CHORD_STEPS, CHORD_SETTLED = 16, 1e-12


def _correction(residual: Residual, x: Array, data: Any, error: Array | None = None) -> Array:
    """The change of `x` that undoes `error`, by default the residual itself, to first order."""
    jacobian, value = jax.jacfwd(lambda x: (residual(x, data),) * 2, has_aux=True)(x)
    error = value if error is None else error
    return -error / jacobian if x.ndim == 0 else -inverse(jacobian) @ error


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(residual: Residual, x: Array, data: Any) -> Array:
    return x


def _implicit_rule(residual: Residual, primals: Any, tangents: Any) -> tuple[Array, Array]:
    x, data = _implicit(residual, *primals), primals[1]
    _, rise = sparse_jvp(partial(residual, x), data, tangents[1])
    return x, _correction(residual, x, data, rise)


_implicit.defjvp(_implicit_rule, symbolic_zeros=True)


def _as_root(residual: Residual, x: Array, data: Any) -> Array:
    """The root `x`, as a function of `data`."""
    return keeping_rule(partial(_implicit, residual), lambda x, _: x, x, data)


def _newton(residual: Residual, guess: Array, data: Any) -> Array:
    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, x, _ = state
        move = _correction(residual, x, data)
        length = jnp.max(jnp.abs(move))
        return count + 1, x + move * jnp.minimum(1.0, LONGEST_STEP / length), length

    start = jnp.zeros((), int), guess, jnp.ones(())
    _, x, length = lax.while_loop(lambda s: (s[0] < STEPS) & (s[2] > SETTLED), step, start)
    return jnp.where(length <= SETTLED, x, jnp.nan)


def find_root(residual: Residual, guess: Array, data: Any) -> Array:
    """The rate or rates at which `residual(x, data)` is 0, by Newton's method; NaN if not found.

    `residual` must get all that is differentiated through `data`.
    """
    return _as_root(residual, _newton(residual, *lax.stop_gradient((guess, data))), data)


def nearby_root(residual: Residual, guess: Array, data: Any, near: Array, slopes: Array) -> Array:
    """`find_root`, for a root `near` a known one at which the inverse Jacobian is `slopes`.

    It takes chord steps, each of which is one matrix product for a whole batch under `vmap`. Only
    if they do not settle does it fall back on Newton's method from `guess`.
    """
    guess, held, near, slopes = lax.stop_gradient((guess, data, near, slopes))

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, x, _ = state
        move = residual(x, held) @ slopes.T
        return count + 1, x - move, jnp.max(jnp.abs(move))

    def unsettled(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < CHORD_STEPS) & (batch_max((state[2] > CHORD_SETTLED).astype(int)) > 0)

    _, x, length = lax.while_loop(unsettled, step, (jnp.zeros((), int), near, jnp.ones(())))
    settled = (length <= CHORD_SETTLED) & jnp.isfinite(x).all()
    found = lax.cond(
        batch_max((~settled).astype(int)) > 0,
        lambda: jnp.where(settled, x, _newton(residual, guess, held)),
        lambda: x,
    )
    return _as_root(residual, found, data)
