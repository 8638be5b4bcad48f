"""Stamps of loggers whose true count of readings is known."""

import numpy as np
import pytest

from tsk.series.grid.steady import steady_grid


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("interval", "period", "jitter"),
    [
        (1, 1.001, 0.001),
        (1, 1, 0.3),
        (1 / 16, 0.06257, 0.015),
        (1 / 128, 0.00783, 0.001),
        (15, 15, 1),
    ],
)
def test_every_reading_and_every_loss_is_counted(seed, interval, period, jitter):
    random = np.random.default_rng(seed)
    slots = np.flatnonzero(np.append(True, random.random(5000) > 0.02))
    t_s = np.round(1e6 + slots * period + random.uniform(0, jitter, len(slots)), 3)
    grid = steady_grid(t_s, 0.005)
    assert grid.interval_s == interval
    assert np.array_equal(grid.slots, slots)


@pytest.mark.parametrize("late", [[0.7], [0.6, 0.3], [3.2, 2.2, 1.2, 0.2]])
def test_late_stamps_make_no_gap(late):
    t_s = np.arange(100.0)
    t_s[50 : 50 + len(late)] += late
    assert np.array_equal(steady_grid(t_s, 0.005).slots, np.arange(100))


def test_two_rates_share_the_finer_grid():
    grid = steady_grid(np.cumsum([1.001] * 300 + [0.06257] * 40).round(3), 0.005)
    assert grid.interval_s == 1 / 16
    assert np.diff(grid.slots).tolist() == [16] * 299 + [1] * 40


def test_a_period_that_is_not_round_is_kept():
    assert steady_grid(np.floor(np.arange(500) * 64.7), 0.002).interval_s == 64.7


@pytest.mark.parametrize("gate", [0.001, 0.01, 0.1])
def test_an_instrument_may_be_faster_than_its_stamps(gate):
    grid = steady_grid(np.arange(5000) * gate // 0.0156 * 0.0156, 0.05, is_paced=True)
    assert grid.interval_s == gate
    assert np.array_equal(grid.slots, np.arange(5000))


@pytest.mark.parametrize("seed", range(3))
def test_an_unsteady_logger_has_no_grid(seed):
    random = np.random.default_rng(seed)
    for steps in (random.exponential(1, 200), random.uniform(0.5, 1.5, 200)):
        assert steady_grid(np.cumsum(steps), 0.005) is None
