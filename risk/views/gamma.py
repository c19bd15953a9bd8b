"""The layout of gamma profiles."""

from typing import Any

import numpy as np

from risk.profiles import Gamma
from risk.views.blocks import Block, Grid, Heading, decimals_for, inputs, number

LIKELY = 0.01  # a bond is shown if it is ever this likely to be delivered


def _by_shift(
    profile: dict[str, Any], columns: dict[str, list[Any]], decimals: int | None = None
) -> Grid:
    cells = [[f"{shift:+g}" if shift else "0" for shift in profile["shift_bp"]]]
    for values in columns.values():
        places = decimals_for(filter(None, values), most=3) if decimals is None else decimals
        cells.append([number(value, places) for value in values])
    return Grid(["Move (bp)", *columns], [list(row) for row in zip(*cells, strict=True)])


def _profile(profile: dict[str, Any]) -> list[Block]:
    columns = {"P&L": profile["pnl"], "Delta": profile["total_delta"], "Gamma": profile["gamma"]}
    found: list[Block] = [
        Heading(f"{profile['currency']}, seen from {profile['date']}"),
        _by_shift(profile, columns),
    ]
    if bonds := [b for b in profile.get("bonds", []) if max(b["probability"]) >= LIKELY]:
        found += [
            Heading(f"Delivery probability in percent, of the bonds that reach {LIKELY:.0%}"),
            _by_shift(profile, {b["id"]: [100 * p for p in b["probability"]] for b in bonds}, 1),
            Heading("Delta, if each were the only deliverable"),
            _by_shift(profile, {b["id"]: b["one_bond_delta"] for b in bonds}),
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
    return [Heading(f"Cross-gamma in {currency}, today"), Grid(["Quote", *labels], rows)]


def blocks(gamma: Gamma) -> list[Block]:
    data = gamma.data
    return [
        Heading(f"Gamma profile for {data['date']}"),
        *inputs(data),
        *(block for profile in data["profiles"] for block in _profile(profile)),
        *(block for item in data["matrix"].items() for block in _matrix(*item)),
        "All quotes move together. P&L is in currency, from the unmoved curve on the same date. "
        "Delta is the change in value for a further rise of 1 bp, and gamma the change in delta. "
        "Cross-gamma is the change in one quote's delta when another rises by 1 bp.",
    ]
