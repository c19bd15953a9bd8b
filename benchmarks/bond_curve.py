"""A curve fitted to the Treasuries of one day, against QuantLib's Svensson fit."""

import csv
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import QuantLib as ql

from benchmarks.cases import EXAMPLES, OUTSIDE, TODAY
from benchmarks.quantlib import day
from benchmarks.timing import Row, best
from calibration import fit_bond_curve, review_bond_curve, sample_bonds
from jaxhjm.contracts.bonds import MARKETS, Bond
from jaxhjm.contracts.calendars import add_months

TREASURIES = OUTSIDE / "data/usd-2024-12-31/bonds.csv"


def read_bonds(file: Path, market: str = "UST") -> dict[Bond, float | None]:
    """The bonds of a file in the project's own layout, with any clean prices per unit of face."""
    bonds = {}
    for row in csv.DictReader(file.read_text().splitlines()):
        maturity, issue, first = (
            date.fromisoformat(row[column]) if row.get(column) else None
            for column in ("maturity", "issue", "first_coupon")
        )
        terms = float(row["coupon"]) / 100, maturity, (issue,) if issue else (), first
        price = float(row["price"]) / 100 if row.get("price") else None
        bonds[Bond(row["id"], MARKETS[market], *terms)] = price
    return bonds


def treasuries() -> tuple[list[Bond], list[float]]:
    """Those with over a year to run, or else the example's bonds at made-up yields."""
    found = read_bonds(TREASURIES if TREASURIES.exists() else EXAMPLES / "bonds.csv")
    bonds = [bond for bond in found if bond.maturity > add_months(TODAY, 12)]
    lives = np.array([(bond.maturity - TODAY).days / 365 for bond in bonds])
    yields = (
        0.049 - 0.008 * np.exp(-lives / 8) + np.random.default_rng(0).normal(0, 1e-4, len(lives))
    )
    return bonds, [
        found[bond] or bond.price_at(bond.settlement(TODAY), rate)
        for bond, rate in zip(bonds, yields, strict=True)
    ]


def _in_quantlib(bond: Bond) -> ql.FixedRateBond:
    dates = day(bond.accrual_start), day(bond.maturity), ql.Period(ql.Semiannual)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    schedule, calendar = (
        ql.Schedule(*dates, *rules),
        ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    )
    basis = ql.ActualActual(ql.ActualActual.Bond, schedule)
    return ql.FixedRateBond(
        1, 100, schedule, [bond.coupon], basis, ql.Unadjusted, 100, ql.Date(), calendar
    )


def _rms_bp(bonds: Sequence[Bond], market: Sequence[float], model: Sequence[float]) -> float:
    errors = [
        bond.yield_at(bond.settlement(TODAY), one) - bond.yield_at(bond.settlement(TODAY), other)
        for bond, one, other in zip(bonds, market, model, strict=True)
    ]
    return 1e4 * float(np.sqrt(np.mean(np.square(errors))))


def rows() -> Iterator[Row]:
    bonds, prices = treasuries()
    ql.Settings.instance().evaluationDate = day(TODAY)
    theirs = [_in_quantlib(bond) for bond in bonds]
    helpers = [
        ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100 * price)), bond)
        for bond, price in zip(theirs, prices, strict=True)
    ]

    def svensson() -> ql.YieldTermStructure:
        curve = ql.FittedBondDiscountCurve(
            day(TODAY), helpers, ql.Actual365Fixed(), ql.SvenssonFitting()
        )
        curve.fitResults()
        return curve

    def from_bonds() -> float:
        sample = sample_bonds(TODAY, bonds, prices)
        return 1e4 * review_bond_curve(sample, fit_bond_curve(sample.quotes)).rms

    curve, quotes = svensson(), sample_bonds(TODAY, bonds, prices).quotes
    error = _rms_bp(bonds, prices, [ql.BondFunctions.cleanPrice(b, curve) / 100 for b in theirs])
    fit, whole, seconds = best(lambda: fit_bond_curve(quotes), from_bonds, svensson, rounds=3)
    work, rival = f"curve from {len(bonds)} bonds", f"QuantLib's Svensson, {error:.2f} bp RMS"
    yield Row(f"{work}, {from_bonds():.2f} bp RMS", fit, rival, seconds)
    yield Row(f"{work}, with their cash flows and yields", whole, rival, seconds)
