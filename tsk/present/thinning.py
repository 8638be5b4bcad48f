"""Reducing a trace to what a picture can resolve, keeping every spike and every visible gap."""

from dataclasses import replace

import numpy as np

from tsk.present.chart import Axis, Trace
from tsk.series.grid.spacing import GAP_FACTOR
from tsk.tables.arrays import Bools, Floats, Ints

# Intervals on each side that give the local spacing; a record may change its cadence.
_NEIGHBOURS = 4
_POINTS_PER_COLUMN = 4


def drawable(trace: Trace, x: Axis, y: Axis, columns: int) -> Trace:
    """Return the trace in display units, with NaN at its gaps and few points to a column.

    Each of `columns` equal spans of x keeps its first, lowest, highest and last point, which
    draws the same line as all points would. Bare points also keep one in each cell of a grid.
    """
    shown = np.isfinite(trace.x) & np.isfinite(trace.y)
    shown &= (trace.x > 0 if x.log else True) & (trace.y > 0 if y.log else True)
    rows = np.flatnonzero(shown)
    if not rows.size:
        return _taken(trace, rows, rows, x, y)
    broken = np.diff(rows) > 1
    if trace.has_gaps:
        broken |= _long_intervals(np.diff(trace.x[rows]))
    if rows.size <= _POINTS_PER_COLUMN * columns:
        return _taken(trace, rows, np.flatnonzero(broken) + 1, x, y)
    column = _column_of(np.log(trace.x[rows]) if x.log else trace.x[rows], columns)
    kept = _extremes(column, trace.y[rows])
    if trace.style == "points":
        height = _column_of(np.log(trace.y[rows]) if y.log else trace.y[rows], columns // 3)
        kept = np.union1d(kept, np.unique(column * columns + height, return_index=True)[1])
    if trace.doubtful is not None:
        marked = np.flatnonzero(trace.doubtful[rows])
        kept = np.union1d(kept, marked[np.unique(column[marked], return_index=True)[1]])
    # A gap within one column is narrower than the line that would be broken.
    breaks = np.flatnonzero(broken[kept[:-1]] & (np.diff(column[kept]) > 0)) + 1
    return _taken(trace, rows[kept], breaks, x, y)


def _column_of(x: Floats, columns: int) -> Ints:
    """Number the equal spans into which values fall."""
    share: Floats = (x - x.min()) / (np.ptp(x) or 1.0)
    return (share * columns).clip(max=columns - 1).astype(np.int64)


def strip_cells(traces: list[Trace], least_width: float) -> tuple[Floats, float, float]:
    """Return a row of cells per trace, with the x at which they start and the width of one.

    A cell holds its most unusual value, or NaN if it has none.
    """
    epochs = np.unique(np.concatenate([trace.x for trace in traces]))
    width = max(float(np.median(np.diff(epochs))) if epochs.size > 1 else 1.0, least_width)
    first = epochs[0] - width / 2
    cells = np.full((len(traces), int((epochs[-1] - first) / width) + 1), np.nan)
    for row, trace in zip(cells, traces, strict=True):
        x, y = trace.x[np.isfinite(trace.y)], trace.y[np.isfinite(trace.y)]
        if y.size:
            most_unusual_first = np.argsort(-np.abs(y - np.median(y)), kind="stable")
            cell = ((x[most_unusual_first] - first) / width).astype(np.int64)
            filled, winner = np.unique(cell, return_index=True)
            row[filled] = y[most_unusual_first[winner]]
    return cells, first, width


def isolated(y: Floats) -> Bools:
    """Mark the points between two gaps, which a line alone would not show."""
    present: Bools = np.concatenate([[False], np.isfinite(y), [False]])
    return present[1:-1] & ~present[:-2] & ~present[2:]


def _long_intervals(intervals: Floats) -> Bools:
    """Mark intervals well above the spacing on both sides of them."""
    if intervals.size < 2:
        return np.zeros(intervals.size, dtype=np.bool_)
    long: Bools = intervals > GAP_FACTOR * np.quantile(intervals, 0.5, method="lower")
    suspects = np.flatnonzero(long)
    reach = np.arange(1, _NEIGHBOURS + 1)
    padded = np.pad(intervals, _NEIGHBOURS)
    before, after = (padded[suspects[:, None] + _NEIGHBOURS + side * reach] for side in (-1, 1))
    local = np.maximum(before.min(axis=1), after.min(axis=1))
    long[suspects] = intervals[suspects] > GAP_FACTOR * local
    return long


def _extremes(column: Ints, y: Floats) -> Ints:
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    counts = np.diff(starts, append=y.size)
    kept = [starts, starts + counts - 1]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), counts))
        kept.append(hits[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(kept))


def _taken(trace: Trace, rows: Ints, breaks: Ints, x: Axis, y: Axis) -> Trace:
    def ordinates(values: Floats) -> Floats:
        return np.insert(values[rows] / y.unit_size, breaks, np.nan)

    abscissae = trace.x[rows] / x.unit_size
    return replace(
        trace,
        x=np.insert(abscissae, breaks, abscissae[breaks - 1]),
        y=ordinates(trace.y),
        low=None if trace.low is None else ordinates(trace.low),
        high=None if trace.high is None else ordinates(trace.high),
        doubtful=None if trace.doubtful is None else np.insert(trace.doubtful[rows], breaks, False),
    )
