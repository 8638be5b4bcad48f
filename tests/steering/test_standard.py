from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.support.standard_trials import FOUNTAIN, NS_PER_DAY, START_MJD, Campaign, with_truth
from tsk import TskWarning, split_series
from tsk.clocks.description import ClockSpec, Step
from tsk.steering import Logbook, Settings, advise, record_manual, replay
from tsk.steering.publication import Measurements

PREDICTIVE = Settings("predictive")
CAMPAIGN = Campaign(days=60)
TRUE_NS, MEASURED = CAMPAIGN.measured(0)
LIVE = ("steer", "--law", "predictive", "--initial", "-1e-13", "--state")
MJD = pl.col("mjd")


def replayed(table, settings=PREDICTIVE):
    return replay(split_series(table), settings)


@pytest.mark.parametrize(
    ("campaign", "law"),
    [
        (Campaign("6 h a day", days=40), "predictive"),
        (Campaign("2 d in 8", FOUNTAIN, days=40), "crl"),
    ],
)
def test_the_time_error_is_that_of_the_dead_time_formula(campaign, law):
    rows = pl.concat(campaign.steered(seed, law).filter(mjd=START_MJD + 34) for seed in range(40))
    error_ns, stated_ns = (float((rows[name] ** 2).mean()) ** 0.5 for name in ("true_ns", "u_ns"))
    assert error_ns == pytest.approx(campaign.formula_ns(34), rel=0.3)
    assert stated_ns == pytest.approx(error_ns, rel=0.3)


def test_the_formula_of_these_trials_is_the_closed_form_for_white_noise():
    white = ClockSpec("A", white_fm=1e-15, flicker_fm=0.0, random_walk_fm=0.0)
    # Each of 40 days has the variance a^2 (1 / 0.25 - 1).
    assert Campaign(u_y=0, maser=white).formula_ns(40) == pytest.approx(0.0864 * 120**0.5)


def test_a_measurement_counts_only_from_its_end():
    changed = MEASURED.with_columns(pl.col("y") + 1e-15 * (MJD >= START_MJD + 40))
    before, after = (replayed(table)["y_adj"] for table in (MEASURED, changed))
    assert (before != after).arg_max() == 41


def test_live_runs_on_each_days_new_rows_equal_the_replay():
    rows = replayed(MEASURED).head(26)
    logbook = Logbook("A", "F", rows["y_adj"][0], Measurements())
    logbook = record_manual(logbook, START_MJD, rows["y_adj"][0]).logbook
    for day in range(11, 26):
        new = MEASURED.filter(MJD.is_between(START_MJD + (day > 11) * (day - 2), START_MJD + day))
        outcome = advise(split_series(new), logbook, PREDICTIVE, now=START_MJD + day)
        logbook = Logbook.from_content(outcome.logbook.to_content())
        assert outcome.table["y_adj"][0] == pytest.approx(rows["y_adj"][day], abs=1e-21)


def test_live_time_counts_from_the_first_correction_and_from_a_time_step(tsk, tmp_path):
    state = tmp_path / "s.json"
    first = tsk(*LIVE, state, "--now", 60030, stdin=MEASURED).table
    assert (first["x_ns"][0], first["u_ns"][0]) == pytest.approx((0, 0), abs=1e-6)
    assert first["y_adj"][0] == pytest.approx(-MEASURED["y"][29], abs=2e-15)
    tsk("steer", "--state", state, "--manual-time-step", 25, "--now", 60030.5)
    assert abs(tsk(*LIVE, state, "--now", 60031, stdin=MEASURED).table["x_ns"][0]) < 0.2


@pytest.mark.parametrize("row", [0, 2, 30, 58])
def test_a_wild_measurement_is_left_out(row):
    wild = MEASURED.with_columns(pl.col("y") + 1e-12 * (START_MJD + row == MJD))
    with pytest.warns(TskWarning, match=f"outliers the values of MJD {60000 + row}$"):
        rows = with_truth(replayed(wild), TRUE_NS)
    assert abs(rows["true_ns"][-1]) < 3 * rows["u_ns"][-1] < 1.5


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_step_in_frequency_during_an_outage_is_followed(is_declared):
    maser = replace(CAMPAIGN.maser, steps=(Step(START_MJD + 32, y=5e-14),))
    true_ns, table = replace(CAMPAIGN, maser=maser).measured(1)
    table = table.filter(~MJD.is_between(START_MJD + 30, START_MJD + 36))
    if is_declared:
        rows = replayed(table, replace(PREDICTIVE, clocks={"A": maser}))
    else:
        with pytest.warns(TskWarning, match="frequency step at MJD 60037"):
            rows = replayed(table)
    last = with_truth(rows, true_ns).row(-1, named=True)
    # Undeclared, the step may have come at any time in those 7.75 days.
    unknown_ns = 0 if is_declared else 5e-14 * NS_PER_DAY * 7.75 / 12**0.5
    assert unknown_ns < last["u_ns"] < max(1.5 * unknown_ns, 1)
    assert abs(last["true_ns"]) < 2.5 * last["u_ns"]


def test_the_standards_own_outages_and_steps_are_allowed_for():
    clocks = {"F": ClockSpec("F", out=((60020, 60025),), steps=(Step(60040, y=1e-14),))}
    bad = pl.when(MJD.is_between(60020, 60025)).then(1e-14).otherwise(0) - 1e-14 * (MJD >= 60040)
    rows = replayed(MEASURED.with_columns(pl.col("y") + bad), replace(PREDICTIVE, clocks=clocks))
    expected = replayed(MEASURED.filter(~MJD.is_between(60020, 60025)))
    assert rows["y_adj"].to_numpy() == pytest.approx(expected["y_adj"].to_numpy(), abs=1e-20)


@pytest.mark.filterwarnings("ignore::tsk.TskWarning")
@pytest.mark.parametrize(
    "fault", [1e-14 * (MJD == 60080), 1e-14 * (MJD > 60040), 1e-13 * (MJD > 60004)]
)
def test_faults_where_the_forecast_is_vague_leave_an_honest_uncertainty(fault):
    true_ns, table = Campaign(days=100).measured(2)
    table = table.filter(~MJD.is_between(60040, 60079)).with_columns(pl.col("y") + fault)
    days = pl.DataFrame({"mjd": START_MJD + np.arange(401) / 4})
    lasting_y = days.select(fault * (MJD != 60080)).to_series().to_numpy()
    true_ns += np.cumsum(lasting_y) * NS_PER_DAY / 4
    last = with_truth(replayed(table), true_ns).row(-1, named=True)
    # A step of 1e-14 at an unknown time in 40 days leaves 10 ns.
    assert abs(last["true_ns"]) / 3 < last["u_ns"] < 2 * 10


def test_a_rubidium_clock_is_steered_too():
    levels = {"white_fm": 3.4e-14, "flicker_fm": 3e-13, "random_walk_fm": 2e-13}
    campaign = Campaign(days=60, maser=ClockSpec("A", drift_per_day=1e-12, **levels))
    last = campaign.steered(0).row(-1, named=True)
    assert last["u_ns"] == pytest.approx(campaign.formula_ns(59), rel=0.5)
    assert abs(last["true_ns"]) < 3 * last["u_ns"]


def test_means_of_different_periods_are_not_linked(sh, root):
    maser = f"tsk select --clock HM1 --to 60060 {root}/sample-data/clocks.parquet"
    run = sh(
        f"{maser} | tsk mean --from 60000 --to 60060 | sed s/TRUE/OPT/ >a.csv && "
        f"{maser} | tsk mean --to 60050 >b.csv && tsk link --clock OPT --ref TRUE a.csv b.csv",
        code=1,
    )
    assert "the same periods" in run.err


def test_a_standard_that_is_down_warns_and_at_last_trips(tsk, tmp_path):
    run = tsk(*LIVE, tmp_path / "s.json", "--now", 60075, stdin=MEASURED)
    assert "16 d old" in run.err
    assert run.table["y_adj"][0] == pytest.approx(-1e-13 - 75 * 2e-16, abs=6e-15)
    late = tsk(*LIVE, tmp_path / "s.json", "--now", 60130, stdin=MEASURED, code=3)
    assert "stale-data" in late.err


def test_a_new_source_needs_its_own_measurements(tsk, tmp_path):
    state = tmp_path / "s.json"
    tsk(*LIVE, state, "--now", 60030, stdin=MEASURED)
    tsk("steer", "--state", state, "--switch-source", "B", "--manual", 0, "--now", 60030.5)
    assert "that of B - F" in tsk(*LIVE, state, "--now", 60031, stdin=MEASURED, code=1).err
    both = pl.concat([MEASURED, MEASURED.with_columns(clock=pl.lit("B"), y=pl.col("y") - 1e-13)])
    y_adj = tsk(*LIVE, state, "--now", 60031, stdin=both).table["y_adj"][0]
    assert y_adj == pytest.approx(1e-13 - MEASURED["y"][30], abs=3e-15)


def test_a_revised_measurement_is_told(tsk, tmp_path):
    tsk(*LIVE, tmp_path / "s.json", "--now", 60030, stdin=MEASURED)
    revised = MEASURED.filter(mjd=60020).with_columns(pl.col("y") + 1e-16)
    run = tsk(*LIVE, tmp_path / "s.json", "--now", 60031, stdin=revised)
    assert "revised values of MJD 60020\n" in run.err


@pytest.mark.parametrize(
    ("table", "options", "code", "message"),
    [
        (MEASURED.drop("u_y"), "", 1, "uncertainties (u_y)"),
        (MEASURED.with_columns(u_y=pl.when(MJD != 60007).then("u_y")), "", 1, "mjd 60007 needs"),
        (MEASURED.with_columns(tau_s=2e5), "", 1, "lasts into the next"),
        (MEASURED.with_columns(clock=pl.lit("UTC(EX)")), "", 1, "not the steered output"),
        (MEASURED, "--source HM1", 1, "give the series HM1 - F"),
        (MEASURED, "--via TA", 2, "leave out --via"),
        (MEASURED, "--law proportional", 2, "runs away"),
        (MEASURED.head(3), "", 3, "too-few-points"),
    ],
)
def test_what_cannot_be_steered_on_is_refused(tsk, tmp_path, table, options, code, message):
    run = tsk(*LIVE, tmp_path / "s.json", *options.split(), stdin=table, code=code)
    assert message in run.err


def test_means_steer_and_link_to_the_standard_minus_tai(sh, root):
    samples = root / "sample-data"
    maser, period = f"tsk select --clock HM1 {samples}/clocks.parquet", "--from 60000 --to 60240"
    month = "--from 60119 --to 60149"
    d = sh(
        f"tsk mean {month} --clocks {samples}/clocks.toml {samples}/standard.csv -o a.csv && "
        f"{maser} | tsk mean {month} -o b.csv && tsk link --clock OPT --ref TRUE a.csv b.csv"
    ).table.row(0, named=True)
    assert abs(d["y"] - 1e-15) < 2 * d["u_y"] < 1e-15
    steer = "tsk steer --law predictive --replay"
    rows = sh(f"{maser} | tsk mean {period} --every 5d | {steer}").table
    true_ns = sh(maser).table["x_ns"].to_numpy()
    added_ns = rows["y_adj"][:-1].sum() * NS_PER_DAY
    assert np.abs(true_ns[240] - true_ns[0] + added_ns) < 0.5
