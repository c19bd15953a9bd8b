"""Blocks as plain text, within 100 columns."""

import textwrap
from collections.abc import Iterator

from tabulate import DataRow, Line, TableFormat, tabulate

from risk.errors import printable
from risk.views.blocks import Block, Grid, Heading

WIDTH = 100
LONGEST_LABEL = 40
_ROW = DataRow("", " ", "")
_FORMAT = TableFormat(None, Line("", "-", " ", ""), None, None, _ROW, _ROW, 0, None)


def _cell(text: str) -> str:
    text = printable(text)
    half = LONGEST_LABEL // 2
    return text if len(text) <= LONGEST_LABEL else f"{text[: half - 3]}...{text[-half:]}"


def _tables(grid: Grid) -> Iterator[str]:
    """The grid, in as few parts as fit the width. Each part repeats the labels."""
    header, *rows = ([_cell(text) for text in row] for row in (grid.header, *grid.rows))
    widths = [1 + max([len(h) + 2, *(len(row[i]) for row in rows)]) for i, h in enumerate(header)]
    labels = list(range(grid.labels))
    parts = [labels.copy()]
    for index in range(grid.labels, len(header)):
        if parts[-1] != labels and sum(widths[i] for i in [*parts[-1], index]) > WIDTH + 1:
            parts.append(labels.copy())
        parts[-1].append(index)
    for part in parts:
        yield tabulate(
            [[row[i] for i in part] for row in rows],
            [header[i] for i in part],
            _FORMAT,
            colalign=["left" if i < grid.labels else "right" for i in part] if rows else None,
            disable_numparse=True,
        )


def render(blocks: list[Block]) -> str:
    lines = []
    for block in blocks:
        if isinstance(block, Grid):
            lines += ["\n\n".join(_tables(block)), ""]
        elif isinstance(block, Heading):
            lines += [""] * bool(lines and lines[-1]) + [printable(block.text)]
        else:
            lines.append(textwrap.fill(printable(block), WIDTH))
    return "\n".join(lines).rstrip()
