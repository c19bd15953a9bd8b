"""Theta: the change in value to the next business day, with what is paid on the way."""

import pandas as pd
import pytest

import risk
from tests.support import EXAMPLES, moved_curve


@pytest.mark.parametrize(
    ("today", "tomorrow", "coupon"),
    [
        ("2024-12-31", "2025-01-02", 0),  # a holiday
        ("2025-01-17", "2025-01-21", 0),  # a long weekend
        ("2025-02-13", "2025-02-14", 1e6 * 0.01875 / 2),  # settlement passes 15 February
    ],
)
def test_theta_is_the_gap_between_two_reports(write, book, tmp_path, today, tomorrow, coupon):
    positions = book("91282CDY4,1e6", "ZNH25,10", "ZNH25,10,call,109")
    prices = write("prices.csv", "instrument,price", "ZNH25,108-24", "91282CDY4,84.14")
    curve = write("curve.csv", *moved_curve(0, today), moved_curve(0, tomorrow)[1])
    options, marks = {"market": EXAMPLES / "market.toml", "curve": curve}, tmp_path / "marks.json"
    first = risk.report(positions, date=today, prices=prices, save_marks=marks, **options).positions
    second = risk.report(positions, date=tomorrow, marks=marks, **options).positions
    gains = second.value - first.value + [coupon, 0, 0]
    gains["ZNH25"] = 10_000 * (second.market_price["ZNH25"] - 108.75)
    assert first.theta.tolist() == pytest.approx(gains.tolist(), abs=1e-6)
    assert 0 < first.theta["91282CDY4"] < 500


def test_what_ends_tomorrow(write, book):
    """A bond earns its last day, and an option on its last day has no time value to lose."""
    bonds = write("short.csv", "id,coupon,maturity,price", "SHORT,4,2025-02-25,99.99")
    found = risk.report(
        book("SHORT,1e6", "ZNH25,1,call,100"),
        market=EXAMPLES / "market.toml",
        curve=write("curve.csv", *moved_curve(0, "2025-02-21")),
        bonds=[bonds, EXAMPLES / "bonds.csv"],
    ).positions
    assert found.theta.tolist() == pytest.approx([1_020_000 - found.value["SHORT"], 0])
    assert found.value.iloc[1] == pytest.approx(1000 * (found.underlying_price.iloc[1] - 100))


def test_a_swap_keeps_the_coupon_that_it_is_paid(write):
    header = "instrument,quantity,type,strike,start,maturity"
    swaps = (f"SOFR swap,1e8,receiver,8,2023-12-30,{end}" for end in ("1Y", "5Y"))
    fixings = pd.DataFrame({"date": pd.bdate_range("2023-12-01", "2024-12-30"), "rate": 4.3})
    options = {"market": EXAMPLES / "short-rates.toml", "fixings": {"SOFR": fixings}}
    found = risk.report(write("swaps.csv", header, *swaps), **options).positions
    interest = found.value * 0.043 * 2 / 360
    assert found.value.iloc[0] > 3e6  # all that is left of the first, and paid on 2 January
    assert found.theta.iloc[0] == pytest.approx(interest.iloc[0], rel=0.01)
    assert abs(found.theta.iloc[1] - interest.iloc[1]) < 5000
