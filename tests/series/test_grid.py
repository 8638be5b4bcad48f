"""Series of imperfect time stamps on their even grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import frequency, phase

from tsk.diagnostics import InputError, TskWarning
from tsk.series.grid.even import on_grid
from tsk.tables.schedule import track_starts_s

NOISE = np.random.default_rng(1).standard_normal(3000)
INDEX = np.arange(3000)


@pytest.mark.parametrize("tau0_s", [0.01, 1, 30, 960, 3600, 86400, 432000])
def test_even_epochs_give_their_exact_interval(tau0_s):
    grid = on_grid(phase(NOISE, mjd=60000.3 + INDEX * tau0_s / 86400))
    assert grid.tau0_s == tau0_s
    assert np.array_equal(grid.values, NOISE)


@pytest.mark.filterwarnings("ignore:.*uneven")
@pytest.mark.parametrize(
    ("tau0_s", "decimals"), [(1, 5), (1, 6), (2, 5), (10, 4), (30, 5), (300, 5), (3600, 2)]
)
def test_rounded_dates_leave_the_readings_of_a_fast_clock_alone(tau0_s, decimals):
    x_ns = NOISE + 100.0 * tau0_s * INDEX
    grid = on_grid(phase(x_ns, mjd=np.round(60000.123456 + INDEX * tau0_s / 86400, decimals)))
    assert grid.tau0_s == tau0_s
    assert np.array_equal(grid.values, x_ns)


@pytest.mark.filterwarnings("ignore:.*(uneven|missing)")
@given(
    seed=st.integers(0, 1000),
    jitter=st.sampled_from([0, 1e-3, 0.05, 0.2]),
    lost=st.sampled_from([0, 0.02, 0.3, 0.6]),
    tau0_s=st.sampled_from([0.1, 1, 60]),
)
def test_late_stamps_and_lost_readings_keep_every_reading_in_its_place(seed, jitter, lost, tau0_s):
    rng = np.random.default_rng(seed)
    kept = np.flatnonzero(rng.random(3000) >= lost)
    x_ns = NOISE + 1e4 * INDEX
    grid = on_grid(phase(x_ns[kept], (kept + rng.uniform(-jitter, jitter, len(kept))) * tau0_s))
    assert grid.tau0_s == tau0_s
    assert np.array_equal(grid.values[kept - kept[0]], x_ns[kept])
    assert np.isnan(grid.values).sum() == kept[-1] - kept[0] + 1 - len(kept)


def test_readings_really_taken_late_are_carried_along_the_rate():
    t_s = INDEX + np.random.default_rng(2).uniform(-0.1, 0.1, 3000)
    grid = on_grid(phase(NOISE + 1e3 * t_s, t_s))
    np.testing.assert_allclose(grid.values - 1e3 * grid.epochs, NOISE, atol=0.1)


def test_a_restart_half_an_interval_off_loses_no_reading():
    t_s = 60.0 * INDEX + np.where(INDEX >= 1000, 630, 0)
    with pytest.warns(TskWarning, match="uneven|1 gap"):
        grid = on_grid(phase(NOISE + t_s, t_s))
    assert grid.tau0_s == 60
    residuals = grid.values - grid.epochs
    np.testing.assert_allclose(residuals[~np.isnan(residuals)], NOISE, atol=0.3)


def test_the_finer_of_two_cadences_sets_the_grid():
    mjd = np.concatenate([50000 + 10 * np.arange(300), 53000 + 5 * np.arange(100)])
    with pytest.warns(TskWarning, match="300 of 700 values 5 d apart are missing, in 300 gaps"):
        assert on_grid(phase(NOISE[:400], mjd=mjd)).tau0_s == 432000


def test_readings_at_any_time_of_day_get_a_daily_grid():
    mjd = 60000 + np.cumsum(np.random.default_rng(1).uniform(0.6, 1.44, 3000))
    with pytest.warns(TskWarning, match="uneven|missing|left out"):
        assert on_grid(phase(NOISE, mjd=mjd)).tau0_s == 86400


def test_a_stray_reading_is_left_out_with_a_warning():
    t_s = np.sort(np.append(np.arange(100.0), 50.1))
    with pytest.warns(TskWarning, match="left out 1 of 101"):
        assert on_grid(phase(t_s**2, t_s)).values.tolist() == [t**2 for t in range(100)]


def test_a_given_interval_overrides_the_stamps():
    with pytest.warns(TskWarning, match="2 of 5 values"):
        assert on_grid(phase([1, 2, 3], [0, 2, 4]), 1.0).tau0_s == 1


def test_the_cggtts_schedule_is_routine_until_many_tracks_are_missing():
    t_s = np.concatenate([86400 * day + track_starts_s(60000 + day) for day in range(30)])
    grid = on_grid(phase(NOISE[: len(t_s)], mjd=60000 + t_s / 86400))
    assert grid.tau0_s == 960
    assert np.count_nonzero(~np.isnan(grid.values)) == len(t_s)
    t_s = np.delete(t_s, slice(500, 900))
    with pytest.warns(TskWarning, match="missing"):
        on_grid(phase(NOISE[: len(t_s)], mjd=60000 + t_s / 86400))


def test_a_mean_over_a_gap_is_no_ordinary_frequency_reading():
    readings = frequency([1, 2, 9, 4, 5], [0, 1, 2, 5, 6], tau_s=[1, 1, 3, 1, 1])
    with pytest.warns(TskWarning, match="3 of 7"):
        np.testing.assert_equal(on_grid(readings).values, [1, 2, np.nan, np.nan, np.nan, 4, 5])


@pytest.mark.parametrize("tau0_s", [1, 30])
def test_a_mistyped_epoch_is_named_before_any_grid_is_made(tau0_s):
    mjd = np.append(60000 + INDEX[1:] * tau0_s / 86400, 99999)
    with pytest.raises(InputError, match="to 99999.*mistyped epoch"):
        on_grid(phase(NOISE, mjd=mjd))
