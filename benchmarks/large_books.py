"""Whole runs on large books and long profiles, against small ones."""

import tempfile
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.cases import SIX_FUTURES, TODAY
from benchmarks.process import command, jaxhjm, many_bonds, write_book
from benchmarks.timing import Cost, Memory, Row


def _large_book(folder: Path) -> Iterator[Row]:
    bonds, (real, made_up) = many_bonds(folder)
    files = "--bonds", real, "--bonds", made_up
    large = write_book(folder / "large.csv", np.resize([*SIX_FUTURES, *bonds], 20_000))
    small = write_book(folder / "small.csv", ["ZNH25", "B20"])
    ours, theirs = (jaxhjm("report", book, *files) for book in (large, small))
    yield Cost("20,000 rows over 350 instruments, first run", ours, "two rows", theirs)
    usual = write_book(folder / "usual.csv", np.resize([*SIX_FUTURES, *bonds[:29]], 2000))
    flags = *files, "--html", folder / "page.html"
    _, ten, one = (command("report", book, *flags, cache=folder) for book in (large, large, usual))
    work, against = "the same with its page, later", "a tenth of the book"
    yield Cost(work, ten.seconds, against, one.seconds)
    yield Memory(work, ten.megabytes, against, one.megabytes)


def _profile(folder: Path) -> Iterator[Row]:
    for label, names in (("ZBH25", ["ZBH25"]), ("six futures", SIX_FUTURES)):
        book, cache = write_book(folder / "book.csv", names), folder / label
        for run in ("first run", "later"):
            shared = cache if run == "later" else None
            commands = ("gamma", book, "--range", 250, "--step", 1), ("report", book)
            times = [
                min(jaxhjm(*c, cache=shared) for _ in range(3 if shared else 1)) for c in commands
            ]
            yield Cost(f"501-point profile of {label}, {run}", times[0], "its report", times[1])


def _write_swaps(path: Path, count: int) -> Path:
    """Different swaps, which start within two years and run for up to 28."""
    random, lines = np.random.default_rng(0), ["instrument,quantity,type,strike,start,maturity"]
    for n in range(count):
        start = TODAY + timedelta(int(random.integers(7, 730)))
        terms = ("payer", "receiver")[n % 2], f"{random.uniform(3, 5):.4f}", start
        lines.append("SOFR swap,1e7,{},{},{},{}Y".format(*terms, random.integers(1, 29)))
    path.write_text("\n".join(lines) + "\n")
    return path


def _swaps(folder: Path) -> Iterator[Row]:
    books = [_write_swaps(folder / f"swaps-{count}.csv", count) for count in (5000, 2)]
    first, *later = (
        [command("report", x, cache=folder / x.stem, market="short-rates.toml") for x in books]
        for _ in range(4)
    )
    many, two = (min(own) for own in zip(*later, strict=True))
    yield Cost("5,000 different swaps, first run", first[0].seconds, "two", first[1].seconds)
    yield Cost("the same, later", many.seconds, "two", two.seconds)
    yield Memory("the same", many.megabytes, "two", two.megabytes)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for part in (_large_book, _swaps, _profile):
            yield from part(Path(folder))
