"""Measuring whole processes, from start to exit, and the books that they are given."""

import os
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.cases import EXAMPLES, ROOT, TODAY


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


def start_of_jax() -> float:
    """The unit of a wait: the seconds that a process takes to import JAX and add two numbers."""
    return measured("-c", "import jax.numpy as j; j.ones(1) + 1").seconds


def command(*arguments: Any, cache: Path | None = None, market: str = "market.toml") -> Usage:
    return measured("-m", "risk.cli", *arguments, "--market", EXAMPLES / market, cache=cache)


def jaxhjm(*arguments: Any, cache: Path | None = None) -> float:
    return command(*arguments, cache=cache).seconds


def write_book(path: Path, names: Any) -> Path:
    path.write_text("instrument,quantity\n" + "".join(f"{name},10\n" for name in names))
    return path


def many_bonds(folder: Path) -> tuple[list[str], list[Path]]:
    """344 made-up priced bonds, too short or long for the six baskets, and all the bond files."""
    days = [*range(20, 600, 2), *range(1100, 1424, 6)]
    bonds = {f"B{n}": TODAY + timedelta(n) for n in days}
    file = folder / "bonds.csv"
    file.write_text(
        "id,coupon,maturity,price\n" + "".join(f"{b},4.25,{d},100\n" for b, d in bonds.items())
    )
    return list(bonds), [EXAMPLES / "bonds.csv", file]
