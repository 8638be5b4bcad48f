"""The tables that a command was given, and the options that say how to read them."""

from __future__ import annotations

import functools
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.params import (
    NAMES,
    POSITIVE_DURATION,
    UNIT,
    Decorator,
    Function,
    Parsed,
    option,
    with_options,
)
from tsk.diagnostics import UsageError, rewording
from tsk.formats.options import CHOICES, ReadOptions, parse_column, parse_encoding, parse_nominal

if TYPE_CHECKING:
    import polars as pl

    from tsk.formats.sources import Source
    from tsk.tables.lazy_table import LazyTable, LongSeries
    from tsk.tables.selection import Selection
    from tsk.tables.series import Series


class ReadingOption(click.Option):
    """An option that describes the input; help lists these together."""


@dataclass(frozen=True)
class Inputs:
    """Files to read as tables; none means standard input."""

    paths: Sequence[str] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    def table(self, *kinds: str) -> pl.DataFrame:
        """All the files as one table, which must be of one of the kinds, if any are given."""
        from tsk.formats.registry import read_table

        return read_table(announced(self.paths), self.options, kinds)

    def scan(self, *kinds: str, wanted: Selection | None = None, held: bool = False) -> LazyTable:
        """The same table, not yet in memory. Rows that are not `wanted` may be left out."""
        from tsk.formats.registry import scan_table

        return scan_table(announced(self.paths), self.options, kinds, wanted, held)

    def tables(self, *kinds: str) -> list[tuple[str, pl.DataFrame]]:
        """Each file's name and table, which must be of one of the kinds, if any are given."""
        from tsk.formats.registry import read_each

        return read_each(announced(self.paths), self.options, kinds)

    def observations(self) -> pl.DataFrame:
        """A long phase or frequency table, sorted by series and epoch."""
        return self.table("phase", "frequency")

    def series(self) -> list[Series]:
        """The series of `observations`."""
        return list(self.one_at_a_time(self.scan("phase", "frequency", held=True)))

    def one_at_a_time(self, table: LazyTable | None = None) -> Sequence[Series]:
        """The same, or those of a table, each loaded when it is asked for."""
        from tsk.tables.lazy_table import OneAtATime

        return OneAtATime(self.long_series(table))

    def to_analyse(
        self, table: LazyTable | None = None, start: float | None = None, end: float | None = None
    ) -> Sequence[Series]:
        """The same, with a warning for readings that are stuck in the period to be analysed."""
        from tsk.series.events.stuck import warn_if_stuck
        from tsk.tables.lazy_table import OneAtATime

        return OneAtATime(self.long_series(table), lambda one: warn_if_stuck(one, start, end))

    def long_series(self, table: LazyTable | None = None) -> list[LongSeries]:
        """The same, for a command that takes each in stretches."""
        from tsk.formats.registry import chosen_kind

        return (table or self.scan("phase", "frequency")).long_series(chosen_kind(self.options))

    def series_or_means(self) -> tuple[list[Series], bool]:
        """The same for a command that heeds `u_y`; and whether they are what 'tsk mean' wrote."""
        from tsk.tables.kinds import kind_of
        from tsk.tables.reshaping import means_as_readings

        table = self.table("phase", "frequency", "mean")
        are_means = kind_of(table) == "mean"
        return self.split(means_as_readings(table) if are_means else table), are_means

    def split(self, table: pl.DataFrame) -> list[Series]:
        """A table's series. Where it has both phase and frequency, --type chooses."""
        from tsk.formats.registry import series_of

        return series_of(table, self.options)

    def to_be_saved(self, resume: bool) -> Inputs:
        """The same for a job with a state, which a last line without its end must not pass."""
        unended = "refuse" if resume else "warn"
        return replace(self, options=replace(self.options, unended=unended))

    def sources(self) -> list[Source]:
        """Each file's content, for a command that reads it in its own way."""
        from tsk.formats.sources import expand, load

        return [load(path) for path in expand(announced(self.paths))]


def announced(paths: Sequence[str]) -> Sequence[str]:
    """The same paths. The lack of any must not look like a hang, at a terminal or in Python."""
    if not paths and rewording.get():
        raise UsageError("give the data: a path, a frame, a series or an array")
    if not paths and sys.stdin and sys.stdin.isatty():
        click.echo("tsk: no file named, so reading from the terminal; Ctrl-D ends", err=True)
    return paths


# The prefix keeps a field of ReadOptions apart from a command's own options.
_PREFIX = "input_"
_option = functools.partial(option, prefix=_PREFIX, cls=ReadingOption)


_FILES = click.argument(
    "input_paths", metavar="[FILE]...", nargs=-1, type=click.Path(readable=False)
)
_MEANING = (
    _option(
        "--type",
        CHOICES["type"],
        "What bare numbers are. For a table with both x_ns and y, which to read.",
    ),
    _option(
        "--tau0",
        POSITIVE_DURATION,
        "The interval between readings that have no time stamps.",
    ),
    _option(
        "--unit",
        UNIT,
        "The unit of numbers that state none, as ns, MHz, ppb or deg; for phase, s by default.",
    ),
    _option(
        "--nominal",
        Parsed("hz", parse_nominal),
        "The nominal frequency of readings in hertz, degrees, radians or cycles.",
        to="nominal_hz",
    ),
    _option(
        "--names",
        NAMES,
        "The clock and reference of a file that names none, or of a log or an instrument's file.",
        metavar="CLOCK[,REF]",
    ),
)
_SPELLING = (
    _option(
        "--column",
        Parsed("name=yours", parse_column),
        "Read your column, by heading or number, as ours: x_us=Offset, mjd=1. Repeatable.",
        to="columns",
        multiple=True,
    ),
    _option(
        "--encoding",
        Parsed("name", parse_encoding),
        "The code page of text that is not Unicode, such as cp1252, cp932 or gbk.",
    ),
    _option("--decimal", CHOICES["decimal"], "The decimal mark, where the file leaves it open."),
    _option("--date-order", CHOICES["date_order"], "The order in dates such as 01/02/24."),
    _option(
        "--time-zone",
        "ZONE",
        "The zone of time stamps that give none, as Asia/Tokyo or +09:00, or their time system, "
        "as GPS or TAI. UTC by default.",
    ),
    _option("--skip", click.IntRange(min=0), "Pass over N lines above the table.", metavar="N"),
    _option("--sheet", "NAME", "The sheet of a workbook, by name or number."),
)


def table_input(function: Function) -> Function:
    """Give a command FILE arguments and the reading options, passed together as `inputs`."""
    return _with_inputs(function, (_FILES, *_MEANING, *_SPELLING))


def text_input(function: Function) -> Function:
    """The same for a command with options of its own to say what the numbers mean."""
    return _with_inputs(function, (_FILES, *_SPELLING))


def _with_inputs(function: Function, decorators: Sequence[Decorator]) -> Function:
    @functools.wraps(function)
    def with_inputs(input_paths: tuple[str, ...], **parameters: Any) -> Any:
        names = [name for name in parameters if name.startswith(_PREFIX)]
        given = {name.removeprefix(_PREFIX): parameters.pop(name) for name in names}
        return function(inputs=Inputs(input_paths, ReadOptions(**given)), **parameters)

    return with_options(decorators)(with_inputs)
