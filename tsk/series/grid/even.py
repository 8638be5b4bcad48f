"""A series on an even grid with gaps, without interpolation.

Each reading goes to its nearest grid point and keeps its noise; interpolating between two
readings would average that noise away.
"""

from dataclasses import dataclass

import numpy as np

from tsk.diagnostics import InputError, explain, warn
from tsk.series.grid.sampling import (
    TRACK_SPACING_S,
    follows_track_schedule,
    roundest,
    sampling_interval,
)
from tsk.series.grid.spacing import epoch_tolerance_s, gate_times, seconds_per_epoch_unit
from tsk.tables.arrays import Floats, Ints
from tsk.tables.limits import check_grid
from tsk.tables.series import Series
from tsk.tables.units import format_duration

# The rate that carries a reading to its grid point is taken over this many readings each way.
# Its own noise then adds under 0.2 % to the variance of white PM.
_RATE_REACH = 8
# Stamps within this share of the interval are ordinary jitter, not worth a warning.
_ORDINARY_JITTER = 0.25
# Receivers routinely miss a few tracks, such as the one that spans midnight.
_ROUTINE_MISSING_TRACKS = 0.05
# The schedule has 89 tracks in 1436 minutes, and so fills this share of its grid.
_SCHEDULED_SHARE = 89 * 16 / 1436
# A grid this large and this empty comes from a mistyped epoch far more often than from real gaps.
_LARGE_GRID, _MOST_POINTS_PER_READING = 10_000_000, 20
# With a gap after this share of the readings, part of the record has a longer interval.
_SPARSE_SHARE = 0.3
# The offsets from the grid are counted in this many classes, to find where there are none.
_OFFSET_CLASSES = 64
# Checking the epochs in pieces of this size spares a copy of them all.
_STEPS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Grid:
    """Values `tau0_s` apart, NaN where missing: `x_ns` for phase, `y` for frequency.

    `start` is the first value's epoch, and `epoch_step` the interval, in the series' own unit.
    Where phase readings were moved or left out, `extremes` has three rows: the lowest and the
    highest of all that belong to each point, and the largest size among them as they were read.
    """

    values: Floats
    tau0_s: float
    start: float
    epoch_step: float
    extremes: Floats | None = None

    @property
    def epochs(self) -> Floats:
        """The epoch of every grid point."""
        return self.start + np.arange(len(self.values)) * self.epoch_step


def on_grid(series: Series, tau0_s: float | None = None) -> Grid:
    """Put a series on an even grid, by default of its own sampling interval, and report gaps."""
    series = series.present()
    if series.rows.height < 2:
        raise InputError(f"{series.name}: at least two values are needed")
    epochs, unit_s = series.epochs, seconds_per_epoch_unit(series)
    even_s = None if series.leaps else _even_interval(series)
    if even_s and (tau0_s is None or abs(tau0_s - even_s) <= epoch_tolerance_s(series)):
        return Grid(series.values, even_s, float(epochs[0]), even_s / unit_s)
    return _uneven_on_grid(series, tau0_s)


def _even_interval(series: Series) -> float | None:
    """Return the interval if every step is the same, to the precision of a float."""
    epochs, unit_s = series.epochs, seconds_per_epoch_unit(series)
    count, tolerance_s = len(epochs) - 1, epoch_tolerance_s(series)
    mean = float(epochs[-1] - epochs[0]) / count
    for start in range(0, count, _STEPS_AT_ONCE):
        steps = np.diff(epochs[start : start + _STEPS_AT_ONCE + 1])
        if max(steps.max() - mean, mean - steps.min()) * unit_s > tolerance_s:
            return None
    return roundest(mean * unit_s, tolerance_s / count)


def _uneven_on_grid(series: Series, tau0_s: float | None) -> Grid:
    t_s, unit_s = series.t_s, seconds_per_epoch_unit(series)
    tau0_s, scheduled = _interval(series, np.diff(t_s), tau0_s)
    check_span(series, t_s, tau0_s)
    slots, late_s, origin_s = _nearest_slots(t_s, tau0_s)
    values = series.values
    if series.kind == "frequency":
        values = _without_long_gates(series, tau0_s)
    elif np.abs(late_s).max() > 2 * epoch_tolerance_s(series):
        values = _carried_to_slots(values, t_s, late_s, trust_stamps=scheduled)
    kept = _one_to_a_slot(series, slots, late_s)
    gridded = np.full(slots[-1] + 1, np.nan)
    gridded[slots[kept]] = values[kept]
    is_altered = values is not series.values or not isinstance(kept, slice)
    extremes = _extremes(series, values, slots) if is_altered and series.kind == "phase" else None
    start = float(series.epochs[0]) + origin_s / unit_s
    grid = Grid(gridded, tau0_s, start, tau0_s / unit_s, extremes)
    if scheduled:
        _report_schedule(series, grid)
    else:
        _report_jitter(series, late_s, tau0_s)
        _report_gaps(series, grid)
    return grid


def _interval(series: Series, steps_s: Floats, given_s: float | None) -> tuple[float, bool]:
    """Return the grid's interval, and whether the epochs follow the CGGTTS schedule."""
    if given_s in (None, TRACK_SPACING_S) and follows_track_schedule(steps_s):
        return TRACK_SPACING_S, True
    from_mjd = series.epoch_column == "mjd"
    return given_s or sampling_interval(
        steps_s, epoch_tolerance_s(series), from_mjd=from_mjd
    ), False


def check_span(series: Series, t_s: Floats, tau0_s: float) -> None:
    """Refuse a record whose grid would be huge, or large and next to empty."""
    longest = int(np.argmax(np.diff(t_s)))
    before, after = series.epochs[longest : longest + 2]
    check_points(series, t_s[-1], len(t_s), (before, after), tau0_s)


def check_points(
    series: Series, span_s: float, readings: int, longest_gap: tuple[float, float], tau0_s: float
) -> None:
    """The same from a record's figures alone."""
    points, (before, after) = int(span_s / tau0_s) + 1, longest_gap
    what = (
        f"{series.name} (every {format_duration(tau0_s)}, with its longest gap from "
        f"{series.epoch_column} {before:.12g} to {after:.12g})"
    )
    check_grid(points, what)
    if points > max(_LARGE_GRID, _MOST_POINTS_PER_READING * readings):
        raise InputError(
            f"{what} would need a grid of {points:,} points for only {readings:,} readings; look "
            "for a mistyped epoch, or take a part with 'tsk select --from DATE --to DATE'"
        )


def _nearest_slots(t_s: Floats, tau0_s: float) -> tuple[Ints, Floats, float]:
    """Return each reading's grid index, how late it is for that point, and the first point's time.

    The border between grid points is drawn where no readings fall, so that a run of readings
    half an interval off the grid is not scattered to both sides.
    """
    position = t_s / tau0_s
    position -= _emptiest_offset(position[:: len(position) // 100_000 | 1] % 1.0)
    slots = np.floor(position).astype(np.int64)
    slots -= slots[0]
    late_s = t_s - slots * tau0_s
    # The grid passes through the most typical reading.
    origin_s = float(late_s[np.argmin(np.abs(late_s - late_s.mean()))])
    late_s -= origin_s
    return slots, late_s, origin_s


def _emptiest_offset(offsets: Floats) -> float:
    """Return the place on the circle from 0 to 1 that is farthest from the crowd of offsets."""
    counts = np.histogram(offsets, _OFFSET_CLASSES, (0.0, 1.0))[0]
    classes = np.arange(_OFFSET_CLASSES)
    apart = np.abs(classes[:, None] - classes)
    crowding = (counts * 0.25 ** np.minimum(apart, _OFFSET_CLASSES - apart)).sum(axis=1)
    return (int(np.argmin(crowding)) + 0.5) / _OFFSET_CLASSES


def _carried_to_slots(x: Floats, t_s: Floats, late_s: Floats, *, trust_stamps: bool) -> Floats:
    """Carry each phase to its grid point along the local rate, if its stamp is the true time.

    Stamps that were rounded, or added by a busy computer, belong to readings that were in fact
    evenly spaced. Whichever view leaves the smoother phase is the right one.
    """
    rate = _across_neighbours(x) / _across_neighbours(t_s)
    carried = x - rate * late_s
    if trust_stamps:
        return carried
    grid_s = t_s - late_s
    expected = np.diff(grid_s) * (_across_neighbours(x) / _across_neighbours(grid_s, 1e-30))[1:]
    roughness = [np.abs(np.diff(each) - expected).sum() for each in (x, carried)]
    return x if roughness[0] <= roughness[1] else carried


def _across_neighbours(values: Floats, least: float = -np.inf) -> Floats:
    """Return, for each value, the change from some readings before it to some after it."""
    padded = np.pad(values, _RATE_REACH, mode="edge")
    return np.maximum(padded[2 * _RATE_REACH :] - padded[: -2 * _RATE_REACH], least)


def _without_long_gates(series: Series, tau0_s: float) -> Floats:
    """Return the frequencies, less any mean over a gap: it is no reading of one interval."""
    if "tau_s" not in series.rows.columns:
        return series.values
    gates = gate_times(series)
    return np.where(gates > 1.5 * max(tau0_s, float(np.median(gates))), np.nan, series.values)


def _one_to_a_slot(series: Series, slots: Ints, late_s: Floats) -> Ints | slice:
    """Select, of the readings that share a grid point, the nearest."""
    crowded = np.count_nonzero(slots[1:] == slots[:-1])
    if not crowded:
        return slice(None)
    warn(
        f"{series.name}: left out {crowded} of {len(slots)} readings that share a grid point "
        "with a nearer one; 'tsk resample' puts uneven data on a grid of your choice"
    )
    order = np.lexsort((np.abs(late_s), slots))
    return order[np.diff(slots, prepend=-1) > 0]


def _extremes(series: Series, carried: Floats, slots: Ints) -> Floats:
    """Return what a worst case must not lose to the grid."""
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    extremes, points = np.full((3, slots[-1] + 1), np.nan), slots[firsts]
    extremes[0, points] = np.minimum.reduceat(carried, firsts)
    extremes[1, points] = np.maximum.reduceat(carried, firsts)
    extremes[2, points] = np.maximum.reduceat(np.abs(series.values), firsts)
    return extremes


def _report_schedule(series: Series, grid: Grid) -> None:
    """Report missing tracks, leaving aside the grid points that the schedule itself skips."""
    scheduled = len(grid.values) * _SCHEDULED_SHARE
    present = np.count_nonzero(~np.isnan(grid.values))
    missing = max(0, round(scheduled - present))
    explain(
        f"{series.name}: CGGTTS schedule; {present} epochs moved to the nearest of "
        f"{len(grid.values)} points {format_duration(grid.tau0_s)} apart"
    )
    if missing > _ROUTINE_MISSING_TRACKS * scheduled:
        _report_gaps(series, grid)


def _report_jitter(series: Series, late_s: Floats, tau0_s: float) -> None:
    sizes = np.abs(late_s)
    if sizes.max() <= 2 * epoch_tolerance_s(series):
        return
    report = warn if sizes.max() > _ORDINARY_JITTER * tau0_s else explain
    report(
        f"{series.name}: the epochs are uneven, up to {sizes.max() / tau0_s:.2g} of a step off "
        f"a grid of {format_duration(tau0_s)}; each reading was moved to a grid point"
    )


def _report_gaps(series: Series, grid: Grid) -> None:
    missing = np.isnan(grid.values)
    if not missing.any():
        return
    gaps = np.count_nonzero(missing[1:] & ~missing[:-1]) + int(missing[0])
    first = grid.start + int(np.argmax(missing)) * grid.epoch_step
    # Readings several steps apart add nothing at most taus, so a coarser grid may serve better.
    sparse = gaps > _SPARSE_SHARE * np.count_nonzero(~missing)
    advice = " (if the interval changed, --tau0 chooses another grid)" if sparse else ""
    warn(
        f"{series.name}: {missing.sum()} of {len(missing)} values {format_duration(grid.tau0_s)} "
        f"apart are missing, in {gaps} {'gap' if gaps == 1 else 'gaps'} from "
        f"{series.epoch_column} {first:.12g} on; nothing is filled in{advice}"
    )
