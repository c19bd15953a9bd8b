"""Scenarios: shifts of every curve's quotes in turn, then of `sigma`, all as decimals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxhjm.contracts.tenors import parse_tenor
from risk.curves import SolvedCurve
from risk.errors import InputError, Notes, located, some
from risk.files.inputs import as_list
from risk.files.numbers import parse_number
from risk.files.scenarios import LARGEST_BP, read_scenarios
from risk.greeks import BASIS_POINT
from risk.market.day import Market
from risk.settings import CURVE_CURRENCIES

BLOCK = 4096  # simulated scenarios that share a stream of random numbers
# Each stress: its usual size in basis points, some maturities, and its shape at them.
STRESSES = {
    "parallel": (100, [0], [1.0]),
    "steepener": (50, [2, 10], [-0.5, 0.5]),
    "flattener": (50, [2, 10], [0.5, -0.5]),
    "butterfly": (25, [2, 5, 10], [-0.5, 0.5, -0.5]),
}


@dataclass(frozen=True)
class Listed:
    """Scenarios that are all known at the start."""

    about: dict[str, Any]
    labels: list[str]
    table: np.ndarray  # [count, inputs]
    places: list[str] = field(default_factory=list)  # in a file

    @property
    def count(self) -> int:
        return len(self.labels)

    @property
    def moves_sigma(self) -> bool:
        return bool(self.table[:, -1].any())

    def names(self, rows: np.ndarray) -> list[Any]:
        return [self.labels[row] for row in rows]

    def where(self, row: int) -> str:
        return self.labels[row] + (f" ({self.places[row]})" if self.places else "")

    def shifts(self, rows: np.ndarray) -> np.ndarray:
        return self.table[rows]


@dataclass(frozen=True)
class Simulated:
    """Normal draws, made as needed. A scenario depends on its number and the seed alone."""

    about: dict[str, Any]
    count: int
    seed: int
    loadings: np.ndarray  # [factors, inputs]
    moves_sigma = False

    def names(self, rows: np.ndarray) -> list[Any]:
        return (rows + 1).tolist()

    def where(self, row: int) -> str:
        return f"number {row + 1}"

    def shifts(self, rows: np.ndarray) -> np.ndarray:
        """For rising `rows`."""
        parts = []
        for own in np.split(rows, np.flatnonzero(np.diff(rows // BLOCK)) + 1):
            stream = np.random.default_rng([self.seed, own[0] // BLOCK])
            draws = stream.standard_normal((BLOCK, len(self.loadings)))[own % BLOCK]
            parts.append(np.einsum("sf,fi->si", draws, self.loadings))
        return np.vstack(parts)


Scenarios = Listed | Simulated


def maturities(curve: SolvedCurve) -> np.ndarray:
    """Of its quotes in years; exactly 10 for the 10Y."""
    pairs = zip(map(parse_tenor, curve.tenors), curve.curve.times, strict=True)
    return np.array([tenor.years if tenor else time for tenor, time in pairs])


def spread_over(curve: SolvedCurve, years: Sequence[float], shifts: np.ndarray) -> np.ndarray:
    """Shifts `[n, years]` as `[n, quotes]`: linear in maturity, and flat beyond the ends."""
    return shifts @ np.array([np.interp(maturities(curve), years, x) for x in np.eye(len(years))])


def joined(by_curve: Sequence[np.ndarray], sigma: np.ndarray | None = None) -> np.ndarray:
    return np.column_stack([*by_curve, np.zeros(len(by_curve[0])) if sigma is None else sigma])


def _doubt_unit(shifts: np.ndarray, what: str, notes: Notes) -> None:
    if 0 < np.abs(shifts).max() < 0.1 * BASIS_POINT:
        notes.add(f"{what} are in basis points, and all are below 0.1")


def from_file(market: Market, curves: list[SolvedCurve], source: Any) -> Listed:
    file, parts = read_scenarios(source, CURVE_CURRENCIES, market.reader), []
    for name in sorted(file.shifts.keys() - {"", *(curve.name for curve in curves)}):
        market.notes.add(
            f"{file.name}: the book is on no curve named {name}, so its shifts are idle"
        )
    for curve in curves:
        own = file.shifts.get(curve.name, file.shifts.get("", {}))
        if not own:
            parts.append(np.zeros((len(file.rows), len(curve.tenors))))
            if file.shifts:
                market.notes.add(f"{file.name} has no shifts for {curve.name}, which stays still")
            continue
        tenors = sorted(own, key=lambda tenor: tenor.years)
        parts.append(
            spread_over(curve, [t.years for t in tenors], np.transpose([own[t] for t in tenors]))
        )
        if missing := [tenor for tenor in curve.tenors if tenor not in map(str, own)]:
            market.notes.add(
                f"{file.name} has no column for {some(missing)}: those shifts are interpolated, "
                "and flat beyond the ends"
            )
        if idle := [str(t) for t in own if not parts[-1].any() and own[t].any()]:
            market.notes.add(f"{file.name}: the curve has no quote at {some(idle)}")
    lowest = min(float(np.min(chosen.model.sigma)) for chosen in market.models.values())
    if file.sigma is not None and file.sigma.min() + lowest < -1e-12:
        raise file.rows[file.sigma.argmin()].error(
            f"a shift of {file.sigma.min() / BASIS_POINT:g} bp takes sigma, {lowest:g}, below 0"
        )
    table = joined(parts, file.sigma)
    _doubt_unit(table[:, :-1], f"{file.name}: shifts", market.notes)
    _doubt_unit(table[:, -1], f"{file.name}: shifts of sigma", market.notes)
    places = [row.where for row in file.rows]
    return Listed({"kind": "file", "file": file.name}, file.labels, table, places)


def _stress_sizes(text: str) -> list[tuple[str, float]]:
    name, _, size = (part.strip() for part in text.lower().partition("="))
    if name == "all" and not size:
        return [pair for name in STRESSES for pair in _stress_sizes(name)]
    if name not in STRESSES:
        raise ValueError(f"{text!r} is none of {', '.join(STRESSES)} or all")
    if "%" in size or (size and abs(parse_number(size)) > LARGEST_BP):
        raise ValueError(f"a size is in basis points, up to {LARGEST_BP:,}, but got {size}")
    signs = (1, -1) if name in ("parallel", "butterfly") else (1,)
    return [(name, parse_number(size))] if size else [(name, s * STRESSES[name][0]) for s in signs]


def from_stresses(curves: list[SolvedCurve], given: Any, notes: Notes) -> Listed:
    texts = ",".join(map(str, as_list(given))).split(",")
    with located("--stress"):
        sizes = list(dict.fromkeys(pair for text in texts for pair in _stress_sizes(text)))
    parts = [
        np.array([size * np.interp(maturities(curve), *STRESSES[name][1:]) for name, size in sizes])
        for curve in curves
    ]
    _doubt_unit(np.array([size for _, size in sizes]) * BASIS_POINT, "--stress: sizes", notes)
    names = [f"{name} {size:+g}" for name, size in sizes]
    return Listed({"kind": "stress"}, names, joined(parts) * BASIS_POINT)


def model_loadings(market: Market, curves: list[SolvedCurve], years: float) -> np.ndarray:
    """One factor for each currency: the move of its quotes for a deviation of the state.

    The state moves a zero rate by `H(t) / t`. No time passes, so there is no drift.
    """
    factors = []
    for model in (chosen.model for chosen in market.models.values()):
        moves: dict[str, np.ndarray] = {}
        for curve in curves:
            times, count = curve.curve.times, len(curve.tenors)
            rates = np.asarray(model.H(times) / times * np.sqrt(model.V(years, years)))
            rates = rates * (market.model(curve.currency) is model)
            earlier = np.concatenate([[], *(moves[source.name] for source in curve.sources[:-1])])
            others, own = np.split(curve.jacobian[:, :-1], [-count], axis=1)
            moves[curve.name] = np.linalg.solve(own, rates - others @ earlier)
        factors.append(np.concatenate([*moves.values(), [0.0]]))
    if not np.any(factors):
        raise InputError("--simulate: with a sigma of 0 nothing moves")
    return np.array(factors)
