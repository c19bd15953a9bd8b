"""Bond futures outside the US, contracts that users define, and books in several currencies."""

import pandas as pd
import pytest

import risk
from tests.support import EXAMPLES, OUTSIDE, needs_outside

EUR = OUTSIDE / "data" / "eur-2026-10-27"


@needs_outside
def test_eurex_on_a_real_day():
    listed = pd.read_csv(EUR / "baskets.csv")
    options = {"zero_curve": EUR / "zero-curve.csv", "bonds": EUR / "bonds.csv"}
    options["baskets"] = listed.drop(columns="conversion_factor")
    for code, rows in listed.groupby("contract"):
        factors = risk.basket(code, **options).bonds.conversion_factor.to_dict()
        assert factors == dict(zip(rows.id, rows.conversion_factor, strict=True))
    assert len(listed) == 43
    assert risk.basket("FGBLZ26", **options).data["model_price"] == pytest.approx(122.09, abs=0.05)


@needs_outside
def test_eurexs_own_list_as_downloaded(write):
    curve = write("curve.csv", "date,1Y,30Y", "2022-10-20,2,2.4")
    found = risk.basket(
        "FGBLZ22", curve=curve, baskets=OUTSIDE / "data/as-saved/eurex-deliverables-2022-10.csv"
    )
    assert found.bonds.probability.sum() == pytest.approx(1)
    assert not any("unknown contracts set aside: CONF" in note for note in found.notes)


@pytest.fixture
def world(write):
    """A market file for four currencies, with made-up bonds."""
    for name, rate in {"bund": 2.3, "gilt": 4.5, "jgb": 1.1}.items():
        write(f"{name}.csv", "date,1Y,10Y,30Y", f"2024-12-31,{rate},{rate},{rate}")
    write(
        "bonds.csv",
        "id,coupon,issue,maturity,market",
        "PLAIN,2.3,2024-02-15,2034-02-15,BUND",
        "GREEN,2.3,2024-02-15,2034-02-15,BUND",
        "GILT34,4.5,2009-06-17,2034-09-07,GILT",
        "JGB32,0.2,2022-03-20,2032-03-20,JGB",
    )
    write("eur.json", '{"a": 0.01, "sigma": 0.008}')
    write("own.toml", "[MINI]", 'like = "FGBL"', "face = 10_000")
    return write(
        "market.toml",
        f"curve = ['UST={EXAMPLES / 'par-yields.csv'}', 'BUND=bund.csv', 'GILT=gilt.csv']",
        "zero-curve = 'JGB=jgb.csv'",
        f"bonds = ['bonds.csv', '{EXAMPLES / 'bonds.csv'}']",
        "model.EUR = 'eur.json'",
        "sigma.JPY = 0.004",
        "contracts = 'own.toml'",
        "format = 'csv'",
    )


@pytest.mark.slow
def test_currencies_are_never_added(cli, book, world):
    positions = book("ZNH25,1", "FGBLH25,1", "MINIH25,10", "RH25,1", "JGBH25,1", "PLAIN,1e6")
    data = cli.json("report", positions, market=world)
    assert {ccy: list(total["delta"]) for ccy, total in data["totals"].items()} == {
        "USD": ["UST"],
        "EUR": ["BUND"],
        "GBP": ["GILT"],
        "JPY": ["JGB"],
    }
    assert [model["sigma"] for model in data["models"].values()] == [
        [0.01],
        [0.008],
        [0.01],
        [0.004],
    ]
    held = {position["instrument"]: position for position in data["positions"]}
    assert held["MINIH25"]["total_delta"] == pytest.approx(held["FGBLH25"]["total_delta"])
    assert held["PLAIN"]["model_price"] == pytest.approx(100, abs=0.02)  # par yields are annual
    assert -110_000 < held["JGBH25"]["total_delta"] < -90_000
    assert cli("report", positions, market=world).startswith("instrument,")
    profiles = cli.json("gamma", book("FGBLH25,1", "RH25,1"), "--step", 100, market=world)[
        "profiles"
    ]
    assert [profile["currency"] for profile in profiles] == ["EUR", "GBP"]
    hedges = cli.json("hedge", book("FGBLH25,3", "RH25,2"), "--with", "RH25,MINIH25", market=world)
    assert [hedge["key_rate_whole"] for hedge in hedges["hedges"]] == [-2, -30]


def test_twins_and_a_gilt_that_is_delivered_ex_dividend(world):
    assert risk.basket("FGBLH25", market=world).bonds.probability.to_dict() == {
        "PLAIN": 1,
        "GREEN": 0,
    }
    first, last = (risk.basket("RH25", market=world, delivery=d).data for d in ("first", "last"))
    assert first["model_price"] == pytest.approx(last["model_price"], abs=0.02)  # no carry


def test_a_eurex_option_is_margined(book, world):
    rows = book("FGBLH25,1,call,133", "FGBLH25,-1,put,133", "FGBLH25,-1")
    found = risk.report(rows, market=world)
    assert found.totals.loc["EUR"].abs().max() < 1e-7  # a conversion has no value and no risk
    call, put, future = found.positions.model_price
    assert call - put == pytest.approx(future - 133)


def test_a_flag_beats_a_stored_model(world):
    assert risk.basket("FGBLH25", market=world, sigma=0.02).data["models"]["EUR"]["sigma"] == [0.02]


def test_a_basket_without_its_shortest_notes_is_doubted():
    files = {"market": EXAMPLES / "market.toml", "bonds": EXAMPLES / "priced-bonds.csv"}
    notes = risk.report({"ZFH25": 1, "ZNH25": 1}, **files).notes
    assert [note.split()[3] for note in notes if "its shortest notes" in note] == ["ZFH25"]
