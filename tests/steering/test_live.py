from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from steering_loop import LAWS, NS_PER_DAY, START_MJD, caesium_ns, output_ns, phase, replayed

from tsk.diagnostics import GuardError
from tsk.steering import Logbook, Settings, advise
from tsk.tables.epochs import datetime_to_mjd, mjd_to_datetime
from tsk.tables.series import split_series

ON_TIME = caesium_ns(40, y=0) / 10


@pytest.fixture
def state(tmp_path):
    return tmp_path / "steer.json"


@pytest.fixture
def steer(tsk, state):
    """One live run on daily values, by default on the day of the last."""

    def run(x_ns, *options, law="crl", now=None, code=0):
        now = START_MJD + len(x_ns) - 1 if now is None else now
        fixed = ("--law", law, "--state", state, "--initial", 0, "--now", now)
        return tsk("steer", *fixed, *options, stdin=phase(x_ns), code=code)

    return run


@pytest.mark.parametrize("publication", [(), ("utcr",), ("circular-t",), ("utcr", "circular-t")])
@pytest.mark.parametrize("law", LAWS)
def test_live_use_on_a_simulated_plant_gives_the_corrections_of_the_replay(law, publication):
    source = caesium_ns(80 if "circular-t" in publication else 45)
    expected = replayed(phase(source), law, *publication)["y_adj"].to_list()
    y_adj, logbook = expected[:1], None
    for day in range(1, len(source)):
        measured = split_series(phase(output_ns(source, y_adj)))
        options = {"now": START_MJD + day, "initial_y_adj": expected[0]}
        try:
            outcome = advise(measured, logbook, Settings(law, publication), **options)
        except GuardError:
            y_adj.append(y_adj[-1])
        else:
            logbook = Logbook.from_content(outcome.logbook.to_content())
            y_adj.append(outcome.table["y_adj"][0])
    assert len(set(expected)) > 2
    assert y_adj == pytest.approx(expected, rel=0, abs=1e-23)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("law", ["crl", "predictive"])
def test_a_laboratory_that_steers_only_when_utcr_arrives_does_not_run_away(tsk, state, law, dated):
    source, y_adj, warnings = caesium_ns(120, y=0) / 10, [0.0] * 25, ""
    for day in range(25, 120):
        y_adj.append(y_adj[-1])
        if mjd_to_datetime(START_MJD + day).strftime("%A") == "Wednesday":
            now = ("--now", START_MJD + day) * dated
            options = ("--law", law, "--state", state, "--initial", 0, "--publication", "utcr")
            run = tsk("steer", *options, *now, stdin=phase(output_ns(source, y_adj)[: day - 2]))
            y_adj[-1], warnings = run.table["y_adj"][0], run.err
    assert np.abs(output_ns(source, y_adj)[60:]).max() < 5
    assert ("corrections come 7 d apart" in warnings) == dated


def test_one_missed_day_does_not_change_the_law(steer):
    for days in (20, 21):
        steer(np.zeros(days))
    run = steer(np.zeros(21), now=60023)
    assert (run.err, run.table["status"][0]) == ("", "held")


@pytest.mark.parametrize(("now", "due"), [(60039.99, False), (60040.05, False), (60040.3, True)])
def test_the_next_day_counts_though_the_operator_comes_earlier(steer, now, due):
    steer(ON_TIME, now=60039.6)
    assert steer(ON_TIME, now=now).table["mjd"][0] == (now if due else 60039.6)


def test_today_is_the_present_moment(tsk, state):
    before = datetime_to_mjd(datetime.now(UTC))
    recent = phase(ON_TIME).with_columns(pl.col("mjd") + before - 60039.01)
    options = ("--law", "crl", "--state", state, "--initial", 0, "--now", "today")
    run = tsk("steer", *options, stdin=recent)
    assert before - 2e-4 < run.table["mjd"][0] <= datetime_to_mjd(datetime.now(UTC))
    assert (run.err, run.table["mjd_data"][0]) == ("", recent["mjd"][-1])


def test_a_second_run_repeats_the_advice_and_never_steers_twice(steer, state):
    first = steer(ON_TIME)
    saved = state.read_bytes()
    second = steer(ON_TIME)
    assert first.err == ""
    assert second.raw == first.raw
    assert "do not add its y_step a second time" in second.err
    assert state.read_bytes() == saved


def test_without_a_date_the_same_data_give_the_same_advice_and_a_warning_of_their_age(tsk, state):
    options = ("--law", "predictive", "--state", state, "--publication", "utcr")
    first, second = (tsk("steer", *options, stdin=phase(ON_TIME)) for _ in range(2))
    assert first.raw == second.raw
    assert mjd_to_datetime(first.table["mjd"][0]).strftime("%A") == "Wednesday"
    assert "before today" in first.err
    assert "--initial" in first.err


def test_new_values_alone_give_the_same_advice_as_the_whole_record(tsk, steer, state):
    steer(ON_TIME[:39], law="predictive")
    whole = steer(ON_TIME, "--dry-run", law="predictive")
    options = ("--law", "predictive", "--state", state, "--now", 60039)
    assert tsk("steer", *options, stdin=phase(ON_TIME)[39:]).raw == whole.raw


def test_a_dry_run_changes_nothing(steer, state, tmp_path):
    shown = steer(ON_TIME[:30], "--dry-run")
    assert not list(tmp_path.iterdir())
    assert steer(ON_TIME[:30]).raw == shown.raw
    saved = state.read_bytes()
    steer(ON_TIME[:31], "--dry-run")
    assert state.read_bytes() == saved


def test_a_correction_that_was_not_applied_is_advised_again(tsk, steer, state):
    ahead = np.full(22, 8.64)
    assert steer(ahead[:20]).table["y_step"][0] == pytest.approx(-1e-13, rel=1e-9, abs=0)
    for _ in range(2):
        row = tsk("steer", "--state", state, "--not-applied").table
        assert row.select("mjd", "y_adj", "y_step", "status").row(0) == (60019, 0, 0, "not-applied")
    assert steer(ahead[:21]).table["y_step"][0] == pytest.approx(-1e-13, rel=1e-9, abs=0)


def test_a_withdrawn_correction_is_replaced_later_that_day_but_not_by_a_rerun(tsk, steer, state):
    ahead = np.full(20, 8.64)
    steer(ahead)
    tsk("steer", "--state", state, "--not-applied")
    assert steer(ahead).table["status"][0] == "not-applied"
    assert steer(ahead, now=60019.25).table["y_step"][0] * NS_PER_DAY == pytest.approx(-8.64)


def test_a_day_with_two_changes_needs_the_time_to_withdraw_one(tsk, steer, state):
    steer(ON_TIME, now=60039.25)
    tsk("steer", "--state", state, "--manual", 0, "--manual-time-step", 5, "--now", 60039.5)
    assert "60039.25" in tsk("steer", "--state", state, "--not-applied", "--now=60039", code=2).err
    tsk("steer", "--state", state, "--not-applied", "--now", 60039.5)
    statuses = tsk("steer", "--state", state, "--list").table["status"].to_list()
    assert statuses == ["steered", "not-applied", "not-applied"]


def test_a_manual_correction_counts_before_any_value_shows_it(tsk, steer, state):
    steer(np.zeros(20))
    for _ in range(2):
        tsk("steer", "--state", state, "--manual", 1e-13, "--now", 60019.5)
    row = steer(np.zeros(20), now=60021).table.row(0, named=True)
    assert row["x_ns"] == pytest.approx(1.5 * 8.64)
    assert row["y_step"] * NS_PER_DAY == pytest.approx(-2.5 * 8.64)
    history = tsk("steer", "--state", state, "--list").table
    assert history["status"].to_list() == ["held", "manual", "steered"]


def test_a_manual_change_with_a_mistyped_date_can_be_withdrawn(tsk, steer, state):
    steer(ON_TIME[:39])
    expected = steer(ON_TIME, "--dry-run").raw
    tsk("steer", "--state", state, "--manual", 1e-13, "--now", 60093)
    steer(ON_TIME, code=2)
    tsk("steer", "--state", state, "--not-applied", "--now", 60093)
    assert steer(ON_TIME).raw == expected


def test_a_recorded_time_step_is_no_outlier(tsk, steer, state):
    steer(np.full(20, 0.0))
    stepped = [0.0] * 20 + [-20.0]
    steer(stepped, code=3)
    tsk("steer", "--state", state, "--manual-time-step", -20, "--now", 60019.5)
    assert steer(stepped).table["y_adj"][0] * NS_PER_DAY == pytest.approx(20)


def test_revised_values_and_changed_options_are_reported(steer):
    steer(ON_TIME[:30])
    run = steer(ON_TIME[:31] + 0.5 * (np.arange(31) == 25), "--gain", 0.5, "--initial", 1e-15)
    assert "--initial is ignored" in run.err
    assert "revised values of MJD 60025" in run.err
    assert "--gain was the default last time, and is 0.5 now" in run.err


def test_an_outlier_in_a_late_circular_t_is_reported_once(tsk, state):
    def run(now, *tables):
        options = ("--law", "predictive", "--state", state, "--initial", 0, "--now", now)
        return tsk("steer", *options, stdin=pl.concat(tables)).err

    rapid = phase(np.zeros(70), ref="UTCr")
    final = phase(50 * (np.arange(60) == 39)).filter(pl.col("mjd") % 5 == 4)
    assert run(60069, rapid) == ""
    assert "outliers the values of MJD 60039" in run(60070, rapid, final)
    assert run(60071, rapid, final) == ""


def test_a_repeated_row_still_has_to_pass_the_limits(steer):
    steer(ON_TIME + 3)
    assert "guard max-step" in steer(ON_TIME + 3, "--max-step", 1e-15, code=3).err


def test_a_manual_value_that_the_adjuster_does_not_have_is_refused(tsk, steer, state):
    steer(ON_TIME)
    manual = ("steer", "--state", state, "--resolution", 1e-15, "--now", 60040, "--manual")
    assert "guard resolution" in tsk(*manual, 2.34e-14, code=3).err
    assert tsk(*manual, 2.3e-14).table["y_adj"][0] == 2.3e-14


@pytest.mark.parametrize(
    ("guard", "x_ns", "options"),
    [
        ("max-step", ON_TIME + 3, ("--max-step", 1e-15)),
        ("max-total", ON_TIME + 3, ("--max-total", 1e-15)),
        ("max-step", ON_TIME + 100, ()),
        ("stale-data", ON_TIME, ("--now", 60043)),
        ("stale-data", ON_TIME, ("--now", "today")),
        ("stale-data", ON_TIME, ("--now", 60041, "--max-age", "1d")),
        ("too-few-points", ON_TIME, ("--min-points", 41)),
        ("too-few-points", ON_TIME, ("--rate-window", "60d")),
        ("outlier", ON_TIME + 20 * (np.arange(40) == 39), ()),
    ],
)
def test_a_guard_exits_with_3_is_listed_and_changes_no_correction(
    tsk, steer, state, tmp_path, guard, x_ns, options
):
    steer(ON_TIME[:39])
    expected, advice = steer(ON_TIME, "--dry-run"), tmp_path / "advice.csv"
    advice.write_text("yesterday's")
    for _ in range(2):
        assert f"guard {guard}:" in steer(x_ns, *options, "-o", advice, code=3).err
    assert advice.read_text() == "yesterday's"
    listed = tsk("steer", "--state", state, "--list")
    assert listed.table["status"].to_list() == ["steered", guard]
    assert listed.table["y_adj"].n_unique() == 1
    assert f"Guard “{guard}”" in tsk("check", stdin=listed.raw, code=4).out
    again = steer(ON_TIME)
    assert (again.raw, again.err) == (expected.raw, "")


def test_a_dry_run_records_no_trip(steer, state):
    steer(ON_TIME[:39])
    saved = state.read_bytes()
    steer(ON_TIME + 100, "--dry-run", code=3)
    assert state.read_bytes() == saved


def test_rows_of_one_moment_can_be_read_back(tsk, steer, state, tmp_path):
    steer(ON_TIME[:39])
    steer(ON_TIME + 3, "--max-step", 1e-15, code=3)
    steer(ON_TIME + 3)
    tsk("steer", "--state", state, "--manual", 0, "--manual-time-step", 5, "--now", 60039.5)
    listed = tsk("steer", "--state", state, "--list").raw
    assert tsk("select", stdin=listed).raw == listed
    assert tsk("check", stdin=listed, code=4).table["severity"].to_list() == ["check"]
    assert b"max-step" in tsk("report", stdin=listed).raw
    tsk("plot", "-o", tmp_path / "list.svg", stdin=listed)


def test_corrections_may_be_in_hertz(tsk, steer, state):
    row = steer(np.full(20, 8.64), "--adjuster-frequency", "5MHz").table.row(0, named=True)
    assert (row["f_adj_hz"], row["f_step_hz"]) == pytest.approx((-0.5e-6, -0.5e-6), rel=1e-9)
    manual = ("steer", "--state", state, "--now", 60020, "--manual", "-0.25uHz")
    assert "--adjuster-frequency" in tsk(*manual, code=2).err
    assert tsk(*manual, "--adjuster-frequency", 5e6).table["y_adj"][0] == -5e-14


def test_a_guard_on_the_first_run_leaves_no_state(steer, state):
    assert "guard too-few-points" in steer(ON_TIME[:3], code=3).err
    assert not state.exists()


def test_a_mistyped_last_epoch_is_not_steered_on(tsk, state):
    table = phase(ON_TIME).with_columns(pl.col("mjd").replace(60039, 69039))
    run = tsk("steer", "--law", "crl", "--state", state, stdin=table, code=3)
    assert "since the gap that ends at MJD 69039" in run.err


def test_a_limit_given_to_a_replay_stops_it(tsk):
    options = ("--law", "crl", "--replay", "--max-step", 1e-15)
    run = tsk("steer", *options, stdin=phase(caesium_ns(40)), code=3)
    assert "guard max-step" in run.err
    assert run.out == ""


def test_corrections_are_multiples_of_the_resolution_and_still_hold_the_output(tsk):
    options = ("--law", "predictive", "--replay", "--resolution", 1e-14)
    table = tsk("steer", *options, stdin=phase(caesium_ns(200, y=2.05e-13) / 10)).table
    counts = table["y_adj"].to_numpy() / 1e-14
    assert counts == pytest.approx(np.round(counts), abs=1e-9)
    assert set(table.filter(status="below-resolution")["y_step"]) == {0}
    assert table["x_ns"][20:].abs().max() < 3


def test_the_state_of_another_clock_is_refused(tsk, steer, state):
    steer(ON_TIME)
    run = tsk("steer", "--law", "crl", "--state", state, stdin=phase(ON_TIME, "B"), code=1)
    assert "the state is that of A - UTC" in run.err


def test_a_date_before_the_last_correction_is_refused(steer):
    steer(ON_TIME)
    assert "already reaches MJD 60039" in steer(ON_TIME[:30], code=2).err


def test_a_manual_value_in_the_wrong_unit_is_refused(tsk, steer, state):
    steer(ON_TIME)
    assert "max-total" in tsk("steer", "--state", state, "--manual=2", "--now=60040", code=3).err
