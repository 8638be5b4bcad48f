"""A verdict by a mask on bad days: spikes between grid points, lost lock and dead clocks."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from records import phase

from tsk import read_mask
from tsk.stability import Settings, mask_margins, stability_for_mask, stability_table

pytestmark = pytest.mark.filterwarnings("ignore::tsk.diagnostics.TskWarning")

CLASS_C = ("--mask", "g8273.2-class-c")
SCREEN = ("screen", *CLASS_C, "--taus", "1,10", "--fail")


def ptp(start, count, state=2, offset=0):
    return "".join(
        f"ptp4l[{t}.000]: master offset {offset + t % 3} s{state} freq +1\n"
        for t in range(start, start + count)
    )


def said(t_s, message):
    return f"ptp4l[{t_s:.3f}]: {message}\n"


def chrony(row, leaps):
    return "".join(
        f"{datetime(2024, 1, 1) + timedelta(seconds=16 * k)} {row.format(k % 3, leap)}\n"
        for k, leap in enumerate(leaps)
    )


TRACKING = "PPS 1 1.500 0.020 {0}.000e-09 {1} 1 1.000e-08"
MEASUREMENTS = "192.0.2.1 {1} 1 111 111 1101 4 4 1.00 {0}.000e-09 1.000e-04"


def failures(run):
    return run.table.filter(~pl.col("meets"))["stat", "remark"].rows()


@pytest.mark.parametrize("low_pass_hz", [None, 0.1])
@pytest.mark.parametrize("at", range(100, 104))
def test_a_spike_counts_wherever_it_falls_on_a_coarser_grid(at, low_pass_hz):
    x_ns = np.where(np.arange(400) == at, -5000.0, 0.0)
    settings = Settings(["mtie", "maxte"], af=[1, 8], tau0_s=64, low_pass_hz=low_pass_hz)
    table = stability_table([phase(x_ns, 16.0 * np.arange(400))], settings)
    assert table["dev"].to_list() == pytest.approx([5e-6] * 3, rel=1e-3)


def test_a_coarser_grid_adds_nothing_to_the_mtie_of_a_ramp():
    table = stability_table([phase(np.arange(400.0))], Settings(["mtie", "maxte"], [10], tau0_s=10))
    assert table["dev"].to_list() == pytest.approx([10e-9, 399e-9], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("rest", "lost_s"),
    [
        (ptp(300, 50, state=0), 50),
        (ptp(300, 4, state=1) + ptp(304, 9) + ptp(313, 2, state=0) + ptp(315, 9), 8),
        (said(299.5, "port 1: SLAVE to FAULTY on FAULT_DETECTED (FT_UNSPECIFIED)"), 0.5),
        (said(310, "port 1: link down") + said(900, "[a.config:5] x") + said(999, "down"), 700),
        (said(310, "port 1: link down") + ptp(599, 9), 300),
        (said(310, "port 2: link down"), None),
        (ptp(599, 9), None),
    ],
)
def test_a_loss_of_lock_is_recorded_and_a_pause_of_the_logger_is_not(tsk, rest, lost_s):
    table = tsk("convert", stdin=ptp(100, 200) + rest).table
    assert (table["lock_lost_s"].sum() if "lock_lost_s" in table else None) == lost_s


@pytest.mark.parametrize(
    ("row", "leaps", "lost_s"),
    [
        (TRACKING, "??NNN?NNN", 32),
        (MEASUREMENTS, "NNN?NNN?", None),
        (MEASUREMENTS, "NNN????????", 128),
    ],
)
def test_one_bad_sample_of_a_source_is_no_loss_of_lock(tsk, row, leaps, lost_s):
    table = tsk("convert", stdin=chrony(row, leaps)).table
    assert (table["lock_lost_s"].sum() if "lock_lost_s" in table else None) == lost_s


def test_lost_lock_fails_by_every_route_but_a_locked_part_passes(tsk):
    log, lost = ptp(100, 1100) + ptp(1200, 50, state=0), [("lock", "lost lock for 50 s")]
    deviations = tsk("adev", "--stat", "mtie", "--taus", "1,10", stdin=log).out
    assert failures(tsk(*SCREEN, "--stat", "mtie", stdin=deviations, code=4)) == lost
    run = tsk(*SCREEN, stdin=tsk("convert", stdin=log).out, code=4)
    assert failures(run) == lost
    assert "lost lock" in tsk("check", stdin=run.out, code=4).out
    assert "lost lock" in tsk("plot", stdin=run.out).out
    tsk(*SCREEN, "--strict", stdin=tsk("select", "--to", "1198", stdin=log).out)


def test_a_start_and_routine_messages_pass_in_silence(tsk):
    log = said(1, "port 1: INITIALIZING to LISTENING") + ptp(98, 2, state=0) + ptp(100, 1100)
    assert tsk(*SCREEN, "--strict", stdin=log + said(1201, "port 2: link up")).err == ""
    assert "90 unlocked rows" in tsk("convert", stdin=ptp(10, 90, state=0) + ptp(100, 9)).err


def test_a_reboot_without_any_offset_does_not_pass(tsk):
    log = ptp(100, 200) + said(5, "port 1: link down")
    assert tsk(*SCREEN, "--list-failing", stdin=log, code=4).out == "ptp4l#2\n"


@pytest.mark.parametrize("x_ns", [0.0, 7.0])
def test_stuck_readings_do_not_pass(x_ns):
    mask = read_mask(CLASS_C[1])
    rows = mask_margins(stability_for_mask([phase(np.full(333, x_ns))], mask), mask)
    assert rows.filter(~pl.col("meets"))["remark"].to_list() == ["no noise at all"]


def test_a_statistic_that_was_not_judged_at_all_does_not_pass(tsk):
    run = tsk("screen", *CLASS_C, "--fail", stdin=ptp(100, 3), code=4)
    assert failures(run) == [("mtie", "record too short"), ("tdev", "record too short")]
    stats = ("--stat", "mtie,tdev,maxte,cte", "--taus", "1,10", "--low-pass", "0.1Hz")
    table = tsk("adev", *stats, stdin=ptp(100, 200, offset=20)).out
    assert failures(tsk(*SCREEN, stdin=table, code=4)) == [
        ("maxte", "filtered"),
        ("cte", "filtered"),
    ]


def test_slow_readings_are_said_to_miss_the_filter_and_the_short_taus(tsk):
    err = tsk("screen", *CLASS_C, stdin=chrony(TRACKING, "N" * 30)).err
    assert "does next to nothing" in err and "mtie below 16 s" in err


def test_two_hosts_are_named_after_their_files(tsk, tmp_path):
    (good := tmp_path / "good.log").write_text(ptp(100, 200))
    (off := tmp_path / "off.log").write_text(ptp(100, 200, offset=20))
    assert tsk(*SCREEN, "--list-failing", good, off, code=4).out == "off:ptp4l\n"


def test_what_cannot_be_judged_is_refused_with_its_cause(tsk):
    assert "outside" in tsk("screen", *CLASS_C, "--taus", "5000", stdin=ptp(1, 20), code=2).err
    assert "'tsk adev'" in tsk("screen", "--limit", "100ns", stdin=ptp(1, 20), code=1).err
