"""A chunk of scenarios on this machine's devices: a tile to each, in one compiled program."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxhjm.stacking import extended
from risk.sweeps.valuation import Outcome, Valuation

_EVERYWHERE, _BY_SCENARIO = PartitionSpec(), PartitionSpec("scenarios")


def device_names() -> list[str]:
    return [
        f"{d.platform}:{d.id}" + f" ({d.device_kind})" * (d.device_kind != d.platform)
        for d in jax.devices()
    ]


@cache
def _mesh() -> Mesh:
    return Mesh(np.array(jax.devices()), ("scenarios",))


@cache
def program() -> Any:
    """The whole sweep of `[devices * tile, inputs]` shifts."""
    tile = jax.vmap(Valuation.outcome, (None, 0))
    specs = {"in_specs": (_EVERYWHERE, _BY_SCENARIO), "out_specs": _BY_SCENARIO}
    return jax.jit(jax.shard_map(tile, mesh=_mesh(), check_vma=False, **specs))  # type: ignore


def revalue(valuation: Valuation, shifts: np.ndarray, in_detail: bool) -> Outcome:
    """Without the detail, the holdings' prices and the rates are left out."""
    size, parts = valuation.tile * _mesh().size, []
    valuation = jax.device_put(valuation, NamedSharding(_mesh(), _EVERYWHERE))
    for start in range(0, len(shifts), size):
        found = program()(valuation, extended(shifts[start : start + size], [size]))
        parts.append(
            jax.device_get(found if in_detail else found._replace(prices=None, rates=None))
        )
    return jax.tree.map(lambda *x: np.concatenate(x)[: len(shifts)], *parts)


def in_order(
    submit: Callable[[Any], Any], wait: Callable[[Any], Outcome], chunks: Iterable[Any], ahead: int
) -> Iterator[Outcome]:
    """Results as their chunks came, with only so many in hand at a time."""
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            pending.append(submit(chunk))
            if len(pending) > ahead:
                yield wait(pending.popleft())
        while pending:
            yield wait(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


class Local:
    """Runs chunks here. Threads keep every core, or a device's queue, busy."""

    def __init__(self) -> None:
        self.devices, self.width = device_names(), _mesh().size
        self._threads = max(cores() // self.width, 2)

    def map(
        self, valuation: Valuation, chunks: Iterable[np.ndarray], in_detail: bool
    ) -> Iterator[Outcome]:
        with ThreadPoolExecutor(self._threads) as pool:
            yield from in_order(
                lambda shifts: pool.submit(revalue, valuation, shifts, in_detail),
                lambda future: future.result(),
                chunks,
                2 * self._threads,
            )


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
