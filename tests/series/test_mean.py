"""The mean frequency over a period, against closed forms and simulations with known truth."""

import numpy as np
import polars as pl
import pytest
from calibration_trials import Trial
from hypothesis import given, settings
from hypothesis import strategies as st
from records import frequency, noise_ns, phase
from scipy import stats

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import TskWarning
from tsk.series import mean, to_frequency
from tsk.series.averaging import dead_time
from tsk.series.averaging.covariances import DEVICE, WHITE_PM
from tsk.tables.schedule import track_starts_s

DAY_S = 86400


def approx(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def one(series, **options):
    return mean([series], **options).row(0, named=True)


def tracks(days):
    """A clock that is fast by 1e-12, at the mid-points of the BIPM's schedule."""
    t_s = np.concatenate([DAY_S * day + track_starts_s(60000 + day) + 390 for day in range(days)])
    return phase(1e-3 * t_s + noise_ns("white PM", len(t_s), 1), mjd=60000 + t_s / DAY_S)


def test_it_is_the_time_gained_and_not_the_slope():
    x_ns = noise_ns("random-walk FM", 300, 1)
    row, gained = one(phase(x_ns)), (x_ns[-1] - x_ns[0]) / 299e9
    assert (
        abs(row["y"] - gained)
        < row["u_y"]
        < abs(np.polyfit(range(300), x_ns, 1)[0] / 1e9 - gained) / 20
    )
    assert (row["t_start_s"], row["t_end_s"], row["n"], row["uptime"]) == (0, 299, 300, 1)


def test_the_uncertainty_shrinks_the_longer_a_drifting_clock_is_measured():
    week, month = (one(Trial(days).run("rubidium", 0)[0]) for days in (7, 30))
    assert month["u_y"] < week["u_y"] / 2
    assert abs(month["drift_per_day"] - 1e-12) < 2 * month["u_drift_per_day"] < 3e-13


@pytest.mark.parametrize("trial", [Trial(2), Trial(2, gaps=True), Trial(0.01, 1, link=False)])
def test_one_record_as_phase_and_as_frequency_gives_the_same(tsk, trial):
    series = trial.run("caesium", 3)[0]
    first, second = (tsk("mean", stdin=s.table()).table for s in (series, to_frequency(series)))
    assert second["y"][0] == pytest.approx(first["y"][0], abs=1e-4 * first["u_y"][0])
    assert second["u_y"][0] == approx(first["u_y"][0], 1e-4)


@settings(max_examples=10)
@given(st.integers(0, 999), st.floats(-1e3, 1e3), st.floats(0.01, 10))
def test_a_rate_adds_to_the_mean_and_the_uncertainty_scales_with_the_noise(seed, rate, scale):
    x_ns = noise_ns("white PM and FM", 60, seed)
    plain, moved = one(phase(x_ns)), one(phase(scale * x_ns + 1e4 + rate * np.arange(60)))
    assert moved["y"] == pytest.approx(scale * plain["y"] + rate * 1e-9, abs=1e-4 * moved["u_y"])
    assert moved["u_y"] == approx(scale * plain["u_y"], 1e-4)


@pytest.mark.parametrize("days", [7, 2.5])
def test_a_daily_cycle_moves_neither_the_mean_nor_its_uncertainty(days):
    t_s = np.arange(0, days * DAY_S + 1, 960)
    x_ns = noise_ns("white PM", len(t_s), 0)
    plain, cyclic = (one(phase(x_ns + a * np.cos(2 * np.pi * t_s / DAY_S), t_s)) for a in (0, 5))
    assert abs(cyclic["y"]) < 2 * cyclic["u_y"] < 3 * plain["u_y"]


def test_a_cycle_too_large_for_a_link_is_the_devices_and_a_doubtful_one_is_pointed_out():
    t_s = np.arange(0, 2.5 * DAY_S + 1, 960)
    noise, cosine = 0.02 * noise_ns("white PM", len(t_s), 0), np.cos(2 * np.pi * t_s / DAY_S)
    assert one(phase(noise + 1000 * cosine, t_s))["y"] == approx(-2000e-9 / t_s[-1], 1e-4)
    with pytest.warns(TskWarning, match="only a mean over whole days is right"):
        one(phase(noise + 10 * cosine, t_s))


def test_days_of_tracks_run_from_midnight_to_midnight_and_add_up_to_the_whole():
    days, whole = mean([tracks(4)], every=DAY_S), one(tracks(4), start=60000, end=60004)
    assert days.select("mjd_start", "mjd_end", "uptime").rows() == [
        (d, d + 1, 1) for d in range(60000, 60004)
    ]
    assert days["y"].mean() == approx(whole["y"], 1e-12)
    assert (abs(days["y"] - 1e-12) < 2 * days["u_y"]).all()


def test_a_day_without_readings_is_reported_and_its_neighbours_are_less_certain(tsk):
    table = Trial(5).run("rubidium", 0)[0].table()
    run = tsk(
        "mean", "--every", "day", stdin=table.filter(~pl.col("mjd").is_between(60001.75, 60003.1))
    )
    assert "no mean for 1 period without enough readings (the first from mjd 60002)" in run.err
    assert run.table["uptime"].to_list() == pytest.approx([1, 0.75, 0.9, 1], abs=0.015)
    assert run.table["u_dead_time"][1] > 2 * run.table["u_y"][0]
    assert run.table["u_dead_time"][0] == 0


def test_an_adjustment_just_outside_the_period_does_not_reach_into_it():
    days = np.arange(540) / 90
    x_ns = noise_ns("white PM", 540, 0) + 8.64 * days + (days > 3) * (5000 + 100 * (days - 3))
    row = one(phase(x_ns, mjd=60000 + days), end=60003)
    assert abs(row["y"] - 1e-13) < 2 * row["u_y"] < 1e-14


def test_jitter_in_the_stamps_does_not_weight_the_readings():
    y, jitter = (
        np.diff(noise_ns("white PM", 500, 0)) / 1e9,
        np.random.default_rng(1).normal(0, 0.02, 499),
    )
    even, jittered = (one(frequency(y, np.arange(499) + each, tau_s=1)) for each in (0, jitter))
    assert (jittered["y"], jittered["uptime"]) == pytest.approx(
        (even["y"], 1), abs=even["u_y"] / 100
    )


@pytest.mark.parametrize("count", [2, 10])
def test_a_few_daily_values_of_a_fountain_are_as_uncertain_as_their_scatter(count):
    clocks = {"B": ClockSpec("B", white_fm=2e-17, drift_per_day=0)}
    values = np.random.default_rng(0).normal(0, 1e-15, (100, count))
    rows = [one(frequency(y, mjd=60000 + np.arange(count)), clocks=clocks) for y in values]
    y, u_y, dof = (np.array([row[key] for row in rows]) for key in ("y", "u_y", "dof"))
    assert np.mean(abs(y) < stats.t.ppf(0.977, dof) * u_y) >= 0.88
    assert np.median(u_y) < 1.2e-15 / count**0.5


def test_a_part_of_a_day_stays_a_part_and_months_follow_the_calendar():
    series = phase(noise_ns("white FM", 240, 0), mjd=60310.5 + np.arange(240) / 4)
    assert mean([series], every="month").select("mjd_start", "mjd_end").rows() == [
        (60310.5, 60341),
        (60341, 60370),
        (60370, 60370.25),
    ]


@pytest.mark.parametrize("stated", [None, 3e-16])
def test_drift_is_corrected_from_the_up_times_centre_to_the_periods(stated):
    days = np.array([day + hour / 24 for day in range(10) for hour in range(6)])
    readings = frequency(3e-16 * (days + 1 / 48), mjd=60000 + days, tau_s=3600)
    clocks = {"A": ClockSpec("A", flicker_fm=5e-16, drift_per_day=stated)}
    row = one(readings, start=60000, end=60030, clocks=clocks)
    assert (row["y"], row["uptime"]) == approx((15 * 3e-16, 1 / 12), 1e-6)
    assert row["u_y"] == approx(row["u_dead_time"], 1e-3)
    known = {"A": ClockSpec("A", flicker_fm=5e-16, drift_per_day=3e-16)}
    least = one(readings, start=60000, end=60030, clocks=known)["u_y"]
    assert (row["u_y"] > 1.001 * least) == (stated is None)


def test_a_fountains_own_noise_is_learnt_beside_the_masers_from_the_clock_file():
    hours = np.array([24 * day + hour for day in range(20) for hour in range(9, 15)])
    y = np.random.default_rng(0).normal(0, 2e-13 / 60, len(hours))
    clocks = {"B": ClockSpec("B", white_fm=2e-16, drift_per_day=0)}
    row = one(
        frequency(y, mjd=60000 + hours / 24, tau_s=3600), start=60000, end=60020, clocks=clocks
    )
    assert row["u_dead_time"] == approx(2e-16 * np.sqrt(1 / 5 - 1 / 20), 1e-6)
    assert row["u_y"] == approx(2e-13 / np.sqrt(5 * DAY_S), 0.15)


def test_many_intervals_in_groups_give_the_variance_of_the_full_sum(monkeypatch):
    slots = np.flatnonzero(np.random.default_rng(0).random(1300) < 0.8)
    begin = 10.0 * slots[(slots < 300) | (slots > 500)]
    arguments = [WHITE_PM, *DEVICE], begin, begin + 4, (-100, 13_000)
    grouped = dead_time.up_time_variances(*arguments)
    monkeypatch.setattr(dead_time, "MOST_INTERVALS", len(begin))
    assert np.sqrt(grouped) == approx(np.sqrt(dead_time.up_time_variances(*arguments)), 0.02)


def test_what_cannot_be_averaged_is_named_and_holds_up_nothing_else(tsk):
    good, short = tracks(1).table(), phase([1, 2], mjd=[60000, 60001], clock="C").table()
    run = tsk("mean", stdin=pl.concat([good, short]))
    assert run.table["clock"].to_list() == ["A"]
    assert "C - B is left out: 2 values leave nothing" in run.err
    assert "they run from mjd 60000.0" in tsk("mean", "--from", 60005, stdin=good, code=1).err
    assert "later than" in tsk("mean", "--from", 60005, "--to", 60001, stdin=good, code=2).err
    wild = good.with_columns(pl.col("x_ns") + 50 * (pl.int_range(pl.len()) == pl.len() - 1))
    assert "the result includes 1 outlier" in tsk("mean", stdin=wild).err
