"""A price and its derivatives: to the zero rates in compiled code, then on to the quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxhjm import CashFlows, Curve, HullWhite
from jaxhjm.hedging import InState
from jaxhjm.pricing import Instrument
from jaxhjm.stacking import stacked
from risk.curves import SolvedCurve
from risk.errors import InputError
from risk.padding import in_batches, padded_flows

BASIS_POINT = 1e-4
OVERFLOW = (
    "the model gives no finite price here; take a smaller --sigma or a larger --a, "
    "or with SABR a larger shift"
)
_SCALARS = ("price", "gamma", "vega", "state_delta")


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

    price: float = 0.0
    delta: dict[str, np.ndarray] = field(default_factory=dict)  # by curve
    gamma: float = 0.0
    vega: float = 0.0
    state_delta: float = 0.0  # per unit of the model's state

    @property
    def total_delta(self) -> float:
        return float(sum(ladder.sum() for ladder in self.delta.values()))

    def __mul__(self, size: float) -> "Greeks":
        delta = {name: size * ladder for name, ladder in self.delta.items()}
        return Greeks(delta=delta, **{name: size * getattr(self, name) for name in _SCALARS})

    def __add__(self, other: "Greeks") -> "Greeks":
        sums = {name: getattr(self, name) + getattr(other, name) for name in _SCALARS}
        return Greeks(delta=added(self.delta, other.delta), **sums)


def added(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Ladders by curve, summed."""
    return {name: first.get(name, 0) + second.get(name, 0) for name in first | second}


class Derivatives(NamedTuple):
    """To the zero rates. Pairs are for the discount curve and the projection curve."""

    price: Any
    gradients: Any
    changes: Any  # of the gradients, as the rates move at some velocities
    by_model: Any  # a `HullWhite` of slopes
    state_delta: Any


@jax.jit
def derivatives(
    instrument: Instrument, curves: tuple[Curve, Curve], velocities: Any, model: HullWhite
) -> Derivatives:
    def price(rates: Any, moved: HullWhite, z: Array) -> Array:
        pairs = zip(curves, rates, strict=True)
        discount, projection = (InState(c.replace(rates=r), model, z) for c, r in pairs)
        return instrument.value(discount, moved.replace(knots=model.knots), projection)

    def first(rates: Any) -> Any:
        at = rates, model, jnp.zeros(())
        value, (gradients, *others) = jax.value_and_grad(price, (0, 1, 2))(*at)
        return gradients, (value, *others)

    rates = tuple(curve.rates for curve in curves)
    gradients, changes, (value, *others) = jax.jvp(first, (rates,), (velocities,), has_aux=True)
    return Derivatives(value, gradients, changes, *others)


_batch_derivatives = jax.jit(jax.vmap(derivatives, (0, None, None, None)))


def _to_quotes(setting: Setting, found: Derivatives) -> Greeks:
    found = jax.tree.map(np.asarray, found)
    vega = float(found.by_model.sigma.sum()) * BASIS_POINT
    total = Greeks(float(found.price), {}, 0.0, vega, float(found.state_delta))
    for curve, gradient, change in zip(setting[:2], found.gradients, found.changes, strict=True):
        gamma = float(change @ curve.velocity + gradient @ curve.acceleration) * BASIS_POINT**2
        by_input = gradient @ curve.jacobian * BASIS_POINT
        total += Greeks(0.0, curve.by_curve(by_input), gamma, float(by_input[-1]))
    return total


def greeks(instrument: Instrument, setting: Setting) -> Greeks:
    """Per unit of face."""
    found = _to_quotes(setting, derivatives(instrument, *setting.arguments))
    if not np.isfinite([found.price, found.total_delta, found.gamma, found.vega]).all():
        raise InputError(OVERFLOW)
    return found


def flow_greeks(bonds: Sequence[CashFlows], setting: Setting) -> list[Greeks]:
    """`greeks` of many bonds at once."""
    if not bonds:
        return []
    arguments = setting.arguments
    found = in_batches(
        lambda batch: _batch_derivatives(batch, *arguments), stacked(padded_flows(bonds))
    )
    return [_to_quotes(setting, jax.tree.map(itemgetter(i), found)) for i in range(len(bonds))]
