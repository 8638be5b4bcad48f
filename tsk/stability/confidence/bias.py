"""Bias functions: an estimator's expected variance over the variance that it stands for.

Those of the estimators take the noise exponent alpha, the averaging factor m and the number of
phase samples. The variance is divided by the result.
"""

import numpy as np
from numpy.typing import ArrayLike

from tsk.clocks.power_law import difference_covariance, phase_covariance
from tsk.stability.estimators.theo import THEO_STRIDE
from tsk.tables.arrays import Floats

# By alpha, as NIST SP 1065's test values and Stable32 apply them. Other noises are not corrected.
_TOTAL_SLOPE = {-1: 0.481, -2: 0.750}
_MODIFIED_TOTAL = {2: 0.94, 1: 0.83, 0: 0.73, -1: 0.70, -2: 0.69}
_HADAMARD_TOTAL = {0: 0.995, -1: 0.851, -2: 0.771, -3: 0.717, -4: 0.679}


def total_bias(alpha: int, m: int, count: int) -> float:
    """Return 1 - a tau / T, the total variance over the Allan variance."""
    return 1 - _TOTAL_SLOPE.get(alpha, 0.0) * m / (count - 1)


def modified_total_bias(alpha: int, _m: int, _count: int) -> float:
    """Return the modified total variance over the modified Allan variance."""
    return _MODIFIED_TOTAL.get(alpha, 1.0)


def hadamard_total_bias(alpha: int, m: int, _count: int) -> float:
    """Return the Hadamard total variance over the Hadamard variance; they are equal at m = 1."""
    return _HADAMARD_TOTAL.get(alpha, 1.0) if m > 1 else 1.0


def theo1_bias(alpha: int, m: int, _count: int) -> float:
    """Return Theo1 over the Allan variance at 0.75 m, from the expectation of every term.

    It is 1 for white FM, and tends to 1 / 1.86 for flicker FM and 1 / 2.7 for random-walk FM.
    """
    k = np.arange(1, m // 2 + 1)
    theo = (_pair_variance(k, m - k, alpha) / k).sum() / (THEO_STRIDE * m**2)
    tau = THEO_STRIDE * m
    return float(theo / (difference_covariance(0, tau, alpha) / (2 * tau**2)))


def b1(samples: int, period: float, m: float, alpha: int) -> float:
    """Give Barnes's B1: the N-sample over the two-sample variance, at the same dead time.

    Frequency averages are m samples long and begin every `period` samples, so r = period / m.

    Parameters:
        samples: N, the number of averages in a group.
        period: The time from the start of one average to the next, in sampling intervals.
        m: The length of an average, in sampling intervals.
        alpha: The noise's exponent in S_y(f) = h f^alpha: 2 is white PM, and 0 white FM.

    Returns:
        The ratio of the variances. Without dead time it is 1 for white FM, and N / 2 for
        random-walk FM.

    Example:
        >>> from tsk import stability
        >>> round(stability.b1(10, 1, 1, alpha=-2), 6)
        5.0
    """
    apart = np.arange(1, samples)
    pairs = _pair_variance(m, apart * period, alpha)
    return float(np.average(pairs, weights=samples - apart) / pairs[0])


def b2(period: float, m: float, alpha: int) -> float:
    """Give Barnes's B2: the two-sample variance with dead time over the Allan variance.

    Parameters:
        period: The time from the start of one average to the next, in sampling intervals.
        m: The length of an average, in sampling intervals, so that r = period / m.
        alpha: The noise's exponent in S_y(f) = h f^alpha: 2 is white PM, and 0 white FM.

    Returns:
        The ratio of the variances. It is 1 for white FM, and (3 r - 1) / 2 for random-walk FM.

    Example:
        >>> from tsk import stability
        >>> round(stability.b2(2, 1, alpha=-2), 6)
        2.5
    """
    return float(_pair_variance(m, period, alpha) / _pair_variance(m, m, alpha))


def _pair_variance(length: ArrayLike, apart: ArrayLike, alpha: int) -> Floats:
    """Return the variance of the difference of two phase changes, `length` long and `apart`."""
    lags = (0, length, apart, np.add(apart, length), np.subtract(apart, length))
    zero, within, between, far, near = (phase_covariance(lag, alpha) for lag in lags)
    return 4 * (zero - within - between) + 2 * (far + near)
