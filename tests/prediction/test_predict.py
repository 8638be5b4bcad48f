from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sweeps import beyond

from tests.support.forecast_trials import (
    CAESIUM,
    DAY,
    HOUR,
    MASER,
    OCXO,
    TRIALS,
    Trial,
    series_of,
)
from tsk import TskWarning
from tsk.clocks.description import Step
from tsk.prediction import backtest, predict
from tsk.simulation import ClockSpec, Sampling, clock_phase_ns

NS_PER_DAY = DAY * 1e9
SHORT_OCXO = Trial(OCXO, 0.02, 2160, 40.0, (HOUR, 3 * HOUR))
SCORED = [TRIALS["maser, 0.5 ns of link noise"], TRIALS["caesium"], SHORT_OCXO]


def simulated(clock=MASER, count=200, seed=0, spacing_s=DAY):
    return clock_phase_ns(clock, Sampling(count, spacing_s), seed)


def forecast(x_ns, horizon_s=10 * DAY, spacing_s=DAY, **options):
    return predict([series_of(x_ns, spacing_s)], [horizon_s], **options).row(0, named=True)


def assert_same(row, other, plus_ns=0.0):
    assert row["x_ns"] == pytest.approx(other["x_ns"] + plus_ns, abs=other["u_ns"])
    assert row["u_ns"] == pytest.approx(other["u_ns"], rel=0.4)


@pytest.mark.parametrize(
    "trials",
    [pytest.param(SCORED, id="together"), *(beyond([trial]) for trial in SCORED)],
)
def test_the_forecast_is_near_the_best_and_its_uncertainty_is_its_error(trials):
    """The bounds are for thirty records, of one clock or shared among the three."""
    seeds = np.array_split(range(30), len(trials))
    scores = [trial.scores(some.tolist()) for trial, some in zip(trials, seeds, strict=True)]
    covered, over_best, u_over_error, _ = np.mean(
        [np.mean(each, axis=1) for each in scores], axis=0
    )
    assert covered >= 0.9
    assert over_best <= 1.2
    assert 0.8 < u_over_error < 1.35


def test_white_frequency_noise_gives_the_closed_form():
    # After N days the mean rate is known to a / sqrt(N), so the variance is a^2 (h + h^2 / N).
    clock = ClockSpec("A", white_fm=3e-14, flicker_fm=0.0, random_walk_fm=0.0, y=1e-12)
    records = np.array([simulated(clock, 401, seed) for seed in range(8)])
    rows = pl.DataFrame([forecast(x_ns, 20 * DAY, clocks={"A": clock}) for x_ns in records])
    u_ns = 3e-14 * NS_PER_DAY * 21**0.5
    # A third of the error apart in quadrature costs 5 %, which is the price of a possible drift.
    assert np.sqrt(((rows["x_ns"] - records[:, -1] * 1.05) ** 2).mean()) < u_ns / 3
    assert rows["u_ns"].median() == pytest.approx(u_ns, rel=0.15)


@settings(max_examples=5)
@given(gain=st.floats(1e-3, 1e3), spacing_s=st.sampled_from([1.0, 60.0, 5 * DAY]))
def test_a_change_of_units_changes_nothing_else(gain, spacing_s):
    x_ns = simulated(count=80)
    usual, scaled = forecast(x_ns), forecast(gain * x_ns, 10 * spacing_s, spacing_s)
    assert scaled["x_ns"] == pytest.approx(gain * usual["x_ns"], abs=0.01 * scaled["u_ns"])
    assert scaled["u_ns"] == pytest.approx(gain * usual["u_ns"], rel=0.01)
    assert scaled["y"] == pytest.approx(gain * usual["y"] * DAY / spacing_s, rel=1e-3, abs=0)


def test_a_horizon_does_not_depend_on_the_others():
    series = [series_of(simulated(OCXO, 3000, spacing_s=10.0), 10.0)]
    assert predict(series, [60, HOUR]).tail(1).equals(predict(series, [HOUR]))


@pytest.mark.parametrize("link_ns", [1.0, 0.05])
def test_a_daily_cycle_of_the_link_is_not_taken_for_the_clock(link_ns):
    trial = Trial(MASER, link_ns, 90 * 60, 960.0, (DAY,), cycle_ns=2.0)
    error_ns, u_ns, *_ = trial.run(0)
    assert abs(error_ns) < 3 * u_ns < 1.0


def test_gaps_outliers_and_steps_are_allowed_for_and_told():
    x_ns = simulated()
    broken = x_ns.copy()
    broken[40:70] = np.nan
    broken[120] += 500
    broken[150:] += 80
    with pytest.warns(TskWarning) as told:
        assert_same(forecast(broken), forecast(x_ns), 80)
    assert [str(each.message).split()[-1] for each in told] == ["60120", "60150"]


def test_a_step_in_frequency_is_followed():
    x_ns = simulated(count=210)
    x_ns[180:] += 1e-13 * NS_PER_DAY * np.arange(30)
    with pytest.warns(TskWarning, match="frequency step"):
        row = forecast(x_ns[:200])
    assert abs(row["x_ns"] - x_ns[-1]) < 3 * row["u_ns"] < 10


@pytest.mark.parametrize(("late", "rate"), [(1, 0), (2, 0), (2, 20)])
def test_a_last_value_that_may_begin_a_step_widens_the_band(late, rate):
    x_ns = simulated(count=210)
    x_ns[200 - late :] += 50 + rate * np.arange(10 + late)
    with pytest.warns(TskWarning) as told:
        row = forecast(x_ns[:200])
    assert "outlier or the start of a step" in str(told[-1].message)
    assert row["u_ns"] / 2 < abs(row["x_ns"] - x_ns[-1]) < 2 * row["u_ns"]


def test_declared_events_of_either_clock_count_also_those_to_come(tsk, tmp_path):
    (clocks := tmp_path / "clocks.toml").write_text(
        "[clock.A]\nout = [[60050, 60052]]\nsteps = [{mjd = 60205, y = 1e-13}]\n"
        "[clock.B]\nsteps = [{mjd = 60199, x_ns = 40}]\n"
    )
    x_ns = simulated()
    broken = x_ns.copy()
    broken[50:53], broken[199] = 1e6, x_ns[199] - 40
    run = tsk("predict", "--horizon", "10d", "--clocks", clocks, stdin=series_of(broken).table())
    assert run.err == ""
    assert_same(run.table.row(0, named=True), forecast(x_ns), 4 * 8.64 - 40)


def test_a_stated_drift_serves_where_the_record_is_too_short_to_show_it():
    clock = replace(CAESIUM, drift_per_day=3e-15)
    x_ns = simulated(clock, 42)
    with pytest.warns(TskWarning, match="say little"):
        row = forecast(x_ns[:12], 30 * DAY, clocks={"A": clock})
    assert row["y"] == pytest.approx(1e-13 + 41 * 3e-15, abs=4e-14)


def test_frequency_with_a_gap_gives_the_time_gained_since_the_last_reading(tsk):
    x_ns = simulated()
    table = tsk("convert", "--into", "freq", stdin=series_of(x_ns).table()).table
    gappy = table.filter(~pl.col("mjd").is_between(60050, 60060))
    run = tsk("predict", "--horizon", "10d", stdin=gappy)
    assert "bridged 1 gap" in run.err
    assert_same(run.table.row(0, named=True), forecast(x_ns), -x_ns[-1])


def test_the_limit_is_where_the_band_reaches_it():
    x_ns = simulated(replace(MASER, y=0.0, drift_per_day=None))
    row = predict([series_of(x_ns - x_ns[-1] + 1)], limit_ns=3).row(0, named=True)
    assert (row["horizon_s"], 2 * row["u_ns"]) == (row["holdover_s"], pytest.approx(3, rel=0.02))
    left_alone = forecast(x_ns - x_ns[-1] + 1, row["within_s"])
    assert abs(left_alone["x_ns"]) + 2 * left_alone["u_ns"] == pytest.approx(3, rel=0.02)


def test_a_backtest_scores_the_forecasts_that_were_possible_then():
    x_ns = simulated(count=75)
    x_ns[45:] += 5
    with pytest.warns(TskWarning):
        scores = backtest([series_of(x_ns)], [5 * DAY]).row(0, named=True)
    with pytest.warns(TskWarning):
        rows = pl.DataFrame([forecast(x_ns[: last + 1], 5 * DAY) for last in range(30, 70)])
    errors_ns = np.abs(x_ns[35:] - rows["x_ns"].to_numpy())
    assert scores["n"] == 40
    assert scores["rms_ns"] == pytest.approx(np.sqrt(np.mean(errors_ns**2)), rel=0.02)
    assert scores["coverage"] == np.mean(errors_ns <= 2 * rows["u_reading_ns"].to_numpy())


def test_frequent_resets_widen_the_band_until_it_holds():
    resets_ns = np.cumsum(100.0 * (np.arange(600) % 50 == 25))
    with pytest.warns(TskWarning, match="time step"):
        series = [series_of(simulated(count=600) + resets_ns)]
        scores = backtest(series, [10 * DAY]).row(0, named=True)
    # A fifth of the forecasts meet a reset, so the band must reach one, and need not reach two.
    assert 100 <= 2 * scores["u_reading_ns"] < 200
    assert scores["coverage"] > 0.85


@pytest.mark.parametrize("late", [1, 2, 3, 10])
@pytest.mark.parametrize(("x_ns", "y"), [(100, 0), (0, 1e-11)])
def test_a_fault_in_the_last_of_dense_readings_is_followed_or_covered(late, x_ns, y):
    true_ns = simulated(CAESIUM, 4360, spacing_s=60.0)
    true_ns[4000 - late :] += x_ns + y * 60e9 * np.arange(1, 361 + late)
    with pytest.warns(TskWarning) as told:
        row = forecast(true_ns[:4000], 6 * HOUR, 60.0)
    is_too_soon = y and late == 1 and "wait for the next values" in str(told[-1].message)
    assert is_too_soon or abs(row["x_ns"] - true_ns[-1]) < 3 * row["u_ns"]


@pytest.mark.parametrize("digit_ns", [1, 100])
def test_coarse_readings_leave_the_uncertainty_of_their_last_digit(digit_ns):
    true_ns = simulated(replace(MASER, y=3e-16 * digit_ns, drift_per_day=None), 201)
    row = forecast(np.round(true_ns[:200] / digit_ns) * digit_ns, DAY)
    assert abs(row["x_ns"] - true_ns[-1]) < 2 * row["u_ns"] < 1.5 * digit_ns


def test_stuck_readings_are_left_out():
    x_ns = simulated()
    with pytest.warns(TskWarning, match="stuck from mjd 60179"):
        row = forecast(np.append(x_ns[:180], [x_ns[179]] * 20))
    assert row == forecast(x_ns[:180])


def test_a_planned_step_ends_the_time_within_the_limit():
    x_ns = simulated(replace(MASER, y=0.0, drift_per_day=None))
    clocks = {"A": ClockSpec("A", steps=(Step(60202, 500), Step(60202.5, -500)))}
    rows = predict([series_of(x_ns - x_ns[-1])], limit_ns=5, clocks=clocks)
    assert rows["within_s"][0] == pytest.approx(3 * DAY, rel=1e-3)


def test_sparse_gates_give_the_frequency_of_their_own_dates(tsk):
    mjd = 60000 + 10.0 * np.arange(30)
    y = 1e-15 * (mjd + 0.125 - 60000) + np.random.default_rng(0).normal(0, 1e-17, 30)
    table = pl.DataFrame({"mjd": mjd, "y": y, "tau_s": 21600})
    row = tsk("predict", "--horizon", "10d", stdin=table).table.row(0, named=True)
    assert row["y"] == pytest.approx(1e-15 * (row["mjd"] - 60000), abs=1e-16)


@pytest.mark.parametrize(
    ("x_ns", "options", "code", "message"),
    [
        (simulated(count=5), "", 1, "needs 6 values"),
        (simulated(), "--backtest --limit 5", 2, "leave out --limit"),
        (simulated(), "--horizon 1e30", 2, "a century"),
        (simulated(), "--horizon 30", 0, "written as 30d"),
        (simulated(), "--limit 1e-3", 0, "even the present offset"),
        (simulated(count=20), "--limit 1e9", 0, "holds for over"),
        (simulated(count=20), "--backtest", 0, "could be judged"),
        (np.arange(20) * 8.64, "", 0, "no noise at all"),
    ],
)
def test_what_cannot_be_forecast_is_told(tsk, x_ns, options, code, message):
    run = tsk("predict", *options.split(), stdin=series_of(x_ns).table(), code=code)
    assert message in run.err


def test_an_undated_log_is_forecast_and_drawn_after_its_record(sh, tmp_path):
    np.savetxt(tmp_path / "log.txt", simulated(OCXO, 300, spacing_s=1.0))
    run = sh(
        "tsk convert log.txt --type phase --unit ns --tau0 1s -o log.csv && "
        "tsk predict log.csv -o ahead.csv && tsk plot log.csv ahead.csv --format svg"
    )
    assert pl.read_csv(tmp_path / "ahead.csv")["t_s"].to_list() == [300, 301, 304, 309]
    assert "two standard uncertainties" in run.out
    assert "PolyCollection" in run.out
