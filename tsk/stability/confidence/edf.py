"""Equivalent degrees of freedom (edf) of each estimator.

Each function takes the noise exponent alpha, the averaging factor m and the number of terms n,
and returns NaN where no formula is accepted.
"""

import math
from functools import lru_cache

import numpy as np

from tsk.clocks.power_law import difference_lags, of_differences, phase_covariance
from tsk.stability.estimators.theo import THEO_STRIDE
from tsk.tables.arrays import Floats

# Greenhall and Riley's longest sum. Beyond it they go over to limiting forms.
_MAX_LAGS = 100
# With this many starts to a tau, the sum is within 0.1 % of its limit for overlapped estimators.
_MAX_STARTS = 64
# Their a0, a1 (table 2) and b0, b1 (table 3) for flicker PM, by the order of the difference.
_FLICKER_PM = {2: (790.0, 410.0, 15.23, 12.0), 3: (9950.0, 6520.0, 47.8, 40.0)}
# b and c of edf = b T / tau - c, by alpha (NIST SP 1065, tables 7 and 8).
_TOTAL = {0: (1.50, 0.0), -1: (1.17, 0.22), -2: (0.93, 0.36)}
_MODIFIED_TOTAL = {
    2: (1.90, 2.10),
    1: (1.20, 1.40),
    0: (1.10, 1.20),
    -1: (0.85, 0.50),
    -2: (0.75, 0.31),
}
# b0 and b1 of edf = (T / tau) / (b0 + b1 tau / T), which holds from m = 16 (Howe and Peppler).
_HADAMARD_TOTAL = {
    0: (0.559, 1.004),
    -1: (0.868, 1.140),
    -2: (0.938, 1.696),
    -3: (0.974, 2.554),
    -4: (1.276, 3.149),
}
# The fitted formulas for the modified and Hadamard totals hold from this factor on.
_LEAST_FITTED_FACTOR = 16
# A of edf = 35 / (A m / n - 12 (m / n)^2), by alpha (Vernotte, Chen and Rubiola, 2021).
_PARABOLIC = {2: 23.0, 1: 27.0, 0: 27.0, -1: 28.0, -2: 34.0}


@lru_cache(maxsize=4096)
def difference_edf(
    alpha: int, m: int, n: int, *, order: int = 2, overlapping: bool = True, modified: bool = False
) -> float:
    """Return the edf of an Allan (order 2) or Hadamard (3) variance; Greenhall and Riley, 2003.

    1 / edf = (1 / n) sum over |j| < n of (1 - |j| / n) rho(j)^2, with rho the correlation
    between terms j apart. Each phase sample is modelled as a mean over tau0.
    """
    if alpha + 2 * order <= 1:
        return math.nan
    starts = m if overlapping else 1
    if alpha == 1 and not modified and min(n, (order + 1) * starts) > _MAX_LAGS:
        return _flicker_pm_edf(m, n, order)
    if alpha == 2 and not modified:
        apart = np.arange(1, order + 1)
        rho = np.array(
            [math.comb(2 * order, order + k) / math.comb(2 * order, order) for k in apart]
        )
        return n / (1 + 2 * float((np.maximum(1 - apart * starts / n, 0) * rho**2).sum()))
    instant = alpha <= 0 and m * (order + 1) > _MAX_LAGS
    width = 1.0 if modified else 0.0 if instant else 1 / m
    thinning = max(1.0, min(starts / _MAX_STARTS, n / _MAX_LAGS))
    covariances = _term_covariances(alpha, order, n / thinning, starts / thinning, width)
    return n / thinning * float(covariances[0]) ** 2 / _basic_sum(covariances, n / thinning)


def _term_covariances(alpha: int, order: int, n: float, starts: float, width: float) -> Floats:
    """Return the covariances of terms 1 / starts apart, phase being averaged over `width` tau."""
    last = math.ceil(min(n, (order + 1) * starts))
    lags = difference_lags(np.arange(last + 1) / starts, 1.0, order)
    if not width:
        return of_differences(phase_covariance(lags, alpha))
    before, at, after = (phase_covariance(lags + shift, alpha - 2) for shift in (-width, 0, width))
    return of_differences((2 * at - before - after) / width**2)


def _basic_sum(covariances: Floats, n: float) -> float:
    weighted = np.maximum(1 - np.arange(len(covariances)) / n, 0) * covariances**2
    return float(2 * weighted.sum() - weighted[0] - weighted[-1])


def _flicker_pm_edf(m: int, n: int, order: int) -> float:
    a0, a1, b0, b1 = _FLICKER_PM[order]
    taus, variance = n / m, b0 + b1 * math.log(m)
    if taus > order + 1:
        return variance**2 * taus / (a0 - a1 / taus)
    starts = _MAX_LAGS / taus
    covariances = _term_covariances(1, order, _MAX_LAGS, starts, 1 / starts)
    return variance**2 * _MAX_LAGS / _basic_sum(covariances, _MAX_LAGS)


def total_edf(alpha: int, m: int, n: int) -> float:
    """Return the edf of the total variance, which cannot exceed that of n Allan terms.

    Under phase noise, each end sample enters m mirrored terms with weight 2. That adds
    (8 / 9) (m / n)^2 to 1 / edf.
    """
    allan = difference_edf(alpha, m, n)
    if alpha > 0:
        return 1 / (1 / allan + 8 / 9 * ((m - 1) / n) ** 2)
    b, c = _TOTAL.get(alpha, (math.nan, math.nan))
    return min(b * (n + 2) / m - c, allan)


def modified_total_edf(alpha: int, m: int, n: int) -> float:
    """Return the edf of the modified total variance.

    Below m = 4 its bias is far from the published one (at m = 1 it is 0.5), so an interval
    would miss the truth.
    """
    if m < 4 or alpha not in _MODIFIED_TOTAL:
        return math.nan
    if m < _LEAST_FITTED_FACTOR:
        return difference_edf(alpha, m, n, modified=True)
    b, c = _MODIFIED_TOTAL[alpha]
    return b * (n + 3 * m - 1) / m - c


def hadamard_total_edf(alpha: int, m: int, n: int) -> float:
    """Return the edf of the Hadamard total variance, which is published for FM noise only."""
    if m > 1 and alpha > 0:
        return math.nan
    if m < _LEAST_FITTED_FACTOR:
        return difference_edf(alpha, m, n, order=3)
    b0, b1 = _HADAMARD_TOTAL[alpha]
    taus = (n + 3 * m - 1) / m
    return taus / (b0 + b1 / taus)


def theo1_edf(alpha: int, m: int, n: int) -> float:
    """Return the edf of Theo1 from the fitted formulas of NIST SP 1065, section 5.2.15."""
    count, r = n + m, THEO_STRIDE * m
    match alpha:
        case 2:
            edf = 0.86 * (count + 1) * (count - m) / (count - r) * r / (r + 1.14)
        case 1:
            spread = 4.798 * count**2 - 6.374 * count * r + 12.387 * r
            edf = spread / (math.sqrt(r + 36.6) * (count - r)) * r / (r + 0.3)
        case 0:
            edf = ((4.1 * count + 0.8) / r - (3.1 * count + 6.5) / count) * r**1.5 / (r**1.5 + 5.2)
        case -1:
            edf = (2 * count**2 - 1.3 * count * r - 3.5 * r) / (count * r) * r**3 / (r**3 + 2.3)
        case -2:
            k = 4.4 * count
            edf = (
                (k - 2)
                / (2.9 * r)
                * ((k - 1) ** 2 - 8.6 * r * (k - 1) + 11.4 * r**2)
                / (k - 3) ** 2
            )
        case _:
            return math.nan
    # The fits fall below 1 at the very end of the record, which no sum of squares can.
    return max(edf, 1.0)


def theobr_edf(alpha: int, m: int, n: int) -> float:
    """Return the edf of Theo1 with one measured bias, which holds at every m only for FM noise."""
    return theo1_edf(alpha, m, n) if alpha <= 0 else math.nan


def parabolic_edf(alpha: int, m: int, n: int) -> float:
    """Return the edf of the parabolic variance (Vernotte, Chen and Rubiola, 2021).

    Their formula holds from m = 4 to about a quarter of the record; from there edf falls in ln m
    to 1. Below, it comes from the correlations of the terms, as in `difference_edf`.
    """
    if m == 1 or alpha not in _PARABOLIC:
        return difference_edf(alpha, 1, n)
    if m < 4:
        ramp = (m - 1) / 2 - np.arange(m)
        weights = np.append(ramp, -ramp)
        lags = np.arange(min(n, 3 * m) + 1)[:, None] + np.arange(1 - 2 * m, 2 * m)
        covariances = phase_covariance(lags, alpha) @ np.correlate(weights, weights, "full")
        return n * float(covariances[0]) ** 2 / _basic_sum(covariances, n)
    count = n + 2 * m
    knee, end = 1.11 * count / 4, 0.901 * count / 2
    share = min(m, knee) / (count - 2 * min(m, knee))
    edf = 35 / (_PARABOLIC[alpha] * share - 12 * share**2)
    return float(np.interp(math.log(m), [math.log(knee), math.log(end)], [edf, 1.0]))
