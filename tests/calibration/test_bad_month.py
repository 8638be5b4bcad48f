"""Steps, gaps, missing files and tables that do not go together."""

import shutil
import subprocess

import numpy as np
import polars as pl
import pytest
from calibration_trials import DEVICES, Trial
from html_page import Page


def link(device="caesium", step_ns=0, lost=(0, 0), at=15, days=30):
    rows = Trial(days).run(device, 1)[0].rows
    day = pl.col("mjd") - 60000
    rows = rows.with_columns(pl.col("x_ns") + step_ns * (day > at))
    return rows.filter(~day.is_between(*lost, closed="none"))


@pytest.mark.parametrize(
    ("device", "step_ns", "lost", "at"),
    [
        ("caesium", 150, (14, 16), 15),
        ("caesium", -5000, (0.2, 2), 1),
        ("caesium", 5000, (9, 21), 15),
        ("rubidium", 5000, (27, 29), 28),
    ],
)
def test_a_step_within_a_gap_gives_a_warning(tsk, device, step_ns, lost, at):
    error = tsk("mean", stdin=link(device, step_ns, lost, at)).err
    size, mjd = (float(error.split(word)[1].split()[0].rstrip(",")) for word in ("roughly", "mjd"))
    assert size == pytest.approx(step_ns, rel=0.2)
    assert mjd == pytest.approx(60000 + lost[1], abs=0.02)


def test_a_step_under_white_phase_noise_gives_a_warning(tsk):
    row = np.arange(2000)
    x_ns = np.random.default_rng(1).normal(0, 4, 2000)
    readings = pl.DataFrame({"t_s": row, "x_ns": x_ns})
    assert tsk("mean", stdin=readings).err == ""
    assert (
        "1 time step" in tsk("mean", stdin=readings.with_columns(x_ns=x_ns + 40 * (row > 700))).err
    )


@pytest.mark.parametrize("device", DEVICES)
def test_neither_a_gap_nor_a_change_of_rate_within_it_is_a_step(tsk, device):
    rows = link(device, lost=(14, 16))
    assert tsk("mean", stdin=rows).err == ""
    bent = rows.with_columns(pl.col("x_ns") + 5000 * (pl.col("mjd") - 60015).clip(0))
    assert "within a gap" not in tsk("mean", stdin=bent).err


def test_a_declared_step_is_said_to_stay_in(tsk, tmp_path):
    clocks, rows = tmp_path / "clocks.toml", link(days=2).with_columns(clock=pl.lit("A"))
    clocks.write_text("[clock.A]\nwhite_fm = 3e-14\nsteps = [{ mjd = 60001, x_ns = 1 }]\n")
    assert "is not taken out" in tsk("mean", "--clocks", clocks, stdin=rows).err
    assert tsk("mean", "--clocks", clocks, "--from", 60001, stdin=rows).err == ""


def test_late_days_add_to_the_unobserved_time_and_not_to_the_noise(tsk):
    rows = link("rubidium", days=7)
    whole, late = (tsk("mean", "--to", end, stdin=rows).table for end in (60007, 60009))
    measured = (late["u_y"][0] ** 2 - late["u_dead_time"][0] ** 2) ** 0.5
    assert measured == pytest.approx(whole["u_y"][0], rel=0.01, abs=0)


@pytest.fixture
def evaluate(tsk, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(root / "examples/calibration/remote-budget.toml", "budget.toml")
    link(days=6, lost=(1.99, 4.01)).write_csv("link.csv")

    def run(name, *options, code=0):
        budget = ("--budget", "budget.toml", "--set", "baseline_km=400", "--components")
        return tsk("uncertainty", "link.csv", *budget, *options, "-o", name, code=code)

    return run


@pytest.fixture
def certify(tsk, root, tmp_path):
    details = (root / "examples/calibration/remote-details.toml").read_text()
    (tmp_path / "details.toml").write_text(
        details + '[conformity]\ntolerance = 1e-10\nrule = "simple"\n'
    )

    def run(*options, code=0):
        return tsk("certificate", *options, "--details", tmp_path / "details.toml", code=code)

    return run


def test_the_certificate_states_gaps_and_days_without_a_result(evaluate, certify):
    evaluate("whole.csv")
    evaluate("days.csv", "--every", "day")
    done = certify("whole.csv", "days.csv")
    assert done.err.count("warning") == 1  # for the lack of --data
    assert "none is listed for 172 800 s (2 d)" in " ".join(Page(done.out).text.split())
    xml = certify("whole.csv", "--data", "link.csv", "--format", "xml").out
    assert "the longest from 2023-02-26 23:44 to 2023-03-01 00:16 UTC" in xml


def test_tables_that_do_not_go_together_are_reported(evaluate, certify, tmp_path):
    evaluate("days.csv", "--every", "day", "--to", 60002)
    evaluate("bare.csv", "--device-term", "none")
    assert "differ in --device-term" in certify("bare.csv", "days.csv").err
    evaluate("later.csv", "--from", 60002)
    assert "unlike lengths" in certify("later.csv", "days.csv").err
    (tmp_path / "budget.toml").write_text((tmp_path / "budget.toml").read_text() + "# revised\n")
    evaluate("whole.csv")
    assert "different versions" in certify("whole.csv", "days.csv", code=1).err


def test_the_remedy_for_too_long_a_device_tau_works(evaluate):
    error = evaluate("out.csv", "--device-tau", "5d", code=1).err
    assert "too short" in error
    evaluate("out.csv", "--device-tau", error.split("such as")[1].strip())


def test_days_without_a_raw_file_give_a_warning(tsk, root, evaluate, certify, tmp_path):
    shutil.copytree(root / "sample-data/cggtts", "raw")
    tsk("cv-diff", "raw/customer", "raw/lab", "-o", "link.csv")
    evaluate("whole.csv")
    options = ("whole.csv", "--data", "link.csv", "--raw", "raw", "--format", "xml")
    done = certify(*options)
    assert ("--raw" in done.err, "did not check" in done.out) == (False, True)
    sorted(tmp_path.glob("raw/customer/*"))[3].unlink()
    assert "no file of CUS1 for 1 day" in certify(*options).err


def test_the_service_runs_again_only_when_a_setting_changes(root, tmp_path):
    shutil.copy(root / "examples/service/Makefile", tmp_path)
    stand_in = tmp_path / "tsk"
    stand_in.write_text('#!/usr/bin/env bash\ntouch "${@: -1}"\n')
    stand_in.chmod(0o755)

    def make(*settings):
        command = " ".join(["PATH=.:$PATH make out/whole.csv BUDGET=Makefile", *settings])
        return subprocess.check_output(command, shell=True, cwd=tmp_path, text=True)

    assert "--from 2024-03-01" in make()
    assert "tsk" not in make()
    assert "--from 2024-03-02" in make("FROM=2024-03-02")
    assert "--clocks Makefile" in make("FROM=2024-03-02", "CLOCKS=Makefile")
