"""Some rows and columns of any table. A choice that leaves nothing is an error that names it."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import polars as pl

from tsk.diagnostics import InputError, UsageError, suggest
from tsk.tables.batches import Repeatable, each
from tsk.tables.epochs import SAME_INSTANT_D
from tsk.tables.kinds import SERIES_KEY, require
from tsk.tables.lazy_table import LazyTable
from tsk.tables.names import plain_name

Frames = Iterable[pl.DataFrame]  # that can be gone through again


@dataclass(frozen=True)
class Selection:
    """The options of `tsk select`. None keeps everything."""

    clocks: Sequence[str] | None = None
    refs: Sequence[str] | None = None
    excluded: Sequence[str] | None = None
    start: float | None = None
    end: float | None = None
    conditions: Sequence[str] = ()
    columns: Sequence[str] | None = None
    head: int | None = None
    tail: int | None = None
    renamings: Sequence[str] = ()

    @property
    def is_dated(self) -> bool:
        return self.start is not None or self.end is not None

    @property
    def narrows(self) -> bool:
        """Whether it has a choice by which a reader can pass over rows."""
        return bool(self.clocks or self.excluded or self.is_dated)

    def may_keep(self, clock: str, ref: str | None = None) -> bool:
        """Whether rows of this clock or station, against this reference, could be selected."""
        pairs = ((clock, self.clocks), (ref, self.refs))
        chosen = (any(is_match(p, name) for p in given) for name, given in pairs if name and given)
        return all(chosen) and clock not in (self.excluded or ())

    def meets(self, earliest: float, latest: float) -> bool:
        """Whether any epoch of this span could be selected."""
        start, end = self.limits()
        return latest >= start and earliest <= end

    def passes_over(self, rows: pl.LazyFrame, epoch: str | None, clock: str | None) -> bool:
        """Whether no row could be selected, by these columns. Parquet's statistics mostly tell."""
        if epoch and self.is_dated:
            rows = rows.filter(pl.col(epoch).is_between(*self.limits()))
            if rows.select(epoch).head(1).collect().is_empty():
                return True
        if not clock or not (self.clocks or self.excluded):
            return False
        names = rows.select(pl.col(clock).unique()).collect().to_series()
        return not any(name is None or self.may_keep(plain_name(name)) for name in names)

    def needed_columns(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame without the other columns, if nothing but columns is chosen."""
        needed = [name for name in frame.columns if name in (self.columns or ())]
        return frame.select(needed) if needed and self == Selection(columns=self.columns) else frame

    def limits(self) -> tuple[float, float]:
        """The first and the last epoch that count as inside."""
        start = -math.inf if self.start is None else self.start - SAME_INSTANT_D
        return start, math.inf if self.end is None else self.end + SAME_INSTANT_D


def select(table: LazyTable, selection: Selection) -> Frames:
    """The rows and columns chosen, in their order, as batches."""
    heading = table.heading
    rows: Frames = table.batches
    read = rows if table.outline is None else [table.outline]
    # All the names and dates of the input. What the reader skipped is read only if need be.
    whole = Repeatable(lambda: chain(read, table.skipped))
    outline: Frames = whole
    for option, column, names, keep in (
        ("--clock", clock_column(heading.columns), selection.clocks, True),
        ("--ref", "ref", selection.refs, True),
        ("--exclude", clock_column(heading.columns), selection.excluded, False),
    ):
        if names:
            require(heading, [column], "the table")
            choice = partial(_with_values, column, _matcher(whole, column, names, read), keep)
            rows, outline = each(choice, rows), _unless_empty(each(choice, outline), option)
    rows = _between(rows, outline, heading, selection)
    for condition in selection.conditions:
        chosen = each(_condition(rows, heading, condition), rows)
        rows = _unless_empty(chosen, f"--where {condition}")
    if selection.head or selection.tail:
        rows = [_ends(rows, heading, selection)]
    named = [name for name in (*SERIES_KEY, "station") if name in heading.columns]
    if new_names := _new_names(whole, named, selection.renamings):
        rows = each(lambda frame: frame.with_columns(pl.col(named).replace(new_names)), rows)
    wanted = dict.fromkeys(_column(heading, name) for name in selection.columns or heading.columns)
    return each(lambda frame: frame.select(list(wanted)), rows)


def is_match(pattern: str, name: str) -> bool:
    """Whether a pattern with * and ? stands for a name."""
    return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name))


def clock_column(columns: Collection[str]) -> str:
    """The column by which --clock and --exclude choose."""
    return "station" if "station" in columns and "clock" not in columns else "clock"


def _values(frames: Frames, *columns: str) -> Iterator[str]:
    for frame in frames:
        for column in columns:
            yield from frame[column].drop_nulls().unique().cast(pl.String)


def _matcher(
    frames: Frames, column: str, patterns: Sequence[str], at_hand: Frames
) -> Callable[[str], bool]:
    """A test for the values that the patterns stand for. One that is a value means only itself."""
    known = {*_values(at_hand, column)}
    for pattern in patterns:
        if not any(is_match(pattern, value) for value in chain(known, _values(frames, column))):
            hint = suggest(pattern, sorted({*_values(frames, column)}))
            raise InputError(f"the input has no {column} '{pattern}'{hint}")
    wild = [pattern for pattern in patterns if pattern not in known]
    literal = {*patterns}
    return lambda value: value in literal or any(is_match(pattern, value) for pattern in wild)


def _with_values(
    column: str, is_chosen: Callable[[str], bool], keep: bool, frame: pl.DataFrame
) -> pl.DataFrame:
    chosen = [*filter(is_chosen, _values([frame], column))]
    return frame.filter(pl.col(column).cast(pl.String).is_in(chosen) == keep)


def _unless_empty(frames: Frames, option: str, detail: Callable[[], str] = str) -> Frames:
    if all(frame.is_empty() for frame in frames):
        raise InputError(f"{option} leaves no rows{detail()}")
    return frames


def _between(rows: Frames, outline: Frames, heading: pl.DataFrame, selection: Selection) -> Frames:
    if not selection.is_dated:
        return rows
    if (
        selection.start is not None
        and selection.end is not None
        and selection.start > selection.end
    ):
        raise UsageError("--from is later than --to")
    spans = (("mjd",) * 2, ("t_s",) * 2, ("mjd_start", "mjd_end"), ("t_start_s", "t_end_s"))
    first, last = next((span for span in spans if {*span} <= {*heading.columns}), ("", ""))
    if not first:
        raise InputError("--from and --to need a table with epochs, and this one has none")

    def covered() -> str:
        ends = pl.min(first).alias("first"), pl.max(last).alias("last")
        span = pl.concat(frame.select(ends) for frame in outline)
        return f"; the input covers {first} {span['first'].min()!s} to {span['last'].max()!s}"

    start, end = selection.limits()
    if selection.start is not None:
        _unless_empty(_filtered(outline, pl.col(first) >= start), "--from", covered)
        rows = _filtered(rows, pl.col(first) >= start)
    if selection.end is not None:
        rows = _unless_empty(_filtered(rows, pl.col(last) <= end), "--to", covered)
    return rows


def _filtered(frames: Frames, condition: pl.Expr) -> Frames:
    return each(lambda frame: frame.filter(condition), frames)


def _ends(rows: Frames, heading: pl.DataFrame, selection: Selection) -> pl.DataFrame:
    """The first and last rows of each series are among those so far and those of the next batch."""
    series = [name for name in (*SERIES_KEY, "station", "stat") if name in heading.columns]
    position, count = pl.int_range(pl.len()), pl.len()
    ends = [position < selection.head] if selection.head else []
    ends += [position >= count.cast(pl.Int64) - selection.tail] if selection.tail else []
    kept = heading
    for frame in rows:
        kept = pl.concat([kept, frame]).filter(pl.any_horizontal(ends).over(series or pl.lit(0)))
    return kept


def _new_names(whole: Frames, columns: Sequence[str], renamings: Sequence[str]) -> dict[str, str]:
    """Each OLD=NEW, which is for clocks, references and stations alike, all at once."""
    new_names = {}
    for renaming in renamings or ():
        old, _, new = (part.strip() for part in renaming.partition("="))
        if not (old and new):
            raise UsageError(f"--rename takes two names, as CS1=HP5071, not '{renaming}'")
        if old not in _values(whole, *columns):
            hint = suggest(old, sorted({*_values(whole, *columns)}))
            raise InputError(f"the input has no clock '{old}'{hint}")
        new_names[old] = new
    return new_names


def _column(frame: pl.DataFrame, name: str) -> str:
    if name not in frame.columns:
        raise InputError(f"the input has no column '{name}'{suggest(name, frame.columns)}")
    return name


def _condition(
    rows: Frames, heading: pl.DataFrame, condition: str
) -> Callable[[pl.DataFrame], pl.DataFrame]:
    name, _, listed = condition.partition("=")
    if not listed:
        raise UsageError(f"--where takes a column and its values, as stat=mdev, not '{condition}'")
    column, values = _column(heading, name.strip()), [value.strip() for value in listed.split(",")]
    if not heading[column].dtype.is_numeric():
        return partial(_with_values, column, _matcher(rows, column, values, rows), True)
    try:
        is_close = [pl.col(column).is_close(float(value), rel_tol=1e-12) for value in values]
    except ValueError:
        raise UsageError(f"--where {condition}: column {column} holds numbers") from None
    return lambda frame: frame.filter(pl.any_horizontal(is_close))
