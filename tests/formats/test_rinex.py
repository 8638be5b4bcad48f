"""RINEX clock files hold each clock minus the product's scale, in seconds: tsk's own sign."""

from pathlib import Path

import pytest
from damage import damaged
from editors import SAVED
from hypothesis import given, settings

PRODUCT = (Path(__file__).parents[2] / "examples/formats/masers.clk").read_text()
HEADER = PRODUCT[: PRODUCT.index("AR MAS1")]


def day(number, *records, header=HEADER):
    """A product of February 2023, whose 25th is MJD 60000, from (clock, days later, ns)."""
    return header + "".join(
        f"AR {clock} 2023  2 {number + later}  0  0  0.000000  1   {ns * 1e-9:19.12E}\n"
        for clock, later, ns in records
    )


def test_seconds_become_nanoseconds_with_their_sign_and_digits(tsk):
    run = tsk("ingest-rinex", stdin=PRODUCT)
    assert run.table.row(4) == (60000 + 300 / 86400, "MAS2", "REF(EXA)", 90.64, 0.02, "GPS")
    assert run.err == ""


def test_a_reference_is_subtracted_and_sigmas_add_in_quadrature(tsk):
    table = tsk("ingest-rinex", "--ref", "MAS1", stdin=PRODUCT).table
    assert table["clock", "ref"].unique().rows() == [("MAS2", "MAS1")]
    assert table["x_ns"].to_list() == pytest.approx([89.1, 89.13, 89.18], abs=1e-12)
    assert table["u_ns"].to_list() == pytest.approx([0.02 * 2**0.5] * 3)
    assert "did you mean 'MAS1'" in tsk("ingest-rinex", "--ref", "mas1", stdin=PRODUCT, code=1).err


def test_version_3_04_has_long_names_wide_headers_and_continuation_lines(tsk):
    header = [
        ("3.04                 C                    M", "RINEX VERSION / TYPE"),
        ("   GAL", "TIME SYSTEM ID"),
        ("ASPA00USA 50503S006", "SOLN STA NAME / NUM"),
        ("", "END OF HEADER"),
    ]
    text = "".join(f"{content:65}{label}\n" for content, label in header) + (
        "AR ASPA00USA 2023 02 25 12 00  0.000000  4    -.250000000000D-06  0.100000000000D-09\n"
        "   -0.300000000000E-13  0.400000000000E-15\n"
        "AS E01       2023 02 25 12 00  0.000000  2   -0.100000000000E-02-0.100000000000E-09\n"
    )
    table = tsk("ingest-rinex", "--strict", stdin=text).table
    assert table["mjd", "clock", "x_ns", "y", "u_y", "time_system"].rows() == [
        (60000.5, "ASPA00USA", -250, -3e-14, 4e-16, "GAL"),
        (60000.5, "E01", -1e6, None, None, "GAL"),
    ]


def test_the_midnight_that_two_days_share_comes_quietly_from_the_later(tsk):
    first = day(25, ("A", 0, 1), ("A", 1, 2), ("B", 1, 7))
    table = tsk("ingest-rinex", "--strict", stdin=day(26, ("A", 0, 3), ("A", 1, 4)) + first).table
    assert table["x_ns"].to_list() == [1, 3, 4, 7]


def test_any_other_overlap_is_reported(tsk):
    run = tsk("ingest-rinex", stdin=day(25, ("A", 0, 1)) + day(25, ("A", 0, 2), ("A", 1, 3)))
    assert run.table["x_ns"].to_list() == [2, 3]
    assert "revised from 1.0 ns" in run.err


def test_a_change_of_reference_is_reported_and_cancels_in_a_difference(tsk):
    other = HEADER.replace("MAS1", "MAS2")
    text = day(25, ("A", 0, 1), ("B", 0, 3)) + day(26, ("A", 0, 51), ("B", 0, 53), header=other)
    assert "follows MAS2 in place of MAS1" in tsk("ingest-rinex", stdin=text).err
    assert tsk("ingest-rinex", "--strict", "--ref", "A", stdin=text).table["x_ns"].to_list() == [
        2,
        2,
    ]


def labelled(content, label):
    return f"{content:60}{label}\n"


def with_references(*intervals):
    """The header, from (first day, last day, clocks) in February 2023."""
    lines = ""
    for first, last, clocks in intervals:
        dates = f"2023  2 {first}  0  0  0.000000 2023  2 {last} 23 59 30.000000"
        lines += labelled(f"{len(clocks):6} {dates}", "# OF CLK REF")
        lines += "".join(labelled(clock, "ANALYSIS CLK REF") for clock in clocks)
    return HEADER.replace(labelled("MAS1", "ANALYSIS CLK REF"), lines)


@pytest.mark.parametrize(
    ("intervals", "changes"),
    [
        ([(25, 25, "A"), (26, 26, "B")], 1),
        ([(26, 26, "B"), (25, 25, "A")], 1),
        ([(25, 25, "AB"), (26, 26, "BA")], 0),
        ([(25, 26, "A"), (27, 27, "B")], 0),
    ],
    ids=["change", "listed backwards", "same set", "after the records"],
)
def test_a_change_of_reference_within_a_file_is_reported(tsk, intervals, changes):
    text = day(25, ("A", 0, 0), ("A", 1, 5), header=with_references(*intervals))
    err = tsk("ingest-rinex", stdin=text).err
    assert err.count("follows B in place of A, so all its series step at MJD 60001;") == changes
    assert err.count("warning") == changes


def test_a_file_continues_the_last_reference_of_the_one_before(tsk):
    first = day(25, ("A", 0, 0), ("A", 1, 5), header=with_references((25, 25, "A"), (26, 26, "BC")))
    second = day(27, ("A", 0, 5), header=with_references((27, 27, "CB")))
    assert tsk("ingest-rinex", stdin=first + second).err.count("warning") == 1


def calibration(station, clock, named=True):
    lines = labelled(clock, "STATION CLK REF") + named * labelled(station, "STATION NAME / NUM")
    header = HEADER.replace(labelled("MAS1", "ANALYSIS CLK REF"), lines)
    return day(25, (station, 0, 1), (station, 1, 1), header=header).replace("\nAR ", "\nCR ")


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("ours", "theirs", "refs"),
    [
        ("EXTERNAL H-MASER AT AAAA", "EXTERNAL H-MASER AT BBBB", None),
        ("EXTERNAL H-MASER", "EXTERNAL H-MASER", None),
        ("INTERNAL", "INTERNAL", {"INTERNAL AT AAAA", "INTERNAL AT BBBB"}),
        ("", "", {"REF AT AAAA", "REF AT BBBB"}),
        ("EXTERNAL H-MASER", "External  H-maser at AAAA", {"EXTERNAL H-MASER AT AAAA"}),
        ("UTC(AA) MASTER CLOCK", "UTC(AA), BY FIBRE", {"UTC(AA)"}),
        ("HM7", "HM7", {"HM7"}),
    ],
)
def test_two_stations_are_linked_only_through_one_clock(tsk, ours, theirs, refs, named):
    refs = refs or {"EXTERNAL H-MASER AT AAAA", "EXTERNAL H-MASER AT BBBB"}
    text = calibration("AAAA", ours, named) + calibration("BBBB", theirs, named)
    assert set(tsk("ingest-rinex", "--strict", stdin=text).table["ref"]) == refs
    link = tsk("link", "--clock", "AAAA", "--ref", "BBBB", stdin=text, code=None)
    assert (link.code == 0) == (len(refs) == 1)


@pytest.mark.parametrize(
    ("kind", "system", "time"),
    [
        *zip("C" * 8, "RECJIGM ", ["GLO", "GAL", "BDT", "QZS", "IRN", *["GPS"] * 3], strict=True),
        ("CLOCK DATA", "R (GLONASS)", "GLO"),
        ("CLOCK DATA", "GALILEO", "GAL"),
        ("CLOCK DATA", "", "GPS"),
    ],
)
def test_without_a_stated_time_system_the_satellites_own_holds(tsk, kind, system, time):
    first = labelled(f"{'     3.00':20}{kind:20}{system}", "RINEX VERSION / TYPE")
    stated = first + PRODUCT.partition("\n")[2]
    unstated = stated.replace(labelled("   GPS", "TIME SYSTEM ID"), "")
    assert set(tsk("ingest-rinex", stdin=unstated).table["time_system"]) == {time}
    assert set(tsk("ingest-rinex", stdin=stated).table["time_system"]) == {"GPS"}


@pytest.mark.parametrize(("old", "new"), [("e-11\n", "e-11   E      \n"), ("0  2  ", "0  1  ")])
def test_a_flag_or_an_uncounted_sigma_changes_nothing(tsk, old, new):
    run = tsk("ingest-rinex", "--strict", stdin=PRODUCT.replace(old, new))
    assert run.raw == tsk("ingest-rinex", stdin=PRODUCT).raw


def test_a_day_without_the_reference_is_left_out_with_a_warning(tsk):
    text = day(25, ("A", 0, 1), ("B", 0, 3)) + day(26, ("B", 0, 53))
    run = tsk("ingest-rinex", "--ref", "A", stdin=text)
    assert run.table["mjd", "x_ns"].rows() == [(60000, 2)]
    assert "lack of --ref A" in run.err


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("AR MAS1 2023 02 25 23 59 60.000000  1    1.000000000000e-09", "23:59:60"),
        ("DR MAS1 2023 02 25 00 07  0.000000  1    5.000000000000e-09", "discontinuity of 5.0 ns"),
        ("AS G01  2023 02 25 00 10  0.000000  1    0.999999999999E+06", "row of nines"),
    ],
)
def test_a_record_that_is_no_reading_is_reported(tsk, record, message):
    run = tsk("ingest-rinex", stdin=f"{PRODUCT}{record}\n")
    assert run.raw == tsk("ingest-rinex", stdin=PRODUCT).raw
    assert "line 13" in run.err
    assert message in run.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PRODUCT[:-2], "line 12: not a whole clock record"),
        (PRODUCT.replace("02 25 00 05", "02 30 00 05"), "line 9: an impossible date"),
        (PRODUCT.replace("0  2    9.064", "0  6    9.064"), "line 10: the count"),
        (PRODUCT.replace("00 10", "00 05"), "two values"),
        (PRODUCT.replace(" C ", " O "), "another type"),
        (PRODUCT.replace("END OF HEADER", ""), "no END OF HEADER"),
        (HEADER, "no clock records"),
        (PRODUCT + day(26, ("A", 0, 1), header=HEADER.replace("GPS", "UTC")), "in UTC time"),
    ],
    ids=["cut", "date", "count", "twice", "type", "header", "empty", "time systems"],
)
def test_what_could_be_misread_is_refused(tsk, text, message):
    assert message in tsk("ingest-rinex", stdin=text, code=1).err


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("command", ["ingest-rinex", "convert"])
def test_an_editor_changes_nothing(tsk, command, how):
    expected = tsk(command, stdin=PRODUCT).raw
    assert tsk(command, "--strict", stdin=SAVED[how](PRODUCT)).raw == expected


@settings(max_examples=100)
@given(damaged(PRODUCT.encode()))
def test_a_damaged_product_is_read_or_refused(tsk, data):
    assert tsk("ingest-rinex", stdin=data, code=None).code in (0, 1)
