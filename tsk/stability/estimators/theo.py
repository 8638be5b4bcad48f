"""Theo1, which reaches three quarters of the record, and its measured bias (NIST SP 1065, 5.2.15).

Both need a record without gaps.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsk.diagnostics import progress
from tsk.stability.estimators.allan import allan_variance
from tsk.stability.estimators.blocks import BLOCK, spans, sum_of_squares
from tsk.stability.estimators.phase import Estimate, Phase
from tsk.tables.arrays import Floats, Ints

# Theo1 at factor m estimates the Allan variance at this share of m tau0.
THEO_STRIDE = 0.75
# TheoH is the Allan variance up to this share of the record, and bias-removed Theo1 beyond.
ALLAN_SHARE = 0.1
# The shortest record that has one pair of factors (9 and 12) to measure the bias with.
LEAST_FOR_BIAS = 90


def theo1_variance(record: Phase, m: int) -> Estimate:
    """Return <sum over k of (x[i] - x[i+k] + x[i+m] - x[i+m-k])^2 / k> / (0.75 (m tau0)^2).

    k runs from 1 to m / 2, and m is even. The count is that of the spans i, N - m.
    """
    total, n = 0.0, len(record) - m
    for start, stop in spans(n):
        shifted = sliding_window_view(record.x[start : stop + m], stop - start)
        for low, high in spans(m // 2, BLOCK // (stop - start)):
            terms = shifted[m] - shifted[m - low - 1 : m - high - 1 : -1]
            terms -= shifted[low + 1 : high + 1] - shifted[0]
            total += float(
                (np.einsum("ki,ki->k", terms, terms) / np.arange(low + 1, high + 1)).sum()
            )
    return Estimate.mean_square(total, n, record.per_tau_squared(m) / THEO_STRIDE)


def measured_theo1_bias(record: Phase) -> float:
    """Return what TheoBR divides Theo1 by: 1 / <Avar(9 + 3i) / Theo1(12 + 4i)>, i <= N / 30 - 3."""
    factors = 12 + 4 * np.arange(len(record) // 30 - 2)
    allan = np.array([allan_variance(record, int(3 * m // 4)).variance for m in factors])
    scale = record.per_tau_squared(1) / (THEO_STRIDE * factors**2 * (len(record) - factors))
    theo = _theo1_sums(record.x, factors) * scale
    usable = (allan > 0) & (theo > 0)
    return float(1 / np.mean(allan[usable] / theo[usable])) if usable.any() else 1.0


def _theo1_sums(x: Floats, factors: Ints) -> Floats:
    """Return the double sum of Theo1 for many factors, at the cost of the largest alone.

    With D the squared difference of two samples, the term for a, b, c, d in order is
    D(a,b) + D(c,d) + D(a,c) + D(b,d) - D(a,d) - D(b,c). Each lag's D is summed once, and then
    shared out among the factors. The rate is removed first, as it would cancel digits.
    """
    count = len(x)
    level = x - x[0] - np.linspace(0.0, x[-1] - x[0], count)
    harmonic = np.cumsum(1 / np.arange(1, factors[-1] // 2 + 1))
    totals = np.zeros(len(factors))
    for lag in progress(range(1, factors[-1] + 1), "bias of TheoH"):
        steps = level[lag:] - level[:-lag]
        whole, first = sum_of_squares(steps), int(np.searchsorted(factors, lag))
        # ends[j] is the sum of the first j and the last j values of D.
        reach = factors[-1] - lag
        ends = np.append(0.0, np.cumsum(steps[:reach] ** 2 + steps[::-1][:reach] ** 2))
        if factors[first] == lag:
            totals[first] -= whole * harmonic[lag // 2 - 1]
            first += 1
        rest = factors[first:] - lag
        outer = (2 * whole - ends[rest]) * np.where(rest == lag, 2, 1) / np.minimum(lag, rest)
        inner = (whole - ends[rest // 2]) / (rest // 2) if lag % 2 == 0 else 0.0
        totals[first:] += outer - inner
    return totals
