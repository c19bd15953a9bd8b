"""The layout of a sweep."""

from pathlib import PurePath
from typing import Any

from risk.errors import some
from risk.sweeps import Sweep
from risk.views.blocks import Block, Grid, Heading, Headline, decimals_for, inputs, number
from risk.views.charts import Histogram, Spans

METHODS = {"full": "Full revaluation", "delta": "Delta", "delta_gamma": "Delta and gamma"}
MEASURES = {
    "var_99": "VaR 99%",
    "es_975": "ES 97.5%",
    "worst": "Worst",
    "best": "Best",
    "rms_error": "RMS error",
    "largest_error": "Largest error",
}
SOURCES = {
    "file": "from {name}",
    "stress": "named stresses",
    "history": "{horizon}-day changes in {name}, from {from} to {to}",
    "model": "{horizon}-day moves of the model, with seed {seed}",
    "pca": "{components} principal components ({variance:.1%} of the variance) of {horizon}-day "
    "changes in {name}, from {from} to {to}, with seed {seed}",
}


def _distribution(currency: str, total: dict[str, Any]) -> Block:
    histogram, worst, unit = total["histogram"], total["worst_scenarios"], f"P&L ({currency})"
    if sum(histogram["counts"]) == len(worst):
        return Spans("P&L by scenario", unit, [(str(x["scenario"]), 0, x["pnl"]) for x in worst])
    marks = {MEASURES[key]: -total[key] for key in ("var_99", "es_975")}
    return Histogram("Distribution of P&L", unit, histogram["edges"], histogram["counts"], marks)


def _currency(currency: str, total: dict[str, Any]) -> list[Block]:
    places = decimals_for([total["worst"], total["best"]], most=2)
    methods = [
        [METHODS[name], *(number(figures.get(key), places) for key in MEASURES)]
        for name, figures in ({"full": total} | total["approximations"]).items()
    ]
    worst = [
        [
            str(row["scenario"]),
            *(number(row[key], places) for key in ("pnl", "delta", "delta_gamma")),
        ]
        for row in total["worst_scenarios"]
    ]
    shares = [
        [p["instrument"], number(p["es_975"], places), number(p["share"] and 100 * p["share"], 1)]
        for p in total["positions"]
    ]
    return [
        Heading(f"Risk in {currency}"),
        Headline(dict(zip(MEASURES.values(), methods[0][1:5], strict=False))),
        Grid(["Method", *MEASURES.values()], methods),
        _distribution(currency, total),
        Heading("Worst scenarios"),
        Grid(["Scenario", "P&L", "By delta", "By delta and gamma"], worst),
        Heading("Each position's share of the expected shortfall"),
        Grid(
            ["Instrument", "Mean loss", "Share %"],
            shares,
            heat=[[-p["es_975"], 0.0] for p in total["positions"]],
        ),
    ]


def blocks(sweep: Sweep) -> list[Block]:
    data, source = sweep.data, sweep.data["source"]
    origin = SOURCES[source["kind"]].format(name=PurePath(source.get("file", "")).name, **source)
    return [
        Heading(f"Scenario sweep for {data['date']}"),
        *inputs(data),
        f"{data['scenarios']:,} scenario{'s' * (data['scenarios'] > 1)}: {origin}",
        f"In {data['precision']} on {some(data['devices'], 8)}",
        *(block for item in data["totals"].items() for block in _currency(*item)),
        "Figures are in currency. VaR and expected shortfall (ES) are positive for a loss. "
        f"{data['quantile_rule']} Spreads stay fixed, and no time passes. Errors are those of "
        "approximating each scenario's P&L by today's ladder, vega and cross-gamma.",
    ]
