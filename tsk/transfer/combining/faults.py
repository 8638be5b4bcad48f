"""Which member is at fault where two disagree.

Members are judged by pairs, since a third that comes, goes or errs cannot disturb a pair. Every
other member is then a witness: it keeps its distance to the sound one of the two.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from tsk.series.events.detection import THRESHOLD
from tsk.tables.arrays import Floats
from tsk.transfer.combining.difference import Change, Difference
from tsk.transfer.combining.drifts import Drifts

_LOG_ODDS = 4.0  # a witness who is less sure than 50 to 1 abstains
_MOST_CHANGES = 30  # of one kind in one member; what is left after these counts as its noise

Pair = Difference | Drifts
Testimony = tuple[float, float] | Floats
"""How far a member moved against a witness, and the noise of that."""


@dataclass(frozen=True)
class Fault:
    """A member's change. With a `rival`, it might as well be that member's opposite change."""

    member: int
    change: Change
    rival: int | None = None


def find_faults(t: Floats, x_ns: Floats, max_drift_ns: float) -> list[Fault]:
    """The steps and drifts in values by member and by epoch `t`, in days, in order of time.

    Where no witness can tell, the later member of the two takes the blame.
    """
    x_ns = x_ns.copy()
    steps = _mend_each(t, x_ns, lambda i, j: Difference(t, x_ns[i], x_ns[j]))

    def drifts(i: int, j: int) -> Drifts:
        known = [fault.change for fault in steps if fault.member in (i, j)]
        return Drifts(t, Difference(t, x_ns[i], x_ns[j]), known, max_drift_ns)

    faults = steps + _mend_each(t, x_ns, drifts)
    return sorted(faults, key=lambda fault: (fault.change.first, fault.member))


def _mend_each(t: Floats, x_ns: Floats, examine: Callable[[int, int], Pair]) -> list[Fault]:
    """Take the clearest change out of `x_ns`, and look again."""
    pairs: dict[tuple[int, int], Pair] = {}
    changes: dict[tuple[int, int], Change | None] = {}
    faults: list[Fault] = []
    stale = list(combinations(range(len(x_ns)), 2))
    while True:
        for i, j in stale:
            pairs[i, j] = examine(i, j)
            changes[i, j] = pairs[i, j].clearest()
        # Witnesses who contradict one another could pass one step round for ever.
        spent = Counter(fault.change.last for fault in faults if fault.change.is_step)
        found = [(p, c) for p, c in changes.items() if c and spent[c.last] < len(x_ns) - 1]
        if not found:
            return faults
        (i, j), change = max(found, key=lambda each: _clarity(each[1]))
        fault = _blamed(t, x_ns, pairs, i, j, change)
        faults.append(fault)
        member, change = fault.member, fault.change
        x_ns[member] -= change.size_ns * change.shape(t)
        if not change.is_step:  # a drift is only roughly straight
            x_ns[member, change.first : change.last + 1] = np.nan
        if sum(each.member == member for each in faults) >= _MOST_CHANGES:
            x_ns[member] = np.nan
        stale = [pair for pair in changes if member in pair]


def _clarity(change: Change) -> float:
    """A step is placed best by a pair that has no gap there."""
    return float(change.sigmas / np.sqrt(change.last - change.first if change.is_step else 1))


def _blamed(
    t: Floats, x_ns: Floats, pairs: dict[tuple[int, int], Pair], i: int, j: int, change: Change
) -> Fault:
    def moved(member: int, witness: int) -> tuple[float, float]:
        size_ns, noise_ns = pairs[min(member, witness), max(member, witness)].measure(change)
        return size_ns if member < witness else -size_ns, noise_ns

    def testimony(witness: int) -> tuple[tuple[float, float], tuple[float, float]]:
        """A witness that meets only one of the two tells of the other by subtraction."""
        first, second = moved(i, witness), moved(j, witness)
        if np.isnan(first[0]):
            return (second[0] + change.size_ns, second[1]), second
        return first, (first[0] - change.size_ns, first[1]) if np.isnan(second[0]) else second

    seen = [testimony(k) for k in range(len(x_ns)) if k not in (i, j)]
    votes = count_votes(change.size_ns, seen)
    if not votes and change.is_step:  # the clocks themselves are a witness, if they run smoothly
        first, second = (Difference(t, x_ns[k]).measure(change) for k in (i, j))
        votes = count_votes(change.size_ns, [(first, second)])
    member, size_ns = (i, change.size_ns) if votes > 0 else (j, -change.size_ns)
    # If the other of the two has moved as well, the pair's size is not this member's.
    if agreeing := [each[member == j] for each in seen if count_votes(size_ns, [each]) * votes > 0]:
        own_ns, noise_ns = min(agreeing, key=lambda testimony: testimony[1])
        size_ns = own_ns if abs(own_ns - size_ns) > THRESHOLD * noise_ns else size_ns
    change = replace(change, size_ns=size_ns)
    if change.is_step:
        change = _within_gap(Difference(t, x_ns[member]), change)
    return Fault(member, change, None if votes else i)


def count_votes(size_ns: ArrayLike, witnesses: Iterable[tuple[Testimony, Testimony]]) -> Floats:
    """The witnesses who saw the first member move, less those who saw the second."""
    size = np.abs(size_ns)
    votes: Floats = np.zeros(np.shape(size))
    for (first, first_noise), (second, second_noise) in witnesses:
        one, other, noise = np.abs(first), np.abs(second), np.maximum(first_noise, second_noise)
        is_sure = size * np.abs(one - other) > 2 * _LOG_ODDS * noise**2
        is_steady = np.minimum(one, other) < size / 2  # or the witness has moved too
        votes = votes + np.where(is_sure & is_steady, np.sign(one - other), 0)
    return votes


def _within_gap(own: Difference, step: Change) -> Change:
    """A step that came while the member had no company is placed at its own largest jump."""
    inside = np.flatnonzero((own.rows >= step.first) & (own.rows <= step.last))
    moves = np.diff((own.x_ns - own.trend_ns)[inside]) / step.size_ns
    if moves.max() < 0.5:
        return step
    first, last = own.rows[inside[moves.argmax() :][:2]].tolist()
    return replace(step, first=first, last=last)
