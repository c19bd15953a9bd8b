"""Bytes and text on disk: any usual encoding in, whole files or nothing out."""

import codecs
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from risk.errors import InputError, printable

LARGEST_FILE = 200 * 2**20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Any) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, but got {type(path).__name__} {path!r:.60}")
    try:
        with open(path, "rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path}: the file is over the limit of {LARGEST_FILE >> 20} MB")
    return content


def decode(content: bytes, name: str) -> str:
    """Text from a byte-order mark, else UTF-8, else the code page that fits best."""
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes  # slow to import, and seldom needed

        western = from_bytes(content, cp_isolation=["cp1252"]).best()
        text = str(western or from_bytes(content).best() or "\0")
    if "\0" in text.rstrip("\0") or text == "\0":
        raise InputError(f"{name}: this is neither text nor a workbook")
    return text.rstrip("\0\x1a")


def read_text(path: Any) -> str:
    return decode(read_bytes(path), str(path))


@contextmanager
def whole_file(path: Any) -> Iterator[Path]:
    """A scratch path that takes the name `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name}.{os.getpid()}.part")
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    try:
        try:
            scratch.touch()
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def inert(cell: Any) -> Any:
    """A cell that no spreadsheet runs as a formula. Numbers stay numbers."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + printable(cell)


def write_text(path: Any, text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_versioned(path: Any, kind: str, content: dict[str, Any]) -> None:
    """Store JSON under a format name and version."""
    stored = {"format": f"jaxhjm-{kind}", "version": 1, **content}
    write_text(path, json.dumps(stored, indent=1, allow_nan=False) + "\n")


def read_versioned(path: Any, kind: str) -> dict[str, Any]:
    """The JSON of `write_versioned`. A file typed by hand may leave out format and version."""
    try:
        stored = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not a {kind} file: {error.msg}") from None
    if not isinstance(stored, dict) or stored.get("format", f"jaxhjm-{kind}") != f"jaxhjm-{kind}":
        raise InputError(f"{path}: not a {kind} file")
    if stored.get("version", 1) != 1:
        raise InputError(
            f"{path}: this release reads version 1 of the {kind} file, "
            f"not {stored['version']!r}; upgrade jaxhjm"
        )
    return stored
