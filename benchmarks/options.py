"""Options against their futures, against each other, and against QuantLib's tree."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import QuantLib as ql

import jaxhjm as hjm
from benchmarks.cases import EXAMPLES, SIX_FUTURES, TODAY, Case, basket_cases
from benchmarks.process import write_book
from benchmarks.quantlib import day
from benchmarks.sweep import sweep
from benchmarks.timing import Cost, Row, best

TOLERANCE = 1e-6  # of face


def _case_rows(case: Case) -> Iterator[Row]:
    def price(
        rates: jax.Array, strike: jax.Array | None = None, american: bool = False
    ) -> jax.Array:
        held = case.future
        if strike is not None:
            held = hjm.FutureOption(held, 0.25, strike, "put", american=american)
        return hjm.price(held, case.curve.replace(rates=rates), case.model)

    rates = jnp.asarray(case.curve.rates)
    strike = price(rates)
    strikes, works = strike + np.linspace(-0.06, 0.06, 50), [partial(jax.jit(price), rates)]
    for american in (False, True):
        one = partial(price, american=american)
        works += [
            partial(jax.jit(one), rates, strike),
            partial(jax.jit(jax.vmap(one, (None, 0))), rates, strikes),
        ]
    future, european, chain, american, american_chain = best(*works)
    yield Cost(f"{case.name}: European", european, "its futures", future)
    yield Cost(f"{case.name}: American", american, "its futures", future)
    yield Cost(f"{case.name}: 50 European strikes", chain, "one", european)
    yield Cost(f"{case.name}: 50 American strikes", american_chain, "one", american)


def _tree(steps: int) -> float:
    """A three-month put at par on a 7-year 6% bond, exercisable every day: a puttable bond's."""
    ql.Settings.instance().evaluationDate = today = day(TODAY)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0591, ql.Actual365Fixed()))
    schedule = ql.MakeSchedule(today, today + ql.Period(7, ql.Years), ql.Period(ql.Semiannual))
    puts = ql.CallabilitySchedule()
    for days in range(1, 92):
        puts.append(
            ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), ql.Callability.Put, today + days)
        )
    terms = schedule, [0.06], ql.Actual365Fixed(), ql.Unadjusted, 100, today, puts
    bond = ql.CallableFixedRateBond(0, 100, *terms)
    bond.setPricingEngine(
        ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, 0.01), steps)
    )
    return bond.NPV() / 100


def _against_tree(american: Row) -> Row:
    """The tree's error halves as its steps double. It gets the fewest that are within tolerance."""
    counts = [100, 200, 400, 800, 1600]
    prices = np.array([_tree(steps) for steps in counts])
    errors = np.abs(prices - (2 * prices[-1] - prices[-2]))
    close = [n for i, n in enumerate(counts) if errors[i:].max() < TOLERANCE]
    steps = min(close, default=counts[-1])
    label = f"QuantLib, one bond, {steps:,} steps, error {errors[counts.index(steps)]:.0e}"
    return Row(american.work, american.ours, label, *best(partial(_tree, steps), rounds=1))


def _in_a_sweep(few: int = 10_000, many: int = 200_000) -> Row:
    """Both books are on the cheaper delivery day, and each sweep takes a few seconds."""
    with tempfile.TemporaryDirectory() as folder:
        books = {
            few: EXAMPLES / "options.csv",
            many: write_book(Path(folder, "six.csv"), SIX_FUTURES),
        }
        options, futures = best(
            *(sweep(x, n, delivery="cheapest") for n, x in books.items()), rounds=3
        )
    return Cost("a scenario of options.csv", options / few, "six futures", futures / many)


def rows() -> Iterator[Row]:
    found = [row for case in basket_cases() for row in _case_rows(case)]
    yield from found
    yield _against_tree(found[1])
    yield _in_a_sweep()
