"""Where a model comes from, and files that earlier releases stored."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jaxhjm as hjm
import risk
from tests.support import EXAMPLES, moved_curve

MARKET, RELEASED = EXAMPLES / "market.toml", Path(__file__).parent / "released"
HELD = {"ZNM25": 10, "ZBH25": -5, "91282CMC2": 1e6}


def test_files_of_the_first_release_give_its_figures(tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    stored = {"marks": RELEASED / "marks.json", "model": RELEASED / "model.json"}
    found = risk.report(HELD, market=shutil.copy(RELEASED / "market.toml", folder), **stored)
    assert found.positions.market_price["ZNM25"] == pytest.approx(108.69373233037456, abs=1e-9)
    deltas = [-640.5634976367055, 647.5339846402941, -597.4612918164643]
    assert list(found.positions.total_delta) == pytest.approx(deltas, rel=1e-9)


def test_a_fit_goes_straight_into_a_report(tmp_path):
    quotes, market = EXAMPLES / "swaptions.csv", EXAMPLES / "short-rates.toml"
    fit = risk.calibrate(quotes, market=market, out=tmp_path / "model.json")
    sources = fit, fit.model, {"USD": fit}, tmp_path / "model.json"
    first, *others = (risk.report(HELD, market=MARKET, model=x) for x in sources)
    assert first.data["models"]["USD"]["sigma"] == fit.data["sigma"]
    assert all(other.data["positions"] == first.data["positions"] for other in others)


def test_knots_stay_on_their_dates_if_the_file_has_its_date(write):
    def model(file):
        curve = write("curve.csv", *moved_curve(0, "2025-07-01"))
        found = risk.report({"912810UE6": 1e6}, market=MARKET, curve=curve, model=file)
        return found.data["models"]["USD"]

    stored = json.loads((RELEASED / "model.json").read_text())
    aged = model(RELEASED / "model.json")
    assert aged["knots"] == pytest.approx([years - 182 / 365 for years in (1, 2, 3)])
    assert aged["sigma"] == stored["sigma"][1:]
    assert model(write("bare.json", json.dumps(stored | {"fit": {}})))["knots"] == stored["knots"]


def test_positions_prices_and_a_curve_may_be_dictionaries_or_series():
    tenors, quotes = (line.split(",")[1:] for line in moved_curve(0))
    given = HELD, {"ZNM25": "108-225"}, dict(zip(tenors, map(float, quotes), strict=True))
    for held, prices, curve in (given, map(pd.Series, given)):
        found = risk.report(held, market=MARKET, prices=prices, curve=curve, date="2024-12-31")
        assert found.data["positions"] == risk.report(HELD, market=MARKET).data["positions"]


WRONG = [object(), 3.5, [[1, 2]], {"ZNM25": object()}, hjm.Curve([1.0], [0.04]), b"bytes"]
SHARED = (
    "curve zero_curve interpolation date bonds baskets prices fixings framework contracts repo "
    "delivery wildcard dispersion model a sigma save_marks marks column date_order decimal "
    "encoding market"
)
CALLS = {
    "report": ({"positions": HELD}, f"positions quotes by {SHARED}"),
    "basket": ({"contract": "ZNH25"}, "contract"),
    "gamma": ({"positions": HELD}, "on"),
    "hedge": ({"positions": HELD, "with_": "ZNH25"}, "with_ match"),
    "explain": ({"positions": HELD, "since": "2024-12-30"}, "since since_market"),
    "calibrate": ({"quotes": EXAMPLES / "swaptions.csv"}, "quotes steps smooth"),
    "sweep": ({"positions": HELD}, "history scenarios simulate stress"),
    "sweep ": (
        {"positions": HELD, "simulate": 5},
        "out ladders pca precision confidence scheduler",
    ),
}


@pytest.mark.parametrize(
    ("call", "name"), [(call, name) for call, (_, names) in CALLS.items() for name in names.split()]
)
def test_an_argument_of_the_wrong_type_is_refused(call, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for wrong in WRONG:
        if (type(wrong), name) in ((float, "repo"), (float, "stress"), (dict, "with_")):
            continue
        with pytest.raises(risk.InputError):
            getattr(risk, call.strip())(**{"market": MARKET} | CALLS[call][0] | {name: wrong})
