"""The one table reader. It finds the header, names the columns, and reads cells on request."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any, TypeVar

from risk.errors import InputError, Notes, located
from risk.files.dates import evident_order, parse_date
from risk.files.grids import Grid, Line, grids, source_name
from risk.files.inputs import Inputs
from risk.files.numbers import parse_number, readings

Value = TypeVar("Value")
Aliases = Mapping[str, str]  # each column's names, the preferred first, between spaces

HEADER_WITHIN = 100  # rows
_BLANK = {"", "-", "--", "\u2014", ".", "null", "none"}
_BLANK |= {"na", "n/a", "n.a.", "nd", "#n/a", "#n/a n/a"}
_KEYS = ("instrument", "id", "tenor", "date")
_UNIT = re.compile(r"[(\[]?(|[-%$€£¥]|bps?|percent|points|contracts)[)\]]?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt)\b:?", re.IGNORECASE)


@dataclass(frozen=True)
class Reader:
    """What settles ambiguous cells, and what has been read and warned of."""

    date_order: str | None = None
    decimal: str | None = None
    notes: Notes = field(default_factory=Notes)
    encoding: str | None = None  # of what is not Unicode
    read: dict[str, list[str]] = field(default_factory=dict)  # the sources so far, by kind


def reader_for(inputs: Inputs) -> Reader:
    """A reader that settles ambiguous cells as the inputs say, with no warnings yet."""
    return Reader(inputs.date_order, inputs.decimal, Notes(), inputs.encoding)


def plain(heading: Any) -> str:
    """A heading without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(heading).lower())


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANK


class Table:
    """The rows under a header."""

    def __init__(self, grid: Grid, header: Line, aliases: Aliases, reader: Reader) -> None:
        self.name, self.delimiter, self.reader = grid.name, grid.delimiter, reader
        self.header_row, self.header = header
        self.columns = _columns(self.header, aliases)
        self.titles: list[str] = []  # the cells above the header
        self.units: list[Any] = []  # the row under it, if it holds only units
        lines = (line for line in grid.lines if any(cell != "" for cell in line[1]))
        self.rows = [Row(self, *line) for line in lines if line[1] != self.header]
        if self.rows and all(_UNIT.fullmatch(str(cell)) for cell in self.rows[0].cells):
            self.units = self.rows[0].cells
            reader.notes.add(f"{self.rows.pop(0).where} is read as units, and changes no figure")
        self._drop_remarks()
        self._check_twins()
        if grid.guess:
            self._doubt_names(grid.guess)
        for row in self.rows:
            if any(cell != "" for cell in row.cells[len(self.header) :]):
                raise row.error(
                    f"it has {len(row.cells)} cells under {len(self.header)} headings; "
                    f"put quotation marks around a cell that holds {self.delimiter!r}"
                )

    def _check_twins(self) -> None:
        """Two columns of one name must say the same, if only in two spellings of a date."""

        def meaning(row: Row, index: int) -> Any:
            with suppress(ValueError):
                return parse_date(row.cell(index), self.date_order)
            return row.cell(index)

        headings = [plain(heading) for heading in self.header]
        for index, *_ in self.columns.values():
            twins = [i for i, heading in enumerate(headings) if heading == headings[index]]
            for row in self.rows if twins[1:] else ():
                if len({meaning(row, twin) for twin in twins}) > 1:
                    raise self.error(
                        f"the column {self.header[index]!r} is there twice, and the two differ "
                        f"in row {row.number}"
                    )

    def _doubt_names(self, encoding: str) -> None:
        for row in self.rows:
            for name in (row.text(column) for column in ("instrument", "id", "scenario")):
                if not name.isascii():
                    return self.reader.notes.add(
                        f"{row.where}: {name!r} is read as {encoding}; if that is not how it is "
                        "spelled, give the code page with --encoding"
                    )

    def _drop_remarks(self) -> None:
        """Leave out totals, comments, and lines of prose at the foot."""
        remarks = []
        while self.rows and self.rows[-1].is_prose():
            remarks.append(self.rows.pop())
        remarks += [row for row in self.rows if row.is_remark()]
        for row in remarks:
            self.reader.notes.add(f"{row.where} is read as a remark: {row.first()!r:.50}")
        self.rows = [row for row in self.rows if not row.is_remark()] if remarks else self.rows

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}, row {self.header_row}: {cause}")

    def _texts(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells if isinstance(cell, str))

    @cached_property
    def date_order(self) -> str | None:
        return evident_order(self._texts()) or self.reader.date_order

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that was asked for, or that the file shows, or that its delimiter leaves."""
        if self.reader.decimal:
            return {"point": ".", "comma": ","}[self.reader.decimal]
        found = (readings(text) for text in set(self._texts()) if "," in text or "." in text)
        marks = {mark for meanings in found if len(meanings) == 1 for mark in meanings}
        if len(marks) == 1:
            return marks.pop()
        return "." if self.delimiter in ("", ",") else None


@dataclass(frozen=True)
class Row:
    """A row's cells, by a column's name or index. A blank cell reads as None."""

    table: Table
    number: Any
    cells: list[Any]

    @property
    def where(self) -> str:
        return f"{self.table.name}, row {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def first(self) -> str:
        return next(str(cell) for cell in self.cells if cell != "")

    def _names_something(self) -> bool:
        """Whether it is data, for all that its first cell looks like a remark."""
        if "scenario" in self.table.columns:  # whose names are free text
            pairs = zip_longest(self.table.header, self.cells, fillvalue="")
            is_full = all(cell != "" for heading, cell in pairs if heading != "")
            return is_full and not _TOTAL.fullmatch(self.first()) and self.first()[:2] != "# "
        return any(self.text(column) not in ("", self.first()) for column in _KEYS)

    def is_remark(self) -> bool:
        first = self.first()
        return bool(first.startswith("# ") or _TOTAL.match(first)) and not self._names_something()

    def is_prose(self) -> bool:
        words = self.first().split()
        alone = sum(cell != "" for cell in self.cells) == 1
        named = words[-1].lower() in ("comdty", "govt") if words else False
        is_labelled = bool(re.match(r"[A-Za-z ]+:( |$)", self.first()))
        sentence = (
            alone and not named and (len(words) > 1 or not any(map(str.isalnum, self.first())))
        )
        return sentence or self.is_remark() or (is_labelled and not self._names_something())

    def cell(self, column: str | int) -> Any:
        index = column if isinstance(column, int) else self.table.columns.get(column, [-1])[0]
        return (
            None
            if not 0 <= index < len(self.cells) or is_blank(self.cells[index])
            else self.cells[index]
        )

    def text(self, column: str | int) -> str:
        cell = self.cell(column)
        whole = isinstance(cell, float) and cell.is_integer()
        return "" if cell is None else str(int(cell) if whole else cell)

    def texts(self, column: str) -> list[str]:
        """The cells under every name of a column."""
        return [self.text(index) for index in self.table.columns.get(column, [])]

    @contextmanager
    def reading(self, column: str | int) -> Iterator[None]:
        """Blame this row and column for a `ValueError`."""
        heading = self.table.header[column] if isinstance(column, int) else column
        with located(f"{self.where}, {heading}"):
            yield

    def require(self, *columns: str) -> None:
        for column in columns:
            if self.cell(column) is None:
                raise self.error(f"the {column} is missing")

    def value(self, column: str | int) -> float | None:
        """A rate, a price or a factor: never in the thousands."""
        with self.reading(column):
            return None if (cell := self.cell(column)) is None else parse_number(cell)

    def amount(self, column: str | int) -> float:
        """A number that may have its thousands grouped, from a cell that is not blank."""
        cell, mark = self.cell(column), self.table.decimal_mark
        with self.reading(column):
            if "%" in str(cell):
                raise ValueError(f"{cell!r} is a percentage, not an amount")
            if mark is None and isinstance(cell, str) and len(set(readings(cell).values())) > 1:
                raise ValueError(
                    f"{cell!r} could hold a decimal mark or a thousands separator; "
                    "say which mark the file uses with --decimal point or --decimal comma"
                )
            return parse_number(cell, mark)

    def day(self, column: str | int, latest: int = 2079) -> date | None:
        with self.reading(column):
            cell = self.cell(column)
            return None if cell is None else parse_date(cell, self.table.date_order, latest)


def agreed(rows: Iterable[Row], what: str, read: Callable[[Row], Value | None]) -> Value | None:
    """The one value that the rows of an instrument give, if any does."""
    found = [(row, value) for row in rows if (value := read(row)) is not None]
    for row, value in found[1:]:
        if value != found[0][1]:
            raise row.error(f"its {what} is {value}, but {found[0][1]} in {found[0][0].where}")
    return found[0][1] if found else None


def _columns(header: Sequence[Any], aliases: Aliases) -> dict[str, list[int]]:
    headings = [plain(heading) for heading in header]
    found = {
        column: [headings.index(name) for name in names.split() if name in headings]
        for column, names in aliases.items()
    }
    return {column: indices for column, indices in found.items() if indices}


def read_table(
    source: Any,
    kind: str,
    aliases: Aliases,
    required: Sequence[str],
    reader: Reader,
    accepts: Callable[[list[Any]], bool] = lambda header: False,
) -> Table:
    """The table under the first row that has the `required` columns, or that `accepts` likes."""
    nearest: tuple[int, str] = (0, f"{source_name(source, kind)}: found no header")
    tables = []
    for grid in grids(source, kind, reader.encoding):
        above: list[str] = []
        for number, cells in islice(grid.lines, HEADER_WITHIN):
            columns = _columns(cells, aliases)
            missing = [column for column in required if column not in columns]
            if not missing or accepts(cells):
                tables.append(Table(grid, (number, cells), aliases, reader))
                tables[-1].titles = above
                break
            above += map(str, cells)
            if len(required) - len(missing) > nearest[0]:
                cause = f"{grid.name}, row {number}: there is no {' or '.join(missing)} column"
                nearest = len(required) - len(missing), cause
        if tables and grid.delimiter:
            break
    if not tables:
        raise InputError(f"{nearest[1]}; a {kind} file has the columns {', '.join(required)}")
    if len(tables) > 1:
        reader.notes.add(f"Several sheets hold {kind}; only {tables[0].name} is read")
    if not tables[0].rows:
        reader.notes.add(f"{tables[0].name} has no rows under its header")
    reader.read.setdefault(kind, []).append(tables[0].name)
    return tables[0]
