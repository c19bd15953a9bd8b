"""The sheets of a workbook, with the errors that its cells show."""

import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from risk.errors import InputError

UNCALCULATED = "#UNCALCULATED!"  # a formula that was saved without its result
_DOUBTFUL = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >/]""")


class Sheet(NamedTuple):
    name: str
    rows: list[list[Any]]
    is_hidden: bool


def _place(reference: str) -> tuple[int, int]:
    """The row and column of a cell such as `C3`, from 0."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _sheet_errors(xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    from xml.etree import ElementTree

    row = -1
    for line in ElementTree.fromstring(xml).iterfind("{*}sheetData/{*}row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
            value, kind = cell.findtext("{*}v"), cell.get("t")
            if kind == "e":
                yield (row, column), value or "#VALUE!"
            elif not value and kind not in ("str", "inlineStr") and cell.find("{*}f") is not None:
                yield (row, column), UNCALCULATED


def _errors(content: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """The errors of an xlsx file, by sheet and place. Calamine reads each as an empty cell."""
    import zipfile
    from xml.etree import ElementTree

    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): link.attrib["Target"] for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            "{*}sheets/{*}sheet"
        ):
            path = paths[next(x for key, x in sheet.items() if key.endswith("}id"))]
            xml = archive.read(path[1:] if path.startswith("/") else f"xl/{path}")
            if _DOUBTFUL.search(xml):
                found[sheet.attrib["name"]] = dict(_sheet_errors(xml))
        return found


def read_sheets(content: bytes, name: str) -> list[Sheet]:
    """Every sheet of cells. An error, such as `#REF!`, is its text."""
    from zipfile import BadZipFile

    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        errors, sheets = _errors(content), []
        for sheet in book.sheets_metadata:
            rows: list[list[Any]] = book.get_sheet_by_name(sheet.name).to_python(False)
            for (row, column), error in errors.get(sheet.name, {}).items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = error
            sheets.append(Sheet(sheet.name, rows, sheet.visible != SheetVisibleEnum.Visible))
    except (CalamineError, BadZipFile, KeyError, SyntaxError, ValueError) as error:
        hint = "; if it is an archive of files, unpack it" * content.startswith(b"PK")
        raise InputError(f"{name}: not a workbook that can be read: {error}{hint}") from None
    return sheets
