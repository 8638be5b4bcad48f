"""Generalised autocovariances of power-law phase noise, up to a positive constant.

Most of these noises have no variance of their own. The functions here still give the right
covariance for differences of high enough order (Greenhall and Riley, 2003).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tsk.tables.arrays import Floats

# The weights that turn a covariance of phase into one of its second or third differences.
_DIFFERENCE_WEIGHTS = {
    2: np.array([1.0, -4.0, 6.0, -4.0, 1.0]),
    3: np.array([-1.0, 6.0, -15.0, 20.0, -15.0, 6.0, -1.0]),
}


def phase_covariance(lag: ArrayLike, alpha: int) -> Floats:
    """Return the covariance at `lag` samples for S_y(f) ~ f^alpha, PM cut off at 1 / (2 tau0)."""
    size = np.abs(np.asarray(lag, dtype=np.float64))
    if alpha == 2:
        return np.where(size == 0, 1.0, 0.0)
    power = 1 - alpha
    shape = size**power
    if power % 2 == 0:
        logarithm = np.log(np.where(size > 0, size, 1.0))
        shape *= logarithm + (size > 0) * (np.euler_gamma + math.log(math.pi)) * (alpha == 1)
    return shape if power % 4 >= 2 else -shape


def difference_lags(lag: ArrayLike, m: float, order: int) -> Floats:
    """Return, on a new last axis, the lags between the samples of two differences `lag` apart."""
    return np.asarray(lag, dtype=np.float64)[..., None] + m * np.arange(-order, order + 1)


def of_differences(covariances: Floats) -> Floats:
    """Combine the covariances of phase at `difference_lags` into those of the differences."""
    combined: Floats = (covariances * _DIFFERENCE_WEIGHTS[covariances.shape[-1] // 2]).sum(axis=-1)
    return combined


def difference_covariance(lag: ArrayLike, m: float, alpha: int, order: int = 2) -> Floats:
    """Return the covariance of two differences at lag m that begin `lag` samples apart."""
    return of_differences(phase_covariance(difference_lags(lag, m, order), alpha))


def unit_covariance(lag: ArrayLike, alpha: int) -> Floats:
    """Return `phase_covariance` scaled to an Allan variance of one at a lag of one."""
    return phase_covariance(lag, alpha) / _ALLAN_VARIANCE[alpha]


_ALLAN_VARIANCE = {alpha: float(difference_covariance(0, 1, alpha)) / 2 for alpha in range(-2, 3)}
