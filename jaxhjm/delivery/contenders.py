"""The few bonds of a basket that the choice of day is worked out on."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.delivery.schedule import hermite, scales

CONTENDERS = 10
FAR = 4.0  # deviations: the states that are tried
STEPS = np.array([-2.4, 0.0, 2.4, -1.2, 1.2])  # the moves that are tried, each in turn
TRIED = 240  # states


class Contenders(NamedTuple):
    """Bonds in order of duration, in which their corners are rounded best."""

    bonds: Array  # [m]
    counts: Array  # [m]: false for a place that is left over


def contenders(
    factors: Array, durations: Array, moments: Array, known: Array, ahead: Array
) -> Contenders:
    """The bonds that matter most on some days, whose `moments` are `[days, n, TERMS]`.

    Each bond that is added is the one that gains most over those before it. A twin gains nothing.
    """
    size, places = len(factors), np.arange(min(len(factors), CONTENDERS))
    x, z = np.linspace(-FAR, FAR, TRIED), np.resize(STEPS, TRIED)
    terms = scales(known)[:, :2, :, None] * hermite(x)[None, :2]
    level, slope = jnp.einsum("dnq,dkqp->kndp", moments, terms)
    gains = level.min(axis=0, keepdims=True) - level - ahead[None, :, None] * z[None, None] * slope
    gains = factors[:, None] * gains.reshape(size, -1)
    weights = np.tile(np.exp(-(x**2 + z**2) / 2), len(moments))

    def add(best: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        # Of equals the first wins, whatever the rounding errors of the sum.
        gain = (
            jnp.maximum(gains - best[None] - 1e-13, 0.0) @ weights * (1 - 1e-10 * np.arange(size))
        )
        index = gain.argmax()
        return jnp.maximum(best, gains[index]), (index, gain[index] > 0)

    bonds, counts = lax.scan(add, gains.min(axis=0) - 1, length=len(places))[1]
    keys = jnp.where(counts, durations[bonds], -1.0) + 1e-12 * places
    order = ((keys[None] < keys[:, None]).sum(axis=1)[None] == places[:, None]).argmax(axis=1)
    return Contenders(bonds[order], counts[order])
