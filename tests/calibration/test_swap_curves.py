import numpy as np
import pandas as pd
import pytest

import jaxhjm as hjm
from benchmarks.cases import TODAY
from benchmarks.strip import MONTHS, QUOTES, ois_curve
from calibration import Conventions, CurveQuotes, solve_curve
from jaxhjm.contracts.codes import parse_code
from jaxhjm.contracts.tenors import Forward, Tenor
from tests.support import OUTSIDE, needs_outside


@pytest.mark.parametrize("file", [None, pytest.param("sofr-curve.csv", marks=needs_outside)])
def test_sofr_discount_factors_against_quantlib(file):
    quotes = pd.read_csv(OUTSIDE / "data/usd-2024-12-31" / file).quote / 100 if file else QUOTES
    curve = solve_curve(
        CurveQuotes(TODAY, [Tenor(n) for n in MONTHS], list(quotes), "ois", "log_linear")
    )
    theirs = ois_curve(MONTHS, quotes)[1]
    np.testing.assert_allclose(curve.times, theirs.times()[1:], atol=1e-14)
    np.testing.assert_allclose(curve.discount(curve.times), theirs.data()[1:], atol=1e-10, rtol=0)


def test_both_frameworks_reprice_the_same_quotes():
    market = [
        ("deposit", Tenor(3), 0.027),
        ("fra", Forward(3, 6), 0.023),
        ("future", parse_code("IZ25", TODAY), 0.02),
        ("swap", Tenor(24), 0.022),
        ("swap", Tenor(120), 0.024),
    ]
    (kinds, terms, rates), euribor = zip(*market, strict=True), Conventions("EUR", "EURIBOR")
    discount, model = hjm.Curve([1.0], [0.02]), hjm.HullWhite(0.03, 0.01)
    curves = []
    for framework in ("coupon", "futures"):
        quotes = CurveQuotes(
            TODAY, terms, rates, kinds, "log_linear", conventions=euribor, framework=framework
        )
        curves.append(solve_curve(quotes, discount, model))
        for kind, term, rate in market:
            instrument, expected = euribor.instrument(TODAY, kind, term)[1], 1 - rate
            if kind != "future":
                instrument, expected = instrument.replace(rate=rate), 0.0
            assert hjm.price(instrument, discount, model, curves[-1]) == pytest.approx(
                expected, abs=1e-13
            )
    assert 5e-4 < curves[1].rates[-1] - curves[0].rates[-1] < 2e-3  # futures' rates are higher
    with pytest.raises(ValueError, match="need a model"):
        solve_curve(quotes, discount)
