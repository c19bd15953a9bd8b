import numpy as np
import pytest
from scipy.integrate import cumulative_simpson

import risk
from tests.support import EXAMPLES, OUTSIDE, TENORS, moved_curve, needs_outside

BOOK, MARKET = EXAMPLES / "book.csv", EXAMPLES / "market.toml"


@pytest.mark.parametrize(
    "bonds",
    [None, pytest.param(OUTSIDE / "data/usd-2024-12-31/bonds.csv", marks=needs_outside)],
)
def test_the_profile_of_the_bond_futures(book, write, bonds):
    options = {"market": MARKET, "delivery": "last", "bonds": bonds}
    profile = risk.gamma(book("ZBH25,1"), range=250, step=1, **options).data["profiles"][0]
    pnl, delta, gamma = (np.array(profile[key]) for key in ("pnl", "total_delta", "gamma"))
    assert (len(pnl), pnl[250]) == (501, 0)
    # Gamma has a true step where a bond joins the envelope, which Simpson's rule blurs.
    np.testing.assert_allclose(cumulative_simpson(gamma, initial=0), delta - delta[0], atol=0.02)
    np.testing.assert_allclose(cumulative_simpson(delta, initial=0), pnl - pnl[0], atol=0.02)
    assert np.abs(np.diff(gamma)).max() < 0.1 * np.ptp(gamma)
    sharpest = np.abs(np.diff(gamma, 2)).argmax() + 1  # is no artefact: the price bends so too
    marks, values = write("marks.json", ""), []
    risk.report(book("ZBH25,1"), save_marks=marks, **options)
    for step in (-0.01, 0.0, 0.01):
        curve = write("curve.csv", *moved_curve(sharpest - 250 + step))
        found = risk.report(book("ZBH25,1"), curve=curve, marks=marks, **options)
        values.append(1000 * found.positions.model_price.item())
    assert gamma[sharpest] == pytest.approx(np.diff(values, 2)[0] / 0.01**2, abs=1e-4)
    chances = np.array([bond["probability"] for bond in profile["bonds"]])
    np.testing.assert_allclose(chances.sum(axis=0), 1)
    switches = np.array([s["shift_bp"] for s in risk.basket("ZBH25", **options).data["switches"]])
    assert gamma.min() < 0 < gamma[0]
    assert np.abs(switches - (gamma.argmin() - 250)).min() < 25
    assert profile["bonds"][chances[:, 0].argmax()]["one_bond_delta"][0] == pytest.approx(
        delta[0], rel=1e-3
    )


def test_each_point_is_a_report_on_the_moved_curve(write):
    found = risk.gamma(BOOK, market=MARKET, range=150, step=150, on="2025-02-03").profiles
    for day in ("2024-12-31", "2025-02-03"):
        values = {}
        for shift in (-150, 0, 150):
            moved = risk.report(BOOK, market=MARKET, curve=write("c.csv", *moved_curve(shift, day)))
            point, total, held = (
                found.loc["USD", day, shift],
                moved.totals.loc["USD"],
                moved.positions,
            )
            assert [point.total_delta, point.gamma] == pytest.approx(
                [total.total_delta, total.gamma]
            )
            points = held.quantity[:6] * [2000, 1000, 1000, 1000, 1000, 1000]
            values[shift] = total.value + points @ held.model_price[:6] - point.pnl
        assert np.ptp(list(values.values())) < 1e-5


def test_the_matrix_adds_up_and_agrees_with_bumping(write):
    matrix = risk.gamma(BOOK, market=MARKET, range=1, step=1).matrix.loc["USD"]
    assert matrix.to_numpy().sum() == pytest.approx(
        risk.report(BOOK, market=MARKET).totals.gamma["USD"]
    )
    bump = 0.01 * (np.array(TENORS) == "10Y")
    up, down = (
        risk.report(BOOK, market=MARKET, curve=write("c.csv", *moved_curve(x))).delta.sum(axis=1)
        for x in (bump, -bump)
    )
    np.testing.assert_allclose(matrix["curve 10Y"], (up - down) / 0.02, atol=1e-4)


def test_the_table_fits(cli, book):
    assert max(map(len, cli("gamma", book("ZBH25,1000")).splitlines())) <= 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--step", "0"], "basis points"),
        (["--step", "0.001"], "limit of 10,001"),
        (["--on", "2024-01-02"], "before the valuation date"),
        (["--on", "2025-06-02"], "every position has expired"),
    ],
)
def test_refusals(cli, book, arguments, message):
    assert message in cli.refusal("gamma", book("ZNH25,1"), *arguments)


def test_a_bond_issued_by_the_later_date_joins_the_first_day(write, book):
    new = write("new.csv", "id,coupon,issue,maturity,price", "NEW,4.375,2025-03-10,2030-02-28,100")
    options = {"market": MARKET, "bonds": [EXAMPLES / "bonds.csv", new], "delivery": "first"}
    today, later = risk.gamma(book("ZFH25,1"), step=200, on="2025-03-14", **options).data[
        "profiles"
    ]
    assert today["bonds"][-1]["one_bond_delta"][1] is None
    assert later["bonds"][-1]["one_bond_delta"][1] < 0
