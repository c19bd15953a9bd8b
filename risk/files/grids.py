"""The cells of a CSV file, a workbook or a data frame, before their meaning is known."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from risk.errors import InputError
from risk.files.encodings import decode
from risk.files.storage import read_bytes

MOST_ROWS = 1_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = " \t\r\n\u00a0\u202f\u200b\ufeff"

Line = tuple[Any, list[Any]]  # the row's number as its owner sees it, and its cells


class Grid(NamedTuple):
    """One way to cut a source into cells: a delimiter of a text, or a sheet of a workbook."""

    name: str
    lines: Iterator[Line]
    delimiter: str = ""
    guess: str = ""  # the code page, if that had to be guessed


def _tidy(cell: Any) -> Any:
    """Text without padding, nor the marks with which spreadsheets keep it text."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip(_INVISIBLE)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def _text_lines(text: str, delimiter: str, name: str) -> Iterator[Line]:
    marked = io.StringIO(text + "\n\0", newline=None)  # an open quote swallows the last line too
    reader = csv.reader(marked, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quotation mark is never closed")
            if start > MOST_ROWS:
                raise csv.Error(f"the file is over the limit of {MOST_ROWS:,} rows")
            yield start, [_tidy(cell) for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {start}: {error}") from None


def _sheets(content: bytes, name: str) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in book.sheet_names:
            rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            lines = ((n, [_tidy(cell) for cell in row]) for n, row in enumerate(rows, 1))
            yield Grid(f"{name}, sheet {sheet}" if len(book.sheet_names) > 1 else name, lines)
    except CalamineError as error:
        raise InputError(f"{name}: not a workbook that can be read: {error}") from None


def _frame_lines(frame: Any) -> Iterator[Line]:
    """An index that has a name or holds dates is a column; any other numbers the rows."""
    labels = list(frame.index)
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    elif frame.index.inferred_type in ("date", "datetime", "datetime64"):
        frame = frame.rename_axis("date").reset_index(allow_duplicates=True)
    yield "header", [str(column).strip() for column in frame.columns]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    yield from ((n, [_tidy(cell) for cell in row]) for n, row in zip(labels, rows, strict=True))


def source_name(source: Any, kind: str) -> str:
    return f"the {kind} data frame" if hasattr(source, "columns") else str(source)


def grids(source: Any, kind: str, encoding: str | None = None) -> Iterator[Grid]:
    """The ways to read a path or a data frame, the most usual first."""
    name = source_name(source, kind)
    if hasattr(source, "columns"):
        yield Grid(name, _frame_lines(source))
    elif (content := read_bytes(source)).startswith(_WORKBOOKS):
        yield from _sheets(content, name)
    else:
        text, guess = decode(content, name, encoding)
        if not text.strip():
            raise InputError(f"{name}: the file is empty")
        declared = re.match(r'"?sep=(.)', text)
        for delimiter in declared[1] if declared else ",;\t|":
            yield Grid(name, _text_lines(text, delimiter, name), delimiter, guess)
