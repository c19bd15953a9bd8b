"""The parallel moves of the quotes at which a futures' cheapest bond changes."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxhjm import one_bond_prices
from risk.curves import shifted_rates
from risk.greeks import BASIS_POINT
from risk.marking import MarkedFuture

SEARCHED_BP = 300

_along = jax.jit(
    jax.vmap(
        lambda future, curve, rates, model: one_bond_prices(
            future, curve.replace(rates=rates), model
        ),
        (None, None, 0, None),
    )
)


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


def switches(future: MarkedFuture) -> list[dict[str, Any]]:
    """From low rates to high, for today's delivery day.

    The cheapest bond is that with the lowest one-bond futures price.
    """
    (_, curve, model), leg = future.setting, future.cheapest[0]
    shifts = np.arange(-SEARCHED_BP, SEARCHED_BP + 1.0)
    rates = shifted_rates(curve, shifts * BASIS_POINT)
    solved = np.isfinite(rates).all(axis=1)
    prices = np.asarray(_along(leg.marked, curve.curve, rates, model))[solved, : len(leg.bonds)]
    return [
        {"shift_bp": shift, "from": leg.bonds[before].id, "to": leg.bonds[after].id}
        for shift, before, after in _changes(prices, shifts[solved])
    ]
