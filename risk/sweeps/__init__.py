"""Scenario sweeps: a book repriced in full on many curves."""

from contextlib import ExitStack
from dataclasses import dataclass
from os.path import realpath
from typing import TYPE_CHECKING, Any

import numpy as np

from risk.book.positions import read_book
from risk.errors import InputError, some
from risk.files.streams import table_stream
from risk.greeks import OVERFLOW
from risk.marking import Marker
from risk.results import Records, Result, frame
from risk.runs import run
from risk.sweeps.cluster import connected
from risk.sweeps.devices import Local
from risk.sweeps.packing import Packed
from risk.sweeps.request import Request
from risk.sweeps.scenarios import Scenarios
from risk.sweeps.streaming import Runner, Stream
from risk.sweeps.tail import QUANTILE_RULE, approximation, histogram, measures, worst_rows

if TYPE_CHECKING:
    import pandas as pd

PRECISIONS = ("float64", "float32")
ESTIMATES = ("delta", "delta_gamma")
WORST = 10


def _unsolved(marker: Marker, scenarios: Scenarios, pnl: np.ndarray, skip: bool) -> list[Any]:
    rows = np.flatnonzero(np.isnan(pnl))
    if not len(rows):
        return []
    names = some([scenarios.where(row) for row in rows[:4]] + [""] * (len(rows) - 4))
    which = f"the scenario{'s' * (len(rows) > 1)} {names}"
    cause = f"the curve does not solve, or a price overflows, in {which}"
    if not skip or len(rows) == len(pnl):
        raise InputError(cause + "; --skip-unsolved goes on without" * (len(rows) < len(pnl)))
    marker.market.notes.add(f"Left out of every figure: {cause}")
    return scenarios.names(rows)


def _totals(stream: Stream, results: np.ndarray) -> dict[str, Any]:
    packed, shares, totals = stream.packed, stream.shares(results[0]), {}
    for currency, (pnl, *estimates) in zip(packed.currencies, results.swapaxes(0, 1), strict=True):
        found, rows = measures(pnl), worst_rows(pnl, min(WORST, int(np.isfinite(pnl).sum())))
        named = dict(zip(ESTIMATES, estimates, strict=True))
        totals[currency] = found | {
            "mean": float(np.nanmean(pnl)),
            "worst_scenarios": [
                {"scenario": name, "pnl": float(pnl[row])}
                | {k: float(x[row]) for k, x in named.items()}
                for name, row in zip(stream.scenarios.names(rows), rows, strict=True)
            ],
            "positions": [
                {
                    "instrument": position.holding.name,
                    "es_975": loss + 0.0,
                    "share": loss / found["es_975"] if abs(found["es_975"]) > 1e-6 else None,
                }
                for position, loss in zip(packed.book, shares.tolist(), strict=True)
                if position.holding.currency == currency
            ],
            "approximations": {name: approximation(x, pnl) for name, x in named.items()},
            "histogram": histogram(pnl),
        }
    return totals


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """In currency. `var_99` and `es_975` are positive for a loss; `worst` and `best` are P&L."""

    _scenarios: Scenarios
    _results: np.ndarray

    def _each(self, key: str) -> Records:
        totals = self.data["totals"].items()
        return [{"currency": currency} | row for currency, total in totals for row in total[key]]

    def records(self) -> Records:
        return [
            {"currency": currency, "method": method}
            | {key: x for key, x in figures.items() if isinstance(x, float) and key != "mean"}
            for currency, total in self.data["totals"].items()
            for method, figures in ({"full": total} | total["approximations"]).items()
        ]

    @property
    def totals(self) -> "pd.DataFrame":
        """VaR, expected shortfall, worst and best, by currency and method."""
        return frame(self.records(), "currency", "method")

    @property
    def worst(self) -> "pd.DataFrame":
        """The worst scenarios."""
        return frame(self._each("worst_scenarios"), "currency", "scenario")

    @property
    def positions(self) -> "pd.DataFrame":
        """Each one's part of the expected shortfall."""
        return frame(self._each("positions"), "instrument")

    @property
    def pnl(self) -> "pd.DataFrame":
        """A row for each scenario and currency, with what the approximations give."""
        currencies, count = list(self.data["totals"]), self._scenarios.count
        names = self._scenarios.names(np.repeat(np.arange(count), len(currencies)))
        figures = dict(zip(("pnl", *ESTIMATES), (x.T.ravel() for x in self._results), strict=True))
        return frame({"scenario": names, "currency": currencies * count} | figures)


def sweep(
    positions: Any,
    *,
    out: Any = None,
    ladders: Any = None,
    precision: str = "float64",
    scheduler: str | None = None,
    skip_unsolved: bool = False,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """A book's P&L in many scenarios, as `jaxhjm sweep` gives it. See `report`.

    Give one of `history`, `scenarios`, `simulate` or `stress`. `horizon`, `window`, `pca`,
    `components`, `seed` and `chunk` are the command's too. `out` and `ladders` are files to write.
    """
    request = Request(**{key: options.pop(key, None) for key in vars(Request())}).checked()
    if precision not in PRECISIONS:
        raise InputError(f"--precision must be {' or '.join(PRECISIONS)}, not {precision!r}")
    if out and ladders and realpath(out) == realpath(ladders):
        raise InputError("--out and --ladders need a file each")
    kept: list[Any] = []

    def work(marker: Marker) -> dict[str, Any]:
        files = [
            None if x is None else stack.enter_context(table_stream(x)) for x in (out, ladders)
        ]
        # After the files, which would take the blame for a lost connection.
        runner: Runner = Local() if scheduler is None else stack.enter_context(connected(scheduler))
        packed = Packed(read_book(marker, positions))
        scenarios = request.build(marker.market, packed.curves)
        valuation = packed.valuation(scenarios, precision == "float32", ladders is not None)
        stream = Stream(packed, valuation, scenarios, runner, request.chunk)
        if not np.isfinite(stream.today.value).all():
            raise InputError(OVERFLOW)
        results = stream.run(files[0], files[1], progress)
        unsolved = _unsolved(marker, scenarios, results[0, 0], skip_unsolved)
        if scenarios.count < 100:
            marker.market.notes.add("With under 100 scenarios, VaR is just the worst loss")
        kept.extend([scenarios, results])
        return {
            "scenarios": scenarios.count - len(unsolved),
            "unsolved": unsolved,
            "source": scenarios.about,
            "quantile_rule": QUANTILE_RULE,
            "precision": precision,
            "devices": runner.devices,
            "totals": _totals(stream, results),
        }

    with ExitStack() as stack:
        return Sweep(*run(work, options), *kept)
