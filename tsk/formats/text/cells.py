"""A table's cells as they stand in its file, each row knowing the line it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from tsk.diagnostics import InputError
from tsk.formats.options import ReadOptions
from tsk.tables.arrays import Ints

_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Cells:
    """Columns of trimmed text, null where empty, or of numbers where these were read directly."""

    source: str
    frame: pl.DataFrame
    lines: Ints | range  # each row's line, counted from 1
    options: ReadOptions
    line_word: str = "line"  # Parquet has rows
    decimal_comma: bool = False  # whether any number in the first rows has one
    empty_lines: Sequence[int] = ()  # those between rows

    def where(self, row: int) -> str:
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def refuse(self, bad: pl.Series, column: str, complaint: str) -> None:
        """Raise an error for the first row marked `bad`, if there is one."""
        rows = bad.arg_true()
        if not rows.is_empty():
            cell = self.frame[column][rows[0]]
            shown = "an empty cell" if cell is None else quoted(str(cell))
            more = f" (the first of {len(rows):,} such rows)" if len(rows) > 1 else ""
            place = f" in column {column}" if self.frame.width > 1 else ""
            raise InputError(f"{self.where(rows[0])}: {shown}{place} {complaint}{more}")

    def with_columns(self, *columns: pl.Series) -> "Cells":
        return replace(self, frame=self.frame.with_columns(*columns))


def quoted(text: str) -> str:
    """A cell or line for a message."""
    return f"'{text[:_LONGEST_QUOTE]}{'...' * (len(text) > _LONGEST_QUOTE)}'"
