"""The Kalman scale against a textbook filter, and what it learns against the truth."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from ensembles import CLOCK, DAY, against_truth, by_clock, laboratory, scale_of
from numpy.testing import assert_allclose
from scenarios import caesium, mixed

from tsk.clocks.description import ClockSpec
from tsk.ensemble.clock_filter import FLICKER, STATES, ClockFilter, clock_model
from tsk.ensemble.equation import scale_offset
from tsk.ensemble.noise_levels import NoiseLevels
from tsk.simulation import Sampling, simulate_clocks
from tsk.tables.units import NS_PER_DAY


def test_without_deferral_the_filter_is_greenhalls_reduced_filter():
    """That one has phase and rate states, and zeroes the phase covariances after each update."""
    white, walk, dt = np.array([4.0, 6, 9, 0.01]), np.array([0.01, 0.02, 0.01, 0.1]), 0.5
    h = by_clock(laboratory([2, 2.5, 3, 0.1], 50, dt), "x_ns")
    one, zero = np.eye(4), np.zeros((4, 4))
    transition = np.block([[one, dt * one], [zero, one]])
    noise = np.kron([[dt, 0], [0, 0]], np.diag(white))
    noise += np.kron([[dt**3, 1.5 * dt**2], [1.5 * dt**2, 3 * dt]], np.diag(walk))
    differences = np.hstack([one[1:] - one[0], zero[1:]])
    state, covariance = np.r_[h[0], np.zeros(4)], np.diag(np.r_[np.zeros(4), white + walk])

    ours, x_ns = ClockFilter(4, deferral=0.0), h[0]
    levels = np.column_stack([np.zeros(4), white, np.zeros(4), walk])
    for clock in range(4):
        start = {"rate": 0.0, "span_d": 1.0, "drift": 0.0, "drift_sigma": 0.0}
        ours.admit(clock, **start, levels=levels[clock], weights=np.zeros(4))

    for reading in h[1:]:
        state, covariance = transition @ state, transition @ covariance @ transition.T + noise
        gain = covariance @ differences.T @ np.linalg.inv(differences @ covariance @ differences.T)
        state = state + gain @ (reading[1:] - reading[0] - differences @ state)
        covariance = covariance - gain @ differences @ covariance
        covariance[:4] = covariance[:, :4] = 0

        predicted = x_ns + ours.predict(dt, levels, np.zeros(4))
        weights = ours.best_weights(np.ones(4, dtype=bool))
        x_ns = reading + scale_offset(np.abs(weights), predicted, reading)
        ours.update(x_ns - predicted, weights)
        assert_allclose(x_ns, state[:4], atol=1e-7, rtol=0)
        assert_allclose(ours.rate, state[4:], atol=1e-7, rtol=0)


@pytest.mark.parametrize("tau_d", [1, 3, 10, 30, 64])
def test_the_gauss_markov_rates_have_the_flat_allan_deviation_of_flicker_fm(tau_d):
    transition, step, noise = clock_model(float(tau_d))
    flicker, states = noise[2], np.arange(STATES)[FLICKER]
    kept, step = transition[states, states], step[states]
    steady = flicker[states, states] / (1 - kept**2)
    variance = steady @ step**2 + flicker[-1, -1]
    with_next = step @ (kept * steady * step + flicker[states, -1])
    assert np.sqrt(variance - with_next) / tau_d == pytest.approx(1, abs=0.08)


def test_the_learnt_levels_give_each_clocks_allan_deviation():
    scenario = replace(mixed(3), sampling=Sampling(count=1000))
    noise = NoiseLevels([ClockSpec(name) for name in sorted(scenario.specs)])
    for day, x_ns in enumerate(by_clock(scenario.table(), "x_ns")):
        noise.add(float(day), x_ns, np.zeros(12, dtype=bool))
    clocks = [scenario.specs[name] for name in sorted(scenario.specs)]
    true = np.array([[0, c.white_fm, c.flicker_fm, c.random_walk_fm] for c in clocks]) * NS_PER_DAY
    by_tau = np.array([1.0, 4, 16]) ** np.arange(-2, 2)[:, None]
    assert_allclose(np.sqrt(noise.levels @ by_tau), np.sqrt(true**2 @ by_tau), rtol=0.3)


def test_a_masers_drift_is_found_and_kept_out_of_the_scale():
    scenario = replace(mixed(1), sampling=Sampling(count=600))
    scale = scale_of(scenario.table(), "kalman")
    drifts = np.polyfit(np.arange(500), by_clock(scale, "y")[100:], 1)[0]
    true = [scenario.specs[name].drift_per_day or 0 for name in sorted(scenario.specs)]
    # Over 500 d a maser's own random walk looks like a drift of 2.5e-17.
    assert_allclose(drifts, true, atol=8e-17)


def test_caesium_clocks_hold_the_drift_against_as_many_rubidiums_of_unstated_kind():
    levels = {"white_fm": 3e-14, "flicker_fm": 1e-13, "random_walk_fm": 1e-13}
    rubidiums = [ClockSpec(f"RB{n}", **levels, drift_per_day=n * 3e-13) for n in (1, 2, 3)]
    table = simulate_clocks([*rubidiums, *caesium(1).clocks[:3]], Sampling(count=300), seed=1)
    mjd, x_ns = against_truth(scale_of(table, "kalman"))
    assert abs(2 * np.polyfit(mjd[100:] - mjd[0], x_ns[100:], 2)[0]) < 1e-15 * NS_PER_DAY


def test_a_clock_that_turns_noisy_loses_its_weight_within_weeks():
    quiet, noisy = laboratory([2] * 6, 330), laboratory([6] + [2] * 5, 330)
    extra = (noisy["x_ns"] - quiet["x_ns"]).diff().fill_null(0)
    table = quiet.with_columns(pl.col("x_ns") + (extra * (CLOCK == "A") * (DAY > 300)).cum_sum())
    scale = scale_of(table, "kalman", step_detection=False)
    weights = by_clock(scale, "weight")[:, 0]
    assert weights[-10:].mean() < weights[200:300].mean() / 3


def test_stated_levels_set_the_weights():
    levels = {"white_pm": 0.0, "flicker_fm": 0.0, "random_walk_fm": 1e-17}
    clocks = {
        name: ClockSpec(name, kind="caesium", white_fm=white, **levels)
        for name, white in zip("ABC", (1e-14, 2e-14, 2e-14), strict=True)
    }
    scale = scale_of(laboratory([2, 2, 2], 200), "kalman", clocks)
    assert_allclose(by_clock(scale, "weight")[-1], [4 / 6, 1 / 6, 1 / 6], atol=0.01)
