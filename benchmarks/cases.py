"""The baskets and the market on which speed is measured."""

import json
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxhjm as hjm

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
OUTSIDE = ROOT.parent / "shared"
REFERENCE = OUTSIDE / "reference" / "bond-futures.json"
TODAY = date(2024, 12, 31)
SIX_FUTURES = ("ZTH25", "ZFH25", "ZNH25", "TNH25", "ZBH25", "UBH25")


class Case(NamedTuple):
    name: str
    future: hjm.BondFuture
    curve: hjm.Curve
    model: hjm.HullWhite


def _made_up(name: str, size: int, shortest: float) -> Case:
    """Bonds a quarter apart, on a curve near 6%, where the cheapest is most in doubt."""
    basket = []
    for i, coupon in enumerate(np.random.default_rng(0).integers(8, 40, size) / 800):
        waits = np.arange(shortest + i / 4, 0, -0.5)[::-1]
        amounts = coupon / 2 + (waits == waits[-1])
        accrued = coupon * (0.5 - waits[0])
        factor = round(amounts @ 1.03 ** (-2 * waits) - accrued, 4)
        basket.append(hjm.Deliverable(0.31 + waits, amounts, accrued, factor))
    nodes = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
    curve = hjm.Curve(nodes, 0.057 + 0.003 * -np.expm1(-nodes / 5))
    future = hjm.BondFuture(0.3, 0.31, basket)
    return Case(f"made-up {name}", future, curve, hjm.HullWhite(0.03, 0.01))


def basket_cases() -> list[Case]:
    """The reference cases `notes-13` and `bonds-40`, or else made-up ones of their sizes."""
    if not REFERENCE.exists():
        return [_made_up("notes-13", 13, 6.625), _made_up("bonds-40", 40, 15.125)]
    cases = []
    for case in json.loads(REFERENCE.read_text()):
        if case["id"] in ("notes-13", "bonds-40"):
            terms = case["instrument"]
            bonds = [{k: v for k, v in bond.items() if k != "class"} for bond in terms["basket"]]
            basket = [hjm.Deliverable(**bond) for bond in bonds]
            future = hjm.BondFuture(terms["fixing"], terms["delivery"], basket)
            cases.append(
                Case(case["id"], future, hjm.Curve(**case["curve"]), hjm.HullWhite(**case["model"]))
            )
    return cases


def scenario_rates(curve: hjm.Curve, count: int) -> np.ndarray:
    """Seeded moves: 50 bp in parallel and 10 bp at each node, as standard deviations."""
    random = np.random.default_rng(0)
    moves = random.normal(0, 0.005, (count, 1)) + random.normal(0, 0.001, (count, len(curve.rates)))
    return np.asarray(curve.rates) + moves
