"""Value, delta and gamma against a parallel move, and the cross-gamma matrix."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxhjm import BondFuture, WholeFuture, delivery_probabilities, one_bond_prices
from jaxhjm.instruments.cheaper_day import CheaperDay
from risk.analytics.results import Records, Result, frame
from risk.analytics.runs import finish, start
from risk.book.ageing import held_later
from risk.book.bond_futures import FutureHolding, plain
from risk.book.greeks import OVERFLOW
from risk.book.hessian import Quadratic, quadratics
from risk.book.padding import in_tiles, padded
from risk.book.positions import Position, by_currency, curves_of, marks_of, netted, read_positions
from risk.book.values import STANDARD, Valuation
from risk.errors import InputError, located, some
from risk.files.dates import parse_date
from risk.files.inputs import as_list
from risk.files.numbers import parse_number
from risk.market.curves import BASIS_POINT
from risk.market.day import Market
from risk.market.programs import Program, side_by_side

if TYPE_CHECKING:
    import pandas as pd

WIDEST_BP, MOST_POINTS, MOST_DATES = 1000, 10_001, 60
POINTS = 9  # of a profile, that are priced side by side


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


@Program
def _profile(valuation: Valuation, shifts: np.ndarray) -> tuple[Array, Array, Array]:
    """A book's value after each parallel move, and its first two derivatives along that line."""

    def value(shift: Array) -> Array:
        return valuation.values(valuation.parallel(shift), valuation.models).sum()

    def with_slope(shift: Array) -> tuple[Array, Array]:
        return jax.jvp(value, (shift,), (jnp.ones(()),))

    def point(shift: Array) -> tuple[Array, Array, Array]:
        (found, slope), (_, bend) = jax.jvp(with_slope, (shift,), (jnp.ones(()),))
        return found, slope, bend

    return jax.vmap(point)(jnp.asarray(shifts))


class _ByBond(NamedTuple):
    price: Array  # of a futures for one day, by which the day is chosen
    probabilities: Array
    slopes: Array  # of the one-bond prices


@Program
def _by_bond(curves: Valuation, future: BondFuture | WholeFuture, shifts: np.ndarray) -> _ByBond:
    (model,), inner = curves.models.values(), plain(future)

    def point(shift: Array) -> _ByBond:
        curve, rise = jax.jvp(curves.last_curve, (shift,), (jnp.ones(()),))
        _, slopes = jax.jvp(lambda x: one_bond_prices(inner, x, model), (curve,), (rise,))
        price = future.value(curve, model, curve) if inner is future else jnp.zeros(())
        return _ByBond(price, delivery_probabilities(inner, curve, model), slopes)

    return jax.vmap(point)(jnp.asarray(shifts))


def _bond_profiles(held: FutureHolding, size: float, shifts: np.ndarray) -> Records:
    """Each bond's delivery probability, and the position's delta if it were the only bond."""
    curves = Valuation([Position(held, 1.0)], STANDARD).replace(parts=[])
    futures = [padded(one.with_spread(held.spread or 0.0)) for one in held.choices]
    days = [in_tiles(partial(_by_bond, curves, one), shifts, POINTS) for one in futures]
    choices = CheaperDay.choose(np.array([day.price for day in days]))
    chances = {bond: np.zeros(len(shifts)) for bond in held.basket.factors}
    deltas = {bond: np.full(len(shifts), None) for bond in held.basket.factors}
    for index, (day, found) in enumerate(zip(held.days, days, strict=True)):
        rows = np.equal(choices, index)
        for column, bond in enumerate(day.bonds):
            chances[bond][rows] = found.probabilities[rows, column]
            deltas[bond][rows] = (found.slopes[rows, column] * size * BASIS_POINT).tolist()
    return [
        {"id": bond.id, "probability": x.tolist(), "one_bond_delta": deltas[bond].tolist()}
        for bond, x in chances.items()
    ]


def _study(positions: list[Position], moves: np.ndarray) -> dict[str, Any]:
    """The profile of positions in one currency, at moves in basis points."""
    valuation, shifts = Valuation(netted(positions), STANDARD), moves * BASIS_POINT
    value, slope, bend = in_tiles(partial(_profile, valuation), shifts, POINTS)
    if (failed := ~np.isfinite(value + slope + bend)).any():
        least, curves = min(moves[failed], key=abs), curves_of(p.holding for p in positions)
        if all(curve.solves_after(least * BASIS_POINT) for curve in curves):
            raise InputError(OVERFLOW)
        raise InputError(f"--range: the curve does not solve after a move of {least:g} bp")
    profile: dict[str, Any] = {
        "shift_bp": moves.tolist(),
        "pnl": (value - value[len(moves) // 2]).tolist(),
        "total_delta": (slope * BASIS_POINT + 0.0).tolist(),
        "gamma": (bend * BASIS_POINT**2 + 0.0).tolist(),
    }
    if len(positions) == 1 and isinstance(held := positions[0].holding, FutureHolding):
        profile["bonds"] = _bond_profiles(held, positions[0].size, shifts)
    return profile


def _matrix(found: Quadratic) -> dict[str, Any]:
    quotes = [{"curve": curve.name, "tenor": t} for curve in found.curves for t in curve.tenors]
    return {"quotes": quotes, "gamma": found.gamma.tolist()}


def _later_dates(market: Market, on: Any) -> list[date]:
    with located("--on"):
        days = sorted({parse_date(day, market.inputs.date_order) for day in as_list(on)})
        if days and days[0] < market.today:
            raise ValueError(f"{days[0]} is before the valuation date, {market.today}")
        if len(days) > MOST_DATES:
            raise ValueError(f"{len(days)} dates are over the limit of {MOST_DATES}")
    return [day for day in days if day > market.today]


class Gamma(Result):
    """Profiles in currency. P&L is from that date's unmoved curve, and risks are for 1 bp."""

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
        """The profiles, by currency, date and shift."""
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
    moves, market = _shifts(range, step), start(options)
    days, (entries, book) = _later_dates(market, on), read_positions(market, positions)
    books = {market.today: by_currency(book.values())}
    for day in days:
        _, alive = held_later(market, entries, book, day)
        gone = [position.holding.name for item, position in book.items() if item not in alive]
        if not alive:
            raise InputError(f"--on: by {day} every position has expired: {some(gone)}")
        if gone:
            market.notes.add(f"The profile of {day} leaves out what has expired: {some(gone)}")
        books[day] = by_currency(alive.values())

    def profiles() -> Records:
        return [
            {"currency": currency, "date": day.isoformat()} | _study(held, moves)
            for day, own in books.items()
            for currency, held in own.items()
        ]

    def matrices() -> dict[str, Any]:
        today = books[market.today]
        return dict(
            zip(today, map(_matrix, quadratics(list(map(netted, today.values())))), strict=True)
        )

    found = side_by_side([profiles, matrices])
    data = dict(zip(("profiles", "matrix"), found, strict=True))
    return Gamma(*finish(market, marks_of(book.values()), data))
