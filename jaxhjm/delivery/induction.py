"""The futures price under the short's choice of day, by backward induction on the one state.

Each row works on a table: the state when its invoice price is set, by the move from then until the
short decides. That move is an evening's while the futures trades, and after that it is all that has
happened since the last trade. The control has an exact price, so the grid is asked only for the
difference between the month and the control.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.delivery.contenders import contenders
from jaxhjm.delivery.rounding import ACROSS, AHEAD, FACTOR, FIELDS, TINY, WORTH, better, corner
from jaxhjm.delivery.schedule import TERMS, Row, hermite, moves, series, states
from jaxhjm.delivery.tables import all_moves, best_bond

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


class _Day(NamedTuple):
    """All of a row that does not depend on the days after it, for `m` bonds."""

    row: Row
    carry: Array  # []: the mean square of the bonds' carry until the next day
    decay: Array  # [N]: of each mode of the next invoice price
    sizes: Array  # [m]: how much each bond's gain moves with the invoice price
    terms: Array  # [m * 5, TERMS]: of each bond's gain at a price of 0, as a series in the state
    back: Array  # [J, J]: the expectation of a function of the next day's move


def _day(row: Row, moments: Array, carry: Array, factors: Array, counts: Array) -> _Day:
    """A row, from its bonds' `moments [m, TERMS]`."""
    grid, one = moves(), np.eye(1, TERMS)
    level, slope, bend = (series(moments, row.known, order) for order in range(3))
    terms = [
        jnp.where(counts[:, None], -level, NEVER * one),
        -row.ahead * slope,
        -(row.ahead**2) * bend,
        -row.known * slope,
        jnp.broadcast_to(one, level.shape),
    ]
    sizes = jnp.where(row.has_tail, factors, 1.0)
    return _Day(
        row=row,
        carry=carry,
        decay=states().decay(row.next_known**2),
        sizes=sizes,
        terms=(sizes[:, None, None] * jnp.stack(terms, axis=1)).reshape(-1, TERMS),
        back=(grid.to_states.T * grid.decay(row.next_move**2)[None]) @ grid.to_modes.T,
    )


def _expected_price(price: Array, decay: Array) -> Array:
    """A later price's expectation `[3, N]`, with two derivatives to the later state."""
    grid = states()
    to_modes = [np.linalg.matrix_power(grid.to_slopes, k) @ grid.to_modes for k in range(3)]
    modes = jnp.tensordot(price, np.stack(to_modes, axis=1), 1)
    return (modes * decay[None]) @ grid.to_states


def _waiting(later: _Later, day: _Day, rise: Array, bend: Array) -> Array:
    """To give no notice gains the next margin or, on a frozen day, the next day's best choice."""
    row, shapes = day.row, all_moves(staggered=False)
    moved = jnp.tensordot(shapes.slope, rise, 0)
    moved += jnp.tensordot(row.next_ahead * shapes.bend, bend, 0)
    scale = jnp.where(np.arange(FIELDS) == AHEAD, row.next_move, 1.0)[:, None, None]
    margin = shapes.factor[:, :, None] - row.next_ahead * moved
    return jnp.where(row.is_trading, margin, scale * (day.back @ later.choice))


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
    rounded = corner(gap, real + rounding, rounding)
    convexity = jnp.where(row.is_trading, rounded.density * gap[FACTOR] ** 2, 0.0)
    return jnp.where(row.is_final, now, waiting + better(gap, rounded)), convexity


def _notice(day: _Day, expected: Array) -> Array:
    """What giving notice gains, at the invoice price that is expected."""
    price, rise, _ = jnp.unstack(expected)
    by_price = jnp.stack([price, 0 * price, 0 * price, day.row.next_known * rise, 0 * price])
    terms = (day.terms @ hermite(states().states)).reshape(-1, *by_price.shape)
    return best_bond(terms + jnp.tensordot(day.sizes, by_price, 0), day.row)


@partial(jax.checkpoint, prevent_cse=False)
def _settled(later: _Later, day: _Day, expected: Array, now: Array) -> _Later:
    """The row's choice, and its invoice price: the expected one, corrected so that none gains."""
    row, (price, rise, bend) = day.row, jnp.unstack(expected)
    choice, convexity = _decided(now, _waiting(later, day, rise, bend), row, day.carry)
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
    ends = slice(0, -1, len(discounts) - 2)  # the first day and the last
    flows = discounts[ends, :, None] * plan.powers[ends]
    tried = plan.weights[ends] @ flows, plan.rows.known[ends], plan.rows.ahead[ends]
    bonds, counts = contenders(*lax.stop_gradient((plan.factors, plan.durations, *tried)))
    # Bond by bond, the gradient is a sum of rows, which XLA does faster than a reduction.
    worth = [weights * discounts for weights in jnp.unstack(plan.weights[:, bonds], axis=1)]
    moments, factors = jnp.stack(worth, axis=1) @ plan.powers, plan.factors[bonds]
    # The carry only sets a width. The last day's is never needed.
    carries = (moments[:, :, 0] - jnp.roll(moments[:, :, 0], -1, 0)) ** 2
    carries = jnp.where(counts[None], carries, 0.0).sum(axis=1) / counts.astype(float).sum()
    days = jax.vmap(partial(_day, factors=factors, counts=counts))(plan.rows, moments, carries)

    def step(later: _Later, day: _Day) -> tuple[_Later, Array]:
        expected = _expected_price(later.price, day.decay)
        now = _settled(later, day, expected, _notice(day, expected))
        return now, now.price

    size = len(states().states)
    start = _Later(jnp.ones(size), jnp.zeros((FIELDS, len(moves().states), size)))
    prices = lax.scan(step, start, days, reverse=True)[1]
    return (prices[0] - prices[-1]) @ states().weights
