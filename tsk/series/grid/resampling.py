"""A series on an even grid of another interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, explain, warn
from tsk.series.grid.alignment import Brackets, bracket, overlap, same_epoch_s
from tsk.series.grid.conditions import conditions_of
from tsk.series.grid.even import check_span
from tsk.series.grid.spacing import (
    DEAD_TIME_TOLERANCE,
    GAP_FACTOR,
    duty_cycle,
    gaps_between,
    gate_times,
    intervals,
    seconds_per_epoch_unit,
    seconds_since,
    usual_spacing,
)
from tsk.tables.arrays import Floats
from tsk.tables.limits import check_grid
from tsk.tables.series import Series
from tsk.tables.time_systems import with_leaps
from tsk.tables.units import format_duration

Method = Literal["interpolate", "pick", "mean"]

# An interval with less than this share of its readings says too little about its mean.
MIN_COVERAGE = 0.5
# So few readings beyond the longest gap are a mistyped epoch, and no campaign.
MOST_STRAYS = 3


@dataclass(frozen=True)
class _Lattice:
    """Epochs `every_s` apart, numbered from `origin`."""

    origin: float
    every_s: float
    unit_s: float

    def epochs(self, numbers: Floats) -> Floats:
        return self.origin + numbers * self.every_s / self.unit_s


def resample(
    series: Series,
    every_s: float | None = None,
    *,
    method: Method | None = None,
    fill_s: float | None = None,
    origin: float | None = None,
    min_coverage: float = MIN_COVERAGE,
) -> Series:
    """Put a series on a grid `every_s` apart (by default its usual spacing) through `origin`.

    Phase is interpolated linearly (the default), picked where a reading lies on the grid, or
    averaged over each interval. Frequency is always averaged. Gaps stay gaps, except those of
    at most `fill_s` from one reading to the next, which are bridged by a straight line.
    A further column, such as a temperature, is treated like the values.
    """
    present = series.present()
    if present.unrounded:
        present = replace(present, rows=present.rows.with_columns(mjd=present.unrounded.mjd))
    spacing_s = _reading_interval(present)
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
    _refuse_strays(present, every_s)
    origin = _natural_origin(present, every_s) if origin is None else origin
    lattice = _Lattice(origin, every_s, seconds_per_epoch_unit(series))
    present = _bridged(present, fill_s) if fill_s else present
    numbers = _numbers_near_readings(present, lattice)
    grid = lattice.epochs(numbers)
    if series.kind == "frequency":
        rows = _frequency_means(present, grid, every_s, min_coverage)
    elif method == "mean":
        rows = _phase_means(present, lattice, numbers[:1], min_coverage)
    elif method == "pick":
        rows = _phase_samples(present, grid, bracket(present, grid, 0.0))
    else:
        around = bracket(present, grid)
        rows = _phase_samples(present, grid, around)
        _warn_of_widened_gaps(present, grid[~around.found], every_s)
    if rows.is_empty():
        raise InputError(
            f"{series.name}: no value on a grid of {format_duration(every_s)}; "
            "try another --every, --origin, --method or --min-coverage"
        )
    further = list(conditions_of(series))
    return replace(series, rows=rows.select(*rows.drop(further).columns, *further).fill_nan(None))


def _reading_interval(series: Series) -> float:
    if series.kind == "frequency" and series.rows.height == 1:
        return float(gate_times(series)[0])
    if series.rows.height < 2:
        raise InputError(f"{series.name}: resampling needs at least two values")
    return usual_spacing(series)


def _refuse_strays(series: Series, every_s: float) -> None:
    if series.rows.height < 2:
        return
    before = int(np.diff(series.epochs).argmax()) + 1
    if min(before, series.rows.height - before) <= MOST_STRAYS and gaps_between(series).any():
        check_span(series, series.t_s, every_s)


def _numbers_near_readings(series: Series, lattice: _Lattice) -> Floats:
    """Number the grid's epochs, from the last at or before the data to the last within them.

    Those deep in a gap can get no value, and are left out so that a gap costs no memory.
    """
    every_s, slack = lattice.every_s, same_epoch_s(series)
    begins = ends = (series.epochs - lattice.origin) * lattice.unit_s + slack
    if series.kind == "frequency":
        ends = np.maximum.accumulate(begins + (gate_times(series) - 2 * slack))
    cuts = np.flatnonzero(begins[1:] - ends[:-1] > 2 * usual_spacing(series) + 4 * every_s)
    firsts = np.append(begins[0] // every_s, begins[cuts + 1] // every_s - 1)
    counts = np.append(ends[cuts] // every_s + 1, ends[-1] // every_s) - firsts + 1
    check_grid(counts.sum(), series.name)
    offsets: Floats = np.repeat(firsts - (np.cumsum(counts) - counts), counts.astype(int))
    return offsets + np.arange(len(offsets), dtype=float)


def _natural_origin(series: Series, every_s: float) -> float:
    """Return epoch zero, moved if need be so that evenly spaced readings fall on the grid."""
    spacing, slack = _reading_interval(series), same_epoch_s(series)
    unit_s = seconds_per_epoch_unit(series)
    steps = np.append(np.diff(series.epochs) * unit_s, every_s)
    if np.abs(steps - np.round(steps / spacing) * spacing).max() > slack:
        return 0.0
    shift_s = (series.epochs[0] * unit_s + slack) % spacing - slack
    return 0.0 if abs(shift_s) <= slack else round(float(shift_s), 5) / unit_s


def _bridged(series: Series, fill_s: float) -> Series:
    """Add readings at about the usual spacing, on a straight line, across each short gap."""
    steps = intervals(series)
    gaps = np.flatnonzero(gaps_between(series) & (steps <= fill_s + same_epoch_s(series)))
    if not len(gaps):
        return series
    parts = np.round(steps[gaps] / usual_spacing(series)).astype(int)
    check_grid(int(parts.sum()), series.name)
    if steps[gaps].max() == steps.max():
        _refuse_strays(series, usual_spacing(series))
    added = [gap + np.arange(1, part) / part for gap, part in zip(gaps, parts, strict=True)]
    own = np.arange(series.rows.height)
    positions = np.sort(np.concatenate([own, *added]))
    explain(f"{series.name}: {len(positions) - len(own)} values filled into {len(gaps)} gaps")
    columns = {series.epoch_column: series.epochs} | _measured(series) | conditions_of(series)
    if series.kind == "frequency":
        columns["tau_s"] = gate_times(series)
    rows = pl.DataFrame({name: np.interp(positions, own, each) for name, each in columns.items()})
    return replace(series, rows=rows)


def _measured(series: Series) -> dict[str, Floats]:
    """Return the value column and, if there is one, its uncertainty."""
    names = ("x_ns", "u_ns") if series.kind == "phase" else ("y", "u_y")
    return {n: series.rows[n].cast(float).to_numpy() for n in names if n in series.rows.columns}


def _phase_samples(series: Series, grid: Floats, around: Brackets) -> pl.DataFrame:
    explain(f"{series.name}: {around.interpolated.sum()} of {around.found.sum()} interpolated")
    carried = _measured(series) | conditions_of(series)
    columns = {name: around.read(values) for name, values in carried.items()}
    return pl.DataFrame({series.epoch_column: grid} | columns).filter(around.found)


def _warn_of_widened_gaps(series: Series, lost: Floats, every_s: float) -> None:
    """Report grid points lost to gaps shorter than the grid's interval: a track can cost a day."""
    around = bracket(series, lost, every_s)
    if count := int(around.found.sum()):
        longest_s = intervals(series)[around.before[around.found]].max()
        warn(
            f"{series.name}: left out {counted(count, 'grid point')} in gaps of up to "
            f"{format_duration(math.ceil(longest_s))}; --fill bridges them"
        )


def _phase_means(series: Series, lattice: _Lattice, first: Floats, coverage: float) -> pl.DataFrame:
    """Average each interval and move the mean to the interval's middle along the local rate."""
    start, every_s = lattice.epochs(first).item(), lattice.every_s
    cell = np.floor(((series.epochs - start) * lattice.unit_s + same_epoch_s(series)) / every_s)
    times = seconds_since(series, start)
    middle_s = (cell + 0.5) * every_s
    if series.leaps:
        middle_s = with_leaps(middle_s, lattice.epochs(first + cell + 0.5), start, series.leaps)
    t, x = pl.col("t") - pl.col("t").mean(), pl.col("x_ns") - pl.col("x_ns").mean()
    usual_rate = float(np.median(np.diff(series.values) / np.diff(times)))
    rate = pl.when(pl.len() > 2).then((t * x).sum() / (t * t).sum()).otherwise(usual_rate)
    measured = _measured(series)
    means = (
        pl.DataFrame({"cell": cell, "t": times - middle_s} | measured)
        .group_by("cell", maintain_order=True)
        .agg(pl.col(list(measured)).mean(), n=pl.len().cast(int), lag=pl.col("t").mean() * rate)
    )
    firsts = np.flatnonzero(np.diff(cell, prepend=-np.inf))
    further = _means_of_known(series, lambda values: np.add.reduceat(values, firsts))
    middles = lattice.epochs(first + means["cell"].to_numpy()) + every_s / 2 / lattice.unit_s
    rows = means.with_columns(
        pl.Series(series.epoch_column, middles), pl.col("x_ns") - pl.col("lag")
    )
    share = means["n"].to_numpy() * usual_spacing(series) / every_s
    rows = rows.select(series.epoch_column, *measured, "n").with_columns(further)
    return _well_covered(series, rows, share, coverage)


def _frequency_means(series: Series, grid: Floats, every_s: float, coverage: float) -> pl.DataFrame:
    inside = overlap(series, grid, every_s)
    # Regular dead time is no lack of coverage, but it does shorten the averaging time.
    duty = min(1.0, duty_cycle(series))
    columns = {name: inside.read(values) for name, values in _measured(series).items()}
    rows = pl.DataFrame({series.epoch_column: grid} | columns).with_columns(
        *_means_of_known(series, inside.read),
        tau_s=pl.lit(float(every_s)),
        n=(np.ceil(inside.end) - np.floor(inside.begin)).astype(int),
    )
    if duty < 1 - DEAD_TIME_TOLERANCE:
        warn(
            f"{series.name}: the readings have dead time; each mean covers {duty:.0%} of its tau_s"
        )
    used = inside.end > inside.begin
    return _well_covered(series, rows.filter(used), inside.live_s[used] / every_s / duty, coverage)


def _means_of_known(series: Series, total: Callable[[Floats], Floats]) -> list[pl.Series]:
    """Average each further column over its values; `total` sums or averages in each interval."""
    means = []
    for name, values in conditions_of(series).items():
        known = np.isfinite(values)
        centre = values[known.argmax()]
        if not known.all():
            explain(
                f"{series.name}: {name} is missing in {counted(int((~known).sum()), 'row')}; "
                "its means are those of the others"
            )
        amount = total(known.astype(float))
        amount[amount < 1e-9] = np.nan
        means.append(pl.Series(name, centre + total(np.where(known, values - centre, 0)) / amount))
    return means


def _well_covered(series: Series, rows: pl.DataFrame, share: Floats, least: float) -> pl.DataFrame:
    enough = share >= least - 1e-9
    if not enough.all():
        warn(
            f"{series.name}: left out {(~enough).sum()} of {len(share)} intervals that have less "
            f"than {least:.0%} of their readings; --min-coverage 0 keeps them"
        )
    return rows.filter(enough)
