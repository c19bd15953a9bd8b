"""The better of two choices, with the corner between them rounded over the grid's spacing.

On a grid, a plain maximum makes delta step each time that a corner passes a state, and has no gamma
in between. Here each choice is a plane near its node, and the maximum is averaged over the part of
the move that the nodes leave out. It is averaged across the state too, with that variance taken out
again, so that its integral does not change. Both widths are distances in the state, so choices that
run side by side and never cross are not blurred.

A choice is an array whose first axis has the four fields that are named below.
"""

import math
from typing import NamedTuple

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
RISE = EDGE**2 / (2 * POWER + 2)  # what the averaging adds at a tie, over variance times density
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


class Corner(NamedTuple):
    """A gap's worth, averaged over a noise of some `variance`, less a part that is `removed`."""

    variance: Array
    removed: Array
    inverse: Array  # of the kernel's reach
    place: Array  # the worth as a share of that reach, within 1 of 0

    @property
    def density(self) -> Array:
        """The probability density of a tie."""
        return _kernel(self.place) * self.inverse

    @property
    def excess(self) -> Array:
        """What the averaging adds to the worth, for each unit of that density."""
        return RISE * self.variance * (1 - self.place * self.place) - self.removed / 2


def corner(gap: Array, variance: Array, removed: Array, inverse: Array | None = None) -> Corner:
    """The corner between a choice and a rival that is ahead by `gap`. `inverse` may be known."""
    variance += TINY
    if inverse is None:  # without the sum, XLA takes a slow `rsqrt`
        inverse = (1 / EDGE) / (jnp.sqrt(variance) + TINY)
    return Corner(variance, removed, inverse, _clipped(gap[WORTH] * inverse))


def _as_worth(x: Array) -> Array:
    return jnp.where(np.arange(FIELDS)[:, None, None] == WORTH, x[None], 0.0)


def better(gap: Array, rounded: Corner) -> Array:
    """What a choice gains by its rival. Each field moves by the chance that the rival is better."""
    return _chance(rounded.place)[None] * gap + _as_worth(rounded.density * rounded.excess)


def pulled_back(gap: Array, rounded: Corner, to_gain: Array) -> tuple[Array, Array, Array]:
    """From a gradient to `better`'s result, those to the gap, the variance and the part removed."""
    variance, removed, inverse, u = rounded
    one = 1 + 0 * inverse  # XLA repeats cheap steps in each loop that needs them, but no quotient
    room, overlap = 1 - u * u, sum(to_gain[field] * gap[field] for field in range(FIELDS))
    slope = inverse * u * (POWER * removed - EDGE**2 * variance * room)
    to_place = PEAK * room ** (POWER - 1) * (room * overlap + to_gain[WORTH] * slope) / one
    to_excess = to_gain[WORTH] * rounded.density / one
    by_reach = (to_place * u + to_excess * rounded.excess) * (EDGE * inverse) ** 2 / 2
    to_gap = (_chance(u) / one)[None] * to_gain + _as_worth(to_place * inverse)
    return to_gap, (to_excess * RISE * room - by_reach) / one, -to_excess / 2
