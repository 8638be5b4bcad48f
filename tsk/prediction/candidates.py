"""Candidate noise models of a source and its link, in state-space form. Units: ns and days.

The state is time, rate, drift, and three Gauss-Markov rates whose sum stands in for flicker FM.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_DAY

TIME, RATE, DRIFT = 0, 1, 2
FLICKER_RATIO = 8.0
FLICKER_TIMES_D = 2.0 * FLICKER_RATIO ** np.arange(3)
# The variance of each Gauss-Markov rate that gives flicker FM an Allan variance of one.
FLICKER_VARIANCE = math.log(FLICKER_RATIO) / math.log(4)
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


def time_row(span_d: float) -> Floats:
    """What each state adds to the time after `span_d`."""
    flicker = -FLICKER_TIMES_D * np.expm1(-span_d / FLICKER_TIMES_D)
    return np.concatenate([[1.0, span_d, span_d**2 / 2], flicker])


@lru_cache(maxsize=16)
def transition(span_d: float) -> tuple[Floats, Floats, Floats]:
    """Matrices that, multiplied from the right, carry rows of numbers across `span_d`.

    They take states to states, flattened covariances to the same, and levels to the flattened
    covariance that the noise adds.
    """
    advance = np.diag(np.concatenate([np.ones(3), np.exp(-span_d / FLICKER_TIMES_D)]))
    advance[TIME] = time_row(span_d)
    advance[RATE, DRIFT] = span_d
    # Random-walk FM of diffusion q has an Allan variance of q tau / 3.
    noises = [_walk(span_d, 0), _flicker(span_d), 3 * _walk(span_d, 1), _walk(span_d, 2)]
    return advance.T, np.kron(advance, advance).T, np.reshape(noises, (len(noises), -1))


def _walk(span_d: float, state: int) -> Floats:
    """The covariance added by a random walk of unit diffusion in one of the first three states."""
    integrations = np.arange(state, -1, -1)
    terms = np.array([span_d**n / math.factorial(n) for n in integrations.tolist()])
    added = np.zeros((STATES, STATES))
    powers = np.add.outer(integrations, integrations) + 1
    added[: state + 1, : state + 1] = np.outer(terms, terms) * span_d / powers
    return added


def _flicker(span_d: float) -> Floats:
    """The covariance added by flicker FM of unit Allan variance."""
    times = FLICKER_TIMES_D
    lost = -np.expm1(-span_d / times)
    added = np.zeros((STATES, STATES))
    added[TIME, TIME] = (times**2 * (2 * span_d / times - 2 * lost - lost**2)).sum()
    added[TIME, 3:] = added[3:, TIME] = times * lost**2
    added[3:, 3:] = np.diag(lost * (2 - lost))
    return FLICKER_VARIANCE * added
