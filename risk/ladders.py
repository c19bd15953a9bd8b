"""The key-rate delta report."""

from typing import TYPE_CHECKING, Any

import numpy as np

from risk.book.entries import read_entries
from risk.book.positions import Position, by_currency, hold, total
from risk.calibrating import describe
from risk.errors import FitError, InputError
from risk.files.inputs import flag
from risk.fitting import Fitted, Method, fit_market
from risk.greeks import Greeks, flow_greeks, greeks
from risk.holdings import FutureHolding
from risk.market.day import Market
from risk.marking import MarkedFuture, Marker
from risk.padding import one_bond_future
from risk.quote_vega import labels, quote_vegas
from risk.results import Records, Result, frame
from risk.runs import run

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("cheapest_over_factor", "forward", "one_bond_futures")


def risks(market: Market, found: Greeks) -> dict[str, Any]:
    """The deltas by curve and tenor, their sum, gamma and vega. Adding 0 tidies away `-0.0`."""
    delta = {
        name: dict(zip(market.curves[name].tenors, (values + 0.0).tolist(), strict=True))
        for name, values in found.delta.items()
    }
    sums = {"total_delta": found.total_delta, "gamma": found.gamma, "vega": found.vega}
    return {"delta": delta} | {key: value + 0.0 for key, value in sums.items()}


def flat(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry's plain values, then its ladder under headings such as `delta UST 10Y`."""
    plain = {key: value for key, value in entry.items() if not isinstance(value, dict)}
    ladders = entry["delta"].items()
    plain |= {f"delta {name} {t}": x for name, rungs in ladders for t, x in rungs.items()}
    return plain | {f"vega {name}": x for name, x in entry.get("quote_vega", {}).items()}


def _simpler_views(marker: Marker, future: MarkedFuture) -> tuple[str, list[Greeks]]:
    """The cheapest bond, and the risks by `METHODS` (Table 2 of Henrard, 2006)."""
    leg, today, setting = future.cheapest[0], marker.today, future.setting
    index = int(np.argmin(future.one_bond_prices(leg.marked)))
    bond = leg.bonds[index]
    held = bond.instrument(today, bond.settlement(today), marker.marks.bonds[bond.id] or 0.0)
    bought = bond.instrument(today, leg.day.delivery, float(leg.marked.spreads[index]))
    spot, forward = (g * (1 / future.factors[bond]) for g in flow_greeks([held, bought], setting))
    discount = float(setting.discount.curve.discount(leg.marked.delivery))
    return bond.id, [spot, forward * discount, greeks(one_bond_future(leg.marked, index), setting)]


def _entry(marker: Marker, position: Position, compare: bool) -> dict[str, Any]:
    holding, prices = position.holding, position.holding.prices()
    entry = {
        "instrument": holding.name,
        "currency": holding.currency,
        "quantity": position.quantity,
        "model_price": prices["model_price"],
        "market_price": prices["market_price"],
        "value": position.value + 0.0,
        **risks(marker.market, position.greeks),
    } | prices
    if compare and isinstance(holding, FutureHolding):
        entry["cheapest_bond"], views = _simpler_views(marker, holding.future)
        entry["compare"] = {
            method: risks(marker.market, found * position.size)
            for method, found in zip(METHODS, views, strict=True)
        }
    return entry


class Report(Result):
    """Deltas are in currency, for a rise of one basis point in a quote."""

    def _rows(self, entries: Records, *index: str) -> "pd.DataFrame":
        return frame([flat(entry) for entry in entries], *index)

    def total_entries(self) -> Records:
        totals = self.data["totals"].items()
        return [{"instrument": "TOTAL", "currency": ccy, **sums} for ccy, sums in totals]

    def compare_entries(self) -> Records:
        return [
            {"instrument": p["instrument"], "currency": p["currency"], "method": method, **view}
            for p in self.data["positions"]
            for method, view in p.get("compare", {}).items()
        ]

    def records(self) -> Records:
        entries = self.data["positions"] + self.total_entries()
        if compared := self.compare_entries():
            entries = [entry | {"method": "model"} for entry in entries] + compared
        return [flat(entry) for entry in entries]

    @property
    def positions(self) -> "pd.DataFrame":
        """Prices and risks, by instrument."""
        return self._rows(self.data["positions"], "instrument")

    @property
    def totals(self) -> "pd.DataFrame":
        """Risks, by currency."""
        return self._rows(self.total_entries(), "currency").drop(columns="instrument")

    @property
    def delta(self) -> "pd.DataFrame":
        """The ladders: a row for each curve and tenor, and a column for each instrument."""
        rungs: dict[tuple[str, str], dict[str, Any]] = {}
        for position in self.data["positions"]:
            for curve, deltas in position["delta"].items():
                for tenor, delta in deltas.items():
                    rung = rungs.setdefault((curve, tenor), {"curve": curve, "tenor": tenor})
                    rung[position["instrument"]] = delta
        return frame(list(rungs.values()), "curve", "tenor").fillna(0.0)

    @property
    def quote_vega(self) -> "pd.DataFrame":
        """With `quotes`: a row for each of them, and a column for each instrument."""
        held = [position for position in self.data["positions"] if "quote_vega" in position]
        rows = [
            {"quote": name} | {p["instrument"]: p["quote_vega"][name] for p in held}
            for name in (held[0]["quote_vega"] if held else ())
        ]
        return frame(rows, "quote")

    @property
    def compare(self) -> "pd.DataFrame":
        """The risks that simpler methods give, by instrument and method."""
        return self._rows(self.compare_entries(), "instrument", "method")


def _add_quote_vega(data: dict[str, Any], fitted: Fitted, book: list[Position]) -> None:
    fit, names = describe(fitted), labels(fitted)
    data["calibration"], currency = fit, fit["currency"]
    pairs = zip(book, data["positions"], strict=True)
    held, entries = zip(
        *(pair for pair in pairs if pair[0].holding.currency == currency), strict=True
    )
    vegas = quote_vegas(fitted, list(held))
    for entry, row in zip(
        [*entries, data["totals"][currency]], [*vegas, vegas.sum(axis=0)], strict=True
    ):
        entry["quote_vega"] = dict(zip(names, row.tolist(), strict=True))
    for quote, vega in zip(fit["quotes"], vegas.sum(axis=0).tolist(), strict=True):
        quote["vega"] = vega


def report(positions: Any, *, compare: bool = False, quotes: Any = None, **options: Any) -> Report:
    """The key-rate deltas, parallel gamma and vega of a book, as `jaxhjm report` gives them.

    `positions` is a path or a data frame. `options` are those of the command line, with `_` for
    `-`; a repeatable one takes a list, and a named one a dictionary. With `quotes` the model is
    fitted first, by the options of `calibrate`, and a `FitError` is raised if that fails.
    """
    given = {key: options.pop(key) for key in vars(Method()) if key in options}
    method = Method(**given).checked() if given else None
    if given and quotes is None:
        raise InputError(f"{flag(min(given))} needs --quotes FILE")

    def work(marker: Marker) -> dict[str, Any]:
        market, entries = (
            marker.market,
            read_entries(marker.market.securities, positions, marker.market.reader),
        )
        fitted = None if quotes is None else fit_market(marker, quotes, method)
        if fitted and fitted.failure:
            error = FitError(fitted.failure)
            for note in market.notes:
                error.add_note(note)
            raise error
        book = hold(marker, entries)
        data = {
            "positions": [_entry(marker, position, compare) for position in book],
            "totals": {
                currency: {"value": sum(p.value for p in held), **risks(market, total(held))}
                for currency, held in by_currency(book).items()
            },
        }
        if fitted:
            first = fitted.targets[0]
            if first.currency not in data["totals"]:
                raise first.quote.row.error(f"the book has nothing in {first.currency}")
            if market.models[first.currency].sabr:
                market.notes.add("Vega to the quotes is through Hull-White; SABR is held as it is")
            _add_quote_vega(data, fitted, book)
        return data

    return Report(*run(work, options))
