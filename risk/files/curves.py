"""Curve files: wide, as the US Treasury publishes par yields, or long, with a quote to a row."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from calibration.curves import QUOTE_KINDS
from calibration.instruments import Term
from jaxhjm.contracts.codes import parse_code
from jaxhjm.contracts.short_rates import ShortRateContract
from jaxhjm.contracts.tenors import Tenor, parse_forward, parse_tenor
from risk.errors import InputError, located, some
from risk.files.dates import AmbiguousDate, parse_date
from risk.files.table import Reader, Row, Table, read_table

MOST_NODES = 200
COLUMNS = {
    "date": "date observationdate asof asofdate valuationdate tradedate timeperiod day datum",
    "type": "type kind instrumenttype",
    "tenor": "tenor term maturity",
    "quote": "quote rate yield value",
}


class Quote(NamedTuple):
    kind: str
    tenor: Term
    percent: float  # for a futures, 100 less its price
    row: Row


def heading_tenor(heading: Any) -> Tenor | None:
    return parse_tenor(re.sub(r"\(.*\)|%", "", str(heading)))


def _is_wide(header: list[Any]) -> bool:
    return any(heading_tenor(cell) or "BANK DISCOUNT" in str(cell).upper() for cell in header)


def _tenor_columns(table: Table, kind: str) -> dict[Tenor, int]:
    """The columns of a wide file. The Federal Reserve's has both zero rates and par yields."""
    if any("BANK DISCOUNT" in str(heading).upper() for heading in table.header):
        raise table.error(
            "these are Treasury bill rates, which are no curve; "
            "download the Daily Treasury Par Yield Curve Rates"
        )
    columns: dict[Tenor, int] = {}
    for index, heading in enumerate(map(str, table.header)):
        tenor = heading_tenor(heading)
        if heading.upper().startswith("SVENY" if kind == "par" else "SVENPY"):
            continue
        if tenor in columns:
            raise table.error(f"the tenor {tenor} has two columns")
        if tenor:
            columns[tenor] = index
        elif heading[:1].isdigit():
            raise table.error(f"the heading {heading!r} is no tenor; write it as 3M or 10Y")
    return columns


def settle_date_order(table: Table) -> None:
    with suppress(ValueError):  # what is no date at all is reported later, with its row
        _settle_date_order(table)


def _settle_date_order(table: Table) -> None:
    """Where no day is above 12, take the order that makes a run of days, or the Treasury's own."""
    cells = {row.cell("date") for row in table.rows} - {None}
    try:
        for cell in cells:
            parse_date(cell, table.date_order)
    except AmbiguousDate:
        days = {o: sorted(parse_date(cell, o) for cell in cells) for o in ("mdy", "dmy")}
        runs = [o for o, d in days.items() if all((b - a).days <= 4 for a, b in pairwise(d))]
        if len(runs) == 1 and len(cells) > 2:
            table.date_order = runs[0]
        elif {"10 Yr", "1 Yr"} & set(table.header):
            table.date_order = "mdy"
            table.reader.notes.add(
                f"{table.name}: dates are read month first, as the Treasury writes them; "
                "if they are not, add --date-order dmy"
            )


class CurveFile:
    """The quotes of a file, by day. `kind` is what a quote is, unless its row says otherwise."""

    def __init__(self, source: Any, kind: str, reader: Reader) -> None:
        table = read_table(source, "curve", COLUMNS, ["tenor", "quote"], reader, _is_wide)
        self.name, self.kind = table.name, kind
        is_long = {"tenor", "quote"} <= table.columns.keys()
        self.columns = None if is_long else _tenor_columns(table, kind)
        settle_date_order(table)
        self.days: dict[date | None, list[Row]] = defaultdict(list)
        for row in table.rows:
            if self.columns is None or any(row.cell(i) is not None for i in self.columns.values()):
                row.require(*{"date"} & table.columns.keys())
                self.days[row.day("date", date.today().year + 30)].append(row)
        if not self.days:
            raise table.error("there are no quotes under this header")

    @property
    def dates(self) -> list[date]:
        return sorted(day for day in self.days if day)

    def _long_quote(self, row: Row, day: date) -> Quote:
        row.require("tenor", "quote")
        kind, text = row.text("type").lower().replace("futures", "future"), row.text("tenor")
        if not kind and (kind := self.kind) == "par":
            row.table.reader.notes.add(f"{self.name}: quotes with no type are read as par yields")
        if kind not in QUOTE_KINDS:
            raise row.error(f"the type must be one of {', '.join(QUOTE_KINDS)}, not {kind!r}")
        if kind == "future":
            with located(row.where):
                contract, points = parse_code(text, day), row.value("quote") or 0.0
            if not isinstance(contract, ShortRateContract) or not 50 < points < 110:
                raise row.error(
                    "a future is a short-rate futures' code and price, as SR3H25,95.825"
                )
            return Quote(kind, contract, 100 - points, row)
        tenor = parse_forward(text) if kind == "fra" else parse_tenor(text)
        if tenor is None:
            raise row.error(
                f"{text!r} is no tenor; write it as {'3x6' if kind == 'fra' else '3M or 10Y'}"
            )
        return Quote(kind, tenor, row.value("quote") or 0.0, row)

    def _quotes(self, row: Row, day: date) -> list[Quote]:
        if self.columns is None:
            return [self._long_quote(row, day)]
        values = {tenor: row.value(index) for tenor, index in self.columns.items()}
        return [Quote(self.kind, t, value, row) for t, value in values.items() if value is not None]

    def on(self, day: date) -> list[Quote]:
        """One day's quotes, by maturity. A file without dates serves any day."""
        rows = self.days.get(day) or self.days.get(None)
        if rows is None:
            dates = self.dates
            nearest = min(dates, key=lambda other: abs(other - day))
            span = (
                f"runs from {dates[0]} to {dates[-1]}, and the nearest is"
                if dates[1:]
                else "has only"
            )
            raise InputError(
                f"{self.name}: there are no quotes for {day}; the file {span} {nearest}"
            )
        quotes: dict[str, Quote] = {}
        for quote in (quote for row in rows for quote in self._quotes(row, day)):
            other = quotes.setdefault(str(quote.tenor), quote)
            if other[:3] != quote[:3]:
                raise quote.row.error(
                    f"a second quote for the {other.tenor} of row {other.row.number}"
                )
        if len(quotes) > MOST_NODES:
            raise rows[0].error(f"{len(quotes)} quotes are over the limit of {MOST_NODES} nodes")
        return sorted(quotes.values(), key=lambda quote: quote.tenor.after(day))

    def by_tenor(self, day: date) -> dict[Tenor, float]:
        """The quotes whose term is the same from day to day."""
        rows = self.days[day]
        quotes = self._quotes(rows[0], day) if len(rows) == 1 else self.on(day)
        return {quote.tenor: quote.percent for quote in quotes if isinstance(quote.tenor, Tenor)}

    def checked(self, day: date) -> list[Quote]:
        """`on`, refused if the unit is wrong, and with warnings for what looks odd."""
        quotes = self.on(day)
        largest = max(quotes, key=lambda quote: abs(quote.percent))
        row, notes = largest.row, largest.row.table.reader.notes
        if abs(largest.percent) > 50:
            raise row.error(
                f"the curve does not solve for rates in percent, such as 4.25: "
                f"its {largest.tenor} quote is {largest.percent:g}"
            )
        is_sure = largest.kind == "future" or any("%" in str(cell) for cell in row.cells)
        if 0 < abs(largest.percent) < 0.2 and not is_sure:
            raise row.error(
                f"quotes are in percent (4.25, not 0.0425), but the largest is "
                f"{largest.percent:g}; if rates really are this low, write them with a % sign"
            )
        for left, right in pairwise(quotes):
            if abs(left.percent - right.percent) > 2.5:
                notes.add(
                    f"{right.row.where}: the quotes jump from {left.percent:g} at {left.tenor} to "
                    f"{right.percent:g} at {right.tenor}; check that both are in percent"
                )
        quoted = {quote.tenor for quote in quotes}
        if blank := [str(tenor) for tenor in self.columns or () if tenor not in quoted]:
            notes.add(f"{row.where}: no quote for {some(blank)}, so the curve has no node there")
        return quotes
