"""The invoice price at which the best of several choices, each a line in one step, is worth 0.

Choice `i` gains `factors[i] * F - costs[i] + slopes[i] * W` for a standard normal `W`. Each choice
is best on one interval of `W`, so the expected gain has a closed form. It is increasing and convex
in `F`, and Newton's method falls to its root without overshooting.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm.numerics import batch_max, normal_cdf, normal_pdf

ENDLESS = 9.0  # standard deviations
PARALLEL = 1e-12  # added to each difference of slopes, so that parallel lines need no other case
SETTLED = 1e-6  # a Newton step this short leaves about 1e-10
STEPS = 30


class Lines(NamedTuple):
    """The choices, in each of `N` states."""

    factors: Array  # [m, 1]
    costs: Array  # [m, N]
    slopes: Array  # [m, N]
    skew: Array  # []: of the step, which is a little lognormal


@jax.custom_jvp
def _least(table: Array) -> Array:
    """The minimum over the first axis. Its derivative follows one entry, even in a tie."""
    return table.min(axis=0)


@_least.defjvp
def _least_rule(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (table,), (moves,) = primals, tangents
    is_least = lax.broadcasted_iota(int, table.shape, 0) == table.argmin(axis=0)[None]
    return _least(table), jnp.where(is_least, moves, 0.0).sum(axis=0)


def _intervals(price: Array, lines: Lines) -> tuple[Array, Array]:
    """The ends `[m, N]` of the interval on which each choice is best. It is often empty."""
    gains, order = lines.factors * price[None] - lines.costs, np.arange(len(lines.costs))
    later = np.sign(order[:, None] - order[None])[:, :, None]
    rise = lines.slopes[:, None] - lines.slopes[None]
    side = jnp.where(rise == 0, later.astype(float), jnp.sign(rise))
    room = (gains[None] - gains[:, None]) / (side * rise + PARALLEL)
    low = -_least(jnp.where((side < 0) & (room < ENDLESS), room, ENDLESS))
    high = _least(jnp.where((side > 0) & (room < ENDLESS), room, ENDLESS))
    return jnp.where(low < high, low, 0.0), jnp.where(low < high, high, 0.0)


def _expected_gain(price: Array, lines: Lines, low: Array, high: Array) -> tuple[Array, Array]:
    """The expected gain `[N]` of taking each choice on its interval, and the expected factor."""

    def below(end: Array) -> tuple[Array, Array]:
        density, tilt = normal_pdf(end), lines.skew / 6
        return normal_cdf(end) - tilt * (end * end - 1) * density, -(1 + tilt * end**3) * density

    chance, moment = map(jnp.subtract, below(high), below(low))
    gain = chance * (lines.factors * price[None] - lines.costs) + moment * lines.slopes
    return gain.sum(axis=0), (chance * lines.factors).sum(axis=0)


@jax.custom_jvp
def fair_invoice(lines: Lines) -> Array:
    """The price `[N]` at which the expected gain of the best choice is 0."""

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, price, _ = state
        gain, factor = _expected_gain(price, lines, *_intervals(price, lines))
        return count + 1, price - gain / factor, jnp.max(gain / factor)

    def unsettled(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < STEPS) & (batch_max((state[2] > SETTLED).astype(int)) > 0)

    start = jnp.zeros((), int), (lines.costs / lines.factors).min(axis=0), jnp.ones(())
    return lax.while_loop(unsettled, improve, start)[1]


@fair_invoice.defjvp
def _implicit_rule(primals: tuple[Lines], tangents: tuple[Lines]) -> tuple[Array, Array]:
    """The gain is stationary in the intervals' ends, so they move only in the second derivative."""
    price = fair_invoice(*primals)
    ends = _intervals(price, *primals)
    _, rise, factor = jax.jvp(
        lambda lines: _expected_gain(price, lines, *ends), primals, tangents, has_aux=True
    )
    return price, -rise / factor
