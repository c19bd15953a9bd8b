"""A maximum whose corner is rounded over the grid's spacing, without changing its integral.

On a grid, a plain maximum makes delta step each time that a corner passes a state, and has no gamma
in between. Here the corner is averaged with a kernel about as wide as the spacing, whose variance
is then taken out again. The width is a distance in the state, so choices that run side by side and
never cross are not blurred.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

WIDTH = 0.7  # the kernel's deviation, in spacings of the grid
EDGE = 11**0.5  # the kernel is (1 - (u / EDGE)^2)^4, which has a variance of 1
TINY = 1e-26  # a variance


class Choice(NamedTuple):
    """What a choice is worth in some states, and how that changes nearby."""

    worth: Array
    ahead: Array  # the change in one deviation of a real move, which is yet to come
    across: Array  # the change over the width of the rounding
    factor: Array  # the conversion factor
    haste: Array  # what carry would cost by the next day


def positive_part(gap: Array, real: Array, rounding: Array) -> tuple[Array, Array]:
    """The mean of `max(gap + noise, 0)`, and the chance that it is positive.

    The noise has the variance `real`. The corner is rounded by the variance `rounding` besides.
    """
    variance = real + rounding + TINY
    inverse = lax.rsqrt(variance)
    u = gap * inverse * (1 / EDGE)
    u = jnp.where(u < -1, -1.0, jnp.where(u > 1, 1.0, u))
    square = u * u
    odd = 315 + square * (-420 + square * (378 + square * (-180 + square * 35)))
    chance = 0.5 + u * odd / 256
    density = (315 / 256 / EDGE) * (1 - square) ** 4
    return gap * chance + density * inverse * (1.1 * variance * (1 - square) - rounding / 2), chance


def best_of(choices: Choice, per_factor: bool) -> Choice:
    """The rounded maximum over the first axis, with the other fields averaged by their chances.

    With `per_factor`, `worth` is per unit of conversion factor, while `ahead` is per unit of face.
    """

    def merge(best: Choice, rival: Choice) -> tuple[Choice, None]:
        gap = Choice(*map(jnp.subtract, rival, best))
        ahead = gap.ahead * 2 / (best.factor + rival.factor) if per_factor else gap.ahead
        gain, chance = positive_part(gap.worth, ahead**2, gap.across**2)
        mixed = jax.tree.map(lambda old, change: old + chance * change, best, gap)
        return mixed._replace(worth=best.worth + gain), None

    def spread_out(choice: Choice) -> Choice:
        return Choice(*jnp.broadcast_arrays(*choice))

    first = spread_out(jax.tree.map(lambda x: x[0], choices))
    rest = jax.tree.map(lambda x: x[1:], choices)
    return lax.scan(lambda best, rival: merge(best, spread_out(rival)), first, rest)[0]


def at_boundary(rounding: Array, haste: Array) -> Array:
    """The variance by which to round the choice between delivering now and waiting.

    Delivering gains at most a day's carry, `haste`, while waiting can gain far more. A steep gap
    between the two therefore flattens before it reaches 0, and is not the corner that it seems.
    """
    most = jnp.where(haste > 0, haste, 0.0) ** 2
    return rounding * most / (rounding + most + TINY)
