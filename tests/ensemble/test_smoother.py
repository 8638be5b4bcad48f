"""The smoother against generalised least squares, solved densely from closed-form covariances."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from tsk.clocks.state_space import FLICKER_VARIANCE
from tsk.ensemble.clock_filter import DRIFT_WANDER, FLICKER_TIMES_D
from tsk.ensemble.epoch import OK, PROBATION, TIME_STEP
from tsk.ensemble.hindsight import smoother
from tsk.ensemble.hindsight.record import Record
from tsk.ensemble.hindsight.ties import find_ties, step_variance

LEVELS = np.array([[0.3, 4, 0.1, 1e-3], [0.1, 0.01, 0.02, 0.05], [0, 1, 0.5, 0.01], [1, 2, 0, 0]])
DRIFT, DRIFT_SIGMA = np.array([0, 0.05, 0, -0.02]), np.array([0.002, 0.1, 0.01, 0.03])
EPOCHS, STEP_ROW = 40, 25


def covariance(t_d, levels, drift_sigma):
    """Of a clock's time, at these days after its first reading."""
    s, t = np.minimum.outer(t_d, t_d), np.maximum.outer(t_d, t_d)
    flicker = sum(
        tau**2 * (2 * s / tau - 1 + np.exp(-s / tau) + np.exp(-t / tau) - np.exp((s - t) / tau))
        for tau in FLICKER_TIMES_D
    )
    noises = [np.eye(len(t_d)) / 3, s, FLICKER_VARIANCE * flicker, s**2 * (3 * t - s) / 2]
    wander = (s**5 / 20 + s**4 * (t - s) / 8 + s**3 * (t - s) ** 2 / 12) * DRIFT_WANDER**2 / 365.25
    return np.tensordot(levels, noises, 1) + drift_sigma**2 * ((s * t) ** 2 / 4 + wander)


def dense_offset(t_d, reading_ns):
    """The unknowns are each epoch's offset, each clock's time and rate, and clock 1's step."""
    epochs, covariances, lines, step, values = [], [], [], [], []
    for clock, column in enumerate(reading_ns.T):
        rows = np.flatnonzero(np.isfinite(column))
        age_d = t_d[rows] - t_d[rows[0]]
        epochs.append(-np.eye(EPOCHS)[rows, 2:])
        # The clock's unknown time absorbs a constant, which keeps the matrix regular.
        covariances.append(1 + covariance(age_d, LEVELS[clock], DRIFT_SIGMA[clock]))
        lines.append(np.vander(age_d, 2))
        step.append((rows >= STEP_ROW) * (clock == 1))
        values.append(column[rows] - DRIFT[clock] * age_d**2 / 2)
    design = np.column_stack([np.vstack(epochs), block_diag(*lines), np.concatenate(step)])
    whiten = np.linalg.inv(np.linalg.cholesky(block_diag(*covariances)))
    solution = np.linalg.lstsq(whiten @ design, whiten @ np.concatenate(values))[0]
    return np.r_[0.0, 0.0, solution[: EPOCHS - 2]]


@pytest.mark.parametrize("gain_bytes", [smoother.GAIN_BYTES, 7000])
@pytest.mark.parametrize("alone", [False, True])
def test_with_gaps_a_newcomer_a_step_and_uneven_epochs(monkeypatch, gain_bytes, alone):
    """A clock that is `alone` at its step leaves the scale open until the others are back."""
    monkeypatch.setattr(smoother, "GAIN_BYTES", gain_bytes)
    random = np.random.default_rng(1)
    t_d = random.uniform(0.2, 3, EPOCHS).cumsum()
    reading_ns = random.normal(size=(EPOCHS, 4)).cumsum(axis=0) + np.outer(t_d, [5, -20, 9, 40])
    reading_ns += random.normal(0, 1e3, (EPOCHS, 1))
    reading_ns[STEP_ROW:, 1] += 50
    reading_ns[:9, 2] = reading_ns[33:, 3] = reading_ns[14:19, 0] = reading_ns[10, 2] = np.nan
    if alone:
        reading_ns[STEP_ROW, [0, 2, 3]] = np.nan
    read = np.isfinite(reading_ns)
    restart = read & (read.cumsum(axis=0) == 1)
    status = np.where(restart, PROBATION, OK)
    status[STEP_ROW, 1] = TIME_STEP
    ties = find_ties(Record(t_d, reading_ns, reading_ns, 0 * reading_ns, status, restart))
    levels, sigma = np.tile(LEVELS, (EPOCHS, 1, 1)), np.tile(DRIFT_SIGMA, (EPOCHS, 1))
    variance = step_variance(t_d, levels)

    found_ns = smoother.reference_minus_scale(
        smoother.Problem(t_d, reading_ns, ties, levels, variance, restart, sigma, DRIFT)
    )

    apart_ns = found_ns - dense_offset(t_d, reading_ns)
    apart_ns -= np.polyval(np.polyfit(t_d, apart_ns, 1), t_d)
    # An open step has a large variance and not an infinite one, so a few millionths of it leak.
    assert np.abs(apart_ns).max() < (50 * 1e-5 if alone else 1e-5)
