"""The first-order low-pass filter through which ITU-T masks look at a clock's wander."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.series.grid.even import Grid
from tsk.series.grid.spacing import runs_of
from tsk.tables.arrays import Floats

# After this many time constants, under 1 % of the error in the first value is left.
SETTLING_TIME_CONSTANTS = 5


def low_pass(grid: Grid, corner_hz: float) -> Grid:
    """Return v[i] = v[i-1] + (1 - exp(-2 pi corner_hz tau0)) (u[i] - v[i-1]) of the values u.

    That is an RC filter's response to values that are held for one interval. The first values are
    left out while it settles. Gaps stay gaps, but it runs on through them, or frequent gaps would
    cost the whole record.
    """
    step = 2 * math.pi * corner_hz * grid.tau0_s  # in time constants
    share = -math.expm1(-step)
    index, present = np.arange(len(grid.values)), ~np.isnan(grid.values)
    # A ramp only lags. It is kept apart, since it would tilt the means beside a gap.
    at = index[present] - index[present].mean()
    slope = float(at @ grid.values[present] / (at @ at or 1))
    bridged = pl.Series(_bridged(grid.values - slope * index, share))
    smooth = bridged.ewm_mean(alpha=share, adjust=False).to_numpy()[1:]
    values = np.where(present, smooth + slope * (index + 1 - 1 / share), np.nan)
    settling = int(min(SETTLING_TIME_CONSTANTS / step, len(index)))
    start, extremes = grid.start + settling * grid.epoch_step, None
    if grid.extremes is not None:
        # The output, had the lowest or the highest reading stood for its grid point.
        ends = (values + share * (grid.extremes[:2] - grid.values))[:, settling:]
        extremes = np.vstack([ends, np.abs(ends).max(axis=0)])
    return replace(grid, values=values[settling:], start=start, extremes=extremes)


def _bridged(values: Floats, share: float) -> Floats:
    """Put a value in front, and a straight line across each gap, from the local means beside them.

    A single noisy reading in place of such a mean would pass unfiltered, and rule the MTIE.
    """
    values = np.append(np.nan, values)
    column, missing = pl.Series(values, nan_to_null=True), np.isnan(values)
    before = column.ewm_mean(alpha=share).to_numpy()
    after = column.reverse().ewm_mean(alpha=share).reverse().to_numpy()
    first, length = runs_of(~missing)
    last = first + length - 1
    # The quarter steps keep the two sides of a lone reading in order.
    ends = np.concatenate([first - 0.25, last + 0.25])
    means = np.concatenate([after[first], before[last]])
    order = np.argsort(ends)
    values[missing] = np.interp(np.flatnonzero(missing), ends[order], means[order])
    return values
