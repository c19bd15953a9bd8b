"""Instruments padded to a few sizes, so that code compiles for each size and not each position."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from calibration.batches import extended
from jaxhjm import BondFuture, CashFlows

BONDS, DATES, FLOWS, BATCH = 64, 192, 64, 64  # the least sizes; every US basket and bond fits


def _size(count: int, least: int) -> int:
    while least < count:
        least *= 2
    return least


def padded_future(future: BondFuture) -> BondFuture:
    """The same futures, with twins of its last bond and dates on which nothing is paid."""
    bonds, dates = _size(len(future.accrued), BONDS), _size(len(future.times), DATES)
    return future.replace(
        times=extended(future.times, [dates]),
        amounts=extended(future.amounts, [bonds, dates], empty=True),
        accrued=extended(future.accrued, [bonds]),
        conversion_factors=extended(future.conversion_factors, [bonds]),
        spreads=extended(future.spreads, [bonds]),
    )


def padded_flows(bonds: Sequence[CashFlows]) -> list[CashFlows]:
    size = _size(max(len(bond.times) for bond in bonds), FLOWS)
    return [
        bond.replace(
            times=extended(bond.times, [size]), amounts=extended(bond.amounts, [size], empty=True)
        )
        for bond in bonds
    ]


def netted(bonds: Sequence[CashFlows], sizes: Sequence[float]) -> list[CashFlows]:
    """Holdings of bonds on one curve as one set of flows for each settlement, spreads folded in."""
    groups = defaultdict(list)
    for bond, size in zip(bonds, sizes, strict=True):
        carry = np.exp(-bond.spread * (bond.times - bond.settlement))
        groups[float(bond.settlement)].append((bond.times, size * carry * bond.amounts))
    flows = []
    for settlement, group in groups.items():
        times, amounts = map(np.concatenate, zip(*group, strict=True))
        dates, columns = np.unique(times, return_inverse=True)
        flows.append(CashFlows(dates, np.bincount(columns, amounts), 0.0, settlement))
    return padded_flows(flows) if flows else []


def in_batches(kernel: Callable[[Any], Any], rows: Any) -> Any:
    """A kernel that takes `BATCH` rows, applied to any number of them."""
    count = len(jax.tree.leaves(rows)[0])
    results = [
        kernel(jax.tree.map(lambda x, i=start: extended(x[i : i + BATCH], [BATCH]), rows))
        for start in range(0, count, BATCH)
    ]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *results)


def one_bond_future(future: BondFuture, index: int) -> BondFuture:
    """A futures of the same size that can deliver only one of its bonds."""
    rows = np.full(len(future.accrued), index)
    by_bond = ("amounts", "accrued", "conversion_factors", "spreads")
    return future.replace(**{name: getattr(future, name)[rows] for name in by_bond})
