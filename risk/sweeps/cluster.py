"""Chunks of scenarios on a Dask cluster. What a lost worker had is done again by another."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import numpy as np

from risk.errors import InputError
from risk.sweeps.devices import device_names, in_order, revalue
from risk.sweeps.valuation import Outcome, Valuation

CONNECT_SECONDS, WORKER_SECONDS = 3, 20
INSTALL = "pip install 'jaxhjm[distributed]'"


class _Parcel:
    """Dask would look inside a pytree's containers for tasks."""

    def __init__(self, valuation: Valuation) -> None:
        self.valuation = valuation

    def delivered(self) -> "_Parcel":
        return self

    def revalue(self, shifts: np.ndarray, in_detail: bool) -> Outcome:
        return revalue(self.valuation, shifts, in_detail)


def _describe_worker() -> tuple[str, list[str]]:
    return version("jaxhjm"), device_names()


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.label = client, f"--scheduler {address}"
        threads = self._threads()
        asked = {
            w: client.submit(_describe_worker, workers=[w], allow_other_workers=True, pure=False)
            for w in threads
        }
        self.devices, self.width, self._ahead = [], 1, 3 * sum(threads.values())
        for worker, future in sorted(asked.items()):
            release, names = self._wait(future)
            if release != version("jaxhjm"):
                raise InputError(
                    f"{self.label}: {worker} has jaxhjm {release}, not {version('jaxhjm')}"
                )
            self.devices += [f"{name} at {worker}" for name in names]
            self.width = max(self.width, len(names))

    def _threads(self) -> dict[str, int]:
        """Of each worker, once there is one."""
        deadline = time.monotonic() + WORKER_SECONDS
        while not (threads := self.client.nthreads()):
            if time.monotonic() > deadline:
                raise InputError(f"{self.label}: it has no worker; start one with dask worker")
            time.sleep(0.2)
        return threads

    def _wait(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                self._threads()

    def map(
        self, valuation: Valuation, chunks: Iterable[np.ndarray], in_detail: bool
    ) -> Iterator[Outcome]:
        """The book goes as a task, not as scattered data, so that it outlives any worker."""
        parcel = self.client.submit(_Parcel(valuation).delivered, pure=False)
        yield from in_order(
            lambda shifts: self.client.submit(
                _Parcel.revalue, parcel, shifts, in_detail, pure=False
            ),
            self._wait,
            chunks,
            self._ahead,
        )


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise InputError(f"--scheduler needs Dask: {INSTALL}") from None
    logger = logging.getLogger("distributed")
    level, lost = logger.level, (FutureCancelledError, KilledWorker, OSError)
    logger.setLevel(logging.CRITICAL + 1)
    try:
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there; check the address, "
                "which looks like tcp://host:8786, and that dask scheduler is running"
            ) from None
        try:
            yield Cluster(client, address)
        except lost as error:
            cause = "its workers keep dying" if isinstance(error, KilledWorker) else "it was lost"
            raise InputError(
                f"--scheduler {address}: {cause}; see its log, and that each worker has jaxhjm"
            ) from None
        except ModuleNotFoundError as error:
            raise InputError(
                f"--scheduler {address}: {error}; on each machine, {INSTALL}"
            ) from None
        finally:
            client.close()
    finally:
        logger.setLevel(level)
