"""What a distribution of P&L says: its tail, who is in it, and what approximations miss."""

import math
from typing import Any

import jax
import numpy as np

from jaxhjm import CashFlows, Curve
from risk.book.positions import Position
from risk.padding import carried, in_batches
from risk.revaluation import flows_of, netted_bonds
from risk.sweeps.packing import Packed
from risk.sweeps.valuation import Outcome

BINS = 60
QUANTILE_RULE = (
    "Of N scenarios, VaR is the loss in the k-th worst, with k = N / 100 rounded up. Expected "
    "shortfall is the mean loss in the worst N / 40, the last of which may count in part."
)


def worst_rows(pnl: np.ndarray, count: int) -> np.ndarray:
    """From the worst up; of equals, the earlier first. A NaN is no scenario."""
    rows = np.flatnonzero(pnl <= np.partition(pnl, count - 1)[count - 1])
    return rows[np.argsort(pnl[rows], kind="stable")][:count]


def tail(pnl: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the expected shortfall, and their weights."""
    size = np.count_nonzero(np.isfinite(pnl)) / 40
    return worst_rows(pnl, math.ceil(size)), np.minimum(size - np.arange(size), 1) / size


def measures(pnl: np.ndarray) -> dict[str, float]:
    (rows, weights), count = tail(pnl), np.count_nonzero(np.isfinite(pnl))
    found = {
        "var_99": -pnl[rows[math.ceil(count / 100) - 1]],
        "es_975": -weights @ pnl[rows],
        "worst": pnl[rows[0]],
        "best": np.nanmax(pnl),
    }
    return {name: float(value) + 0.0 for name, value in found.items()}


def approximation(estimate: np.ndarray, pnl: np.ndarray) -> dict[str, float]:
    errors = np.nan_to_num(estimate - pnl, copy=False)
    rms = math.sqrt(errors @ errors / np.count_nonzero(np.isfinite(pnl)))
    return measures(estimate) | {
        "rms_error": rms,
        "largest_error": float(max(errors.min(), errors.max(), key=abs)),
    }


def histogram(pnl: np.ndarray) -> dict[str, Any]:
    low, high = np.nanmin(pnl), np.nanmax(pnl)
    counts, edges = np.histogram(
        pnl, BINS, (low, high) if high - low > 1e-6 else (low - 1, low + 1)
    )
    return {"edges": edges.tolist(), "counts": counts.tolist()}


@jax.jit
def _discounts(flows: CashFlows, curve: Curve, rates: Any) -> Any:
    return jax.vmap(lambda r: curve.replace(rates=r).discount(flows.times, flows.settlement))(rates)


def weighted_values(packed: Packed, found: Outcome, weights: np.ndarray) -> np.ndarray:
    """`weights [sums, scenarios]` times each position's value: `[sums, positions]`.

    A bond's value is linear in the discount factors, so those are summed first.
    """
    values: dict[int, np.ndarray] = {
        id(position): position.size * prices
        for position, prices in zip(packed.listed, (weights @ found.prices).T, strict=False)
    }
    for curve, held in packed.bonds.items():
        rates = found.rates[packed.curves.index(curve)]
        for flows in netted_bonds(held):
            summed = weights @ in_batches(lambda x: _discounts(flows, curve.curve, x), rates)  # noqa: B023
            values |= {
                id(p): _bond_value(p, flows, summed)
                for p in held
                if flows_of(p).settlement == flows.settlement
            }
    return np.transpose([values[id(position)] for position in packed.book])


def _bond_value(position: Position, netted: CashFlows, discounts: np.ndarray) -> np.ndarray:
    bond = flows_of(position)
    return position.size * discounts[:, np.searchsorted(netted.times, bond.times)] @ carried(bond)
