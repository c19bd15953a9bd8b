"""Value, delta and gamma against a parallel move, and the cross-gamma matrix."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxhjm import delivery_probabilities, one_bond_prices
from risk.book.entries import Entry, Item, is_alive, read_entries
from risk.book.positions import Position, by_currency, hold
from risk.errors import InputError, located, some
from risk.files.dates import parse_date
from risk.files.inputs import as_list
from risk.files.numbers import parse_number
from risk.greeks import BASIS_POINT
from risk.holdings import FutureHolding
from risk.marking import Marker
from risk.padding import in_batches
from risk.results import Records, Result, frame
from risk.revaluation import Revaluation, curves_of, parallel_and_crossed
from risk.runs import run

if TYPE_CHECKING:
    import pandas as pd

WIDEST_BP, MOST_POINTS, MOST_DATES = 1000, 10_001, 60


def _shifts(reach: Any, step: Any) -> np.ndarray:
    """In basis points: whole steps each way from 0."""
    with located("--range and --step"):
        reach, step = parse_number(reach), parse_number(step)
        if not 0 < step <= reach <= WIDEST_BP:
            raise ValueError(
                f"they are in basis points, with 0 < step <= range <= {WIDEST_BP}, "
                f"but got a range of {reach:g} and a step of {step:g}"
            )
        if 2 * reach / step + 1 > MOST_POINTS:
            raise ValueError(f"they give more than the limit of {MOST_POINTS:,} points")
    count = int(reach / step + 1e-9)
    return (step * np.arange(-count, count + 1)).round(10)


@jax.jit
def _bond_kernel(future: Any, curve: Any, model: Any, rows: Any) -> Any:
    def one(rates: Any, velocity: Any) -> Any:
        _, deltas = jax.jvp(
            lambda r: one_bond_prices(future, curve.replace(rates=r), model), (rates,), (velocity,)
        )
        return delivery_probabilities(future, curve.replace(rates=rates), model), deltas

    return jax.vmap(one)(*rows)


def _bond_profiles(moved: Revaluation, holding: FutureHolding, size: float, points: int) -> Records:
    """Each bond's delivery probability, and the position's delta if it were the only bond."""
    future, (_, curve, model) = holding.future, holding.setting
    choice = moved.choice(holding.instruments, holding.setting)[:points]
    rows = moved.motion(curve).rates[:points], moved.velocity(curve)[:points]
    found = {bond: np.array([[0.0, None]] * points) for bond in future.factors}
    for index in np.unique(choice):
        leg, chosen = future.legs[index], choice == index
        chances, deltas = in_batches(partial(_bond_kernel, leg.marked, curve.curve, model), rows)
        for i, bond in enumerate(leg.bonds):
            found[bond][chosen] = np.c_[chances[:, i], deltas[:, i] * size * BASIS_POINT][chosen]
    return [
        {"id": bond.id, "probability": x[:, 0].tolist(), "one_bond_delta": x[:, 1].tolist()}
        for bond, x in found.items()
    ]


def _study(positions: list[Position], shifts: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
    """The profile and the matrix of positions in one currency."""
    curves = curves_of(positions)
    moved, points = parallel_and_crossed(curves, shifts), len(shifts)
    value, *ladders = moved.book(positions)
    delta, change = (np.hstack([ladder[curve.name] for curve in curves]) for ladder in ladders)
    profile: dict[str, Any] = {
        "shift_bp": shifts.tolist(),
        "pnl": (value[:points] - value[points // 2]).tolist(),
        "total_delta": delta[:points].sum(axis=1).tolist(),
        "gamma": change[:points].sum(axis=1).tolist(),
    }
    if len(positions) == 1 and isinstance(positions[0].holding, FutureHolding):
        profile["bonds"] = _bond_profiles(moved, positions[0].holding, positions[0].size, points)
    matrix = {
        "quotes": [{"curve": curve.name, "tenor": t} for curve in curves for t in curve.tenors],
        "gamma": ((change[points:] + change[points:].T) / 2 + 0.0).tolist(),
    }
    return profile, matrix


def _later_dates(marker: Marker, on: Any) -> list[date]:
    with located("--on"):
        days = sorted({parse_date(day, marker.market.options.date_order) for day in as_list(on)})
        if days and days[0] < marker.today:
            raise ValueError(f"{days[0]} is before the valuation date, {marker.today}")
        if len(days) > MOST_DATES:
            raise ValueError(f"{len(days)} dates are over the limit of {MOST_DATES}")
    return [day for day in days if day > marker.today]


def _later_book(
    marker: Marker, entries: dict[Item, Entry], names: list[str], day: date
) -> list[Position]:
    """What is left of the book on a later day, with today's spreads."""
    alive = {item: entry for item, entry in entries.items() if is_alive(item, day)}
    gone = [name for item, name in zip(entries, names, strict=True) if item not in alive]
    if not alive:
        raise InputError(f"--on: by {day} every position has expired: {some(gone)}")
    if gone:
        marker.market.notes.add(f"The profile of {day} leaves out what has expired: {some(gone)}")
    return hold(Marker(marker.market.seen_from(day), marker.marks), alive)


class Gamma(Result):
    """In currency. P&L is from the unmoved curve on the same date; risks are for a basis point."""

    def records(self) -> Records:
        rows = []
        for profile in self.data["profiles"]:
            columns = {key: profile[key] for key in ("shift_bp", "pnl", "total_delta", "gamma")}
            for key in ("probability", "one_bond_delta"):
                columns |= {f"{key} {bond['id']}": bond[key] for bond in profile.get("bonds", [])}
            labels = {key: profile[key] for key in ("currency", "date")}
            rows += [
                labels | dict(zip(columns, x, strict=True))
                for x in zip(*columns.values(), strict=True)
            ]
        return rows

    @property
    def profiles(self) -> "pd.DataFrame":
        """By currency, date and shift."""
        return frame(self.records(), "currency", "date", "shift_bp")

    @property
    def matrix(self) -> "pd.DataFrame":
        """Today's change in each quote's delta for a rise in each quote."""
        rows = []
        for currency, matrix in self.data["matrix"].items():
            labels = [f"{quote['curve']} {quote['tenor']}" for quote in matrix["quotes"]]
            for label, row in zip(labels, matrix["gamma"], strict=True):
                rows.append(
                    {"currency": currency, "quote": label} | dict(zip(labels, row, strict=True))
                )
        return frame(rows, "currency", "quote").fillna(0.0)


def gamma(
    positions: Any, *, range: float = 200, step: float = 5, on: Sequence[Any] = (), **options: Any
) -> Gamma:
    """A book against parallel moves in basis points, as `jaxhjm gamma` gives it. See `report`.

    `on` lists later dates from which to look too, with the quotes unchanged by tenor.
    """
    shifts = _shifts(range, step)

    def work(marker: Marker) -> dict[str, Any]:
        days, entries = (
            _later_dates(marker, on),
            read_entries(marker.market.securities, positions, marker.market.reader),
        )
        books = {marker.today: hold(marker, entries)}
        names = [position.holding.name for position in books[marker.today]]
        books |= {day: _later_book(marker, entries, names, day) for day in days}
        profiles: Records = []
        matrices: dict[str, Any] = {}
        for day, book in books.items():
            for currency, held in by_currency(book).items():
                profile, matrix = _study(held, shifts)
                profiles.append({"currency": currency, "date": day.isoformat()} | profile)
                matrices.setdefault(currency, matrix)
        return {"profiles": profiles, "matrix": matrices}

    return Gamma(*run(work, options))
