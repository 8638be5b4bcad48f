"""What steer and check say of a flywheel's fault, a jump of the output and a correction."""

import re
import shutil
import warnings

import numpy as np
import polars as pl
import pytest
from example_days import EXAMPLE
from steering_loop import NS_PER_DAY, START_MJD, phase

from tsk.monitoring.assessment import assess_tables
from tsk.monitoring.findings import Scope, Urgency
from tsk.present.charts.histories import steering
from tsk.steering import Limits, Settings, advise, history, record_manual, restore
from tsk.tables.series import split_series

OUTPUT, DAYS = "UTC(K)", np.arange(41.0)
SETTINGS = Settings("predictive", via="TA")


def noisy(x_ns, ref, spacing_d=1.0):
    noise_ns = np.random.default_rng(len(ref)).normal(0, 0.1, len(x_ns))
    return phase(x_ns + noise_ns, OUTPUT, ref, spacing_d)


def advised(tables, day=40, logbook=None, settings=SETTINGS, limits=None):
    """The outcome of a live run, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        series = split_series(pl.concat(tables))
        outcome = advise(series, logbook, settings, limits, now=START_MJD + day, initial_y_adj=0)
    return outcome, "\n".join(str(each.message) for each in heard)


def number(pattern, text):
    return float(re.search(pattern.replace("#", r"([-+]?[\d.]+)"), text)[1])


def log(x_ns=0.0, y_step=0.0):
    """Daily live rows, each of which expects its offset to stay."""
    rows = phase(x_ns + 0 * DAYS, OUTPUT).with_columns(y_step=pl.Series(y_step + 0 * DAYS))
    constants = {"status": pl.lit("steered"), "u_ns": 1.0, "x_next_ns": "x_ns"}
    return rows.with_columns(y_adj=pl.col("y_step").cum_sum(), **constants)


def found(*tables):
    named = [(str(index), table) for index, table in enumerate(tables)]
    findings = assess_tables(named, Scope(max_offset_ns=50)).findings
    return {each.kind: each for each, _ in findings if each.urgency != Urgency.NOTE}


def test_a_bulletin_that_disagrees_with_the_flywheel_is_named_with_its_size():
    flywheel, ramp_ns = noisy(0 * DAYS, "TA"), 8.64 * (DAYS[:38] - 35).clip(0)
    assert advised([flywheel, noisy(0 * ramp_ns, "UTC")])[1] == ""
    heard = advised([flywheel, noisy(ramp_ns, "UTC")])[1]
    assert number("disagrees with TA by # ns", heard) == pytest.approx(17.28, abs=0.5)


@pytest.mark.parametrize(("rate", "revised_ns", "is_found"), [(0, 0, 0), (9, 0, 1), (9, 18, 0)])
def test_check_finds_a_bulletin_until_steering_follows_it(rate, revised_ns, is_found):
    bulletin = noisy(rate * (DAYS[:37] - 34).clip(0), "UTCr")
    assert ("not-followed" in found(bulletin, log(revised_ns * (DAYS > 39)))) == is_found


def test_a_recomputed_flywheel_is_named_with_its_size():
    bulletin = noisy(0 * DAYS, "UTC")
    logbook = advised([noisy(0 * DAYS, "TA"), bulletin], 39)[0].logbook
    heard = advised([noisy(-DAYS, "TA"), bulletin], 40, logbook)[1]
    assert number("by up to # ns", heard) == pytest.approx(-40)


@pytest.mark.parametrize("first_day", [38, 40])
def test_recording_a_jump_as_the_warning_says_gives_the_true_offset(first_day):
    tables = [noisy(150 * (first_day <= DAYS), "TA"), noisy(0 * DAYS[:35], "UTC")]
    outcome, heard = advised(tables)
    step = {"mjd": number("--now #", heard), "time_step_ns": number("time-step #", heard)}
    logbook = record_manual(outcome.logbook, **step).logbook
    row = advised(tables, 41, logbook, limits=Limits(max_step=1e-11))[0].table
    assert row["x_ns"][0] == pytest.approx(150, abs=1)


def test_a_jump_beyond_the_limit_needs_action_until_it_is_recorded():
    scale = noisy(150 * (DAYS >= 30), "TA")
    jump = found(scale, log())["not-followed"]
    assert jump.urgency == Urgency.ACT and jump.text.endswith("--now 60030.")
    assert not found(scale, log().with_columns(time_step_ns=pl.Series(150.0 * (DAYS == 30))))
    assert "not-followed" not in found(noisy(30 * (DAYS >= 30), "TA"), log())


def test_a_logged_correction_is_no_finding_but_a_fault_beside_it_is():
    ramp_ns = 1e-13 * NS_PER_DAY * (np.arange(161) / 4 - 36).clip(0)
    corrected = log(y_step=-1e-13 * (DAYS == 36))
    assert "frequency-step" in found(noisy(-ramp_ns, "TA", 0.25), log())
    assert not found(noisy(-ramp_ns, "TA", 0.25), corrected)
    assert "frequency-step" in found(noisy(-3 * ramp_ns, "TA", 0.25), corrected)


def test_a_time_step_is_restored_from_its_row():
    first = advised([noisy(0 * DAYS, "UTC")], settings=Settings("crl"))[0]
    stepped = record_manual(first.logbook, 60040.5, time_step_ns=150)
    restored = restore(pl.concat([first.table, stepped.table], how="diagonal")).logbook
    assert restored.adjuster().x_ns_at(60041) == stepped.logbook.adjuster().x_ns_at(60041)
    assert history(restored)["time_step_ns"].to_list() == [None, 150]


def test_an_interval_is_reported_only_if_it_changes():
    tables = [noisy(0 * DAYS, "UTC")]
    logbook = advised(tables, 39, settings=Settings("crl", interval_s=86400.0))[0].logbook
    assert advised(tables, 40, logbook, Settings("crl"))[1] == ""
    heard = advised(tables, 40, logbook, Settings("crl", interval_s=43200.0))[1]
    assert "was 1 d last time, and is 12 h now" in heard


def test_a_step_has_no_more_digits_than_its_settings():
    logbook = advised([noisy(0 * DAYS, "UTC")], settings=Settings("crl"))[0].logbook
    logbook = record_manual(logbook, 60041, -4.3258e-14).logbook
    assert record_manual(logbook, 60042, -2.4282e-14).table["y_step"][0] == 1.8976e-14


def test_a_chart_calls_a_live_offset_predicted():
    assert steering(log(), ["clock", "ref"]).panels[0].y.label.startswith("Predicted")
    assert steering(log().drop("u_ns"), ["clock", "ref"]).panels[0].y.label.startswith("Time")


def test_the_makefile_tells_of_a_cut_file_and_holds_back_a_month_with_a_step(sh, tmp_path):
    for name in ("Makefile", "clocks.toml"):
        shutil.copy(EXAMPLE / name, tmp_path)
    (tmp_path / "readings").mkdir()
    # The step is on 1 March, which the usual period of 30 days would miss.
    mjd = 60360 + np.arange(42 * 24) / 24
    x_ns = np.random.default_rng(0).normal(0, 0.1, len(mjd)) + 300 * (mjd > 60370.3)
    table = pl.DataFrame({"mjd": mjd, "clock": "CS1", "ref": "UTC(EX)", "x_ns": x_ns.round(3)})
    (tmp_path / "readings/cut.csv").write_text(table.write_csv()[:-2])
    run = sh("make -s bipm TODAY=2024-04-02", cwd=tmp_path, code=2)
    assert "cut short" in run.err and "time-step" in run.out
    assert not (tmp_path / "out/2024-03/clock-data.txt").exists()
