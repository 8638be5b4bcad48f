"""Single readings of a member that are far from the others', and spells of them."""

from itertools import combinations

import numpy as np

from tsk.series import robust
from tsk.series.events.detection import THRESHOLD
from tsk.tables.arrays import Bools, Floats
from tsk.transfer.combining.difference import Difference
from tsk.transfer.combining.faults import count_votes

# Where this share of a member's readings are outliers, over so many bursts' length, all are.
_SPELL_SHARE, _SPELL_BURSTS = 0.25, 4


def find_outliers(t: Floats, x_ns: Floats) -> tuple[Bools, Bools]:
    """Mark, by member and epoch, the outliers in values without steps, and the spells of them.

    Where two members disagree and no witness can tell, both readings are outliers.
    """
    members = range(len(x_ns))
    apart = {(i, j): _departures(t, x_ns[i], x_ns[j]) for i, j in combinations(members, 2)}
    apart |= {(j, i): each for (i, j), each in apart.items()}
    alone = [Difference(t, each) for each in x_ns]
    own = [_spikes(each, len(t)) for each in alone]
    is_outlier, doubts = np.zeros(x_ns.shape, dtype=bool), []
    for i, j in combinations(members, 2):
        size_ns, noise_ns = apart[i, j]
        rows = np.flatnonzero(np.abs(size_ns) > THRESHOLD * noise_ns)
        others = (k for k in members if k not in (i, j))
        votes = count_votes(
            size_ns[rows], ((apart[i, k][:, rows], apart[j, k][:, rows]) for k in others)
        )
        by_own = count_votes(size_ns[rows], [(own[i][:, rows], own[j][:, rows])])
        votes = np.where(votes, votes, by_own)
        is_outlier[i, rows[votes > 0]] = is_outlier[j, rows[votes < 0]] = True
        doubts.append((i, j, rows[votes == 0]))
    in_spell = np.array([_spells(alone[i], is_outlier[i]) for i in members])
    in_spell &= (~np.isnan(x_ns) & ~in_spell & ~is_outlier).any(axis=0)
    is_outlier |= in_spell
    explained = is_outlier.copy()
    for i, j, rows in doubts:
        rows = rows[~(explained[i, rows] | explained[j, rows])]
        is_outlier[i, rows] = is_outlier[j, rows] = True
    return is_outlier, in_spell


def _departures(t: Floats, ours_ns: Floats, theirs_ns: Floats) -> Floats:
    """Two rows: each difference less the median of all, and their usual scatter."""
    difference = Difference(t, ours_ns, theirs_ns)
    if not difference.is_judged:
        return np.full((2, len(t)), np.nan)
    departures = ours_ns - theirs_ns - robust.centre(difference.x_ns)
    scatter = robust.scale(departures[difference.rows], difference.floor_ns)
    count = len(difference.rows)
    widening = robust.adjusted_threshold(THRESHOLD, count, count) / THRESHOLD
    return np.array([departures, np.full(len(t), scatter * widening)])


def _spikes(own: Difference, epochs: int) -> Floats:
    """Two rows: each value less the median of its neighbours, and the usual noise of that."""
    found = np.full((2, epochs), np.nan)
    if own.is_judged:
        found[0, own.rows], found[1] = own.spikes_ns, own.noise_ns.min()
    return found


def _spells(own: Difference, is_outlier: Bools) -> Bools:
    """The readings between outliers that come thick and fast."""
    in_spell, length = np.zeros(len(is_outlier), dtype=bool), _SPELL_BURSTS * own.burst
    wild, least = np.flatnonzero(is_outlier[own.rows]), max(int(_SPELL_SHARE * length), 3)
    for first, last in zip(wild, wild[least - 1 :], strict=False):
        in_spell[own.rows[first : last + 1]] |= last - first < length
    return in_spell
