"""Tables for people to read: rounded, aligned and cut to a screenful."""

import io
from typing import Any

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tsk.cli.reporting import printable

_ROWS_AT_EACH_END = 25
_MOST_ROWS_ON_TERMINAL = 200
_UNLIMITED_WIDTH = 100_000  # rich would otherwise cut digits off to fit


def render_table(frame: pl.DataFrame, on_terminal: bool) -> str:
    """The table as aligned text. A long one shows only its two ends on a terminal."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for name, dtype in frame.schema.items():
        table.add_column(_text(name), justify="right" if dtype.is_numeric() else "left")
    cut = on_terminal and frame.height > _MOST_ROWS_ON_TERMINAL
    ends = [frame.head(_ROWS_AT_EACH_END), frame.tail(_ROWS_AT_EACH_END)] if cut else [frame]
    for number, part in enumerate(ends):
        if number:
            table.add_row(*["…"] * frame.width)
        for row in part.iter_rows(named=True):
            table.add_row(*(_text(_spell(name, cell)) for name, cell in row.items()))
    page = io.StringIO()
    Console(file=page, width=_UNLIMITED_WIDTH, force_terminal=on_terminal).print(table)
    lines = [line.rstrip() for line in page.getvalue().splitlines()]
    if cut:
        lines.append(f"{frame.height:,} rows; pipe the output or use -o to get them all")
    return "\n".join(lines) + "\n"


def _text(cell: str) -> Text:
    """A Text is never read as markup."""
    return Text(printable(cell), no_wrap=True)


def _spell(column: str, cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool):
        return str(cell).lower()
    if not isinstance(cell, float):
        return str(cell)
    if "mjd" in column.split("_"):
        return f"{cell:.6f}".rstrip("0").removesuffix(".")
    if column.endswith("_ns") and (cell == 0 or abs(cell) >= 0.01):
        return f"{cell:.3f}"
    if column.endswith(("_s", "_hz")) and "_per_" not in column and abs(cell) >= 1e-3:
        return f"{cell:.10g}" if column.startswith("t_") or abs(cell) >= 1e5 else f"{cell:.6g}"
    return f"{cell:.4e}" if 0 < abs(cell) < 1e-4 or abs(cell) >= 1e5 else f"{cell:.5g}"
