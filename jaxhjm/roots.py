"""The root of a falling function, with its derivatives from the implicit function theorem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxhjm.numerics import safe_divide

Falling = Callable[[Array, Any], Array]


def _with_slope(function: Falling, x: Array, data: Any) -> tuple[Array, Array]:
    return jax.jvp(lambda x: function(x, data), (x,), (jnp.ones(()),))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def falling_root(function: Falling, reach: Array, data: Any) -> Array:
    """Where `function(x, data)` falls through 0; or `-reach` or `reach`, if that is beyond them.

    Newton's method inside a shrinking bracket. All that is differentiated must be in `data`.
    """

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, x, low, high, last = state
        value, slope = _with_slope(function, x, data)
        low, high = jnp.where(value > 0, x, low), jnp.where(value > 0, high, x)
        newton = jnp.clip(x + value / jnp.maximum(-slope, 1e-200), -reach, reach)
        trusted = (newton >= low) & (newton <= high) & (jnp.abs(newton - x) < 0.6 * last)
        new = jnp.where(trusted, newton, (jnp.maximum(low, -reach) + jnp.minimum(high, reach)) / 2)
        return count + 1, new, low, high, jnp.abs(new - x)

    start: tuple[Array, ...] = jnp.zeros(()), jnp.zeros(()), -2 * reach, 2 * reach, 4 * reach
    return lax.while_loop(lambda s: (s[0] < 100) & (s[4] > 1e-9), step, start)[1]


@falling_root.defjvp
def _implicit_rule(function: Falling, primals: Any, tangents: Any) -> tuple[Array, Array]:
    reach, data = primals
    x = falling_root(function, reach, data)
    _, rise = jax.jvp(partial(function, x), (data,), (tangents[1],))
    slope = _with_slope(function, x, data)[1]
    return x, -safe_divide(rise, jnp.where(jnp.abs(x) < reach - 1e-6, slope, 0.0))
