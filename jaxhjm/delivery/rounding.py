"""The better of two choices, with the corner between them rounded over the grid's spacing.

On a grid, a plain maximum makes delta step each time that a corner passes a state, and has no gamma
in between. Here each choice is a plane near its node, and the maximum is averaged over the part of
the move that the nodes leave out. It is averaged across the state too, with that variance taken out
again, so that its integral does not change. Both widths are distances in the state, so choices that
run side by side and never cross are not blurred.

A choice is an array whose first axis has the four fields that are named below.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

WORTH = 0  # the short's gain
FACTOR = 1  # its derivative to the invoice price
AHEAD = 2  # its change over the part of the move that the nodes leave out
ACROSS = 3  # its change over the width of the rounding
FIELDS = 4

# The kernel is (1 - u^2)^POWER, which is nearly normal and far cheaper.
POWER = 7
EDGE = math.sqrt(2 * POWER + 3)  # where it ends, in deviations
_TERMS = [(-1) ** k * math.comb(POWER, k) / (2 * k + 1) for k in range(POWER + 1)]
PEAK = 0.5 / sum(_TERMS)
TINY = 1e-22  # a variance


def _kernel(u: Array) -> Array:
    return PEAK * (1 - u * u) ** POWER


@jax.custom_jvp
def _chance(u: Array) -> Array:
    """The kernel's integral from -1 to `u`."""
    square = u * u
    odd = _TERMS[-1] * square
    for term in _TERMS[-2:0:-1]:
        odd = (odd + term) * square
    return 0.5 + PEAK * u * (odd + _TERMS[0])


_chance.defjvps(lambda tangent, _, u: tangent * _kernel(u))


@jax.custom_jvp
def _clipped(u: Array) -> Array:
    """`u` within 1 of 0. All that is made of it is flat there, so its derivative need not be."""
    return lax.clamp(-1.0, u, 1.0)


_clipped.defjvps(lambda tangent, *_: tangent)


def better(gap: Array, variance: Array, removed: Array) -> tuple[Array, Array]:
    """What a choice gains by a rival that is ahead by `gap`, and the density of a tie.

    The gap's worth is averaged over a noise of some `variance`, of which `removed` is taken out
    again. The other fields move towards the rival's by the chance that it is the better.
    """
    variance += TINY
    inverse = (1 / EDGE) / (jnp.sqrt(variance) + TINY)  # without the sum, XLA takes a slow `rsqrt`
    u = _clipped(gap[WORTH] * inverse)
    density = _kernel(u) * inverse
    lift = density * (EDGE**2 / (2 * POWER + 2) * variance * (1 - u * u) - removed / 2)
    is_worth = np.arange(FIELDS)[:, None, None] == WORTH
    return _chance(u)[None] * gap + jnp.where(is_worth, lift[None], 0.0), density
