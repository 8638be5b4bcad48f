"""The classical variance of frequency averages, and the N-sample variance with dead time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsk.stability.estimators.blocks import BLOCK, spans
from tsk.stability.estimators.phase import Estimate, Phase


def standard_variance(record: Phase, m: int) -> Estimate:
    """Return sum (y[k] - <y>)^2 / (n - 1) over the n averages y[k] = (x[km+m] - x[km]) / tau."""
    steps = record.differences(1, m, 0, len(record) - m, m)
    steps = steps[~np.isnan(steps)]
    if len(steps) < 2:
        return Estimate(np.nan, 0)
    return Estimate(float(steps.var(ddof=1)) * record.per_tau_squared(m), len(steps))


def n_sample_variance(record: Phase, m: int, *, samples: int = 2, dead: int = 0) -> Estimate:
    """Return <sum (y[k] - mean y)^2 / (N - 1)>, equation 36 of Kajita et al. (2010).

    The sum and mean are over N = `samples` successive frequency averages y[k], each
    tau = m tau0 long and T = (m + dead) tau0 apart. With N = 2 and no dead time it is the Allan
    variance. A group with a missing average is left out.
    """
    steps = record.differences(1, m, 0, len(record) - m, m + dead)
    if len(steps) < samples:
        return Estimate(np.nan, 0)
    groups = sliding_window_view(steps, samples)
    total, n = 0.0, 0
    for start, stop in spans(len(groups), BLOCK // samples):
        variances = groups[start:stop].var(axis=1, ddof=1)
        total += float(np.nansum(variances))
        n += int(np.count_nonzero(~np.isnan(variances)))
    return Estimate.mean_square(total, n, record.per_tau_squared(m))
