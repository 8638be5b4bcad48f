import numpy as np
import polars as pl
import pytest
from records import frequency, noise_ns, phase

from tsk.diagnostics import InputError, TskWarning
from tsk.series import resample, to_frequency


def test_even_phase_is_thinned_on_its_own_dates():
    mjd, x_ns = 60004 + 5 * np.arange(9), noise_ns("white FM", 9, 0)
    result = resample(phase(x_ns, mjd=mjd), 10 * 86400)
    assert result.epochs.tolist() == mjd[::2].tolist()
    assert result.values.tolist() == x_ns[::2].tolist()


def test_the_origin_places_the_grid(tsk):
    table = phase(np.arange(12), mjd=60000 + np.arange(12)).table()
    result = tsk("resample", "--every", "5d", "--origin", "59999", stdin=table).table
    assert result.select("mjd", "x_ns").rows() == [(60004, 4), (60009, 9)]


def test_uneven_phase_is_interpolated_but_a_gap_stays_unless_filled():
    t_s = np.array([0, 9, 21, 30, 41, 79, 90])
    series = phase(2 * t_s, t_s, u_ns=3)
    assert resample(series, 10).epochs.tolist() == [0, 10, 20, 30, 40, 80, 90]
    assert resample(series, 10, fill_s=30).rows.height == 7
    assert resample(series, 10, method="pick").epochs.tolist() == [0, 30, 90]
    filled = resample(series, 10, fill_s=40)
    assert filled.values == pytest.approx(20 * np.arange(10))
    assert filled.rows["u_ns"].to_list() == [3] * 10


def test_a_rate_does_not_bias_the_mean_phase_of_a_partly_filled_interval():
    t_s = np.r_[0:10, 10:16, 20:30, 30:32]
    with pytest.warns(TskWarning, match="left out 1 of 4"):
        result = resample(phase(7 * t_s, t_s), 10, method="mean")
    assert result.rows.select("t_s", "n").rows() == [(5, 10), (15, 6), (25, 10)]
    assert result.values == pytest.approx(7 * result.epochs)


def test_averaging_frequency_equals_thinning_phase():
    series = phase(
        noise_ns("white FM", 61, 0) + 1e3 * np.arange(61), mjd=60000 + np.arange(61) / 24
    )
    averaged = resample(to_frequency(series), 6 * 3600)
    thinned = to_frequency(resample(series, 6 * 3600))
    assert averaged.epochs == pytest.approx(thinned.epochs, abs=1e-10)
    assert averaged.values == pytest.approx(thinned.values, rel=1e-12, abs=0)
    assert averaged.rows.select("tau_s", "n").unique().rows() == [(21600, 6)]


def test_a_gap_in_frequency_is_filled_only_on_request():
    series = frequency([1, 2, np.nan, np.nan, 5, 6, 7])
    assert resample(series).values.tolist() == [1, 2, 5, 6, 7]
    assert resample(series, fill_s=3).values == pytest.approx([1, 2, 3, 4, 5, 6, 7])


def test_dead_time_and_a_finer_grid_are_warned_of():
    with pytest.warns(TskWarning, match="covers 25%"):
        result = resample(frequency([1, 3, 5, 7], [0, 4, 8, 12], tau_s=1), 8)
    assert result.values.tolist() == [2, 6]
    with pytest.warns(TskWarning, match="finer"):
        assert resample(phase([0, 4], [0, 4]), 2).values.tolist() == [0, 2, 4]


def test_a_mistyped_epoch_allocates_no_grid():
    with pytest.raises(InputError, match="mistyped epoch"):
        resample(phase([0, 1, 2, 3], mjd=[*(60000 + np.arange(3) / 86400), 99999]))


def test_a_short_gap_that_costs_a_point_of_a_coarse_grid_is_reported():
    t_s = np.delete(np.arange(31), 10)
    with pytest.warns(TskWarning, match="1 grid point in gaps of up to 2 ?s"):
        assert resample(phase(t_s, t_s), 10).epochs.tolist() == [0, 20, 30]
    assert resample(phase(t_s, t_s), 10, fill_s=2).values.tolist() == [0, 10, 20, 30]


@pytest.mark.parametrize("command", [["resample"], ["clean", "--detrend", "rate"]])
def test_one_short_series_does_not_cost_the_others_their_result(tsk, command):
    table = pl.concat([phase(np.arange(12)).table(), phase([1], clock="C").table()])
    run = tsk(*command, stdin=table)
    assert run.table["clock"].to_list() == ["A"] * 12
    assert "C - B is left out: " in run.err
