"""The futures price under the short's choice of day, by backward induction on the one state.

Each row works on a table: the state when its invoice price is set, by the move from then until the
short decides. That move is an evening's while the futures trades, and after that it is all that has
happened since the last trade. The control has an exact price, so the grid is asked only for the
difference between the month and the control.
"""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.delivery.contenders import contenders
from jaxhjm.delivery.rounding import ACROSS, AHEAD, FACTOR, FIELDS, TINY, WORTH, better
from jaxhjm.delivery.schedule import Row, hermite, moves, scales, states

WIDTH = 0.85  # of the rounding, in spacings of the states
BLUR = 0.44  # the part of the move that the nodes leave out, in their spacings
OFFSETS = np.array([-3, 1, -1, 3]) / 8  # in spacings of the states, for each move in turn
NEVER = -1e3  # a gain at which a choice is never taken


class Plan(NamedTuple):
    """A month before any curve is seen, in `R` rows."""

    rows: Row
    factors: Array  # [n]: the conversion factors
    durations: Array  # [n]
    weights: Array  # [R, n, T]
    powers: Array  # [R, T, TERMS]: of the alphas


class _Later(NamedTuple):
    """What is known from the days after a row."""

    price: Array  # [N]: the last invoice price that was set
    choice: Array  # [FIELDS, J, N]: the next day's best, at that price if it is frozen


class _Shapes(NamedTuple):
    """What each of the terms of a gain adds to a choice `[FIELDS, J]`."""

    level: np.ndarray
    slope: np.ndarray  # in the move
    bend: np.ndarray  # in the move
    rise: np.ndarray  # in the state
    factor: np.ndarray


@cache
def _shapes(staggered: bool) -> _Shapes:
    """If it is `staggered`, each move is seen from a slightly different state.

    That makes the grid of states four times as fine at no cost. It is of no use on a frozen day,
    which is compared with an average over the next day's moves.
    """
    grid, spacing = moves(), states().spacing
    blur, offsets = BLUR * grid.spacing, np.resize(OFFSETS, len(grid.states))
    nodes = grid.states * np.sqrt((1 - blur**2) / (grid.weights @ grid.states**2))
    shapes = _Shapes(*np.zeros((5, FIELDS, len(nodes))))
    shapes.level[WORTH] = shapes.factor[FACTOR] = 1.0
    shapes.slope[WORTH], shapes.slope[AHEAD] = nodes, blur
    shapes.bend[WORTH], shapes.bend[AHEAD] = (nodes**2 - (1 - blur**2)) / 2, blur * nodes
    shapes.rise[WORTH] = staggered * spacing * (offsets - grid.weights @ offsets)
    shapes.rise[ACROSS] = WIDTH * spacing
    return shapes


def _best_bond(terms: Array, is_frozen: Array) -> Array:
    """The best of some bonds, from the five terms `[m, 5, N]` of their gains."""
    shapes = jnp.where(is_frozen, np.array(_shapes(False)), np.array(_shapes(True)))
    shapes = shapes.reshape(len(shapes), -1).T
    removed = jnp.where(is_frozen, 1.0, 1 + np.mean(OFFSETS**2) / WIDTH**2)

    def merge(best: Array, bond: Array) -> tuple[Array, None]:
        gap = (shapes @ bond).reshape(best.shape) - best
        across = gap[ACROSS] ** 2
        return best + better(gap, gap[AHEAD] ** 2 + across, removed * across)[0], None

    start = -3 * _shapes(False).level[:, :, None] * np.ones(terms.shape[-1])
    return lax.scan(merge, jnp.asarray(start), terms)[0]


def _expected_price(price: Array, known: Array) -> Array:
    """A later price's expectation `[3, N]`, with two derivatives to the later state."""
    grid = states()
    to_modes = [np.linalg.matrix_power(grid.to_slopes, k) @ grid.to_modes for k in range(3)]
    modes = jnp.tensordot(price, np.stack(to_modes, axis=1), 1)
    return (modes * grid.decay(known**2)[None]) @ grid.to_states


def _waiting(later: _Later, row: Row, rise: Array, bend: Array) -> Array:
    """To give no notice gains the next margin or, on a frozen day, the next day's best choice."""
    grid, shapes = moves(), _shapes(False)
    moved = shapes.slope[:, :, None] * rise[None, None]
    moved += row.next_ahead * shapes.bend[:, :, None] * bend[None, None]
    back = (grid.to_states.T * grid.decay(row.next_move**2)[None]) @ grid.to_modes.T
    scale = jnp.where(np.arange(FIELDS) == AHEAD, row.next_move, 1.0)[:, None, None]
    margin = shapes.factor[:, :, None] - row.next_ahead * moved
    return jnp.where(row.is_trading, margin, scale * (back @ later.choice))


def _decided(now: Array, waiting: Array, row: Row, carry: Array) -> tuple[Array, Array]:
    """The better of giving notice and waiting, and its second derivative to the invoice price.

    But for the evening's move, notice gains at most a day's carry, whose square is `carry`, while
    waiting can gain far more. A steep gap between the two therefore flattens before it reaches 0,
    and is rounded by no more than that.
    """
    gap = now - waiting
    real = jnp.where(row.is_trading, gap[AHEAD] ** 2, 0.0)
    steep, most = gap[ACROSS] ** 2 + gap[AHEAD] ** 2 - real, carry + real
    rounding = steep * most / (steep + most + TINY)
    gain, density = better(gap, real + rounding, rounding)
    convexity = jnp.where(row.is_trading, density * gap[FACTOR] ** 2, 0.0)
    return jnp.where(row.is_final, now, waiting + gain), convexity


def _step(
    later: _Later, row: Row, moments: Array, carry: Array, factors: Array, counts: Array
) -> _Later:
    """One row, worked out at the invoice price that is expected, which is then corrected."""
    known = jnp.where(row.is_trading, row.next_known, 1.0)
    price, rise, bend = _expected_price(later.price, known)
    level, slope, curve = moments @ (scales(row.known)[:, :, None] * hermite(states().states))
    terms = [
        jnp.where(counts[:, None], price[None] - level, NEVER),
        -row.ahead * slope,
        -(row.ahead**2) * curve,
        known * rise[None] - row.known * slope,
        jnp.ones_like(level),
    ]
    sizes = jnp.where(row.has_tail, factors, 1.0)[:, None, None]
    now = _best_bond(sizes * jnp.stack(terms, axis=1), row.is_frozen)
    choice, convexity = _decided(now, _waiting(later, row, rise, bend), row, carry)
    parts = choice[WORTH], choice[FACTOR], convexity
    gain, factor, convexity = (moves().weights @ part for part in parts)
    # This is Chebyshev's step to the root.
    price -= gain / factor * (1 + gain * convexity / (2 * factor**2))
    return _Later(
        jnp.where(row.is_used & row.settles, price, later.price),
        jnp.where(row.is_used, choice, later.choice),
    )


def excess(plan: Plan, discounts: Array) -> Array:
    """The month's price less the control's. `discounts [R, T]` are the exponentials' `factors`."""
    flows = discounts[:, :, None] * plan.powers
    ends = slice(0, -1, len(flows) - 2)  # the first day and the last
    tried = plan.weights[ends] @ flows[ends], plan.rows.known[ends], plan.rows.ahead[ends]
    bonds, counts = contenders(*lax.stop_gradient((plan.factors, plan.durations, *tried)))
    moments, factors = plan.weights[:, bonds] @ flows, plan.factors[bonds]
    # The carry only sets a width. The last day's is never needed.
    carries = (moments[:, :, 0] - jnp.roll(moments[:, :, 0], -1, 0)) ** 2
    carries = jnp.where(counts[None], carries, 0.0).sum(axis=1) / counts.astype(float).sum()

    @jax.checkpoint
    def step(later: _Later, day: tuple[Row, Array, Array]) -> tuple[_Later, Array]:
        now = _step(later, *day, factors, counts)
        return now, now.price

    size = len(states().states)
    start = _Later(jnp.ones(size), jnp.zeros((FIELDS, len(moves().states), size)))
    prices = lax.scan(step, start, (plan.rows, moments, carries), reverse=True)[1]
    return (prices[0] - prices[-1]) @ states().weights
