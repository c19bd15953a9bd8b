"""The paper's algorithm in NumPy and SciPy: a grid, a root for each crossing, then Theorem 2."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from benchmarks.cases import Case


def numpy_pricer(case: Case, points: int = 101) -> Callable[[np.ndarray], float]:
    """A price from one curve's rates. All that does not depend on them is done here, once."""
    flat = case.curve.replace(rates=0 * case.curve.rates)
    weights, beta, alpha = map(np.asarray, case.future.exponentials(flat, case.model))
    weights, level = weights * beta, np.exp(-(alpha**2) / 2)
    times, nodes = np.append(case.future.delivery, case.future.times), np.asarray(case.curve.times)
    grid = np.linspace(-7, 7, points)
    on_grid = level[:, None] * np.exp(-np.outer(alpha, grid))

    def gap(x: float, difference: np.ndarray) -> float:
        return difference @ np.exp(-alpha * x)

    def price(rates: np.ndarray) -> float:
        discounts = np.exp(-times * np.interp(times, nodes, rates))
        w = weights * (discounts / discounts[0])
        lowest = (w @ on_grid).argmin(axis=0)
        total = w[lowest[-1]].sum()
        for k in np.flatnonzero(lowest[1:] != lowest[:-1]):
            difference = w[lowest[k]] - w[lowest[k + 1]]
            kappa = brentq(gap, grid[k], grid[k + 1], args=(difference * level,))
            total += difference @ ndtr(kappa + alpha)
        return total

    return price
