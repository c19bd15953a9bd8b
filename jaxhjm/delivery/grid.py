"""A grid of the standardised state, and expectations from one day's grid to the day before.

Each day's state is divided by its own deviation, so one grid serves every day and is as fine near
today as far from it. A step back in time is then the Ornstein-Uhlenbeck kernel, which is diagonal
in one fixed basis, whatever its length.
"""

from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array


class Grid(NamedTuple):
    """Evenly spaced states. Functions of the state have the grid on their last axis."""

    states: np.ndarray  # [N]
    spacing: float
    weights: np.ndarray  # [N]: the probability of each state
    rates: np.ndarray  # [N]: at which each mode decays
    to_modes: np.ndarray  # [N, N]
    to_states: np.ndarray  # [N, N]
    to_slopes: np.ndarray  # [N, N]

    def decay(self, share: Array) -> Array:
        """How much `[..., N]` of each mode is known when `share` of the variance has passed."""
        known = jnp.log(jnp.where(share > 1e-200, share, 1e-200))
        return jnp.exp(jnp.tensordot(known, self.rates / 2, 0))


def _differences(states: np.ndarray, places: np.ndarray, width: int) -> np.ndarray:
    """The slopes at `places`, from at most `width` states on each side, as a matrix."""
    matrix, spacing = np.zeros((len(places), len(states))), states[1] - states[0]
    for row, place in zip(matrix, places, strict=True):
        offsets = (states - place) / spacing
        near = np.abs(offsets) < max(min(width, -offsets[0], offsets[-1]), 1) + 0.01
        row[near] = np.linalg.inv(np.vander(offsets[near], increasing=True))[1] / spacing
    return matrix


@cache
def grid(points: int, reach: float, width: int) -> Grid:
    """`points` states out to `reach` deviations, with differences over `width` states each way.

    The flow between neighbours is chosen so that the state is exactly a martingale, right up to
    the edges. A payoff that is a line then never seems to gain or lose by waiting.
    """
    states, spacing = np.linspace(-reach, reach, points, retstep=True)
    weights = np.exp(-(states**2) / 2)
    weights /= weights.sum()
    between = _differences(states, states[1:] - spacing / 2, width)
    flow = np.linalg.lstsq(between.T, weights * states, rcond=None)[0]
    root = np.sqrt(weights)
    rates, modes = np.linalg.eigh((between / root).T * flow @ (between / root))
    rates[0] = 0.0
    slopes = _differences(states, states, width).T
    return Grid(
        states, float(spacing), weights, rates, modes * root[:, None], modes.T / root, slopes
    )
