"""Vega to each quote of a fit: to the model's parameters, then on through the fit's minimum."""

from collections import Counter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from calibration.least_squares import Point
from calibration.models import Problem, fitted_model
from jaxhjm import HullWhite
from risk.book.positions import Position
from risk.curves import model_slopes
from risk.fitting import Fitted
from risk.greeks import derivatives
from risk.holdings import BondHolding
from risk.quoting import Reading

EXACT = 1e-7  # errors, as a share of what a step in the unknowns changes


def _parameters(model: HullWhite) -> Array:
    return jnp.append(model.a, model.sigma)


@jax.jit
def _through_fit(problem: Problem, point: Point) -> Array:
    """`[parameters, quotes]`."""
    quotes: Any = problem.quotes

    def parameters(values: Array) -> Array:
        moved = quotes.replace(quoted=quotes.quoted.replace(values=values))
        return _parameters(fitted_model(problem._replace(quotes=moved), point))

    return jax.jacrev(parameters)(quotes.quoted.values)


@jax.jit
def _through_exact_fit(problem: Problem, point: Point, readings: Reading, solver: Any) -> Array:
    """The same where no error is left: the prices' curvature, slow to compile, then drops out."""
    quotes: Any = problem.quotes
    quoted = quotes.quoted
    _, rises = jax.jvp(
        lambda values: quoted.replace(values=values).against(readings)[1],
        (quoted.values,),
        (jnp.ones_like(quoted.values),),
    )
    moves = solver[:, : len(rises)] * (problem.weights * rises)[None]
    return jax.jacfwd(lambda x: _parameters(problem.model(x)))(point.x) @ moves


def _by_parameter(position: Position) -> np.ndarray:
    """In currency, with the spreads fixed."""
    holding, (*curves, model) = position.holding, position.holding.setting
    if isinstance(holding, BondHolding) and curves[0].recipe.model is None:
        return np.zeros(1 + model.sigma.size)
    found = derivatives(holding.priced, *holding.setting.arguments)
    slopes = np.append(found.by_model.a, found.by_model.sigma)
    for curve, gradient in zip(curves, found.gradients, strict=True):
        if curve.recipe.model is not None:
            slopes += np.asarray(gradient @ model_slopes(curve.recipe)[1])
    return position.size * slopes


def labels(fitted: Fitted) -> list[str]:
    """The quotes' names, with their rows where names repeat."""
    counts = Counter(target.name for target in fitted.targets)
    return [t.name + f" (row {t.quote.row.number})" * (counts[t.name] > 1) for t in fitted.targets]


def quote_vegas(fitted: Fitted, positions: list[Position]) -> np.ndarray:
    """`[positions, quotes]`: the change in value for a rise of 1 in each quote, as written."""
    slopes = np.array([_by_parameter(position) for position in positions])
    point = fitted.fit.point
    is_exact = np.linalg.norm(point.residuals) < EXACT * np.linalg.norm(point.jacobian)
    if is_exact and not fitted.problem.smoothing:
        through = _through_exact_fit(
            fitted.problem, point, fitted.readings, np.linalg.pinv(point.jacobian)
        )
    else:
        through = _through_fit(fitted.problem, point)
    return slopes @ np.asarray(through) + 0.0
