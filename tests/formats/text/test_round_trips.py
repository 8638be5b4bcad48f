"""What tsk writes, tsk and others read back unchanged."""

import csv
import io
import json

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parquet_bytes import parquet

from tsk.cli.output import Output

NAMES = st.text("ab07=+-@'\",;#é時[]$ ", min_size=1, max_size=6).map(str.strip).filter(bool)
VALUES = st.floats(-1e30, 1e30)


@given(clock=NAMES, ref=NAMES, values=st.lists(VALUES, min_size=1, max_size=5))
def test_names_and_floats_survive_csv_exactly(tsk, clock, ref, values):
    mjd = [60000 + i / 7 for i in range(len(values))]
    frame = pl.DataFrame({"mjd": mjd, "clock": clock, "ref": ref, "x_ns": values})
    text = tsk("convert", stdin=parquet(frame)).raw
    assert tsk("convert", "--format", "parquet", stdin=text).table.equals(frame)


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-2+3", "@A1", "'=quoted"])
def test_a_formula_is_harmless_in_csv_and_survives(tsk, name):
    frame = pl.DataFrame({"mjd": [60000.0], "clock": name, "ref": "R", "x_ns": -1.5})
    for layout in ([], ["--wide"]):
        text = tsk("convert", *layout, stdin=parquet(frame)).out
        cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row if cell != "-1.5"]
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
        assert tsk("convert", "--format", "parquet", stdin=text).table.equals(frame)


def test_unknown_columns_leave_as_they_came(tsk):
    text = 'mjd,clock,ref,x_ns,Serial,temp,note\n60000.0,A,B,1.0,007,21.50,"a, ""b""\nc"\n'
    assert tsk("select", stdin=tsk("convert", "--format", "parquet", stdin=text).raw).out == text


def test_a_column_of_zeros_may_end_in_a_small_number(tsk):
    text = "t_s,y\n" + "".join(f"{t},0\n" for t in range(300)) + "300,1e-12\n"
    assert tsk("convert", stdin=text).table["y"][-1] == 1e-12


def test_averaging_time_defaults_to_the_spacing_despite_rounded_epochs_and_gaps(tsk):
    text = "mjd,y\n" + "".join(f"{60000 + i * 30 / 86400:.5f},0\n" for i in range(200) if i != 7)
    assert set(tsk("convert", stdin=text).table["tau_s"]) == {30}


@pytest.mark.parametrize("options", [["--wide"], ["--into-unit", "us"], ["--swap"]])
def test_reshaping_is_undone_on_reading(tsk, options):
    text = "mjd,clock,ref,x_ns\n60000.0,A,R,1500.0\n60001.0,A,R,-250.0\n60001.0,B,S,4000.0\n"
    changed = tsk("convert", *options, stdin=text).out
    assert changed != text
    assert tsk("convert", *[o for o in options if o == "--swap"], stdin=changed).out == text


def test_a_nanosecond_a_day_is_its_fractional_frequency_in_a_wide_table_too(tsk):
    wide = tsk("convert", "--into", "freq", "--wide", stdin="mjd,A_ns\n60000,0\n60001,1\n").out
    row = tsk("convert", stdin=wide).table.row(0, named=True)
    assert (row["clock"], row["tau_s"]) == ("A", 86400)
    assert row["y"] == pytest.approx(1e-9 / 86400, abs=0)


def test_json_is_standard_even_with_infinity_and_nan(tmp_path):
    frame = pl.DataFrame({"dof": [float("inf"), 0.1, float("nan")], "name": ["a", "é", None]})
    Output(str(tmp_path / "t.json")).write(frame)
    rows = json.loads((tmp_path / "t.json").read_text(), parse_constant=pytest.fail)
    assert [tuple(row.values()) for row in rows] == [("inf", "a"), (0.1, "é"), (None, None)]


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet", "json"])
def test_batches_make_one_table(tmp_path, suffix):
    frame = pl.DataFrame({"n": range(10), "sat": "G01"})
    path = tmp_path / f"t.{suffix}"
    Output(str(path)).write(frame.iter_slices(3))
    assert getattr(pl, f"read_{suffix.partition('.')[0]}")(path).equals(frame)


def test_terminal_tables_show_markup_and_control_characters_as_text(tsk):
    text = "mjd,clock,ref,x_ns\n60000,[bold]A[/s],B\x1b[31m:smile:,1\n"
    shown = tsk("convert", "--format", "table", stdin=text).out
    assert "[bold]A[/s]" in shown
    assert r"B\x1b[31m:smile:" in shown
