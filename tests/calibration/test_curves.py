from datetime import date

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration import CurveQuotes, solve_curve
from jaxhjm.contracts.calendars import add_months, years_between
from jaxhjm.contracts.tenors import Tenor
from tests.support import slope

TODAY = date(2024, 12, 31)
MONTHS = [1, 3, 6, 12, 24, 60, 120, 240, 360]
YIELDS = np.array([4.4, 4.37, 4.24, 4.16, 4.25, 4.38, 4.58, 4.86, 4.78]) / 100
KINDS = ["linear", "log_linear", "cubic"]


def quoted(yields, **options):
    return CurveQuotes(TODAY, [Tenor(months) for months in MONTHS], yields, **options)


@given(st.sampled_from(KINDS), st.sampled_from([1, 2]), st.floats(-0.055, 0.1))
def test_the_curve_reprices_deposits_and_par_bonds(kind, frequency, shift):
    curve = solve_curve(quoted(YIELDS + shift, interpolation=kind, coupons_per_year=frequency))
    times = np.array([years_between(TODAY, add_months(TODAY, n)) for n in range(361)])
    discounts, step = np.asarray(curve.discount(times)), 12 // frequency
    for months, rate in zip(MONTHS, YIELDS + shift, strict=True):
        coupons = discounts[step : months + 1 : step].sum() / frequency
        annuity = times[months] * discounts[months] if months <= 6 else coupons
        assert rate * annuity + discounts[months] == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("kind", KINDS)
def test_implicit_derivatives_against_finite_differences(kind):
    def long_rate(yields):
        return solve_curve(quoted(yields, interpolation=kind)).rates[-1]

    direction, gradient = np.linspace(-1, 1, len(YIELDS)), jax.jit(jax.grad(long_rate))
    first = slope(lambda h: long_rate(YIELDS + h * direction), 0.0)
    np.testing.assert_allclose(gradient(YIELDS) @ direction, first, rtol=1e-8)
    second = slope(lambda h: gradient(YIELDS + h * direction), 0.0)
    np.testing.assert_allclose(jax.hessian(long_rate)(YIELDS) @ direction, second, atol=1e-6)


def test_zero_rates_are_the_nodes():
    np.testing.assert_array_equal(solve_curve(quoted(YIELDS, kinds="zero")).rates, YIELDS)


def test_a_curve_that_does_not_exist_is_nan():
    assert np.isnan(solve_curve(quoted(np.append(YIELDS[:-1], 0.3))).rates).all()
