"""A second report in one process, from files to ladders, against the same job in QuantLib."""

import csv
import tempfile
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql

import risk
from benchmarks.cases import EXAMPLES, OUTSIDE, SIX_FUTURES, TODAY
from benchmarks.process import write_book
from benchmarks.quantlib import bond_curve, day, fixed_rate_bond, par_curve
from benchmarks.timing import Cost, Row, best
from jaxhjm.contracts.codes import parse_code
from jaxhjm.contracts.tenors import parse_tenor

REAL = OUTSIDE / "data" / "usd-2024-12-31"


def _rows_of(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def quantlib_ladders(
    book: Path, curve: Path, bonds: Path, baskets: dict[str, dict[str, float]], is_live: bool
) -> dict[str, np.ndarray]:
    """Each futures as its cheapest forward, bumped to each yield. The baskets are given to it."""
    quoted = dict(list(_rows_of(curve)[0].items())[1:])  # after the date
    tenors = list(filter(None, map(parse_tenor, quoted)))
    levels = np.array(list(quoted.values()), dtype=float) / 100
    terms, built = {row["id"]: row for row in _rows_of(bonds)}, {}
    for name in {name for basket in baskets.values() for name in basket}:
        dates = (date.fromisoformat(terms[name][key]) for key in ("issue", "maturity"))
        built[name] = fixed_rate_bond(float(terms[name]["coupon"]) / 100, *dates)
    held = {row["instrument"]: float(row["quantity"]) for row in _rows_of(book)}
    deliveries = {code: day(parse_code(code, TODAY).last_delivery) for code in held}
    quotes, live = par_curve(tenors, levels)

    def prices(rates: np.ndarray) -> list[float]:
        for quote, rate in zip(quotes, rates, strict=True):
            quote.setValue(rate)
        moved, clean = live if is_live else bond_curve(tenors, rates), ql.BondFunctions.cleanPrice
        return [
            min(clean(built[name], moved, when) / x for name, x in baskets[code].items())
            for code, when in deliveries.items()
        ]

    bumped = [prices(levels + bump) for bump in 1e-4 * np.eye(len(levels))]
    return dict(zip(held, (np.array(bumped) - prices(levels)).T, strict=True))


def works(folder: Path) -> list[Callable[[], Any]]:
    """Our report on the same files and on a changed one, then QuantLib's job in its two ways."""
    curve, bonds = REAL / "treasury-curve.csv", REAL / "bonds.csv"
    if not REAL.is_dir():
        curve, bonds = EXAMPLES / "par-yields.csv", EXAMPLES / "bonds.csv"
    book, files = write_book(folder / "six.csv", SIX_FUTURES), {"curve": curve, "bonds": bonds}
    baskets = {
        one["contract"]: {bond["id"]: bond["conversion_factor"] for bond in one["bonds"]}
        for one in risk.basket(SIX_FUTURES, **files).baskets
    }
    theirs = partial(quantlib_ladders, book, curve, bonds, baskets)
    ours = partial(risk.report, book, **files, sigma=0.011)
    points = sum(
        p["total_delta"] / (20 if "ZT" in p["instrument"] else 10) for p in ours().data["positions"]
    )
    np.testing.assert_allclose(points / 1000, sum(map(sum, theirs(False).values())), rtol=0.05)
    edited, text, edits = folder / "bonds.csv", bonds.read_text(), count()

    def after_a_change() -> Any:
        edited.write_text(text + "\n" * (next(edits) % 4))
        return ours(bonds=edited)

    return [ours, after_a_change, partial(theirs, False), partial(theirs, True)]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        ours, changed, *theirs = best(*works(Path(folder)), rounds=150, spell=0)
    for name, seconds in zip(("par bonds", "live swap quotes"), theirs, strict=True):
        yield Cost("a second report of six futures", ours, f"QuantLib, {name}", seconds)
    yield Cost(
        "the same after the bonds file has changed", changed, "QuantLib, par bonds", theirs[0]
    )
