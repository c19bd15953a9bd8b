import json

import numpy as np
import pytest

from risk.analytics.calibrate.fitting import knots_for
from tests.support import EXAMPLES, OUTSIDE, needs_outside

MARKET, SWAPTIONS = EXAMPLES / "short-rates.toml", EXAMPLES / "swaptions.csv"
LINES = SWAPTIONS.read_text().split()
USD = OUTSIDE / "data" / "usd-2024-12-31"
HEADER = "instrument,type,strike,expiry,price,black_vol,normal_vol"


def test_the_model_file_serves_other_commands(cli, book, tmp_path):
    fit = cli.json("calibrate", SWAPTIONS, "--out", tmp_path / "m.json", market=MARKET)
    assert fit["converged"]
    assert 0 < fit["standard_errors"]["a"] < fit["a"] < 0.03
    for quote in fit["quotes"]:
        assert quote["error"] == quote["model"] - quote["market"] == pytest.approx(0, abs=4)
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 1
    model = cli.json("report", book("ZNH25,1"), "--model", tmp_path / "m.json")["models"]["USD"]
    assert (model["a"], model["sigma"], model["calibrated"]) == (fit["a"], fit["sigma"], True)
    changed = cli.json("report", book("ZNH25,1"), "--model", tmp_path / "m.json", "--a", 0.1)
    assert not changed["models"]["USD"]["calibrated"]


def test_a_failed_fit_says_what_to_change_and_keeps_the_file(cli, write, book):
    old = write("model.json", "yesterday's")
    assert cli.run("calibrate", SWAPTIONS, "--steps", 1, "--out", old, market=MARKET) == 1
    assert "NOT CONVERGED" in cli.out
    assert "raise --steps" in cli.err
    assert old.read_text() == "yesterday's\n"
    assert (
        cli.run("report", book("ZNH25,1"), "--quotes", SWAPTIONS, "--steps", 1, market=MARKET) == 1
    )
    assert (cli.out, "taken to be on SOFR" in cli.err) == ("", True)


def test_a_is_held_when_the_quotes_cannot_tell(cli, write):
    one = write(
        "q.csv",
        "instrument,normal_vol,weight",
        *(f"{x},{int(i == 2)}" for i, x in enumerate(LINES[1:])),
    )
    fit = cli.json("calibrate", one, "--a", 0.05, market=MARKET)
    assert (fit["a"], fit["fixed"], fit["standard_errors"]["a"]) == (0.05, ["a"], None)
    assert "cannot tell a from sigma" in cli.err
    assert fit["quotes"][2]["error"] == pytest.approx(0, abs=1e-6)


def test_vega_to_the_one_quote_of_an_exact_fit(cli, write, book):
    rows = (f"{line},{int(i == 2)}" for i, line in enumerate(LINES[1:]))
    quotes = write("q.csv", "instrument,normal_vol,weight", *rows)
    report = cli.json("report", book("ZNM25,-100"), "--quotes", quotes, market=MARKET)
    sigma, (position,) = report["calibration"]["sigma"][0], report["positions"]
    expected = (
        position["vega"] * 1e4 * sigma / 105.1 * np.eye(6)[2]
    )  # a vol is nearly in proportion
    np.testing.assert_allclose(
        list(position["quote_vega"].values()), expected, rtol=5e-3, atol=1e-9
    )


def test_knots_merge_expiries_within_two_weeks():
    days = np.array([30, 37, 44, 51, 180, 360, 365])
    assert knots_for(list(days / 365)) == [44 / 365, 51 / 365, 180 / 365]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("ZNH25,call,105,,1.0,,", "no usable quote; *row 2 is set aside: its price of 1 is below"),
        (
            "ZNH25,call,109,2024-12-20,0.5,,",
            "no usable quote; *row 2 is set aside: the option expired",
        ),
        ("1Yx2Y,,,,,,0.0104", "row 2: normal_vol is in basis points"),
        ("1Yx2Y,,4.1,,,,104", "row 2: the type of 1Yx2Y must be payer or receiver"),
        ("1Yx2Y,strangle,,,,,104", "row 2: the type of 1Yx2Y must be payer or receiver"),
        ("1Yx2Y,payer,0.041,,,,104", "row 2: the strike is in percent"),
        ("ZNH25,call,109,,0.5,6.3,", "row 2: it has price and black_vol"),
        ("ZNH25,,,,108.5,,", "row 2: ZNH25 is no option"),
        ("EURIBOR 1Yx2Y,,,,,,80", "row 2: it needs the EURIBOR curve"),
    ],
)
def test_refusals(cli, write, row, cause):
    message = cli.refusal("calibrate", write("q.csv", HEADER, row), market=MARKET)
    assert all(part in message for part in cause.split("*"))


@pytest.mark.slow
def test_vega_to_mixed_quotes_agrees_with_fitting_again(cli, write, book, tmp_path):
    """The curve has futures in it, so its convexity moves with the model, as do the marks."""
    quotes = "deposit,3M,4.25", "future,IZ25,96.05", "future,IZ26,96.0", "swap,5Y,4.04"
    curve = write("c.csv", "type,tenor,quote", *quotes)
    prices = write("p.csv", "instrument,price", "IM26,96.02")
    market = "--curve", f"EURIBOR={curve}", "--date", "2024-12-31"

    def file(rises):
        price, black, normal = np.array([0.62, 27.0, 100.0]) + rises
        rows = f"IM26,call,95.875,,{price},,", f"1Yx4Y,,,,,{black},", f"3Y cap,,4,,,,{normal}"
        return write("q.csv", HEADER, *rows, "IM26,put,97,,0.5,,")

    held, marks, model = book("IZ27,100"), tmp_path / "marks.json", tmp_path / "model.json"
    fitting = *market, "--prices", prices
    report = cli.json(
        "report", held, "--quotes", file(0), *fitting, "--save-marks", marks, market=None
    )
    assert "q.csv, row 5 is set aside" in cli.err

    def value(rises):
        cli("calibrate", file(rises), *fitting, "--out", model, market=None)
        found = cli.json("report", held, *market, "--model", model, market=None)
        return 100 * 2500 * found["positions"][0]["model_price"]

    steps = np.array([0.001, 0.05, 0.2])
    bumped = [(value(step) - value(-step)) / step.sum() / 2 for step in np.diag(steps)]
    np.testing.assert_allclose(
        list(report["totals"]["EUR"]["quote_vega"].values()), bumped, rtol=1e-3
    )


@needs_outside
def test_the_swaption_grid(cli):
    day = USD / "swaptions.csv", "--curve", USD / "sofr-curve.csv", "--date", "2024-12-31"
    fit = cli.json("calibrate", *day, market=None)
    assert fit["a"] == pytest.approx(0.0157, abs=3e-4)
    assert fit["sigma"] == pytest.approx([0.01081], abs=3e-5)
    assert fit["rms"]["normal_vol"] == pytest.approx(2.3, abs=0.06)
    fit = cli.json("calibrate", *day, "--piecewise", market=None)
    assert (len(fit["knots"]), round(fit["rms"]["normal_vol"], 1)) == (5, 1.3)


@needs_outside
@pytest.mark.slow
def test_the_note_futures_option(cli):
    day = "--bonds", USD / "bonds.csv", "--prices", USD / "futures-prices.csv"
    fit = cli.json("calibrate", USD / "futures-options.csv", *day)
    assert (fit["a"], round(fit["sigma"][0], 4)) == (0.03, 0.0117)


@needs_outside
@pytest.mark.slow
def test_eurodollar_options_want_a_negative_a_and_a_smile(cli, write, tmp_path, optimised):
    folder, model = OUTSIDE / "data" / "eurodollar-2020-09-03", tmp_path / "model.json"
    day = "--curve", OUTSIDE / "data" / "as-saved" / "treasury-par-yields-1990-2024.csv"
    day += "--date", "2020-09-03", "--prices", folder / "futures-prices.csv"
    fit = cli.json("calibrate", folder / "options.csv", *day, "--sabr", "--out", model, market=None)
    assert (len(fit["quotes"]), fit["a"] < -0.1) == (402, True)
    assert fit["sabr_rms"]["price"] < fit["rms"]["price"] / 4
    quote = next(q for q in fit["quotes"] if q["instrument"].startswith("GEM24 P99 "))
    held = write("book.csv", "instrument,quantity", f"{quote['instrument']},1")
    position = cli.json("report", held, *day, "--model", model, market=None)["positions"][0]
    assert position["model_price"] == pytest.approx(quote["sabr"], abs=1e-9)
