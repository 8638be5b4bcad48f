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
    """The result of a live operation.

    Parameters:
        table: The rows to show, as a steering table.
        logbook: The logbook to save once they have been delivered.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> outcome = advise(ahead, None, Settings("crl"), initial_y_adj=0)
        >>> outcome.table["status"].to_list(), len(outcome.logbook.entries)
        (['steered'], 1)
    """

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
    """Record that the operator set the correction, stepped the output or switched the source.

    Recording the same date again replaces the entry.

    Parameters:
        logbook: The logbook of the steered output.
        mjd: When the change was made.
        y_adj: The whole correction that was set, as a fractional frequency.
        time_step_ns: A step of the output, in ns. A positive one puts it ahead.
        limits: The guards, of which `y_adj` must keep to `max_total` and `resolution`.
        source: The name of a clock that feeds the adjuster from then on.

    Returns:
        An `Outcome`, with a row for each change.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise, record_manual
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> logbook = advise(ahead, None, Settings("crl"), initial_y_adj=0).logbook
        >>> record_manual(logbook, 60011.5, y_adj=2e-14).table.select("status", "y_adj").rows()
        [('manual', 2e-14)]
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
    """Record that a correction was never applied.

    A date also finds a manual change, so that one recorded by mistake can be withdrawn.

    Parameters:
        logbook: The logbook of the steered output.
        mjd: The date of the correction. By default it is the latest advised.

    Returns:
        An `Outcome`, with the withdrawn row and the fractional setting `y_adj` that stayed.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise, record_not_applied
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> logbook = advise(ahead, None, Settings("crl"), initial_y_adj=0).logbook
        >>> record_not_applied(logbook).table.select("status", "y_adj").rows()
        [('not-applied', 0.0)]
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
    """List every advice, manual change and refused run.

    Parameters:
        logbook: The logbook of a steered output.

    Returns:
        A steering table, in order of date. `x_ns` is the offset then predicted, in ns, and `y_adj`
        the fractional setting left in force. The status of a refused run is its guard.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise, history
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> logbook = advise(ahead, None, Settings("crl"), initial_y_adj=0).logbook
        >>> history(logbook).select("mjd", "status").rows()
        [(60011.0, 'steered')]
    """
    entries = sorted([*logbook.trips, *logbook.entries], key=lambda entry: entry.mjd)
    rows = replace(logbook, entries=tuple(entries)).rows()
    return steering_table(logbook.clock, logbook.ref, rows)


def restore(table: pl.DataFrame) -> Outcome:
    """Make a new logbook from the rows that a lost one gave.

    Its measurements come with the next run.

    Parameters:
        table: The steering table of one output's live runs, with at least `mjd`, `clock`, `ref`,
            `x_ns`, `y_adj`, `y_step` and `status`.

    Returns:
        An `Outcome`, with the new logbook and the row of its last entry.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise, restore
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> rows = advise(ahead, None, Settings("crl"), initial_y_adj=0).table
        >>> [(entry.mjd, entry.status) for entry in restore(rows).logbook.entries]
        [(60011.0, 'steered')]
    """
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
        if row.status == MANUAL_TIME_STEP and row.time_step_ns is None:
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
