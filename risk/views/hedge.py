"""The layout of a hedge."""

from risk.analytics.hedge import Hedge
from risk.views.blocks import Block, Grid, Heading, inputs, ladders, number, risk_cells

LABELS = {"unhedged": "Unhedged", "key_rate": "Hedged", "key_rate_whole": "Whole"}
COLUMNS = {
    "in_model": ("In-model", 2),
    "parallel": ("Parallel", 2),
    "yield_beta": ("Yield beta", 3),
    "key_rate": ("Key-rate", 2),
    "key_rate_whole": ("Whole", 0),
}


def blocks(hedge: Hedge) -> list[Block]:
    """The trades, then each currency's risks before and after them."""
    data = hedge.data
    rows = [
        [row["instrument"], *(number(row[key], places) for key, (_, places) in COLUMNS.items())]
        for row in data["hedges"]
    ]
    found: list[Block] = [
        Heading(f"Hedge for {data['date']}"),
        *inputs(data),
        Heading("To trade"),
        Grid(["Instrument", *(title for title, _ in COLUMNS.values())], rows),
        *(
            f"{row['instrument']} is a swap at {row['par_rate']:.4f}%; to buy it is to pay fixed."
            for row in data["hedges"]
            if "par_rate" in row
        ),
    ]
    for currency in data["residual"]:
        left = {LABELS[name]: risks for name, risks in hedge.ladders(currency).items()}
        cells = [
            [label, *row] for label, row in zip(left, risk_cells(list(left.values())), strict=True)
        ]
        found += [
            Heading(f"Risk in {currency}, before and after the key-rate hedge"),
            Grid(["Book", "Delta", "Gamma", "Vega"], cells),
            *ladders(
                ["Book"],
                [([label], risks["delta"]) for label, risks in left.items()],
                currency,
                slice(2),
            ),
        ]
    return [
        *found,
        "Trades are in contracts, a bond's face value or a swap's notional; negative is a sale. "
        "In-model and parallel each use one instrument alone, and yield beta is the first over the "
        "second. Key-rate uses all together, for the least sum of squared deltas that leaves "
        "nothing of what --match names. Delta is the change in value, in currency, when a quote "
        "rises by 1 bp.",
    ]
