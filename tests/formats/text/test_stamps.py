"""Time stamps in any form give the same epochs, and those that could be two things are named."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsk.tables.epochs import far_ahead_mjd

START = datetime(2023, 2, 25, tzinfo=UTC)  # MJD 60000
FORMS = {
    "time": lambda t: t.isoformat(),
    "mjd": lambda t: 60000 + (t - START) / timedelta(days=1),
    "Time (d)": lambda t: 60000 + (t - START) / timedelta(days=1),
    "unix_s": lambda t: t.timestamp(),
    "timestamp_ms": lambda t: round(t.timestamp() * 1e3),
    "Unix time (us)": lambda t: round(t.timestamp() * 1e6),
    "Time (JST)": lambda t: f"{t + timedelta(hours=9):%Y/%m/%d %H:%M:%S}",
    "Time (Asia/Tokyo)": lambda t: f"{t + timedelta(hours=9):%Y-%m-%d %H:%M:%S}",
    "Date,Time (UTC-5)": lambda t: f"{t - timedelta(hours=5):%d-%b-%Y,%H:%M:%S}",
}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("MJD SOD x_ns\n60000 21600 1\n60000 43200 2\n", []),
        ("mjd;time;x_ns\n60000;06:00;1\n60000;12:00:00,0;2\n", []),
        ("60000 21600 1\n60000 43200 2\n", ["--column", "sod=2", "--column", "x_ns=3"]),
        ("mjd,sod,x_ns\n60000.25,21600,1\n60000.5,43200,2\n", []),
    ],
)
def test_the_time_of_day_is_added_to_whole_days_only(tsk, text, options):
    run = tsk("convert", *options, stdin=text)
    assert run.table.select("mjd", "x_ns").rows() == [(60000.25, 1), (60000.5, 2)]


def test_second_86400_is_not_the_next_midnight(tsk):
    run = tsk("convert", stdin="mjd,sod,x_ns\n57753,86400,1\n57754,0,2\n")
    assert run.table.select("mjd", "x_ns").rows() == [(57754, 2)]
    assert "leap second" in run.err


def test_a_log_of_times_alone_runs_on_past_midnight(tsk):
    run = tsk("convert", "--unit", "ns", stdin="23:59:58 1\n23:59:59 2\n00:00:00 3\n")
    assert run.table["t_s"].to_list() == [86398, 86399, 86400]
    assert "line 3" in run.err


@settings(max_examples=40)
@given(st.sampled_from([*FORMS]), st.sets(st.integers(0, 200_000), min_size=1, max_size=5))
def test_epochs_are_the_same_in_any_form(tsk, heading, seconds):
    rows = "".join(f"{FORMS[heading](START + timedelta(seconds=s))},1\n" for s in sorted(seconds))
    mjd = tsk("convert", "--strict", stdin=f"{heading},x_ns\n{rows}").table["mjd"]
    assert ((mjd - 60000) * 86400).to_list() == pytest.approx(sorted(seconds), abs=1e-5)


def ramp(stamps, heading="t_s,x_ns\n"):
    return heading + "".join(f"{stamp},{k / 10}\n" for k, stamp in enumerate(stamps))


@given(st.sampled_from([86400, 604800, 3600, 1000, 65536, 2**32 / 1000]), st.integers(5, 300))
def test_seconds_are_carried_on_over_a_roll_over(tsk, limit, before):
    run = tsk("fit", stdin=ramp((limit - before + k) % limit for k in range(before + 300)))
    assert run.table["y"].item() == pytest.approx(1e-10, rel=1e-9, abs=0)
    assert f"line {before + 2}" in run.err and "roll-over" in run.err


def test_a_roll_over_may_fall_in_a_gap_and_in_each_series(tsk):
    seconds = [*range(86000, 86100, 10), *range(86700, 86800, 10)]
    rows = "".join(f"{s % 86400},{clock},{s}\n" for s in seconds for clock in "AB")
    table = tsk("convert", stdin="t_s,clock,x_ns\n" + rows).table
    assert table["t_s"].to_list() == table["x_ns"].to_list() == seconds * 2


@pytest.mark.parametrize("swapped", [10, 19])
def test_a_row_out_of_order_does_not_hide_a_roll_over(tsk, swapped):
    seconds = [*range(86380, 86420)]
    seconds[swapped : swapped + 2] = seconds[swapped + 1], seconds[swapped]
    seconds.insert(8, seconds.pop(1))
    table = tsk(
        "convert", stdin="t_s,x_ns\n" + "".join(f"{s % 86400},{s}\n" for s in seconds)
    ).table
    assert table["t_s"].to_list() == table["x_ns"].to_list() == sorted(seconds)


def test_a_roll_over_is_found_where_a_series_comes_in_two_pieces(tsk):
    pieces = ("A", 86390), ("B", 86395), ("A", 86400)
    rows = "".join(f"{s % 86400},{name},{s}\n" for name, t in pieces for s in range(t, t + 5))
    table = tsk("convert", stdin="t_s,clock,x_ns\n" + rows).table
    assert table["t_s"].to_list() == table["x_ns"].to_list()


def test_a_roll_over_between_files_is_named(tsk, tmp_path):
    for name, first in (("a", 86390), ("b", 0)):
        (tmp_path / name).write_text(ramp(range(first, first + 10)))
    assert "rolls over" in tsk("convert", "--names", "A,B", tmp_path).err


def test_pieces_in_the_wrong_order_and_copies_are_no_roll_over(tsk):
    swapped = tsk("convert", "--strict", stdin=ramp([*range(40, 70), *range(40)])).table
    assert swapped["t_s"].to_list() == [*range(70)]
    assert tsk("convert", stdin=ramp(range(100)) * 2).table.height == 100
    assert "restart" in tsk("convert", stdin=ramp([*range(500, 520), *range(20)])).err


@pytest.mark.parametrize(("slip_d", "cause"), [(0.5, "12 hours"), (1, "a day"), (7168, "GPS week")])
def test_dates_that_slip_are_refused(tsk, slip_d, cause):
    mjd = (60000.5 + k / 1440 - slip_d * (k >= 20) for k in range(40))
    assert cause in tsk("convert", stdin=ramp(mjd, "mjd,x_ns\n"), code=1).err


@pytest.mark.parametrize(
    ("first", "step", "code", "doubted"),
    [
        (round(far_ahead_mjd()) + 650.384, 1, 2, True),
        (50701.384, 1, 0, True),
        (50701, 1, 0, False),
        (50701.5, 5, 0, False),
        (50701.384, 0.125, 0, False),
    ],
)
def test_bare_stamps_that_may_be_seconds_are_not_mjd_in_silence(tsk, first, step, code, doubted):
    text = ramp((first + k * step for k in range(30)), "").replace(",", " ")
    run = tsk("fit", "--type", "phase", "--unit", "ns", stdin=text, code=code)
    assert ("--column t_s=1" in run.err) if doubted else run.err == ""
    told = tsk("fit", "--strict", "--unit", "ns", "--column", "t_s=1", stdin=text)
    assert told.table["y"].item() == pytest.approx(1e-10 / step, rel=1e-9, abs=0)


def test_times_alone_count_a_leap_second(tsk):
    run = tsk("convert", "--unit", "ns", stdin="23:59:59 1\n23:59:60 2\n00:00:00 3\n")
    assert run.table["t_s"].to_list() == [86399, 86400, 86401]
