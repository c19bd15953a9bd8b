"""How long a user waits, from the command to the answer, in starts of JAX."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cases import EXAMPLES, ROOT
from benchmarks.process import command, start_of_jax
from benchmarks.timing import Cost, Row

ROUNDS, UNIT = 5, "a start of JAX"
COMMANDS = {  # each with its market file
    "report book.csv": "market.toml",
    "report options.csv": "market.toml",
    "sweep book.csv --history history.csv": "market.toml",
    "calibrate swaptions.csv": "short-rates.toml",
    "basket ZBH25": "market.toml",
}


def _round(line: str) -> tuple[float, float, float]:
    """A run with an empty cache, a start of JAX, and a run with the cache that the first left."""
    words = [EXAMPLES / word if word.endswith(".csv") else word for word in line.split()]
    with tempfile.TemporaryDirectory() as folder:

        def run() -> float:
            return command(*words, cache=Path(folder), market=COMMANDS[line]).seconds

        return run(), start_of_jax(), run()


def _watched(folder: Path, *flags: str | Path) -> float:
    """The median time from saving a changed book to the last line of the new answer."""
    book, text, waits = folder / "book.csv", (EXAMPLES / "book.csv").read_text(), []
    book.write_text(text)
    words = "report", book, "--market", EXAMPLES / "market.toml", "--watch", *flags
    with subprocess.Popen(
        [sys.executable, "-m", "risk.cli", *words, "--format", "json"],
        cwd=ROOT,
        env=os.environ | {"JAXHJM_CACHE": str(folder)},
        stdout=subprocess.PIPE,
    ) as process:
        assert process.stdout is not None
        for extra in range(2 * ROUNDS):
            start = time.perf_counter()
            if extra:
                book.write_text(f"{text}ZNH25,{extra}\n")
            assert b"}\n" in process.stdout
            waits.append(time.perf_counter() - start)
            time.sleep(0.5)
        process.terminate()
    return float(np.median(waits[1:]))


def rows() -> Iterator[Row]:
    for line in COMMANDS:
        first, start, later = np.median([_round(line) for _ in range(ROUNDS)], axis=0)
        yield Cost(f"`{line}`, first run", first, UNIT, start)
        yield Cost("the same, later", later, UNIT, start)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield Cost("`report book.csv --watch`, after a change", _watched(folder), UNIT, start)
        paged = _watched(folder, "--html", folder / "page.html")
        yield Cost("the same with `--html`", paged, UNIT, start)
