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
from risk.analytics.calibrate.fitting import Fitted
from risk.analytics.calibrate.quoting import Reading
from risk.market.programs import Program

EXACT = 1e-7  # errors, as a share of what a step in the unknowns changes


def _parameters(model: HullWhite) -> Array:
    return jnp.append(model.a, model.sigma)


@Program
def _through_fit(problem: Problem, point: Point) -> Array:
    """`[parameters, quotes]`."""
    quotes: Any = problem.quotes

    def parameters(values: Array) -> Array:
        moved = quotes.replace(quoted=quotes.quoted.replace(values=values))
        return _parameters(fitted_model(problem._replace(quotes=moved), point))

    return jax.jacrev(parameters)(quotes.quoted.values)


@Program
def _through_exact_fit(
    problem: Problem, point: Point, readings: Reading, solver: np.ndarray
) -> Array:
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


def labels(fitted: Fitted) -> list[str]:
    """The quotes' names, with their rows where names repeat."""
    counts = Counter(target.name for target in fitted.targets)
    return [t.name + f" (row {t.quote.row.number})" * (counts[t.name] > 1) for t in fitted.targets]


def by_quotes(fitted: Fitted) -> np.ndarray:
    """`[parameters, quotes]`: how `a` and each `sigma` move when a written quote rises by 1."""
    point, problem = fitted.fit.point, fitted.problem
    is_exact = np.linalg.norm(point.residuals) < EXACT * np.linalg.norm(point.jacobian)
    if is_exact and not problem.smoothing:
        solver = np.linalg.pinv(point.jacobian)
        return np.asarray(_through_exact_fit(problem, point, fitted.readings, solver))
    return np.asarray(_through_fit(problem, point))
