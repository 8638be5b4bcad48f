"""Candidate noise models of a source and its link. Units: ns and days."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.clocks.state_space import FLICKER_RATIO, process_noise, transition
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_DAY

FLICKER_TIMES_D = 2.0 * FLICKER_RATIO ** np.arange(3)
STATES = 3 + len(FLICKER_TIMES_D)

CANDIDATES = 256  # a filter loses little when a level is off by two, so a coarse cover does

# From the best masers and links to rubidium clocks and single-channel receivers.
LINK_NS = (0.02, 10.0)
WHITE_FM = (1e-16, 1e-13)
FLICKER_FM = (1e-16, 1e-14)
RANDOM_WALK_FM = (3e-18, 3e-15)
DRIFT_WALK_PER_DAY = (1e-21, 1e-16)  # the change of the drift in one day
DRIFT_PER_DAY = 3e-14  # the prior of a drifting model: loose enough to leave it to the data


@dataclass(frozen=True)
class Models:
    """One row per candidate. Unless `absolute`, only the ratios within a row have meaning.

    levels: variances at one day of white, flicker and random-walk FM and of the drift's walk.
    """

    link_variance: Floats
    levels: Floats
    drift_variance: Floats
    absolute: bool


def candidate_models(spec: ClockSpec) -> Models:
    """Models spread evenly over the logarithms of all levels that the clock file leaves open."""
    ranges = np.log([LINK_NS, WHITE_FM, FLICKER_FM, RANDOM_WALK_FM, DRIFT_WALK_PER_DAY])
    spread = _even_points(CANDIDATES, len(ranges))
    deviations = np.exp(ranges[:, 0] + spread * (ranges[:, 1] - ranges[:, 0]))
    given = {1: spec.white_fm, 2: spec.flicker_fm, 3: spec.random_walk_fm}
    for column, level in given.items():
        if level is not None:
            deviations[:, column] = level
    drifting = (np.arange(CANDIDATES) % 2 == 0) | spec.drifts
    deviations[~drifting, -1] = 0.0
    # White PM of deviation x has an Allan variance of 3 x^2 / tau^2.
    white_pm_variance = ((spec.white_pm or 0.0) * NS_PER_DAY) ** 2 / 3
    return Models(
        link_variance=deviations[:, 0] ** 2 + white_pm_variance,
        levels=(deviations[:, 1:] * NS_PER_DAY) ** 2,
        drift_variance=drifting * (DRIFT_PER_DAY * NS_PER_DAY) ** 2,
        absolute=any(given.values()),
    )


def _even_points(count: int, dimensions: int) -> Floats:
    """A Kronecker sequence in the unit cube: multiples of the roots of primes, modulo one."""
    roots = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0][:dimensions])
    return np.asarray(np.outer(np.arange(1, count + 1), roots) % 1, dtype=np.float64)


@lru_cache(maxsize=128)
def row_transitions(span_d: float) -> tuple[Floats, Floats, Floats]:
    """Matrices that, multiplied from the right, carry rows of numbers across `span_d`.

    They take states to states, flattened covariances to the same, and levels to the flattened
    covariance that the noise adds.
    """
    advance, noise = transition(span_d, FLICKER_TIMES_D), process_noise(span_d, FLICKER_TIMES_D)
    return (
        advance.T,
        np.asarray(np.kron(advance, advance).T, np.float64),
        noise.reshape(len(noise), -1),
    )
