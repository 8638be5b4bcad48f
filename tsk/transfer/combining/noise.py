"""Each member's own variance, from the differences between members, in which the clocks cancel."""

from itertools import combinations

import numpy as np

from tsk.series import robust
from tsk.series.events.detection import LEAST_VALUES, THRESHOLD
from tsk.tables.arrays import Floats
from tsk.transfer.combining.difference import LEAST_NOISE_NS

_LEAST_EPOCHS = 3
# How far a member's share of a pair's variance may be from the first guess, before any evidence.
_SHARE_DOUBT = 0.3
_SIGMAS = 3.0


def own_variances(t: Floats, x_ns: Floats, stated: Floats) -> Floats:
    """The variance in ns^2 of each member of values by member and epoch; NaN if it has no company.

    Three members give it by the three-cornered hat, cov(x_i - x_j, x_i - x_k). That is vague for
    one much quieter than the rest and absent for two, so it counts only where it contradicts the
    member's share of its closest pair's variance. `stated` variances are a first guess at that.
    """
    count = len(x_ns)
    pairs, common = np.full((count, count), np.nan), np.zeros((count, count))
    for i, j in combinations(range(count), 2):
        difference = x_ns[i] - x_ns[j]
        common[i, j] = common[j, i] = np.count_nonzero(~np.isnan(difference))
        if common[i, j] >= _LEAST_EPOCHS:
            pairs[i, j] = pairs[j, i] = max(np.nanvar(difference, ddof=1), LEAST_NOISE_NS**2)
    variances = np.full(count, np.nan)
    for i in np.flatnonzero(~np.isnan(pairs).all(axis=1)).tolist():
        j = int(np.nanargmin(pairs[i] / np.sqrt(common[i].clip(1))))
        total = stated[i] + stated[j]
        guess = stated[i] / total if total > 0 else 0.5
        variances[i] = _share_of_pair(t, x_ns[i], x_ns[j], guess) * pairs[i, j]
        hat, doubt = _hat(x_ns, i, pairs)
        if abs(hat - variances[i]) > _SIGMAS * doubt:
            variances[i] = max(hat, min(doubt, variances[i]))
    return variances


def _hat(x_ns: Floats, i: int, pairs: Floats) -> tuple[float, float]:
    """The weighted mean over the member's triangles, and its standard uncertainty; or NaN."""
    estimates, weights = [], []
    for j, k in combinations((other for other in range(len(x_ns)) if other != i), 2):
        sides = x_ns[i] - x_ns[[j, k]]
        sides = sides[:, ~np.isnan(sides).any(axis=0)]
        if sides.shape[1] >= LEAST_VALUES:
            estimates.append(np.cov(sides)[0, 1])
            weights.append(sides.shape[1] / (pairs[i, j] * pairs[i, k]))
    if not weights:
        return np.nan, np.nan
    return float(np.average(estimates, weights=weights)), float(max(weights) ** -0.5)


def _share_of_pair(t: Floats, ours: Floats, theirs: Floats, guess: float) -> float:
    """Our share of the variance of ours minus theirs.

    White noise is shared out by how much of the difference's roughness is found in each. Slower
    noise cannot be told from the clocks', and is shared as first guessed.
    """
    both = ~np.isnan(ours - theirs)
    if np.count_nonzero(both) < LEAST_VALUES:
        return float(np.clip(guess, _SHARE_DOUBT / 3, 1 - _SHARE_DOUBT / 3))
    difference = (ours - theirs)[both]
    own, apart = _roughness(t[both], ours[both]), _roughness(t[both], difference)
    is_smooth = np.abs(own) <= THRESHOLD * robust.scale(own, LEAST_NOISE_NS)  # no step of a clock
    own, apart = own[is_smooth], apart[is_smooth]
    power = max(float((apart * apart).sum()), LEAST_NOISE_NS**2)
    found = float((own * apart).sum()) / power
    # Neighbouring terms share their readings, which doubles the variance of the regression.
    doubt = 2 * float(np.mean((own - found * apart) ** 2)) / power
    share = (found * _SHARE_DOUBT**2 + guess * doubt) / (_SHARE_DOUBT**2 + doubt)
    least = max((doubt * _SHARE_DOUBT**2 / (doubt + _SHARE_DOUBT**2)) ** 0.5 / 2, 1e-9)
    white = power / len(apart) / max(float(difference.var()), LEAST_NOISE_NS**2)
    white = min(white * (1 + _SIGMAS / np.sqrt(len(apart))), 1.0)
    return float(np.clip(white * share + (1 - white) * guess, least, 1 - least))


def _roughness(t: Floats, x_ns: Floats) -> Floats:
    """Each value less the line between its neighbours, scaled so white noise keeps its size."""
    later = (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
    bends = x_ns[1:-1] - (1 - later) * x_ns[:-2] - later * x_ns[2:]
    scaled: Floats = bends / np.sqrt(1 + later**2 + (1 - later) ** 2)
    return scaled
