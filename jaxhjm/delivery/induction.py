"""The futures price under the short's choice of day, by backward induction on the one state.

The induction has one row for each day, and a last row for a control: the last day's futures, fixed
at the last trade and with no window. The control has an exact price, so the grid is asked only for
the difference between the two.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.delivery.contenders import contenders
from jaxhjm.delivery.frozen import FrozenDays, correction, moves
from jaxhjm.delivery.grid import Grid, grid
from jaxhjm.delivery.lines import Lines, fair_invoice
from jaxhjm.delivery.rounding import WIDTH, Choice, at_boundary, best_of, positive_part
from jaxhjm.envelope import Exponentials
from jaxhjm.model import Model
from jaxhjm.numerics import safe_divide, safe_sqrt

POINTS, REACH = 80, 5.0
NODES = 8  # exponentials that stand for all of a bond's flows
WIDEST = 1.5  # the largest alpha that the grid and the nodes can hold
TYPICAL = 0.7  # the alpha of a difference between two prices, as a share of the largest
NEVER = 1e3  # a cost at which a choice is never taken


def _states() -> Grid:
    return grid(POINTS, REACH, 2)


class Schedule(NamedTuple):
    """All that the induction needs and that no curve changes. `R` rows, the control's last."""

    factors: Array  # [n]: the conversion factors
    weights: Array  # [R, n, T]
    to_nodes: Array  # [R, T, NODES]
    alpha: Array  # [R, NODES]
    levels: Array  # [R, NODES, N]: each node's exponential, expected when the row's price is set
    known: Array  # [R]: the state's deviation then, over that at the decision
    ahead: Array  # [R]: the deviation of the move between the two, over the same
    next_known: Array  # [R]: `known`, over the deviation when the next price is set
    next_ahead: Array  # [R]: `ahead`, likewise
    decay: Array  # [R, N]: of the modes of the next price
    frozen_decay: Array  # [R, frozen.POINTS]
    is_trading: Array  # [R]: whether the short may wait for the next margin
    is_frozen: Array  # [R]: whether the decision comes after the last trade
    last: Array  # []: the row of the last day that is not padding


def schedule(
    f: Exponentials,
    factors: Array,
    fixings: Array,
    decisions: Array,
    last_trading: Array,
    last: Array,
    model: Model,
) -> Schedule:
    """The schedule of rows whose exponentials `f` are in the state at their `decisions`."""
    rows, settings = jnp.arange(len(fixings)), jnp.minimum(fixings, last_trading)
    at_setting, at_decision = model.V(jnp.stack([settings, decisions]), last_trading)
    at_next = jnp.append(at_setting[1:], 0.0)
    between = jnp.where(decisions > settings, at_decision - at_setting, 0.0)
    shares = safe_divide(
        jnp.stack([at_setting, between, at_setting, between, between]),
        jnp.stack([at_decision, at_decision, at_next, at_next, jnp.roll(between, -1)]),
    )
    known, ahead, next_known, next_ahead, _ = safe_sqrt(shares)

    # Chebyshev interpolation in alpha turns each flow's exponential into a few shared ones.
    nodes = np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)
    largest = jnp.take_along_axis(f.alpha, f.alpha.argmax(axis=1)[:, None], axis=1) + 1e-6
    u = 2 * f.alpha / largest - 1
    powers = jnp.stack([u**power for power in range(NODES)], axis=-1)
    to_nodes = powers @ np.linalg.inv(np.vander(nodes, increasing=True))
    alpha = largest * (1 + nodes[None]) / 2
    seen = (alpha * known[:, None])[:, :, None]

    is_frozen = (fixings >= last_trading) & (decisions > last_trading) & (rows <= last)
    return Schedule(
        factors=factors,
        weights=f.weights,
        to_nodes=to_nodes * jnp.where(largest.max() <= WIDEST, 1.0, jnp.nan),
        alpha=alpha,
        levels=jnp.exp(-seen * (_states().states[None, None] + seen / 2)),
        known=known,
        ahead=ahead,
        next_known=next_known,
        next_ahead=next_ahead,
        decay=_states().decay(shares[2]),
        frozen_decay=moves().decay(shares[4]),
        is_trading=~is_frozen & (rows < last),
        is_frozen=is_frozen,
        last=last,
    )


def _amounts(plan: Schedule, discounts: Array, weights: Array, rows: np.ndarray | slice) -> Array:
    """Each bond's price over its factor `[rows, bonds, NODES]`, split among the nodes."""
    return weights[rows] @ (discounts[rows, :, None] * plan.to_nodes[rows])


def _chosen_bonds(plan: Schedule, discounts: Array) -> tuple[Array, Array]:
    """The contenders, judged on the first day and the last."""
    ends = np.array([0, len(discounts) - 2])
    amounts = plan.factors[None, :, None] * _amounts(plan, discounts, plan.weights, ends)
    loadings = (plan.ahead[ends, None] * plan.alpha[ends])[:, None]
    levels = plan.levels[ends]
    return contenders(plan.factors, amounts @ levels, amounts * loadings @ levels, _states())


class _Row(NamedTuple):
    is_used: Array
    may_wait: Array
    prices: Array  # [m, N]: each bond's, over its factor
    slopes: Array  # [m, N]: the gain in one deviation of the move before the decision
    skew: Array
    best: Choice  # [2, N]: the cheapest bond, with and without rounding
    decay: Array
    next_known: Array
    next_ahead: Array


def _settle(later: Array, row: _Row, factors: Array) -> Array:
    """A day's futures price `[N]`, from the next day's. Waiting is a choice with a factor of 1."""
    states = _states()
    waiting = (later @ states.to_modes * row.decay) @ states.to_states
    fall = (later @ (-states.to_slopes @ states.to_modes) * row.decay) @ states.to_states
    waiting = jnp.where(row.may_wait, waiting, NEVER)
    lines = Lines(
        factors=jnp.append(factors, 1.0)[:, None],
        costs=jnp.vstack([factors[:, None] * row.prices, waiting]),
        slopes=jnp.vstack([row.slopes, row.next_ahead * fall]),
        skew=row.skew,
    )
    # The exact price in each state has corners between the states. Add what rounding them changes.
    best, widths = row.best, WIDTH * states.spacing * np.array([[1.0], [0.0]])
    ahead = (best.ahead - row.next_ahead * fall[None]) * 2 / (1 + best.factor)
    across = best.across - widths * (row.next_known * fall)[None]
    gap = best.worth + waiting[None]
    gain, _ = positive_part(-gap, ahead**2, at_boundary(across**2, best.haste))
    rounded, plain = best.worth + gain
    return fair_invoice(lines) - (rounded - plain)


def excess(plan: Schedule, discounts: Array) -> Array:
    """The month's price less the control's. `discounts [R, T]` are the exponentials' `factors`."""
    states, rows = _states(), jnp.arange(len(discounts))
    chosen, counts = _chosen_bonds(*lax.stop_gradient((plan, discounts)))
    factors = plan.factors[chosen]
    amounts = _amounts(plan, discounts, plan.weights[:, chosen], slice(None))
    alpha, ahead = plan.alpha[:, None], plan.ahead[:, None, None]
    changes = [amounts, amounts * alpha, amounts * alpha**2, jnp.roll(amounts, -1, 0) - amounts]
    prices, falls, bends, dearer = jnp.einsum("krmq,rqs->krms", jnp.stack(changes), plan.levels)
    prices += jnp.where(counts, 0.0, NEVER)[None, :, None]
    per_face = factors[None, :, None]
    slopes = per_face * ahead * falls

    # The last day's price is set at the last trade, so it leaps over the frozen days before it.
    is_last, is_control = rows == plan.last, rows == rows[-1]
    widths = WIDTH * states.spacing * np.array([1.0, 0.0])[None, None, :, None]
    bonds = Choice(
        worth=-prices[:, :, None],
        ahead=slopes[:, :, None],
        across=widths * (plan.known[:, None, None] * falls)[:, :, None],
        factor=per_face[:, :, None],
        haste=dearer[:, :, None],
    )
    best = best_of(jax.tree.map(lambda x: x.swapaxes(0, 1), bonds), per_factor=True)
    table = _Row(
        is_used=plan.is_trading | is_last | is_control,
        may_wait=plan.is_trading,
        prices=prices,
        slopes=slopes,
        skew=jnp.where(plan.is_trading, -3 * TYPICAL * plan.alpha[:, 0] * plan.ahead, 0.0),
        best=best,
        decay=plan.decay,
        next_known=plan.next_known,
        next_ahead=plan.next_ahead,
    )
    frozen = FrozenDays(
        is_used=plan.is_frozen | is_control,
        is_final=is_last | is_control,
        decay=plan.frozen_decay,
        costs=(per_face * prices).at[-1].set(factors[:, None] * prices[-2]),
        slopes=slopes.at[-1].set(slopes[-2]),
        bends=-per_face * ahead**2 * bends / 2,
        haste=per_face * dearer,
    )

    @jax.checkpoint
    def step(later: Array, terms: tuple[_Row, Array]) -> tuple[Array, Array]:
        row, is_corrected = terms
        price = lax.cond(row.is_used, _settle, lambda later, *_: later, later, row, factors)
        price = lax.cond(
            is_corrected, lambda x: x + correction(x, factors, frozen, states), lambda x: x, price
        )
        return price, price @ states.weights

    terms = table, is_last & plan.is_frozen
    means = lax.scan(step, jnp.zeros(POINTS), terms, reverse=True)[1]
    return means[0] - means[-1]
