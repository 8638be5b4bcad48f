import os
import shutil
from pathlib import Path

import polars as pl
import pytest
from example_days import Days

from tsk.tables.epochs import parse_date

TODAY, START = "2024-04-15", 60415
MAKE = f"make -s -j2 TODAY={TODAY}"
MONTH = "out/2024-03"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The example with one receiver after one parallel run, which prints only the advice."""
    days = Days(tmp_path_factory.mktemp("lab") / "lab")
    done = days.sh(
        f"./simulate-inputs.sh {TODAY} --history 46 --receivers 1 && make -s -j8 TODAY={TODAY}"
    )
    assert (done.stdout, done.stderr) == ((days.folder / f"advice/{TODAY}.csv").read_text(), "")
    return days.folder


@pytest.fixture
def lab(built, tmp_path):
    return shutil.copytree(built, tmp_path / "lab")


def pending(sh, lab):
    """The results that make would remake."""
    commands = sh(f"make -n tables month TODAY={TODAY}", cwd=lab).out.splitlines()
    return {Path(line.split()[-1]).name for line in commands if "&& mv" in line}


def test_one_run_builds_the_advice_the_bipm_file_and_the_report(tsk, built):
    advice = pl.read_csv(built / f"advice/{TODAY}.csv")
    assert advice.select("mjd", "status", "via").rows() == [
        (parse_date(f"{TODAY}T00:15"), "steered", "TA")
    ]
    assert advice["x_ns"][0] * advice["y_step"][0] < 0
    sent = tsk("ingest-clocks", "--ref", "UTC(EX)", built / MONTH / "clock-data.txt").table
    assert sent.height == 7 * 31
    assert set(pl.read_csv(built / MONTH / "stability.csv")["clock"]) >= {"CS1", "HM1"}
    assert "UTC(EX), 2024-03" in (built / MONTH / "report.html").read_text()


def test_the_simulated_bulletins_have_the_sign_of_the_bipm(tsk, built):
    both = pl.read_parquet(built / "out/utc.parquet").join(pl.read_csv(built / "truth.csv"), "mjd")
    assert both["x_ns"].abs().max() > 4
    assert both["x_ns"].to_numpy() == pytest.approx(both["x_ns_right"], abs=1.6)


def test_a_second_run_remakes_nothing_and_steers_nothing(sh, lab):
    state = (lab / "steering.json").read_bytes()
    sh(f"{MAKE} -q tables month", cwd=lab)
    assert sh(f"{MAKE} steer", cwd=lab).out == ""
    assert (lab / "steering.json").read_bytes() == state


@pytest.mark.parametrize(
    ("changed", "remade"),
    [
        ("cggtts/late file", "tracks.parquet links.parquet link-stability.csv"),
        ("bulletins/late (1)", "utc.parquet scale-utc.parquet"),
        ("bulletins/utcr-ex", "utc.parquet scale-utc.parquet"),
        (
            "readings/late",
            "readings.parquet scale.parquet scale-utc.parquet stability.csv clock-data.txt",
        ),
    ],
)
def test_only_what_depends_on_a_change_is_remade(sh, lab, changed, remade):
    (lab / changed).touch()
    os.utime(lab / changed, (0, 0))
    assert pending(sh, lab) == {*remade.split(), "report.html"}


def test_the_report_of_a_steered_month_includes_its_corrections(sh, lab):
    commands = sh(f"make -n month TODAY={TODAY} MONTH=2024-04", cwd=lab).out
    assert "out/corrections.csv" in commands.splitlines()[-1]
    sh(f"{MAKE} out/corrections.csv", cwd=lab)
    assert (lab / "out/corrections.csv").read_text() == (lab / f"advice/{TODAY}.csv").read_text()


def test_a_stage_that_fails_after_writing_leaves_the_old_result(sh, lab):
    # This tsk writes a valid table from the first stage of the pipe, and then fails.
    (lab / "bin").mkdir()
    (lab / "bin/tsk").write_text(f'#!/bin/sh\n{shutil.which("tsk")} "$@" && [ "$1" = select ]\n')
    (lab / "bin/tsk").chmod(0o755)
    (lab / "bulletins/utcr-ex").unlink()
    old = (lab / "out/utc.parquet").read_bytes()
    sh(f"PATH=$PWD/bin:$PATH {MAKE} out/utc.parquet", cwd=lab, code=2)
    assert (lab / "out/utc.parquet").read_bytes() == old
    assert "utc.parquet" in pending(sh, lab)


def test_a_guard_stops_the_advice_but_not_the_check_or_the_monthly_work(sh, lab):
    late = "make -s TODAY=2024-04-30"
    run = sh(f"{late} daily", cwd=lab, code=2)
    assert "guard stale-data" in run.err and "Guard “stale-data”" in run.out
    assert [path.name for path in (lab / "advice").iterdir()] == [f"{TODAY}.csv"]
    sh(f"{late} -q month", cwd=lab)


def test_a_file_that_cannot_be_read_does_not_stop_the_steering(sh, lab):
    (lab / "readings/torn.csv").write_text("mjd,clock,ref,x_ns\n60416,CS1,UTC(EX),1.2.3\n")
    assert "torn.csv" in sh("make -s steer TODAY=2024-04-16", cwd=lab, code=2).err
    assert pl.read_csv(lab / "advice/2024-04-16.csv")["status"][0] == "steered"


def test_a_week_with_every_bad_day(tmp_path):
    """The short form of benchmarks/studies/laboratory_days.py. It begins on a Tuesday."""
    after_d = {"maser-fails": 0.4, "receiver-swap": 0.5, "bulletin-late": 1.74, "dead-channel": 1.2}
    faults = {name: START + 1 + days for name, days in {**after_d, "state-lost": 3}.items()}
    days = Days(tmp_path / "lab", faults, "--history 25").run(START + 1, START + 6)
    assert (days.findings[START + 1], days.errors[START + 1]) == ([], "")
    assert all(days.named[fault] - mjd <= 2 for fault, mjd in faults.items())
    assert "is lost" in days.errors[START + 4] and "is lost" not in days.errors[START + 6]
    assert days.true_ns(START).abs().max() < 30
    last = pl.read_csv(days.folder / "advice/2024-04-21.csv").row(0, named=True)
    assert last["via"] == "TA" and abs(last["x_ns"] - days.true_ns(START)[-1]) < 2 * last["u_ns"]


def test_the_crontab_names_targets_of_the_makefile(sh, lab):
    jobs = [line for line in (lab / "crontab").read_text().splitlines() if line[:1].isdigit()]
    assert len(jobs) == 3
    for job in jobs:
        assert "%" not in job  # cron would end the command there
        sh(f"FOLDER={lab}; {job.split(maxsplit=5)[5]} TODAY={TODAY}")
