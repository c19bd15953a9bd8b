"""The marks file: the spreads that make the model agree with one day's prices."""

import math
from dataclasses import dataclass, field
from typing import Any

from risk.errors import InputError
from risk.files.storage import read_versioned, write_versioned

Spreads = dict[str, float | None]  # decimals by name; None where there was no price


@dataclass
class Marks:
    date: str
    bonds: Spreads = field(default_factory=dict)  # as positions
    futures: Spreads = field(default_factory=dict)
    baskets: dict[str, Spreads] = field(default_factory=dict)  # by "ZNH25 first" and "ZNH25 last"


def write_marks(path: Any, marks: Marks) -> None:
    write_versioned(path, "marks", vars(marks))


def _are_spreads(spreads: Any) -> bool:
    return isinstance(spreads, dict) and all(
        x is None or (type(x) in (int, float) and math.isfinite(x)) for x in spreads.values()
    )


def read_marks(path: Any) -> Marks:
    stored = read_versioned(path, "marks")
    bonds, futures, baskets = (stored.get(key) for key in ("bonds", "futures", "baskets"))
    if not isinstance(baskets, dict) or not all(
        map(_are_spreads, [bonds, futures, *baskets.values()])
    ):
        raise InputError(f"{path}: not a marks file as --save-marks writes it")
    return Marks(str(stored.get("date")), stored["bonds"], stored["futures"], baskets)
