"""The layout of a report."""

from typing import Any

from risk.ladders import Report
from risk.views.blocks import Block, Grid, Heading, decimals_for, inputs, ladders, number, quantity

RISKS = ("total_delta", "gamma", "vega")
METHOD_LABELS = {
    "model": "this model",
    "cheapest_over_factor": "bond/factor",
    "forward": "forward",
    "one_bond_futures": "one-bond",
}
UNITS = (
    "Delta is the change in value, in currency, when a quote rises by 1 bp: negative for a long "
    "bond. Gamma is the change in total delta when all quotes rise by 1 bp. Vega is for 1 bp more "
    "of sigma. Prices are clean, in points; a futures' model price is before it is marked."
)


def _risk_cells(entries: list[dict[str, Any]]) -> list[list[str]]:
    decimals = [decimals_for([entry[key] for entry in entries], most=3) for key in RISKS]
    return [list(map(number, (entry[key] for key in RISKS), decimals)) for entry in entries]


def _currency(currency: str, positions: list[dict[str, Any]], total: dict[str, Any]) -> list[Block]:
    heads = [
        [
            p["instrument"],
            quantity(p["quantity"]),
            number(p["model_price"], 4),
            number(p["market_price"], 4),
        ]
        for p in positions
    ] + [["Total", "", "", ""]]
    entries = [*positions, total]
    rows = [
        [*head, number(entry["value"]), *risks]
        for head, entry, risks in zip(heads, entries, _risk_cells(entries), strict=True)
    ]
    header = ["Instrument", "Quantity", "Model", "Market", "Value", "Delta", "Gamma", "Vega"]
    deltas = [(head[:1], entry["delta"]) for head, entry in zip(heads, entries, strict=True)]
    return [
        Heading(f"Positions in {currency}"),
        Grid(header, rows),
        *ladders(["Instrument"], deltas),
    ]


def _comparison(position: dict[str, Any]) -> list[Block]:
    methods = {"model": position} | position["compare"]
    labels = [METHOD_LABELS[method] for method in methods]
    rows = [
        [x, *risks] for x, risks in zip(labels, _risk_cells(list(methods.values())), strict=True)
    ]
    deltas = [
        ([label], risks["delta"]) for label, risks in zip(labels, methods.values(), strict=True)
    ]
    return [
        Heading(f"{position['instrument']} by simpler methods, on {position['cheapest_bond']}"),
        Grid(["Method", "Delta", "Gamma", "Vega"], rows),
        *ladders(["Method"], deltas)[1:],
    ]


def blocks(report: Report) -> list[Block]:
    data = report.data
    found = [Heading(f"Key-rate report for {data['date']}"), *inputs(data)]
    for currency, total in data["totals"].items():
        held = [position for position in data["positions"] if position["currency"] == currency]
        found += _currency(currency, held, total)
    compared = [position for position in data["positions"] if "compare" in position]
    for position in compared:
        found += _comparison(position)
    if compared:
        found.append(
            "bond/factor is the cheapest bond's own risk over its conversion factor; forward, that "
            "of buying it for delivery; one-bond, that of a futures on that bond alone."
        )
    return [*found, UNITS]
