import csv
import json

import chex
import numpy as np
import pandas as pd
import pytest

import risk
from tests.support import EXAMPLES, OUTSIDE, TENORS, moved_curve, needs_outside

BOOK, MARKET = EXAMPLES / "book.csv", EXAMPLES / "market.toml"
DAY = OUTSIDE / "data" / "usd-2024-12-31"


@needs_outside
def test_prices_of_an_independent_implementation(book):
    expected = {"ZTH25": 102.801, "ZFH25": 106.286, "ZNH25": 108.724, "TNH25": 111.248}
    expected |= {"ZBH25": 113.732, "UBH25": 118.896, "ZNM25": 108.53}
    files = {"curve": DAY / "treasury-curve.csv", "bonds": DAY / "bonds.csv", "sigma": 0.011}
    found = risk.report(book(*(f"{code},1" for code in expected)), **files).positions
    assert found.model_price.to_dict() == pytest.approx(expected, abs=0.005)
    assert [len(risk.basket(code, **files).bonds) for code in ("ZNH25", "ZBH25")] == [10, 59]
    assert 32 * risk.basket("ZNM25", **files).data["delivery_option"] == pytest.approx(4, abs=0.1)


def test_ladders_add_up_and_shorts_keep_their_sign(cli):
    data = cli.json("report", BOOK)
    total = data["totals"]["USD"]
    for entry in [*data["positions"], total]:
        assert list(entry["delta"]["curve"]) == TENORS
        assert sum(entry["delta"]["curve"].values()) == pytest.approx(
            entry["total_delta"], abs=1e-9
        )
    for key in ("total_delta", "gamma", "vega", "value"):
        assert sum(p[key] for p in data["positions"]) == pytest.approx(total[key], abs=1e-8)
    assert all(p["quantity"] * p["total_delta"] < 0 for p in data["positions"])


@pytest.mark.parametrize(
    ("option", "interpolation"),
    [("curve", "linear"), ("curve", "cubic"), ("zero_curve", "log_linear")],
)
def test_risks_agree_with_bumping_the_file_on_the_same_marks(write, book, option, interpolation):
    positions = book("ZNM25,-30", "91282CMC2,2000000")
    prices = write(
        "prices.csv", "instrument,price", "ZNM25,108-22", "91282CMC2,100-03", "91282CDY4,84.14"
    )
    marks = prices.with_name("marks.json")

    def run(shift, **options):
        options |= {option: write("curve.csv", *moved_curve(shift)), "interpolation": interpolation}
        return risk.report(positions, market=MARKET, repo=4.4, **options).positions

    def value(shift=0.0, **options):
        found = run(shift, marks=marks, **options)
        return np.array([-30 * 1000 * found.market_price.iloc[0], found.value.iloc[1]])

    base = run(0.0, prices=prices, save_marks=marks)
    assert base.market_price.tolist() == [108.6875, 100.09375]
    np.testing.assert_allclose(run(0.0, marks=marks).market_price, base.market_price, atol=1e-10)
    for tenor, step in zip(TENORS, 0.01 * np.eye(len(TENORS)), strict=True):
        bumped = (value(step) - value(-step)) / 0.02
        np.testing.assert_allclose(base[f"delta curve {tenor}"], bumped, atol=1e-3)
    up, down = (run(shift, marks=marks).total_delta for shift in (0.01, -0.01))
    np.testing.assert_allclose(base.gamma, (up - down) / 0.02, rtol=1e-5)
    vega = (value(sigma=0.011001) - value(sigma=0.010999)) / 0.02
    np.testing.assert_allclose(base.vega, vega, atol=1e-4)


def test_a_par_bond_has_its_risk_on_its_own_tenor(write, book):
    bonds = write("par.csv", "id,coupon,maturity", "PAR,4.38,2029-12-31")
    found = risk.report(book("PAR,1000000"), market=MARKET, bonds=bonds)
    ladder = found.delta.loc["curve", "PAR"]
    assert found.positions.model_price["PAR"] == pytest.approx(100, abs=1e-3)
    assert ladder["5Y"] == pytest.approx(-445, abs=1)
    assert ladder.drop(["1M", "5Y"]).abs().max() < 0.2  # 1M finances it to settlement


def test_the_default_delivery_is_the_cheaper_day():
    first, last, cheapest = (
        risk.report(BOOK, market=MARKET, delivery=day).positions.model_price[:6]
        for day in ("first", "last", None)
    )
    assert set(first < last) == {True, False}
    np.testing.assert_array_equal(cheapest, np.minimum(first, last))


def test_simpler_methods(book):
    found = risk.report(book("TNH25,10", "ZNH25,10"), market=MARKET, compare=True)
    deltas, model = found.compare.total_delta, found.positions
    assert deltas["TNH25", "one_bond_futures"] == pytest.approx(
        model.total_delta["TNH25"], rel=1e-4
    )
    assert found.compare.gamma["ZNH25", "one_bond_futures"] > 5 * model.gamma["ZNH25"]
    discounted = deltas["TNH25", "forward"] / deltas["TNH25", "one_bond_futures"]
    assert discounted == pytest.approx(1 / (1 + 0.0439 * 62 / 365), abs=2e-4)
    bond = model.cheapest_bond["ZNH25"]
    factor = risk.basket("ZNH25", market=MARKET).bonds.conversion_factor[bond]
    alone = risk.report(book(f"{bond},{1e6 / factor}"), market=MARKET).positions.total_delta[bond]
    assert deltas["ZNH25", "cheapest_over_factor"] == pytest.approx(alone)


def test_rows_of_one_instrument_are_netted(book):
    rows = book("ZNH25,10", "tyh5 Comdty,-4", "91282CMC2,100", "US91282CMC28,50", "91282CMC,1")
    assert risk.report(rows, market=MARKET).positions.quantity.to_dict() == {
        "ZNH25": 6,
        "91282CMC2": 151,
    }


def test_negative_rates_and_a_model_without_reversion_or_volatility(write):
    curve = write("low.csv", "date,1Y,10Y,30Y", "2024-12-31,-0.7,-0.7,-0.7")
    found = risk.report(BOOK, market=MARKET, curve=curve, a=0, sigma=0).positions
    assert np.isfinite(found[["model_price", "total_delta", "gamma", "vega"]]).all(axis=None)
    assert (found.model_price > 110).all()


def test_data_frames_give_what_files_give():
    frames = {"curve": pd.read_csv(EXAMPLES / "par-yields.csv", index_col=0, parse_dates=True)}
    frames["bonds"] = pd.read_csv(EXAMPLES / "bonds.csv", parse_dates=["maturity", "issue"])
    found = risk.report(pd.read_csv(BOOK), sigma=0.011, **frames)
    pd.testing.assert_frame_equal(found.totals, risk.report(BOOK, market=MARKET).totals)


def test_other_positions_and_dates_compile_nothing(write, book, monkeypatch):
    risk.report(book("ZNM25,1", "91282CMC2,1"), market=MARKET)
    for instrument in ("BondFuture", "CashFlows"):
        never = chex.assert_max_traces(lambda *_, name=instrument: name, n=0)
        monkeypatch.setattr(f"jaxhjm.{instrument}.value", never)
    curve = write("earlier.csv", *moved_curve(5.0, "2024-11-18"))
    assert len(risk.report(BOOK, market=MARKET, curve=curve).positions) == 8


def test_the_three_formats_agree_and_the_table_fits(cli):
    total = cli.json("report", BOOK)["totals"]["USD"]["total_delta"]
    rows = list(csv.DictReader(cli("report", BOOK, "--format", "csv").splitlines()))
    assert (rows[-1]["instrument"], float(rows[-1]["total_delta"])) == ("TOTAL", total)
    table = cli("report", BOOK, "--compare")
    assert max(map(len, table.splitlines())) <= 100
    for words in (f"{total:,.0f}", "linear interpolation", "not calibrated", "rises by 1 bp"):
        assert words in table


def test_a_wide_ladder_is_split(cli, book):
    table = cli("report", book("ZNH25,900000", "UBH25,-900000", "912810UE6,1e13"))
    assert max(map(len, table.splitlines())) <= 100
    assert all(f" {tenor}" in table for tenor in TENORS)


def test_users_text_stays_text(cli, write, book):
    names = ["=1+1", "[red]", "\x1b[31mx"]
    bonds = write("odd.csv", "id,coupon,maturity", *(f"{name},4,2030-05-15" for name in names))
    arguments = "report", book(*(f"{name},-100" for name in names)), "--bonds", bonds
    rows = list(csv.DictReader(cli(*arguments, "--format", "csv").splitlines()))
    assert (rows[0]["instrument"], rows[0]["quantity"]) == ("'=1+1", "-100.0")
    table = cli(*arguments)
    assert "[red]" in table
    assert "\x1b" not in table


def test_version_1_of_the_stored_files_opens(write, book):
    stored = {"date": "2024-12-31", "bonds": {"91282CMC2": 0.001}, "futures": {}, "baskets": {}}
    marks = write("marks.json", json.dumps({"format": "jaxhjm-marks", "version": 1, **stored}))
    model = {"format": "jaxhjm-model", "version": 1, "a": 0.1, "sigma": [0.01, 0.02], "knots": [1]}
    found = risk.report(
        book("91282CMC2,1"), market=MARKET, marks=marks, model=write("m.json", json.dumps(model))
    )
    assert found.positions.spread_bp.tolist() == [10]
    assert found.data["models"]["USD"]["sigma"] == [0.01, 0.02]
