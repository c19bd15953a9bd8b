"""The bond futures pricer against NumPy, and its derivatives against itself."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import jaxhjm as hjm
from benchmarks.cases import Case, basket_cases, scenario_rates
from benchmarks.plain_numpy import numpy_pricer
from benchmarks.timing import Row, best

CURVES, LOOPED = 4096, 512


def _case_rows(case: Case, target: float) -> Iterator[Row]:
    def price(rates: jax.Array) -> jax.Array:
        return hjm.price(case.future, hjm.Curve(case.curve.times, rates), case.model)

    curves, plain = scenario_rates(case.curve, CURVES), numpy_pricer(case)
    functions = price, jax.grad(price), jax.hessian(price)
    batched = [partial(jax.jit(jax.vmap(f)), jnp.asarray(curves)) for f in functions]
    excess = np.array(list(map(plain, curves[:LOOPED]))) - np.asarray(batched[0]())[:LOOPED]
    assert -1e-10 < excess.min() < excess.max() < 1e-4  # a grid misses narrow switches
    *many, looped = best(*batched, lambda: np.array(list(map(plain, curves[:LOOPED]))))
    many = [seconds / CURVES for seconds in many]
    yield Row(
        f"{case.name}: price, each of {CURVES:,} curves", many[0], "NumPy", looped / LOOPED, target
    )
    one = best(*(partial(jax.jit(f), jnp.asarray(case.curve.rates)) for f in functions))
    sizes = (one, "one curve", 10), (many, f"each of {CURVES:,}", 7)
    for (alone, deltas, gammas), size, most in sizes:
        yield Row(f"{case.name}: all deltas, {size}", deltas, "a price", alone, 3, True)
        yield Row(f"{case.name}: gamma matrix, {size}", gammas, "a price", alone, most, True)


def rows() -> Iterator[Row]:
    for case, target in zip(basket_cases(), (180, 120), strict=True):
        yield from _case_rows(case, target)
