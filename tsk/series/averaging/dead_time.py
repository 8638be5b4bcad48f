"""The error of taking the mean frequency over the up-time for that over the whole period.

It is a sum `c_i x(t_i)` over the ends of the intervals and of the period, so its variance under a
noise with the covariance K is `c' K c`.
"""

from collections.abc import Sequence

import numpy as np

from tsk.series.averaging.covariances import Noise
from tsk.tables.arrays import Floats

# Up to this many intervals are summed pair by pair. More are gathered into groups.
MOST_INTERVALS, GROUPS, MOST_SAMPLED = 600, 300, 4


def up_time_variances(
    noises: Sequence[Noise], begin: Floats, end: Floats, period: tuple[float, float] | None
) -> Floats:
    """The variance of the mean rate over the intervals, less that over any `period`, in (ns/s)^2.

    Times are in s, and each noise is at unit level. Only a link's noises need no period.
    """
    return _variances(noises, begin, end, (end - begin) / (end - begin).sum(), period)


def _variances(
    noises: Sequence[Noise],
    begin: Floats,
    end: Floats,
    shares: Floats,
    period: tuple[float, float] | None,
) -> Floats:
    if len(begin) > MOST_INTERVALS:
        return _grouped(noises, begin, end, shares, period)
    if period:
        begin, end = np.append(begin, period[0]), np.append(end, period[1])
        shares = np.append(shares, -shares.sum())
    t_s, weights = np.append(begin, end), shares / (end - begin)
    # An interval that begins with the period shares its reading of the phase.
    lags = np.round(t_s[:, None] - t_s, 9)
    weights = np.append(-weights, weights)
    return np.array([max(weights @ noise.covariance(lags) @ weights, 0) for noise in noises])


def _grouped(
    noises: Sequence[Noise],
    begin: Floats,
    end: Floats,
    shares: Floats,
    period: tuple[float, float] | None,
) -> Floats:
    """The groups against the period, plus the intervals against their group, as if independent."""
    pauses = begin[1:] - end[:-1]
    longest = np.argsort(pauses)[-GROUPS:]
    longest = longest[pauses[longest] > 3 * np.median(pauses)] + 1
    starts = np.union1d(np.arange(GROUPS) * len(begin) // GROUPS, longest)
    stops = np.append(starts[1:], len(begin))
    totals = np.add.reduceat(shares, starts)
    variances = _variances(noises, begin[starts], end[stops - 1], totals, period)
    for group in np.array_split(
        np.argsort(totals), MOST_SAMPLED if len(begin) > 3e4 else len(totals)
    ):
        pick = group[len(group) // 2]
        rows = slice(starts[pick], stops[pick])
        own = (float(begin[rows][0]), float(end[rows][-1]))
        within = _variances(noises, begin[rows], end[rows], shares[rows], own)
        variances += within * (totals[group].sum() / totals[pick])
    return variances
