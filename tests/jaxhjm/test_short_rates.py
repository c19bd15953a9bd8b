import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

import jaxhjm as hjm
from jaxhjm.model import alpha_beta
from tests.support import NODES, RATES, slope

CURVE, MODEL = hjm.Curve(NODES, RATES), hjm.HullWhite(0.03, 0.015)
DAYS = 2 + np.arange(6) / 20


def futures(spread=0.0):
    return {
        "ibor": hjm.IborFuture(2.0, 2.01, 2.26, 0.2535, spread),
        "compounded": hjm.OvernightFuture(DAYS, np.diff(DAYS), True, spread=spread),
        "averaged": hjm.OvernightFuture(DAYS - 2, np.diff(DAYS), False, [0.05], [0.1], spread),
        "bill": hjm.BillFuture(2.0, 2.01, [2.26], invoice="own-days", spread=spread),
    }


@pytest.mark.parametrize("kind", futures())
def test_derivatives_against_finite_differences_from_no_reversion(kind):
    def price(h):
        model = hjm.HullWhite(20 * h, 0.015 + h)
        return hjm.price(futures(h / 3)[kind], hjm.Curve(NODES, RATES + h * NODES), model)

    first = jax.jit(jax.grad(price))
    np.testing.assert_allclose(first(0.0), slope(jax.jit(price), 0.0), rtol=1e-7)
    np.testing.assert_allclose(jax.jit(jax.jacfwd(first))(0.0), slope(first, 0.0), rtol=1e-6)


@given(st.floats(0, 10), st.floats(-0.1, 0.5), st.floats(0, 0.03), st.booleans())
def test_one_overnight_day_is_a_term_rate_and_convexity_lowers_the_price(
    start, a, sigma, compounded
):
    model, term = hjm.HullWhite(a, sigma), (start, start, start + 0.25, 0.25)
    day = hjm.OvernightFuture([start, start + 0.25], [0.25], compounded)
    price = float(hjm.price(hjm.IborFuture(*term), CURVE, model))
    assert hjm.price(day, CURVE, model) == pytest.approx(price, abs=1e-13)
    plain = hjm.price(hjm.IborFuture(*term, convexity=False), CURVE, model)
    assert plain == pytest.approx(float(5 - 4 * CURVE.discount(start, start + 0.25)), abs=1e-13)
    assert price <= plain + 1e-14


def test_a_period_that_is_all_fixed():
    fixed = hjm.OvernightFuture([], [], True, [0.03, 0.09], [1 / 360, 1 / 360])
    assert hjm.price(fixed, CURVE, MODEL) == pytest.approx(0.93999625, abs=1e-13)


def test_the_own_days_invoice_against_quadrature():
    days, factors = np.array([85, 90, 95]), np.array([1.0, 1.00001, 1.00002])
    future = hjm.BillFuture(3.0, 3.003, 3.003 + days / 365, factors, "own-days")
    alpha, beta = map(np.asarray, alpha_beta(MODEL, future.maturities, 3.003, 3.0))
    forwards = beta * np.asarray(CURVE.discount(future.maturities, 3.003))

    def settlement(x):
        bills = forwards * np.exp(-(alpha**2) / 2 - alpha * x)
        return (1 / (1 + (1 / bills - 1) * 90 / days) / factors).min() * norm.pdf(x)

    expected = quad(settlement, -9, 9, epsabs=1e-13, limit=200)[0]
    assert hjm.price(future, CURVE, MODEL) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("kind", ["ibor", "compounded", "bill"])
def test_parity_of_options_on_each(kind):
    future = futures(0.001)[kind]
    strike = float(hjm.price(futures()[kind], CURVE, MODEL))  # the spread is added to the price
    call, put = (
        hjm.price(hjm.FutureOption(future, 1.5, strike, k, True), CURVE, MODEL)
        for k in ("call", "put")
    )
    assert call - put == pytest.approx(0.001, abs=1e-13)
    deviation = 0.015 * np.sqrt(1.5) * (0.25 if kind == "bill" else 1)
    assert (call + put) / 2 == pytest.approx(0.4 * deviation, rel=0.06)


def test_an_expiry_inside_an_overnight_period_is_refused():
    for kind, expiry in (("compounded", 2.1), ("averaged", 0.01)):
        with pytest.raises(ValueError, match="overnight period"):
            hjm.FutureOption(futures()[kind], expiry, 0.95, "call")


@pytest.mark.parametrize("framework", ["coupon", "futures"])
def test_coupons_against_a_simulation(framework):
    """The rate's spread over the discount curve is fixed, at what gives the futures its price."""
    a, sigma, rate, start, end, steps = 0.05, 0.03, 0.03, 4.0, 4.5, 80
    noise = np.random.default_rng(0).normal(size=(steps, 50_000))
    dt, x, area = start / steps, 0.0, 0.0
    for n, shock in enumerate(np.hstack([noise, -noise])):
        new = x * np.exp(-a * dt) + sigma * np.sqrt(-np.expm1(-2 * a * dt) / (2 * a)) * shock
        level = rate + (sigma / a * np.expm1(-a * (n + 0.5) * dt)) ** 2 / 2
        x, area = new, area + ((x + new) / 2 + level) * dt
    b, variance = -np.expm1(-a * 0.5) / a, -(sigma**2) * np.expm1(-2 * a * start) / (2 * a)
    bond = np.exp(
        -rate * 0.5 - b * (x + (sigma / a * np.expm1(-a * start)) ** 2 / 2) - variance * b**2 / 2
    )
    curves = (
        hjm.Curve([1.0], [rate]),
        hjm.HullWhite(a, sigma),
        hjm.Curve([1.0], [0.04], framework=framework),
    )
    futures_rate = 1 - float(hjm.price(hjm.IborFuture(start, start, end, 0.5), *curves))
    growth = (1 + 0.5 * futures_rate) / bond / np.mean(1 / bond)
    coupon = np.mean(np.exp(-area) * bond * (growth - 1))
    fra = np.mean(np.exp(-area) * (1 - (1 + 0.5 * 0.04) / growth))
    tolerance = 4e-5  # three standard errors; the convexity is worth 3e-3
    assert hjm.price(hjm.IborCoupon(start, start, end), *curves) == pytest.approx(
        coupon, abs=tolerance
    )
    agreement = hjm.ForwardRateAgreement(start, start, end, 0.5, 0.04)
    assert hjm.price(agreement, *curves) == pytest.approx(fra, abs=tolerance)
    swap = hjm.Swap(0.04, [end], [0.5], [start], [start], [end])
    assert hjm.price(swap, *curves) == pytest.approx(
        coupon - 0.02 * np.exp(-rate * end), abs=tolerance
    )
