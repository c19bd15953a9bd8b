"""Every scenario through a valuation, a chunk at a time. Only a few numbers of each are kept."""

import sys
from collections.abc import Iterator
from contextlib import closing
from typing import Any, Protocol

import numpy as np
from tqdm import tqdm

from risk.files.streams import Write
from risk.greeks import BASIS_POINT
from risk.sweeps.packing import Packed
from risk.sweeps.scenarios import Scenarios
from risk.sweeps.tail import tail, weighted_values
from risk.sweeps.valuation import Outcome, Valuation

TILES = 8  # in a chunk, for each device


class Runner(Protocol):
    devices: list[str]
    width: int  # the most devices on one machine

    def map(self, valuation: Valuation, chunks: Any, in_detail: bool) -> Any:
        """The `Outcome` of each chunk of shifts, in order."""


class Stream:
    def __init__(
        self,
        packed: Packed,
        valuation: Valuation,
        scenarios: Scenarios,
        runner: Runner,
        chunk: int | None,
    ) -> None:
        self.packed, self.valuation, self.scenarios, self.runner = (
            packed,
            valuation,
            scenarios,
            runner,
        )
        tile = valuation.tile
        self.chunk = -(-chunk // tile) * tile if chunk else TILES * tile * runner.width
        (self.today,) = runner.map(valuation, [np.zeros((1, packed.inputs))], True)

    def _outcomes(self, rows: Any, in_detail: bool) -> Iterator[tuple[np.ndarray, Outcome]]:
        def parts() -> Iterator[np.ndarray]:
            return (np.asarray(rows[i : i + self.chunk]) for i in range(0, len(rows), self.chunk))

        shifts = map(self.scenarios.shifts, parts())
        with closing(self.runner.map(self.valuation, shifts, in_detail)) as outcomes:
            yield from zip(parts(), outcomes, strict=True)

    def _labels(self, rows: np.ndarray) -> dict[str, list[Any]]:
        currencies = self.packed.currencies
        names = self.scenarios.names(np.repeat(rows, len(currencies)))
        return {"scenario": names, "currency": currencies * len(rows)}

    def _ladders(self, ladder: np.ndarray) -> dict[str, list[Any]]:
        columns = {}
        for curve, places in self.packed.columns.items():
            is_own = np.array(self.packed.currencies) == curve.currency
            for tenor, deltas in zip(curve.tenors, ladder[:, places].T * BASIS_POINT, strict=True):
                columns[f"delta {curve.name} {tenor}"] = _cells(np.outer(deltas, is_own))
        return columns

    def run(self, pnl_file: Write | None, ladder_file: Write | None, progress: bool) -> np.ndarray:
        """`[3, currencies, scenarios]`: the P&L and its two approximations; NaN if unsolved."""
        count = self.scenarios.count
        results = np.empty((3, len(self.packed.currencies), count))
        pace = 0.2 if sys.stderr and sys.stderr.isatty() else 3.0
        with (
            tqdm(
                total=count, unit=" scenarios", disable=not progress, delay=pace, mininterval=pace
            ) as bar,
            closing(self._outcomes(range(count), False)) as outcomes,  # type: ignore[type-var]
        ):
            for rows, found in outcomes:
                sound = np.isfinite(found.value).all(axis=1) & np.isfinite(found.ladder).all(axis=1)
                mask = np.where(sound, 0.0, np.nan)[:, None]
                pnl = found.value - self.today.value + mask
                results[0][:, rows] = pnl.T
                results[1:, :, rows] = found.approximations.transpose(1, 2, 0) + mask.T
                if pnl_file:
                    pnl_file(self._labels(rows) | {"pnl": _cells(pnl)})
                if ladder_file:
                    ladder_file(self._labels(rows) | self._ladders(found.ladder + mask))
                bar.update(len(rows))
        return results

    def shares(self, pnl: np.ndarray) -> np.ndarray:
        """Each position's mean loss in its currency's tail, whose scenarios are priced again."""
        tails = [tail(own) for own in pnl]
        rows = np.unique(np.concatenate([rows for rows, _ in tails]))
        weights = np.zeros((len(pnl), len(rows)))
        for row, (own, shares) in zip(weights, tails, strict=True):
            row[np.searchsorted(rows, own)] = shares
        losses = weighted_values(self.packed, self.today, np.ones((len(pnl), 1)))
        for part, found in self._outcomes(rows, True):
            losses -= weighted_values(self.packed, found, weights[:, np.searchsorted(rows, part)])
        currencies = [self.packed.currencies.index(p.holding.currency) for p in self.packed.book]
        return losses[currencies, np.arange(len(currencies))]


def _cells(values: np.ndarray) -> list[Any]:
    """Row by row, with None for NaN."""
    cells = (values.ravel() + 0.0).tolist()
    return [None if x != x else x for x in cells] if np.isnan(values).any() else cells
