"""Instruments padded to a few sizes, so that code compiles for each size and not each position."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxhjm import BondFuture, CashFlows

BONDS, DATES, FLOWS, BATCH = 64, 192, 64, 64  # the least sizes; every US basket and bond fits


def _size(count: int, least: int) -> int:
    while least < count:
        least *= 2
    return least


def _extend(array: Any, size: int, mode: Any = "edge", axis: int = 0) -> Any:
    widths = [(0, size - n if i == axis else 0) for i, n in enumerate(np.shape(array))]
    return np.pad(array, widths, mode)


def padded_future(future: BondFuture) -> BondFuture:
    """The same futures, with twins of its last bond and dates on which nothing is paid."""
    bonds, dates = _size(len(future.accrued), BONDS), _size(len(future.times), DATES)
    return future.replace(
        times=_extend(future.times, dates),
        amounts=_extend(_extend(future.amounts, dates, "constant", axis=1), bonds),
        accrued=_extend(future.accrued, bonds),
        conversion_factors=_extend(future.conversion_factors, bonds),
        spreads=_extend(future.spreads, bonds),
    )


def padded_flows(bonds: Sequence[CashFlows]) -> list[CashFlows]:
    size = _size(max(len(bond.times) for bond in bonds), FLOWS)
    return [
        bond.replace(
            times=_extend(bond.times, size), amounts=_extend(bond.amounts, size, "constant")
        )
        for bond in bonds
    ]


def in_batches(kernel: Callable[[Any], Any], items: Sequence[Any], size: int = BATCH) -> Any:
    """A kernel that takes `size` stacked pytrees, applied to any number of them."""
    results = []
    for start in range(0, len(items), size):
        stacked = jax.tree.map(lambda *x: _extend(np.stack(x), size), *items[start : start + size])
        results.append(kernel(stacked))
    return jax.tree.map(lambda *x: np.concatenate(x)[: len(items)], *results)


def one_bond_future(future: BondFuture, index: int) -> BondFuture:
    """A futures of the same size that can deliver only one of its bonds."""
    rows = np.full(len(future.accrued), index)
    by_bond = ("amounts", "accrued", "conversion_factors", "spreads")
    return future.replace(**{name: getattr(future, name)[rows] for name in by_bond})
