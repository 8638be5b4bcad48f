"""Tables as data-frame libraries, loggers and shell scripts write them."""

from datetime import datetime, timedelta

import polars as pl
import pytest
from parquet_bytes import parquet

MOMENTS = [datetime(2024, 1, 31), datetime(2024, 1, 31, 12), datetime(2024, 2, 1, 6)]
MJD = [60340.0, 60340.5, 60341.25]
X_NS = [1.5, -2.0, 4.0]
ROWS = "".join(f"{mjd},A,R,{x}\n" for mjd, x in zip(MJD, X_NS, strict=True))
CLEAN = "mjd,clock,ref,x_ns\n" + ROWS


def stamped(stamps, header=""):
    return header + "".join(f"{stamp},{x}\n" for stamp, x in zip(stamps, X_NS, strict=True))


@pytest.mark.parametrize("title", ["2024", "Lab log, bench 3, 2024, run 7\nOperator: Jo", "3\n7 d"])
def test_a_title_with_a_number_is_no_row(tsk, title):
    done = tsk("convert", stdin=f"{title}\n{CLEAN}")
    assert (done.out, done.err) == (CLEAN, "")


@pytest.mark.parametrize("above", ["60339.0,A,R,7\n", "60339.0,7\n", "1\n2\n3\n4\n5\n"])
def test_readings_above_a_header_are_no_title(tsk, above):
    assert tsk("convert", stdin=above + CLEAN + ROWS.replace("603", "604"), code=None).code


@pytest.mark.parametrize("heading", ["", "Unnamed: 0", "__index_level_0__", "Index"])
def test_a_data_frame_index_is_no_clock(tsk, heading):
    rows = stamped([f"{number},{mjd}" for number, mjd in enumerate(MJD)], f"{heading},mjd,A\n")
    done = tsk("convert", "--unit", "ns", stdin=rows)
    assert done.table.select("clock", "x_ns").rows() == [("A", x) for x in X_NS]
    assert not done.err


def test_an_index_of_dates_gives_the_epochs(tsk):
    done = tsk("convert", stdin=parquet(x_ns=X_NS, __index_level_0__=MOMENTS))
    assert done.table["mjd"].to_list() == MJD


def test_durations_are_seconds(tsk):
    elapsed = [timedelta(seconds=seconds) for seconds in (0, 0.25, 90)]
    done = tsk("convert", stdin=parquet(time=elapsed, x_ns=X_NS))
    assert done.table["t_s"].to_list() == [0, 0.25, 90]


def test_names_stored_as_bytes_are_text(tsk):
    assert tsk("convert", stdin=parquet(mjd=MJD, clock=b"A", ref=b"R", x_ns=X_NS)).out == CLEAN


def test_only_a_needed_column_of_lists_is_refused(tsk):
    done = tsk("convert", stdin=parquet(mjd=MJD, clock="A", ref="R", x_ns=X_NS, tags=[[1]] * 3))
    assert done.out == CLEAN
    assert "left out tags" in done.err
    assert "column x_ns" in tsk("convert", stdin=parquet(mjd=MJD, x_ns=[[1]] * 3), code=1).err


def test_an_mjd_of_32_bits_is_reported(tsk):
    mjd = pl.Series([60340.0, 60340.1, 60340.2], dtype=pl.Float32)
    assert "32-bit" in tsk("convert", stdin=parquet(mjd=mjd, x_ns=X_NS)).err


def test_a_quoted_empty_cell_keeps_its_place(tsk):
    done = tsk("convert", "--tau0", 1, stdin='y\n1e-12\n""\n2e-12\n')
    assert done.table.select("t_s", "y").rows() == [(0, 1e-12), (1, None), (2, 2e-12)]


@pytest.mark.parametrize("header", ["", "time,x_ns\n"])
@pytest.mark.parametrize("spelling", ["%Y%m%d%H%M", "%Y%m%d%H%M%S"])
def test_a_calendar_stamp_in_one_number_is_no_unix_time(tsk, header, spelling):
    rows = stamped([moment.strftime(spelling) for moment in MOMENTS], header)
    assert tsk("convert", "--type", "phase", stdin=rows).table["mjd"].to_list() == MJD


def test_a_date_in_one_number_is_no_count_of_seconds(tsk):
    done = tsk("convert", "--type", "phase", stdin=stamped([20240130, 20240131, 20240201]))
    assert done.table["mjd"].to_list() == [60339, 60340, 60341]


@pytest.mark.parametrize("spelling", ["%Y%m%d%H", "%y%m%d%H%M%S"])
def test_a_number_that_is_a_stamp_in_two_ways_is_refused(tsk, spelling):
    rows = stamped([moment.strftime(spelling) for moment in MOMENTS], "time,x_ns\n")
    assert "ISO 8601" in tsk("convert", stdin=rows, code=2).err


@pytest.mark.parametrize("spelling", ["%a %b %e %H:%M:%S %Y", "%a %b %e %H:%M:%S UTC %Y"])
def test_stamps_from_the_date_command(tsk, spelling):
    rows = stamped([moment.strftime(spelling) for moment in MOMENTS], "time,x_ns\n")
    assert tsk("convert", stdin=rows).table["mjd"].to_list() == MJD


def test_julian_dates_are_never_taken_for_seconds(tsk):
    dates = [mjd + 2400000.5 for mjd in MJD]
    assert "jd=1" in tsk("convert", "--type", "phase", stdin=stamped(dates), code=2).err
    named = tsk("convert", "--type", "phase", "--column", "jd=1", stdin=stamped(dates))
    headed = tsk("convert", stdin=stamped(dates, "JD,x_ns\n"))
    assert named.table["mjd"].to_list() == headed.table["mjd"].to_list() == MJD


def test_json_is_refused_by_name(tsk):
    written = tsk("convert", "--format", "json", stdin=CLEAN).out
    assert "is JSON" in tsk("convert", stdin=written, code=1).err
