"""Block means of a record, and their covariance under each power-law noise.

A fit gives times in units of the record's span, and the scale of each noise is arbitrary. Phase
under the redder noises is not stationary, so it is described by a generalised covariance
K(lag), which gives the right variance for any sum whose weights cancel a constant.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsk.clocks.power_law import phase_covariance
from tsk.tables.arrays import Bools, Floats, Ints

# Only slow noise bears on a rate. Fast noise that is no power law (a counter's filter, a
# satellite pass) averages out within a block. 128 blocks fix a noise level to about 6 %.
MAX_BLOCKS = 128

# The covariance of phase by lag and alpha, for the two noises under which a rate wanders.
Wander = Callable[[Floats, int], Floats]


@dataclass(frozen=True)
class Blocks:
    """A record cut into runs of readings: mean time, total weight, and covariance by noise.

    The weights whiten one white noise. `slowness` is a matrix whose eigenvectors make the other
    white noise independent too, where that is possible, and whose eigenvalues rank them by speed.
    """

    times: Floats
    weights: Floats
    covariances: dict[str, Floats]
    slowness: Floats


def block_starts(times: Floats) -> Ints:
    """Return the first index of each block, cutting evenly in time and in count at once."""
    count = len(times)
    if count <= MAX_BLOCKS:
        return np.arange(count)
    position = times - times[0] + np.linspace(0.0, 1.0, count)
    cuts = np.linspace(0.0, position[-1], MAX_BLOCKS, endpoint=False)
    return np.unique(np.searchsorted(position, cuts))


def block_means(values: Floats, starts: Ints, weights: Floats | None = None) -> Floats:
    """Return the mean, or the weighted mean, of each block."""
    if weights is None:
        return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    return np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts)


def _wander(lag: Floats, alpha: int) -> Floats:
    """The covariance of phase under flicker FM (alpha -1) or random-walk FM (-2).

    A wandering rate has no true value to miss. The lag-squared term makes the variance of the mean
    frequency over the span equal to the Allan variance at that span, as it is for white FM.
    """
    return phase_covariance(lag, alpha) - (np.log(4) if alpha == -1 else 3) * lag**2


def phase_blocks(times: Floats, starts: Ints, wander: Wander = _wander) -> Blocks:
    """Describe block means of phase; exact for white PM and white FM at any epochs."""
    counts = np.diff(starts, append=len(times))
    centres = block_means(times, starts)
    offsets = times - np.repeat(centres, counts)
    # The mean of |t - t'| over the pairs in a block, from the ranks of its sorted times.
    separation = 4 * block_means(offsets * np.arange(len(times)), starts) / counts
    lags = np.abs(centres[:, None] - centres)
    # Two points with the block's own spread stand in for it under the smooth noises.
    spread = np.sqrt(block_means(offsets**2, starts))
    ends = (centres - spread, centres + spread)
    pair_lags = [np.abs(first[:, None] - second) for first in ends for second in ends]
    # The mean of ln|t - t'| over a block of width w is ln(w) - 3/2.
    cutoff = (float(np.median(np.diff(centres))) or 1.0) * np.exp(-1.5)
    covariances = {
        "white_pm": np.diag(1.0 / counts),
        "flicker_pm": -np.log(np.hypot(lags, cutoff)),
        "white_fm": -lags - np.diag(separation),
        "flicker_fm": np.mean([wander(lag, -1) for lag in pair_lags], axis=0),
        "random_walk_fm": np.mean([wander(lag, -2) for lag in pair_lags], axis=0),
    }
    return Blocks(centres, counts.astype(float), covariances, covariances["white_fm"])


def frequency_blocks(
    times: Floats, gates: Floats, joined: Bools, starts: Ints, wander: Wander = _wander
) -> Blocks:
    """Describe block means of frequency readings centred on `times`, `gates` long.

    `joined` marks a reading that begins where the one before ended, so that the two share a
    phase error. Flicker PM is left out: in frequency data it looks like white PM.
    """
    live = np.add.reduceat(gates, starts)
    runs = np.add.reduceat((~joined).astype(float), starts) + joined[starts]
    shared = np.diag(joined[starts[1:]].astype(float), 1)
    covariances = {
        "white_pm": (2 * np.diag(runs) - shared - shared.T) / np.outer(live, live),
        "white_fm": np.diag(1.0 / live),
    }
    begin, end = block_spans(times, gates, starts)
    covariances["flicker_fm"] = between_spans(lambda lag: wander(lag, -1), begin, end)
    covariances["random_walk_fm"] = between_spans(lambda lag: wander(lag, -2), begin, end)
    slowness = -covariances["white_pm"] if joined[1:].all() else covariances["flicker_fm"]
    return Blocks(block_means(times, starts, gates), live, covariances, slowness)


def block_spans(times: Floats, gates: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Return where each block of readings centred on `times` begins and ends."""
    last = np.append(starts[1:], len(times)) - 1
    begin, end = times[starts] - gates[starts] / 2, times[last] + gates[last] / 2
    # A gate far shorter than the record would lose every digit in `between_spans`.
    return begin, np.maximum(end, begin + 1e-5 * (end[-1] - begin[0]))


def between_spans(covariance: Callable[[Floats], Floats], begin: Floats, end: Floats) -> Floats:
    """Return the covariance of the mean rates over spans, from that of phase by lag."""
    same = covariance(end[:, None] - end) + covariance(begin[:, None] - begin)
    crossed = covariance(end[:, None] - begin)
    return (same - crossed - crossed.T) / np.outer(end - begin, end - begin)
