"""Counter logs as instruments, loggers and spreadsheets write them."""

import gzip

import numpy as np
import pytest
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

TIC = ["--method", "tic", "--nominal", "10e6", "--start", "clock"]
FREQUENCY = ["--method", "frequency", "--nominal", "10MHz", "--gate", "10"]
PLAIN = "10000000.001\n10000000.002\n9999999.997\n"
YS = [1e-10, 2e-10, -3e-10]
DATED = (
    "Time,Frequency (Hz)\n2024-01-01 00:00:00,10000000.001\n"
    "2024-01-01 00:00:12,10000000.002\n2024-01-01 00:00:24,9999999.997\n"
)
TICC = "".join(
    f"{7 + k}.00000010{k}000 chA\r\n{7 + k}.00000030{2 * k}000 chB\r\n" for k in range(4)
)


def ys(run):
    return pytest.approx(run.table["y"].to_list(), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "log",
    [
        PLAIN,
        "Counter 1, run 7\n# gate 10 s\n" + PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(".", ","),
        PLAIN.encode("utf-16"),
        gzip.compress(PLAIN.encode(), mtime=0),
        "+1.0000000001E+007,+1.0000000002E+007,+9.9999999970E+006\n",
        "1.0000000001D+07\n1.0000000002D+07\n9.999999997D+06\n",
        "10.000000001 MHz\n10.000000002 MHz\n9.999999997 MHz\n",
        "10.000000001MHz\n10000.000002kHz\n9999999.997Hz\n",
        "  10.000,000,001 MHz\r\n  10.000,000,002,0 MHz\r\n  9.999,999,997 MHz\r\n",
        "t_s,f\n0,10000000.001 Hz\n10,1.0000000002E1 MHz\n20,9999999.997 Hz\n",
        "Sample,Frequency\n1,10000000.001\n2,10000000.002\n3,9999999.997\n",
        "12:00:00 10000000.001\n12:00:10 10000000.002\n12:00:20 9999999.997\n",
        "MJD,Time,f\n60310,12:00:00,10000000.001\n60310,12:00:10,10000000.002\n"
        "60310,12:00:20,9999999.997\n",
        "t_s;f (kHz)\n0;10000,000001\n10;10000,000002\n20;9999,999997\n",
        "60310.0 10000000.001\n60310.5 10000000.002\n60311.0 9999999.997\n",
        DATED,
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(tsk, log):
    run = tsk("ingest-counter", *FREQUENCY, stdin=log)
    assert ys(run) == YS
    assert run.err == ""


def test_logged_times_give_dates_and_dead_time(tsk):
    header, *rows = DATED.splitlines(keepends=True)
    shuffled = "".join([header, *rows[::-1]])
    table = tsk("ingest-counter", *FREQUENCY, "--time-zone", "+06:00", stdin=shuffled).table
    assert (table["mjd"].to_numpy() - 60309.75) * 86400 == pytest.approx([0, 12, 24], abs=1e-5)
    assert table["tau_s"].to_list() == [10] * 3


def test_jittery_times_are_put_on_the_stated_grid(tsk):
    log = "t_s,x_ns\n0.02,1\n0.97,2\n2.1,3\n4.05,5\n"
    options = ["--method", "tic", "--nominal", "10e6", "--start", "clock", "--tau0", "1"]
    table = tsk("ingest-counter", *options, stdin=log).table
    assert np.diff(table["t_s"]) == pytest.approx([1, 1, 2])
    assert table["x_ns"].to_list() == [1, 2, 3, 5]


def wrapped_log(stamps, elapsed_s):
    """An oscillator that is fast by 2e-9, on a counter that it starts."""
    rows = zip(stamps, 2e-9 * elapsed_s % 1e-7, strict=True)
    return "".join(f"{stamp} {reading:.12e}\n" for stamp, reading in rows)


@pytest.mark.parametrize(
    ("tau0_s", "stamp"),
    [
        (1, lambda t: f"{60000 + t / 86400:.5f}"),
        (0.1, lambda t: f"{60000 + t / 86400:.6f}"),
        (1.2, lambda t: f"{1.7e9 + t:.0f}"),
        (1, lambda t: f"{1.7e9 + t * (1 + 2e-4):.3f}"),
    ],
    ids=["five decimals of MJD", "six", "whole seconds", "a fast computer"],
)
def test_poor_stamps_do_not_stretch_the_time_axis(tsk, tau0_s, stamp):
    elapsed_s = tau0_s * np.arange(400)
    log = wrapped_log(map(stamp, elapsed_s), elapsed_s)
    run = tsk("ingest-counter", *TIC, "--tau0", tau0_s, stdin=log)
    assert (run.table["mjd"] - run.table["mjd"][0]).to_numpy() * 86400 == pytest.approx(
        elapsed_s, abs=1e-5
    )
    assert run.err == ""


@pytest.mark.parametrize(
    ("elapsed_s", "decimals", "complaint"),
    [
        (1.02 * np.arange(400), 8, "counting in steps of 1 s gives 399 s"),
        (np.delete(np.arange(400), 200), 5, "line 201"),
    ],
    ids=["another interval", "a gap among coarse stamps"],
)
def test_a_count_that_misses_the_logged_span_is_refused(tsk, elapsed_s, decimals, complaint):
    log = wrapped_log((f"{60000 + t / 86400:.{decimals}f}" for t in elapsed_s), elapsed_s)
    run = tsk("ingest-counter", *TIC, "--tau0", 1, stdin=log, code=1)
    assert complaint in run.err


def test_a_display_that_changes_its_prefix_is_read_in_one_unit(tsk):
    options = ["--method", "tic", "--nominal", "1", "--start", "clock", "--tau0", "1"]
    log = "999.5 ns\n1.000,5 us\n1.001,5 us\n"
    table = tsk("ingest-counter", *options, "--decimal", "point", stdin=log).table
    assert table["x_ns"].to_list() == [999.5, 1000.5, 1001.5]


def test_times_of_day_keep_their_gaps_and_pass_midnight(tsk, tmp_path):
    log = "23:59:40 1e7\n23:59:50 1e7\n00:00:00 1e7\n00:00:30 1e7\n"
    run = tsk("ingest-counter", *FREQUENCY, stdin=log)
    assert run.table["t_s"].to_list() == [86380, 86390, 86400, 86430]
    assert "line 3: with no dates" in run.err
    for name in "ab":
        (tmp_path / name).write_text(log)
    assert "by itself" in tsk("ingest-counter", *FREQUENCY, tmp_path, code=1).err


def test_an_undated_log_can_be_given_its_date_and_names(tsk):
    options = ["--first-epoch", "2024-01-01", "--clock", "007", "--ref", "H1"]
    table = tsk("ingest-counter", *FREQUENCY, *options, stdin=PLAIN).table
    assert table.columns == ["mjd", "clock", "ref", "y", "tau_s", "nominal_hz"]
    assert table.row(0)[:3] == (60310, "007", "H1")


def test_each_channel_of_a_time_stamp_log_is_a_series(tsk):
    phase = tsk("ingest-counter", "--method", "timestamp", stdin=TICC)
    linked = tsk("link", "--clock", "chA", "--ref", "chB", stdin=phase.raw).table
    assert linked["x_ns"].to_list() == [200, 201, 202, 203]


def test_a_column_is_chosen_by_the_user_when_several_could_be_the_readings(tsk):
    log = "".join(f"{10 * k} 5000000.0 {line}\n" for k, line in enumerate(PLAIN.split()))
    assert "--column reading=" in tsk("ingest-counter", *FREQUENCY, stdin=log, code=2).err
    assert ys(tsk("ingest-counter", *FREQUENCY, "--column", "reading=3", stdin=log)) == YS


@pytest.mark.parametrize(
    ("log", "options"),
    [
        ("t_s,A (ns),B (us)\n0,7,0.31\n1,7,0.32\n", ["--column", "reading=B (us)"]),
        ("t_s,A (ns),B (us)\n0,7,0.31\n1,7,0.32\n", ["--column", "reading=3"]),
        ("t_s,unit,value\n0,us,0.31\n1,ns,320\n", []),
        ("t_s,value,unit\n0,0.31,us\n1,320,ns\n", []),
        ("t_s,delay_us,channel\n0,0.31,chA\n1,0.32,chA\n", []),
    ],
)
def test_a_unit_that_the_file_states_is_never_lost(tsk, log, options):
    wiring = ["--method", "tic", "--nominal", "1", "--start", "clock"]
    run = tsk("ingest-counter", *wiring, *options, stdin=log)
    assert (run.table["x_ns"].to_list(), run.err) == ([310, 320], "")


def test_files_without_times_are_joined_with_a_warning(tsk, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(PLAIN)
    run = tsk("ingest-counter", *FREQUENCY, tmp_path)
    assert run.table["t_s"].to_list() == [0, 10, 20, 30, 40, 50]
    assert "without a pause" in run.err


@pytest.mark.parametrize(
    ("log", "code", "message"),
    [
        (PLAIN + "1000000O.001\n", 1, "line 4"),
        (PLAIN + "inf\n", 1, "line 4"),
        (PLAIN + "0.0\n", 0, "line 4: 0 Hz is more than 1 %"),
        (PLAIN + "\n" + PLAIN, 0, "line 4: skipped 1 empty row"),
        (DATED + "2024-01-01 00:00:24,9999999.996\n", 1, "line 5: another reading"),
        (DATED + "2024-01-01 00:00:24,9999999.997\n", 0, "1 repeated reading"),
        (DATED.replace(":12", ":02").replace(":24", ":04"), 1, "the gate cannot be 10 s"),
        ("10.000000001 MHz\n9999.999997 kg\n", 1, "line 2"),
        ("10.000000001MHz\n9.999999997\n", 1, "line 2: '9.999999997' lacks the unit"),
        ("10.000000001 MHz\n100 ns\n", 2, "not in ns"),
        ("10.000,001 MHz\n10.000,002 MHz\n", 2, "--decimal"),
        ("t_s,f,state\n0,1e7,locked\n10,1e7,unlocked\n", 0, "column state was ignored"),
        ("t_s,f,by\n0,1e7,A\n10,1e7,B\n", 0, "column by was ignored"),
        ("t_s,u,f\n0,kHz,1e7\n10,kHz,1e7\n", 0, "unit in column u was ignored"),
        ("100 ns\n", 2, "not in ns"),
        ("12:00:10 1e7\n12:00:00 1e7\n", 1, "line 2"),
        ("10000000.002 10000000.001\n10000000.001 10000000.002\n", 1, "does not rise"),
    ],
)
def test_nothing_is_misread_in_silence(tsk, log, code, message):
    assert message in tsk("ingest-counter", *FREQUENCY, stdin=log, code=code).err


SAMPLES = [
    (FREQUENCY, DATED),
    (["--method", "period", "--nominal", "1e-7", "--gate", "1"], PLAIN * 4),
    (["--method", "timestamp"], TICC),
    (FREQUENCY, "23:59:40 10.0000001 MHz\n23:59:50 9999.9999 kHz\n00:00:00 1.0E7 Hz\n"),
    (
        ["--method", "tic", "--nominal", "10e6", "--start", "ref"],
        "".join(f"{2 * k} {7 * k % 100}.25E-009\n" for k in range(30)),
    ),
]


@pytest.mark.parametrize(("options", "log"), SAMPLES, ids=[each[0][1] for each in SAMPLES])
@settings(max_examples=70)
@given(draw=st.data())
def test_a_damaged_log_is_read_or_refused_cleanly(tsk, options, log, draw):
    run = tsk("ingest-counter", *options, stdin=draw.draw(damaged(log.encode())), code=None)
    if run.code == 0:
        assert run.table[:, 3].cast(float).drop_nulls().is_finite().all()
    else:
        assert run.err and not run.out


@pytest.mark.parametrize(
    "line",
    [
        lambda s, ns, ch: f"{s % 100}.{ns:09} {ch}",
        lambda s, ns, ch: f"{s % 10}.{ns:09} {ch}",
        lambda s, ns, ch: f"{s}.{ns:09} {ch}" + " (int(B) + (B - A))" * (ch == "chB"),
        lambda s, ns, ch: f"{s} {ns} {ch}",
        lambda s, ns, ch: f"{s + 1700000000},{ns * 1000:012},{ch}",
    ],
    ids=["wrapped", "wrapped often", "with a remark", "two integers", "with picoseconds"],
)
def test_time_stamps_read_the_same_in_any_form(tsk, line):
    events = [(s, 2 * s + lag, ch) for s in range(99, 125) for lag, ch in ((7, "chA"), (57, "chB"))]
    log = "".join(line(*event) + "\n" for event in events[1:])
    phase = tsk("ingest-counter", "--strict", "--method", "timestamp", stdin=log)
    linked = tsk("link", "--clock", "chA", "--ref", "chB", stdin=phase.raw).table
    assert linked["x_ns"].to_list() == [50] * 25


def test_two_stamps_show_a_wrap_and_a_restart_is_none(tsk):
    run = tsk("ingest-counter", "--method", "timestamp", stdin="99.2 chA\n0.2 chA\n")
    assert np.diff(run.table["t_s"]).tolist() == [1]
    lost = tsk("ingest-counter", "--method", "timestamp", stdin="97.2\n98.2\n99.2\n3.2\n4.2\n")
    assert lost.table["t_s"].to_list() == [97, 98, 99, 103, 104]
    restarted = "7323.2 chA\n7324.2 chA\n0.2 chA\n"
    assert "split" in tsk("ingest-counter", "--method", "timestamp", stdin=restarted, code=1).err


def test_headings_give_the_unit_of_a_stamps_second_part(tsk):
    run = tsk("ingest-counter", "--method", "timestamp", stdin="sec,usec\n17,500\n18,501\n")
    assert run.table["x_ns"].to_list() == [-500_000, -501_000]


PPS = ["--method", "tic", "--nominal", "1", "--start", "clock", "--tau0", "1"]


def test_a_display_below_one_needs_no_word_on_its_comma(tsk):
    assert tsk("ingest-counter", *PPS, stdin="0.123,4 us\n").table["x_ns"].item() == 123.4


@pytest.mark.parametrize("crossing", [10, 60, 150])
def test_a_counter_that_skips_pulses_once_the_interval_is_negative_leaves_gaps(tsk, crossing):
    seconds = np.array([*range(crossing), *range(crossing + 1, 200, 2)])
    x_ns = 2.0 * (crossing - seconds) - 1
    rows = zip(60000.3 + seconds / 86400, x_ns * 1e-9 % 1, strict=True)
    log = "".join(f"{mjd:.6f} {interval:.12f}\n" for mjd, interval in rows)
    table = tsk("ingest-counter", *PPS, stdin=log).table
    assert table["x_ns"].to_numpy() == pytest.approx(x_ns)
    assert (table["mjd"].to_numpy() - 60000.3) * 86400 == pytest.approx(seconds, abs=1e-4)


def test_a_reading_flagged_as_invalid_keeps_its_place(tsk):
    run = tsk("ingest-counter", *FREQUENCY, stdin="f,valid\n1e7,1\n1.00001e7,0\n1e7,1\n")
    assert run.table["y"].to_list() == [0, None, 0]


@pytest.mark.parametrize("spacing", [["--tau0", "10"], ["--dead-time", "0"]])
def test_advice_on_uneven_stamps_names_the_option_that_was_given(tsk, spacing):
    log = "t_s,f\n0,1e7\n10,1e7\n25,1e7\n45,1e7\n"
    error = tsk("ingest-counter", *FREQUENCY, *spacing, stdin=log, code=1).err
    assert f"leave out {spacing[0]} to keep" in error
    assert tsk("ingest-counter", "--strict", *FREQUENCY, stdin=log).table.height == 4
