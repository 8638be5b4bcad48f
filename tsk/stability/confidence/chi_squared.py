"""The chi-squared interval of a deviation.

scipy.special has these quantiles, and the tests compare with it. Importing it would take as long
as the Allan deviation of ten million readings does.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from tsk.tables.arrays import Floats

# The upper tail is found as 1 - P, which keeps eight digits of the quantile up to here.
MAX_CONFIDENCE = 0.999999
# From here on the expansion alone is good to 1e-8, and to 2e-11 at one sigma.
_LARGE_EDF = 1000.0
# Newton's method converges quadratically, so a step this small leaves only rounding.
_LAST_STEP, _MOST_STEPS = 1e-7, 50


def chi_squared_bounds(dev: Floats, edf: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Return the two-sided bounds dev sqrt(edf / chi^2), NaN where edf is."""

    def bound(probability: float) -> Floats:
        logs = [_log_quantile(each, probability) if each > 0 else np.nan for each in edf.tolist()]
        bounds: Floats = dev * np.sqrt(edf) * np.exp(-0.5 * np.array(logs))
        return bounds

    return bound((1 + confidence) / 2), bound((1 - confidence) / 2)


@lru_cache(maxsize=4096)
def _log_quantile(edf: float, probability: float) -> float:
    """Return the logarithm of the value that chi^2 stays below with this probability.

    With a = edf / 2 and x = chi^2 / 2, the probability is P = x^a exp(-x) S / Gamma(a + 1).
    ln P is concave in ln x, with slope a / S, so Newton's method converges from any start.
    """
    rough = _cornish_fisher(max(edf, 1.0), NormalDist().inv_cdf(probability))
    if edf >= _LARGE_EDF:
        return math.log(rough)
    a = edf / 2
    target = math.log(probability) + math.lgamma(a + 1)
    log_x = math.log(rough / 2) if edf >= 1 and rough > edf / 4 else target / a
    for _ in range(_MOST_STEPS):
        x = math.exp(log_x)
        series = _gamma_series(a, x)
        step = (target - a * log_x + x - math.log(series)) * series / a
        log_x += step
        if abs(step) < _LAST_STEP:
            break
    return log_x + math.log(2)


def _cornish_fisher(edf: float, z: float) -> float:
    """Return the quantile's expansion in 1 / sqrt(edf), z being the normal quantile."""
    root = math.sqrt(2 * edf)
    return (
        edf
        + z * root
        + 2 * (z**2 - 1) / 3
        + (z**3 - 7 * z) / (9 * root)
        - (6 * z**4 + 14 * z**2 - 32) / (405 * edf)
        + (9 * z**5 + 256 * z**3 - 433 * z) / (4860 * edf * root)
    )


def _gamma_series(a: float, x: float) -> float:
    """Return S = 1 + x / (a + 1) + x^2 / ((a + 1) (a + 2)) + ..."""
    total = term = 1.0
    while term > 1e-17 * total:
        a += 1
        term *= x / a
        total += term
    return total
