import numpy as np
import pytest
from scipy.integrate import quad

import jaxhjm as hjm
from jaxhjm.model import alpha_beta

SIGMA, KNOTS = [0.007, 0.013, 0.009], [0.5, 2.0]


def integral(integrand, end):
    def weighted(s):
        return SIGMA[np.searchsorted(KNOTS, s)] ** 2 * integrand(s)

    return quad(weighted, 0, end, points=[k for k in KNOTS if k < end], epsabs=0, epsrel=1e-13)[0]


def bond_volatility(a, s, u):
    return u - s if a == 0 else -np.expm1(-a * (u - s)) / a


@pytest.mark.parametrize("a", [-0.1, 0.0, 1e-9, 0.03, 1.0])
@pytest.mark.parametrize("t", [0.3, 1.0, 30.0])
def test_alpha_and_beta_against_quadrature(a, t):
    u, v = t + 5, t + 0.25

    def gap(s):
        return np.exp(-a * (v - s)) * bond_volatility(a, v, u)

    alpha, beta = alpha_beta(hjm.HullWhite(a, SIGMA, KNOTS), u, v, t)
    assert alpha**2 == pytest.approx(integral(lambda s: gap(s) ** 2, t), rel=1e-11)
    drift = integral(lambda s: gap(s) * bond_volatility(a, s, v), t)
    assert np.log(beta) == pytest.approx(-drift, rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.03, -0.01), "cannot be negative"),
        ((0.03, [0.01, 0.02]), "one value more"),
        ((0.03, [0.01, 0.02, 0.01], [2, 1]), "increase"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        hjm.HullWhite(*arguments)
