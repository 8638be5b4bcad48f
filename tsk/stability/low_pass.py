"""The first-order low-pass filter through which ITU-T masks look at a clock's wander."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.series.grid.even import Grid

# After this many time constants, under 1 % of the first, unfiltered value is left.
SETTLING_TIME_CONSTANTS = 5


def low_pass(grid: Grid, corner_hz: float) -> Grid:
    """Return v[i] = v[i-1] + (1 - exp(-2 pi corner_hz tau0)) (u[i] - v[i-1]) of the values u.

    That is an RC filter's response to values that are held for one interval. Gaps stay gaps. While
    the filter settles, at the start and after a gap of over a time constant, its values are left
    out: a noisy first value would rule the MTIE.
    """
    step = 2 * math.pi * corner_hz * grid.tau0_s  # in time constants
    index, present = np.arange(len(grid.values)), ~np.isnan(grid.values)
    at = index[present]
    bridged = pl.Series(np.interp(index, at, grid.values[at]))
    values = bridged.ewm_mean(alpha=-math.expm1(-step), adjust=False).to_numpy()
    settling = int(min(SETTLING_TIME_CONSTANTS / step, len(index)))
    restarts = np.append(True, (np.diff(at) - 1) * step > 1)
    present[at] = at - np.maximum.accumulate(np.where(restarts, at, 0)) >= settling
    values = np.where(present, values, np.nan)[settling:]
    return replace(grid, values=values, start=grid.start + settling * grid.epoch_step)
