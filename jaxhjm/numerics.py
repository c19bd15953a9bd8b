"""Guarded numerics. A guard masks its input as well as its output, so derivatives stay finite."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import custom_vmap


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def _moment(z: Array, power: int) -> Array:
    """The integral of `t^power exp(z t)` from 0 to 1. Its derivative is the next moment."""
    small = jnp.abs(z) < 0.1
    series = jnp.zeros_like(z)
    for n in range(10, -1, -1):
        series = series * z + 1 / (math.factorial(n) * (n + power + 1))
    rise, inverse = jnp.expm1(z), 1 / jnp.where(small, 1.0, z)
    by_parts = rise * inverse
    for n in range(1, power + 1):
        by_parts = (rise + 1 - n * by_parts) * inverse
    return jnp.where(small, series, by_parts)


@_moment.defjvp
def _moment_rule(power: int, primals: Any, tangents: Any) -> tuple[Array, Array]:
    return _moment(*primals, power), tangents[0] * _moment(*primals, power + 1)


@jax.jit
def exprel(z: Array) -> Array:
    """`(exp(z) - 1) / z`. Near 0 a series takes over, so every derivative is right there too."""
    return _moment(z, 0)


def safe_sqrt(x: Array) -> Array:
    """The square root of a variance. At 0 the value and the gradient are both 0."""
    empty = x <= 0
    return jnp.where(empty, 0.0, jnp.sqrt(jnp.where(empty, 1.0, x)))


def safe_divide(numerator: Array, denominator: Array) -> Array:
    """The quotient. Where the denominator is 0 the value and the gradient are both 0."""
    empty = denominator == 0
    return numerator * jnp.where(empty, 0.0, 1 / jnp.where(empty, 1.0, denominator))


def normal_pdf(x: Array) -> Array:
    """The standard normal density."""
    return jnp.exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@jax.custom_jvp
def normal_cdf(x: Array) -> Array:
    """The standard normal distribution function, with full relative accuracy in the lower tail."""
    return 0.5 * jax.lax.erfc(x * -math.sqrt(0.5))


normal_cdf.defjvps(lambda tangent, _, x: tangent * normal_pdf(x))


@custom_vmap
def batch_max(count: Array) -> Array:
    """An integer, or under `vmap` its maximum over the batch.

    A loop or a `cond` on the result stays real control flow. On a batched predicate `vmap` would
    run both branches, and select from the whole state of a loop at every step.
    """
    return count


@batch_max.def_vmap
def _batch_max_rule(size: int, batched: Any, count: Array) -> tuple[Array, bool]:
    return batch_max(jnp.max(count, initial=0)), False


def bivariate_cdf(a: Array, b: Array, rho: Array, rest: Array) -> Array:
    """`P(X < a, Y < b)` for standard normals with a correlation `rho` from 0 to 1.

    `rest` is `sqrt(1 - rho^2)`, kept above 0. Plackett's integral over the correlation is accurate
    to 1e-14 up to `sqrt(1/2)`. Above that, split on `(X - rho Y) / rest`, which has only a
    correlation of `rest` with `X`.
    """
    high = rho > rest
    split = jnp.clip((a - rho * b) / rest, -40.0, 40.0)
    other, angle = jnp.where(high, -split, b), jnp.arcsin(jnp.where(high, -rest, rho))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    sine = jnp.sin(angle * (nodes + 1) / 2).reshape(-1, *[1] * split.ndim)
    exponent = (sine * (a * other)[None] - (a * a + other * other)[None] / 2) / (1 - sine * sine)
    bend = angle / (4 * math.pi) * jnp.tensordot(weights, jnp.exp(exponent), 1)
    share = normal_cdf(split)
    below_a, below_b = normal_cdf(a), normal_cdf(b)
    return bend + jnp.where(high, share * below_b + (1 - share) * below_a, below_a * below_b)


def bachelier(intrinsic: Array, deviation: Array) -> Array:
    """`E[max(intrinsic + deviation X, 0)]`. With no deviation, the gradient is the payoff's."""
    d = jnp.clip(intrinsic / jnp.maximum(deviation, 1e-30), -40.0, 40.0)
    return intrinsic * normal_cdf(d) + deviation * normal_pdf(d)
