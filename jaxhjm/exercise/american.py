"""What the right to exercise early adds, by backward induction on the one state.

A futures price is a martingale, so holding an option for a step in place of exercising it forgoes
only the interest on its intrinsic value, and keeps its time value. The induction carries that time
value, and sums what exercise gains. The European price is added in closed form, so the grid's
error is a share of this small premium alone. It makes no assumption on the shape of the exercise
region, which is a band, or empty, when rates can be negative.

The state is standardised at every step, so the grid is as fine near today as at the expiry, and a
step is the Ornstein-Uhlenbeck kernel, diagonal in one fixed basis.
"""

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.curve import Discounting
from jaxhjm.exercise.outlook import Outlook
from jaxhjm.model import Model, alpha_beta, forward_drift
from jaxhjm.numerics import bachelier, normal_pdf, safe_divide, safe_sqrt

STEPS = 128
CROWDING = 2  # step n ends at expiry * (n / STEPS)^CROWDING
POINTS = 128
REACH = 6.0  # standard deviations
TAPER = 0.2647  # found by solving the stationary problem at a straight boundary
RICHARDSON = 0.65  # the error that is left falls about as steps^(-4/3)


@cache
def _basis() -> tuple[np.ndarray, ...]:
    """The grid, the kernel's decay rates, and the matrices into and out of its eigenfunctions.

    They are those of the harmonic oscillator on sinc functions (Colbert and Miller, 1992).
    """
    y, spacing = np.linspace(-REACH, REACH, POINTS, retstep=True)
    apart = np.abs(np.subtract.outer(np.arange(POINTS), np.arange(POINTS)))
    bend = np.where(apart == 0, np.pi**2 / 3, 2 * (-1.0) ** apart / np.maximum(apart, 1) ** 2)
    rates, modes = np.linalg.eigh(bend / spacing**2 + np.diag(y**2 / 4))
    root_density = np.exp(-(y**2) / 4)[:, None]
    return y, rates - rates[0], modes * root_density, (modes / root_density).T


def _gain(kept: Array, forgone: Array) -> Array:
    """`max(forgone - kept, 0)`, tapered so as to stand for exercise at any time in the step.

    The plain maximum would price a Bermudan option, too low by a term in the step's length, and
    have no second derivative. With this `TAPER` that term is 0.
    """
    matters = (forgone > 1e-16) & (kept < 20 * forgone)
    ratio = jnp.where(matters, kept, 0.0) / jnp.where(matters, forgone, 1.0)
    ratio = jnp.where(ratio > 0, ratio, 0.0)
    return jnp.where(matters, forgone * jnp.exp(-ratio * (1 + TAPER * ratio)), 0.0)


def _premium(
    times: Array, futures: Array, strike: Array, sign: Array, curve: Discounting, model: Model
) -> Array:
    """`futures` is the price at the expiry on the grid. What no strike changes is done once."""
    grid, rates, to_modes, to_grid = _basis()
    y, spacing = grid[None], grid[1] - grid[0]
    now, then, expiry = times[:-1], times[1:], times[-1]
    variance, discounts = model.V(times, expiry), curve.discount(times)

    def decay(share: Array) -> Array:
        return jnp.exp(jnp.log(jnp.where(share > 1e-200, share, 1e-200))[:, None] * rates[None] / 2)

    # A step's discounting: the bond's price in each state, and the tilt to its forward measure.
    share = safe_divide(variance[:-1], variance[1:])
    alpha, beta = alpha_beta(model, then, now, now)
    tilt = jnp.diff(model.H(times, expiry)) * safe_sqrt(variance[1:]) / 2
    level = discounts[1:] / discounts[:-1] * beta * jnp.exp(-(alpha**2 + tilt**2 * (1 - share)) / 2)
    before = jnp.exp(-tilt[:, None] * y)
    after = level[:, None] * jnp.exp((tilt * safe_sqrt(share) - alpha)[:, None] * y)
    step = decay(share)

    remaining = decay(safe_divide(variance[:-1], variance[-1]))

    def with_interest(final: Array) -> tuple[Array, Array]:
        """What a martingale is worth if received after the last step, and each step's interest."""
        value = (remaining * (final @ to_modes)[None]) @ to_grid
        later = jnp.vstack([value[1:], final[None]])
        delayed = after * ((((before * later) @ to_modes) * step) @ to_grid)
        return delayed[-1], value - delayed

    (price, on_price), (cash, on_cash) = with_interest(futures), with_interest(jnp.ones(POINTS))
    weights = discounts[:-1, None] * normal_pdf(y + forward_drift(model, now)[:, None]) * spacing

    def back(state: tuple[Array, Array], terms: tuple[Array, ...]) -> tuple[Any, None]:
        (kept, gained), (on_price, on_cash, weights, before, step, after) = state, terms
        forgone = sign * (on_price - strike * on_cash)
        gain = _gain(kept, forgone)
        modes = (before * (kept - forgone + gain)) @ to_modes
        return (after * ((modes * step) @ to_grid), gained + weights * gain), None

    # The last step is in closed form, which keeps the payoff's kink off the grid.
    slope = jnp.abs(jnp.asarray(jnp.gradient(futures, spacing)))
    kept = bachelier(sign * (strike * cash - price), slope * safe_sqrt(1 - share[-1]) * level[-1])
    terms = on_price, on_cash, weights, *(jnp.roll(x, 1, axis=0) for x in (before, step, after))
    (_, gained), _ = lax.scan(back, (kept, jnp.zeros(POINTS)), terms, reverse=True)
    return gained.sum()


def american_price(
    european: Array,
    view: Outlook,
    expiry: Array,
    strike: Array,
    sign: Array,
    curve: Discounting,
    model: Model,
) -> Array:
    """The price with the premium paid up front: never below the `european`, nor intrinsic value."""
    states, is_at_expiry = np.append(_basis()[0], 0.0), np.arange(POINTS + 1) < POINTS
    futures = view.futures_prices(jnp.asarray(states), is_at_expiry)
    fine = np.linspace(0, 1, STEPS + 1)
    times = expiry * np.stack([fine, np.maximum(2 * fine - 1, 0)]) ** CROWDING  # and half as many
    premiums = jax.vmap(lambda t: _premium(t, futures[:-1], strike, sign, curve, model))(times)
    premium = premiums @ np.array([1 + RICHARDSON, -RICHARDSON])
    return jnp.maximum(
        european + jnp.where(premium < 0, 0.0, premium), sign * (futures[-1] - strike)
    )
