"""A sheet of a workbook reads as its CSV does."""

import gzip
import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

from tsk.formats.text import workbook

TABLE = [["mjd", "x_ns"], [60000, 1.5], [60001, 2.5]]


def book(**sheets):
    made, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(saved)
    return saved.getvalue()


@settings(max_examples=15)
@given(
    st.lists(
        st.integers(-(10**14), 10**14).map(lambda n: float(f"{n}e-27")), min_size=2, max_size=5
    ),
    st.sampled_from([[], [["Bench 2; run 7"], []], [["Maser"], ["Gate", 10], [None]]]),
    st.integers(0, 2),
    st.booleans(),
)
def test_a_record_is_the_same_in_a_workbook(tsk, values, above, margin, zipped):
    stamps = [datetime(2024, 1, 1) + timedelta(hours=12.5 * k) for k in range(len(values))]
    rows = [["Time", "clock", "y"], *([t, "007", y] for t, y in zip(stamps, values, strict=True))]
    data = book(Data=[[None] * margin + row for row in above + rows])
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    run = tsk("convert", "--strict", stdin=gzip.compress(data) if zipped else data)
    assert run.out == tsk("convert", stdin=text).out


def test_dates_times_and_durations_of_a_sheet_are_stamps(tsk):
    dated = [["Date", "Time", "CS1 (ns)"], [datetime(2023, 2, 25), time(6), 1]]
    assert tsk("convert", stdin=book(A=dated)).table["mjd"].item() == 60000.25
    elapsed = [["Time", "x_ns"], [timedelta(hours=30), 1]]
    assert tsk("convert", stdin=book(A=elapsed)).table["t_s"].item() == 108000


def test_a_title_is_no_header_of_bare_columns(tsk):
    run = tsk("convert", "--unit", "ns", stdin=book(A=[["Maser run"], *TABLE[1:]]))
    assert run.table["mjd", "x_ns"].rows() == [(60000, 1.5), (60001, 2.5)]


def test_several_sheets_need_a_choice(tsk):
    data = book(Notes=[["Made on the bench"]], March=TABLE)
    assert "Notes, March; choose one with --sheet" in tsk("convert", stdin=data, code=2).err
    for choice in ("march", "3"):  # the first is the empty one that every new workbook has
        assert tsk("convert", "--strict", "--sheet", choice, stdin=data).table.height == 2
    assert "March" in tsk("convert", "--sheet", "Marhc", stdin=data, code=2).err


def test_a_counter_log_may_be_a_workbook(tsk):
    options = ["--method", "frequency", "--nominal", "10MHz", "--gate", "1"]
    table = tsk("ingest-counter", *options, stdin=book(A=[["f (MHz)"], [10.000001], [10]])).table
    assert table["y"].to_list() == [1e-7, 0]


def test_an_error_or_an_uncalculated_formula_is_no_empty_cell(tsk):
    error = tsk("convert", stdin=book(A=[*TABLE, [60002, "#DIV/0!"]]), code=1).err
    assert "line 4: '#DIV/0!'" in error
    assert "never calculated" in tsk("convert", stdin=book(A=[*TABLE, [60002, "=B2+B3"]])).err


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_a_workbook_has_limits(tsk, monkeypatch, limit):
    monkeypatch.setattr(workbook, limit, 5)
    assert "more than 5" in tsk("convert", stdin=book(A=TABLE), code=1).err


def test_another_archive_is_named_as_such(tsk):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", "1\n")
    assert "unpack it" in tsk("convert", stdin=data.getvalue(), code=1).err


@given(damaged(book(A=TABLE)))
def test_a_damaged_workbook_is_read_or_refused_cleanly(tsk, data):
    run = tsk("convert", stdin=data, code=None)
    assert run.table.height == 2 if run.code == 0 else "error:" in run.err
