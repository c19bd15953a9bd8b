"""A futures' price at an option's expiry, as a function of the state then.

With `X` and `Y` the standardised states at the fixing and at the expiry, `X = rho Y + rest E` for
an independent normal `E`, and the futures is at `E[min_i f_i(X) | Y]`. The crossings are those of
the futures today, so every strike and every `Y` shares one envelope.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxhjm.curve import Discounting
from jaxhjm.envelope import Exponentials, sum_blocks
from jaxhjm.model import Model
from jaxhjm.numerics import normal_cdf, safe_divide, safe_sqrt
from jaxhjm.search import Crossings, find_crossings

NODES = 20
WIDEST = 2.2  # half the range of alpha; up to 1.7, NODES interpolate to 1e-10, and here to 1e-8


class Future(Protocol):
    """A futures that settles at the least of some sums of exponentials that fall as rates rise."""

    @property
    def fixing(self) -> Array:
        """The last time at which its price depends on the state alone, and not on its path."""

    def exponentials(self, curve: Discounting, model: Model) -> Exponentials:
        """Those sums, in the standardised state at the `fixing`."""


def _condensed(f: Exponentials) -> Exponentials:
    """The same functions from `NODES` exponentials, by Chebyshev interpolation in `alpha`."""
    if len(f.alpha) <= NODES:
        return Exponentials(f.weights * f.factors[None], jnp.ones_like(f.alpha), f.alpha)
    low, high = lax.stop_gradient((f.alpha.min(), f.alpha.max()))
    centre, radius = (high + low) / 2, jnp.maximum((high - low) / 2, 0.01)
    angles = np.pi * (np.arange(NODES) + 0.5) / NODES
    to_nodes = np.cos(np.outer(np.arange(NODES), angles)) * 2 / NODES
    to_nodes[0] /= 2
    u = (f.alpha - centre) / radius
    _, chebyshev = lax.scan(
        lambda t, _: ((t[1], 2 * u * t[1] - t[0]), t[0]), (jnp.ones_like(u), u), length=NODES
    )
    weights = f.weights @ (f.factors[:, None] * (chebyshev.T @ to_nodes))
    trusted = jnp.where(radius <= WIDEST, 1.0, jnp.nan)
    return Exponentials(weights * trusted, jnp.ones(NODES), centre + radius * np.cos(angles))


class Outlook(NamedTuple):
    f: Exponentials  # with factors of 1
    crossings: Crossings | None  # none for a single function
    rho: Array
    rest: Array  # sqrt(1 - rho^2), at least 1e-7

    def total(self, whole: Array, below: Callable[[Array], Array]) -> Array:
        """A linear functional of the envelope, given its values on each exponential.

        `whole [..., T]` has those, and `below(kappa [K, 1])` gives `[..., K, T]`, those on each
        exponential cut off above each crossing.
        """
        f = self.f
        if self.crossings is None:
            return whole @ f.weights[0]
        return sum_blocks(
            lambda block: jnp.tensordot(below(block.kappa[:, None]), block.sides @ f.weights, 2),
            whole @ f.weights[self.crossings.last],
            f,
            self.crossings,
            heavy=True,
        )

    def futures_prices(self, y: Array, is_at_expiry: ArrayLike = True) -> Array:
        """In each of the states `y [m]` at the expiry; or today, where it is not at the expiry."""
        when = jnp.broadcast_to(is_at_expiry, y.shape)[:, None]
        rho, rest = jnp.where(when, self.rho, 0.0), jnp.where(when, self.rest, 1.0)
        alpha, known = self.f.alpha[None], rho * y[:, None]
        level = jnp.exp(-alpha * (known + rho**2 * alpha / 2))

        def below(kappa: Array) -> Array:
            room = (kappa[None] - known[:, None]) / rest[:, None]
            return level[:, None] * normal_cdf(room + (rest * alpha)[:, None])

        return self.total(level, below)


def outlook(future: Future, expiry: Array, curve: Discounting, model: Model) -> Outlook:
    if hasattr(future, "at"):  # which futures it is depends on the market
        future = future.at(curve, model)
    f, fixing = future.exponentials(curve, model), future.fixing
    share = safe_divide(model.V(expiry, fixing), model.V(fixing, fixing))
    share = jnp.where(share < 1 - 1e-14, share, 1 - 1e-14)
    crossings = find_crossings(*lax.stop_gradient(f)) if len(f.weights) > 1 else None
    return Outlook(_condensed(f), crossings, safe_sqrt(share), jnp.sqrt(1 - share))
