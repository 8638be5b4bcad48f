"""What cannot be read for certain is refused or reported, with its file and line."""

import gzip
import re

import polars as pl
import pytest
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st
from parquet_bytes import parquet

from tsk.formats import sources
from tsk.formats.text import splitting

HEADER = "mjd,clock,ref,x_ns\n"
GOOD = "60000,A,B,1.500\n60001,A,B,2.250\n60002,A,B,3.125\n60003,A,B,4.000\n"

REFUSED = {
    "an epoch twice": (HEADER + GOOD + "60001,A,B,9\n", "line 6: duplicate epoch.*line 3"),
    "a last line cut short": (HEADER + GOOD + "60004,A,B,5.1", "line 6: the last line is cut"),
    "a last line cut between fields": (HEADER + GOOD + "60004,A", "line 6: 2 fields"),
    "a short row": (HEADER + GOOD + "60004,A,1\n60005,A,B,1\n", "line 6: 3 fields"),
    "a short first row": (HEADER + "59999,A\n" + GOOD, "line 2: 2 fields"),
    "a long row": (HEADER + GOOD + "60004,A,B,1,5\n", "line 6: 5 fields"),
    "a word for a number": (HEADER + "\n# note\n" + GOOD + "60004,A,B,1.2.3\n", "line 8: '1.2.3'"),
    "a word in the first row": (HEADER + "6OOOO,A,B,l.5\n" + GOOD, "line 2"),
    "infinity": (HEADER + GOOD + "60004,A,B,-inf\n", "line 6.*infinite"),
    "overflow": (HEADER + GOOD + "60004,A,B,1e999\n", "line 6.*infinite"),
    "no epoch": (HEADER + GOOD + ",A,B,1\n", "line 6.*epoch"),
    "no clock": (HEADER + GOOD + "60004,,B,1\n", "line 6.*names no clock"),
    "a Julian Date": (HEADER + "2460000.5,A,B,1\n", "line 2.*not an MJD"),
    "day or month": ("date,x_ns\n01/02/2024,1\n01/03/2024,2\n", "line 2.*--date-order"),
    "no such day": ("date,x_ns\n2023-02-28,1\n2023-02-29,2\n", "line 3.*calendar"),
    "an unknown zone": ("date,x_ns\n2023-02-28 12:00 CST,1\n", "line 2"),
    "thousands or decimals": ("mjd\tx_ns\n60000\t1,250\n60001\t2,500\n", "line 2.*--decimal"),
    "two decimal marks": ("mjd;x_ns\n60000;1,25\n60001;2.5\n60002;2,5\n", "line 3.*decimal mark"),
    "one number or two": ("1,5\n2,7\n3,1\n", "--decimal"),
    "a column twice": ("mjd,x_ns,x_ns\n60000,1,2\n", "2 columns named 'x_ns'"),
    "an open quotation": (HEADER + GOOD + '60004,"A,B,1\n60005,A,B,1\n', "line 6.*never closed"),
    "no value column": ("mjd,clock,a,b\n60000,A,1,2\n", "--column x_ns="),
    "no epoch column": ("when,clock,x_ns\n5,A,1\n", "--column mjd="),
    "a negative uncertainty": ("mjd,x_ns,u_ps\n60000,1,2\n60001,1,-2\n", "line 3.*negative"),
    "no averaging time": ("mjd,y,tau_s\n60000,1e-13,0\n", "line 2.*above zero"),
    "seconds beyond the day": ("mjd,sod,x_ns\n60000,90000,1\n", "line 2.*within a day"),
    "times of day out of order": ("time,x_ns\n12:00,1\n11:00,2\n", "line 3.*add the dates"),
    "JSON": ('[{"mjd":60000,"x_ns":1}]', "JSON"),
    "only a header": (HEADER, "no rows"),
    "nothing": ("\n", "empty; did the stage before fail"),
    "cut gzip": (gzip.compress((HEADER + GOOD).encode())[:-9], "gzip"),
    "cut Parquet": (b"PAR1\x15\x00", "Parquet"),
    "a spreadsheet": (b"PK\x03\x04rest", "save the sheet as CSV"),
    "an endless line": ("1," * splitting.MAX_LINE_BYTES, "line 1 is longer"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_doubtful_input_is_refused_with_its_cause(tsk, kind):
    text, cause = REFUSED[kind]
    run = tsk("convert", stdin=text, code=1)
    assert re.search(cause, run.err), run.err
    assert "standard input" in run.err
    assert run.out == ""


def test_a_conflict_between_files_names_both(tsk, tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + GOOD)
    (tmp_path / "b.csv").write_text(HEADER + "60003,A,B,7\n")
    error = tsk("convert", tmp_path, code=1).err
    assert "a.csv, line 5" in error
    assert "b.csv, line 2" in error


def test_a_repeated_row_counts_once_with_a_warning(tsk):
    run = tsk("convert", stdin=HEADER + GOOD + GOOD)
    assert run.table.height == 4
    assert "4 duplicate rows" in run.err


def test_a_missing_final_line_end_is_reported_only_where_a_cut_could_hide(tsk):
    assert tsk("convert", stdin=HEADER + GOOD.strip()).err == ""
    assert "may be cut short" in tsk("convert", stdin=HEADER + "60000,A,B,1.25\n60001,A,B,1").err


@pytest.mark.parametrize("last", ["4.5", "4.5e-0"])
def test_a_reading_that_lost_its_exponent_is_refused(tsk, last):
    text = "1.5e-09\n2.25e-09\n3.5e-09\n1.5e-09\n" + last
    assert "cut short" in tsk("convert", "--type", "phase", "--tau0", "1", stdin=text, code=1).err


def test_a_leap_second_is_never_merged_with_the_next_midnight(tsk):
    stamps = "2016-12-31T23:59:59", "2016-12-31T23:59:60", "2017-01-01T00:00:00"
    run = tsk("convert", stdin="time,x_ns\n" + "".join(f"{s},{i}\n" for i, s in enumerate(stamps)))
    assert run.table["x_ns"].to_list() == [0, 2]
    assert run.table["mjd"][1] == 57754
    assert "line 3" in run.err


def test_a_counters_not_a_number_is_missing(tsk):
    text = "10000000.5\n9.91E+37\n10000001\n"
    run = tsk("convert", "--nominal", "10MHz", "--tau0", "1", stdin=text)
    assert run.table["y"].to_list() == [
        pytest.approx(5e-8, abs=0),
        None,
        pytest.approx(1e-7, abs=0),
    ]
    assert "line 2" in run.err


def test_the_nominal_is_subtracted_before_digits_are_lost(tsk):
    text = "10000000.000000000123\n+9.999999999999999544E+006\n"
    y = tsk("convert", "--nominal", "1e7", "--tau0", "1", stdin=text).table["y"]
    assert y.to_list() == pytest.approx([1.23e-17, -4.56e-17], rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("options", "text", "remedy"),
    [
        ([], "0.5\n0.25\n", "--type phase"),
        (["--type", "freq"], "10000000.000005\n10000000.000002\n", "--nominal"),
        (["--nominal", "5e6"], "10000000.000005\n10000000.000002\n", "far from --nominal"),
        (["--unit", "us"], HEADER + GOOD, "contradicts"),
        (["--type", "freq"], HEADER + GOOD, "contradicts"),
        (["--type", "phase"], "60000 1 2\n60001 1 2\n", "--column x_s=2"),
        ([], "time,x_ns\n60000,1\n60001,2\n", "days or seconds"),
    ],
)
def test_what_numbers_mean_is_asked_and_not_guessed(tsk, options, text, remedy):
    assert remedy in tsk("convert", *options, stdin=text, code=2).err


def test_an_assumed_interval_and_a_skipped_empty_row_are_reported(tsk):
    run = tsk("convert", "--type", "phase", stdin="1.5\n\n2.5\n")
    assert "--tau0" in run.err
    assert "line 2: skipped 1 empty row" in run.err


def test_a_missing_reading_keeps_its_place(tsk):
    table = tsk("convert", "--unit", "ns", "--tau0", "1", stdin="nan\n1\nNA\n#N/A\n2\n").table
    assert table["x_ns"].to_list() == [None, 1, None, None, 2]


def test_gzip_stops_at_the_limit(tsk, monkeypatch):
    monkeypatch.setattr(sources, "MAX_DECOMPRESSED_BYTES", 10_000)
    assert "zcat" in tsk("convert", stdin=gzip.compress(b"1\n" * 10_000), code=1).err


@pytest.mark.parametrize(
    "text",
    [
        "# title\r\n" + (HEADER + GOOD + "60004,A,B,\n").replace("\n", "\r\n"),
        "1.5e-9\nnan\n+2.5E-009\n",
        "60000 1.5\n60001 2.5\n",
    ],
)
def test_a_clean_file_is_not_read_line_by_line(tsk, monkeypatch, text):
    monkeypatch.delattr(splitting, "_read_by_line")
    assert tsk("convert", "--type", "phase", stdin=text).table.height > 1


VALID = {
    "CSV": (HEADER + GOOD).encode(),
    "dates": b'Title\nDate;CS1;"CS 2"\n13.01.2024 10:00;1,5;2\n14.01.2024 10:00;2,5;3\n',
    "bare": b"# note\n1.5e-9\n2.5e-9\n3.5e-9\n",
    "UTF-16": (HEADER + GOOD).encode("utf-16"),
    "gzip": gzip.compress((HEADER + GOOD).encode(), mtime=0),
    "Parquet": parquet(pl.read_csv((HEADER + GOOD).encode())),
    "Stable32": b"Type: Phase\r\nPoints: 2\r\nTau: 1.0e+00\r\n# Header End\r\n1.5\r\n2.5\r\n",
    "tempo2": b"# UTC(OP) TAI\n# note\n50659.0 -0.000361677\n50664.0 -0.000361673 x\n",
}


@pytest.mark.parametrize("form", VALID)
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_cleanly(tsk, form, data):
    run = tsk("convert", "--type", "phase", stdin=data.draw(damaged(VALID[form])), code=None)
    assert (run.code == 0 and run.out) or (run.code in (1, 2) and "error:" in run.err)
