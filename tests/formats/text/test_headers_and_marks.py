"""Data are not taken for a header, marks are not taken for data, and idle options are named."""

import re
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

TEMPO2 = "# UTC(XX) GPS\n" + "".join(f"{60000 + k} {k * 2e-8:.3e}\n" for k in range(30))
FLAGGED = "0 1 1\n1 2 1\n2 900 0\n3 4 1\n"
LINES = {
    "prog[{t}.0]: master offset {x} s2": 4,
    "offset: {x}": 2,
    "phase {x} freq 0": 2,
    "CH1 phase = {x} ns": 4,
    "run7,A,{x},nan": 3,
}


@given(st.sampled_from([*LINES]), st.lists(st.integers(-500, 500), min_size=3, max_size=50))
def test_a_line_shaped_like_the_data_is_data(tsk, line, values):
    text = "".join(line.format(t=101 + k, x=x) + "\n" for k, x in enumerate(values))
    run = tsk("convert", "--column", f"x_ns={LINES[line]}", "--tau0", "1", stdin=text)
    assert run.table["x_ns"].to_list() == values


def test_lines_above_a_table_can_be_skipped_and_still_count(tsk):
    text = "53230 2 10\n1 2 3 4\n0 1.5\n1 2.5\n"
    assert "--skip 1" in tsk("convert", "--unit", "ns", stdin=text + "2 3\n", code=1).err
    table = tsk("convert", "--strict", "--unit", "ns", "--skip", "2", stdin=text).table
    assert table["x_ns"].to_list() == [1.5, 2.5]
    assert "line 5" in tsk("convert", "--unit", "ns", "--skip", 2, stdin=text + "2 x\n", code=1).err


@pytest.mark.parametrize(
    "text",
    [
        "# t delta valid\n" + FLAGGED,
        "t_s,x,Bad\n0,1,no\n1,2,no\n2,900,yes\n3,4,no\n",
        "t_s,CS1,locked\n0,1,TRUE\n1,2,TRUE\n2,900,FALSE\n3,4,TRUE\n",
        "t_s x\n0 1\n1 2\n2 -999\n3 4\n",
        "t_s x\n0 1\n1 2\n2 999999.999999\n3 4\n",
    ],
)
def test_a_reading_that_is_marked_as_none_is_left_out(tsk, text):
    run = tsk("fit", "--unit", "ns", stdin=text)
    assert run.table.select("n", "y").row(0) == (3, pytest.approx(1e-9, rel=1e-9, abs=0))
    assert "line 4" in run.err


def test_a_flag_that_could_mean_either_is_mentioned(tsk):
    text = "# t delta flag\n" + FLAGGED
    assert "--column valid=flag" in tsk("fit", "--unit", "ns", stdin=text).err
    for name, count in (("valid", 3), ("note", 4)):
        run = tsk("fit", "--strict", "--unit", "ns", "--column", f"{name}=flag", stdin=text)
        assert run.table["n"].item() == count


@pytest.mark.parametrize(
    ("heading", "good", "bad"), [("PPS valid", 1, 0), ("lockStatus", 3, 1), ("valid", "A", "V")]
)
def test_any_column_that_is_plainly_a_flag_is_mentioned(tsk, heading, good, bad):
    assert heading in tsk("convert", stdin=f"t_s,x_ns,{heading}\n0,1,{good}\n1,2,{bad}\n").err


def test_placeholders_are_judged_within_their_series(tsk):
    rows = zip([1, 2, -999, 3, -9999, 5001, 5002, 5003], "AAAAABBB", strict=True)
    text = "t_s,x_ns,clock\n" + "".join(f"{k},{x},{name}\n" for k, (x, name) in enumerate(rows))
    assert tsk("convert", stdin=text).table["x_ns"].is_null().arg_true().to_list() == [2, 4]


def test_a_counter_may_flicker_just_below_its_nominal(tsk):
    text = "10000000.00\n9999999.99\n" * 4
    run = tsk("fit", "--strict", "--nominal", "10MHz", "--tau0", "1", stdin=text)
    assert run.table["n"].item() == 8


def test_nines_among_like_readings_are_readings(tsk):
    text = "t_s,x_ns\n" + "".join(f"{k},{k * 1111}\n" for k in range(10))
    assert tsk("convert", "--strict", stdin=text).table["x_ns"].max() == 9999


@pytest.mark.parametrize("row", ["90000 5.800e-07", "61000 5.800e-07", "40000 0"])
def test_tempo2s_placeholder_rows_are_left_out(tsk, row):
    y = tsk("fit", "--strict", stdin=f"{TEMPO2}{row}\n").table["y"].item()
    assert y == pytest.approx(-2e-8 / 86400, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (TEMPO2, "--unit ns --column x_ns=7 --names A,B --skip 1 --tau0 1d --nominal 5MHz"),
        ("mjd,clock,ref,x_ns\n60000,A,B,1\n", "--time-zone +09:00 --date-order dmy --names C,D"),
        ("mjd,x_ns\n60000,1\n", "--sheet 2"),
    ],
)
def test_an_option_that_the_input_does_not_use_is_reported(tsk, text, options):
    reported = re.findall(r"(--\S+) is ignored", tsk("convert", *options.split(), stdin=text).err)
    assert {*reported} == {*options.split()[::2]}
    tsk("convert", "--strict", *options.split(), stdin=text, code=1)


@given(st.lists(st.sampled_from(["Hé 1", "Hé\xa01", "He\u0301 1", "Hé\u202f1\u200b"]), min_size=1))
def test_spellings_that_look_the_same_are_one_name(tsk, names):
    rows = "".join(f"{60000 + k},{name},R,1\n" for k, name in enumerate(names))
    run = tsk("select", "--strict", "--clock", "Hé\xa01", stdin="mjd,clock,ref,x_ns\n" + rows)
    assert run.table["clock"].to_list() == ["Hé 1"] * len(names)


@pytest.mark.parametrize("other", ["hm-1", "HM–1", "НМ-1", "HM -1", "ＨＭ-1"])
def test_names_that_only_look_alike_stay_two_and_are_reported(tsk, other):
    run = tsk("convert", stdin=f"mjd,clock,ref,x_ns\n60000,HM-1,R,1\n60001,{other},R,1\n")
    assert run.table["clock"].n_unique() == 2
    assert "count as different clocks" in run.err


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("60000 1e-12 2\n60001 1e-12 2\n", "--type freq"),
        ("60000 1 2\n60001 1 2\n", "--unit us"),
        ("Epoch,x_ns\n60000,1\n60001,2\n", ""),
        ("mjd,x_ns\n1700000000,1\n1700000001,2\n", ""),
        ("Julian date,x_ns\n60000,1\n60001,2\n", ""),
        ("t_s,Delay (us)\n0,1\n1,2\n", "--column x_ns=2"),
        ("0 1.5\n5 2.5\n10 3.5\n", "--unit ns --tau0 1"),
        ("Type: Phase\nTau: 1\n# Header End\n0 1.5\n5 2.5\n10 3.5\n", ""),
    ],
)
def test_the_advice_of_an_error_works(tsk, text, options):
    error = tsk("convert", *options.split(), stdin=text, code=None).err
    advice = shlex.split(re.search(r"--column ('[^']+'|\w+=\w+)", error)[0])
    kept = options.split() if "--column" not in options else []
    assert tsk("convert", "--strict", *kept, *advice, stdin=text).table.height > 1
