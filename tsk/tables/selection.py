"""Some rows and columns of any table. A choice that leaves nothing is an error that names it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from tsk.diagnostics import InputError, UsageError, suggest
from tsk.tables.epochs import SAME_INSTANT_D
from tsk.tables.kinds import SERIES_KEY, require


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


def select(frame: pl.DataFrame, selection: Selection) -> pl.DataFrame:
    """The rows and columns chosen, in their order."""
    clock = "station" if "station" in frame.columns and "clock" not in frame.columns else "clock"
    whole = frame
    for option, column, names, keep in (
        ("--clock", clock, selection.clocks, True),
        ("--ref", "ref", selection.refs, True),
        ("--exclude", clock, selection.excluded, False),
    ):
        if names:
            chosen = pl.col(column).is_in(matching(whole, column, names))
            frame = _kept(frame, chosen == keep, option)
    frame = _between(frame, selection.start, selection.end)
    for condition in selection.conditions:
        frame = _kept(frame, _condition(frame, condition), f"--where {condition}")
    series = [name for name in (*SERIES_KEY, "station", "stat") if name in frame.columns]
    position, count = pl.int_range(pl.len()), pl.len()
    ends = [position < selection.head] if selection.head else []
    ends += [position >= count.cast(pl.Int64) - selection.tail] if selection.tail else []
    if ends:
        frame = frame.filter(pl.any_horizontal(ends).over(series or pl.lit(0)))
    frame = _renamed(frame, whole, selection.renamings)
    wanted = dict.fromkeys(_column(frame, name) for name in selection.columns or frame.columns)
    return frame.select(list(wanted))


def is_match(pattern: str, name: str) -> bool:
    """Whether a pattern with * and ? stands for a name."""
    return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name))


def matching(frame: pl.DataFrame, column: str, patterns: Sequence[str]) -> list[str]:
    """The values of a column that the names, or patterns with * and ?, stand for."""
    require(frame, [column], "the table")
    known = frame[column].drop_nulls().unique().sort().to_list()
    found = []
    for pattern in patterns:
        matches = [pattern] if pattern in known else [n for n in known if is_match(pattern, n)]
        if not matches:
            raise InputError(f"the input has no {column} '{pattern}'{suggest(pattern, known)}")
        found += matches
    return found


def _renamed(frame: pl.DataFrame, whole: pl.DataFrame, renamings: Sequence[str]) -> pl.DataFrame:
    """Each OLD=NEW applied to clocks, references and stations alike, all at once."""
    if not renamings:
        return frame
    columns = [name for name in (*SERIES_KEY, "station") if name in frame.columns]
    known = sorted({name for column in columns for name in whole[column].drop_nulls().unique()})
    new_names = {}
    for renaming in renamings:
        old, _, new = (part.strip() for part in renaming.partition("="))
        if not (old and new):
            raise UsageError(f"--rename takes two names, as CS1=HP5071, not '{renaming}'")
        if old not in known:
            raise InputError(f"the input has no clock '{old}'{suggest(old, known)}")
        new_names[old] = new
    return frame.with_columns(pl.col(columns).replace(new_names))


def _kept(frame: pl.DataFrame, condition: pl.Expr, option: str, detail: str = "") -> pl.DataFrame:
    frame = frame.filter(condition)
    if frame.is_empty():
        raise InputError(f"{option} leaves no rows{detail}")
    return frame


def _between(frame: pl.DataFrame, start: float | None, end: float | None) -> pl.DataFrame:
    if start is None and end is None:
        return frame
    if start is not None and end is not None and start > end:
        raise UsageError("--from is later than --to")
    spans = (("mjd",) * 2, ("t_s",) * 2, ("mjd_start", "mjd_end"), ("t_start_s", "t_end_s"))
    first, last = next((span for span in spans if {*span} <= {*frame.columns}), (None, None))
    if first is None or last is None:
        raise InputError("--from and --to need a table with epochs, and this one has none")
    covered = f"; the input covers {first} {frame[first].min()!s} to {frame[last].max()!s}"
    if start is not None:
        frame = _kept(frame, pl.col(first) >= start - SAME_INSTANT_D, "--from", covered)
    if end is not None:
        frame = _kept(frame, pl.col(last) <= end + SAME_INSTANT_D, "--to", covered)
    return frame


def _column(frame: pl.DataFrame, name: str) -> str:
    if name not in frame.columns:
        raise InputError(f"the input has no column '{name}'{suggest(name, frame.columns)}")
    return name


def _condition(frame: pl.DataFrame, condition: str) -> pl.Expr:
    name, _, listed = condition.partition("=")
    if not listed:
        raise UsageError(f"--where takes a column and its values, as stat=mdev, not '{condition}'")
    column, values = _column(frame, name.strip()), [value.strip() for value in listed.split(",")]
    if not frame[column].dtype.is_numeric():
        text = frame.select(pl.col(column).cast(pl.String))
        return pl.col(column).cast(pl.String).is_in(matching(text, column, values))
    try:
        return pl.any_horizontal(pl.col(column).is_close(float(v), rel_tol=1e-12) for v in values)
    except ValueError:
        raise UsageError(f"--where {condition}: column {column} holds numbers") from None
