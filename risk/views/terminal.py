"""Blocks as plain text, in 100 columns unless a table needs more. Charts are left out."""

import textwrap
from collections.abc import Iterator

from tabulate import DataRow, TableFormat, tabulate

from risk.errors import printable, shortened
from risk.views.blocks import Block, Detail, Grid, Heading

WIDTH, WIDER = 100, 120
LONG_LABEL = 40  # as is the name of a swap, which would leave little room for figures
_ROW = DataRow("", " ", "")
_FORMAT = TableFormat(None, None, None, None, _ROW, _ROW, 0, None)


def _tables(grid: Grid) -> Iterator[str]:
    header, *rows = (
        [shortened(printable(text), grid.longest) for text in row]
        for row in (grid.header, *grid.rows)
    )
    rule = ["-" * width for width in grid.widths()]
    for part in grid.parts(grid.width if len(rule[0]) < LONG_LABEL else WIDER):
        yield tabulate(
            [[row[i] for i in part] for row in (header, rule, *rows)],
            tablefmt=_FORMAT,
            colalign=["left" if i < grid.labels else "right" for i in part],
            disable_numparse=True,
        )


def render(blocks: list[Block]) -> str:
    """The text of some blocks."""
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
