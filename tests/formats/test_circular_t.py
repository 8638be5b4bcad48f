"""Whole bulletins. The BIPM prints UTC - UTC(k); tsk gives the opposite."""

import re
from pathlib import Path

import pytest
from damage import damaged
from editors import SAVED
from hypothesis import given, settings

from tsk.formats import circt
from tsk.formats.sources import Source

ISSUE = (Path(__file__).parents[2] / "examples/formats/circular-t.txt").read_text()
NOTE = "Time step of UTC(AAA) of +20.0 ns on MJD 60011.5."

NEXT_TABLE = """\
Date 2023    0h UTC         MAR 16   MAR 21    Uncertainty/ns Notes
       MJD                   60019    60024     uA    uB    u
Laboratory k                   [UTC-UTC(k)]/ns
AAA  (Northtown)              -9.5     -8.5    0.3   4.0   4.0
CCCC (East/West)            -300.3   -300.4    1.2   0.5   1.3
"""

TWO_PAGES = """\
 Circular T 1 (1998 February 13)
 1 - Coordinated Universal Time UTC. Computed values of UTC-UTC(k).
 Date 1998  0h UTC           Jan  1   Jan  6
          MJD                 50814    50819
 Laboratory k              UTC-UTC(k)   (Unit is one nanosecond)
 AAA  (Northtown)   (1)        -345     -340
\f 1 - Coordinated Universal Time UTC. (Cont.)
 Date 1998  0h UTC           Jan 11
          MJD                 50824
 Laboratory k              UTC-UTC(k)   (Unit is one nanosecond)
 AAA  (Northtown)              -300
 2 - International Atomic Time TAI and local atomic time scales TA(k).
 Date 1998  0h UTC           Jan  1   Jan  6
          MJD                 50814    50819
 Laboratory k              TAI-TA(k)    (Unit is one nanosecond)
 AAA  (Northtown)             99111    99222
 3 - Notes on sections 1 and 2.
 (1) AAA . Apparent time step of UTC-UTC(AAA) of + 35 ns on
           MJD = 50820.5
"""

SYSTEM_TIMES = """\
5 - Relations of UTC and TAI with predictions of UTC(k) disseminated by GNSS.
Date 2012  0h UTC    MJD    C0/ns   N0   C0'/ns   N0'   C1/ns   N1   C1'/ns   N1'
           JAN  1   55927    -4.5   89     -5.5    88  -160.1   90   -300.2    87
"""

WEEK = """\
UTCr_2310
2023 MARCH 15, 10h UTC
                    Computed values of [UTCr-UTC(k)]
Date 2023    0h UTC         MAR  6   MAR  7   MAR  8
       MJD                   60009    60010    60011
Laboratory k                   [UTCr-UTC(k)]/ns
AAA  (Northtown)              12.0        -     13.0

UTC remains available from the monthly Circular T.
"""


def values(run, clock, ref="UTC"):
    return dict(run.table.filter(clock=clock, ref=ref).select("mjd", "x_ns").iter_rows())


def test_a_laboratory_behind_utc_is_negative(tsk):
    run = tsk("ingest-circt", stdin=ISSUE)
    assert values(run, "UTC(AAA)") == {60004: -10.5, 60009: -11.5, 60014: 7.5, 60019: 6.5}
    assert run.table.filter(clock="UTC(CCCC)")["u_a_ns", "u_b_ns", "u_ns"].row(0) == (1.2, 0.5, 1.3)
    assert run.err == ""


def test_a_blank_cell_is_missing_and_later_values_keep_their_dates(tsk):
    run = tsk("ingest-circt", stdin=ISSUE)
    assert values(run, "UTC(CCCC)") == {60009: 300.1, 60014: 300.2, 60019: 300.3}
    assert values(run, "bUTC_GAL") == {60005: -2.2}


def test_zeros_are_values_and_dashes_are_not(tsk):
    run = tsk("ingest-circt", stdin=ISSUE)
    assert values(run, "UTC(BB)") == {60004: 2.0, 60014: 0.0, 60019: 0.0}
    assert run.table.filter(clock="UTC(BB)")["u_a_ns", "u_b_ns", "u_ns"].row(0) == (0.2, None, None)
    assert values(run, "UTC(DDD)") == {}
    assert "-0.0," not in run.out


def test_a_value_may_fill_its_column(tsk):
    run = tsk("ingest-circt", stdin=ISSUE.replace("   -300.2", "-123456.7"))
    assert values(run, "UTC(CCCC)") == {60009: 300.1, 60014: 123456.7, 60019: 300.3}


def test_gnss_times_have_the_same_sign_rule_and_the_stated_sigma(tsk):
    run = tsk("ingest-circt", stdin=ISSUE)
    assert values(run, "bUTC_GPS") == {60004: 1.5, 60005: 1.0}
    assert run.table.filter(clock="bUTC_GLO")["x_ns", "u_ns"].rows() == [(-12.0, 7.0)]


def test_older_issues_tell_system_times_from_broadcast_utc(tsk):
    table = tsk("ingest-circt", stdin=NEXT_TABLE + SYSTEM_TIMES).table.filter(mjd=55927)
    expected = {"GPS": 4.5, "bUTC_GPS": 5.5, "GLO": 160.1, "bUTC_GLO": 300.2}
    assert dict(table["clock", "x_ns"].iter_rows()) == expected


def test_the_gnss_table_needs_neither_its_title_nor_a_last_line_end(tsk):
    text = re.sub("3 - Relations.*", "", ISSUE).rstrip()
    assert values(tsk("ingest-circt", "--strict", stdin=text), "bUTC_BDS")[60005] == -0.5


def test_an_unknown_gnss_table_does_not_cost_the_laboratories_their_rows(tsk):
    run = tsk("ingest-circt", stdin=ISSUE.replace("2023-03-02", "2/3/2023  "))
    assert "GNSS time is left out" in run.err
    assert set(run.table["clock"]) == {"UTC(AAA)", "UTC(BB)", "UTC(CCCC)"}


def test_both_pages_of_an_old_issue_are_read_and_its_ta_table_is_not(tsk):
    run = tsk("ingest-circt", "--strict", stdin=TWO_PAGES)
    assert run.table["mjd", "x_ns"].rows() == [(50814, 345), (50819, 340), (50824, 300)]


def old_issue(uncertainties):
    """The layout of 2005, or without `uncertainties` that of 2004."""
    rows = [
        ("Date 2005    0h UTC         MAR  5   MAR 10   MAR 15", "     Uncertainty/ns  Notes"),
        ("       MJD                   53434    53439    53444", ""),
        ("Laboratory k                   [UTC-UTC(k)]/ns      ", "      uA    uB    u   (1)"),
        ("AAA  (Northtown)              10.5     11.5     -7.5", "     1.5   5.0   5.2"),
        ("BB   (Southport)                       -2.0        -", "     3.0   4.0   5.0"),
    ]
    marks = ["", "", "", "  (2)", ""]
    lines = [
        row + rest * uncertainties + mark for (row, rest), mark in zip(rows, marks, strict=True)
    ]
    notes = "- Notes on section 1:\n(2) AAA : Change of master clock.\n"
    return ISSUE[: ISSUE.index("Date")] + "\n".join([*lines, notes, SYSTEM_TIMES])


@pytest.mark.parametrize(("uncertainties", "u_ns"), [(True, (3, 4, 5)), (False, (None,) * 3)])
def test_issues_of_2004_and_2005_are_read(tsk, uncertainties, u_ns):
    run = tsk("convert", "--strict", stdin=old_issue(uncertainties))
    assert values(run, "UTC(AAA)") == {53434: -10.5, 53439: -11.5, 53444: 7.5}
    table = run.table.filter(clock="UTC(BB)")
    assert table["mjd", "x_ns", "u_a_ns", "u_b_ns", "u_ns"].rows() == [(53439, 2, *u_ns)]


@pytest.mark.parametrize("command", ["ingest-circt", "convert"])
def test_a_large_noted_step_is_a_warning_and_a_small_one_is_told_on_request(tsk, command):
    large = ISSUE.replace("+20.0 ns", "1800 ns")
    assert re.search(r"warning.*AAA\) by \+1800.0 ns.*--list-steps", tsk(command, stdin=large).err)
    assert "by +20.0 ns at MJD 60011.5" in tsk(command, "-v", "--strict", stdin=ISSUE).err
    assert tsk(command, stdin=large.replace("60011.5", "60001")).err == ""


def test_only_an_option_that_was_given_is_called_unused(tsk):
    for listing in ([], ["--list-steps"]):
        err = tsk("ingest-circt", *listing, "--clock", "AAA", stdin=ISSUE).err
        assert "--clock is not used" in err
        assert "--ref" not in err


def test_utcr_stays_apart_from_utc(tsk):
    run = tsk("ingest-circt", "--strict", stdin=ISSUE + WEEK)
    assert values(run, "UTC(AAA)", "UTCr") == {60009: -12.0, 60011: -13.0}
    assert values(run, "UTC(AAA)")[60009] == -11.5


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_later_issue_wins_in_any_order_and_says_so(tsk, tmp_path, order):
    (tmp_path / "a").write_text(ISSUE)
    (tmp_path / "b").write_text(NEXT_TABLE)
    run = tsk("ingest-circt", *(tmp_path / name for name in order))
    assert values(run, "UTC(AAA)")[60019] == 9.5
    assert run.err.count("warning") == 1
    assert re.search(r"b, line 4: UTC\(AAA\).*60019 is revised from 6.5 ns.*to 9.5 ns", run.err)


def test_a_corrected_issue_wins_by_its_date_of_publication(tsk, tmp_path):
    (tmp_path / "a").write_text(ISSUE.replace("APRIL 11", "APRIL 14").replace("10.5", "10.9"))
    (tmp_path / "b").write_text(ISSUE)
    assert values(tsk("ingest-circt", tmp_path), "UTC(AAA)")[60004] == -10.9


@pytest.mark.parametrize(("issue", "rate_ns"), [(ISSUE, -1.0), (TWO_PAGES, -5.0)])
def test_a_noted_step_has_the_sign_of_the_jump_in_the_output(tsk, issue, rate_ns):
    mjd, clock, size_ns, _ = tsk("ingest-circt", "--list-steps", stdin=issue).table.row(0)
    x_ns = values(tsk("ingest-circt", stdin=issue), clock)
    before = max(date for date in x_ns if date < mjd)
    assert x_ns[before + 5] - x_ns[before] - rate_ns == size_ns


@pytest.mark.parametrize(
    ("note", "steps", "warns"),
    [
        ("Time step of UTC(AAA) of 1800 ns on MJD 60011.09.", [(60011.09, 1800)], False),
        ("Time step of UTC(AAA) of -0.6 ns on MJD 60011 after repair.", [(60011, -0.6)], False),
        (
            "Time steps of UTC(AAA) of +5 ns on MJD 60005 and -7 ns on MJD 60011.",
            [(60005, 5), (60011, -7)],
            False,
        ),
        ("Institute of Metrology, Northtown.", [], False),
        ("Time step of UTC(AAA) of 2 microseconds on MJD 60011.", [], True),
        ("Time step of UTC(AAA) of 9 ns between MJD 60009 and 60014.", [], True),
    ],
)
def test_a_note_on_a_step_is_listed_or_reported(tsk, note, steps, warns):
    run = tsk("ingest-circt", "--list-steps", stdin=ISSUE.replace(NOTE, note))
    assert run.table["mjd", "size_ns"].rows() == steps
    assert (note in run.err) == warns


def test_an_issue_cut_between_two_rows_is_reported(tsk):
    assert "may be cut short" in tsk("ingest-circt", stdin=ISSUE[: ISSUE.index("CCCC")]).err


def test_the_scale_interval_keeps_the_sign_of_the_bulletin():
    table = circt.read_scale_intervals([Source("issue", ISSUE.encode())])
    assert table.rows() == [(60004, 60019, -0.25e-15, 0.10e-15)]


@pytest.mark.parametrize("how", SAVED)
def test_an_editor_changes_nothing(tsk, how):
    for arguments in (["ingest-circt"], ["ingest-circt", "--list-steps"], ["convert"]):
        expected = tsk(*arguments, stdin=ISSUE).raw
        assert tsk(*arguments, "--strict", stdin=SAVED[how](ISSUE)).raw == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (re.sub(" +", " ", ISSUE), "line 13: 6 cells for 7 columns"),
        (ISSUE.replace("11.5  ", "1l.5  "), "line 11: '1l.5' is not a number"),
        (ISSUE.replace("60014", "60015"), "line 8: expected evenly spaced MJDs"),
        (re.sub(" +MJD +60004.*\n", "", ISSUE), "values without an MJD line"),
        (ISSUE.replace("(k)]/ns", "(k)]/us"), "microseconds"),
        (ISSUE[: ISSUE.index("-300.2") + 3], "line 13: the last line is cut short"),
        (ISSUE.replace("CCCC", "AAA "), "two values at MJD 60009"),
    ],
    ids=["no columns", "typo", "date", "no dates", "unit", "cut", "twice"],
)
def test_what_could_be_misread_is_refused(tsk, text, message):
    assert message in tsk("ingest-circt", stdin=text, code=1).err


@settings(max_examples=150)
@given(damaged(ISSUE.encode()))
def test_a_damaged_issue_is_read_or_refused(tsk, data):
    assert tsk("ingest-circt", stdin=data, code=None).code in (0, 1)
    assert tsk("ingest-circt", "--list-steps", stdin=data, code=None).code in (0, 1)
