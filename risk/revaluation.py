"""A book's value, ladder and the ladder's change, on many moved curves at once."""

from collections import defaultdict
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxhjm import CashFlows
from jaxhjm.pricing import Instrument
from risk.book.positions import Position
from risk.curves import Motion, SolvedCurve, motions
from risk.errors import InputError
from risk.greeks import BASIS_POINT, OVERFLOW, Setting, added, derivatives
from risk.holdings import BondHolding, Holding
from risk.option_holdings import OptionHolding
from risk.padding import in_batches, netted

Ladders = dict[str, np.ndarray]  # [B, quotes], by curve


class Revalued(NamedTuple):
    value: np.ndarray  # [B]
    delta: Ladders  # for a basis point
    change: Ladders  # of delta, for a basis point along each row's direction


@jax.jit
def _batch(instrument: Instrument, curves: Any, model: Any, rows: Any) -> Any:
    def one(rates: Any, velocities: Any) -> Any:
        moved = tuple(curve.replace(rates=r) for curve, r in zip(curves, rates, strict=True))
        return derivatives(instrument, moved, velocities, model)[:3]

    return jax.vmap(one)(*rows)


class Revaluation:
    """Each row has a shift of every curve's quotes, as decimals, and a direction from there."""

    def __init__(self, shifts: Ladders, directions: Ladders) -> None:
        self.shifts, self.directions = shifts, directions
        self._motions: dict[str, Motion] = {}
        self._prices: dict[int, Revalued] = {}  # by identity: options share their futures

    def motion(self, curve: SolvedCurve) -> Motion:
        if curve.name not in self._motions:
            found = motions(curve, curve.by_input(self.shifts), curve.by_input(self.directions))
            failed = np.isnan(found.rates).any(axis=1)
            if failed.any():
                least = min(self.shifts[curve.name][failed, 0] / BASIS_POINT, key=abs)
                raise InputError(f"--range: the curve does not solve after a move of {least:g} bp")
            self._motions[curve.name] = found
        return self._motions[curve.name]

    def velocity(self, curve: SolvedCurve) -> np.ndarray:
        return np.einsum("brq,bq->br", self.motion(curve).jacobian, curve.by_input(self.directions))

    def instrument(self, instrument: Instrument, setting: Setting) -> Revalued:
        curves = setting[:2]
        rows = tuple(self.motion(c).rates for c in curves), tuple(map(self.velocity, curves))
        shapes = tuple(c.curve for c in curves)
        value, gradients, changes = in_batches(
            lambda x: _batch(instrument, shapes, setting.model, x), rows
        )
        if not np.isfinite(value).all():
            raise InputError(OVERFLOW)
        delta: Ladders = {}
        change: Ladders = {}
        for curve, gradient, moved in zip(curves, gradients, changes, strict=True):
            _, jacobian, bend = self.motion(curve)
            second = _through(moved, jacobian) + _through(gradient, bend)
            delta = added(delta, curve.by_curve(_through(gradient, jacobian) * BASIS_POINT))
            change = added(change, curve.by_curve(second * BASIS_POINT**2))
        return Revalued(value, delta, change)

    def _future(self, future: Instrument, setting: Setting) -> Revalued:
        if id(future) not in self._prices:
            self._prices[id(future)] = self.instrument(future, setting)
        return self._prices[id(future)]

    def choice(self, futures: Any, setting: Setting) -> np.ndarray:
        """In each row, which of a futures' delivery days is the cheaper."""
        return np.argmin([self._future(future, setting).value for future in futures], axis=0)

    def holding(self, holding: Holding) -> Revalued:
        futures, setting = holding.instruments, holding.setting
        if isinstance(holding, OptionHolding):
            if len(futures) == 1:
                return self.instrument(futures[0], setting)
            futures, setting = holding.choices, holding.underlying.setting
        choice = self.choice(futures, setting)
        used, place = np.unique(choice, return_inverse=True)
        found = [self._future(holding.instruments[i], holding.setting) for i in used]
        return jax.tree.map(lambda *legs: np.stack(legs)[place, np.arange(len(place))], *found)

    def book(self, positions: list[Position]) -> Revalued:
        """In currency. Bonds on one curve are netted first."""
        listed = (p for p in positions if not isinstance(p.holding, BondHolding))
        parts = [(position.size, self.holding(position.holding)) for position in listed]
        for held in bonds_by_curve(positions).values():
            setting = held[0].holding.setting
            parts += [(1.0, self.instrument(flows, setting)) for flows in netted_bonds(held)]
        total = Revalued(np.zeros(()), {}, {})
        for size, part in parts:
            value, delta, change = jax.tree.map(lambda x, size=size: size * x, part)
            total = Revalued(
                total.value + value, added(total.delta, delta), added(total.change, change)
            )
        return total


def _through(gradient: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    return np.einsum("br,brq->bq", gradient, jacobian)


def bonds_by_curve(positions: list[Position]) -> dict[SolvedCurve, list[Position]]:
    bonds = defaultdict(list)
    for position in positions:
        if isinstance(position.holding, BondHolding):
            bonds[position.holding.setting.discount].append(position)
    return bonds


def flows_of(bond: Position) -> CashFlows:
    assert isinstance(bond.holding, BondHolding)
    return bond.holding.flows


def netted_bonds(bonds: list[Position]) -> list[CashFlows]:
    return netted(list(map(flows_of, bonds)), [bond.size for bond in bonds])


def curves_of(positions: list[Position]) -> list[SolvedCurve]:
    """All whose quotes move the positions, each after any that discounts it."""
    used = (curve for position in positions for curve in position.holding.setting[:2])
    return list(dict.fromkeys(source for curve in used for source in curve.sources))


def parallel_and_crossed(curves: list[SolvedCurve], shifts: np.ndarray) -> Revaluation:
    """A row for each parallel shift, then an unshifted one for each quote, in its own direction."""
    ends = np.cumsum([len(curve.tenors) for curve in curves])
    parallel = np.ones((len(shifts), ends[-1]))
    moves = np.vstack([parallel * shifts[:, None] * BASIS_POINT, np.zeros((ends[-1], ends[-1]))])
    directions = np.vstack([parallel, np.eye(ends[-1])])
    names = [curve.name for curve in curves]
    return Revaluation(
        *(
            dict(zip(names, np.split(x, ends[:-1], axis=1), strict=True))
            for x in (moves, directions)
        )
    )
