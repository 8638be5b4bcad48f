"""Medians and scales that a minority of wild values cannot move."""

import numpy as np
import polars as pl

from tsk.tables.arrays import Floats

# The median of |z| for a standard normal z.
NORMAL_MAD = 0.6745
# A scale or a median from this many values is good to 1 %; more only cost time.
ENOUGH_VALUES = 20_000
# The local noise is judged over this many values on either side. That is good to 17 %, so it
# replaces the record's own only where it is clearly more, and then with a margin.
LOCAL_WINDOW, CLEARLY_NOISIER, LOCAL_MARGIN = 50, 1.5, 1.3
# Deviations below this share of the values themselves are the rounding of arithmetic.
ROUNDING = 16 * float(np.finfo(float).eps)
# A least difference that recurs this often is the readings' last digit, not one event.
RECURRENCES = 10
# Running medians are taken in pieces of this size, which spares several copies of a long record.
MEDIANS_AT_ONCE = 1 << 16


def side_medians(values: Floats, count: int, *, least: int) -> tuple[Floats, Floats]:
    """Return the median of the `count` values before each, and after it; NaN with under `least`."""
    trailing = np.full(len(values) + count + 1, np.nan)
    for start in range(0, len(values), MEDIANS_AT_ONCE):
        first, stop = max(start - count, 0), start + MEDIANS_AT_ONCE
        piece = np.append(values[first:stop], np.full(count * (stop >= len(values)), np.nan))
        medians = pl.Series(piece, nan_to_null=True).rolling_median(count, min_samples=least)
        trailing[start + 1 : first + len(piece) + 1] = medians.to_numpy()[start - first :]
    return trailing[: len(values)], trailing[count + 1 :]


def sample(values: Floats) -> Floats:
    """Return the finite values, evenly thinned if there are many."""
    # An odd stride cannot lock on to a pattern that alternates.
    thinned = values[:: len(values) // ENOUGH_VALUES | 1]
    return thinned[np.isfinite(thinned)]


def centre(values: Floats) -> float:
    """Return the median of the finite values, or 0 if there are none."""
    finite = sample(values)
    return float(np.median(finite)) if len(finite) else 0.0


def scale(deviations: Floats, floor: float) -> float:
    """Return the standard deviation that the median absolute deviation implies, or `floor`."""
    return max(centre(np.abs(deviations)) / NORMAL_MAD, floor)


def resolution(values: Floats) -> float:
    """Return the least scatter to allow the values: that of their last digit, and never zero.

    Coarsely rounded readings can be mostly equal, and their median deviation is then zero for
    noise of up to three quarters of a digit.
    """
    rounding = max(ROUNDING * float(np.quantile(np.abs(sample(values)), 0.9)), 1e-30)
    bends = np.abs(np.diff(values, 2))
    bends = bends[bends > rounding]
    digit = float(bends.min()) if len(bends) else 0.0
    return max(rounding, 0.75 * digit * (int((bends < 1.01 * digit).sum()) >= RECURRENCES))


def local_scale(deviations: Floats, floor: float) -> Floats:
    """Return the scale at each value: the record's own, or more where it is noisier."""
    nearby = np.fmax(*side_medians(np.abs(deviations), LOCAL_WINDOW, least=LOCAL_WINDOW // 2))
    nearby /= NORMAL_MAD
    return either_scale(scale(deviations, floor), nearby)


def either_scale(overall: float, nearby: Floats | float) -> Floats:
    """Return the overall scale, or where the noise nearby is clearly more, that with a margin."""
    return np.where(nearby > CLEARLY_NOISIER * overall, LOCAL_MARGIN * nearby, overall)


def adjusted_threshold(sigmas: float, tests: float, independent: float) -> float:
    """Return the threshold that keeps a record's false alarms near those of `sigmas` in 1000 tests.

    The normal tail gives the change with the number of `tests`. A scale taken from few
    `independent` values is itself uncertain, which the first term of Student's t allows for.
    """
    sigmas = min(sigmas, 1e30)  # as good as infinite, and its sixth power is still a float
    squared = max(sigmas**2 + 2 * np.log(tests / 1000), (0.9 * sigmas) ** 2)
    return float(np.sqrt(squared) * (1 + squared / (2.5 * independent)))
