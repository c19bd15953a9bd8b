"""The layout of a calibration."""

from collections.abc import Iterator
from typing import Any

from risk.analytics.calibrate import Calibration
from risk.views.blocks import Block, Grid, Heading, inputs, number
from risk.views.charts import Fits, Series

UNITS = {"price": ("points", 4), "black_vol": ("Black %", 3), "normal_vol": ("normal bp", 2)}


def parameters(fit: dict[str, Any]) -> list[Block]:
    """A fit's parameters and its error."""
    errors, knots = fit["standard_errors"], fit["knots"]

    def row(label: str, name: str, value: float, error: float | None) -> list[str]:
        decimals = 4 if name == "a" else 6
        shown = "held" if name in fit["fixed"] else number(error, decimals)
        return [label, number(value, decimals), shown]

    spans = [f" to {knot:.2f}Y" for knot in knots] + [f" from {k:.2f}Y" for k in knots[-1:]] or [""]
    pieces = zip(spans, fit["sigma"], errors["sigma"] or [None] * len(spans), strict=True)
    rows = [row("a", "a", fit["a"], errors["a"])]
    rows += [row(f"sigma{span}", "sigma", value, error) for span, value, error in pieces]
    verdict = "converged" if fit["converged"] else "NOT CONVERGED"
    return [
        Heading(f"Hull-White in {fit['currency']}: {verdict} after {fit['steps']} steps"),
        Grid(["Parameter", "Value", "Standard error"], rows),
        f"Root mean square error: {_errors(fit['rms'])}.",
    ]


def _errors(by_unit: dict[str, float]) -> str:
    return ", ".join(f"{number(x, UNITS[u][1])} {UNITS[u][0]}" for u, x in by_unit.items()) or "-"


def quote_grid(quotes: list[dict[str, Any]], titles: dict[str, str]) -> Grid:
    """A row for each quote, with a column for each key of `titles`."""
    rows = [
        [q["instrument"], UNITS[q["unit"]][0], *(number(q[k], UNITS[q["unit"]][1]) for k in titles)]
        for q in quotes
    ]
    return Grid(["Quote", "Unit", *titles.values()], rows, labels=2)


def _smiles(data: dict[str, Any]) -> list[Block]:
    names = {"alpha": 6, "beta": 2, "rho": 3, "nu": 3}
    rows = [
        [s["underlying"], s["expiry"], *(number(s[name], n) for name, n in names.items())]
        for s in data["smiles"]
    ]
    return [
        Heading("SABR"),
        Grid(["Futures", "Expiry", *names], rows, labels=2),
        f"Root mean square error: {_errors(data['sabr_rms'])}.",
    ]


def _charts(data: dict[str, Any]) -> Iterator[Block]:
    models = {"Hull-White": "model"} | ({"SABR": "sabr"} if "smiles" in data else {})
    for unit, (label, _) in UNITS.items():
        if quotes := [quote for quote in data["quotes"] if quote["unit"] == unit]:
            names, market = ([quote[key] for quote in quotes] for key in ("instrument", "market"))
            found: Series = {name: [quote[key] for quote in quotes] for name, key in models.items()}
            yield Fits(f"Quotes in {label}", label, names, market, found)


def blocks(calibration: Calibration) -> list[Block]:
    """The parameters, then the market against the model."""
    data = calibration.data
    titles = {"market": "Market", "model": "Model", "error": "Error"}
    if any(quote["weight"] != 1 for quote in data["quotes"]):
        titles["weight"] = "Weight"
    if "smiles" in data:
        titles |= {"sabr": "SABR", "sabr_error": "SABR error"}
    return [
        Heading(f"Calibration for {data['date']}"),
        *inputs(data | {"models": {}}),
        *parameters(data),
        *_charts(data),
        *(_smiles(data) if "smiles" in data else []),
        Heading("Market against model"),
        quote_grid(data["quotes"], titles),
        f"The error is the model less the market. The fit minimises squared errors in "
        f"{UNITS[data['objective']][0]}. Standard errors take them to be independent.",
    ]
