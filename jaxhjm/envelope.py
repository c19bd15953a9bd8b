"""The expectation of a minimum of sums of exponentials, with true derivatives of every order.

With `w = weights * factors` and `f_i(x) = sum_t w[i, t] exp(-alpha[t]^2 / 2 - alpha[t] x)`,
Theorem 2 of Henrard, "Bonds futures and their options" (2006), summed by crossing, reads

    E[min_i f_i(X)] = sum_t w[last, t]
                      + sum_k sum_t (w[left_k, t] - w[right_k, t]) N(kappa_k + alpha[t])

with the lowest function on the left and right of each crossing `kappa_k`. The sum is stationary in
the crossings, so its gradient is that with the crossings held. But the gradient is not: its own
derivative needs them to move, and that term is what turns gamma negative.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero

from jaxhjm.numerics import batch_max, normal_cdf, normal_pdf, safe_divide
from jaxhjm.search import BLOCK, TERMS, Crossings, find_crossings, one_panel

Sum = TypeVar("Sum")


class Exponentials(NamedTuple):
    """The functions `f_i`. Only `factors` depends on the curve."""

    weights: Array  # [n, T]
    factors: Array  # [T]
    alpha: Array  # [T]


class Block(NamedTuple):
    """A few crossings, with the lowest function on either side. In unused slots it is the same."""

    kappa: Array  # [BLOCK]
    sides: Array  # [BLOCK, n]: 1 for the function on the left, -1 for that on the right


def _block(crossings: Crossings, first: Array, size: int) -> Block:
    used = first + jnp.arange(BLOCK + 1, dtype=jnp.int32) < crossings.found
    left = jnp.where(
        used, lax.dynamic_slice_in_dim(crossings.left, first, BLOCK + 1), crossings.last
    )
    kappa = jnp.where(used[:-1], lax.dynamic_slice_in_dim(crossings.kappa, first, BLOCK), 0.0)
    sides = jax.nn.one_hot(left, size, dtype=kappa.dtype)
    return Block(kappa, sides[:-1] - sides[1:])


def _gap_terms(f: Exponentials, block: Block) -> Array:
    """Left function less right at each crossing, times the density, before `factors`."""
    return (block.sides @ f.weights) * normal_pdf(block.kappa[:, None] + f.alpha[None])


def _moving(primals: Any, tangents: Any) -> dict[str, Array]:
    """The tangents of the fields that are being differentiated."""
    fields = zip(primals._fields, tangents, strict=True)
    return {name: t for name, t in fields if not isinstance(t, SymbolicZero)}


@jax.custom_jvp
def _kappa(f: Exponentials, block: Block) -> Array:
    """The crossings, as implicit functions of `f`."""
    return block.kappa


def _kappa_rule(primals: Any, tangents: Any) -> tuple[Array, Array]:
    f, block = primals
    block = block._replace(kappa=_kappa(f, block))
    moving = _moving(f, tangents[0])

    def gap(fields: dict[str, Array]) -> Array:
        moved = f._replace(**fields)
        return _gap_terms(moved, block) @ moved.factors

    _, rise = jax.jvp(gap, ({name: getattr(f, name) for name in moving},), (moving,))
    return block.kappa, safe_divide(rise, _gap_terms(f, block) @ (f.alpha * f.factors))


_kappa.defjvp(_kappa_rule, symbolic_zeros=True)


def sum_blocks(
    term: Callable[[Block], Sum],
    start: Sum,
    f: Exponentials,
    crossings: Crossings,
    heavy: bool = False,
) -> Sum:
    """`start` plus `term` of every block of crossings, which move with `f`; NaN if one is lost.

    A `heavy` term is compiled once, and not stored for reverse mode. A light one has its first
    block outside the loop, which most baskets then never enter.
    """
    most = batch_max(crossings.found)

    def add(total: Sum, first: Array) -> Sum:
        block = _block(crossings, first, len(f.weights))
        return jax.tree.map(jnp.add, total, term(block._replace(kappa=_kappa(f, block))))

    def visit(total: Sum, first: Array) -> tuple[Sum, None]:
        return lax.cond(first < most, add, lambda total, _: total, total, first), None

    firsts = jnp.arange(0, len(crossings.kappa) - 1, BLOCK, jnp.int32)
    if heavy:
        total = lax.scan(jax.checkpoint(visit, prevent_cse=False), start, firsts)[0]
    else:
        total = add(start, firsts[0])
        total = lax.cond(
            most > BLOCK, lambda x: lax.scan(visit, x, firsts[1:])[0], lambda x: x, total
        )
    poison = jnp.where(crossings.complete, 1.0, jnp.nan)
    return jax.tree.map(lambda x: x * poison, total)


@custom_vmap
def _cdf_table(kappa: Array, alpha: Array) -> Array:
    return normal_cdf(kappa[:, None] + alpha[None])


@_cdf_table.def_vmap
def _many_tables(size: int, batched: Any, kappa: Array, alpha: Array) -> tuple[Array, bool]:
    """For many curves, one `erfc` for each crossing and a Taylor series, where that is enough."""

    def from_erfc() -> Array:
        return normal_cdf(jnp.atleast_2d(kappa)[:, :, None] + jnp.atleast_2d(alpha)[:, None])

    def from_series() -> Array:
        centre = (alpha.max() + alpha.min()) / 2
        x, step = kappa[..., None] + centre, alpha[None] - centre
        hermite = [normal_pdf(x), x * normal_pdf(x)]
        for n in range(1, TERMS - 2):
            hermite.append(x * hermite[n] - n * hermite[n - 1])
        terms = [h * ((-1) ** n / math.factorial(n + 1)) for n, h in enumerate(hermite)]
        powers = jnp.concatenate([step**n for n in range(TERMS)])
        return jnp.concatenate([normal_cdf(x), *terms], axis=-1) @ powers

    return from_erfc() if batched[1] else lax.cond(one_panel(alpha), from_series, from_erfc), True


@jax.custom_jvp
def _shifted_cdf(kappa: Array, alpha: Array) -> Array:
    """`N(kappa[k] + alpha[t])`."""
    return _cdf_table(kappa, alpha)


def _shifted_cdf_rule(primals: Any, tangents: Any) -> tuple[Array, Array]:
    kappa, alpha = primals
    moves = zip(tangents, (1, 0), strict=True)
    move = sum(jnp.expand_dims(t, axis) for t, axis in moves if not isinstance(t, SymbolicZero))
    return _shifted_cdf(kappa, alpha), move * normal_pdf(kappa[:, None] + alpha[None])


_shifted_cdf.defjvp(_shifted_cdf_rule, symbolic_zeros=True)


def _last_term(f: Exponentials, crossings: Crossings) -> Array:
    return f.weights[crossings.last] @ f.factors


def _crossing_term(f: Exponentials, block: Block) -> Array:
    rows = list((block.sides @ f.weights) * _shifted_cdf(block.kappa, f.alpha))
    return sum(rows[1:], rows[0]) @ f.factors


@jax.custom_jvp
def _differentiable(f: Exponentials, crossings: Crossings, value: Array) -> Array:
    """`value`, with the derivatives of the formula at the top of this file."""
    return value


def _differentiable_rule(primals: Any, tangents: Any) -> tuple[Array, Array]:
    f, crossings, _ = primals
    moving = _moving(f, tangents[0])

    def gradient(term: Callable[[Exponentials, Any], Array], held: Any) -> dict[str, Array]:
        at = {name: getattr(f, name) for name in moving}
        return jax.grad(lambda fields: term(f._replace(**fields), held))(at)

    start = gradient(_last_term, crossings)
    slopes = sum_blocks(lambda block: gradient(_crossing_term, block), start, f, crossings)
    change = sum((jnp.sum(slopes[name] * moving[name]) for name in moving), 0 * primals[2])
    return _differentiable(*primals), change


_differentiable.defjvp(_differentiable_rule, symbolic_zeros=True)


def expected_minimum(f: Exponentials) -> Array:
    """`E[min_i f_i(X)]` for a standard normal `X`."""
    if len(f.weights) == 1:
        return f.weights[0] @ f.factors
    held = lax.stop_gradient(f)
    crossings = find_crossings(*held)

    def from_formula() -> Array:
        start = _last_term(held, crossings)
        return sum_blocks(lambda block: _crossing_term(held, block), start, held, crossings)

    value = lax.cond(one_panel(held.alpha), lambda: crossings.expectation, from_formula)
    return _differentiable(f, crossings, jnp.where(crossings.complete, value, jnp.nan))


def lowest_probabilities(f: Exponentials) -> Array:
    """The probability `[n]` that each function is the lowest. Of exact twins, the first has it."""
    crossings = find_crossings(*lax.stop_gradient(f))
    last = jax.nn.one_hot(crossings.last, len(f.weights))
    total = sum_blocks(lambda block: normal_cdf(block.kappa) @ block.sides, last, f, crossings)
    return jnp.maximum(total, 0.0)
