import io

import numpy as np
import pandas as pd
import pytest

import risk
from tests.support import EXAMPLES, OUTSIDE, TENORS, moved_curve, needs_outside

MOVE = np.linspace(-2, 6, len(TENORS))
PARTS = ["time", "delta", "gamma", "vega", "spread", "unexplained"]


@pytest.fixture
def days(write):
    """The options for two days, between which the example's quotes move."""

    def days(since="2024-12-30", today="2024-12-31", move=MOVE):
        curve = write("days.csv", *moved_curve(0, since), moved_curve(move, today)[1])
        return {"market": EXAMPLES / "market.toml", "curve": curve}

    return days


def test_the_parts_are_yesterdays_risks_on_todays_moves(days, write, book):
    prices = write(
        "prices.csv",
        "date,instrument,price",
        *("2024-12-30,ZNH25,108-24", "2024-12-31,ZNH25,108-16"),
        *("2024-12-30,912810UE6,95.5", "2024-12-31,912810UE6,94.5"),
    )
    positions = book("ZNH25,10", "912810UE6,-1e6", "ZNH25,50,put,108")
    options = days() | {"prices": prices}
    found = risk.explain(positions, "2024-12-30", **options)
    before, after = (risk.report(positions, date=f"2024-12-{n}", **options) for n in (30, 31))
    parts, gains = found.positions, after.positions.value - before.positions.value
    assert parts.pnl.tolist() == pytest.approx([-2500, *gains[1:]])
    np.testing.assert_allclose(parts.time, before.positions.theta)
    np.testing.assert_allclose(parts.delta, MOVE @ before.delta)
    np.testing.assert_allclose(parts[PARTS].sum(axis=1), parts.pnl)
    assert (parts.unexplained.abs() < 0.01 * parts.pnl.abs()).all()
    by_tenor = found.data["totals"]["USD"]["delta_by_tenor"]["curve"]
    assert list(by_tenor.values()) == pytest.approx((MOVE * before.delta.sum(axis=1)).tolist())
    assert found.notes == []


def test_the_gamma_part_is_the_matrix_on_the_moves(days):
    book = {"ZNH25": 100, "912810UE6": 1e7}
    matrix = risk.gamma(book, date="2024-12-30", step=200, **days()).matrix.to_numpy()
    found = risk.explain(book, "2024-12-30", **days()).totals
    assert found.gamma["USD"] == pytest.approx(MOVE @ matrix @ MOVE / 2)
    assert found.spread["USD"] == 0


def test_another_market_file_with_another_sigma(cli, write, book):
    write("old.csv", *moved_curve(0, "2024-12-30"))
    old = write("old.toml", "curve = 'old.csv'", "sigma = 0.0108")
    positions = book("ZNH25,100,call,109")
    out = cli(
        "explain", positions, "--since", "2024-12-30", "--since-market", old, "--format", "csv"
    )
    call, total = pd.read_csv(io.StringIO(out)).itertuples()
    vega = risk.report(positions, market=old, bonds=EXAMPLES / "bonds.csv").totals.vega["USD"]
    assert call.vega == total.vega == pytest.approx(2 * vega)
    assert call.delta == call.spread == 0
    assert abs(call.unexplained) < 0.02 * call.vega
    table = cli("explain", positions, "--since", "2024-12-30", "--since-market", old)
    assert "On 2024-12-30: Model USD: Hull-White, a 0.03, sigma 0.0108" in table


def test_a_curve_may_have_a_name_on_only_one_day(write, book):
    write("old.csv", *moved_curve(-3, "2024-12-30"))
    named, bare = (
        risk.explain(
            book("ZNH25,100"),
            "2024-12-30",
            market=EXAMPLES / "market.toml",
            since_market=write("old.toml", f"{key} = 'old.csv'"),
        ).totals
        for key in ("curve.UST", "curve")
    )
    assert named.to_numpy().tolist() == bare.to_numpy().tolist()
    assert named.delta["USD"] == pytest.approx(-3 * 6470, rel=0.01)


def test_coupons_and_redemptions_are_paid(days, write):
    rows = "LONG,4,2030-02-15", "SHORT,4,2025-02-15"
    options = days("2025-02-12", "2025-02-19", 0)
    options["bonds"] = write("bonds.csv", "id,coupon,maturity", *rows)
    book = {"LONG": 1e6, "SHORT": 1e6}
    found = risk.explain(book, "2025-02-12", **options).positions
    before = risk.report(book, date="2025-02-12", **options).positions.value
    after = risk.report({"LONG": 1e6}, **options).positions.value["LONG"]
    assert found.pnl.tolist() == pytest.approx(([after + 20_000, 1_020_000] - before).tolist())
    np.testing.assert_allclose(found.time, found.pnl)
    assert not any(
        "not used" in x for x in risk.explain({"SHORT": 1e6}, "2025-02-12", **options).notes
    )


def test_a_swap_is_explained_with_its_fixings(write):
    header, *rows = (EXAMPLES / "sofr-swaps.csv").read_text().split()
    lines = [f"2024-12-27,{row}" for row in rows] + [f"2024-12-31,{row}9" for row in rows]
    options = {"curve": write("sofr.csv", f"date,{header}", *lines)}
    options["fixings"] = EXAMPLES / "sofr-fixings.csv"
    terms = "instrument,quantity,type,strike,start,maturity", "SOFR swap,1e8,payer,4,2024-12-18,7Y"
    book = write("swap.csv", *terms)
    found = risk.explain(book, "2024-12-27", **options).totals.loc["USD"]
    before, after = (risk.report(book, date=f"2024-12-{n}", **options) for n in (27, 31))
    assert found.pnl == pytest.approx((after.totals.value - before.totals.value).item())
    assert found.delta == pytest.approx(0.9 * before.totals.total_delta.item())
    assert abs(found.unexplained) < 0.03 * found.pnl  # the fixings were above the curve


def test_a_bond_that_joins_the_basket_is_named(days, write):
    new = write("new.csv", "id,coupon,issue,maturity", "NEW,4.375,2025-01-31,2032-01-31")
    options = days("2025-01-16", "2025-01-17") | {"bonds": [EXAMPLES / "bonds.csv", new]}
    notes = risk.explain({"ZNH25": 1}, "2025-01-16", **options).notes
    assert any(note.startswith("NEW joined the basket of ZNH25") for note in notes)


@pytest.mark.parametrize(
    ("row", "since", "message"),
    [
        ("ZNH25,1", "2025-01-02", "--since: 2025-01-02 is not before the valuation date"),
        ("ZNH25,1", "2024-12-24", "2024-12-24"),
        ("ZNH25,1,call,109,2024-12-27", "2024-12-26", "expires between the two days"),
    ],
)
def test_refusals(cli, days, book, row, since, message):
    curve = days("2024-12-26")["curve"]
    assert message in cli.refusal("explain", book(row), "--since", since, "--curve", curve)


@needs_outside
@pytest.mark.parametrize(
    ("since", "today"), [("2011-04-05", "2011-04-06"), ("2011-05-12", "2011-05-13")]
)
def test_real_days(since, today):
    folder = OUTSIDE / "data" / "usd-2010-2012"
    prices = [pd.read_csv(folder / name) for name in ("futures-prices.csv", "bond-prices.csv.gz")]
    prices = [own[own.date.isin([since, today])] for own in prices]
    book = pd.Series({"ZFM11": -250, "ZNM11": 300, "ZBM11": -120, "UBM11": 60})
    files = {"curve": folder / "par-yields.csv", "bonds": folder / "bonds.csv", "prices": prices}
    found = risk.explain(book, since, date=today, **files).positions
    moves = prices[0].pivot(index="date", columns="instrument", values="price").diff().iloc[1]
    np.testing.assert_allclose(found.pnl, 1000 * book * moves[book.index], atol=1e-4)
    assert found.unexplained.abs().sum() < 0.01 * found.pnl.abs().sum()
