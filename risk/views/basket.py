"""The layout of a basket."""

from itertools import pairwise
from typing import Any

from jaxhjm.contracts.quotes import format_ticks
from risk.basis import Basket
from risk.views.blocks import Block, Grid, Heading, Headline, inputs, number
from risk.views.charts import Spans


def _summary(data: dict[str, Any], in_ticks: bool) -> list[Block]:
    def price(points: float) -> str:
        return f"{points:.4f}" + (f" ({format_ticks(points, 'futures')})" if in_ticks else "")

    def gap(points: float) -> str:
        return f"{points:z.4f} points" + (f" ({32 * points:z.2f}/32)" if in_ticks else "")

    model, market = data["model_price"], data["market_price"]
    against = "no market price"
    if market is not None:
        against = f"market {price(market)}, market less model {gap(market - model)}"
    financing = "on the curve" if data["repo"] is None else f"at {data['repo']:g}%"
    return [
        Headline(
            {
                "Model price": price(model),
                "Market price": "-" if market is None else price(market),
                "Delivery option": gap(data["delivery_option"]),
                "Cheapest bond": data["cheapest_bond"],
            }
        ),
        Heading("Futures"),
        f"Last trading {data['last_trading']}; delivery {data['delivery']}, "
        f"fixed {data['fixing']}; financed {financing}",
        f"Model {price(model)}, {against}",
        f"Delivery option {gap(data['delivery_option'])}; cheapest bond {data['cheapest_bond']}",
    ]


def _bonds(bonds: list[dict[str, Any]], in_ticks: bool) -> Grid:
    def basis(points: float | None) -> str:
        return number(32 * points, 2) if in_ticks and points is not None else number(points, 3)

    places = max(len(f"{bond['conversion_factor']:.7f}".rstrip("0")) - 2 for bond in bonds)
    rows = [
        [
            bond["id"],
            number(bond["coupon"], 3),
            bond["maturity"],
            number(bond["conversion_factor"], max(places, 4)),
            number(bond["price"], 4) + "*" * (not bond["priced"]),
            basis(bond["gross_basis"]),
            basis(bond["net_basis"]),
            number(bond["implied_repo"], 2),
            number(100 * bond["probability"], 1),
        ]
        for bond in bonds
    ]
    header = [
        "Bond",
        "Coupon",
        "Maturity",
        "Factor",
        "Price",
        "Gross",
        "Net",
        "Impl. repo",
        "Prob. %",
    ]
    return Grid(header, rows, heat=[[0.0] * 7 + [bond["probability"]] for bond in bonds])


def _charts(data: dict[str, Any]) -> list[Block]:
    names = {b["id"]: f"{b['id']} {b['coupon']:g}% {b['maturity'][:7]}" for b in data["bonds"]}
    likely = [b for b in data["bonds"] if b["probability"] >= 0.0005]
    switches, reach = data["switches"], data["switches_within_bp"]
    edges = pairwise([-reach, *(switch["shift_bp"] for switch in switches), reach])
    cheapest = [
        *(s["from"] for s in switches),
        switches[-1]["to"] if switches else data["cheapest_bond"],
    ]
    return [
        Spans(
            "Probability of delivery",
            "Percent",
            [(names[bond["id"]], 0, 100 * bond["probability"]) for bond in likely],
        ),
        Spans(
            "The cheapest bond, as rates move",
            "Parallel move of the quotes (bp)",
            [(names[bond], *span) for bond, span in zip(cheapest, edges, strict=True)],
        ),
    ]


def blocks(basket: Basket) -> list[Block]:
    data = basket.data
    in_ticks = data["currency"] == "USD"
    against = "model" if data["market_price"] is None else "market"
    unpriced = not all(bond["priced"] for bond in data["bonds"])
    reach = data["switches_within_bp"]
    rows = [[s["from"], s["to"], f"{s['shift_bp']:+.1f}"] for s in data["switches"]]
    return [
        Heading(f"{data['contract']} ({data['name']}) on {data['date']}"),
        *inputs(data),
        *_summary(data, in_ticks),
        *_charts(data),
        Heading("Deliverable bonds" + "; new issues may still join" * data["may_gain_bonds"]),
        _bonds(data["bonds"], in_ticks),
        f"Gross and net basis are in {'32nds' if in_ticks else 'points'}: the clean price, spot "
        f"and forward, less the factor times the futures' {against} price. Coupon and implied "
        "repo are in percent." + " * No market price: valued on the curve." * unpriced,
        Heading(f"Switches of the cheapest bond, as all quotes move up to {reach} bp"),
        Grid(["Below", "Above", "Move (bp)"], rows, labels=2) if rows else "None.",
    ]
