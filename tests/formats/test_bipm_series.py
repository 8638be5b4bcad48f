"""One laboratory's series from the BIPM: `utc-xxxx` files and the web API's answers."""

import json

import pytest
from damage import damaged
from editors import SAVED
from hypothesis import given, settings
from hypothesis import strategies as st

LABORATORY_FILE = """\
  MJD  [UTC-UTC(AB  )]/ns  uA/ns  uB/ns  u/ns

 60004      12
 60009      -
 60014    -1.5   +/-   0.3   0.4   0.5
 60019    -2.5   +/-   0.3    NC     -   (1) Change of master clock
"""
ROWS = "60004 1.5\n60005 -2.0\n"
NAMED = ("--clock", "ab", "--ref", "utcr")


def answer(**series):
    return json.dumps({"errorcode": 0, "data": [{"name": "UTCR-UTC(AB)", **series}]})


def test_a_laboratory_file_has_three_uncertainties_in_its_later_rows(tsk):
    table = tsk("ingest-circt", "--strict", stdin=LABORATORY_FILE).table
    assert table["clock", "ref"].unique().rows() == [("UTC(AB)", "UTC")]
    assert table["mjd", "x_ns", "u_a_ns", "u_b_ns", "u_ns"].rows() == [
        (60004, -12, None, None, None),
        (60014, 1.5, 0.3, 0.4, 0.5),
        (60019, 2.5, 0.3, None, None),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "MJD UTCr-UTC(AB)(ns) u\n60004 1.5 0.7\n60005 -2.0 0.7\n",
        "MJD,UTCr-UTC(AB)(ns),u\n60004,1.5,0.7\n60005,-2.0,0.7",
        '"MJD";"UTCr-UTC(AB) (ns)";"u"\n"60004";"1,5";"0,7"\n"60005";"-2";"0,7"',
        answer(x=[60004, 60005], y=[1.5, -2], unc=["0.7", 0.7]),
    ],
    ids=["text", "csv", "spreadsheet", "json"],
)
@pytest.mark.parametrize("command", ["ingest-circt", "convert"])
def test_a_download_that_names_its_series_is_turned_round_by_any_command(tsk, command, text):
    table = tsk(command, "--strict", stdin=text).table
    assert table["mjd", "clock", "ref", "x_ns", "u_ns"].rows() == [
        (60004, "UTC(AB)", "UTCr", -1.5, 0.7),
        (60005, "UTC(AB)", "UTCr", 2.0, 0.7),
    ]


def test_rows_without_a_heading_must_be_named(tsk):
    assert "--clock" in tsk("ingest-circt", stdin=ROWS, code=2).err
    table = tsk("ingest-circt", *NAMED, stdin=ROWS).table
    assert table["clock", "ref", "x_ns"].row(0) == ("UTC(AB)", "UTCr", -1.5)


def test_columns_that_nothing_names_are_not_taken_for_the_uncertainty(tsk):
    run = tsk("ingest-circt", *NAMED, stdin="60004 1.5 0.2 1.1\n")
    assert run.table["x_ns", "u_ns"].rows() == [(-1.5, None)]
    assert "line 1: nothing says" in run.err


def test_names_that_the_file_overrules_are_reported(tsk):
    assert "not used" in tsk("ingest-circt", "--clock", "PTB", stdin=LABORATORY_FILE).err


def test_the_placeholders_and_labels_of_the_web_api_are_reported(tsk):
    text = answer(x=[60004, 60004, 60004, 60009], y=[0, 7.5, 7.5, 0], unc=["AB", None, None, "-"])
    run = tsk("ingest-circt", stdin=text)
    assert run.table["mjd", "x_ns"].rows() == [(60004, -7.5), (60009, 0)]
    assert "zeros" in run.err
    assert "'AB'" in run.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"MJD UTC(AB)-UTC ns\n{ROWS}", "the heading is not"),
        (f"MJD [UTC-UTC(AB)]/us\n{ROWS}", "the heading is not"),
        (f"{ROWS}60006 -1", "line 3: the last line looks cut short"),
        ("60004,1.5\n60005,1", "line 2: the last line looks cut short"),
        (f"{ROWS}60006 1.x\n", "line 3: '1.x' is not a number"),
        (f"{ROWS}60005 3.0\n", "two values"),
        ('{"errorcode": 4, "message": "no such laboratory"}', "no such laboratory"),
        (answer(x=[60004, 60005], y=[1.5]), "not a whole answer"),
    ],
)
def test_what_could_be_misread_is_refused(tsk, text, message):
    assert message in tsk("ingest-circt", *NAMED, stdin=text, code=1).err


@pytest.mark.parametrize("how", SAVED)
def test_an_editor_changes_nothing(tsk, how):
    expected = tsk("ingest-circt", stdin=LABORATORY_FILE).raw
    assert tsk("ingest-circt", "--strict", stdin=SAVED[how](LABORATORY_FILE)).raw == expected


@settings(max_examples=150)
@given(
    st.one_of(
        damaged(LABORATORY_FILE.encode()),
        damaged(answer(x=[60004, 60005], y=[1.5, -2], unc=[None, 0.7]).encode()),
    )
)
def test_a_damaged_download_is_read_or_refused(tsk, data):
    assert tsk("ingest-circt", stdin=data, code=None).code in (0, 1, 2)


def test_both_remedies_for_a_contradictory_heading_work(tsk):
    heading, rows = "MJD [UTC-UTC(PTB)]/ns\n", "60000 1.0\n60005 2.0\n"
    assert "mjd x_ns" in tsk("convert", stdin=f"# UTC(PTB)-UTC\n{heading}{rows}", code=1).err
    assert tsk("convert", stdin=heading + rows).table["x_ns"][0] == -1
    assert tsk("convert", stdin=f"mjd x_ns\n{rows}").table["x_ns"][0] == 1
