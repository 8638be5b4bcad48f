"""The stability table: every statistic of every series, with noise types and intervals."""

import math
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, each_in_turn, explain, listing, progress, warn
from tsk.stability.confidence import bias
from tsk.stability.confidence.chi_squared import chi_squared_bounds
from tsk.stability.confidence.noise_type import LEAST_AVERAGES, NoiseTypes
from tsk.stability.estimators.blocks import in_parallel
from tsk.stability.estimators.phase import Estimate, Phase
from tsk.stability.estimators.table import ESTIMATORS, TIME_ERRORS
from tsk.stability.plan import (
    Task,
    check_tasks,
    dead_samples,
    plan,
    tidy_tau,
    with_measured_bias,
    work_of,
)
from tsk.stability.preparation import (
    Prepared,
    filtered,
    prepare,
    warn_of_dead_time,
    warn_of_outliers,
)
from tsk.stability.settings import Settings
from tsk.tables.kinds import LOCK_LOST
from tsk.tables.series import Series, SeriesLike, many_series
from tsk.tables.units import format_duration

Row = dict[str, Any]

_COLUMNS = {
    "clock": pl.String,
    "ref": pl.String,
    "stat": pl.String,
    "af": pl.Int64,
    "tau_s": pl.Float64,
    "n": pl.Int64,
    "dev": pl.Float64,
    "dev_lo": pl.Float64,
    "dev_hi": pl.Float64,
    "alpha": pl.Int64,
    "edf": pl.Float64,
}
_WINDOW_COLUMNS = {"mjd": ("mjd_start", "mjd_end"), "t_s": ("t_start_s", "t_end_s")}


class Analysis(NamedTuple):
    """The rows of one series, and notes on what gave none."""

    rows: list[Row]
    notes: list[str]


def stability_table(series: SeriesLike, settings: Settings | None = None) -> pl.DataFrame:
    """Compute the table that `tsk adev` writes: one row for each series, statistic and tau.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        settings: The statistics and taus. The default is the overlapping Allan deviation at
            octaves.

    Returns:
        A table with `tau_s` in seconds, `n` terms, the deviation `dev`, its bounds `dev_lo` and
        `dev_hi`, the noise type `alpha` and the degrees of freedom `edf`. Deviations are
        fractional, but tdev, ttotdev, mtie, tierms, maxte and cte are in seconds.

    Example:
        >>> import tsk
        >>> from tsk import stability
        >>> table = stability.stability_table(tsk.read_table("sample-data/clocks.parquet"))
        >>> print(f"{table.filter(clock='CS1', af=1)['dev'].item():.1e}")
        2.7e-14
    """
    series = many_series(series, "tsk.adev")
    settings = settings or Settings()
    analyses = each_in_turn(partial(analyse, settings=settings), series, "series")
    return gathered(analyses, settings)


def analyse(series: Series, settings: Settings) -> Analysis:
    """Return what one series adds to the stability table."""
    series = series.present()
    if series.rows.height < 2:
        return Analysis([], [f"{series.name}: fewer than two values give no stability"])
    _check_phase(series, settings)
    prepared = prepare(series, settings.tau0_s)
    describe(prepared, settings)
    rows = rows_of(prepared, settings)
    return Analysis(rows, list(_left_out(series.name, rows, settings)))


def gathered(analyses: Collection[Analysis], settings: Settings) -> pl.DataFrame:
    """Return the stability table. The notes are warnings, or without any row an error."""
    rows = [row for each in analyses for row in each.rows]
    notes = [note for each in analyses for note in each.notes]
    if not rows:
        raise InputError(notes[0] if notes else "there is no series to analyse")
    for note in notes:
        warn(note)
    return table_of(rows, settings.confidence)


def rows_of(prepared: Prepared, settings: Settings) -> list[Row]:
    """Return the rows of one series."""
    prepared = filtered(prepared, settings.low_pass_hz)
    series, record, name = prepared.series, prepared.record, prepared.series.name
    if len(record) < 2:
        return []
    _check_gaps(prepared, settings)
    length, starts = _windows(record, settings, name)
    stats = dict.fromkeys(settings.stats)
    tasks = [task for stat in stats for task in plan(stat, length, record.tau0_s, settings, name)]
    check_tasks(tasks, length, len(starts), name)
    losses = series.rows.get_column(LOCK_LOST, default=pl.Series()).drop_nulls()
    lost_s = losses.sum() if len(losses) else None
    rows = []
    for start in progress(starts, "windows") if len(starts) > 1 else starts:
        labels: Row = {"clock": series.clock, "ref": series.ref}
        if settings.window_s:
            ends = prepared.epoch(start), prepared.epoch(start + length - 1)
            labels.update(zip(_WINDOW_COLUMNS[series.epoch_column], ends, strict=True))
        if settings.low_pass_hz:
            labels["low_pass_hz"] = settings.low_pass_hz
        if lost_s is not None:
            labels[LOCK_LOST] = lost_s
        part = record.part(start, start + length) if settings.window_s else record
        rows += [labels | row for row in _record_rows(part, tasks, settings, prepared.duty)]
    return rows


def _check_phase(series: Series, settings: Settings) -> None:
    if series.kind != "phase" and (unable := [s for s in settings.stats if s in TIME_ERRORS]):
        raise InputError(
            f"{series.name}: frequency readings do not say how far off the time is; "
            f"{listing(unable)} can be had only from phase"
        )


def _check_gaps(prepared: Prepared, settings: Settings) -> None:
    unable = [stat for stat in settings.stats if not ESTIMATORS[stat].takes_gaps]
    if unable and prepared.record.has_gaps:
        raise InputError(
            f"{prepared.series.name}: {listing(unable)} cannot take gaps or uneven epochs; use "
            "oadev, mdev, tdev or ohdev, take an unbroken part with 'tsk select', or bridge the "
            "gaps with 'tsk resample --fill DURATION', which lowers the noise at short taus"
        )


def _windows(record: Phase, settings: Settings, name: str) -> tuple[int, range]:
    """Return the number of phase samples in a window, and where the windows start."""
    if not settings.window_s:
        return len(record), range(1)
    intervals = round(min(settings.window_s / record.tau0_s, len(record)))
    step = max(1, round((settings.window_step_s or settings.window_s / 2) / record.tau0_s))
    starts = range(0, len(record) - intervals, step)
    explain(
        f"{name}: {counted(len(starts), 'window')} of "
        f"{format_duration(intervals * record.tau0_s)}, "
        f"{format_duration(step * record.tau0_s)} apart"
    )
    return intervals + 1, starts


def describe(prepared: Prepared, settings: Settings) -> None:
    """Report a record's length, dead time and outliers."""
    record = prepared.record
    short = len(record) < LEAST_AVERAGES and settings.alpha is None
    explain(
        f"{prepared.series.name}: {len(record):,} phase values, "
        f"{format_duration(record.tau0_s)} apart"
        + ("; too few to identify the noise, so white FM is assumed" if short else "")
    )
    if set(settings.stats) != {"nsample"}:
        warn_of_dead_time(prepared)
    warn_of_outliers(prepared)


def _record_rows(
    record: Phase, tasks: list[Task], settings: Settings, duty: float
) -> Iterator[Row]:
    noise = NoiseTypes(record)
    estimates: Iterable[Estimate] = in_parallel(
        lambda task: task.estimator.variance(record, task.m), tasks, work_of(tasks, len(record))
    )
    if not settings.window_s:
        estimates = progress(estimates, "taus", len(tasks))
    for task, estimate in zip(with_measured_bias(tasks, record), estimates, strict=True):
        if estimate.n < (1 if task.stat in TIME_ERRORS else settings.least_terms):
            continue
        alpha, order = None, task.estimator.order
        if order and estimate.variance > 0:
            m = round(task.estimator.stride * task.m)
            alpha = noise.at(m, order) if settings.alpha is None else settings.alpha
        row = _row(task, estimate, alpha, record, settings.raw)
        if task.stat == "nsample":
            row |= _n_sample_cells(task.m, alpha, duty, record.tau0_s, settings)
        yield row


def _row(task: Task, estimate: Estimate, alpha: int | None, record: Phase, raw: bool) -> Row:
    stat, estimator, m = task
    variance, edf = estimate.variance, math.nan
    if alpha is not None and estimator.bias and not raw:
        variance /= estimator.bias(alpha, m, len(record))
    if alpha is not None and estimator.edf:
        edf = estimator.edf(alpha, m, estimate.n)
    tau_s = tidy_tau(estimator.stride * m * record.tau0_s)
    cells = {"stat": stat, "af": m, "tau_s": tau_s, "n": estimate.n, "dev": math.sqrt(variance)}
    return cells | {"alpha": alpha, "edf": edf}


def _n_sample_cells(
    m: int, alpha: int | None, duty: float, tau0_s: float, settings: Settings
) -> Row:
    """Return the true averaging time, N, T, and the biases that lead to the Allan variance."""
    period = m + dead_samples(settings, tau0_s)
    cells: Row = {"samples": settings.samples, "period_s": tidy_tau(period * tau0_s)}
    cells |= {"tau_s": tidy_tau(m * duty * tau0_s), "b1": math.nan, "b2": math.nan}
    # The mean of several gated readings has pauses within it, for which B1 and B2 do not hold.
    if alpha is not None and (duty == 1 or m == 1):
        cells["b1"] = bias.b1(settings.samples, period / duty, m, alpha)
        cells["b2"] = bias.b2(period / duty, m, alpha)
    return cells


def _left_out(name: str, rows: list[Row], settings: Settings) -> Iterator[str]:
    """Describe the statistics, and the listed taus, that gave no row."""
    cause = "the window is longer than the record or too short" if settings.window_s else None
    for stat in dict.fromkeys(settings.stats):
        own = [row for row in rows if row["stat"] == stat]
        if stat in TIME_ERRORS and own:
            continue
        if not own and (stat in TIME_ERRORS or not settings.listed):
            reason = cause or "the record is too short or has too many gaps"
            yield f"{name}: no {stat}; {reason} (a tau with a single term needs --af or --taus)"
        elif lacking := _lacking(own, settings):
            rule = "even" if ESTIMATORS[stat].multiple > 1 else "at least 1"
            yield (
                f"{name}: no {stat} at {listing(lacking)}; the factor tau / tau0 must be {rule}, "
                f"and the {'window' if cause else 'record'} long enough, between its gaps, for "
                f"{counted(ESTIMATORS[stat].span, 'tau')}"
            )


def _lacking(rows: list[Row], settings: Settings) -> list[str]:
    if settings.af:
        return [f"af {m}" for m in sorted(set(settings.af) - {row["af"] for row in rows})]
    if isinstance(settings.taus, str):
        return []
    # A tau is served by the row whose factor is the nearest possible to it.
    served = {(row["tau_s"], row["tau_s"] / row["af"], row["stat"]) for row in rows}
    return [
        format_duration(tau)
        for tau in settings.taus
        if not any(
            abs(tau - given) <= 0.5001 * unit * ESTIMATORS[stat].multiple
            for given, unit, stat in served
        )
    ]


def table_of(rows: list[Row], confidence: float) -> pl.DataFrame:
    """Return the rows as a stability table, with their bounds."""
    extra = dict.fromkeys(name for row in rows for name in row if name not in _COLUMNS)
    schema = _COLUMNS | {name: pl.Int64 if name == "samples" else pl.Float64 for name in extra}
    table = pl.DataFrame({name: [row.get(name) for row in rows] for name in schema}, schema=schema)
    low, high = chi_squared_bounds(table["dev"].to_numpy(), np.array(table["edf"]), confidence)
    return table.with_columns(dev_lo=low, dev_hi=high).fill_nan(None)
