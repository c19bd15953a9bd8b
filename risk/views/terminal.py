"""Blocks as plain text, within 100 columns. Charts and headlines are left out."""

import textwrap
from collections.abc import Iterator

from tabulate import DataRow, Line, TableFormat, tabulate

from risk.errors import printable, shortened
from risk.views.blocks import LONGEST, Block, Detail, Grid, Heading

WIDTH = 100
_ROW = DataRow("", " ", "")
_FORMAT = TableFormat(None, Line("", "-", " ", ""), None, None, _ROW, _ROW, 0, None)


def _tables(grid: Grid) -> Iterator[str]:
    header, *rows = (
        [shortened(printable(text), LONGEST) for text in row] for row in (grid.header, *grid.rows)
    )
    for part in grid.parts(WIDTH):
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
        elif isinstance(block, Detail):
            lines += [""] * bool(lines and lines[-1]) + [
                render([Heading(block.title), block.grid]),
                "",
            ]
        elif isinstance(block, str):
            lines.append(textwrap.fill(printable(block), WIDTH))
    return "\n".join(lines).rstrip()
