"""Which clocks disagree with the rest at one epoch."""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.short_arrays import ONE, ZERO, any_of
from tsk.tables.arrays import Bools, Floats

# Two clocks so many times more precise than the median one could rule the mean between them.
RULING_PRECISION = 4.0
# Noise alone passes the threshold now and then, but never by half as much again.
CERTAIN_EXCESS = 1.5
# A smaller step that cannot be assigned is shared, which moves the scale by about half of it.
LARGE_STEP_NS = 20.0
# The other clocks must see a step so clearly to tell which of two has made it.
WITNESS_SIGMAS = 4.0


class Consensus(NamedTuple):
    """The weighted mean error of the agreeing clocks, and each clock against the others' mean.

    The arrays are NaN for a clock that could not be tested.
    """

    mean_ns: float
    departure_ns: Floats
    variance: Floats
    sigmas: Floats
    stepped: Bools

    def only_of(self, judged: Bools) -> "Consensus":
        """The same, with the other clocks as not tested."""
        sigmas = np.where(judged, self.sigmas, np.nan)
        return self._replace(sigmas=sigmas, stepped=self.stepped & judged)


def student_inflation(dof: Floats) -> Floats:
    """The square of Student's t over the normal quantile, at five sigma.

    It is so large without degrees of freedom that nothing is judged before its noise is known.
    """
    dof = np.maximum(dof, 0.4)
    inflation: Floats = dof * np.expm1(25 / dof) / 25
    return inflation


def find_consensus(
    error_ns: Floats, variance: Floats, voters: Bools, threshold: float
) -> Consensus:
    """Find the prediction errors that lie more than `threshold` sigmas from the others' mean.

    The errors share one unknown constant, and there is at least one voter. Where the majority
    can see a step it decides, however precise the minority. Then the worst voter is dropped
    until the rest agree.
    """
    consensus = _against_the_rest(error_ns, variance, voters, threshold)
    split = any_of(consensus.stepped & voters)
    if not split and not _ruled(error_ns, variance, voters, threshold):
        return consensus
    voters = voters & ~_outvoted(error_ns, variance, voters, threshold)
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


def plain_mean(error_ns: Floats, members: Bools) -> Consensus:
    """What stands in for a consensus while no member has a rate."""
    followed = error_ns[members & np.isfinite(error_ns)]
    untested = np.full(len(error_ns), np.nan)
    mean_ns = float(followed.mean()) if len(followed) else 0.0
    return Consensus(mean_ns, untested, untested, untested, np.zeros(len(error_ns), dtype=np.bool_))


def disputed_ns(
    error_ns: Floats, variance: Floats, voters: Bools, consensus: Consensus, threshold: float
) -> float:
    """The largest step that might as well have been the other clocks'; 0 if none is large."""
    step_ns = np.abs(consensus.departure_ns)
    certain = voters & (np.abs(consensus.sigmas) > CERTAIN_EXCESS * threshold)
    largest_ns = 0.0
    for clock in np.flatnonzero(certain & (step_ns > LARGE_STEP_NS)):
        sides_ns = error_ns[clock] - np.array([0.0, consensus.departure_ns[clock]])
        # A clock that is out by a tenth of the step still shows whose side it is on.
        coarse = np.maximum(variance[voters], (step_ns[clock] / 10) ** 2)
        with_clock, with_others = _dissent(error_ns[voters], coarse, sides_ns, threshold)
        if with_clock - with_others < 0.5:
            largest_ns = max(largest_ns, float(step_ns[clock]))
    return largest_ns


def equally_suspect(blamed: Bools, variance: Floats, voters: Bools, consensus: Consensus) -> Bools:
    """The clocks that were all but the only judge of a blamed one, as one of two masers is."""
    suspect = np.zeros_like(voters)
    for clock in np.flatnonzero(blamed & voters):
        precision = np.where(voters, 1 / variance, 0.0)
        precision[clock] = 0.0
        judge = precision.argmax()
        rest = precision.sum() - precision[judge]
        unseen = consensus.departure_ns[clock] ** 2 * rest < WITNESS_SIGMAS**2
        suspect[judge] |= unseen and precision[judge] > RULING_PRECISION * rest
    return suspect


def _dissent(error_ns: Floats, variance: Floats, means_ns: Floats, threshold: float) -> Floats:
    """The votes against each mean: a whole one from a clock that is clearly elsewhere."""
    squares = (error_ns - means_ns[:, None]) ** 2 / variance
    votes: Floats = np.minimum(squares / (threshold**2 / 2), 1.0).sum(axis=1)
    return votes


def _ruled(error_ns: Floats, variance: Floats, voters: Bools, threshold: float) -> bool:
    """Whether a precise minority departs from the mean of the rest, though from none of them."""
    in_order = variance[voters]
    in_order.sort()
    median = in_order[len(in_order) // 2]
    if len(in_order) < 2 or not RULING_PRECISION * in_order[1] < median:
        return False
    precise = RULING_PRECISION * variance < median
    rest = _against_the_rest(error_ns, variance, voters & ~precise, threshold)
    return any_of(rest.stepped)


def _outvoted(error_ns: Floats, variance: Floats, voters: Bools, threshold: float) -> Bools:
    """The clocks that disagree with the largest party, if that has two clocks or more."""
    votes = _dissent(error_ns[voters], variance[voters], error_ns[voters], threshold)
    leader_ns = error_ns[voters][votes.argmin()]
    party = voters & ((error_ns - leader_ns) ** 2 < variance * threshold**2)
    if np.count_nonzero(party) < 2:
        return np.zeros_like(voters)
    outvoted: Bools = ~party & _against_the_rest(error_ns, variance, party, threshold).stepped
    return outvoted


def _against_the_rest(
    error_ns: Floats, variance: Floats, voters: Bools, threshold: float
) -> Consensus:
    precision = np.where(voters, ONE / variance, ZERO)
    total = np.add.reduce(precision)
    mean_ns = float(np.add.reduce((precision * error_ns)[voters]) / total)
    # A clock that is all of the mean, to rounding, has nothing to be compared with.
    rest = total - precision
    rest[rest <= 1e-9 * total] = np.nan
    departure_ns = (error_ns - mean_ns) * total / rest
    variance = variance + ONE / rest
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
