"""Removing outliers, correcting steps and taking out a trend."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.series.events.detection import (
    EXCURSION,
    FREQUENCY_STEP,
    LEAST_VALUES,
    OUTLIER,
    THRESHOLD,
    TIME_STEP,
    Event,
    elapsed_s,
    find_events,
    sound_rows,
    step_effect,
)
from tsk.series.events.hidden_steps import hidden_steps
from tsk.series.fitting.polynomial import fit_polynomial
from tsk.series.grid.spacing import gate_times
from tsk.tables.arrays import Floats
from tsk.tables.kinds import VALUE_COLUMN
from tsk.tables.series import Series, SeriesLike, one_series

Trend = Literal["offset", "rate", "drift"]

# A change of rate is usually the clock's own doing, and any error in its size grows with time.
MENDED_BY_DEFAULT = (OUTLIER, TIME_STEP)
_PHASE_DEGREES = {"offset": 0, "rate": 1, "drift": 2}


# Twice the usual threshold, so that only what is plain to see interrupts a calibration.
PLAIN_JUMP_SIGMAS, _LEAST_FOR_PLAIN_JUMPS = 10.0, 20


def list_events(series: SeriesLike, *, threshold: float = THRESHOLD) -> pl.DataFrame:
    """List the outliers, time steps, frequency steps and excursions in a series.

    A step's size is the new value minus the old, and its epoch the first with the new value. An
    excursion has a second row, "excursion_end", at its last reading.

    Parameters:
        series: Phase or frequency: one series, as a `Series` or a long table.
        threshold: How far an event must stand out, in robust standard deviations.

    Returns:
        A row for each `event`, with its epoch, its size as `size_ns` in ns or as the fractional
        `size_y`, and `sigmas`, which says how far it stands out.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> readings = pl.DataFrame({"t_s": range(40), "x_ns": [0, 1] * 10 + [100, 101] * 10})
        >>> series.list_events(readings).select("t_s", "event").rows()
        [(20.0, 'time_step')]
    """
    series = one_series(series, "tsk.clean")
    present = series.present()
    events = _events(present, threshold)
    ends = [
        Event(e.last, f"{EXCURSION}_end", np.nan, e.sigmas) for e in events if e.kind == EXCURSION
    ]
    events = sorted(events + ends, key=lambda event: event.index)
    in_ns = pl.lit(series.kind == "phase") & (pl.col("event") != FREQUENCY_STEP)
    in_ns |= pl.col("event") == EXCURSION
    table = pl.DataFrame(
        [
            pl.Series(series.epoch_column, present.epochs[[event.index for event in events]]),
            pl.Series("event", [event.kind for event in events], pl.String),
            pl.Series("size", [event.size for event in events], pl.Float64).fill_nan(None),
            pl.Series("sigmas", [event.sigmas for event in events], pl.Float64),
        ]
    )
    return table.with_columns(clock=pl.lit(series.clock), ref=pl.lit(series.ref)).select(
        series.epoch_column,
        "clock",
        "ref",
        "event",
        size_ns=pl.when(in_ns).then("size"),
        size_y=pl.when(~in_ns).then("size"),
        sigmas="sigmas",
    )


def clean(
    series: SeriesLike,
    *,
    mend: Collection[str] = MENDED_BY_DEFAULT,
    threshold: float = THRESHOLD,
    detrend: Trend | None = None,
) -> Series:
    """Drop the outliers of a series, and take its steps out of later values.

    A warning says what was found.

    Parameters:
        series: Phase or frequency: one series, as a `Series` or a long table.
        mend: What to take out, among "outlier", "time_step", "frequency_step" and "excursion". The
            rows of outliers and excursions are dropped.
        threshold: How far an event must stand out, in robust standard deviations.
        detrend: What to subtract afterwards, by least squares: the "offset", offset and "rate", or
            offset, rate and "drift".

    Returns:
        The cleaned `Series`, of the same kind and in the same unit.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> readings = pl.DataFrame({"t_s": [0, 1, 2, 3], "x_ns": [1, 9, 19, 31]})
        >>> series.clean(readings, mend=(), detrend="rate").values.round(3).tolist()
        [1.0, -1.0, -1.0, 1.0]
    """
    series = one_series(series, "tsk.clean")
    present = series.present()
    found = _events(present, threshold) if mend else []
    events = [event for event in found if event.kind in mend]
    values = present.values - step_effect(present, events) if events else present.values
    if found:
        _report(present, found, mend, values[-1] - present.values[-1])
    good = sound_rows(present, events)
    if detrend and len(values):
        values = _detrended(present, values, good.astype(float), detrend)
    has_value = ~np.isnan(series.values)
    column, keep = series.values.copy(), np.ones(series.rows.height, dtype=bool)
    column[has_value], keep[has_value] = values, good
    rows = series.rows.with_columns(pl.Series(VALUE_COLUMN[series.kind], column, nan_to_null=True))
    return replace(series, rows=rows.filter(keep))


def _events(series: Series, threshold: float) -> list[Event]:
    if series.rows.height < LEAST_VALUES:
        warn(
            f"{series.name}: not searched for outliers or steps, which needs {LEAST_VALUES} values"
        )
        return []
    return find_events(series, threshold)


def tally(events: list[Event]) -> str:
    """Return how many events there are of each kind, in words."""
    counts = Counter(event.kind.replace("_", " ") for event in events)
    return ", ".join(counted(n, kind) for kind, n in sorted(counts.items()))


def _report(series: Series, found: list[Event], mend: Collection[str], shift: float) -> None:
    mended, left = ([e for e in found if (e.kind in mend) == side] for side in (True, False))
    parts = [f"took out {tally(mended)}"] if mended else []
    if any(event.kind in (TIME_STEP, FREQUENCY_STEP) for event in mended):
        parts[0] += f", a net shift of {shift:+.6g}{' ns' * (series.kind == 'phase')} at the end"
    parts += [f"left in {tally(left)} (see --mend)"] if left else []
    if spans := [event for event in found if event.kind == EXCURSION]:
        span = max(spans, key=lambda event: abs(event.size))
        parts.append(
            f"the {'largest ' * (len(spans) > 1)}excursion reaches {span.size:+.4g} ns, from "
            f"{series.epoch_column} {series.epochs[span.index]:.12g} to "
            f"{series.epochs[span.last]:.12g}"
        )
    warn(f"{series.name}: {'; '.join(parts)}; --list shows where")


def _detrended(series: Series, values: Floats, weights: Floats, trend: Trend) -> Floats:
    degree, times = _PHASE_DEGREES[trend], elapsed_s(series)
    if series.kind == "frequency":
        # The mean frequency is both the offset of these values and the clock's rate.
        degree, gates = max(degree - 1, 0), gate_times(series)
        times, weights = times + gates / 2, weights * gates
    good = weights > 0
    if good.sum() <= degree:
        raise InputError(f"{series.name}: removing the {trend} needs {degree + 1} values")
    residuals = np.full(len(values), np.nan)
    scaled = times[good] / (times[-1] or 1.0)
    residuals[good] = fit_polynomial(scaled, values[good], degree, weights[good])[1]
    return residuals


def report_jumps(series: Series) -> None:
    """Warn of time steps, excursions and wild values, which go straight into a rate or a mean.

    A change of rate is the device's own doing, and belongs in the result.
    """
    series = series.present()
    if series.rows.height < _LEAST_FOR_PLAIN_JUMPS:
        return
    events = find_events(series, PLAIN_JUMP_SIGMAS)

    def place(event: Event) -> str:
        return f"{series.epoch_column} {series.epochs[event.index]:.12g}"

    for kind in dict.fromkeys(event.kind for event in events):
        found = [event for event in events if event.kind == kind]
        report = explain if kind == FREQUENCY_STEP else warn
        report(
            f"{series.name}: the result includes {tally(found)}, the first at {place(found[0])}; "
            "see 'tsk clean'"
        )
    if series.kind == "phase" and (steps := hidden_steps(series, events, PLAIN_JUMP_SIGMAS)):
        step = max(steps, key=lambda event: abs(event.size))
        warn(
            f"{series.name}: the result includes {tally(steps)} within a gap or the noise, "
            f"{'the largest ' * (len(steps) > 1)}of roughly {float(f'{step.size:.2g}'):+g} ns near "
            f"{place(step)}, which 'tsk clean' may miss; correct the readings, or evaluate the "
            "times before and after it separately"
        )
