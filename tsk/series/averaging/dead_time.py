"""The error of taking the mean frequency over the up-time for that over the whole period.

It is a sum `c_i x(t_i)` over the ends of the intervals and of the period, so its variance under a
noise with the covariance K is `c' K c`.
"""

from collections.abc import Sequence

import numpy as np

from tsk.series.averaging.covariances import WHITE_PM, Noise
from tsk.tables.arrays import Floats

Span = tuple[float, float] | None

# Up to this many intervals are summed pair by pair. More are gathered into groups.
MOST_INTERVALS, GROUPS = 600, 300
# Beyond this many intervals, a few groups stand for all.
MOST_IN_ALL_GROUPS, SAMPLED_GROUPS = 30_000, 4


def up_time_variances(
    noises: Sequence[Noise], begin: Floats, end: Floats, period: Span, shares: Floats | None = None
) -> Floats:
    """The variance of the mean rate over the intervals, less that over any `period`, in (ns/s)^2.

    Times are in s, and each noise is at unit level. Only a link's noises need no period. The
    intervals weigh by their length, unless their `shares` are given.
    """
    shares = (end - begin) / (end - begin).sum() if shares is None else shares
    spans = begin, end, shares
    if period:
        spans = (
            np.append(begin, period[0]),
            np.append(end, period[1]),
            np.append(shares, -shares.sum()),
        )
    # An interval that begins with the period shares its reading of the phase.
    t_s, place = np.unique(np.append(spans[0], spans[1]).round(9), return_inverse=True)
    slopes = spans[2] / (spans[1] - spans[0])
    weights = np.bincount(place, np.append(-slopes, slopes))
    if len(begin) > MOST_INTERVALS:
        variances = _grouped(noises, begin, end, period, shares)
        return np.where([noise == WHITE_PM for noise in noises], weights @ weights, variances)
    lags = t_s[:, None] - t_s
    return np.array([max(weights @ noise.covariance(lags) @ weights, 0) for noise in noises])


def _grouped(
    noises: Sequence[Noise], begin: Floats, end: Floats, period: Span, shares: Floats
) -> Floats:
    """The groups against the period, plus the intervals against their group, as if independent."""
    pauses = begin[1:] - end[:-1]
    longest = np.argsort(pauses)[-GROUPS:]
    longest = longest[pauses[longest] > 3 * np.median(pauses)] + 1
    starts = np.union1d(np.arange(GROUPS) * len(begin) // GROUPS, longest)
    stops = np.append(starts[1:], len(begin))
    totals = np.add.reduceat(shares, starts)
    variances = up_time_variances(noises, begin[starts], end[stops - 1], period, totals)
    samples = SAMPLED_GROUPS if len(begin) > MOST_IN_ALL_GROUPS else len(totals)
    for group in np.array_split(np.argsort(totals), samples):
        pick = group[len(group) // 2]
        rows = slice(starts[pick], stops[pick])
        own = (float(begin[rows][0]), float(end[rows][-1]))
        within = up_time_variances(noises, begin[rows], end[rows], own, shares[rows])
        variances += within * (totals[group].sum() / totals[pick])
    return variances
