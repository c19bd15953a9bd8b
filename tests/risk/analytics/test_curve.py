import io

import numpy as np
import pandas as pd
import pytest

import risk
from tests.support import EXAMPLES, OUTSIDE, PAR_YIELDS, TENORS, needs_outside

DATA = OUTSIDE / "data"


def zeros(years, rate=-0.005):
    """Bunds without coupons on a flat curve, for settlement on 18 August 2020."""
    ends = pd.to_datetime([f"{2020 + n}-08-15" for n in years])
    prices = 100 * np.exp(-rate * (ends - pd.Timestamp("2020-08-18")).days / 365)
    terms = {"id": [f"B{n}" for n in years], "maturity": ends, "price": prices}
    return pd.DataFrame(terms | {"coupon": 0, "market": "BUND"})


@pytest.mark.parametrize("name", ["UST", "SOFR"])
def test_a_curves_zero_rates_give_its_par_rates_back(name):
    nodes = risk.curve(market=EXAMPLES / "short-rates.toml").nodes.loc[name]
    steps = np.diff(nodes.years, prepend=0)
    np.testing.assert_allclose(np.cumsum(nodes.forward * steps), nodes.zero * nodes.years)
    rows = pd.DataFrame({"type": "zero", "tenor": nodes.index, "quote": nodes.zero.to_numpy()})
    kind = "linear" if name == "UST" else "log_linear"
    again = risk.curve(curve={name: rows}, date="2024-12-31", interpolation=kind).nodes
    # A swap's node is a few days after its tenor, since it starts at spot and pays late.
    np.testing.assert_allclose(again.par, nodes.par, atol=1e-9 if name == "UST" else 0.005)


def test_a_bond_below_its_price_on_the_curve_is_cheap(cli, write):
    prices = write("prices.csv", "instrument,price", "91282CMC2,99.5", "91282CLZ2,98.5")
    curve = cli.json("curve", "--prices", prices)["curves"]["curve"]
    quotes = {node["tenor"]: node["par"] for node in curve["nodes"]}
    assert quotes == pytest.approx(dict(zip(TENORS, map(float, PAR_YIELDS), strict=True)))
    rich, cheap = curve["bonds"]
    assert cheap["model_yield"] == pytest.approx(4.48, abs=0.002)  # it is the 7-year note
    assert cheap["error_bp"] == pytest.approx(100 * (cheap["yield"] - cheap["model_yield"]))
    assert curve["rms_bp"] == pytest.approx(np.hypot(rich["error_bp"], cheap["error_bp"]) / 2**0.5)
    lines = [line.split() for line in cli("curve", "--prices", prices).splitlines()]
    assert [line[-1] for line in lines if line and "91282" in line[0]] == ["rich", "cheap"]
    table = pd.read_csv(io.StringIO(cli("curve", "--prices", prices, "--format", "csv")))
    assert (table.tenor.count(), table.id.count()) == (13, 2)


@pytest.mark.parametrize("rate", [-0.005, 0.0005])
def test_from_prices_alone_to_a_ladder(tmp_path, rate):
    bonds, out = zeros(range(1, 31), rate), tmp_path / "zero.csv"
    bonds.loc[bonds.id == "B12", "price"] -= 3
    fit = risk.curve(fit=True, out=out, bonds=bonds, date="2020-08-14")
    np.testing.assert_allclose(fit.nodes.zero, 100 * rate, atol=0.002)
    assert fit.data["curves"]["BUND"]["discounted"] == ["B12"]
    assert "discounts B12 (+2" in fit.notes[0]
    held = risk.report({"B10": 1e6}, zero_curve=out, bonds=bonds)
    assert held.positions.spread_bp.item() == pytest.approx(0, abs=0.2)
    assert held.delta.B10.idxmin() == ("curve", "10Y")


def test_gaps_and_too_few_bonds():
    notes = risk.curve(fit=True, bonds=zeros([*range(3, 9), 30]), date="2020-08-14").notes
    (gaps,) = (note for note in notes if "no bond that matures" in note)
    assert "2028-08-15 and 2050-08-15" in gaps
    assert "10Y, 15Y, 20Y" in gaps
    with pytest.raises(risk.InputError, match="too few bonds"):
        risk.curve(fit=True, bonds=zeros([2, 5, 10]), date="2020-08-14")


@needs_outside
@pytest.mark.parametrize(
    ("folder", "date", "most_bp"),
    [
        ("usd-2024-12-31", "2024-12-31", 3.6),
        ("eur-2026-10-27", "2026-10-27", 2),
        ("usd-2010-2012", "2012-07-24", 1),
    ],
)
def test_a_real_fit_is_read_back(tmp_path, folder, date, most_bp):
    options = {"bonds": DATA / folder / "bonds.csv", "date": date}
    if folder == "usd-2010-2012":
        prices = pd.read_csv(DATA / folder / "bond-prices.csv.gz")
        options["prices"] = prices[prices.date == date]
    fit = risk.curve(fit=True, out=tmp_path / "zero.csv", **options)
    again = risk.curve(zero_curve=tmp_path / "zero.csv", **options)
    np.testing.assert_allclose(again.nodes, fit.nodes, atol=1e-6)
    np.testing.assert_allclose(again.bonds.error_bp, fit.bonds.error_bp, atol=1e-4)
    assert np.sqrt(np.mean(fit.bonds.query("years > 1").error_bp ** 2)) < most_bp


def test_bunds_against_btps(write):
    rows = "DE000BU2Z031,2.6,2024-07-05,2034-08-15", "IT0005584856,3.85,2024-03-01,2034-07-01"
    options = {"bonds": write("bonds.csv", "id,coupon,issue,maturity", *rows), "curve": {}}
    for name, rates in {"BUND": "2.1,2.1,2.4", "BTP": "2.4,2.9,3.5"}.items():
        options["curve"][name] = write(f"{name}.csv", "date,1Y,5Y,10Y", f"2024-12-31,{rates}")
    book = {"FGBLH25": 100, "FBTPH25": -110}
    report = risk.report(book, **options)
    ladders, total = report.delta.groupby("curve").sum(), report.totals.loc["EUR"]
    assert ladders.FGBLH25["BTP"] == ladders.FBTPH25["BUND"] == 0
    assert ladders.FGBLH25["BUND"] < -10_000 < 10_000 < ladders.FBTPH25["BTP"]
    gamma = risk.gamma(book, step=200, **options)
    assert gamma.profiles.total_delta.iloc[1] == pytest.approx(total.total_delta)
    assert gamma.matrix.loc[("EUR", "BUND 10Y"), "BTP 10Y"] == 0
    assert gamma.matrix.sum().sum() == pytest.approx(total.gamma)
    wider = write("wider.csv", "scenario,BTP 1Y,BTP 5Y,BTP 10Y", "wider,2,2,2")
    found = risk.sweep(book, scenarios=wider, **options).positions["pnl wider"]
    assert found.tolist() == pytest.approx([0, 2 * ladders.FBTPH25["BTP"]], rel=2e-3, abs=1e-6)
