"""The level of each noise in a record, by restricted maximum likelihood (REML).

Plain REML sets to zero whatever it cannot see, and the uncertainty then comes out too small. So a
weak prior keeps each level near what could just hide in the record, and the link's slow noises,
which a device's own wander can mask entirely, near their usual share of its faster ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsk.series.averaging.covariances import CYCLES, DEVICE, WHITE_FM, WHITE_PM, Noise
from tsk.series.averaging.record import Record
from tsk.series.averaging.segments import Segment, segments_of
from tsk.tables.arrays import Floats, Ints, matvec
from tsk.tables.units import SECONDS_PER_DAY

# The slowest correlation time of a link, and the step to each faster one that the readings resolve.
CORRELATION_S, CORRELATION_STEP = 3 * 3600.0, 8
# Where the record cannot tell, a slow noise has this variance over that of the link's next faster.
USUAL_CORRELATED, USUAL_CYCLES = 0.5, (5.0, 0.1)
# The prior of ln v, for a level v, rises as v**LIFT, and above a usual level falls as v**-FALL.
LIFT, LIFT_OF_LIKELY = {"white": 0.15, "device": 0.15, "correlated": 0.3, "cycle": 0.3}, 0.7
FALL = 0.8
# In counting degrees of freedom, the prior fixes the levels' ratios to this variance of ln v.
PRIOR_DOUBT = 1.0
# No link has a daily cycle of this amplitude, so it is the device's own.
LARGEST_LINK_CYCLE_NS = 100.0
_MOST_ROUNDS, _SETTLED = 60, 1e-2
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Levels:
    """`stated` levels come from outside, and `learnt` ones are what the record adds to them.

    `doubt` is the covariance of the logarithms of the learnt levels.
    """

    noises: tuple[Noise, ...]
    stated: Floats
    learnt: Floats
    doubt: Floats

    @property
    def total(self) -> Floats:
        return self.stated + self.learnt

    def of(self, noise: Noise) -> float:
        return float(self.total[self.noises.index(noise)]) if noise in self.noises else 0.0

    def rms_ns(self, *kinds: str) -> float:
        """The size of some kinds of the link's noise together."""
        return float(np.sqrt(self.total @ [noise.kind in kinds for noise in self.noises]))

    @property
    def is_device(self) -> Floats:
        """One for each noise that is part of clock minus ref, and zero for the link's."""
        is_own = 2 * sum(map(self.of, CYCLES)) > LARGEST_LINK_CYCLE_NS**2
        kinds = ("device", "cycle") if is_own else ("device",)
        return np.array([float(noise.kind in kinds) for noise in self.noises])

    def degrees_of_freedom(self, learnt_parts: Floats, variance: float) -> float:
        """Those of a variance, given its part from each learnt level: 2 / var(ln variance)."""
        doubt = float(learnt_parts @ self.doubt @ learnt_parts)
        return max(2 * variance**2 / doubt, 1.0) if doubt > 0 else np.inf


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The segments with their trends projected out: `basis` is (segment, contrast, block)."""

    segments: list[Segment]
    basis: Floats
    values: Floats  # (segment, contrast)
    covariances: Floats  # (noise, segment, contrast, contrast)


def contrasts_of(record: Record, noises: Sequence[Noise]) -> Contrasts:
    segments = list(segments_of(record))
    designs = np.array([each.design() for each in segments])
    basis = np.linalg.qr(designs, mode="complete").Q[..., designs.shape[-1] :].mT
    raw = np.array([each.covariances(noises) for each in segments]).swapaxes(0, 1)
    rounding = _ROUNDING * np.abs(raw).max(axis=(2, 3), keepdims=True) * np.eye(basis.shape[1])
    values = matvec(basis, np.array([each.means() for each in segments]))
    return Contrasts(segments, basis, values, basis @ raw @ basis.mT + rounding)


def noises_of(record: Record) -> tuple[Noise, ...]:
    """The noises that the record's sampling can tell apart."""
    if not record.shows_phase:
        return DEVICE
    spacing_s, sizes = record.spacing_s, CORRELATION_S / CORRELATION_STEP ** np.arange(5, -1, -1)
    correlated = [Noise("correlated", size) for size in sizes.tolist() if size >= 1.5 * spacing_s]
    # A short, dense record is a counter's, and what there is of a cycle looks like a rate in it.
    is_long = record.span_s > 0.9 * SECONDS_PER_DAY or record.is_sparse
    cycles = [cycle for cycle in CYCLES if is_long and spacing_s < 0.35 * cycle.size]
    return (WHITE_PM, *DEVICE, *correlated, *cycles)


def learn_levels(
    contrasts: Contrasts,
    noises: tuple[Noise, ...],
    stated: Mapping[Noise, float] | None = None,
    likely: Noise = WHITE_PM,
) -> Levels:
    """The levels of a record. With the device's `stated`, only white FM can be added to these.

    Where the record cannot tell two noises apart, most goes to the `likely` one.
    """
    known = np.array([(stated or {}).get(noise, 0.0) for noise in noises])
    is_free = np.array([not stated or n.kind != "device" or n == WHITE_FM for n in noises])
    learnt, doubt = np.zeros(len(noises)), np.zeros((len(noises), len(noises)))
    if contrasts.values.any():
        free = [noise for noise, wanted in zip(noises, is_free, strict=True) if wanted]
        fixed = np.tensordot(known, contrasts.covariances, 1)
        learnt[is_free], doubt[np.ix_(is_free, is_free)] = _scoring(
            contrasts.values, contrasts.covariances[is_free], fixed, free, likely
        )
    return Levels(noises, known, learnt, doubt)


def _scoring(
    values: Floats, covariances: Floats, fixed: Floats, noises: Sequence[Noise], likely: Noise
) -> tuple[Floats, Floats]:
    """Fisher scoring of the log levels, from the most that each could be in any segment."""
    power = (values**2).sum(axis=1)
    ratios = (power / np.trace(covariances, axis1=2, axis2=3))[:, power > 0]
    levels = ratios.min(axis=1) / 2
    slow, faster, usual = _chain(noises)
    for each, other, share in zip(slow, faster, usual, strict=True):
        levels[each] = min(levels[each], share * levels[other])
    lift = np.array([LIFT_OF_LIKELY if noise == likely else LIFT[noise.kind] for noise in noises])
    pace, last = np.ones(len(noises)), np.zeros(len(noises))
    for _ in range(_MOST_ROUNDS):
        inverse = np.linalg.inv(fixed + np.tensordot(levels, covariances, 1))
        whitened = matvec(inverse, values)
        parts = inverse @ covariances
        expected = levels * np.trace(parts, axis1=2, axis2=3).sum(axis=1)
        found = levels * (matvec(covariances, whitened) * whitened).sum(axis=(1, 2))
        information = parts.reshape(len(levels), -1) @ parts.mT.reshape(len(levels), -1).T
        information *= np.outer(levels, levels) / 2
        pull, excess = lift.copy(), levels[slow] / (usual * levels[faster])
        pull[slow] *= FALL * (1 - excess) / (FALL + lift[slow] * excess)
        # The prior moves power between the noises, and adds none.
        score = (found - expected) / 2 + pull - pull.sum() * expected / values.size
        step = np.linalg.solve(information + np.diag(lift + np.abs(score)), score)
        pace = np.where(step * last < 0, pace / 2, np.minimum(1.5 * pace, 2.0))
        levels, last = levels * np.exp(np.clip(pace * step, -2, 2)), step
        if np.abs(step).max() < _SETTLED:
            break
    prior = (np.eye(len(levels)) - 1 / len(levels)) / PRIOR_DOUBT
    return levels, np.asarray(np.linalg.pinv(information + prior), float)


def _chain(noises: Sequence[Noise]) -> tuple[Ints, Ints, Floats]:
    """The places of the link's slow noises, of the next faster of each, and their usual ratios."""
    link = np.flatnonzero([noise.kind != "device" for noise in noises])
    cycles = dict(zip(CYCLES, USUAL_CYCLES, strict=True))
    usual = [cycles.get(noises[place], USUAL_CORRELATED) for place in link[1:]]
    return link[1:], link[:-1], np.array(usual)
