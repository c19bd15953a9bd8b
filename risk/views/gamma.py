"""The layout of gamma profiles."""

from typing import Any

import numpy as np

from risk.analytics.gamma import Gamma
from risk.views.blocks import Block, Detail, Grid, Heading, decimals_for, inputs, number
from risk.views.charts import Lines, Series

LIKELY = 0.01  # a bond is shown if it is ever this likely to be delivered
COLUMNS = {"P&L": "pnl", "Delta": "total_delta", "Gamma": "gamma"}
MOVE = "Parallel move of the quotes (bp)"


def _by_shift(
    profile: dict[str, Any], columns: dict[str, list[Any]], decimals: int | None = None
) -> Grid:
    cells = [[f"{shift:+g}" if shift else "0" for shift in profile["shift_bp"]]]
    for values in columns.values():
        places = decimals_for(filter(None, values), most=3) if decimals is None else decimals
        cells.append([number(value, places) for value in values])
    return Grid(["Move (bp)", *columns], [list(row) for row in zip(*cells, strict=True)])


def _likely(profile: dict[str, Any]) -> list[dict[str, Any]]:
    return [bond for bond in profile.get("bonds", []) if max(bond["probability"]) >= LIKELY]


def _percents(profile: dict[str, Any]) -> dict[str, Any]:
    return {bond["id"]: [100 * p for p in bond["probability"]] for bond in _likely(profile)}


def _charts(currency: str, profiles: list[dict[str, Any]]) -> list[Block]:
    shifts, today = profiles[0]["shift_bp"], profiles[0]
    panels: dict[str, Series] = {
        f"{name} ({currency})": {profile["date"]: profile[key] for profile in profiles}
        for name, key in COLUMNS.items()
    }
    found: list[Block] = [Lines(f"Profile in {currency}", MOVE, shifts, panels)]
    if len(percents := _percents(today)) > 1:
        found.append(Lines("Probability of delivery, today", MOVE, shifts, {"Percent": percents}))
    return found


def _profile(profile: dict[str, Any]) -> list[Block]:
    columns = {name: profile[key] for name, key in COLUMNS.items()}
    seen = f"seen from {profile['date']}"
    found: list[Block] = [Detail(f"{profile['currency']}, {seen}", _by_shift(profile, columns))]
    if bonds := _likely(profile):
        found += [
            Detail(
                f"Delivery probability in percent, of the bonds that reach {LIKELY:.0%}, {seen}",
                _by_shift(profile, _percents(profile), 1),
            ),
            Detail(
                f"Delta, if each were the only deliverable, {seen}",
                _by_shift(profile, {b["id"]: b["one_bond_delta"] for b in bonds}),
            ),
        ]
    return found


def _matrix(currency: str, matrix: dict[str, Any]) -> list[Block]:
    several = len({quote["curve"] for quote in matrix["quotes"]}) > 1
    labels = [f"{q['curve']} " * several + q["tenor"] for q in matrix["quotes"]]
    places = decimals_for(np.ravel(matrix["gamma"]), 3)
    rows = [
        [label, *(number(x, places) for x in row)]
        for label, row in zip(labels, matrix["gamma"], strict=True)
    ]
    return [
        Heading(f"Cross-gamma in {currency}, today"),
        Grid(["Quote", *labels], rows, heat=matrix["gamma"]),
    ]


def blocks(gamma: Gamma) -> list[Block]:
    """The profiles as charts and tables, then the cross-gamma matrices."""
    data = gamma.data
    return [
        Heading(f"Gamma profile for {data['date']}"),
        *inputs(data),
        *(
            chart
            for currency in data["matrix"]
            for chart in _charts(
                currency, [p for p in data["profiles"] if p["currency"] == currency]
            )
        ),
        *(block for profile in data["profiles"] for block in _profile(profile)),
        *(block for item in data["matrix"].items() for block in _matrix(*item)),
        "All quotes move together. P&L is in currency, from the unmoved curve on the same date. "
        "Delta is the change in value for a further rise of 1 bp, and gamma the change in delta. "
        "Cross-gamma is the change in one quote's delta when another rises by 1 bp.",
    ]
