"""Timing two sides of a comparison in turn, so that both meet the same noise."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax


class Row(NamedTuple):
    """A comparison of two times in seconds, shown as how many times faster ours is."""

    work: str
    ours: float
    against: str
    theirs: float

    def figures(self) -> tuple[str, str, str]:
        """Ours, theirs and the ratio."""
        ratio = f"{_rounded(self.theirs / self.ours)} times faster"
        return duration(self.ours), duration(self.theirs), ratio

    def cells(self) -> list[str]:
        ours, theirs, ratio = self.figures()
        return [self.work, ours, self.against, theirs, ratio]


class Cost(Row):
    """A comparison that is shown as how many times as long ours takes."""

    def figures(self) -> tuple[str, str, str]:
        ratio = f"{_rounded(self.ours / self.theirs)} times as long"
        return duration(self.ours), duration(self.theirs), ratio


class Memory(Row):
    """A comparison of two amounts of memory, in megabytes."""

    def figures(self) -> tuple[str, str, str]:
        ratio = f"{_rounded(self.ours / self.theirs)} times as much"
        return f"{self.ours:,.0f} MB", f"{self.theirs:,.0f} MB", ratio


def _rounded(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}"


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
