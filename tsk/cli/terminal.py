"""Tables for people to read: rounded, aligned and cut to a screenful."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from tsk.cli.layouts import Column, arranged, wrapped
from tsk.cli.reporting import printable

_ROWS_AT_EACH_END = 25
_MOST_ROWS_ON_TERMINAL = 200


def render_table(
    frames: Iterable[pl.DataFrame], on_terminal: bool, width: int | None = None
) -> str:
    """The batches as text, within any `width`. A long table shows only its ends on a terminal."""
    held, height, varying = [], 0, set[str]()
    for frame in frames:
        held.append(frame)
        if (height := height + frame.height) > _MOST_ROWS_ON_TERMINAL and on_terminal:
            rows = pl.concat(held)
            varying |= {values.name for values in rows if values.n_unique() > 1}
            held = [rows.head(_ROWS_AT_EACH_END), rows.tail(_ROWS_AT_EACH_END)]
    shown = pl.concat(held)
    cut = shown.height < height
    columns = [_column(values, cut, values.name in varying) for values in shown]
    lines = arranged(columns, width) if columns else []
    if cut:
        count = f"{height:,} rows; pipe the output or use -o to get them all"
        lines += wrapped(count.split(), width or len(count))
    return "\n".join(lines) + "\n"


def _column(values: pl.Series, cut: bool, varies: bool) -> Column:
    cells = [printable(_spell(values.name, cell)) for cell in values.to_list()]
    is_common = not varies and len(set(cells)) == 1 and values.n_unique() == 1
    if cut:
        cells.insert(_ROWS_AT_EACH_END, "…")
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
