"""A chunk of scenarios on this machine's devices: a tile to each, in one compiled program."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from risk.analytics.sweep.scenarios import Shifts
from risk.analytics.sweep.valuation import Outcome, Revaluation
from risk.book.padding import in_tiles
from risk.market.programs import QUICK, TUNED, Program


def device_names() -> list[str]:
    """The devices that JAX uses in this process."""
    return [
        f"{d.platform}:{d.id}" + f" ({d.device_kind})" * (d.device_kind != d.platform)
        for d in jax.devices()
    ]


def outcomes(book: Revaluation, shifts: Shifts) -> Outcome:
    """The book in a tile of scenarios for each device. This is the whole compiled program."""
    tile: Any = jax.vmap(Revaluation.outcome, (None, 0))
    if jax.device_count() > 1:
        mesh, apart = Mesh(np.array(jax.devices()), ("scenarios",)), PartitionSpec("scenarios")
        specs = PartitionSpec(), apart
        tile = jax.shard_map(tile, mesh=mesh, in_specs=specs, out_specs=apart, check_vma=False)
    return tile(book, shifts)


_SHORT, _LONG = (Program(outcomes, choices, sharded=True) for choices in (QUICK, TUNED))


def revalue(book: Revaluation, shifts: Shifts, in_detail: bool) -> Outcome:
    """The book in some scenarios. Without the detail, its values and rates are left out."""

    def tile(own: Shifts) -> Outcome:
        found = (_LONG if book.is_long else _SHORT)(book, own)
        return found if in_detail else found._replace(values=None, rates=None)

    return in_tiles(tile, book.fitted(shifts), book.tile * jax.device_count())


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
        self.devices, self.width = device_names(), jax.device_count()
        self._threads = max(cores() // self.width, 2)

    def map(
        self, book: Revaluation, chunks: Iterable[Shifts], in_detail: bool
    ) -> Generator[Outcome]:
        """The `Outcome` of each chunk of shifts, in order."""
        with ThreadPoolExecutor(self._threads) as pool:
            yield from in_order(
                lambda shifts: pool.submit(revalue, book, shifts, in_detail),
                lambda future: future.result(),
                chunks,
                2 * self._threads,
            )


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
