"""A clock as a linear system, exact over any interval. Units: ns and days.

The state is time, rate and drift, then Gauss-Markov rates whose sum stands for flicker FM. Their
time constants, `times_d`, rise by FLICKER_RATIO and span the taus at which the flicker matters.
"""

import math

import numpy as np

from tsk.tables.arrays import Floats

TIME, RATE, DRIFT, FLICKER = 0, 1, 2, slice(3, None)
FLICKER_RATIO = 8.0
# The variance of each Gauss-Markov rate that gives flicker FM an Allan variance of one.
FLICKER_VARIANCE = math.log2(FLICKER_RATIO) / 2


def time_row(span_d: float, times_d: Floats) -> Floats:
    """What each state adds to the time after `span_d`."""
    return np.concatenate([[1.0, span_d, span_d**2 / 2], -times_d * np.expm1(-span_d / times_d)])


def transition(span_d: float, times_d: Floats) -> Floats:
    """The matrix that carries a state across `span_d`."""
    matrix = np.diag(np.concatenate([np.ones(3), np.exp(-span_d / times_d)]))
    matrix[TIME] = time_row(span_d, times_d)
    matrix[RATE, DRIFT] = span_d
    return matrix


def process_noise(span_d: float, times_d: Floats) -> Floats:
    """The covariances added across `span_d` by white, flicker and random-walk FM, and the drift.

    Each FM noise has an Allan variance of one at one day, and the drift walks by one in a day.
    """
    size = 3 + len(times_d)
    white, flicker, random_walk, drift_walk = noise = np.zeros((4, size, size))
    white[TIME, TIME] = span_d
    # Random-walk FM of diffusion q has an Allan variance of q tau / 3.
    random_walk[:2, :2] = 3 * _integrated_walk(span_d, RATE)
    drift_walk[:3, :3] = _integrated_walk(span_d, DRIFT)
    ratio = span_d / times_d
    lost = -np.expm1(-ratio)
    # The closed form cancels for short intervals, where the series is good to a part in 1e6.
    integral = np.where(ratio < 1e-3, ratio**3 * (2 / 3 - ratio / 2), 2 * (ratio - lost) - lost**2)
    flicker[TIME, TIME] = (times_d**2 * integral).sum()
    flicker[TIME, FLICKER] = flicker[FLICKER, TIME] = times_d * lost**2
    flicker[FLICKER, FLICKER] = np.diag(lost * (2 - lost))
    flicker *= FLICKER_VARIANCE
    return noise


def _integrated_walk(span_d: float, state: int) -> Floats:
    """The covariance of a unit random walk in `state`, and of its integrals down to time."""
    order, factorial = np.arange(state, -1, -1), np.array([1.0, 1.0, 2.0])[state::-1]
    power = order[:, None] + order + 1
    covariance: Floats = span_d**power / (power * factorial[:, None] * factorial)
    return covariance
