"""Every scenario through a book, a chunk at a time. Only a few numbers of each are kept."""

import sys
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from jax import Array

from jaxhjm import Curve
from risk.analytics.sweep.scenarios import Scenarios, Shifts
from risk.analytics.sweep.valuation import Outcome, Revaluation
from risk.book.bonds import BondHolding
from risk.book.hessian import Quadratic
from risk.book.holding import Holding
from risk.book.padding import in_tiles
from risk.files.streams import Write
from risk.market.curves import BASIS_POINT, SolvedCurve
from risk.market.programs import Program

TILES = 8  # in a chunk, for each device
DATES = 512  # that are discounted side by side


class Runner(Protocol):
    """Where the scenarios are priced."""

    devices: list[str]
    width: int  # the most devices on one machine

    def map(
        self, book: Revaluation, chunks: Iterable[Shifts], in_detail: bool
    ) -> Generator[Outcome]:
        """The `Outcome` of each chunk of shifts, in order."""


class Pnl(NamedTuple):
    """Each is `[sums, scenarios]`, and NaN where a scenario is unsolved."""

    full: np.ndarray
    delta: np.ndarray
    delta_gamma: np.ndarray


def _estimates(risks: Quadratic, shifts: Shifts) -> tuple[np.ndarray, np.ndarray]:
    """The P&L by today's ladder and vega, and with the cross-gamma matrix too."""
    moves = risks.end_to_end(shifts.quotes) / BASIS_POINT
    linear = np.einsum("sq,q->s", moves, risks.end_to_end(risks.greeks.delta))
    linear += shifts.sigma * (risks.greeks.vega / BASIS_POINT)
    return linear, linear + np.einsum(
        "sq,sq->s", np.einsum("sp,pq->sq", moves, risks.gamma), moves
    ) / 2


def _cells(values: np.ndarray) -> list[float | None]:
    """Row by row, with None for NaN."""
    cells = (values.ravel() + 0.0).tolist()
    return [None if x != x else x for x in cells] if np.isnan(values).any() else cells


@Program
def _discounts(curve: Curve, times: np.ndarray, settlement: float, rates: np.ndarray) -> Array:
    return jax.vmap(lambda own: curve.replace(rates=own).discount(times, settlement))(rates)


def _bond_values(bonds: list[BondHolding], found: Outcome, weights: np.ndarray) -> np.ndarray:
    """Weighted sums `[bonds, sums]` of the values of bonds with one curve and settlement.

    A bond's value is linear in the discount factors, so those are summed first.
    """
    assert found.rates is not None
    curve, flows = bonds[0].footing.discount, [bond.instrument for bond in bonds]
    rates, start = found.rates[curve.name][:, : len(curve.tenors)], float(flows[0].settlement)
    dates = np.unique(np.concatenate([one.times for one in flows]))
    rows = np.pad(dates, (0, -len(dates) % DATES), "edge").reshape(-1, DATES)
    shape = curve.quotes.curve(curve.rates)
    summed = np.hstack(
        [weights @ in_tiles(partial(_discounts, shape, x, start), rates) for x in rows]
    )
    worth = [one.amounts * np.exp(-one.spread * (one.times - start)) for one in flows]
    return np.array(
        [summed[:, dates.searchsorted(x.times)] @ y for x, y in zip(flows, worth, strict=True)]
    )


@dataclass(frozen=True)
class Stream:
    """A book and its scenarios. The book prices the `holdings`, in which bonds may be netted."""

    book: Revaluation
    holdings: Sequence[Holding]
    curves: Sequence[SolvedCurve]
    currencies: list[str]  # of the book's first sums, which make the whole
    scenarios: Scenarios
    runner: Runner
    chunk: int | None

    @cached_property
    def today(self) -> Outcome:
        """The book with nothing shifted."""
        still = Shifts({x.name: np.zeros((1, len(x.tenors))) for x in self.curves}, np.zeros(1))
        (found,) = self.runner.map(self.book, [still], True)
        return found

    def _outcomes(
        self, rows: Sequence[int] | np.ndarray, in_detail: bool
    ) -> Generator[tuple[np.ndarray, Shifts, Outcome]]:
        tile = self.book.tile
        size = -(-self.chunk // tile) * tile if self.chunk else TILES * tile * self.runner.width
        sent: list[tuple[np.ndarray, Shifts]] = []

        def chunks() -> Iterator[Shifts]:
            for first in range(0, len(rows), size):
                part = np.asarray(rows[first : first + size])
                sent.append((part, self.scenarios.shifts(part)))
                yield sent[-1][1]

        with closing(self.runner.map(self.book, chunks(), in_detail)) as outcomes:
            for found in outcomes:
                yield *sent.pop(0), found

    def _labels(self, rows: np.ndarray) -> dict[str, list[Any]]:
        names = self.scenarios.names(np.repeat(rows, len(self.currencies)))
        return {"scenario": names, "currency": self.currencies * len(rows)}

    def _ladders(self, found: Outcome, mask: np.ndarray) -> dict[str, list[Any]]:
        columns = {}
        for curve in self.curves:
            is_own = np.array(self.currencies) == curve.currency
            rungs = found.ladders[curve.name].T * BASIS_POINT + mask
            for tenor, deltas in zip(curve.tenors, rungs, strict=False):
                columns[f"delta {curve.name} {tenor}"] = _cells(np.outer(deltas, is_own))
        return columns

    def run(
        self, risks: Sequence[Quadratic], out: Write | None, ladders: Write | None, progress: bool
    ) -> Pnl:
        """Price every scenario, and write the files. `risks` has an entry for each sum."""
        from tqdm import tqdm  # slow to import

        count, pace = self.scenarios.count, 0.2 if sys.stderr and sys.stderr.isatty() else 3.0
        pnl = Pnl(*np.empty((3, len(risks), count)))
        bar = tqdm(
            total=count, unit=" scenarios", disable=not progress, delay=pace, mininterval=pace
        )
        with bar, closing(self._outcomes(range(count), False)) as outcomes:
            for rows, shifts, found in outcomes:
                is_sound = np.isfinite(np.hstack([found.sums, *found.ladders.values()])).all(axis=1)
                mask = np.where(is_sound, 0.0, np.nan)
                pnl.full[:, rows] = (found.sums - self.today.sums).T + mask
                for index, own in enumerate(risks):
                    pnl.delta[index, rows], pnl.delta_gamma[index, rows] = (
                        _estimates(own, shifts) + mask
                    )
                if out:
                    out(
                        self._labels(rows)
                        | {"pnl": _cells(pnl.full[: len(self.currencies), rows].T)}
                    )
                if ladders:
                    ladders(self._labels(rows) | self._ladders(found, mask))
                bar.update(len(rows))
        return pnl

    def _weighted(
        self, wanted: Sequence[Holding], found: Outcome, weights: np.ndarray
    ) -> np.ndarray:
        assert found.values is not None
        values = dict(zip(self.holdings, (weights @ found.values).T, strict=False))
        netted: dict[tuple[SolvedCurve, float], list[BondHolding]] = {}
        for bond in (x for x in wanted if x not in values and isinstance(x, BondHolding)):
            netted.setdefault(
                (bond.footing.discount, float(bond.instrument.settlement)), []
            ).append(bond)
        for bonds in netted.values():
            values |= zip(bonds, _bond_values(bonds, found, weights), strict=True)
        return np.array([values[holding] for holding in wanted])

    def mean_pnl(
        self, wanted: Sequence[Holding], tails: Sequence[tuple[np.ndarray, np.ndarray]]
    ) -> dict[Holding, np.ndarray]:
        """The mean P&L of one unit of each holding in each tail, whose scenarios are priced again.

        A tail is the rows of its scenarios, and their weights.
        """
        rows = np.unique(np.concatenate([own for own, _ in tails]))
        weights = np.zeros((len(tails), len(rows)))
        for row, (own, shares) in zip(weights, tails, strict=True):
            row[np.searchsorted(rows, own)] = shares
        means = -self._weighted(wanted, self.today, np.ones((len(tails), 1)))
        for part, _, found in self._outcomes(rows, True):
            means += self._weighted(wanted, found, weights[:, np.searchsorted(rows, part)])
        return dict(zip(wanted, means, strict=True))
