"""Guarded numerics. A guard masks its input as well as its output, so derivatives stay finite."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import custom_vmap


def exprel(z: Array) -> Array:
    """`(exp(z) - 1) / z`. Near 0 a series takes over, so every derivative is right there too."""
    small = jnp.abs(z) < 0.1
    near, far = jnp.where(small, z, 0.0), jnp.where(small, 1.0, z)
    series = jnp.zeros_like(near)
    for n in range(11, 0, -1):
        series = series * near + 1 / math.factorial(n)
    return jnp.where(small, series, jnp.expm1(far) / far)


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
