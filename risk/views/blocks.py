"""The pieces from which a result is laid out, whatever shows it."""

import math
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from risk.errors import printable
from risk.views.charts import Bars, Chart, Series


class Heading(NamedTuple):
    """The title of what follows."""

    text: str


class Grid(NamedTuple):
    """A table of formatted cells. The first `labels` columns are text, and the rest numbers."""

    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    heat: Sequence[Sequence[float]] = ()  # the numbers, if a page is to shade them
    has_total: bool = False
    width: int = 100  # characters in a terminal, as is the next
    longest: int = 40  # of a label
    is_tight: bool = False  # whether the headings have no room to spare

    def widths(self) -> list[int]:
        """The characters that each column takes in a terminal."""
        columns, room = zip(self.header, *self.rows, strict=True), 0 if self.is_tight else 2
        sizes = ([len(printable(text)) for text in column] for column in columns)
        return [min(max(own[0] + room, *own), self.longest + room) for own in sizes]

    def parts(self, width: int) -> list[list[int]]:
        """Its columns, in as few groups as fit that many characters. Each repeats the labels."""
        widths = [1 + own for own in self.widths()]
        labels = list(range(self.labels))
        parts = [labels.copy()]
        for index in range(self.labels, len(widths)):
            if parts[-1] != labels and sum(widths[i] for i in [*parts[-1], index]) > width + 1:
                parts.append(labels.copy())
            parts[-1].append(index)
        return parts


class Detail(NamedTuple):
    """A table that a page folds away, as a chart shows it."""

    title: str
    grid: Grid


class Headline(NamedTuple):
    """Figures that a page repeats in large type."""

    figures: dict[str, str]


RISKS = ("total_delta", "gamma", "vega")
Block = Heading | Grid | Detail | Headline | Chart | str


def number(value: float | None, decimals: int = 0) -> str:
    """A figure with separators of thousands, or a dash if there is none."""
    return "-" if value is None else f"{value:z,.{decimals}f}"


def quantity(value: float) -> str:
    """A quantity, with decimals only if it has any."""
    return number(value, 0 if value == round(value) else 2)


def decimals_for(values: Iterable[float], digits: int = 4, most: int = 4) -> int:
    """Enough decimals to show that many digits of the largest value."""
    largest = max(map(abs, values), default=0.0)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), most) if largest else 0


def risk_cells(entries: list[dict[str, Any]], keys: Sequence[str] = RISKS) -> list[list[str]]:
    """Some risks of each entry, with the same decimals down each column."""
    decimals = [decimals_for([entry[key] or 0.0 for entry in entries], most=3) for key in keys]
    return [list(map(number, (entry[key] for key in keys), decimals)) for entry in entries]


def _listed(values: Any) -> str:
    return ", ".join(f"{value:.4g}" for value in np.atleast_1d(values))


def inputs(data: dict[str, Any]) -> list[Block]:
    """The curves and models that a result rests on."""
    lines: list[Block] = []
    for name, curve in data["curves"].items():
        label = "Curve" if name == "curve" else f"Curve {name}"
        lines.append(
            f"{label}: {PurePath(curve['file']).name}, {curve['interpolation']} interpolation"
            + ", futures framework" * (curve["framework"] == "futures")
        )
    for currency, model in data["models"].items():
        knots = f" between knots at {_listed(model['knots'])} years" if model["knots"] else ""
        origin = (
            f"from {PurePath(model['source']).name}" if model["calibrated"] else "not calibrated"
        )
        origin += f", fitted on {model['fitted_on']}" if "fitted_on" in model else ""
        lines.append(
            f"Model {currency}: Hull-White, a {model['a']:.4g}, "
            f"sigma {_listed(model['sigma'])}{knots} ({origin})"
            + "; SABR for short-rate options"
            * ("sabr" in model)
        )
    if (rule := data.get("delivery_rule", {})).get("days") == "any":
        terms = f"wildcard {rule['wildcard']:g} and dispersion {_listed(rule['dispersion'])}"
        lines.append(f"Delivery: the whole option, with {terms}")
    elif rule.get("days") in ("first", "last"):
        lines.append(f"Delivery: on the {rule['days']} day")
    return lines


def ladders(
    header: list[str],
    entries: list[tuple[list[str], dict[str, Any]]],
    currency: str,
    drawn: slice,
    has_total: bool = False,
    what: str = "Delta",
) -> list[Block]:
    """For each curve, bars of the `drawn` entries and a table of all: labels, and their `delta`."""
    blocks: list[Block] = []
    for name in dict.fromkeys(name for _, delta in entries for name in delta):
        rungs = [(labels, delta[name]) for labels, delta in entries if name in delta]
        tenors, heat = list(rungs[0][1]), [list(row.values()) for _, row in rungs]
        decimals = decimals_for((x for row in heat for x in row), 3, 2)
        rows = [[*labels, *(number(x, decimals) for x in row.values())] for labels, row in rungs]
        series: Series = {labels[0]: list(row.values()) for labels, row in rungs[drawn]}
        of = "" if name == "curve" else f" of {name}"
        blocks += [
            Bars(f"Ladder{of}", f"{currency} for a rise of 1 bp", tenors, series)
            if what == "Delta"
            else Bars(f"{what}{of}", currency, tenors, series),
            Heading(f"{what} by tenor{of}"),
            Grid([*header, *tenors], rows, len(header), heat, has_total),
        ]
    return blocks
