"""Timing two sides of a comparison in turn, so that both meet the same noise."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax


class Row(NamedTuple):
    """A comparison. `target` bounds `theirs / ours` from below, or with `at_most` its inverse."""

    work: str
    ours: float  # seconds
    against: str
    theirs: float
    target: float | None = None
    at_most: bool = False
    is_memory: bool = False  # in megabytes, and not seconds

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    def cells(self) -> list[str]:
        ratio = f"{float(f'{self.ratio:.3g}'):,g}x " + (
            "the memory" if self.is_memory else "the time" if self.at_most else "faster"
        )
        verdict = ""
        if self.target is not None:
            met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
            verdict = (
                f"{'<=' if self.at_most else '>='} {self.target:g}: {'met' if met else 'MISSED'}"
            )
        shown = "{:,.0f} MB".format if self.is_memory else duration
        return [self.work, shown(self.ours), self.against, shown(self.theirs), ratio, verdict]


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def once(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def best(*works: Callable[[], Any], rounds: int = 9, spell: float = 0.1) -> list[float]:
    """Seconds for a call of each: the best mean over `rounds` spells, after a call to warm up."""
    for work in works:
        once(work)
    calls = [max(1, int(spell / once(work))) for work in works]
    means = [
        [sum(once(work) for _ in range(n)) / n for work, n in zip(works, calls, strict=True)]
        for _ in range(rounds)
    ]
    return [min(column) for column in zip(*means, strict=True)]
