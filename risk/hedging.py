"""How much to trade: by the model's state, by a parallel move, and by key rates."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from risk.book.entries import Entry, Item, identify
from risk.book.positions import Position, by_currency, hold, read_book, total
from risk.errors import InputError, located, some
from risk.greeks import Greeks
from risk.ladders import flat, risks
from risk.market.day import Market
from risk.marking import Marker
from risk.results import Records, Result, frame
from risk.runs import run

if TYPE_CHECKING:
    import pandas as pd

MOST_HEDGES = 40
SAME_RISK, ALIKE = 1e-3, 0.05  # the least singular value of the ladders, each scaled to length 1


def _instruments(marker: Marker, given: Sequence[str] | str) -> list[Position]:
    """One unit of each."""
    listed = [given] if isinstance(given, str) else given
    names = [name.strip() for text in listed for name in text.split(",") if name.strip()]
    entries: dict[Item, Entry] = {}
    with located("--with"):
        if not 0 < len(names) <= MOST_HEDGES:
            raise ValueError(f"name from 1 to {MOST_HEDGES} instruments, as in ZFH25,ZNH25")
        for name in names:
            item = identify(marker.market.securities, name)
            if item in entries:
                first = names[list(entries).index(item)]
                raise ValueError(f"{first} and {name} are the same risk twice; leave one out")
            entries[item] = Entry("--with", 1.0)
    return hold(marker, entries)


def _check_distinct(market: Market, ladders: np.ndarray, hedges: list[Position]) -> None:
    names, lengths = [hedge.holding.name for hedge in hedges], np.linalg.norm(ladders, axis=0)
    for hedge, name in zip(hedges, names, strict=True):
        if abs(hedge.holding.greeks.total_delta) < 1e-12:
            raise InputError(f"--with: {name} has no rate risk to hedge with")
    squares, blends = np.linalg.eigh((ladders / lengths).T @ (ladders / lengths))
    alike = some([name for name, x in zip(names, blends[:, 0], strict=True) if abs(x) > 0.05], 8)
    if squares[0] < SAME_RISK**2:
        raise InputError(f"--with: {alike} are the same risk twice on this curve; leave one out")
    if squares[0] < ALIKE**2:
        market.notes.add(f"{alike} are nearly the same risk, so key-rate trades in them may offset")


def _whole(ladders: np.ndarray, book: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Whole numbers that no step of one, in one or two instruments, improves."""
    units = np.vstack([np.zeros(len(exact)), np.eye(len(exact)), -np.eye(len(exact))])
    steps = np.array([first + second for first, second in product(units, units)])
    trades = exact.round()
    for _ in range(1000):
        left = np.square(book + (trades + steps) @ ladders.T).sum(axis=1)
        if left.min() >= left[0]:
            break
        trades += steps[left.argmin()]
    return trades + 0.0


def _hedge(market: Market, book: Greeks, hedges: list[Position]) -> tuple[Records, dict[str, Any]]:
    """The trades in one currency, and the risks before and after."""
    units = [hedge.greeks for hedge in hedges]
    blank = sum(units, book) * 0.0  # puts every ladder on the same curves, in the same order
    target, *columns = (np.concatenate(list((blank + g).delta.values())) for g in [book, *units])
    ladders = np.column_stack(columns)
    _check_distinct(market, ladders, hedges)
    for name, ladder in book.delta.items():
        if not any(name in unit.delta for unit in units) and ladder.any():
            market.notes.add(
                f"No hedge instrument is on the {name} curve, so no key rate of it is hedged"
            )
    lengths = np.linalg.norm(ladders, axis=0)
    exact = np.linalg.lstsq(ladders / lengths, -target)[0] / lengths
    whole = _whole(ladders, target, exact)
    rows = []
    for hedge, unit, trade, rounded in zip(
        hedges, units, exact.tolist(), whole.tolist(), strict=True
    ):
        in_model, parallel = (
            -book.state_delta / unit.state_delta,
            -book.total_delta / unit.total_delta,
        )
        is_flat = abs(book.total_delta) <= 1e-9 * np.abs(target).sum()
        rows.append(
            {
                "instrument": hedge.holding.name,
                "currency": hedge.holding.currency,
                "in_model": in_model + 0.0,
                "parallel": parallel + 0.0,
                "yield_beta": None if is_flat else in_model / parallel,
                "key_rate": trade + 0.0,
                "key_rate_whole": int(rounded),
            }
        )

    def after(trades: np.ndarray) -> dict[str, Any]:
        traded = (unit * trade for unit, trade in zip(units, trades.tolist(), strict=True))
        return risks(market, sum(traded, blank + book))

    return rows, after(exact) | {"whole": after(whole), "unhedged": after(0 * exact)}


class Hedge(Result):
    """Trades are in contracts, or face value for a bond; negative is a sale."""

    def ladders(self, currency: str) -> dict[str, dict[str, Any]]:
        """A currency's risks, unhedged and after each key-rate hedge."""
        left = self.data["residual"][currency]
        return {"unhedged": left["unhedged"], "key_rate": left, "key_rate_whole": left["whole"]}

    def records(self) -> Records:
        return self.data["hedges"]

    @property
    def hedges(self) -> "pd.DataFrame":
        """The trades, by instrument."""
        return frame(self.records(), "instrument")

    @property
    def residual(self) -> "pd.DataFrame":
        """The risks that are left, by currency and hedge."""
        rows = [
            {"currency": currency, "hedge": name} | flat(left)
            for currency in self.data["residual"]
            for name, left in self.ladders(currency).items()
        ]
        return frame(rows, "currency", "hedge")


def hedge(positions: Any, with_: Sequence[str] | str, **options: Any) -> Hedge:
    """The trades in `with_` that hedge a book, as `jaxhjm hedge` gives them. See `report`."""

    def work(marker: Marker) -> dict[str, Any]:
        market, book = marker.market, by_currency(read_book(marker, positions))
        hedges = _instruments(marker, with_)
        for position in hedges:
            name, currency = position.holding.name, position.holding.currency
            if currency not in book:
                raise InputError(f"--with: {name} is in {currency}, in which the book has nothing")
        rows: dict[str, Any] = {}
        residual = {}
        for currency, held in book.items():
            if own := by_currency(hedges).get(currency):
                found, residual[currency] = _hedge(market, total(held), own)
                rows |= {row["instrument"]: row for row in found}
            else:
                market.notes.add(
                    f"The {currency} positions stay unhedged: --with has nothing in it"
                )
                left = risks(market, total(held))
                residual[currency] = left | {"whole": left, "unhedged": left}
        return {"hedges": [rows[p.holding.name] for p in hedges], "residual": residual}

    return Hedge(*run(work, options))
