"""Time interval errors (NIST SP 1065, 5.2.17 and 5.2.18), and time errors (ITU-T G.8273.2).

A frequency offset counts in all of them, and a time offset in the time errors.
"""

import numpy as np
import polars as pl

from tsk.stability.estimators.blocks import BLOCK, spans, squares_and_count
from tsk.stability.estimators.phase import Estimate, Phase
from tsk.tables.arrays import Floats

# From this factor on, two running extremes cost less than doubling a width that many times.
_LONG_WINDOW = 1 << 14
# The usual step near a sample is the median of this many.
_NEARBY_STEPS = 15


def squared_largest_error(record: Phase, _: int) -> Estimate:
    """Return (max |x|)^2 in square seconds."""
    x = record.x if record.extremes is None else record.extremes[2]
    return _squared_peak(x[~np.isnan(x)], record.unit_s)


def squared_constant_error(record: Phase, m: int) -> Estimate:
    """Return (max over i of |mean of x[i..i+m-1]|)^2 in square seconds.

    With gaps the mean is over time, so that a part logged more slowly weighs no less, and a window
    counts if it covers at least half as much time as the fullest.
    """
    weights = _time_covered(record.x)
    sums, covered = _moving_sum(weights * np.nan_to_num(record.x), m), _moving_sum(weights, m)
    full = 2 * covered >= max(covered.max(initial=0), 1)
    return _squared_peak(sums[full] / covered[full], record.unit_s)


def _time_covered(x: Floats) -> Floats:
    """Return the intervals that each sample stands for: up to the next, unless that is a gap."""
    at = np.flatnonzero(~np.isnan(x))
    if len(at) == len(x):
        return np.ones(len(x))
    steps, weights = np.diff(at, append=len(x)), np.zeros(len(x))
    usual = pl.Series(steps).rolling_median(_NEARBY_STEPS, min_samples=1, center=True)
    weights[at] = np.minimum(steps, usual.to_numpy())
    return weights


def _squared_peak(x: Floats, unit_s: float) -> Estimate:
    return Estimate((float(np.abs(x).max()) * unit_s) ** 2 if len(x) else np.nan, len(x))


def mean_square_tie(record: Phase, m: int) -> Estimate:
    """Return <(x[i+m] - x[i])^2> in square seconds."""
    pieces = spans(len(record) - m)
    blocks = (record.differences(1, m, *span) + m * record.rate for span in pieces)
    total, n = squares_and_count(blocks, gaps=record.has_gaps)
    return Estimate.mean_square(total, n, record.unit_s**2)


def squared_mtie(record: Phase, m: int) -> Estimate:
    """Return (max over i of (max x[i..i+m] - min x[i..i+m]))^2 in square seconds.

    A window counts if it holds two samples and no gap in frequency. With gaps the result is a
    lower bound: what the clock did meanwhile is unknown.
    """
    largest, n = 0.0, 0
    for start, stop in spans(len(record) - m, BLOCK if m < _LONG_WINDOW else m):
        ranges = _ranges(record.part(start, stop + m), m)
        largest = max(largest, float(ranges.max(initial=0.0)))
        n += len(ranges)
    return Estimate((largest * record.unit_s) ** 2 if n else np.nan, n)


def _ranges(record: Phase, m: int) -> Floats:
    x = record.x + record.rate * np.arange(len(record)) if record.rate else record.x
    low, high = (x, x) if record.extremes is None else record.extremes[:2]
    ranges: Floats = _moving_extreme(np.fmax, high, m + 1) - _moving_extreme(np.fmin, low, m + 1)
    if not record.has_gaps:
        return ranges
    if record.stretch is not None:
        return np.extract(record.stretch[m:] == record.stretch[:-m], ranges)
    return np.extract((_moving_count(x, m + 1) >= 2) | (ranges > 0), ranges)


def _moving_sum(x: Floats, width: int) -> Floats:
    running: Floats = np.append(0, np.cumsum(x))
    return running[width:] - running[:-width]


def _moving_count(x: Floats, width: int) -> Floats:
    """Return how many of every `width` successive values are present."""
    return _moving_sum(1.0 - np.isnan(x), width)


def _moving_extreme(extreme: np.ufunc, x: Floats, width: int) -> Floats:
    """Return the extreme of every `width` successive values, passing over NaN."""
    if width > _LONG_WINDOW and len(x) < 2 * width:
        # Every window holds x[width - 1], so it is one run from there back and one onward.
        onward = extreme.accumulate(x[width - 1 :])
        back = extreme.accumulate(x[width - 1 :: -1])[::-1]
        joined: Floats = extreme(back[: len(onward)], onward)
        return joined
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        x, covered = extreme(x[shift:], x[:-shift]), covered + shift
    return x
