"""Which bond is cheapest as rates move: the switch points, and a grid of level and slope."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxhjm import BondFuture, HullWhite, one_bond_prices
from risk.analytics.results import Records
from risk.book.bond_futures import FutureHolding
from risk.book.padding import in_tiles, padded
from risk.book.positions import Position
from risk.book.values import STANDARD, Valuation
from risk.market.curves import BASIS_POINT
from risk.market.programs import Program

SEARCHED_BP = 300
LEVELS_BP = (-150, -100, -50, -25, 0, 25, 50, 100, 150)
SLOPES_BP = (-20, -10, 0, 10, 20)


@Program
def _moved(
    curves: Valuation, future: BondFuture, model: HullWhite, moves: tuple[np.ndarray, np.ndarray]
) -> Array:
    def prices(shift: Array, spreads: Array) -> Array:
        tilted = future.replace(spreads=future.spreads + spreads)
        return one_bond_prices(tilted, curves.last_curve(shift), model)

    return jax.vmap(prices)(*map(jnp.asarray, moves))


def _prices(
    held: FutureHolding, future: BondFuture, model: HullWhite, shifts: np.ndarray, tilts: np.ndarray
) -> np.ndarray:
    """The one-bond prices `[moves, bonds]` after moves, in bp, of all quotes and of each spread."""
    curves, wide = Valuation([Position(held, 1.0)], STANDARD).replace(parts=[]), padded(future)
    spreads = np.zeros((len(shifts), len(wide.spreads)))
    spreads[:, : len(future.spreads)] = tilts * BASIS_POINT
    found = in_tiles(partial(_moved, curves, wide, model), (shifts * BASIS_POINT, spreads))
    return np.asarray(found)[:, : len(future.spreads)]


def _changes(prices: np.ndarray, shifts: np.ndarray) -> Iterator[tuple[float, int, int]]:
    """Where the lowest of the columns changes, each taken to be straight between two shifts."""
    lowest = prices.argmin(axis=1)
    for step in np.flatnonzero(np.diff(lowest)):
        start, slope, current = prices[step], prices[step + 1] - prices[step], lowest[step]
        while (gaining := np.flatnonzero(slope < slope[current])).size:
            meets = (start[gaining] - start[current]) / (slope[current] - slope[gaining])
            if meets.min() > 1:
                break
            shift = shifts[step] + meets.min() * (shifts[step + 1] - shifts[step])
            yield float(shift), current, (current := gaining[meets.argmin()])


def switches(held: FutureHolding) -> Records:
    """The parallel moves at which the bond with the lowest one-bond price changes, from low up."""
    shifts, bonds = np.arange(-SEARCHED_BP, SEARCHED_BP + 1.0), held.day.bonds
    prices = _prices(held, held.on_day, held.footing.model, shifts, np.zeros(()))
    solved = np.isfinite(prices).all(axis=1)
    return [
        {"shift_bp": shift, "from": bonds[before].id, "to": bonds[after].id}
        for shift, before, after in _changes(prices[solved], shifts[solved])
    ]


def scenarios(held: FutureHolding) -> Records:
    """The cheapest bond and the net bases at delivery, when no option is left.

    The level moves all quotes. The slope raises the yield of the basket's longest bond by half of
    itself, lowers the shortest's by as much, and moves the others in line with their maturities.
    """
    bonds, future, model = held.day.bonds, held.day.future, held.footing.model
    ends = np.array([bond.maturity.toordinal() for bond in bonds])
    places = (ends - (ends.min() + ends.max()) / 2) / max(np.ptp(ends), 1)
    grid = np.array(list(product(LEVELS_BP, SLOPES_BP)), dtype=float)
    certain = model.replace(sigma=0 * model.sigma)
    prices = 100 * _prices(held, future, certain, grid[:, 0], np.outer(grid[:, 1], places))
    bases = (prices - prices.min(axis=1, keepdims=True)) * future.conversion_factors
    return [
        {
            "shift_bp": shift,
            "slope_bp": slope,
            "cheapest_bond": bonds[own.argmin()].id,
            "futures_price": float(own.min()),
            "net_basis": {bond.id: x for bond, x in zip(bonds, basis.tolist(), strict=True)},
        }
        for (shift, slope), own, basis in zip(grid.tolist(), prices, bases, strict=True)
        if np.isfinite(own).all()
    ]
