"""The total variances, which extend the record by reflection (NIST SP 1065, 5.2.11 to 5.2.14).

All need a record without gaps. None is corrected for bias here.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsk.stability.estimators.allan import as_time_variance, difference_squares, hadamard_variance
from tsk.stability.estimators.blocks import BLOCK, spans, sum_of_squares
from tsk.stability.estimators.phase import Estimate, Phase
from tsk.tables.arrays import Floats


def total_variance(record: Phase, m: int) -> Estimate:
    """Return <(x[i+m] - 2 x[i] + x[i-m])^2> / (2 tau^2) over 0 < i < N - 1, for m up to N / 2.

    The phase is mirrored through both end points, as in x[-j] = 2 x[0] - x[j].
    """
    inside, _ = difference_squares(record, 2, m)
    total = inside + _mirrored_squares(record.x, m) + _mirrored_squares(record.x[::-1], m)
    return Estimate.mean_square(total, len(record) - 2, record.per_tau_squared(m) / 2)


def _mirrored_squares(x: Floats, m: int) -> float:
    """Sum the squared second differences centred on 0 < i < m, with x[-j] = 2 x[0] - x[j]."""
    total = 0.0
    for start, stop in spans(m - 1):
        centre = x[start + 1 : stop + 1]
        terms = x[m + start + 1 : m + stop + 1] - centre
        terms -= centre - x[0]
        terms -= x[m - start - 1 : m - stop - 1 : -1] - x[0]
        total += sum_of_squares(terms)
    return total


def modified_total_variance(record: Phase, m: int) -> Estimate:
    """Return <(z[j+2m] - 2 z[j+m] + z[j])^2> / (2 tau^2), z[j] the mean of m phases from j on.

    Every run of 3m phases is detrended, reflected evenly at both ends, and gives 6m terms.
    """
    total, n = _reflected_windows(record.x, m)
    return Estimate.mean_square(total, n, record.per_tau_squared(m) / 2)


def time_total_variance(record: Phase, m: int) -> Estimate:
    """Return <(z[j+2m] - 2 z[j+m] + z[j])^2> / 6 in s^2, with the modified total's z."""
    return as_time_variance(modified_total_variance(record, m), m * record.tau0_s)


def hadamard_total_variance(record: Phase, m: int) -> Estimate:
    """Return <(z[j+2m] - 2 z[j+m] + z[j])^2> / 6, z[j] the mean of m frequencies from j on.

    Runs of 3m are extended as for the modified total. At m = 1 it is the Hadamard variance.
    """
    if m == 1:
        return hadamard_variance(record, 1)
    total, n = _reflected_windows(np.diff(record.x), m)
    return Estimate.mean_square(total, n, record.per_tau_squared(1) / 6)


def _reflected_windows(values: Floats, m: int) -> tuple[float, int]:
    """Sum, over every window of 3m values, the mean squared second difference of m-point means."""
    if len(values) < 3 * m:
        return 0.0, 0
    windows = sliding_window_view(values, 3 * m)
    pieces = spans(len(windows), BLOCK // (6 * m))
    total = sum(_reflected_squares(windows[start:stop], m) for start, stop in pieces)
    return total / (6 * m**3), len(windows)


def _reflected_squares(windows: Floats, m: int) -> float:
    """Sum the squared second differences of m-point sums over one period, 6m, of each window.

    A window reflected evenly has running sums that are mirrored through its ends. The terms are
    third differences of those, and each but the two on the mirrors occurs twice in a period.
    """
    width, half = 3 * m, 3 * m // 2
    level = windows - windows[:, :1]
    slope = (level[:, -half:].sum(axis=1) - level[:, :half].sum(axis=1)) / (half * (width - half))
    level -= slope[:, None] * np.arange(width, dtype=np.float64)

    sums = np.empty((len(windows), width + 1 + 2 * half))
    end = half + width
    sums[:, half] = 0.0
    np.cumsum(level, axis=1, out=sums[:, half + 1 : end + 1])
    np.negative(sums[:, 2 * half : half : -1], out=sums[:, :half])
    np.subtract(2 * sums[:, end, None], sums[:, end - 1 : width - 1 : -1], out=sums[:, end + 1 :])

    terms = sums[:, m : -2 * m] - sums[:, 2 * m : -m]
    terms *= 3
    terms += sums[:, width:]
    terms -= sums[:, :-width]
    on_mirrors = 0.0 if width % 2 else sum_of_squares(terms[:, [0, -1]])
    return 2 * sum_of_squares(terms) - on_mirrors
