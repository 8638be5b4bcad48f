"""Steer a real output: give the next correction, and record what the operator did."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, explain, listing, option_of, warn
from tsk.prediction.offsets import Offsets
from tsk.steering import guards
from tsk.steering.controller import Controller, mjd_listing
from tsk.steering.logbook import MANUAL, MANUAL_TIME_STEP, NOT_APPLIED, Entry, Logbook
from tsk.steering.loops import Loop, loops_of
from tsk.steering.publication import Measurements
from tsk.steering.response import SAME_VALUE_NS
from tsk.steering.settings import LIVE_MAX_STEP, LIVE_MAX_TOTAL, Limits, Settings
from tsk.steering.table import Row, steering_table
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.series import Series

DUE_AFTER = 0.9  # intervals since the last advice; the rest allows for a job that starts early
DUE_ON_ITS_DAY_AFTER = 0.5  # the same on the date that is due, for an operator's irregular hours


@dataclass(frozen=True)
class Outcome:
    """The rows to show, and the logbook to save once they have been delivered."""

    table: pl.DataFrame
    logbook: Logbook


def advise(
    series: Sequence[Series],
    logbook: Logbook | None,
    settings: Settings,
    limits: Limits | None = None,
    *,
    now: float | None = None,
    initial_y_adj: float | None = None,
) -> Outcome:
    """The correction to put in force from `now`, given the steered output minus its target.

    `now` is an MJD. Without it there is one correction to a bulletin, dated on the day of
    publication. Until the next is due, the last one is given again. `initial_y_adj` is the
    adjuster's setting when a logbook is begun. A guard raises GuardError.
    """
    loop, limits = _only_loop(series), _live_limits(limits)
    if logbook and initial_y_adj not in (None, logbook.initial_y_adj):
        warn(
            f"--initial is ignored, since the state began at {logbook.initial_y_adj:g}; "
            "record a change of setting with --manual"
        )
    logbook = _with_measurements(logbook or _begun(loop, initial_y_adj), loop)
    adjuster = logbook.adjuster()
    source = logbook.measurements.map(lambda record: record.plus(-adjuster.x_ns(record.mjd)))
    controller = Controller(replace(loop, measurements=source), settings, limits, now is None)
    epoch = controller.feed.last_release() if now is None else now
    if epoch is None:
        raise InputError(f"{loop.name} has no usable values")
    if not _is_due(logbook, epoch, controller.interval_d):
        return _repeated(logbook, now, controller.interval_d, limits)
    followed = logbook.followed()
    controller.check_response(epoch, adjuster)
    advice = controller.advise(epoch, adjuster, followed)
    if (lasting_d := controller.lasting_d(epoch, followed)) > controller.interval_d:
        warn(
            f"corrections come {lasting_d:.3g} d apart, not {controller.interval_d:.3g} d, so "
            "this one is spread over that time; state it with --interval"
        )
    reported = controller.report_findings(loop.name, epoch, logbook.reported_mjd)
    explain(f"{loop.name}: advice for MJD {epoch:.10g}, from values to {advice.mjd_data:.10g}")
    entry = _entry_of(advice)
    logbook = replace(_with_options(logbook, settings), reported_mjd=reported)
    return _outcome(logbook.with_entry(entry), entry)


def record_manual(
    logbook: Logbook,
    mjd: float,
    y_adj: float | None = None,
    time_step_ns: float | None = None,
    limits: Limits | None = None,
) -> Outcome:
    """Record that the operator set the whole correction `y_adj`, or stepped the output, at `mjd`.

    A positive time step puts the output ahead. Recording the same date again replaces the entry.
    """
    entries = []
    if y_adj is not None:
        limits = _live_limits(limits)
        guards.check_size(mjd, y_adj, 0.0, limits)
        guards.check_settable(mjd, y_adj, limits.resolution)
        entries.append(Entry(mjd, MANUAL, y_adj))
    if time_step_ns is not None:
        entries.append(Entry(mjd, MANUAL_TIME_STEP, time_step_ns=time_step_ns))
    for entry in entries:
        logbook = logbook.with_entry(entry)
    return _outcome(logbook, *entries)


def record_not_applied(logbook: Logbook, mjd: float | None = None) -> Outcome:
    """Record that the correction of `mjd`, by default the latest advised, was never applied.

    A date also finds a manual change, so that one recorded by mistake can be withdrawn.
    """
    changes = [
        entry
        for entry in logbook.entries
        if (entry.status in ("steered", NOT_APPLIED) if entry.is_advice else mjd is not None)
    ]
    matches = changes if mjd is None else _dated(changes, mjd)
    if not matches:
        when = "" if mjd is None else f" for MJD {mjd:.10g}"
        raise InputError(f"no correction was advised{when}; --list shows those that were")
    last = matches[-1]
    # A manual setting and a time step of one date were recorded together, and go together.
    withdrawn = {
        entry: replace(entry, status=NOT_APPLIED, y_adj=None, time_step_ns=0.0, x_next_ns=None)
        for entry in matches
        if (entry.mjd, entry.is_advice) == (last.mjd, last.is_advice)
    }
    entries = tuple(withdrawn.get(entry, entry) for entry in logbook.entries)
    return _outcome(replace(logbook, entries=entries), withdrawn[last])


def history(logbook: Logbook) -> pl.DataFrame:
    """Every advice and manual change as a steering table; `x_ns` is the offset then predicted."""
    return steering_table(logbook.clock, logbook.ref, logbook.rows())


def _dated(entries: list[Entry], mjd: float) -> list[Entry]:
    """The entries of that moment, or else those of the only such moment on that day."""
    exact = [entry for entry in entries if abs(entry.mjd - mjd) <= DATE_SLACK_D]
    that_day = [entry for entry in entries if math.floor(entry.mjd) == math.floor(mjd)]
    if not exact and len(dates := sorted({entry.mjd for entry in that_day})) > 1:
        choices = listing(f"{date:.7f}" for date in dates)
        raise UsageError(f"that day has several changes; give --now as one of {choices}")
    return exact or that_day


def _entry_of(advice: Row) -> Entry:
    y_adj = advice.y_adj if advice.status == "steered" else None
    forecast = (advice.x_ns, advice.x_next_ns, advice.mjd_data)
    return Entry(advice.mjd, advice.status, y_adj, 0.0, *forecast)


def _outcome(logbook: Logbook, *entries: Entry) -> Outcome:
    rows = [logbook.row_of(entry) for entry in entries]
    return Outcome(steering_table(logbook.clock, logbook.ref, rows), logbook)


def _live_limits(limits: Limits | None) -> Limits:
    limits = limits or Limits()
    max_step, max_total = limits.max_step or LIVE_MAX_STEP, limits.max_total or LIVE_MAX_TOTAL
    return replace(limits, max_step=max_step, max_total=max_total)


def _only_loop(series: Sequence[Series]) -> Loop:
    loops = loops_of(series)
    if len(loops) != 1:
        raise InputError(
            f"live steering takes one clock and one target, not {listing(x.name for x in loops)}; "
            "choose with 'tsk select --clock NAME'"
        )
    if any(one.epoch_column != "mjd" for one in series):
        raise InputError("live steering needs dated values, and this table has no mjd column")
    return loops[0]


def _begun(loop: Loop, initial_y_adj: float | None) -> Logbook:
    if initial_y_adj is None:
        warn("a new state takes the adjuster's present setting for 0; state it with --initial")
    nothing = Measurements(Offsets.of(), Offsets.of())
    return Logbook(loop.clock, loop.ref, initial_y_adj or 0.0, nothing)


def _with_measurements(logbook: Logbook, loop: Loop) -> Logbook:
    if (logbook.clock, logbook.ref) != (loop.clock, loop.ref):
        raise InputError(
            f"the state is that of {logbook.clock} - {logbook.ref}, but the data are "
            f"{loop.name}; give each steered output its own state file"
        )
    old, new = logbook.measurements, loop.measurements
    both = Measurements(_revised(old.final, new.final, loop), _revised(old.rapid, new.rapid, loop))
    return replace(logbook, measurements=both)


def _revised(old: Offsets, new: Offsets, loop: Loop) -> Offsets:
    _, in_old, in_new = np.intersect1d(old.mjd, new.mjd, True, return_indices=True)
    changed = np.zeros(len(new), dtype=np.bool_)
    changed[in_new] = np.abs(old.x_ns[in_old] - new.x_ns[in_new]) > SAME_VALUE_NS
    if changed.any():
        warn(f"{loop.name}: using the revised values of MJD {mjd_listing(new[changed])}")
    return new.overruled_by(old).overruled_by(new[changed])


def _standing(logbook: Logbook) -> Entry | None:
    """The latest entry, but for manual changes that were withdrawn."""
    entries = [entry for entry in logbook.entries if entry.is_advice or entry.status != NOT_APPLIED]
    return entries[-1] if entries else None


def _is_due(logbook: Logbook, now: float, interval_d: float) -> bool:
    last, followed = _standing(logbook), logbook.followed()
    if last and now <= last.mjd + DATE_SLACK_D:
        return False
    if not followed:
        return True
    on_its_day = math.floor(now) - math.floor(followed[-1].mjd) >= interval_d >= 1
    share = DUE_ON_ITS_DAY_AFTER if on_its_day else DUE_AFTER
    return now - followed[-1].mjd >= share * interval_d


def _repeated(logbook: Logbook, now: float | None, interval_d: float, limits: Limits) -> Outcome:
    """The row that still holds. It passes the guards on size again, since they may be new."""
    last = _standing(logbook) or logbook.entries[-1]
    if now is not None and now < last.mjd - interval_d + DATE_SLACK_D:
        raise UsageError(
            f"--now is MJD {now:.10g}, but the state already reaches MJD {last.mjd:.10g}; "
            "--list shows the past corrections"
        )
    if last.status == "steered":
        row = logbook.row_of(last)
        guards.check_size(row.mjd, row.y_adj, row.y_step, limits)
    warn(
        f"no new correction is due; this repeats the row of MJD {last.mjd:.10g}, "
        "so do not add its y_step a second time"
    )
    return _outcome(logbook, last)


def _with_options(logbook: Logbook, settings: Settings) -> Logbook:
    """An option that the logbook does not know came later, and so had its default."""
    options = _options(settings)
    then = _options(Settings(settings.law)) | logbook.options if logbook.options else options
    for name, now in options.items():
        if now != then[name]:
            warn(f"{option_of(name)} was {_shown(then[name])} last time, and is {_shown(now)} now")
    return replace(logbook, options=options)


def _options(settings: Settings) -> dict[str, Any]:
    options = asdict(replace(settings, clocks=None))
    del options["clocks"]
    lists = {name: list(value) for name, value in options.items() if isinstance(value, tuple)}
    return options | lists | {"publication": sorted(settings.publication)}


def _shown(option: Any) -> str:
    if isinstance(option, list):
        return ",".join(map(str, option)) or "none"
    return "the default" if option is None else str(option)
