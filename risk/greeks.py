"""A price and its derivatives: to the zero rates in compiled code, then on to the quotes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxhjm import CashFlows, Curve, HullWhite
from jaxhjm.pricing import Instrument
from risk.curves import SolvedCurve
from risk.padding import in_batches, padded_flows

BASIS_POINT = 1e-4


class Setting(NamedTuple):
    """What an instrument is priced on."""

    discount: SolvedCurve
    projection: SolvedCurve
    model: HullWhite

    @property
    def arguments(self) -> tuple[tuple[Curve, Curve], Any, HullWhite]:
        curves = self.discount.curve, self.projection.curve
        return curves, (self.discount.velocity, self.projection.velocity), self.model


@dataclass(frozen=True)
class Greeks:
    """Risks are for one basis point: of each quote, of all quotes twice over, and of `sigma`."""

    price: float
    delta: dict[str, np.ndarray]  # by curve
    gamma: float
    vega: float

    @property
    def total_delta(self) -> float:
        return float(sum(ladder.sum() for ladder in self.delta.values()))

    def __mul__(self, size: float) -> "Greeks":
        delta = {name: size * ladder for name, ladder in self.delta.items()}
        return Greeks(size * self.price, delta, size * self.gamma, size * self.vega)

    def __add__(self, other: "Greeks") -> "Greeks":
        delta = {
            n: np.add(self.delta.get(n, 0), other.delta.get(n, 0)) for n in self.delta | other.delta
        }
        return Greeks(
            self.price + other.price, delta, self.gamma + other.gamma, self.vega + other.vega
        )


@jax.jit
def _derivatives(
    instrument: Instrument, curves: tuple[Curve, Curve], velocities: Any, model: HullWhite
) -> tuple[Array, Any, Array, Array]:
    """The price, its gradient to each curve, its curvature along the velocities, and its vega."""

    def price(rates: Any, rise: Array) -> Array:
        discount, projection = (c.replace(rates=r) for c, r in zip(curves, rates, strict=True))
        return instrument.value(discount, model.replace(sigma=model.sigma + rise), projection)

    def first(rates: Any) -> Any:
        value, (gradients, vega) = jax.value_and_grad(price, (0, 1))(rates, jnp.zeros(()))
        return gradients, (value, vega)

    rates = tuple(curve.rates for curve in curves)
    gradients, changes, (value, vega) = jax.jvp(first, (rates,), (velocities,), has_aux=True)
    return value, gradients, sum(map(jnp.dot, changes, velocities), jnp.zeros(())), vega


_batch_derivatives = jax.jit(jax.vmap(_derivatives, (0, None, None, None)))


def _to_quotes(setting: Setting, price: Any, gradients: Any, curvature: Any, vega: Any) -> Greeks:
    total = Greeks(float(price), {}, float(curvature) * BASIS_POINT**2, float(vega) * BASIS_POINT)
    for curve, gradient in zip(setting[:2], map(np.asarray, gradients), strict=True):
        delta = {curve.name: gradient @ curve.jacobian * BASIS_POINT}
        total += Greeks(0.0, delta, float(gradient @ curve.acceleration) * BASIS_POINT**2, 0.0)
    return total


def greeks(instrument: Instrument, setting: Setting) -> Greeks:
    """Per unit of face."""
    found = _to_quotes(setting, *_derivatives(instrument, *setting.arguments))
    if not np.isfinite([found.price, found.total_delta, found.gamma, found.vega]).all():
        raise ValueError("the model overflows on it; take a smaller sigma or a larger a")
    return found


def flow_greeks(bonds: Sequence[CashFlows], setting: Setting) -> list[Greeks]:
    """`greeks` of many bonds at once."""
    if not bonds:
        return []
    arguments = setting.arguments
    prices, gradients, curvatures, vegas = in_batches(
        lambda batch: _batch_derivatives(batch, *arguments), padded_flows(bonds)
    )
    rows = zip(prices, zip(*gradients, strict=True), curvatures, vegas, strict=True)
    return [_to_quotes(setting, *row) for row in rows]
