"""What the operator does to a live output, and the list of all that was done."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import polars as pl

from tsk.diagnostics import InputError, UsageError, listing, warn
from tsk.steering import guards
from tsk.steering.logbook import (
    MANUAL,
    MANUAL_TIME_STEP,
    NOT_APPLIED,
    SWITCH_SOURCE,
    Entry,
    Logbook,
)
from tsk.steering.publication import Measurements
from tsk.steering.settings import Limits, live_limits
from tsk.steering.table import Row, steering_table
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.kinds import BY_OPERATOR, ROUTINE_STEERING, SLEWED, require


@dataclass(frozen=True)
class Outcome:
    """The rows to show, and the logbook to save once they have been delivered."""

    table: pl.DataFrame
    logbook: Logbook

    @classmethod
    def showing(cls, logbook: Logbook, *entries: Entry) -> Self:
        """The rows of some of a logbook's entries."""
        rows = [logbook.row_of(entry) for entry in entries]
        return cls(steering_table(logbook.clock, logbook.ref, rows), logbook)


def record_manual(
    logbook: Logbook,
    mjd: float,
    y_adj: float | None = None,
    time_step_ns: float | None = None,
    limits: Limits | None = None,
    source: str | None = None,
) -> Outcome:
    """Record that the operator set the whole correction `y_adj`, or stepped the output, at `mjd`.

    A positive time step puts the output ahead. `source` is a clock that feeds the adjuster from
    then on. Recording the same date again replaces the entry.
    """
    entries = []
    if source is not None:
        if source == [each.name for each in logbook.sources() if each.since < mjd][-1]:
            raise UsageError(f"{source} is the source already; --list shows the changes")
        entries.append(Entry(mjd, SWITCH_SOURCE, source=source))
    if y_adj is not None:
        limits = live_limits(limits)
        guards.check_size(mjd, y_adj, 0.0, limits)
        guards.check_settable(mjd, y_adj, limits.resolution)
        entries.append(Entry(mjd, MANUAL, y_adj))
    if time_step_ns is not None:
        entries.append(Entry(mjd, MANUAL_TIME_STEP, time_step_ns=time_step_ns))
    for entry in entries:
        logbook = logbook.with_entry(entry)
    return Outcome.showing(logbook, *entries)


def record_not_applied(logbook: Logbook, mjd: float | None = None) -> Outcome:
    """Record that the correction of `mjd`, by default the latest advised, was never applied.

    A date also finds a manual change, so that one recorded by mistake can be withdrawn.
    """
    changes = [
        entry
        for entry in logbook.entries
        if (
            entry.status in ("steered", SLEWED, NOT_APPLIED) if entry.is_advice else mjd is not None
        )
    ]
    matches = changes if mjd is None else _dated(changes, mjd)
    if not matches:
        when = "" if mjd is None else f" for MJD {mjd:.10g}"
        raise InputError(f"no correction was advised{when}; --list shows those that were")
    last = matches[-1]
    # The operator's changes of one date were recorded together, and go together.
    undone: dict[str, Any] = dict.fromkeys(["y_adj", "x_next_ns", "u_next_ns", "source"])
    withdrawn = {
        entry: replace(entry, status=NOT_APPLIED, time_step_ns=0.0, **undone)
        for entry in matches
        if (entry.mjd, entry.is_advice) == (last.mjd, last.is_advice)
    }
    entries = tuple(withdrawn.get(entry, entry) for entry in logbook.entries)
    return Outcome.showing(replace(logbook, entries=entries), withdrawn[last])


def history(logbook: Logbook) -> pl.DataFrame:
    """Every advice, manual change and refused run as a steering table.

    `x_ns` is the offset then predicted. The status of a refused run is its guard.
    """
    entries = sorted([*logbook.trips, *logbook.entries], key=lambda entry: entry.mjd)
    rows = replace(logbook, entries=tuple(entries)).rows()
    return steering_table(logbook.clock, logbook.ref, rows)


def restore(table: pl.DataFrame) -> Outcome:
    """A new logbook from the rows that a lost one gave. Its measurements come with the next run."""
    require(table, ["clock", "ref", "y_adj", "y_step", "status"], "the table of corrections")
    if table.n_unique(["clock", "ref"]) > 1 or "aligned" in table["status"]:
        raise InputError("--restore takes the rows that live runs gave for one output")
    is_withdrawn = pl.col("status") == NOT_APPLIED
    table = table.filter(is_withdrawn | ~is_withdrawn.any().over("mjd"))
    columns = [field.name for field in fields(Row) if field.name in table.columns]
    table = table.with_columns(pl.col("^source$").cast(pl.String))
    rows = [Row(**row) for row in table.select(columns).iter_rows(named=True)]
    in_force = rows[0].y_adj - rows[0].y_step
    logbook = Logbook(table["clock"][0], table["ref"][0], in_force, Measurements())
    for row in rows:
        if not math.isclose(row.y_adj - row.y_step, in_force, rel_tol=1e-9, abs_tol=1e-21):
            warn(f"a change before MJD {row.mjd:.10g} has no row; record it with --manual")
        if row.status == MANUAL_TIME_STEP:
            warn(f"no row has the size of the step at MJD {row.mjd:.10g}; record it again")
        in_force = row.y_adj
        if row.status in (*ROUTINE_STEERING, SLEWED, *BY_OPERATOR):
            logbook = logbook.with_entry(Entry.of_row(row))
        else:
            logbook = logbook.with_trip(row.mjd, row.status)
    return Outcome.showing(logbook, *logbook.entries[-1:])


def _dated(entries: list[Entry], mjd: float) -> list[Entry]:
    """The entries of that moment, or else those of the only such moment on that day."""
    exact = [entry for entry in entries if abs(entry.mjd - mjd) <= DATE_SLACK_D]
    that_day = [entry for entry in entries if math.floor(entry.mjd) == math.floor(mjd)]
    if not exact and len(dates := sorted({entry.mjd for entry in that_day})) > 1:
        choices = listing(f"{date:.7f}" for date in dates)
        raise UsageError(f"that day has several changes; give --now as one of {choices}")
    return exact or that_day
