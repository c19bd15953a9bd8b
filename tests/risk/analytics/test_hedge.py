import numpy as np
import pytest

import risk
from tests.support import EXAMPLES

BOOK, MARKET = EXAMPLES / "book.csv", EXAMPLES / "market.toml"
HEDGES = ["ZTH25", "ZFH25", "ZNH25", "ZBH25"]


def test_a_book_of_the_hedge_instruments_is_closed_out(book):
    found = risk.hedge(book("ZFH25,30", "ZBH25,-7"), HEDGES, market=MARKET)
    np.testing.assert_allclose(found.hedges.key_rate, [0, -30, 0, 7], atol=1e-9)
    assert found.hedges.key_rate_whole.tolist() == [0, -30, 0, 7]
    assert found.residual.loc["USD", "key_rate_whole"].abs().max() < 1e-9


def test_each_hedge_does_what_it_says(write):
    found = risk.hedge(BOOK, ",".join(HEDGES), market=MARKET)

    def hedged(trades):
        rows = [f"{name},{float(trade)}" for name, trade in trades.items()]
        return risk.report(write("both.csv", BOOK.read_text(), *rows), market=MARKET).delta.sum(
            axis=1
        )

    assert hedged(found.hedges.parallel[["ZNH25"]]).sum() == pytest.approx(0, abs=1e-8)
    left = hedged(found.hedges.key_rate)
    np.testing.assert_allclose(
        list(found.data["residual"]["USD"]["delta"]["curve"].values()), left, atol=1e-8
    )
    ladders = risk.report(BOOK, market=MARKET).delta[HEDGES]
    np.testing.assert_allclose(left @ (ladders / ladders.std()), 0, atol=1e-7)  # least squares
    whole, rounded = (
        np.square(hedged(x)).sum()
        for x in (found.hedges.key_rate_whole, found.hedges.key_rate.round())
    )
    assert whole <= rounded


def test_the_yield_beta_is_one_without_reversion_and_below_for_a_longer_bond(book):
    options = {"market": MARKET, "zero_curve": EXAMPLES / "par-yields.csv"}
    betas = [
        risk.hedge(book("912810UE6,1e7"), "ZFH25", a=a, **options).hedges.yield_beta.item()
        for a in (0, 0.05)
    ]
    assert betas[0] == pytest.approx(1, abs=1e-12)
    assert 0.5 < betas[1] < 0.8


def test_the_same_risk_twice(cli, write):
    assert "ZNH25 and TYH5 Comdty are the same risk twice" in cli.refusal(
        "hedge", BOOK, "--with", "ZNH25,TYH5 Comdty"
    )
    twin = write("twin.csv", "id,coupon,issue,maturity", "TWIN,4.5,2024-12-31,2031-12-31")
    files = "--bonds", EXAMPLES / "bonds.csv", "--bonds", twin
    refusal = cli.refusal("hedge", BOOK, "--with", "ZTH25,TWIN,91282CMC2", *files)
    assert "TWIN, 91282CMC2 are the same risk twice" in refusal


@pytest.mark.parametrize(
    ("hedges", "match", "flat", "doubt"),
    [
        ("ZNH25 C109,ZNM25 P108,ZNH25", "gamma,vega", ["gamma", "vega"], None),
        ("ZNH25 C109,ZNH25", "vega", ["vega"], None),
        ("ZNH25 C109,ZNH25", "gamma,vega", ["gamma"], "cannot flatten vega"),
        ("ZNH25,ZFH25", "gamma", [], "cannot flatten gamma"),
        ("ZNH25 C109", "gamma", ["gamma"], "cannot flatten delta"),
    ],
)
def test_options_flatten_gamma_and_vega(write, hedges, match, flat, doubt):
    rows = ["instrument,quantity", "ZNM25 C110,-200", "ZNH25 P107,-100"]
    found = risk.hedge(write("book.csv", *rows), hedges, match=match, market=MARKET)
    rows += [
        f"{name},{x}" for name, x in zip(hedges.split(","), found.hedges.key_rate, strict=True)
    ]
    left = risk.report(write("book.csv", *rows), market=MARKET).totals.loc["USD"]
    assert [key for key in ("gamma", "vega") if abs(left[key]) < 1e-6] == flat
    assert found.data["residual"]["USD"]["total_delta"] == pytest.approx(left.total_delta)
    doubts = [note for note in found.notes if "cannot flatten" in note]
    assert [doubt in note for note in doubts] == [True] * bool(doubt)


def test_options_of_one_expiry_cannot_flatten_both(cli):
    flags = "--with", "ZNH25 C109,ZNH25 P108,ZNH25", "--match", "gamma,vega"
    assert "two options of different expiries" in cli.refusal("hedge", BOOK, *flags)


def test_a_swaption_has_no_name_to_hedge_with(cli):
    assert "by name alone" in cli.refusal("hedge", BOOK, "--with", "SOFR 1Yx10Y swaption")


def test_the_table_fits(cli):
    assert max(map(len, cli("hedge", BOOK, "--with", ",".join(HEDGES)).splitlines())) <= 100
