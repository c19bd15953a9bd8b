"""The few bonds of a basket that the choice of day is worked out on."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.delivery.schedule import REACH, hermite, series

CONTENDERS = 10
STEPS = np.array([-2.4, 0.0, 2.4, -1.2, 1.2])  # the moves that are tried, each in turn
TRIED = 120  # states
TWINS = 1e-12


class Contenders(NamedTuple):
    """Bonds in order of duration, in which their corners are rounded best, then any places left."""

    bonds: Array  # [m]
    counts: Array  # [m]: false for a place that is left over


class _Search(NamedTuple):
    best: Array  # the gain of the best bond so far, in each place that is tried
    is_open: Array  # [n]: whether neither a bond nor a twin of it has been added


def _most(rows: Array) -> Array:
    """The largest in each column. XLA runs this several times faster than its own `max`."""
    return lax.reduce(rows, -np.inf, lambda a, b: lax.select(a > b, a, b), (0,))


def contenders(
    factors: Array, durations: Array, moments: Array, known: Array, ahead: Array
) -> Contenders:
    """The bonds that matter most on some days, whose `moments` are `[days, n, TERMS]`.

    Each bond that is added is the one that gains most over those before it or, if none gains, the
    one that comes nearest. A twin is never added, so there may be places left over.
    """
    size, places = len(factors), np.arange(min(len(factors), CONTENDERS))
    x, z = np.linspace(-REACH, REACH, TRIED), np.resize(STEPS, TRIED)
    days = list(zip(moments, known, strict=True))
    level, slope = (jnp.hstack([series(*day, k) @ hermite(x) for day in days]) for k in range(2))
    lowest = -_most(-level)[None]
    moves = (ahead[:, None] * z[None]).reshape(1, -1)
    gains = factors[:, None] * (lowest - level - moves * slope)
    weights = np.tile(np.exp(-(x**2 + z**2) / 2), len(moments))

    nearness, signatures = _most((gains - _most(gains)[None]).T), gains @ weights

    def add(state: _Search, _: None) -> tuple[_Search, tuple[Array, Array]]:
        gain = jnp.maximum(gains - state.best[None], 0.0) @ weights
        index = jnp.where(state.is_open, jnp.where(gain > 0, gain, nearness), -jnp.inf).argmax()
        is_open = state.is_open & (jnp.abs(signatures - signatures[index]) > TWINS)
        added = index, state.is_open[index]
        return _Search(jnp.maximum(state.best, gains[index]), is_open), added

    start = _Search(-_most(-gains), jnp.ones(size, bool))
    bonds, counts = lax.scan(add, start, length=len(places))[1]
    keys = jnp.where(counts, durations[bonds], 1e3) + 1e-12 * places
    order = ((keys[None] < keys[:, None]).sum(axis=1)[None] == places[:, None]).argmax(axis=1)
    return Contenders(bonds[order], counts[order])
