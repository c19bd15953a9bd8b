"""The few bonds of a basket that the choice of day is worked out on."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.delivery.grid import Grid

CONTENDERS = 12
STRIDE = 4  # every so many states of the grid are tried
STEPS = np.array([-2.4, -1.2, 0.0, 1.2, 2.4])  # moves that are tried after the price is set
TWINS = 1e-12


def contenders(factors: Array, costs: Array, slopes: Array, states: Grid) -> tuple[Array, Array]:
    """The indices of the bonds that matter most, in the basket's order, and which of them count.

    `costs` and `slopes` are `[days, n, N]`. Each bond that is added is the one that gains most over
    those before it or, if none gains, the one that comes nearest. A twin is never added, so there
    may be places left over.
    """
    size, tried = len(factors), slice(STRIDE // 2, None, STRIDE)
    costs, slopes, factors = costs[..., tried], slopes[..., tried], factors[None, :, None]
    gains = factors * (costs / factors).min(axis=1, keepdims=True) - costs
    gains = gains[:, None] + slopes[:, None] * STEPS[None, :, None, None]
    gains = jnp.moveaxis(gains, 2, 0).reshape(size, -1)
    distance = np.tile(np.add.outer(STEPS**2, states.states[tried] ** 2).ravel(), len(costs))

    def add(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        best, is_open = state
        lead = gains - best[None]
        gain = jnp.maximum(lead, 0.0) @ np.exp(-distance / 2)
        score = jnp.where(gain > 0, gain, (lead * (1 + distance[None])).max(axis=1))
        new = gains[jnp.where(is_open, score, -jnp.inf).argmax()]
        is_same = is_open & (jnp.abs(gains - new[None]).max(axis=1) < TWINS)
        index = jnp.where(is_same.any(), is_same.argmax(), size)
        return (jnp.maximum(best, new), is_open & ~is_same), index

    start = gains.min(axis=0), jnp.ones(size, bool)
    chosen = jnp.sort(lax.scan(add, start, length=min(size, CONTENDERS))[1])
    return jnp.where(chosen < size, chosen, 0), chosen < size
