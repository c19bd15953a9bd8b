"""A book as one pure function of a scenario: solve the curves again, and reprice in full."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from calibration import CurveQuotes, solve_curve
from calibration.batches import Batches
from calibration.curves import solve_nearby
from jaxhjm import Curve, HullWhite
from jaxhjm.precision import value_in_float32
from jaxhjm.pytree import Pytree


class MovingCurve(Pytree):
    quotes: CurveQuotes
    rates: Array  # [n], today's
    jacobian: Array  # [n, inputs]
    first: int  # of its quotes among the inputs
    base: int | None  # the earlier curve that discounts its swaps
    currency: int
    _static = ("first", "base", "currency")

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)


class Group(Pytree):
    """Instruments on one pair of curves."""

    instruments: Batches
    discount: int
    projection: int
    _static = ("discount", "projection")

    def __init__(self, instruments: Batches, discount: int, projection: int) -> None:
        self._set(instruments=instruments, discount=discount, projection=projection)


class Outcome(NamedTuple):
    """Of one scenario. A value is NaN where a curve does not solve or a price overflows."""

    value: Any  # [currencies]
    approximations: Any  # [2, currencies]: P&L by delta, and by delta and gamma
    ladder: Any  # [inputs], on request
    prices: Any  # [holdings], per unit of face
    rates: Any  # of each curve


class Valuation(Pytree):
    curves: list[MovingCurve]
    models: list[HullWhite]  # by currency
    groups: list[Group]
    legs: Array  # [2, holdings]: each one's instrument for the first and the last delivery day
    choices: Array  # [2, holdings]: the futures of which the cheaper picks between the two
    sizes: Array  # [currencies, holdings]
    deltas: Array  # [currencies, inputs]
    gammas: Array  # [currencies, inputs, inputs]
    moves_sigma: bool
    float32: bool
    ladders: bool
    tile: int  # scenarios that are priced side by side
    _static = ("moves_sigma", "float32", "ladders", "tile")

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    def solved(self, shift: Array, models: list[HullWhite]) -> list[Curve]:
        curves: list[Curve] = []
        for moving in self.curves:
            own = slice(moving.first, moving.first + len(moving.rates))
            quotes = moving.quotes.replace(quotes=moving.quotes.quotes + shift[own])
            terms = None if moving.base is None else curves[moving.base], models[moving.currency]
            if self.ladders:
                curves.append(solve_curve(quotes, *terms))
            else:
                guess = moving.rates + shift @ moving.jacobian.T
                curves.append(solve_nearby(quotes, *terms, guess, moving.jacobian[:, own]))
        return curves

    def _values(self, shift: Array) -> tuple[Array, tuple[Array, Array, list[Array]]]:
        models = self.models
        if self.moves_sigma:
            models = [m.replace(sigma=jnp.maximum(m.sigma + shift[-1], 0.0)) for m in models]
        curves, found = self.solved(shift, models), []
        for group in self.groups:
            model = models[self.curves[group.discount].currency]
            market = curves[group.discount], model, curves[group.projection]

            def price(one: Any, market: Any = market) -> Array:
                return value_in_float32(one, *market) if self.float32 else one.value(*market)

            found.append(group.instruments.map(jax.checkpoint(price) if self.ladders else price))
        values = jnp.concatenate(found)
        (first, last), legs = values[self.choices], values[self.legs]
        prices = jnp.where(last < first, legs[1], legs[0]) + 0 * (first + last)  # keeps a NaN
        totals = self.sizes @ prices
        return totals.sum(), (totals, prices, [curve.rates for curve in curves])

    def outcome(self, shift: Array) -> Outcome:
        if self.ladders:  # no quote moves two currencies, so one gradient holds all the ladders
            ladder, (totals, prices, rates) = jax.grad(self._values, has_aux=True)(shift)
        else:
            ladder, (_, (totals, prices, rates)) = np.zeros(0), self._values(shift)
        linear = self.deltas @ shift
        approximations = jnp.stack([linear, linear + (self.gammas @ shift) @ shift / 2])
        return Outcome(totals, approximations, ladder, prices, rates)
