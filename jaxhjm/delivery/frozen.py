"""The days after the last trade, on which the invoice price is frozen.

The final price is first found as if the short had to wait for the last day, and as if each bond
were a line in the move until then. This file corrects both, on a small second grid of that move for
each state at the last trade. The grid prices the simpler problem too, so its own error cancels.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxhjm.delivery.grid import Grid, grid
from jaxhjm.delivery.rounding import WIDTH, Choice, at_boundary, best_of, positive_part

POINTS, REACH = 16, 3.5


def moves() -> Grid:
    """The grid of the standardised move since the last trade."""
    return grid(POINTS, REACH, 1)


class FrozenDays(NamedTuple):
    """The days in order, and then the simpler problem. Bonds are seen from the last trade."""

    is_used: Array  # [D]
    is_final: Array  # [D]: whether the short cannot wait
    decay: Array  # [D, POINTS]: of the modes of the next day's value
    costs: Array  # [D, m, N]
    slopes: Array  # [D, m, N]: the gain in one deviation of the move
    bends: Array  # [D, m, N]: half the gain's second derivative
    haste: Array  # [D, m, N]


def correction(price: Array, factors: Array, days: FrozenDays, states: Grid) -> Array:
    """What to add to the simpler problem's final `price [N]`: one Newton step on the true one."""
    inner = moves()
    blur = WIDTH * inner.spacing  # this much of the move is taken in closed form
    move = (1 - blur**2) ** 0.5 * inner.states[None, :, None]
    to_across = WIDTH * states.spacing * states.to_slopes

    def decide(later: Array, day: FrozenDays) -> Array:
        """The short's gain and expected factor `[2, POINTS, N]`, from those of the next day."""
        gains = factors[:, None] * price[None] - day.costs
        slopes, bends = day.slopes[:, None], day.bends[:, None]
        bonds = Choice(
            worth=gains[:, None] + slopes * move + bends * (move**2 - (1 - blur**2)),
            ahead=blur * (slopes + 2 * bends * move),
            across=(gains @ to_across)[:, None],
            factor=factors[:, None, None],
            haste=day.haste[:, None],
        )
        now = best_of(bonds, per_factor=False)
        waiting = (inner.to_states.T * day.decay[None]) @ inner.to_modes.T @ later
        gap = now.worth - waiting[0]
        rounding = (gap @ to_across) ** 2 + (blur * inner.to_slopes.T @ gap) ** 2
        gain, chance = positive_part(gap, jnp.zeros(()), at_boundary(rounding, now.haste))
        chosen = waiting + jnp.stack([gain, chance * (now.factor - waiting[1])])
        return jnp.where(day.is_final, jnp.stack([now.worth, now.factor]), chosen)

    @jax.checkpoint
    def step(later: Array, day: FrozenDays) -> tuple[Array, Array]:
        now = lax.cond(day.is_used, decide, lambda later, _: later, later, day)
        return now, inner.weights @ now

    _, means = lax.scan(step, jnp.zeros((2, POINTS, len(price))), days, reverse=True)
    (gain, factor), (simpler, _) = means[0], means[-1]
    return (simpler - gain) / factor
