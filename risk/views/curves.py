"""The layout of curves, with their bonds."""

from typing import Any

from risk.analytics.curve import Curves
from risk.views.blocks import Block, Detail, Grid, Heading, inputs, number
from risk.views.charts import Dots, Lines, Series

RATES = {"zero": "Zero", "forward": "Forward", "par": "Par"}
YEARS = "Years to maturity"


def _verdict(bond: dict[str, Any], discounted: list[str]) -> str:
    word = "fair" if abs(bond["error_bp"]) < 0.05 else "cheap" if bond["error_bp"] > 0 else "rich"
    return word + "*" * (bond["id"] in discounted)


def _bonds(curve: dict[str, Any]) -> list[Block]:
    bonds, discounted = curve["bonds"], curve.get("discounted", [])
    rows = [
        [bond["id"], bond["maturity"], number(bond["coupon"], 3), number(bond["price"], 4)]
        + [number(bond[key], 3) for key in ("yield", "model_yield")]
        + [f"{bond['error_bp']:+z.1f}", _verdict(bond, discounted)]
        for bond in bonds
    ]
    header = ["Bond", "Maturity", "Coupon", "Price", "Yield", "On curve", "Error bp", "Verdict"]
    years, errors = ([bond[key] for bond in bonds] for key in ("years", "error_bp"))
    return [
        Dots(
            "Bonds against the curve: cheap above 0, and rich below",
            YEARS,
            "Error (bp)",
            years,
            errors,
        ),
        Detail("Each priced bond against the curve", Grid(header, rows, labels=2)),
        f"The error is a bond's yield less its yield on the curve. Over {len(bonds)} "
        f"bond{'s' * (len(bonds) > 1)}, its root mean square is {curve['rms_bp']:.2f} bp."
        + " * The fit discounts this bond."
        * bool(discounted),
    ]


def _curve(name: str, curve: dict[str, Any]) -> list[Block]:
    nodes, title = curve["nodes"], "The curve" if name == "curve" else f"The {name} curve"
    twice = [node for node in nodes for _ in range(2)]  # a forward is level between two nodes
    series: Series = {label: [node[key] for node in twice[:-1]] for key, label in RATES.items()}
    series["Forward"] = [node["forward"] for node in twice[1:]]
    rows = [[node["tenor"], *(number(node[key], 4) for key in RATES)] for node in nodes]
    return [
        Lines(title, YEARS, [node["years"] for node in twice[:-1]], {"Percent": series}),
        Heading(f"{title}, in percent, by the conventions of {curve['conventions']}"),
        Grid(["Tenor", *RATES.values()], rows),
        *(_bonds(curve) if curve["bonds"] else []),
    ]


def blocks(curves: Curves) -> list[Block]:
    """Each curve's rates, and then its bonds."""
    data = curves.data
    return [
        Heading(f"Curves on {data['date']}"),
        *inputs(data),
        *(block for item in data["curves"].items() for block in _curve(*item)),
        "Zero and forward rates compound continuously, and a forward runs from the tenor before.",
    ]
