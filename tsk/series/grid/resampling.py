"""A series on an even grid of another interval."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Literal

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, explain, warn
from tsk.series.grid.alignment import bracket, same_epoch_s
from tsk.series.grid.conditions import conditions_of, with_numbers
from tsk.series.grid.even import check_points
from tsk.series.grid.interval_means import frequency_means, measured, phase_means
from tsk.series.grid.lattice import Lattice
from tsk.series.grid.spacing import (
    GAP_FACTOR,
    gaps_between,
    gate_times,
    intervals,
    seconds_per_epoch_unit,
    usual_spacing,
)
from tsk.series.grid.stretches import Record, Stretches, Window, joined
from tsk.tables.arrays import Floats, Ints
from tsk.tables.batches import Repeatable, each
from tsk.tables.limits import check_grid
from tsk.tables.series import Series, SeriesLike, one_series, rounding_of
from tsk.tables.units import format_duration

Method = Literal["interpolate", "pick", "mean"]

# An interval with less than this share of its readings says too little about its mean.
MIN_COVERAGE = 0.5
# So few readings beyond the longest gap are a mistyped epoch, and no campaign.
MOST_STRAYS = 3


def resample(
    series: SeriesLike,
    every_s: float | None = None,
    *,
    method: Method | None = None,
    fill_s: float | None = None,
    origin: float | None = None,
    min_coverage: float = MIN_COVERAGE,
) -> Series:
    """Put a series on an even grid.

    Gaps stay gaps, except those that `fill_s` allows to be bridged by a straight line. A further
    column, such as a temperature, is treated like the values.

    Parameters:
        series: Phase or frequency: one series, as a `Series` or a long table.
        every_s: The grid's interval, in seconds. By default it is the series' usual spacing.
        method: For phase, "interpolate" linearly (the default), "pick" the readings that lie on the
            grid, or take the "mean" over each interval. Frequency is always averaged.
        fill_s: The longest gap to bridge, in seconds from one reading to the next.
        origin: An epoch of the grid: MJD, or seconds for a series without dates. By default it is
            zero, moved if need be so that evenly spaced readings fall on the grid.
        min_coverage: The share of its readings that an interval needs for a mean, from 0 to 1.

    Returns:
        The `Series` on the grid, of the same kind and in the same unit.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> readings = pl.DataFrame({"t_s": [0, 1, 2, 3, 4], "x_ns": [0, 10, 20, 30, 40]})
        >>> series.resample(readings, 2.0).values.tolist()
        [0.0, 20.0, 40.0]
    """
    series = one_series(series, "tsk.resample")
    return joined(
        resample_stretches(
            [series],
            every_s,
            method=method,
            fill_s=fill_s,
            origin=origin,
            min_coverage=min_coverage,
        )
    )


def resample_stretches(
    stretches: Stretches,
    every_s: float | None = None,
    *,
    method: Method | None = None,
    fill_s: float | None = None,
    origin: float | None = None,
    min_coverage: float = MIN_COVERAGE,
) -> Iterator[Series]:
    """The same in stretches. A stretch, or one interval of the grid, is held at a time."""
    record = Record.of(with_numbers(_at_true_epochs(each(Series.present, stretches))))
    series, spacing_s = record.head, _reading_interval(record)
    if series.kind == "frequency" and method not in (None, "mean"):
        raise UsageError(f"frequency is always averaged; --method {method} is for phase")
    if fill_s and method == "pick":
        raise UsageError("--method pick makes up no values, so it cannot be used with --fill")
    if not 0 <= min_coverage <= 1:
        raise UsageError("--min-coverage is a fraction from 0 to 1")
    every_s = every_s or spacing_s
    if GAP_FACTOR * every_s < spacing_s and method != "pick":
        warn(
            f"the grid is finer than readings {format_duration(spacing_s)} apart, "
            "so it understates their fast noise"
        )
    _refuse_strays(record, every_s)
    origin = _natural_origin(record, every_s) if origin is None else origin
    lattice = Lattice(origin, every_s, seconds_per_epoch_unit(series))
    record = _bridged(record, fill_s) if fill_s else record
    if series.kind == "frequency":
        batches = frequency_means(record, lattice, min_coverage)
    elif method == "mean":
        batches = phase_means(record, lattice, min_coverage)
    else:
        batches = _phase_samples(record, lattice, interpolate=method != "pick")
    height = 0
    for rows in batches:
        height += rows.height
        yield replace(series, rows=rows.fill_nan(None))
    if not height:
        raise InputError(
            f"{series.name}: no value on a grid of {format_duration(every_s)}; "
            "try another --every, --origin, --method or --min-coverage"
        )


def _at_true_epochs(stretches: Stretches) -> Stretches:
    if (grid := rounding_of(stretches)) is None:
        return stretches
    return each(
        lambda one: replace(one, rows=one.rows.with_columns(mjd=grid.at(one.epochs).mjd)), stretches
    )


def _reading_interval(record: Record) -> float:
    if record.head.kind == "frequency" and record.height == 1:
        return float(gate_times(record.head)[0])
    if record.height < 2:
        raise InputError(f"{record.head.name}: resampling needs at least two values")
    return record.spacing_s


def _refuse_strays(record: Record, every_s: float) -> None:
    before = record.longest_after
    if record.height < 2 or min(before, record.height - before) > MOST_STRAYS:
        return
    may_have_gap = record.longest_s > GAP_FACTOR * record.spacing_s
    if may_have_gap and any(gaps_between(one.series)[one.own].any() for one in record.windows()):
        span_s = sum(float(np.dot(*steps.elapsed_s)) for steps in record.steps)
        check_points(record.head, span_s, record.height, record.longest_between, every_s)


def _natural_origin(record: Record, every_s: float) -> float:
    """Return epoch zero, moved if need be so that evenly spaced readings fall on the grid."""
    series = record.stretch(record.head)
    spacing, slack = _reading_interval(record), same_epoch_s(series)
    unit_s = seconds_per_epoch_unit(series)
    for steps in chain([np.array([every_s])], (steps.labelled_s for steps in record.steps)):
        if np.abs(steps - np.round(steps / spacing) * spacing).max(initial=0) > slack:
            return 0.0
    shift_s = (series.epochs[0] * unit_s + slack) % spacing - slack
    return 0.0 if abs(shift_s) <= slack else round(float(shift_s), 5) / unit_s


def _bridged(record: Record, fill_s: float) -> Record:
    """Add readings at about the usual spacing, on a straight line, across each short gap."""
    count, parts, longest_s = 0, 0, 0.0
    for window in record.windows():
        _, steps, own_parts = _short_gaps(window, fill_s)
        count, parts = count + len(steps), parts + int(own_parts.sum())
        longest_s = steps.max(initial=longest_s)
    if not count:
        return record
    check_grid(parts, record.head.name)
    if longest_s == record.longest_s:
        _refuse_strays(record, record.spacing_s)
    explain(f"{record.head.name}: {parts - count} values filled into {count} gaps")

    def filled(window: Window) -> Series:
        series, (gaps, _, parts) = window.series, _short_gaps(window, fill_s)
        added = [gap + np.arange(1, part) / part for gap, part in zip(gaps, parts, strict=True)]
        given = np.arange(series.rows.height, dtype=float)
        positions = np.sort(np.concatenate([given[window.own], *added]))
        columns = {series.epoch_column: series.epochs} | measured(series) | conditions_of(series)
        if series.kind == "frequency":
            columns["tau_s"] = gate_times(series)
        rows = {name: np.interp(positions, given, values) for name, values in columns.items()}
        return replace(record.head, rows=pl.DataFrame(rows))

    return Record.of(each(filled, Repeatable(record.windows)))


def _short_gaps(window: Window, fill_s: float) -> tuple[Ints, Floats, Ints]:
    """Return the row before each, its length, and the usual intervals that it holds."""
    series, steps = window.series, intervals(window.series)
    is_short = gaps_between(series) & (steps <= fill_s + same_epoch_s(series))
    gaps = np.flatnonzero(is_short[window.own]) + window.own.start
    return gaps, steps[gaps], np.round(steps[gaps] / usual_spacing(series)).astype(int)


def _phase_samples(record: Record, lattice: Lattice, interpolate: bool) -> Iterator[pl.DataFrame]:
    name, counts, longest_s = record.head.name, np.zeros(3, int), 0.0
    for window, numbers in lattice.windows(record):
        series, grid = window.series, lattice.epochs(numbers)
        around = bracket(series, grid, None if interpolate else 0.0)
        carried = measured(series) | conditions_of(series)
        columns = {column: around.read(values) for column, values in carried.items()}
        yield pl.DataFrame({series.epoch_column: grid} | columns).filter(around.found)
        counts[:2] += around.interpolated.sum(), around.found.sum()
        if interpolate and not around.found.all():
            # Points lost to gaps shorter than the grid's interval: a track can cost a day.
            lost = bracket(series, grid[~around.found], lattice.every_s)
            counts[2] += lost.found.sum()
            longest_s = intervals(series)[lost.before[lost.found]].max(initial=longest_s)
    explain(f"{name}: {counts[0]} of {counts[1]} interpolated")
    if counts[2]:
        warn(
            f"{name}: left out {counted(int(counts[2]), 'grid point')} in gaps of up to "
            f"{format_duration(math.ceil(longest_s))}; --fill bridges them"
        )
