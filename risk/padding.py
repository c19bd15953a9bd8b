"""Instruments padded to a few sizes, so that code compiles for each size and not each position."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxhjm import BondFuture, CashFlows, FutureOption
from jaxhjm.stacking import extended

BONDS, DATES, FLOWS, BATCH = 64, 192, 64, 64  # the least sizes; every US basket and bond fits
_BY_BOND = ("accrued", "conversion_factors", "spreads")


def _size(count: int, least: int) -> int:
    while least < count:
        least *= 2
    return least


def _resized(future: BondFuture, bonds: int, dates: int) -> BondFuture:
    """The same futures, with twins of its last bond and dates on which nothing is paid."""
    return future.replace(
        times=extended(future.times[:dates], [dates]),
        amounts=extended(future.amounts[:bonds, :dates], [bonds, dates], empty=True),
        **{name: extended(getattr(future, name)[:bonds], [bonds]) for name in _BY_BOND},
    )


def padded_future(future: BondFuture) -> BondFuture:
    return _resized(future, _size(len(future.accrued), BONDS), _size(len(future.times), DATES))


def trimmed(instrument: Any, width: int) -> Any:
    """With its padding cut to the next multiple of `width` bonds, and of 4 times as many dates."""
    if isinstance(instrument, FutureOption):
        return instrument.replace(underlying=trimmed(instrument.underlying, width))
    if not isinstance(instrument, BondFuture):
        return instrument
    rows = np.column_stack([instrument.amounts, *(getattr(instrument, name) for name in _BY_BOND)])
    bonds = len(np.trim_zeros(np.count_nonzero(np.diff(rows, axis=0), axis=1), "b")) + 1
    dates = len(np.trim_zeros(instrument.amounts.any(axis=0), "b"))
    return _resized(instrument, bonds + -bonds % width, dates + -dates % (4 * width))


def padded_flows(bonds: Sequence[CashFlows]) -> list[CashFlows]:
    size = _size(max(len(bond.times) for bond in bonds), FLOWS)
    return [
        bond.replace(
            times=extended(bond.times, [size]), amounts=extended(bond.amounts, [size], empty=True)
        )
        for bond in bonds
    ]


def carried(bond: CashFlows) -> np.ndarray:
    """Its amounts with its spread folded in."""
    return np.asarray(bond.amounts * np.exp(-bond.spread * (bond.times - bond.settlement)))


def netted(bonds: Sequence[CashFlows], sizes: Sequence[float]) -> list[CashFlows]:
    """Holdings of bonds on one curve as one set of flows for each settlement."""
    groups = defaultdict(list)
    for bond, size in zip(bonds, sizes, strict=True):
        groups[float(bond.settlement)].append((bond.times, size * carried(bond)))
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
    return future.replace(**{name: getattr(future, name)[rows] for name in ("amounts", *_BY_BOND)})
