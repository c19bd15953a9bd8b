"""Made-up instruments, brute-force prices, and the outside data that is not in the repository."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import jaxhjm as hjm

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
OUTSIDE = ROOT.parent / "shared"
needs_outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="no reference data")

NODES = np.array([0.25, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0])
RATES = np.array([0.056, 0.057, 0.058, 0.0595, 0.06, 0.061, 0.0605])


def reference_cases(*names):
    """Parameters for the cases of some reference files, or one that is skipped."""
    if not OUTSIDE.is_dir():
        return [pytest.param(None, marks=needs_outside)]
    files = [json.loads((OUTSIDE / "reference" / name).read_text()) for name in names]
    cases = [case for file in files for case in (file["cases"] if isinstance(file, dict) else file)]
    return [pytest.param(case, id=case["id"]) for case in cases]


def build(spec):
    """An instrument from its class name and arguments."""
    if isinstance(spec, list):
        return [build(item) for item in spec]
    if isinstance(spec, dict):
        arguments = {name: build(value) for name, value in spec.items() if name != "class"}
        return getattr(hjm, spec["class"])(**arguments)
    return spec


def deliverable(coupon, term, delivery, spread=0.0):
    """A semi-annual bond with `term` years left at delivery, and its factor at 6%."""
    waits = np.arange(term, 1e-9, -0.5)[::-1]
    amounts = np.full(len(waits), coupon / 2)
    amounts[-1] += 1
    accrued = coupon * (0.5 - waits[0])
    factor = amounts @ 1.03 ** (-2 * waits) - accrued
    return hjm.Deliverable(delivery + waits, amounts, accrued, factor, spread)


def small_future(spread=0.0):
    """Four bonds, of which three can be the cheapest on `RATES`."""
    terms = [(0.02, 7.1), (0.08, 6.6), (0.045, 9.8), (0.03, 8.3)]
    return hjm.BondFuture(0.5, 0.51, [deliverable(*bond, 0.51, spread) for bond in terms])


def brute_force(weights, alpha):
    """`E[min_i f_i]` and the probabilities: a very fine grid, and a root at each change on it."""

    def values(x):
        return weights @ np.exp(-(alpha[:, None] ** 2) / 2 - alpha[:, None] * np.atleast_1d(x))

    grid = np.linspace(-8.5 - alpha.max(), 8.5, 40_001)
    lowest = values(grid).argmin(axis=0)
    changes = np.flatnonzero(np.diff(lowest))
    edges = [-np.inf]
    for k in changes:
        pair = lowest[k : k + 2]
        edges.append(brentq(lambda x, p=pair: np.diff(values(x)[p, 0])[0], grid[k], grid[k + 1]))
    edges.append(np.inf)
    price, probabilities = 0.0, np.zeros(len(weights))
    for i, low, high in zip([*lowest[changes], lowest[-1]], edges, edges[1:], strict=False):
        price += weights[i] @ (ndtr(high + alpha) - ndtr(low + alpha))
        probabilities[i] += ndtr(high) - ndtr(low)
    return price, probabilities


def close_to(expected, **tolerances):
    """`pytest.approx`, for JAX's arrays too."""
    return pytest.approx(np.asarray(expected).tolist(), **tolerances)


def slope(function, x, step=1e-6):
    """A central difference."""
    return (function(x + step) - function(x - step)) / (2 * step)


TENORS, PAR_YIELDS = (
    line.split(",")[1:] for line in (EXAMPLES / "par-yields.csv").read_text().split()
)


def moved_curve(shift_bp, day="2024-12-31"):
    """The lines of the example's curve file, with its quotes moved."""
    quotes = np.array(PAR_YIELDS, dtype=float) + np.asarray(shift_bp) / 100
    return ",".join(["date", *TENORS]), ",".join([day, *map(str, quotes)])
