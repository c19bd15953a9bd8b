import jax
import numpy as np
import pytest

import jaxhjm as hjm
from calibration import bond_spread, futures_spread
from tests.support import NODES, RATES, slope, small_future

CURVE, MODEL = hjm.Curve(NODES, RATES), hjm.HullWhite(0.03, 0.01)


@pytest.mark.parametrize("spread", [-0.02, 0.0, 0.3])
def test_a_bonds_spread_comes_back(spread):
    bond = hjm.CashFlows([1.0, 15.0, 30.0], [0.3, 0.3, 1.0], settlement=0.01)
    price = hjm.price(bond.replace(spread=spread), CURVE, MODEL)
    assert bond_spread(bond, CURVE, price) == pytest.approx(spread, abs=1e-13)


def test_a_futures_spread_comes_back_and_moves_with_the_model():
    price = hjm.price(small_future(0.002), CURVE, MODEL)

    def spread(sigma):
        return futures_spread(small_future(), CURVE, hjm.HullWhite(0.03, sigma), price)

    assert spread(0.01) == pytest.approx(0.002, abs=1e-13)
    np.testing.assert_allclose(jax.grad(spread)(0.01), slope(spread, 0.01), rtol=1e-6)
