"""Find the exact lower envelope of sums of exponentials of one normal variable.

The functions are `f_i(x) = sum_t w[i, t] exp(-alpha[t]^2 / 2 - alpha[t] x)`. Three steps:

1. Centre. Dividing every `f_i` by the exponential of the middle `alpha` moves the normal variable,
   changes no crossing, and halves the largest `alpha`.
2. Expand. `exp(-alpha^2 / 2 - alpha x) = sum_n (-alpha)^n / n! He_n(x)`, so each `f_i` is a short
   series in Hermite polynomials, and all the coefficients are one matrix product. For a large
   `alpha` the axis is cut into panels, each with a series of its own.
3. March from left to right. A parabola under each rival's distance to the lowest function proves
   how far there is no crossing, and the march goes that far. It cannot step over a crossing,
   however narrow, and it converges on each at third order. There is no grid.

Curves march together, on the last axis (`B` in shapes), so that a CPU's vector lanes are full.
Nothing here is differentiated: `jaxhjm.envelope` gives the results their derivatives.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from numpy.polynomial import hermite_e

from jaxhjm.numerics import batch_max, normal_cdf, normal_pdf

TERMS = 10
REACH = 7.0  # standard deviations searched each way; the mass beyond is 1e-12
ENDLESS = 40.0  # standard deviations at which the normal density underflows to 0
ONE_PANEL = 0.13  # the largest centred alpha for which TERMS give an expectation to 1e-12
FEW_TERMS, NARROW = 7, 0.056  # the same for fewer terms, which most front contracts need
PER_PANEL = 0.045  # the same for values to 1e-12 right up to a panel's edge
LARGEST = 18.0  # beyond this centred alpha, the exponentials overflow
TIE = 1e-14  # each function is raised by this share for each one before it, so twins never cross
BLOCK = 4  # there is room for a whole number of blocks of crossings
CROWD = 1200  # so many curves do not wait for their slowest quarter
CACHED = 2**16  # functions times curves marched at once on a CPU


class _Scales(NamedTuple):
    """What the march needs to know of its floating-point type."""

    integer: str  # of the same size
    precision: float  # of a crossing, in standard deviations
    step: float  # the shortest that still moves
    height: float  # the least that is taken for a gap, and for its fall
    fall: float


_SCALES = {
    8: _Scales("int64", 1e-9, 1e-13, 1e-60, 1e-80),
    4: _Scales("int32", 1e-4, 1e-6, 1e-17, 1e-22),
}


class Crossings(NamedTuple):
    """Where the lowest function changes, from left to right."""

    found: Array  # []
    kappa: Array  # [capacity]; only the first `found` mean anything
    left: Array  # [capacity]: the lowest function just left of each crossing
    last: Array  # []: the lowest function right of them all
    complete: Array  # []: false if there were more crossings than room, or the input is not finite
    expectation: Array  # []: of the minimum, if `one_panel` holds


class _March(NamedTuple):
    u: Array  # [B]: position in the panel, from -REACH to REACH
    current: Array  # [B]
    found: Array  # [B]
    kappa: Array  # [B, capacity]
    left: Array  # [B, capacity]
    integral: Array  # [B]


# Column n holds He_n in powers of u.
_HERMITE = np.stack(
    [np.pad(hermite_e.herme2poly([0] * n + [1]), (0, TERMS - 1 - n)) for n in range(TERMS)], axis=1
)


def _horner(series: Sequence[Array], u: Array) -> tuple[Array, Array, Array]:
    """A polynomial and its first two derivatives."""
    value = series[-1] * u + series[-2]
    slope, half_bend = series[-1] * u + value, series[-1]
    value = value * u + series[-3]
    for coefficient in series[-4::-1]:
        value, slope, half_bend = value * u + coefficient, slope * u + value, half_bend * u + slope
    return value, slope, 2 * half_bend


def _bits(x: Array) -> Array:
    """Positive floats as integers, which keep their order and are roughly their logarithms."""
    return lax.bitcast_convert_type(x, _SCALES[x.dtype.itemsize].integer)


def _clearance(gap: Sequence[Array], u: Array) -> Array:
    """How much further each series `gap` is sure to stay positive; negated if it ends just there.

    With one result, one square root and the one quotient last, XLA makes all this a single loop.
    """
    height, slope, bend = _horner(gap, u)
    least = _SCALES[u.dtype.itemsize]
    height = jnp.where(height < least.height, least.height, height)
    third = sum(jnp.abs(gap[n]) * (math.perm(n, 3) * REACH ** (n - 3)) for n in range(3, len(gap)))

    fall = jnp.where(slope < -least.fall, -slope, least.fall)
    newton = lax.bitcast_convert_type(
        _bits(height) - _bits(fall) + _bits(jnp.array(2.5, u.dtype)), u.dtype
    )
    # Any length is safe to trust. About 2.5 Newton steps is the quickest.
    trusted = jnp.where(newton < 2 * REACH, newton, 2 * REACH)
    doubt = third * trusted * (1 / 3)
    bend -= doubt  # height + slope s + bend s^2 / 2 is now below the gap for s up to `trusted`
    discriminant = fall * fall - 2 * bend * height
    dips = (slope < 0) & (discriminant > 0) & (bend * trusted > fall)
    meets = dips | (height + trusted * (slope + trusted * bend * 0.5) < 0)
    rising = (slope > 0) & (2 * slope * slope > -bend * height)
    exact = (doubt * height * height <= least.precision * fall**3) & (
        2 * discriminant > fall * fall
    )

    # The parabola's first root, or where it starts by rising, a length that is short of it.
    above = jnp.where(rising, 2 * slope, jnp.where(exact, -2 * height, 2 * height))
    below = jnp.where(rising, -bend, fall + jnp.sqrt(jnp.abs(discriminant)))
    return jnp.where(meets, above, trusted) / jnp.where(meets, below, 1.0)


def _argmin(lengths: Array) -> Array:
    """The row of the least of positive `lengths [n, B]`: it rides through `min` in the low bits."""
    mask = 2 ** len(lengths).bit_length() - 1
    rows = lax.broadcasted_iota(_SCALES[lengths.dtype.itemsize].integer, lengths.shape, 0)
    return (jnp.min(_bits(lengths) & ~mask | rows, axis=0) & mask).astype(jnp.int32)


def _tail_integral(series: Sequence[Array], u: Array) -> Array:
    """The integral of a series times the normal density up to `u`, by parts."""
    mean, rest = list(series), jnp.zeros_like(u)
    for n in range(len(series) - 1, 0, -1):
        rest = rest * u + mean[n]
        if n > 1:
            mean[n - 2] += (n - 1) * mean[n]
    return mean[0] * normal_cdf(u) - rest * normal_pdf(u)


def _take(array: Array, flat: Array) -> Array:
    return array.ravel().at[flat].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _pick(series: Array, index: Array) -> Array:
    """The series `[terms, B]` of one function for each curve."""
    terms, size, curves = series.shape
    rows = size * jnp.arange(terms, dtype=jnp.int32)[:, None] + index[None]
    return _take(series, rows * curves + jnp.arange(curves, dtype=jnp.int32)[None])


def _march(series: Array, state: _March, start: Array, scale: Array) -> _March:
    """Cross one panel, where `x = start + scale (u + REACH)`, given its series `[terms, n, B]`."""
    rank = jnp.arange(series.shape[1], dtype=series.dtype)[:, None]
    shortest = _SCALES[series.dtype.itemsize].step
    curves = jnp.arange(series.shape[2], dtype=jnp.int32)

    def record(table: Array, count: Array, values: Array) -> Array:
        return table.at[curves, count].set(values, mode="drop", unique_indices=True)

    def step(carry: tuple[Array, Array, _March]) -> tuple[Array, Array, _March]:
        steps, own, s = carry
        gap = [series[n] - own[n][None] for n in range(len(series))]
        gap[0] += TIE * jnp.abs(own[:1]) * (rank - s.current[None].astype(rank.dtype))
        clearances = _clearance(gap, s.u[None])
        rival = _argmin(jnp.abs(clearances))
        clearance = _pick(clearances[None], rival)[0]
        u = jnp.minimum(s.u + jnp.maximum(jnp.abs(clearance), shortest), REACH)
        switch = (clearance < shortest) & (u < REACH)
        current = jnp.where(switch, rival, s.current)
        new = _pick(series, current)
        marched = _March(
            u=u,
            current=current,
            found=s.found + switch.astype(jnp.int32),
            kappa=record(s.kappa, s.found, start + scale * (u + REACH)),
            left=record(s.left, s.found, s.current),
            integral=s.integral + _tail_integral(list(own - new), u),
        )
        return steps + 1, new, marched

    stragglers = len(curves) // 32 * 8 | 8 if len(curves) >= CROWD else 0

    def unfinished(carry: tuple[Array, Array, _March]) -> Array:
        steps, _, s = carry
        return (batch_max(jnp.sum(s.u < REACH)) > stragglers) & (steps < 50 * s.kappa.shape[1])

    first = jnp.zeros((), int), _pick(series, state.current), state
    state = lax.while_loop(unfinished, step, first)[2]
    return _bring_up_rear(series, state, start, scale, stragglers) if stragglers else state


def _bring_up_rear(series: Array, state: _March, start: Array, scale: Array, most: int) -> _March:
    """Finish a march with only the few curves that are still on it."""
    behind, curves = state.u < REACH, len(state.u)
    slots = jnp.where(behind, jnp.cumsum(behind, dtype=jnp.int32) - 1, most)
    late = jnp.full(most, curves, jnp.int32)
    late = late.at[slots].set(jnp.arange(curves, dtype=jnp.int32), mode="drop")
    rows = jnp.arange(0, series.size, curves, dtype=jnp.int32)[:, None]
    few = _take(series, rows + jnp.minimum(late, curves - 1)[None]).reshape(*series.shape[:2], most)
    rear = _march(few, jax.tree.map(lambda x: x.at[late].get(mode="clip"), state), start, scale)
    return jax.tree.map(lambda x, new: x.at[late].set(new, mode="drop"), state, rear)


def _panels(alpha: Array) -> Array:
    spread = (alpha.max() - alpha.min()) / 2
    needed = jnp.ceil(spread * (1 + spread / REACH) / PER_PANEL)
    return batch_max(jnp.where((spread > ONE_PANEL) & (spread < LARGEST), needed, 1).astype(int))


def one_panel(alpha: Array) -> Array:
    """Whether one series covers the whole axis. It does not depend on the curve."""
    return _panels(alpha) == 1


def _search(weights: Array, factors: Array, alpha: Array, terms: int = TERMS) -> Crossings:
    """The crossings for each row of `factors [B, T]`."""
    size, curves, real = len(weights), len(factors), factors.dtype
    capacity = BLOCK * (size // 2 + 3) + 1  # two for each function, and ten or more to spare
    centre, spread = (alpha.max() + alpha.min()) / 2, (alpha.max() - alpha.min()) / 2
    panels = _panels(alpha)
    reach = jnp.where(panels > 1, REACH + spread, REACH)
    scale = reach / (REACH * panels.astype(real))
    centred = alpha - centre
    hermite = jnp.stack([(-centred * scale) ** n / math.factorial(n) for n in range(terms)])
    table = _HERMITE[:terms, :terms]
    powers = np.vstack([table, (-REACH) ** np.arange(terms) @ table]).astype(real) @ hermite

    def cross(panel: Array, carry: tuple[_March, Array, Array]) -> tuple[_March, Array, Array]:
        state, _, complete = carry
        start = 2 * REACH * scale * panel.astype(real) - reach
        level = jnp.exp(centred * (centred * (scale**2 - 1) / 2 - start - REACH * scale))
        basis = (level[None] * powers)[:, None] * weights[None]
        series = (basis.reshape(-1, len(alpha)) @ factors.T).reshape(-1, size, curves)

        series, edge = series[:terms], series[terms]
        edge += TIE * jnp.abs(series[0]) * jnp.arange(size, dtype=real)[:, None]
        current = jnp.where(panel == 0, lax.argmin(edge, 0, jnp.int32), state.current)
        is_sound = jnp.isfinite(edge[0])  # a march on NaN would use up all its steps
        state = state._replace(u=jnp.where(is_sound, -REACH, REACH).astype(real), current=current)
        state = _march(series, state, start - centre, scale)
        mean = _tail_integral(list(_pick(series, state.current)), jnp.full(curves, ENDLESS, real))
        return state, mean, complete & is_sound & (state.u == REACH)

    zero, none = jnp.zeros(curves, real), jnp.zeros(curves, jnp.int32)
    slots = (curves, capacity)
    empty = _March(zero, none, none, jnp.zeros(slots, real), jnp.zeros(slots, jnp.int32), zero)
    bounded = jnp.full(curves, spread < LARGEST)
    end, last, complete = lax.fori_loop(0, panels, cross, (empty, zero, bounded))
    complete &= end.found < capacity
    return Crossings(end.found, end.kappa, end.left, end.current, complete, last + end.integral)


@custom_vmap
def _search_in_chunks(weights: Array, factors: Array, alpha: Array) -> Crossings:
    """`_search`, on as many curves at a time as fit in the cache. `vmap` adds to the curves."""
    curves = len(factors)
    if curves <= 64:
        return _search(weights, factors, alpha)
    chunks = -(-curves * len(weights) // CACHED)
    width = 8 * (-(-curves // (8 * chunks)) | 1)  # rows a power of two apart fight for the cache
    chunks = -(-curves // width)
    padded = jnp.pad(factors, ((0, chunks * width - curves), (0, 0)), mode="edge")

    def in_chunks(terms: int) -> Crossings:
        search = partial(_search, weights, alpha=alpha, terms=terms)
        return lax.map(search, padded.reshape(chunks, -1, len(alpha)))

    if curves < CROWD:
        found = in_chunks(TERMS)
    else:  # worth compiling twice
        is_narrow = batch_max((jnp.ptp(alpha) / 2 > NARROW).astype(int)) == 0
        found = lax.cond(is_narrow, partial(in_chunks, FEW_TERMS), partial(in_chunks, TERMS))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:curves], found)


@_search_in_chunks.def_vmap
def _join_batches(
    size: int, batched: Sequence[bool], weights: Array, factors: Array, alpha: Array
) -> tuple[Crossings, Crossings]:
    if batched[0] or batched[2]:
        found = jax.vmap(_search, [0 if b else None for b in batched])(weights, factors, alpha)
    else:
        joined = _search_in_chunks(weights, factors.reshape(-1, len(alpha)), alpha)
        found = jax.tree.map(lambda x: x.reshape(*factors.shape[:2], *x.shape[1:]), joined)
    return found, jax.tree.map(lambda _: True, found)


def find_crossings(weights: Array, factors: Array, alpha: Array) -> Crossings:
    """The crossings of the functions with `w = weights [n, T] * factors [T]` and `alpha [T]`.

    `w` comes in two parts because only `factors` depends on the curve.
    """
    return jax.tree.map(lambda x: x[0], _search_in_chunks(weights, factors[None], alpha))
