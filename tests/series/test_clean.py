import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import NOISES, frequency, noise_ns, phase

from tsk.diagnostics import TskWarning
from tsk.series import clean, list_events

T = np.arange(600)


def damage(size):
    return size * (
        (T == 100) * 1.0 - ((T >= 200) & (T < 203)) + (T >= 300) - np.maximum(T - 450, 0)
    )


def found(series):
    return list_events(series).select(series.epoch_column, "event").rows()


@pytest.mark.parametrize("noise", NOISES)
def test_plain_noise_with_rate_drift_and_gaps_seldom_raises_an_alarm(noise):
    alarms = 0
    for seed in range(15):
        x_ns = noise_ns(noise, 600, seed) + 100 * T + 0.05 * T**2
        kept = (np.random.default_rng(seed).random(600) > 0.1) & (abs(T - 250) > 50)
        alarms += len(found(phase(x_ns[kept], T[kept]))) + len(found(frequency(np.diff(x_ns))))
    assert alarms <= 1


@pytest.mark.parametrize("noise", NOISES)
def test_each_kind_of_event_is_found_with_its_epoch_sign_and_size(noise):
    events = list_events(phase(noise_ns(noise, 600, 1) + damage(60)))
    assert events.select("t_s", "event").rows() == [
        *[(epoch, "outlier") for epoch in (100, 200, 201, 202)],
        (300, "time_step"),
        (450, "frequency_step"),
    ]
    sizes = events["size_ns"].fill_null(events["size_y"] * 1e9).to_list()
    assert sizes == pytest.approx([60, -60, -60, -60, 60, -60], rel=0.2)


@pytest.mark.parametrize("noise", ["white PM", "white FM"])
def test_one_reading_in_ten_may_be_an_outlier(noise):
    rng, x_ns = np.random.default_rng(0), noise_ns(noise, 1000, 0)
    wild = rng.choice(1000, 100, replace=False)
    x_ns[wild] += rng.choice([-1, 1], 100) * rng.uniform(50, 1000, 100)
    events = list_events(phase(x_ns))
    assert set(events["event"]) == {"outlier"}
    assert set(wild) <= set(events["t_s"])
    assert events.height < 110


def test_a_record_without_noise_is_mended_exactly():
    with pytest.warns(TskWarning, match="took out 1 frequency step, 4 outliers, 1 time step"):
        result = clean(
            phase(1e6 + 0.3 * T + damage(7)), mend=["outlier", "time_step", "frequency_step"]
        )
    assert result.values == pytest.approx(1e6 + 0.3 * result.epochs, abs=1e-6)


def test_a_frequency_step_is_reported_but_left_by_default(tsk):
    table = phase(noise_ns("white PM", 600, 2) + damage(60), note=T).table()
    run = tsk("clean", stdin=table)
    assert "left in 1 frequency step" in run.err
    assert run.table["note"].to_list() == np.delete(T, [100, 200, 201, 202]).tolist()
    assert run.table["x_ns"][-1] == pytest.approx(-60 * 149, abs=5)
    assert tsk("clean", "--mend", "all", stdin=table).table["x_ns"].abs().max() < 8


def test_a_time_step_under_white_pm_is_sized_better_than_two_readings_allow():
    records = (phase(noise_ns("white PM", 600, seed) + 30 * (T >= 300)) for seed in range(20))
    errors = [list_events(each)["size_ns"].item() - 30 for each in records]
    assert np.sqrt(np.mean(np.square(errors))) < 0.7


def test_a_frequency_step_smaller_than_the_noise_is_found_by_averaging():
    y = np.random.default_rng(0).normal(size=20_000) + 0.5 * (np.arange(20_000) >= 7000)
    (event,) = list_events(frequency(y)).rows(named=True)
    assert event["t_s"] == pytest.approx(7000, abs=60)
    assert event["size_y"] == pytest.approx(0.5, abs=0.05)


def test_outliers_are_found_at_the_ends_and_next_to_a_step():
    x_ns = noise_ns("white FM", 600, 3) + 50 * (T > 300)
    x_ns[[0, 300, 599]] += [40, -1e9, 40]
    assert found(phase(x_ns)) == [
        (0, "outlier"),
        (300, "outlier"),
        (301, "time_step"),
        (599, "outlier"),
    ]


@pytest.mark.parametrize("resolution_ns", [1, 3, 5])
def test_coarsely_rounded_readings_are_not_outliers(resolution_ns):
    x_ns = np.round(noise_ns("white PM", 600, 4) / resolution_ns) * resolution_ns
    x_ns[50] += 100
    assert found(phase(x_ns)) == [(50, "outlier")]


def test_a_noisier_stretch_is_judged_by_its_own_noise():
    x_ns = noise_ns("white PM", 600, 5) * np.where(T < 150, 8, 1)
    assert len(found(phase(x_ns))) <= 1


def test_a_wild_frequency_reading_is_dropped_and_missing_values_stay(tsk):
    y = np.random.default_rng(0).random(1000)
    y[[10, 500]] = np.nan, 100
    result = tsk("clean", stdin=frequency(y).table()).table
    assert result.drop("tau_s").equals(frequency(y).table().filter(pl.col("t_s") != 500))


@pytest.mark.parametrize(("trend", "degree"), [("offset", 0), ("rate", 1), ("drift", 2)])
def test_detrending_subtracts_the_least_squares_polynomial(trend, degree):
    x_ns = noise_ns("white FM", 600, 6) + 0.01 * T**2
    expected = x_ns - np.polyval(np.polyfit(T, x_ns, degree), T)
    assert clean(phase(x_ns), mend=(), detrend=trend).values == pytest.approx(expected, abs=1e-8)


def test_drift_is_a_straight_line_in_frequency():
    assert np.abs(clean(frequency(5 + 0.1 * T), detrend="drift").values).max() < 1e-12


def test_a_clean_record_passes_in_silence_and_a_short_one_with_a_warning(tsk):
    table = phase(noise_ns("white FM", 100, 7)).table()
    run = tsk("clean", stdin=table)
    assert run.table.equals(table)
    assert run.err == ""
    assert tsk("clean", "--list", stdin=table).out == "t_s,clock,ref,event,size_ns,size_y,sigmas\n"
    assert "needs 10 values" in tsk("clean", stdin=table.head(9)).err


RUN_OFFS = {
    "ramp": lambda u: u,
    "parabola": lambda u: u**2,
    "small steps": lambda u: np.ceil(12 * u) / 12,
    "jump and slow return": lambda u: 1 + u[0] - u,
}


def run_off(count, first, length, shape="ramp", size=3000):
    x_ns = np.zeros(count)
    x_ns[first : first + length] = size * RUN_OFFS[shape](np.arange(1, length + 1) / length)
    return x_ns


def test_a_clock_that_runs_off_and_is_put_back_ends_where_it_is(tsk):
    x_ns = noise_ns("white PM", 600, 0) + run_off(600, 240, 24) + 50 * (T >= 500)
    table = phase(x_ns, mjd=60000 + T / 24).table()
    run = tsk("clean", stdin=table)
    assert run.table["x_ns"][-50:].mean() == pytest.approx(0, abs=1)
    assert re.search(r"1 time step, a net shift of -(49|50).* ns.*left in 1 excursion", run.err)
    events = tsk("clean", "--list", stdin=table).table
    assert events["event"].to_list() == ["excursion", "excursion_end", "time_step"]
    assert events["mjd"].to_list() == pytest.approx(60000 + T[[240, 263, 500]] / 24, abs=1e-6)
    assert events["size_ns"][0] == pytest.approx(3000, abs=5)
    assert tsk("clean", "--mend", "all", stdin=table).table["x_ns"].abs().max() < 5


def test_the_return_from_an_excursion_stays_in_frequency_data():
    x_ns = noise_ns("white FM", 600, 0) + run_off(600, 240, 50)
    with pytest.warns(TskWarning, match="left in 1 excursion"):
        result = clean(frequency(np.diff(x_ns) * 1e-9))
    assert result.values.sum() * 1e9 == pytest.approx(x_ns[-1] - x_ns[0])


def test_a_mean_and_a_report_tell_of_an_excursion(tsk):
    table = phase(noise_ns("white PM", 600, 0) + run_off(600, 500, 24), mjd=60000 + T / 24).table()
    assert "includes 1 excursion" in tsk("mean", stdin=table).err
    assert "Excursion of +3" in tsk("report", stdin=table).out


def test_the_resets_of_a_free_clock_are_steps():
    x_ns = noise_ns("white FM", 600, 0) + 20 * T
    with pytest.warns(TskWarning, match="took out 5 time steps"):
        assert clean(phase(x_ns - 2000 * (T // 100))).values == pytest.approx(x_ns, abs=10)


@pytest.mark.filterwarnings("ignore::tsk.TskWarning")
@given(
    shape=st.sampled_from(list(RUN_OFFS)),
    noise=st.sampled_from(["white PM", "flicker PM", "white PM and FM"]),
    length=st.integers(2, 200),
    place=st.floats(0, 1),
    size=st.sampled_from([-3000, 500, 1e6]),
    spacing_s=st.sampled_from([1, 960, 432_000]),
    seed=st.integers(0, 999),
)
def test_cleaning_never_makes_a_record_worse(shape, noise, length, place, size, spacing_s, seed):
    truth = noise_ns(noise, 600, seed)
    x_ns = truth + run_off(600, 3 + int(place * (594 - length)), length, shape, size)
    kept = (np.random.default_rng(seed).random(600) > 0.1) | (T < 3) | (T > 596)
    result = clean(phase(x_ns[kept], T[kept] * spacing_s))
    rows = np.round(result.epochs / spacing_s).astype(int)
    assert result.values[-1] == pytest.approx(truth[rows[-1]], abs=10)
    assert np.std(result.values - truth[rows]) <= np.std((x_ns - truth)[kept]) * 1.1
