"""The Allan and Hadamard variances and their modified form (NIST SP 1065, section 5.2).

Each takes N phase samples x and an averaging factor m, with tau = m tau0. A term that needs a
missing sample is left out.
"""

from collections.abc import Iterator

import numpy as np

from tsk.stability.estimators.blocks import (
    BLOCK,
    running_sums,
    spans,
    squares_and_count,
    squares_of_running_sums,
)
from tsk.stability.estimators.differences import overlapping_differences
from tsk.stability.estimators.phase import Estimate, Phase
from tsk.tables.arrays import Floats

# A window of the modified variance counts if it holds this share of its second differences.
MIN_WINDOW_FILL = 0.5


def difference_squares(record: Phase, order: int, m: int, step: int = 1) -> tuple[float, int]:
    """Return the sum and number of the squared differences that begin every `step` samples."""
    if step == 1 and record.stretch is None:
        blocks = overlapping_differences(record.x, order, m)
    else:
        pieces = spans(len(record) - order * m, BLOCK * step)
        blocks = (record.differences(order, m, start, stop, step) for start, stop in pieces)
    return squares_and_count(blocks, gaps=record.has_gaps)


def allan_variance(record: Phase, m: int, *, overlapping: bool = True) -> Estimate:
    """Return <(x[i+2m] - 2 x[i+m] + x[i])^2> / (2 tau^2), over every i or every m-th."""
    total, n = difference_squares(record, 2, m, 1 if overlapping else m)
    return Estimate.mean_square(total, n, record.per_tau_squared(m) / 2)


def hadamard_variance(record: Phase, m: int, *, overlapping: bool = True) -> Estimate:
    """Return <(x[i+3m] - 3 x[i+2m] + 3 x[i+m] - x[i])^2> / (6 tau^2); drift does not enter."""
    total, n = difference_squares(record, 3, m, 1 if overlapping else m)
    return Estimate.mean_square(total, n, record.per_tau_squared(m) / 6)


def modified_allan_variance(record: Phase, m: int) -> Estimate:
    """Return <S^2> / (2 m^2 tau^2), S = sum over m successive i of x[i+2m] - 2 x[i+m] + x[i]."""
    if len(record) < 3 * m:
        return Estimate(np.nan, 0)
    total, n = (_partly_filled_windows if record.has_gaps else _full_windows)(record, m)
    return Estimate.mean_square(total, n, record.per_tau_squared(m) / (2 * m * m))


def time_variance(record: Phase, m: int) -> Estimate:
    """Return <S^2> / (6 m^2) in square seconds: tau^2 / 3 times the modified Allan variance."""
    return as_time_variance(modified_allan_variance(record, m), m * record.tau0_s)


def as_time_variance(modified: Estimate, tau_s: float) -> Estimate:
    """Turn a modified variance into the time variance that belongs to it."""
    return Estimate(modified.variance * tau_s**2 / 3, modified.n)


def _full_windows(record: Phase, m: int) -> tuple[float, int]:
    """Sum S^2; from one window to the next, S changes by a third difference."""
    first = sum(record.differences(2, m, *span).sum() for span in spans(m))
    changes = (record.differences(3, m, *span) for span in spans(len(record) - 3 * m))
    return squares_of_running_sums(first, changes), len(record) - 3 * m + 1


def _partly_filled_windows(record: Phase, m: int) -> tuple[float, int]:
    """Sum an estimate of S^2 that is unbiased, for any noise, when samples are lost at random.

    S^2 consists of m squares and m (m - 1) products. A window with k second differences has k
    and k (k - 1) of them, and each kind is scaled up by its own ratio. A gap in frequency takes
    out a whole run of second differences, not a random few, so there windows must be full.
    """
    least = m if record.stretch is not None else max(MIN_WINDOW_FILL * m, min(m, 2))
    scaled, unscaled, n = 0.0, 0.0, 0
    for moments in _window_moments(record, m):
        filled = moments[0] >= least
        k, sums, squares = moments if filled.all() else moments[:, filled]
        plain = sums * sums
        products = (plain - squares) * (m - 1) / np.maximum(k - 1, 1)
        scaled += m * float(((squares + products) / k).sum())
        unscaled += float(plain.sum())
        n += len(k)
    # With very few windows the scaled products can be so negative as to outweigh the squares.
    return max(scaled, unscaled), n


def _window_moments(record: Phase, m: int) -> Iterator[Floats]:
    """Yield the count, sum and sum of squares of the second differences in each window."""

    def moments(start: int, stop: int) -> Floats:
        terms = record.differences(2, m, start, stop)
        missing = np.isnan(terms)
        terms[missing] = 0.0
        return np.array([~missing, terms, terms * terms])

    size = BLOCK // 4
    first = np.sum([moments(*span).sum(axis=1) for span in spans(m, size)], axis=0)
    pieces = spans(len(record) - 3 * m, size)
    return running_sums(first, (moments(a + m, b + m) - moments(a, b) for a, b in pieces))
