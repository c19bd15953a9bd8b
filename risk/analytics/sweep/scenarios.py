"""Scenarios: shifts of each curve's quotes and of `sigma`, all as decimals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxhjm import HullWhite
from risk.errors import InputError, Notes, located, some
from risk.files.inputs import as_list
from risk.files.numbers import parse_number
from risk.files.scenarios import LARGEST_BP, read_scenarios
from risk.market.checks import CURVE_CURRENCIES
from risk.market.curves import BASIS_POINT, SolvedCurve
from risk.market.day import Market
from risk.market.programs import Program

BLOCK = 4096  # simulated scenarios that share a stream of random numbers
# Each stress: its usual size in basis points, some maturities, and its shape at them.
STRESSES = {
    "parallel": (100, [0], [1.0]),
    "steepener": (50, [2, 10], [-0.5, 0.5]),
    "flattener": (50, [2, 10], [0.5, -0.5]),
    "butterfly": (25, [2, 5, 10], [-0.5, 0.5, -0.5]),
}


class Shifts(NamedTuple):
    """Moves of the market, with a row for each scenario."""

    quotes: dict[str, np.ndarray]  # [scenarios, quotes], by the name of the curve
    sigma: np.ndarray  # [scenarios]


def shifts_of(
    curves: Sequence[SolvedCurve], parts: Sequence[np.ndarray], sigma: np.ndarray | None = None
) -> Shifts:
    """The shifts of some curves' quotes, in turn. By default `sigma` stays still."""
    quotes = {curve.name: part for curve, part in zip(curves, parts, strict=True)}
    return Shifts(quotes, np.zeros(len(parts[0])) if sigma is None else sigma)


@dataclass(frozen=True)
class Listed:
    """Scenarios that are all known at the start."""

    about: dict[str, Any]
    labels: list[str]
    table: Shifts
    places: list[str] = field(default_factory=list)  # in a file

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return len(self.labels)

    @property
    def moves_sigma(self) -> bool:
        """Whether any scenario shifts `sigma`."""
        return bool(self.table.sigma.any())

    def names(self, rows: np.ndarray) -> list[Any]:
        """The names of the scenarios in some rows."""
        return [self.labels[row] for row in rows]

    def where(self, row: int) -> str:
        """A scenario as a message names it."""
        return self.labels[row] + (f" ({self.places[row]})" if self.places else "")

    def shifts(self, rows: np.ndarray) -> Shifts:
        """The shifts of the scenarios in some rows."""
        return jax.tree.map(lambda column: column[rows], self.table)


@dataclass(frozen=True)
class Simulated:
    """Normal draws, made as needed. A scenario depends on its number and the seed alone."""

    about: dict[str, Any]
    count: int
    seed: int
    loadings: Shifts  # a row for each factor
    moves_sigma = False

    def names(self, rows: np.ndarray) -> list[Any]:
        """The numbers of the scenarios in some rows."""
        return (rows + 1).tolist()

    def where(self, row: int) -> str:
        """A scenario as a message names it."""
        return f"number {row + 1}"

    def shifts(self, rows: np.ndarray) -> Shifts:
        """The shifts of the scenarios in some rows, which must be in rising order."""
        parts = []
        for own in np.split(rows, np.flatnonzero(np.diff(rows // BLOCK)) + 1):
            stream = np.random.default_rng([self.seed, own[0] // BLOCK])
            parts.append(stream.standard_normal((BLOCK, len(self.loadings.sigma)))[own % BLOCK])
        draws = np.vstack(parts)
        return jax.tree.map(lambda x: np.einsum("sf,f...->s...", draws, x), self.loadings)


Scenarios = Listed | Simulated


def spread_over(curve: SolvedCurve, years: Sequence[float], shifts: np.ndarray) -> np.ndarray:
    """Shifts `[n, years]` as `[n, quotes]`: linear in maturity, and flat beyond the ends."""
    return shifts @ np.array([np.interp(curve.years, years, x) for x in np.eye(len(years))])


def _doubt_unit(shifts: np.ndarray, what: str, notes: Notes) -> None:
    if 0 < np.abs(shifts).max() < 0.1 * BASIS_POINT:
        notes.add(f"{what} are in basis points, and all are below 0.1")


def from_file(market: Market, curves: list[SolvedCurve], source: Any) -> Listed:
    """The scenarios of a file, spread over the tenors of each curve."""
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
    lowest = min(float(np.min(chosen.model.sigma)) for chosen in market.used.models.values())
    if file.sigma is not None and file.sigma.min() + lowest < -1e-12:
        raise file.rows[file.sigma.argmin()].error(
            f"a shift of {file.sigma.min() / BASIS_POINT:g} bp takes sigma, {lowest:g}, below 0"
        )
    table = shifts_of(curves, parts, file.sigma)
    _doubt_unit(np.hstack(parts), f"{file.name}: shifts", market.notes)
    _doubt_unit(table.sigma, f"{file.name}: shifts of sigma", market.notes)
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
    """Named stresses, each written as `parallel` or `parallel=50`."""
    texts = ",".join(map(str, as_list(given))).split(",")
    with located("--stress"):
        sizes = list(dict.fromkeys(pair for text in texts for pair in _stress_sizes(text)))
    parts = [
        np.array([size * np.interp(curve.years, *STRESSES[name][1:]) for name, size in sizes])
        for curve in curves
    ]
    _doubt_unit(np.array([size for _, size in sizes]) * BASIS_POINT, "--stress: sizes", notes)
    names = [f"{name} {size:+g}" for name, size in sizes]
    return Listed({"kind": "stress"}, names, shifts_of(curves, [x * BASIS_POINT for x in parts]))


@Program
def _deviations(model: HullWhite, times: Array, years: float) -> Array:
    return model.H(times) / times * jnp.sqrt(model.V(years, years))


def model_loadings(market: Market, curves: list[SolvedCurve], years: float) -> Shifts:
    """One factor for each currency: the move of its quotes for a deviation of the state.

    The state moves a zero rate by `H(t) / t`. No time passes, so there is no drift.
    """
    currencies = list(market.used.models)
    moves: dict[str, np.ndarray] = {}
    for curve in curves:
        count = len(curve.tenors)
        rates = np.asarray(_deviations(curve.model, curve.curve.times, years))[:count]
        wanted = np.outer(rates, np.equal(currencies, curve.currency))
        slopes = curve.by_name(curve.local.by_quotes[:count])
        wanted -= sum(slopes[base.name] @ moves[base.name] for base in curve.sources[:-1])
        moves[curve.name] = np.linalg.solve(slopes[curve.name], wanted)
    if not any(move.any() for move in moves.values()):
        raise InputError("--simulate: with a sigma of 0 nothing moves")
    return shifts_of(curves, [move.T for move in moves.values()])
