"""Tables for people to read: rounded, aligned and cut to a screenful."""

from typing import Any

import polars as pl

from tsk.cli.layouts import Column, arranged, wrapped
from tsk.cli.reporting import printable

_ROWS_AT_EACH_END = 25
_MOST_ROWS_ON_TERMINAL = 200


def render_table(frame: pl.DataFrame, on_terminal: bool, width: int | None = None) -> str:
    """The table as text, within any `width`. A long one shows only its two ends on a terminal."""
    cut = on_terminal and frame.height > _MOST_ROWS_ON_TERMINAL
    lines = arranged([_column(values, cut) for values in frame], width) if frame.width else []
    if cut:
        count = f"{frame.height:,} rows; pipe the output or use -o to get them all"
        lines += wrapped(count.split(), width or len(count))
    return "\n".join(lines) + "\n"


def _column(values: pl.Series, cut: bool) -> Column:
    def spelt(part: pl.Series) -> list[str]:
        return [printable(_spell(values.name, cell)) for cell in part.to_list()]

    if cut:
        cells = [*spelt(values[:_ROWS_AT_EACH_END]), "…", *spelt(values[-_ROWS_AT_EACH_END:])]
    else:
        cells = spelt(values)
    is_common = len(set(cells)) <= 1 + cut and values.n_unique() == 1
    return Column(printable(values.name), cells, values.dtype.is_numeric(), is_common)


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
