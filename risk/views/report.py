"""The layout of a report."""

from typing import Any

from risk.analytics.report import Report
from risk.views.blocks import (
    Block,
    Grid,
    Heading,
    Headline,
    decimals_for,
    inputs,
    ladders,
    number,
    quantity,
    risk_cells,
)
from risk.views.calibration import parameters, quote_grid

METHOD_LABELS = {
    "model": "this model",
    "cheapest_over_factor": "bond/factor",
    "forward": "forward",
    "one_bond_futures": "one-bond",
}
TILES = "Value, {}", "Delta, {} per bp", "Gamma, {} per bp²", "Vega, {} per bp", "Theta, {}"
FIGURES = {"total_delta": "Delta", "gamma": "Gamma", "vega": "Vega", "theta": "Theta"}
UNITS = (
    "Delta is the change in value, in currency, when a quote rises by 1 bp: negative for a long "
    "bond. Gamma is the change in total delta when all quotes rise by 1 bp. Vega is for 1 bp more "
    "of sigma. Theta is the change in value to the next business day. Prices are clean, in points. "
    "A futures' model price is the model's own, before it is adjusted to match the market."
)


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
        for head, entry, risks in zip(
            heads, entries, risk_cells(entries, list(FIGURES)), strict=True
        )
    ]
    header = ["Instrument", "Quantity", "Model", "Market", "Value", *FIGURES.values()]
    deltas = [(head[:1], entry["delta"]) for head, entry in zip(heads, entries, strict=True)]
    return [
        Heading(f"Positions in {currency}"),
        Headline({name.format(currency): x for name, x in zip(TILES, rows[-1][4:], strict=True)}),
        Grid(header, rows, has_total=True, longest=60),
        *ladders(["Instrument"], deltas, currency, slice(-1, None), has_total=True),
    ]


def _groups(data: dict[str, Any], currency: str) -> list[Block]:
    groups = data.get("groups", {}).items()
    totals = [(name, x["totals"][currency]) for name, x in groups if currency in x["totals"]]
    if not totals:
        return []
    totals.append(("Total", data["totals"][currency]))
    cells = risk_cells([total for _, total in totals], list(FIGURES))
    rows = [[name, number(x["value"]), *own] for (name, x), own in zip(totals, cells, strict=True)]
    deltas = [([name], total["delta"]) for name, total in totals]
    return [
        Heading(f"By {data['by']}, in {currency}"),
        Grid([data["by"], "Value", *FIGURES.values()], rows, has_total=True),
        *(
            Heading(f"{x.text}, by {data['by']}") if isinstance(x, Heading) else x
            for x in ladders([data["by"]], deltas, currency, slice(0), True)
            if isinstance(x, Heading | Grid)
        ),
    ]


def _trades(trades: list[dict[str, Any]]) -> list[Block]:
    labels = ("instrument", "index", "product", "type", "expiry", "start", "maturity")
    rows = [[*(x.get(key, "-") for key in labels), number(x["rate"], 4)] for x in trades]
    header = ["Trade", *map(str.capitalize, labels[1:]), "Rate %"]
    return [Heading("The terms of the trades that have a label"), Grid(header, rows, len(labels))]


def _bond_futures(futures: list[dict[str, Any]]) -> list[Block]:
    labels = ("instrument", "delivery", "cheapest_bond")
    rows = [[*(f[key] for key in labels), number(f["spread_bp"], 2)] for f in futures]
    return [
        Heading("Bond futures: the delivery day that each is priced for, and its cheapest bond"),
        Grid(["Futures", "Delivery", "Cheapest bond", "Spread bp"], rows, labels=3),
    ]


def _options(options: list[dict[str, Any]]) -> list[Block]:
    vols = [f"{side}_{kind}_vol" for kind in ("black", "normal") for side in ("model", "market")]
    rows = [
        [
            option["instrument"],
            option["model_64ths"] or "-",
            number(option["underlying_price"], 4),
            number(option["futures_equivalent"], 3),
            *map(number, (option[key] for key in vols), (2, 2, 1, 1)),
        ]
        for option in options
    ]
    header = ["Option", "64ths", "Futures", "Per lot", "Black %", "market", "Normal bp", "market"]
    return [
        Heading("Options: model premium, delta in futures, and implied volatility"),
        Grid(header, rows),
    ]


def _short_rates(futures: list[dict[str, Any]]) -> list[Block]:
    dates = ("instrument", "last_trading", "period_start", "period_end")
    rows = [
        [*(f[key] for key in dates), number(f["convexity_bp"], 2), number(f["spread_bp"], 2)]
        for f in futures
    ]
    header = ["Futures", "Last trading", "Start", "End", "Convexity bp", "Spread bp"]
    title = "Short-rate futures: convexity is the futures' rate less the forward rate"
    return [Heading(title), Grid(header, rows, labels=4)]


def _comparison(position: dict[str, Any]) -> list[Block]:
    methods = {"model": position} | position["compare"]
    labels = [METHOD_LABELS[method] for method in methods]
    rows = [
        [x, *risks] for x, risks in zip(labels, risk_cells(list(methods.values())), strict=True)
    ]
    deltas = [
        ([label], risks["delta"]) for label, risks in zip(labels, methods.values(), strict=True)
    ]
    return [
        Heading(f"{position['instrument']} by simpler methods, on {position['cheapest_bond']}"),
        Grid(["Method", "Delta", "Gamma", "Vega"], rows),
        *(
            b
            for b in ladders(["Method"], deltas, position["currency"], slice(None))
            if not isinstance(b, Heading)
        ),
    ]


def _quote_vega(fit: dict[str, Any]) -> list[Block]:
    grid = quote_grid(fit["quotes"], {"market": "Market", "model": "Model"})
    vegas = [quote["vega"] for quote in fit["quotes"]]
    rows = [[*row, number(x, decimals_for(vegas))] for row, x in zip(grid.rows, vegas, strict=True)]
    return [
        *parameters(fit),
        Heading("Vega to each quote: the change in value when it rises by 1, and is fitted again"),
        Grid([*grid.header, "Vega"], rows, grid.labels),
    ]


def blocks(report: Report) -> list[Block]:
    """Each currency's positions and ladders, then the details of each kind of holding."""
    data = report.data
    found: list[Block] = [Heading(f"Key-rate report for {data['date']}"), *inputs(data)]
    for currency, total in data["totals"].items():
        held = [position for position in data["positions"] if position["currency"] == currency]
        found += _currency(currency, held, total) + _groups(data, currency)
    if trades := [p for p in data["positions"] if p.get("start", "") not in p["instrument"]]:
        found += _trades(trades)
    if futures := [position for position in data["positions"] if "cheapest_bond" in position]:
        found += _bond_futures(futures)
    if futures := [position for position in data["positions"] if "convexity_bp" in position]:
        found += _short_rates(futures)
    if options := [position for position in data["positions"] if "strike" in position]:
        found += _options(options)
    if "calibration" in data:
        found += _quote_vega(data["calibration"])
    compared = [position for position in data["positions"] if "compare" in position]
    for position in compared:
        found += _comparison(position)
    if compared:
        found.append(
            "bond/factor is the cheapest bond's own risk over its conversion factor; forward, that "
            "of buying it for delivery; one-bond, that of a futures on that bond alone."
        )
    return [*found, UNITS]
