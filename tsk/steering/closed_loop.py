"""Close the loop around a free-running source, and see what a law would have done."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.clocks.adjustments import Adjustments
from tsk.diagnostics import InputError, counted, explain, progress, warn
from tsk.prediction.offsets import Offsets
from tsk.steering.controller import Controller
from tsk.steering.guards import NoUsableData, settable
from tsk.steering.loops import MAX_POINTS, Loop, check_loop, loops_of
from tsk.steering.settings import Limits, Settings
from tsk.steering.table import Row, steering_table
from tsk.tables.arrays import Floats
from tsk.tables.kinds import FALLBACK, SLEWED
from tsk.tables.series import SeriesLike, many_series
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# A correction moves by up to this share of the interval to fall on a measured epoch.
SNAP = 0.04
RUNAWAY_FACTOR = 10.0  # the output strays this much further than if left alone, and than 1 ns


def replay(series: SeriesLike, settings: Settings, limits: Limits | None = None) -> pl.DataFrame:
    """Steer each free-running source in simulation, to see what a law would have done.

    The output starts on time, with the source's rate over the first window taken out. After that
    each correction uses only what was published by its own date. Where the data are too few, stale
    or end in an outlier, the setting is held and `status` names the guard.

    Parameters:
        series: The phase of each source minus its target, as a long table, a `Series` or a list of
            them. Frequency series with `u_y` are measurements against a standard, and `x_ns` is
            then an estimate.
        settings: The law and its constants.
        limits: The guards.

    Returns:
        The steering table, with `x_ns`, the steered output minus the target in ns, the fractional
        setting `y_adj`, its change `y_step` and the `status`.

    Example:
        >>> import polars as pl
        >>> from tsk import steering
        >>> fast = pl.DataFrame({"mjd": range(60000, 60020), "x_ns": [8.64 * d for d in range(20)]})
        >>> print(f"{steering.replay(fast, steering.Settings('crl'))['y_adj'][-1]:.1e}")
        -1.0e-13
    """
    series = many_series(series, "tsk.steer")
    dated = all(one.epoch_column == "mjd" for one in series)
    if settings.publication and not dated:
        raise InputError("--publication needs dated values, and this table has no mjd column")
    loops = loops_of(series, settings.via)
    table = pl.concat(_replay_loop(loop, settings, limits or Limits()) for loop in loops)
    if dated:
        return table
    seconds = (pl.col("mjd") * SECONDS_PER_DAY).round(6)
    return table.with_columns(seconds).rename({"mjd": "t_s"}).drop("mjd_data")


def _replay_loop(loop: Loop, settings: Settings, limits: Limits) -> pl.DataFrame:
    check_loop(loop, settings)
    if loop.standard:
        return _replay_standard(loop, settings, limits)
    source = loop.measurements.merged()
    start_ns = float(source.x_ns[0]) if source else 0.0
    loop = replace(loop, measurements=loop.measurements.map(lambda r: r.plus(-start_ns)))
    controller = Controller(loop, settings, limits)
    adjuster = _aligned(controller, float(source.mjd[0]), limits)
    epochs = _correction_epochs(loop, source.mjd, controller.interval_d)
    left_alone = source.plus(adjuster.x_ns(source.mjd) - start_ns)
    rows = _close_loop(controller, adjuster, epochs)
    _report(loop, controller, rows, float(source.mjd[-1]))
    output = source.plus(adjuster.x_ns(source.mjd) - start_ns)
    if np.abs(output.x_ns).max() > RUNAWAY_FACTOR * max(np.abs(left_alone.x_ns).max(), 1.0):
        warn(f"{loop.name}: the corrections run away; lower --gain, or choose another --law")
    # Here x_ns is measured, so the uncertainty of its prediction does not belong to it.
    return steering_table(loop.clock, loop.ref, _with_offsets(rows, output, adjuster)).drop("u_ns")


def _replay_standard(loop: Loop, settings: Settings, limits: Limits) -> pl.DataFrame:
    """Nothing measures the output's time, so each row keeps the offset that was reckoned."""
    controller, gates = Controller(loop, settings, limits), loop.standard
    adjuster = _aligned(controller, float(gates.mjd[0]), limits)
    ends = np.array([gates.mjd[0], gates.end[-1]])
    epochs = _correction_epochs(loop, ends, controller.interval_d)
    first, *rows = _close_loop(controller, adjuster, epochs)
    _report(loop, controller, [first, *rows], float(gates.end[-1]))
    return steering_table(loop.clock, loop.ref, [replace(first, x_ns=0.0, u_ns=0.0), *rows])


def _aligned(controller: Controller, mjd: float, limits: Limits) -> Adjustments:
    """The adjuster at the start, set against the source's first rate."""
    evidence = controller.evidence
    if (usable := evidence.usable_count()) < limits.min_points:
        raise InputError(
            f"{evidence.loop.name} has {counted(usable, 'usable value')}; "
            f"a replay needs at least {limits.min_points}"
        )
    return Adjustments(mjd, settable(-evidence.starting_y(), 0.0, limits.resolution))


def _correction_epochs(loop: Loop, mjd: Floats, interval_d: float) -> Floats:
    count = math.floor((mjd[-1] - mjd[0]) / interval_d + SNAP) + 1
    if count > MAX_POINTS:
        raise InputError(
            f"{loop.name} would need {count:,} corrections, above the limit of {MAX_POINTS:,}; "
            "look for a mistyped epoch, or lengthen --interval"
        )
    grid: Floats = mjd[0] + interval_d * np.arange(count)
    nearest: Floats = mjd[np.searchsorted((mjd[:-1] + mjd[1:]) / 2, grid)]
    return np.where(np.abs(nearest - grid) <= SNAP * interval_d, nearest, grid)


def _close_loop(controller: Controller, adjuster: Adjustments, epochs: Floats) -> list[Row]:
    """One row for each correction; `adjuster` is left holding them all."""
    first, *later = epochs.tolist()
    rows = [Row(first, None, adjuster.y_at(first), adjuster.y_at(first), "aligned")]
    followed: list[Row] = []
    for now in progress(later, "replaying"):
        try:
            advice = controller.advise(now, adjuster, followed)
        except NoUsableData as refusal:
            rows.append(Row(now, None, rows[-1].y_adj, 0.0, refusal.guard))
            continue
        adjuster.change(now, advice.y_adj)
        followed.append(advice)
        rows.append(advice)
    return rows


def _with_offsets(rows: list[Row], output: Offsets, adjuster: Adjustments) -> list[Row]:
    """A row for each measured epoch, and for each change of setting between those."""
    decided = {row.mjd: row for row in rows}
    shown = {row.mjd: replace(row, x_ns=None) for row in rows if row.y_step}
    for mjd, x_ns in zip(output.mjd.tolist(), output.x_ns.tolist(), strict=True):
        row = decided.get(mjd) or Row(mjd, None, adjuster.y_at(mjd), 0.0, "held")
        shown[mjd] = replace(row, x_ns=x_ns)
    return [shown[mjd] for mjd in sorted(shown)]


def _report(loop: Loop, controller: Controller, rows: list[Row], last_mjd: float) -> None:
    advised = [index for index, row in enumerate(rows) if row.mjd_data is not None]
    controller.evidence.report_findings(loop.name, last_mjd)
    if not advised:
        raise InputError(
            f"{loop.name} ends before the first correction is due: a law needs "
            f"{controller.evidence.window_d:g} d of published values; give a longer record, "
            "or lower --rate-window and --min-points"
        )
    interval = format_duration(controller.interval_d * SECONDS_PER_DAY)
    explain(f"{loop.name}: corrections every {interval} from MJD {rows[advised[0]].mjd:.10g}")
    holds = [row for row in rows[advised[0] :] if row.mjd_data is None]
    for guard in sorted({row.status for row in holds}):
        dates = [row.mjd for row in holds if row.status == guard]
        held = counted(len(dates), "correction")
        warn(f"{loop.name}: guard {guard} held back {held}, the first at MJD {dates[0]:.10g}")
    limited = {
        "slewed": [row.mjd for row in rows if row.status == SLEWED],
        "made without the flywheel": _fallbacks(rows, controller.evidence.window_d),
    }
    for how, dates in limited.items():
        if dates:
            some = counted(len(dates), "correction")
            warn(f"{loop.name}: {some} {how}, the first at MJD {dates[0]:.10g}")


def _fallbacks(rows: list[Row], window_d: float) -> list[float]:
    """The dates of corrections on the bulletins alone, but for a flywheel that starts days late."""
    dates = [row.mjd for row in rows if row.via == FALLBACK]
    began = next((row.mjd for row in rows if row.via not in (None, FALLBACK)), math.inf)
    is_prompt = bool(dates) and began - dates[0] <= window_d
    return [mjd for mjd in dates if mjd > began or not is_prompt]
