"""Real logs, against the values that their SOURCES.md gives from a separate reader."""

import re

import numpy as np
import polars as pl
import pytest


@pytest.fixture
def logs(data):
    return data / "network-clocks"


def test_ptp4l(tsk, logs):
    run = tsk("convert", "-v", logs / "ptp4l.log")
    assert run.table.height == 286
    assert "left out 2 unlocked rows" in run.err
    assert run.table["x_ns"].mean() == pytest.approx(90.2133, abs=5e-5)
    run = tsk("adev", "--stat", "mtie", "--taus", "10", logs / "ptp4l.log")
    assert run.table["tau_s", "dev"].row(0) == (10, pytest.approx(14464e-9, rel=1e-12))
    assert "missing" not in run.err


def test_summaries_are_refused(tsk, logs):
    assert "73 summary lines" in tsk("adev", logs / "ptp4l-summary.log", code=1).err


def test_three_programs_in_one_log(tsk, logs):
    run = tsk("convert", logs / "linuxptp-mixed.log.gz")
    found = run.table.group_by("program").agg(pl.first("clock"), pl.len(), pl.mean("x_ns").round(4))
    unlocked = {
        clock: int(n.replace(",", "")) for n, clock in re.findall(r"([\d,]+) of ([\w/]+)", run.err)
    }
    assert {name: (n + unlocked[clock], n, mean) for name, clock, n, mean in found.rows()} == {
        "ptp4l": (8059, 7035, 0.0397),
        "phc2sys": (8040, 8036, 0.1467),
        "ts2phc": (499, 495, -0.0040),
    }
    run = tsk("adev", "--stat", "mtie,tdev", logs / "linuxptp-mixed.log.gz")
    least = dict(run.table.group_by("clock").agg(pl.min("tau_s")).rows())
    assert least == {"ptp4l": 0.0625, "CLOCK_REALTIME": 0.0625, "/dev/ptp10": 1}
    assert re.findall(r"in (\d) gaps", run.err) == ["3", "3", "4"]  # three restarts, and one stall


def test_syslog(tsk, logs):
    path = logs / "linuxptp-syslog.log"
    run = tsk("convert", path)
    offsets = map(int, re.findall(r"offset +(\S+)", path.read_text()))
    assert (sorted(run.table["x_ns"]), run.err) == (sorted(offsets), "")
    assert set(run.table["clock"]) == {"host1:ptp4l", "host0:phc2sys"}


def test_loopstats(tsk, logs):
    run = tsk("adev", "--taus", "8,128", logs / "loopstats.gz")
    assert ([f"{dev:.4e}" for dev in run.table["dev"]], run.err) == (
        ["4.2601e-07", "2.9610e-08"],
        "",
    )
    logged_s = np.loadtxt(logs / "loopstats.gz", usecols=2)
    x_ns = tsk("convert", logs / "loopstats.gz").table["x_ns"].to_numpy()
    assert x_ns == pytest.approx(-1e9 * logged_s)


@pytest.mark.parametrize(
    ("kind", "first_ns"),
    [("tracking", 1.030e6), ("statistics", 1.025e6), ("refclocks", 1.000129e6)],
)
def test_chrony_shows_a_clock_that_is_ahead(tsk, logs, kind, first_ns):
    table = tsk("convert", logs / f"chrony-{kind}.log").table
    assert table["clock", "ref", "x_ns"].row(0) == ("local", "TEST", first_ns)


def test_chrony_shows_a_clock_that_is_fast(tsk, logs):
    assert tsk("fit", logs / "chrony-refclocks.log").table["y"][0] == pytest.approx(2e-6, rel=1e-3)


def test_kk_counter(tsk, data):
    path = data / "instruments" / "220321_1_Frequ.txt.gz"
    run = tsk("convert", "--nominal", "20MHz", path)
    assert (run.table.height, set(run.table["clock"])) == (3600, {"ch1"})
    assert 20e6 * run.table["y"].mean() == pytest.approx(13e-6, abs=5e-7)
    assert len(re.findall(r"ch\d+ \([\d.]+ MHz", run.err)) == 11
    run = tsk("adev", "--nominal", "20MHz", "--taus", "1", path)
    assert f"{run.table['dev'].item():.4e}" == "3.2969e-09"


def test_a_real_log_is_judged_and_drawn(tsk, logs, tmp_path):
    """MTIE is 14,464 ns at 10 s, where PRTC-A allows 25 + 0.275 * 10 ns."""
    table = tsk("adev", "--stat", "mtie,tdev", "--taus", "1,10", logs / "ptp4l.log").raw
    run = tsk("screen", "--mask", "g8272-prtc-a", "--fail", stdin=table, code=4)
    row = run.table.filter(stat="mtie", tau_s=10)
    assert (row["margin"].item() * 1e9, row["meets"].item()) == (pytest.approx(-14436.25), False)
    assert "record too short" in run.err
    tsk("plot", "--mask", "g8272-prtc-a", "-o", tmp_path / "mask.svg", stdin=table)
    assert "g8272-prtc-a" in (tmp_path / "mask.svg").read_text()
