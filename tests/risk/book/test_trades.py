"""Swaps, swaptions, caps, floors, bills and strips as positions."""

import jax
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import risk
from benchmarks.strip import MONTHS, ois_curve
from tests.support import EXAMPLES, OUTSIDE, needs_outside, slope

MARKET = EXAMPLES / "short-rates.toml"


@pytest.fixture
def trades(write):
    header = "instrument,quantity,type,strike,start,maturity,expiry,id"
    return lambda *rows: write("trades.csv", header, *rows)


@pytest.fixture
def quantlib():
    ql.Settings.instance().evaluationDate = ql.Date(31, 12, 2024)
    yield
    ql.IndexManager.instance().clearHistories()


@needs_outside
def test_spot_forward_and_seasoned_swaps_against_quantlib(trades, quantlib):
    files = OUTSIDE / "data/usd-2024-12-31/sofr-curve.csv", OUTSIDE / "data/as-saved/fred-sofr.csv"
    rows = "payer,4,,10Y", "receiver,3.9,2Y,5Y", "receiver,4.5,2023-03-15,2030-03-15"
    dates = ("2025-01-03", "2035-01-03"), ("2027-01-04", "2032-01-04"), ("2023-03-15", "2030-03-15")
    book = trades(*(f"SOFR swap,1e8,{row}" for row in rows))
    found = risk.report(book, curve={"SOFR": files[0]}, fixings=files[1], date="2024-12-31")

    rates = pd.read_csv(files[0]).quote.to_numpy() / 100
    quotes, curve = ois_curve(MONTHS, rates)
    handle = ql.YieldTermStructureHandle(curve)
    index, theirs = ql.Sofr(handle), []
    for day, rate in pd.read_csv(files[1]).dropna().to_numpy():
        if "2024" < day < "2025":
            index.addFixing(ql.DateParser.parseISO(day), rate / 100)
    for (kind, rate, *_), ends in zip((row.split(",") for row in rows), dates, strict=True):
        rules = ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
        ends = map(ql.DateParser.parseISO, ends)
        days = ql.Schedule(*ends, ql.Period("1Y"), index.fixingCalendar(), *rules)
        terms = 1e8, days, float(rate) / 100, ql.Actual360(), index, 0.0, 2
        theirs.append(ql.OvernightIndexedSwap(getattr(ql.Swap, kind.title()), *terms))
        theirs[-1].setPricingEngine(ql.DiscountingSwapEngine(handle))

    def values(moved):
        for quote, rate in zip(quotes, moved, strict=True):
            quote.setValue(rate)
        return np.array([swap.NPV() for swap in theirs])

    deltas = [
        slope(lambda x, u=u: values(rates + 1e-4 * x * u), 0, 0.1) for u in np.eye(len(rates))
    ]
    np.testing.assert_allclose(found.positions.value, values(rates), atol=0.01, rtol=0)
    np.testing.assert_allclose(found.delta, deltas, atol=0.02, rtol=0)


def test_a_payer_less_a_receiver_is_the_swap_in_every_command(trades):
    terms = "4.1,2026-01-07,2031-01-07"
    book = trades(
        f"SOFR swaption,1e8,payer,{terms},2026-01-05,payer",
        f"SOFR swaption,-1e8,receiver,{terms},2026-01-05,receiver",
        f"SOFR swap,1e8,receiver,{terms},,swap",
    )
    report = risk.report(book, market=MARKET)
    assert report.positions.vega["payer"] > 10_000
    assert report.totals.abs().max().max() < 1e-3
    assert risk.gamma(book, step=100, market=MARKET).profiles.abs().max().max() < 1e-3
    stressed = risk.sweep(book, stress="parallel=1", market=MARKET)
    assert stressed.pnl.pnl.abs().max() < 1e-3
    expected = report.positions.total_delta + report.positions.gamma / 2
    np.testing.assert_allclose(stressed.positions["pnl parallel +1"], expected, rtol=1e-4)
    loaded = risk.load(book, market=MARKET)
    values = jax.device_get(loaded.values(loaded.quotes))
    np.testing.assert_allclose(values, report.positions.value, rtol=1e-9)


def test_on_a_term_rate_a_cap_less_a_floor_is_the_swap(trades, write):
    curve = write("bbsw.csv", "type,tenor,quote", "deposit,3M,4.4", "swap,2Y,3.9", "swap,5Y,4.1")
    fixings = write("fixings.csv", "date,rate", "2024-11-15,4.42")
    rows = ("cap,1e8,", "floor,-1e8,", "swap,1e8,receiver")
    book = trades(*(f"BBSW {row},4.2,{start},3Y" for start in ("2024-05-15", "1Y") for row in rows))
    found = risk.report(book, curve={"BBSW": curve}, fixings=fixings, date="2024-12-31")
    assert (found.positions.value.iloc[[0, 3]] > 100_000).all()
    assert found.totals.abs().max().max() < 1e-3


def test_a_par_swap_hedges_its_own_tenor(cli, trades):
    book = trades("SOFR swap,5e7,receiver,4.07,,10Y", "SOFR swap,2e7,payer,4.08,,2Y")
    data = cli.json("hedge", book, "--with", "SOFR 10Y,SOFR 2Y", market=MARKET)
    assert [row["par_rate"] for row in data["hedges"]] == pytest.approx([4.07, 4.08])
    assert [row["key_rate"] for row in data["hedges"]] == pytest.approx([5e7, -2e7])
    assert "hedge leaves" not in cli.err
    cli("hedge", book, "--with", "SOFR 5Y", market=MARKET)
    assert "the largest part of it is at SOFR 10Y" in cli.err


def test_a_labelled_trade_shows_its_terms(cli, trades):
    book = trades("SOFR swap,5e7,receiver,4.07,,10Y,,T1", "SOFR swap,-2e7,receiver,4.125,1Y,2Y")
    lines = cli("report", book, market=MARKET).splitlines()
    terms = ["T1", "SOFR", "swap", "receiver", "-", "2025-01-03", "2035-01-03", "4.0700"]
    assert terms in map(str.split, lines)
    assert any("Quantity" in line and "Theta" in line for line in lines)


def test_a_bill_and_a_strip_are_discounted_face(write, book):
    rows = "912797MH7,0,2025-09-04,97.25", "912834JB5,0,2034-11-15,63.5"
    bonds = write("zeros.csv", "id,coupon,maturity,price", *rows)
    curve = write("flat.csv", "date,1Y,30Y", "2024-12-31,4.3,4.3")
    found = risk.report(book("912797MH7,1e6", "912834JB5,1e6"), zero_curve=curve, bonds=bonds)
    years = np.array([245, 3604]) / 365  # from settlement on 2 January
    assert found.positions.value.tolist() == pytest.approx([972_500, 635_000])
    np.testing.assert_allclose(found.positions.total_delta, -1e-4 * years * [972_500, 635_000])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("SOFR swap,1e6,payer,4,2030-01-07,2027-01-07", "ends on 2027-01-07, before it starts"),
        ("SOFR swaption,1e6,payer,4,,10Y", "the swaption has no expiry"),
        ("SOFR swap,1e6,payer,4,2024-12-02,5Y", "SOFR fixing of 2024-12-02; give it with"),
        ("SOFR floor,1e6,,4,2024-12-02,5Y", "SOFR fixing of 2024-12-02"),
        ("EURIBOR swap,1e6,payer,2,,5Y", "add --curve EURIBOR=FILE"),
    ],
)
def test_refusals(cli, trades, row, message):
    error = cli.refusal("report", trades(row), market=MARKET)
    assert "trades.csv, row 2" in error
    assert message in error
