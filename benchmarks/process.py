"""Whole runs of the command, from start to exit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import EXAMPLES, ROOT, SIX_FUTURES, TODAY
from benchmarks.timing import Row


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # at the peak
    printed: str


# A process inherits its parent's peak memory, so a small one starts that which is measured.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print(f"\\n{time.perf_counter() - start} {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss}")
"""


def measured(*arguments: Any, cache: Path | None = None) -> Usage:
    """Of a Python process. With no `cache` it is a first run."""
    with tempfile.TemporaryDirectory() as empty:
        env = os.environ | {"JAXHJM_CACHE": str(cache or empty)}
        command = [sys.executable, "-c", LAUNCHER, *map(str, arguments)]
        done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed, _, last = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, last.split())
    return Usage(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), printed)


def command(*arguments: Any, cache: Path | None = None) -> Usage:
    return measured("-m", "risk.cli", *arguments, "--market", EXAMPLES / "market.toml", cache=cache)


def jaxhjm(*arguments: Any, cache: Path | None = None) -> float:
    return command(*arguments, cache=cache).seconds


def write_book(path: Path, names: Any) -> Path:
    path.write_text("instrument,quantity\n" + "".join(f"{name},10\n" for name in names))
    return path


def _start_up(folder: Path) -> Iterator[Row]:
    book = write_book(folder / "six.csv", SIX_FUTURES)
    earlier = folder / "earlier.csv"
    earlier.write_text(
        (EXAMPLES / "par-yields.csv").read_text().replace("2024-12-31", "2024-12-17")
    )
    adds = "import jax.numpy as np; (np.ones(3) + np.ones(3)).block_until_ready()"
    first = jaxhjm("report", book, cache=folder)
    runs = [
        (measured("-c", adds).seconds, jaxhjm("report", book, "--curve", earlier, cache=folder))
        for _ in range(3)
    ]
    floor, later = np.min(runs, axis=0)
    yield Row("report on six futures, first run", first, "importing JAX", floor, 15, True)
    yield Row("the same, later and on another date", later, "importing JAX", floor, 4, True)


def many_bonds(folder: Path) -> tuple[list[str], list[Path]]:
    """344 made-up priced bonds, too short or long for the six baskets, and all the bond files."""
    days = [*range(20, 600, 2), *range(1100, 1424, 6)]
    bonds = {f"B{n}": TODAY + timedelta(n) for n in days}
    file = folder / "bonds.csv"
    file.write_text(
        "id,coupon,maturity,price\n" + "".join(f"{b},4.25,{d},100\n" for b, d in bonds.items())
    )
    return list(bonds), [EXAMPLES / "bonds.csv", file]


def _large_book(folder: Path) -> Iterator[Row]:
    bonds, (real, made_up) = many_bonds(folder)
    files = "--bonds", real, "--bonds", made_up
    large = write_book(folder / "large.csv", np.resize([*SIX_FUTURES, *bonds], 20_000))
    small = write_book(folder / "small.csv", ["ZNH25", "B20"])
    ours, theirs = (jaxhjm("report", book, *files) for book in (large, small))
    yield Row("20,000 rows over 350 instruments, first run", ours, "two rows", theirs, 3, True)
    usual = write_book(folder / "usual.csv", np.resize([*SIX_FUTURES, *bonds[:29]], 2000))
    flags = *files, "--html", folder / "page.html"
    _, ten, one = (command("report", book, *flags, cache=folder) for book in (large, large, usual))
    work, against = "the same with its page, later", "a tenth of the book"
    yield Row(work, ten.seconds, against, one.seconds, 10, True)
    yield Row(work, ten.megabytes, against, one.megabytes, 10, True, is_memory=True)


def _profile(folder: Path) -> Iterator[Row]:
    for label, names in (("ZBH25", ["ZBH25"]), ("six futures", SIX_FUTURES)):
        book, cache = write_book(folder / "book.csv", names), folder / label
        for run in ("first run", "later"):
            shared = cache if run == "later" else None
            commands = ("gamma", book, "--range", 250, "--step", 1), ("report", book)
            times = [
                min(jaxhjm(*c, cache=shared) for _ in range(3 if shared else 1)) for c in commands
            ]
            yield Row(
                f"501-point profile of {label}, {run}", times[0], "its report", times[1], 2, True
            )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _start_up(Path(folder))
        yield from _large_book(Path(folder))
        yield from _profile(Path(folder))
