"""The bond futures pricer against NumPy, and its derivatives against itself."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import jaxhjm as hjm
from benchmarks.cases import Case, basket_cases, scenario_rates
from benchmarks.plain_numpy import numpy_pricer
from benchmarks.timing import Cost, Row, best

CURVES, LOOPED = 4096, 512


def _case_rows(case: Case) -> Iterator[Row]:
    def price(rates: jax.Array) -> jax.Array:
        return hjm.price(case.future, hjm.Curve(case.curve.times, rates), case.model)

    curves, plain = scenario_rates(case.curve, CURVES), numpy_pricer(case)
    functions = price, jax.grad(price), jax.hessian(price)
    batched = [partial(jax.jit(jax.vmap(f)), jnp.asarray(curves)) for f in functions]
    excess = np.array(list(map(plain, curves[:LOOPED]))) - np.asarray(batched[0]())[:LOOPED]
    assert -1e-10 < excess.min() < excess.max() < 1e-4  # a grid misses narrow switches
    *many, looped = best(*batched, lambda: np.array(list(map(plain, curves[:LOOPED]))))
    many = [seconds / CURVES for seconds in many]
    yield Row(f"{case.name}: price, each of {CURVES:,} curves", many[0], "NumPy", looped / LOOPED)
    one = best(*(partial(jax.jit(f), jnp.asarray(case.curve.rates)) for f in functions))
    sizes = (one, "one curve"), (many, f"each of {CURVES:,}")
    for (alone, deltas, gammas), size in sizes:
        yield Cost(f"{case.name}: all deltas, {size}", deltas, "a price", alone)
        yield Cost(f"{case.name}: gamma matrix, {size}", gammas, "a price", alone)


def rows() -> Iterator[Row]:
    for case in basket_cases():
        yield from _case_rows(case)
