"""The device's phase at an instant, as the best linear unbiased estimate from the readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsk.series.averaging.covariances import phase_covariances
from tsk.series.averaging.levels import Levels
from tsk.series.averaging.record import Record
from tsk.series.averaging.segments import Segment
from tsk.tables.arrays import Bools, Floats, Ints

# A block is as wide as this share of its distance, since the weights change ever more slowly.
WIDENING = 0.3
MOST_READINGS_EACH_SIDE = 500_000


@dataclass(frozen=True, eq=False)
class EndPoint:
    """The phase at `t_s` less the trend, as a sum with `weights` over the blocks between `cuts`."""

    t_s: float
    residual_ns: float
    cuts: Ints
    weights: Floats


def end_point(record: Record, levels: Levels, t_s: float) -> EndPoint:
    """Estimate the phase at an instant, which may lie between the readings or beyond them."""
    cuts = _cuts(record, t_s)
    segment = Segment(record, slice(cuts[0], cuts[-1]), cuts[:-1] - cuts[0])
    covariances, is_reading = _with_instants(record, levels, cuts, [t_s])
    # All ends share one estimate of the link's cycle, so that its error cancels over whole days.
    is_removed = np.array([noise.kind == "cycle" for noise in levels.noises]) > levels.is_device
    among = np.tensordot(levels.total * ~is_removed, covariances, 1)[np.ix_(is_reading, is_reading)]
    own = np.tensordot(levels.total * levels.is_device, covariances, 1)
    design = segment.design(t_s)
    constant = np.eye(design.shape[1])[0]
    weights = best_weights(among, design, constant, own[is_reading][:, ~is_reading][:, 0])
    return EndPoint(t_s, float(weights @ segment.means()), cuts, weights)


def best_weights(covariance: Floats, design: Floats, wanted: Floats, cross: Floats) -> Floats:
    """The weights of least variance that give `wanted` from the trend (universal kriging).

    `cross` is the covariance of the blocks with the random part of what is estimated.
    """
    if not covariance.any():
        covariance = np.eye(len(design))
    size = np.abs(covariance).max()
    system = np.block([[covariance / size, design], [design.T, np.zeros((len(wanted),) * 2)]])
    targets = np.append(cross / size, wanted)
    try:
        solution: Floats = np.linalg.solve(system, targets)
    except np.linalg.LinAlgError:  # beside an immense gap, neighbours differ only by rounding
        solution = np.linalg.lstsq(system, targets)[0]
    return solution[: len(design)]


def error_covariances(record: Record, levels: Levels, ends: Sequence[EndPoint]) -> Floats:
    """The covariance of two end points' errors in ns^2, as (noise, end, end), at unit levels."""
    cuts = np.unique(np.concatenate([end.cuts for end in ends]))
    covariances, is_reading = _with_instants(record, levels, cuts, [end.t_s for end in ends])
    errors = np.zeros((len(levels.noises), len(ends), len(is_reading)))
    for number, end in enumerate(ends):
        each = np.concatenate([[0], end.weights / np.diff(end.cuts), [0]])
        blocks = np.searchsorted(end.cuts, cuts[:-1], side="right")
        errors[:, number, is_reading] = each[blocks] * np.diff(cuts)
        errors[:, number, np.flatnonzero(~is_reading)[number]] = -levels.is_device
    result: Floats = errors @ covariances @ errors.mT
    # Under red noise, rounding can swamp the small covariance of ends that lie far apart.
    deviations = np.sqrt(np.diagonal(result, axis1=1, axis2=2).clip(0))
    bound = deviations[:, :, None] * deviations[:, None, :]
    return result.clip(-bound, bound)


def _cuts(record: Record, t_s: float) -> Ints:
    """Blocks widen from the nearest reading on each side, with no cut at an even epoch."""
    times, spacing_s = record.t_s, record.spacing_s
    split = int(np.searchsorted(times, t_s + spacing_s * 1e-3))
    distances = [0.503 * spacing_s]
    while (reach := distances[-1]) < record.span_s:
        distances.append(reach + max(WIDENING * reach, spacing_s))
    before, after = times[max(split - 1, 0)], times[min(split, len(times) - 1)]
    edges = np.append(before - np.array(distances), after + np.array(distances))
    cuts = np.append(np.searchsorted(times, edges), split)
    return np.unique(cuts.clip(split - MOST_READINGS_EACH_SIDE, split + MOST_READINGS_EACH_SIDE))


def _with_instants(
    record: Record, levels: Levels, cuts: Ints, instants: Sequence[float]
) -> tuple[Floats, Bools]:
    """The covariances of the blocks with each rising instant as one more, and which are which."""
    times = record.t_s[cuts[0] : cuts[-1]]
    places = np.searchsorted(times, np.add(instants, record.spacing_s * 1e-3))
    starts = cuts[:-1] - cuts[0]
    own = places + np.arange(len(instants))
    starts = np.sort(np.append(starts + np.searchsorted(places, starts, side="right"), own))
    t_s = np.insert(times, places, instants) - instants[0]
    return phase_covariances(levels.noises, t_s, starts), ~np.isin(starts, own)
