"""The layout of a benchmark."""

from risk.analytics.benchmark import Benchmark
from risk.errors import some
from risk.views.blocks import Block, Grid, Heading, number

COLUMNS = {
    "revaluations_per_second": ("Revaluations a second", 0),
    "scenarios": ("Scenarios", 0),
    "seconds": ("Seconds", 1),
}


def blocks(benchmark: Benchmark) -> list[Block]:
    """The device, and its speed in each precision."""
    data = benchmark.data
    rows = [
        [row["precision"], *(number(row[key], places) for key, (_, places) in COLUMNS.items())]
        for row in benchmark.records()
    ]
    return [
        Heading(f"jaxhjm {data['jaxhjm']} on JAX {data['jax']}"),
        f"Device: {some(data['devices'], 8)}, with {data['cores']} cores on the host",
        f"Book: {', '.join(data['book'])}",
        Heading("Speed"),
        Grid(["Precision", *(title for title, _ in COLUMNS.values())], rows),
        "A revaluation solves the curve again and reprices the whole book. The time is that of a "
        "whole sweep, from the files to the VaR, once its program has been compiled.",
    ]
