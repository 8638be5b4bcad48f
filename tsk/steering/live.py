"""Steer a real output: give the next correction when one is due."""

import math
from dataclasses import replace

from tsk.diagnostics import InputError, UsageError, explain, warn
from tsk.steering import guards
from tsk.steering.controller import Controller
from tsk.steering.intake import with_input, with_options
from tsk.steering.logbook import NOT_APPLIED, Entry, Logbook
from tsk.steering.loops import Loop
from tsk.steering.operations import Outcome
from tsk.steering.settings import Limits, Settings, live_limits
from tsk.steering.thinning import worth_keeping
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.kinds import SLEWED
from tsk.tables.series import SeriesLike, many_series

DUE_AFTER = 0.9  # intervals since the last advice; the rest allows for a job that starts early
DUE_ON_ITS_DAY_AFTER = 0.5  # the same on the date that is due, for an operator's irregular hours


def advise(
    series: SeriesLike,
    logbook: Logbook | None,
    settings: Settings,
    limits: Limits | None = None,
    *,
    now: float | None = None,
    initial_y_adj: float | None = None,
) -> Outcome:
    """Give the correction to put in force from `now`, from the steered output minus its target.

    Until the next correction is due, the last one is given again. A guard raises GuardError, whose
    `logbook` records the trip.

    Parameters:
        series: The output minus its target, as dated phase in a long table, a `Series` or a list of
            them. Frequency series with `u_y` are those of the source against a standard.
        logbook: That of the last `Outcome`. None begins one.
        settings: The law and its constants.
        limits: The guards.
        now: An MJD. Without it there is one correction to a bulletin, dated on the day of
            publication.
        initial_y_adj: The adjuster's fractional setting when a logbook is begun.

    Returns:
        An `Outcome` with one row. Set the adjuster to its fractional `y_adj`; `y_step` is the
        change, which is negative for an output that is ahead.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> outcome = advise(ahead, None, Settings("crl"), now=60011, initial_y_adj=0)
        >>> print(f"{outcome.table['y_adj'][0]:.1e}")  # takes out 8.64 ns in a day
        -1.0e-13
    """
    series = many_series(series, "tsk.steer")
    updated, loop = with_input(series, logbook, settings, initial_y_adj)
    try:
        return _advised(updated, loop, settings, live_limits(limits), now)
    except guards.Tripped as trip:
        trip.logbook = logbook and logbook.with_trip(trip.now, trip.guard)
        raise


def _advised(
    logbook: Logbook, loop: Loop, settings: Settings, limits: Limits, now: float | None
) -> Outcome:
    adjuster, sources = logbook.adjuster(), logbook.sources()
    source = loop.map(lambda record: record.plus(-adjuster.x_ns(record.mjd)))
    if loop.standard:
        origin = logbook.origin(float(loop.standard.end[-1]) if now is None else now)
        source = replace(source, origin=(origin, adjuster.x_ns_at(origin)))
    controller = Controller(source, settings, limits, sources, per_bulletin=now is None)
    epoch = controller.evidence.last_release() if now is None else now
    if epoch is None:
        raise InputError(f"{loop.name} has no usable values")
    guards.check_source(epoch, settings.described(sources[-1].name), settings.source)
    if not _is_due(logbook, epoch, controller.interval_d):
        return _repeated(logbook, now, controller.interval_d, limits)
    followed = logbook.followed()
    advice = controller.advise(epoch, adjuster, followed)
    if (lasting_d := controller.lasting_d(epoch, followed)) > controller.interval_d:
        warn(
            f"corrections come {lasting_d:.3g} d apart, not {controller.interval_d:.3g} d, so "
            "this one is spread over that time; state it with --interval"
        )
    for remark in controller.remarks:
        warn(f"{loop.name}: {remark}")
    reported = controller.evidence.report_findings(loop.name, epoch, logbook.reported_mjd)
    explain(f"{loop.name}: advice for MJD {epoch:.10g}, from values to {advice.mjd_data:.10g}")
    if settings.via:
        kept = worth_keeping(settings.via, logbook.flywheel, epoch, controller.cell_d)
        logbook = replace(logbook, flywheel=kept)
    # A run that was refused for a date still to come had that date mistyped.
    trips = tuple(trip for trip in logbook.trips if trip.mjd < epoch + 1)
    logbook = with_options(logbook, settings, controller.usual_interval_d)
    logbook = replace(logbook, reported_mjd=reported, trips=trips)
    entry = Entry.of_row(advice)
    return Outcome.showing(logbook.with_entry(entry), entry)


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
    if last.status in ("steered", SLEWED):
        row = logbook.row_of(last)
        guards.check_size(row.mjd, row.y_adj, row.y_step, limits)
    warn(
        f"no new correction is due; this repeats the row of MJD {last.mjd:.10g}, "
        "so do not add its y_step a second time"
    )
    return Outcome.showing(logbook, last)
