"""Fixed draws of the bonds' spreads, with exactly the right mean and covariance."""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


class Lattice(NamedTuple):
    """Korobov's rule: coordinate `d` of point `k` is `k * generator^d`, modulo a prime `size`."""

    size: int
    generator: int


FOR_PRICES, FOR_PROBABILITIES = Lattice(257, 71), Lattice(4093, 1397)
BLOCK = 64  # so many coordinates at a time are made uncorrelated
NEGLIGIBLE = 1e-12  # a variance that is left over, as a share of the largest


@cache
def _normals(lattice: Lattice, dimensions: int) -> np.ndarray:
    """Standard normals `[dimensions, size - 1]`, in pairs of opposite sign.

    More dimensions leave the first ones as they were, so padding a basket changes no draw.
    """
    size, generator = lattice
    quantiles = np.array([NormalDist().inv_cdf((k - 0.5) / (size - 1)) for k in range(1, size)])
    steps = [pow(generator, d, size) for d in range(dimensions)]
    half = quantiles[np.outer(np.arange(1, size // 2 + 1), steps) % size - 1]
    for first in range(0, dimensions, BLOCK):
        basis, lengths = np.linalg.qr(half[:, first : first + BLOCK])
        half[:, first : first + BLOCK] = basis * np.sign(np.diag(lengths)) * np.sqrt(len(half))
    return np.vstack([half, -half]).T


def _root(covariance: Array) -> Array:
    """The Cholesky factor of a matrix that may be singular, with the largest variance first."""
    floor = NEGLIGIBLE * jnp.diag(covariance).max()

    def eliminate(left: Array, _: None) -> tuple[Array, Array]:
        pivot = jnp.diag(left).argmax()
        is_left = left[pivot, pivot] > floor
        variance = jnp.where(is_left, left[pivot, pivot], 1.0)
        row = jnp.where(is_left, left[pivot], 0.0)
        return left - jnp.outer(row / variance, row), row / jnp.sqrt(variance)

    return lax.scan(eliminate, covariance, length=len(covariance))[1].T


def draws(covariance: Array, lattice: Lattice) -> Array:
    """Normal vectors `[n, draws]` with this covariance."""
    return _root(covariance) @ _normals(lattice, len(covariance))
