"""Plain deviations of an array of evenly spaced phase, for notebooks and other algorithms."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tsk.diagnostics import InputError, UsageError
from tsk.stability.estimators.blocks import in_parallel
from tsk.stability.estimators.phase import Phase
from tsk.stability.estimators.table import estimator_named
from tsk.stability.plan import check_work, largest_factor
from tsk.tables.arrays import Floats, as_floats


def deviation(stat: str, x_s: ArrayLike, tau0_s: float, factors: Iterable[int]) -> Floats:
    """Compute one statistic of an array of evenly spaced phase, without bias correction.

    `stability_table` also gives noise types, intervals and theoh.

    Parameters:
        stat: The statistic, such as "oadev", "mdev" or "tdev". `tsk adev --help` lists them all.
        x_s: Phase, in seconds. It is NaN or masked where missing.
        tau0_s: The time between samples, in seconds.
        factors: The averaging factors m, as whole numbers. Tau is m tau0, or 0.75 m tau0 for theo1.

    Returns:
        The deviation at each factor, or NaN at one that leaves no term. It is fractional, but tdev,
        ttotdev, mtie, tierms, maxte and cte are in seconds.

    Example:
        >>> from tsk import stability
        >>> stability.deviation("oadev", [0, 1e-9, 0, 1e-9, 0], 1.0, [1])
        array([1.41421356e-09])
    """
    estimator, record = estimator_named(stat), Phase(as_floats(x_s), tau0_s)
    if stat == "theoh":
        raise UsageError("theoh mixes two estimators; use stability_table")
    if record.x.ndim != 1 or not 0 < tau0_s < np.inf:
        raise UsageError("give a one-dimensional array of phase, and a positive tau0_s")
    if record.has_gaps and not estimator.takes_gaps:
        raise InputError(f"{stat} cannot take gaps; use oadev, mdev, tdev or ohdev")
    wanted = [0 if np.ma.is_masked(m) else _whole(m) for m in factors]
    reach = range(estimator.multiple, largest_factor(stat, len(record)) + 1, estimator.multiple)
    work = sum(estimator.work(m, len(record)) for m in wanted if m in reach)
    check_work(work, stat)

    def variance(m: int) -> float:
        return estimator.variance(record, m).variance if m in reach else np.nan

    return np.sqrt(list(in_parallel(variance, wanted, work)))


def _whole(factor: float) -> int:
    if factor != round(factor):
        raise UsageError(f"an averaging factor is a whole number, tau / tau0, and not {factor}")
    return int(factor)
