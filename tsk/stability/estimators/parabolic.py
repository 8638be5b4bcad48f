"""The parabolic variance of Vernotte, Lenczner, Bourgeois and Rubiola."""

import numpy as np

from tsk.stability.estimators.allan import allan_variance
from tsk.stability.estimators.blocks import BLOCK, spans, squares_and_count
from tsk.stability.estimators.phase import Estimate, Phase
from tsk.tables.arrays import Floats


def parabolic_variance(record: Phase, m: int) -> Estimate:
    """Return 72 <P^2> / (m^4 tau^2), P = sum over k < m of ((m-1)/2 - k) (x[i+k] - x[i+m+k]).

    There are N - 2m terms, less those that need a missing sample. At m = 1 it is by definition
    the Allan variance.
    """
    if m == 1:
        return allan_variance(record, 1)
    # The running sums start afresh in each block, before their rounding errors can grow.
    pieces = spans(len(record) - 2 * m, max(m, BLOCK // 8))
    blocks = (_weighted_sums(record, m, start, stop) for start, stop in pieces)
    total, n = squares_and_count(blocks, gaps=record.has_gaps)
    return Estimate.mean_square(total, n, 72 * record.per_tau_squared(m) / m**4)


def _weighted_sums(record: Phase, m: int, start: int, stop: int) -> Floats:
    """Return P for i from `start` up to `stop`, each from the one before."""
    steps = record.differences(1, m, start, stop + m - 1)
    missing = np.isnan(steps)
    # The weights add up to zero, so a constant can be taken out.
    steps -= steps[np.argmin(missing)]
    steps[missing] = 0.0
    centre, running = (m - 1) / 2, np.cumsum(steps)
    sums = np.empty(stop - start)
    sums[0] = ((centre - np.arange(m)) * steps[:m]).sum()
    sums[1:] = running[m - 1 : -1] - running[:-m] - centre * (steps[:-m] + steps[m:])
    np.cumsum(sums, out=sums)
    if missing.any():
        lost = np.append(0, np.cumsum(missing))
        sums[lost[m:] > lost[:-m]] = np.nan
    return sums
