"""Which clocks disagree with the rest at one epoch."""

from typing import NamedTuple

import numpy as np

from tsk.tables.arrays import Bools, Floats


class Consensus(NamedTuple):
    """The weighted mean error of the agreeing clocks, and each clock against the others' mean.

    The arrays are NaN for a clock that could not be tested.
    """

    mean_ns: float
    departure_ns: Floats
    variance: Floats
    sigmas: Floats
    stepped: Bools


def find_consensus(
    error_ns: Floats, variance: Floats, judged: Bools, members: Bools, threshold: float
) -> Consensus:
    """Find the prediction errors that lie more than `threshold` sigmas from the others' mean.

    The errors share one unknown constant. Members vote, and the worst is dropped until the rest
    agree. Monitored clocks vote only beside two members, who cannot settle it alone.
    """
    voters = judged & members
    if not (count := np.count_nonzero(voters)):
        return _untested(error_ns, members)
    if count == 2:
        voters = judged.copy()
    error_ns = np.where(judged, error_ns, np.nan)
    consensus = _against_the_rest(error_ns, variance, voters, threshold)
    if not (consensus.stepped & voters).any():
        return consensus
    agreeing = voters.copy()
    while (consensus.stepped & agreeing).any():
        worst = _worst(error_ns, variance, consensus, agreeing, voters)
        if worst is None:
            return consensus
        agreeing[worst] = False
        consensus = _against_the_rest(error_ns, variance, agreeing, threshold)
    # A good clock may have been dropped before the bad one that it was compared with.
    return _against_the_rest(error_ns, variance, voters & ~consensus.stepped, threshold)


def _against_the_rest(
    error_ns: Floats, variance: Floats, voters: Bools, threshold: float
) -> Consensus:
    precision = np.where(voters, 1 / variance, 0.0)
    total = precision.sum()
    mean_ns = float((precision * error_ns)[voters].sum() / total)
    # A clock that is all of the mean, to rounding, has nothing to be compared with.
    rest = total - precision
    rest[rest <= 1e-9 * total] = np.nan
    departure_ns = (error_ns - mean_ns) * total / rest
    variance = variance + 1 / rest
    sigmas = departure_ns / np.sqrt(variance)
    return Consensus(mean_ns, departure_ns, variance, sigmas, np.abs(sigmas) > threshold)


def _worst(
    error_ns: Floats, variance: Floats, consensus: Consensus, agreeing: Bools, voters: Bools
) -> int | None:
    """The clock to drop next. Of the last two, it is the one further from those dropped."""
    left = np.flatnonzero(agreeing)
    if len(left) > 2:
        return int(left[np.nanargmax(np.abs(consensus.sigmas[left]))])
    dropped = voters & ~agreeing
    if not dropped.any():
        return None
    apart = (error_ns[left, None] - error_ns[dropped]) ** 2
    nearest = (apart / (variance[left, None] + variance[dropped])).min(axis=1)
    return int(left[nearest.argmax()])


def _untested(error_ns: Floats, members: Bools) -> Consensus:
    """While no member has a rate, the mean is the plain one."""
    followed = error_ns[members & np.isfinite(error_ns)]
    untested = np.full(len(error_ns), np.nan)
    mean_ns = float(followed.mean()) if len(followed) else 0.0
    return Consensus(mean_ns, untested, untested, untested, np.zeros(len(error_ns), dtype=np.bool_))
