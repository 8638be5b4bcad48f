import numpy as np
import polars as pl
import pytest
import scenarios
from hypothesis import given, settings
from hypothesis import strategies as st
from steering_loop import LAWS, NS_PER_DAY, caesium_ns, output_ns, phase, replayed, rms_after

from tsk.diagnostics import TskWarning
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import Anomaly, Screen


@pytest.mark.parametrize("law", LAWS)
def test_the_offsets_are_the_source_plus_the_corrections(tsk, law):
    source = caesium_ns(120) + 12345
    run = tsk("steer", "--law", law, "--replay", "--publication", "utcr", stdin=phase(source))
    table = run.table
    assert run.err == ""
    assert table["x_ns"].to_numpy() == pytest.approx(output_ns(source, table["y_adj"]), abs=1e-8)
    assert table["y_step"].cum_sum().to_numpy() == pytest.approx(table["y_adj"], abs=1e-25)


def test_the_output_starts_aligned_in_time_and_rate():
    table = replayed(phase(500 + 17.28 * np.arange(30)), "crl")
    assert table.select("x_ns", "status").row(0) == (0, "aligned")
    assert table["y_adj"].to_numpy() == pytest.approx(-2e-13, rel=1e-9, abs=0)


@pytest.mark.parametrize("law", LAWS)
@settings(max_examples=5)
@given(x_ns=st.floats(-1e8, 1e8), y=st.floats(-1e-10, 1e-10))
def test_the_offset_and_rate_of_the_source_do_not_matter(law, x_ns, y):
    source = caesium_ns(80)
    moved = source + x_ns + y * NS_PER_DAY * np.arange(80)
    first, second = (replayed(phase(x), law, "utcr")["x_ns"].to_numpy() for x in (source, moved))
    assert second == pytest.approx(first, abs=1e-4)


def test_sparse_data_are_steered_at_their_own_epochs_unless_an_interval_is_given():
    source = phase(caesium_ns(300)[::5], spacing_d=5)
    assert replayed(source, "crl")["mjd"].equals(source["mjd"])
    daily = replayed(source, "predictive", interval_s=86400)
    assert daily.drop_nulls("x_ns")["mjd"].equals(source["mjd"])
    assert set(daily[20:]["mjd"].diff().drop_nulls()) == {1}


def test_dense_data_are_steered_once_a_day():
    table = replayed(phase(caesium_ns(240) / 4, spacing_d=0.125), "crl")
    assert table.height == 240
    assert set(table.filter(status="steered")["mjd"].diff().drop_nulls()) == {1}


def test_each_series_is_replayed_by_itself(tsk):
    one, two = phase(caesium_ns(40, 1), "ONE"), phase(caesium_ns(40, 2), "TWO")
    both = tsk("steer", "--law", "crl", "--replay", stdin=pl.concat([one, two])).table
    assert both.filter(clock="TWO").equals(tsk("steer", "--law=crl", "--replay", stdin=two).table)


def test_a_log_without_dates_is_replayed_in_seconds(tsk):
    log = "\n".join(map(str, caesium_ns(30))) + "\n"
    reading = ("--type", "phase", "--unit", "ns", "--tau0", "1d")
    table = tsk("steer", "--law", "crl", "--replay", *reading, stdin=log).table
    assert table["t_s"].to_list() == [86400.0 * day for day in range(30)]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("day", [2, 6, 60])
def test_one_wild_value_is_left_out_wherever_it_falls(law, day):
    source = caesium_ns(150)
    wild = source + 1e8 * (np.arange(150) == day)
    with pytest.warns(TskWarning, match=f"outliers the values of MJD {60000 + day}$"):
        table = replayed(phase(wild), law, "utcr")
    clean = replayed(phase(source), law, "utcr")
    assert (table["x_ns"] - clean["x_ns"]).abs().sort()[-2] < 3


@pytest.mark.parametrize(
    ("step_ns", "step_rate", "kind"), [(300, 0, "time"), (0, 50, "frequency"), (0, 1.5, "")]
)
def test_predictive_recovers_from_an_undeclared_step(step_ns, step_rate, kind, recwarn):
    source = scenarios.steered_maser(1).table()[:700]
    after = (pl.col("mjd") - 60400).clip(0)
    source = source.with_columns(pl.col("x_ns") + after.sign() * step_ns + after * step_rate)
    assert rms_after(replayed(source, "predictive", "utcr"), 440) < 1.5
    assert not kind or any(f"undeclared {kind} step" in str(w.message) for w in recwarn)


@pytest.mark.filterwarnings("ignore::tsk.diagnostics.TskWarning")
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_rough_first_year_leaves_no_standing_offset_years_later(seed):
    # The rate jumps by 20 ns a day at first. A drift learnt from that would cost 100 ns or more.
    retunings = np.random.default_rng(seed + 1).normal(0, 20, 1800) * (np.arange(1800) < 365)
    source = caesium_ns(1800, seed) / 10 + retunings.cumsum().cumsum()
    assert (
        rms_after(replayed(phase(source[::5], spacing_d=5), "predictive", "circular-t"), 1100) < 8
    )


def test_a_loop_that_runs_away_says_so():
    with pytest.warns(TskWarning, match="run away"):
        table = replayed(phase(caesium_ns(500)[::5], spacing_d=5), "proportional", "utcr")
    assert table["x_ns"].abs().max() > 1000


def test_a_replay_holds_through_a_gap_and_says_so():
    source = phase(caesium_ns(100)).filter(~pl.col("mjd").is_between(60040, 60049))
    with pytest.warns(TskWarning, match="guard stale-data held back 7 corrections"):
        assert rms_after(replayed(source, "predictive"), 60) < 6


@pytest.mark.parametrize("law", LAWS)
def test_a_source_without_noise_or_offset_needs_no_correction(law):
    assert not replayed(phase(np.zeros(60)), law, "utcr")["y_adj"].abs().max()


@given(st.lists(st.tuples(st.integers(0, 59), st.booleans()), max_size=6), st.integers(0, 60))
def test_screening_a_revised_record_equals_screening_it_afresh(faults, revised_from):
    x_ns = caesium_ns(60)
    for row, lasts in faults:
        x_ns[row : None if lasts else row + 1] += 200
    record, screen = Offsets(np.arange(60.0), x_ns), Screen(6)
    screen(record.plus(90.0 * (np.arange(60) >= revised_from))[: revised_from + 4])
    assert screen(record).anomalies.tolist() == Screen(6)(record).anomalies.tolist()


def test_ordinary_noise_raises_no_alarm():
    for seed in range(10):
        anomalies = Screen(6)(Offsets(np.arange(500.0), caesium_ns(500, seed))).anomalies
        assert set(anomalies.tolist()) == {Anomaly.NONE}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (phase(caesium_ns(30), "UTC", "UTC(X)"), "sign reversed"),
        (phase(caesium_ns(30)).rename({"x_ns": "y"}).with_columns(y=1e-13), "is frequency"),
        (phase([0, 1]), "at least 5"),
        (phase(caesium_ns(8)), "ends before the first correction"),
        (phase(caesium_ns(30), spacing_d=0.001).vstack(phase([0] * 2, spacing_d=2e5)[1:]), "limit"),
    ],
)
def test_unusable_data_are_refused_with_the_reason(tsk, table, message):
    assert message in tsk("steer", "--law", "crl", "--replay", stdin=table, code=1).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--law crl", "--state FILE"),
        ("--replay", "--law"),
        ("--law crl --replay --state s.json", "cannot go with --replay"),
        ("--law crl --replay --gain 2", "below 2"),
        ("--law predictive --replay --gain 1", "--time-constant"),
        ("--law crl --replay --feedback lqg", "belong to --law predictive"),
        ("--law crl --replay --publication circulart", "did you mean 'circular-t'"),
        ("--law crl --replay --source HM9", "no clock 'HM9'"),
        ("--law crl --replay --resolution 1e-14 --max-step 1e-15", "above --max-step"),
        ("--state s.json --manual 1e-15", "--now"),
        ("--state s.json --list --not-applied", "only one"),
    ],
)
def test_options_that_do_not_fit_are_refused(tsk, options, message):
    assert message in tsk("steer", *options.split(), stdin=phase(caesium_ns(30)), code=2).err
