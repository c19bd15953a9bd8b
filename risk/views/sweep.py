"""The layout of a sweep."""

from pathlib import PurePath
from typing import Any

from risk.analytics.sweep import Sweep
from risk.analytics.sweep.tail import VAR_LEVEL, least_scenarios
from risk.errors import some
from risk.views.blocks import Block, Grid, Heading, Headline, decimals_for, inputs, number
from risk.views.charts import Histogram, Spans

METHODS = {"full": "Full revaluation", "delta": "Delta", "delta_gamma": "Delta and gamma"}
SOURCES = {
    "file": "from {name}",
    "stress": "named stresses",
    "history": "{horizon}-day changes in {name}, from {from} to {to}",
    "model": "{horizon}-day moves of the model, with seed {seed}",
    "pca": "{components} principal components ({variance:.1%} of the variance) of {horizon}-day "
    "changes in {name}, from {from} to {to}, with seed {seed}",
}


def _measures(confidence: float | None) -> dict[str, str]:
    """The figures that are shown, with their titles. The first two are VaR and shortfall."""
    levels = {"var_99": "VaR 99%", "es_975": "ES 97.5%"}
    if confidence:
        levels = {"var": f"VaR {confidence:g}%", "es": f"ES {confidence:g}%"}
    others = {"worst": "Worst", "best": "Best", "rms_error": "RMS error"}
    return levels | others | {"largest_error": "Largest error"}


def _distribution(currency: str, total: dict[str, Any], measures: dict[str, str]) -> Block:
    histogram, worst, unit = total["histogram"], total["worst_scenarios"], f"P&L ({currency})"
    if sum(histogram["counts"]) == len(worst):
        return Spans("P&L by scenario", unit, [(str(x["scenario"]), 0, x["pnl"]) for x in worst])
    marks = {title: -total[key] for key, title in list(measures.items())[:2]}
    return Histogram("Distribution of P&L", unit, histogram["edges"], histogram["counts"], marks)


def _positions(total: dict[str, Any], shortfall: str, places: int) -> list[Block]:
    held, whole = total["positions"], total[shortfall]
    shares = [
        [name, number(loss, places), number(100 * loss / whole if abs(whole) > 1e-6 else None, 1)]
        for name, loss in ((p["instrument"], p[shortfall]) for p in held)
    ]
    found: list[Block] = [
        Heading("Each position's share of the expected shortfall"),
        Grid(
            ["Instrument", "Mean loss", "Share %"],
            shares,
            heat=[[-p[shortfall], 0.0] for p in held],
        ),
    ]
    if "pnl" not in held[0]:
        return found
    heat = [list(p["pnl"].values()) for p in held]
    heat.append(list(map(sum, zip(*heat, strict=True))))
    names = [*(p["instrument"] for p in held), "Total"]
    rows = [
        [name, *(number(x, places) for x in own)] for name, own in zip(names, heat, strict=True)
    ]
    grid = Grid(["Instrument", *held[0]["pnl"]], rows, heat=heat, has_total=True, is_tight=True)
    return [Heading("Each position's P&L, by scenario"), grid, *found]


def _currency(data: dict[str, Any], currency: str) -> list[Block]:
    total, measures = data["totals"][currency], _measures(data.get("confidence"))
    places, (_, shortfall, *_) = decimals_for([total["worst"], total["best"]], most=2), measures
    methods = [
        [METHODS[name], *(number(figures.get(key), places) for key in measures)]
        for name, figures in ({"full": total} | total["approximations"]).items()
    ]
    worst = [
        [str(row["scenario"]), *(number(row[k], places) for k in ("pnl", "delta", "delta_gamma"))]
        for row in total["worst_scenarios"]
    ]
    groups = [
        [name, *(number(group["totals"][currency][key], places) for key in list(measures)[:4])]
        for name, group in data.get("groups", {}).items()
        if currency in group["totals"]
    ]
    by, level = data.get("by", ""), data.get("confidence", VAR_LEVEL)
    subtotals: list[Block] = [Heading(f"By {by}"), Grid([by, *list(measures.values())[:4]], groups)]
    needed = least_scenarios(level)
    caution = (
        f"There are too few scenarios for a {level:g}% VaR, which needs at least {needed:,}: with "
        f"{data['scenarios']:,}, the figure under that heading is just the worst loss."
    )
    return [
        Heading(f"Risk in {currency}"),
        *[caution] * (data["scenarios"] < needed),
        Headline(dict(zip(measures.values(), methods[0][1:5], strict=False))),
        Grid(["Method", *measures.values()], methods),
        *subtotals * bool(groups),
        _distribution(currency, total, measures),
        Heading("Worst scenarios"),
        Grid(["Scenario", "P&L", "By delta", "By delta and gamma"], worst),
        *_positions(total, shortfall, places),
    ]


def blocks(sweep: Sweep) -> list[Block]:
    """Each currency's tail, its worst scenarios and its positions."""
    data, source = sweep.data, sweep.data["source"]
    origin = SOURCES[source["kind"]].format(name=PurePath(source.get("file", "")).name, **source)
    rule = data["quantile_rule"]
    if level := data.get("confidence"):
        rule = (
            f"VaR is the least loss among the worst {100 - level:g}% of the scenarios, and "
            "expected shortfall is their mean loss."
        )
    return [
        Heading(f"Scenario sweep for {data['date']}"),
        *inputs(data),
        f"{data['scenarios']:,} scenario{'s' * (data['scenarios'] > 1)}: {origin}",
        f"In {data['precision']} on {some(data['devices'], 8)}",
        *(block for currency in data["totals"] for block in _currency(data, currency)),
        "Figures are in currency. VaR and expected shortfall (ES) are positive for a loss. "
        f"{rule} Spreads stay fixed, and no time passes. Errors are those of "
        "approximating each scenario's P&L by today's ladder, vega and cross-gamma.",
    ]
