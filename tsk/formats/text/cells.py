"""A table's cells as they stand in its file, each row knowing the line it came from."""

import shlex
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError
from tsk.formats.options import ReadOptions
from tsk.formats.text.batching import Batching, Report, WholeFileNeeded
from tsk.formats.text.heading_units import split_unit, time_unit_in
from tsk.formats.text.headings import TIMES_IN_SECONDS, is_unnamed
from tsk.tables.arrays import Ints
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.units import Unit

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
    stated: Mapping[str, str] = field(default_factory=dict)  # each column's heading in the file
    batching: Batching | None = None  # if these are only some rows of the file

    def heading(self, column: str) -> str:
        return self.stated.get(column) or column

    def unit(self, column: str) -> Unit | None:
        """The unit of a column's numbers, if its heading or its name states one."""
        stated = split_unit(heading := self.heading(column))[1]
        if column in TIMES_IN_SECONDS and not (stated and stated.measures == "time"):
            stated = time_unit_in(heading) or stated
        return stated or split_unit(column)[1]

    def where(self, row: int) -> str:
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def locator(self) -> Callable[[int], str]:
        """`where` without the cells, and for a wide table's rows, which come round again."""
        place, count = f"{self.source}, {self.line_word}", len(self.lines)
        lines = np.asarray(self.lines[:1] if isinstance(self.lines, range) else self.lines)
        starts = np.flatnonzero(np.diff(lines, prepend=-1) != 1)
        shifts = lines[starts] - starts

        def where(row: int) -> str:
            return f"{place} {row % count + shifts[starts.searchsorted(row % count, 'right') - 1]}"

        return where

    def agree(self, question: str, answer: object) -> None:
        """Note a decision that must be the same for all rows of the file."""
        if self.batching:
            self.batching.agree(question, answer)

    def need_all(self, reason: str) -> None:
        """Go on only if these are all the rows of the file."""
        if self.batching:
            raise WholeFileNeeded(reason)

    def tally(self, matter: Hashable, marked: pl.Series, report: Report) -> None:
        """Report the first of the marked rows and their number, once for the file."""
        if not (rows := marked.arg_true()).is_empty():
            if self.batching:
                self.batching.tally(matter, report, self.where(rows[0]), len(rows))
            else:
                report(self.where(rows[0]), len(rows))

    def option(self, column: str, *names: str) -> str:
        """For advice: --column with each of these names, and the file's own word for the column."""
        theirs = column.removeprefix("column") if is_unnamed(column) else self.heading(column)
        return " or ".join(f"--column {shlex.quote(f'{name}={theirs}')}" for name in names)

    def refuse(self, bad: pl.Series, column: str, complaint: str) -> None:
        """Raise an error for the first row marked `bad`, if there is one."""
        rows = bad.arg_true()
        if not rows.is_empty():
            cell = self.frame[column][rows[0]]
            shown = "an empty cell" if cell is None else quoted(str(cell))
            count = "at least " * bool(self.batching) + f"{len(rows):,}"
            more = f" (the first of {count} such rows)" if len(rows) > 1 else ""
            place = f" in column {column}" if self.frame.width > 1 else ""
            raise InputError(f"{self.where(rows[0])}: {shown}{place} {complaint}{more}")

    def with_columns(self, *columns: pl.Series) -> "Cells":
        return replace(self, frame=self.frame.with_columns(*columns))

    def in_each_series(self, expression: pl.Expr) -> pl.Expr:
        names = [name for name in SERIES_KEY if name in self.frame.columns]
        return expression.over(names) if names else expression

    def renamed(self, column: str, name: str) -> "Cells":
        stated = {**self.stated, name: self.heading(column)}
        return replace(self, frame=self.frame.rename({column: name}), stated=stated)

    def without(self, *columns: str) -> "Cells":
        return replace(self, frame=self.frame.drop(columns))

    def only(self, rows: pl.Series) -> "Cells":
        """The rows marked true, which still know their lines."""
        lines = np.asarray(self.lines)[rows.to_numpy()]
        return replace(self, frame=self.frame.filter(rows), lines=lines)


def quoted(text: str) -> str:
    """A cell or line for a message."""
    return f"'{text[:_LONGEST_QUOTE]}{'...' * (len(text) > _LONGEST_QUOTE)}'"
