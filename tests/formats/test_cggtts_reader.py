import codecs
import gzip
import warnings

import polars as pl
import pytest
from cggtts_text import FIRST_TRACK_LINE, IONOSPHERE, NAMES, SIGNAL, cggtts, track, with_checksum
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tsk.diagnostics import InputError, TskWarning
from tsk.formats.cggtts import batches, read_table, recognises
from tsk.formats.sources import Source

TRACKS = [track(sat=f"G0{n}", refsys=-280 - n) for n in range(1, 6)]
CLEAN = cggtts(*TRACKS)


def read(text):
    return read_table([Source("rx.txt", text.encode() if isinstance(text, str) else text)])


def test_every_field_is_read_in_physical_units():
    assert read(cggtts(track())).row(0, named=True) == {
        "station": "Example",
        "day": 60000,
        "start_s": 360,
        "mjd": pytest.approx(60000 + 750 / 86400, abs=1e-10),
        "sat": "G01",
        "frc": "L1C",
        "length_s": 780,
        "elevation_deg": 45.0,
        "refsys_ns": -28.1,
        "checksum_ok": True,
        "cl": "FF",
        "azimuth_deg": 123.4,
        "refsv_ns": 151304.2,
        "srsv_ps_per_s": 2.8,
        "srsys_ps_per_s": 1.0,
        "dsg_ns": 0.3,
        "ioe": 42,
        "mdtr_ns": 19.2,
        "smdt_ps_per_s": -4.9,
        "mdio_ns": 9.9,
        "smdi_ps_per_s": -1.4,
        "msio_ns": 5.7,
        "smsi_ps_per_s": -2.9,
        "isg_ns": 0.5,
        "fr": 0,
        "hc": 7,
        "delay_ns": 32.9,
        "delay_f2_ns": None,
    }


@pytest.mark.parametrize("version", ["01", "02", "2E"])
@pytest.mark.parametrize("without", [(), IONOSPHERE, SIGNAL, IONOSPHERE + SIGNAL])
def test_the_layout_comes_from_the_column_names(version, without):
    row = read(cggtts(track(without, sat=7), version=version, without=without)).row(0, named=True)
    assert (row["sat"], row["frc"], row["refsys_ns"]) == ("G07", "L1C", -28.1)
    assert row["checksum_ok"]
    assert row["msio_ns"] == (None if "msio" in without else 5.7)


def test_satellites_have_one_spelling():
    lines = [track(sat=sat) for sat in ("G 1", "2", "003", "105", "E11", "J02", "205")]
    sats = read(cggtts(*lines, version="02"))["sat"].to_list()
    assert sats == ["G01", "G02", "G03", "R05", "E11", "J02", "205"]


def test_version_02_without_a_code_is_p3_when_mdio_repeats_msio():
    text = cggtts(track(SIGNAL, mdio=57, msio=57), version="02", without=SIGNAL)
    assert read(text)["frc"].to_list() == ["L3P"]


@pytest.mark.parametrize(
    ("field", "text", "column", "value"),
    [
        ("refsys", "999", "refsys_ns", 99.9),
        ("refsys", "+999999999", "refsys_ns", 99999999.9),
        ("refsys", "+9999999999", "refsys_ns", None),
        ("refsys", "9999999999", "refsys_ns", None),
        ("refsys", "99999999999", "refsys_ns", None),
        ("refsys", "***********", "refsys_ns", None),
        ("refsys", "", "refsys_ns", None),
        ("refsys", "-0", "refsys_ns", 0.0),
        ("refsys", "+0000000012", "refsys_ns", 1.2),
        ("refsys", "12         ", "refsys_ns", 1.2),
        ("refsys", "+9999989141", "refsys_ns", -1085.9),
        ("refsys", "-9999989141", "refsys_ns", 1085.9),
        ("refsys", "+4999999999", "refsys_ns", 499999999.9),
        ("srsys", "-99999", "srsys_ps_per_s", None),
        ("srsys", "+15221501056", "srsys_ps_per_s", 1522150105.6),
        ("srsys", "+999999", "srsys_ps_per_s", None),
        ("srsys", "1" * 30, "srsys_ps_per_s", None),
        ("refsys", "+10000000123", "refsys_ns", 12.3),
        ("smdt", "-1034", "smdt_ps_per_s", -103.4),
        ("ioe", "1021", "ioe", 1021),
        ("msio", "9999", "msio_ns", None),
        ("msio", "-999", "msio_ns", None),
        ("msio", "999", "msio_ns", 99.9),
        ("msio", "****", "msio_ns", None),
        ("smsi", "+999", "smsi_ps_per_s", None),
        ("isg", "999", "isg_ns", None),
        ("elv", "099", "elevation_deg", 9.9),
        ("fr", "-7", "fr", -7),
        ("frc", "E1", "frc", "E1"),
        ("frc", "*E1", "frc", "*E1"),
    ],
)
def test_a_field_is_judged_by_its_own_width(field, text, column, value):
    row = read(cggtts(track(**{field: text}))).row(0, named=True)
    assert row[column] == value
    assert row["checksum_ok"] and row["mdtr_ns"] == 19.2


@given(st.lists(st.integers(-(2**31) + 2, 2**31 - 2), min_size=1, max_size=20), st.booleans())
def test_refsys_is_the_nearest_float_to_its_text(counts, plus):
    texts = [f"{count:+}" if plus else count for count in counts]
    lines = [track(sat=n + 1, refsys=text) for n, text in enumerate(texts)]
    assert read(cggtts(*lines))["refsys_ns"].to_list() == [float(f"{c}e-1") for c in counts]


def test_the_angles_of_a_combined_track_are_filler():
    row = read(cggtts(track(sat="G99", elv="099", azth="0099"))).row(0, named=True)
    assert row["elevation_deg"] is None and row["azimuth_deg"] is None


def test_the_mid_point_of_a_late_track_falls_on_the_next_day():
    row = read(cggtts(track(sttime="235400"))).row(0, named=True)
    assert row["day"] == 60000
    assert row["mjd"] == pytest.approx(60001 + 30 / 86400, abs=1e-10)


@pytest.mark.parametrize("text", ["+2147483647", "-2147483648", "+4294967295"])
def test_a_value_stuck_at_the_integer_limit_is_missing(text):
    with pytest.warns(TskWarning, match="stuck.*line 13"):
        assert read(cggtts(track(refsys=text)))["refsys_ns"].to_list() == [None]


def test_a_header_checksum_0x20_low_and_a_track_checksum_of_05_are_both_read():
    lines = (track(refsv="8" * digits, refsys=n) for digits in range(10) for n in range(200))
    line = next(line for line in lines if line.endswith(" 05"))
    tracks = read(cggtts(line, off_by=-0x20))
    assert tracks["checksum_ok"].to_list() == [True]


def test_lower_case_and_uncomputed_checksums_are_accepted():
    lines = [line[:-2] + line[-2:].lower() for line in TRACKS] + [track(sat="G09")[:-2] + "GG"]
    assert read(cggtts(*lines))["checksum_ok"].to_list() == [True] * 5 + [None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cggtts(*TRACKS, off_by=1), "header checksums"),
        (cggtts(*TRACKS, version="3A"), "unknown format versions"),
        (CLEAN.replace("CKSUM", "odd line\nSUM"), "header checksums"),
        (CLEAN[CLEAN.index("SAT CL") :], "header checksums|versions"),
        ("\n".join(TRACKS), "header checksums|versions"),
        (CLEAN.replace("X =", "Messgerät =").encode("cp1252"), "header checksums"),
        (CLEAN.replace("X =", "受信機 =").encode("cp932"), "header checksums"),
    ],
)
def test_an_odd_header_never_blocks_good_tracks(text, message):
    with pytest.warns(TskWarning, match=message):
        tracks = read(text)
    assert_frame_equal(tracks.drop("station", "delay_ns"), read(CLEAN).drop("station", "delay_ns"))


def _tracks_only(change):
    return cggtts(*map(change, TRACKS))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("\n\n", "\n"),
        CLEAN.rstrip(),
        CLEAN.rstrip() + "\x1a",
        CLEAN + "\x1a",
        CLEAN + "ENDFILE:\n",
        CLEAN.replace("CK\n", "CK\0\n"),
        CLEAN.replace(TRACKS[3], f"{NAMES}\n{TRACKS[3]}"),
        cggtts(*TRACKS[:3]) + cggtts(*TRACKS[3:]),
        "From our receiver:\n\n" + CLEAN,
        CLEAN.replace("SAT CL  MJD  STTIME", "Sat Cl  Mjd  Sttime"),
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        _tracks_only(lambda line: line + "   "),
        _tracks_only(lambda line: "  " + line),
        _tracks_only(lambda line: line + "  -4375139403 more text"),
        _tracks_only(lambda line: line.expandtabs().replace("     ", "\t")),
        _tracks_only(lambda line: " ".join(line.split())),
        "".join(
            line for line in CLEAN.splitlines(True) if "MJD" not in line and "hhmmss" not in line
        ),
    ],
    ids=lambda _: "",
)
def test_a_file_saved_differently_gives_the_same_tracks(text):
    assert_frame_equal(read(text), read(CLEAN))


def test_tracks_that_cannot_be_checked_are_reported():
    with pytest.warns(TskWarning, match="without CK"):
        assert read(CLEAN.replace(" CK\n", "\n"))["checksum_ok"].null_count() == 5


def test_a_corrupt_track_stays_flagged_and_its_line_is_named():
    with pytest.warns(TskWarning, match=f"corrupt.*rx.txt, line {FIRST_TRACK_LINE + 2}"):
        tracks = read(CLEAN.replace("-283", "-883"))
    assert tracks["checksum_ok"].to_list() == [True, True, False, True, True]


@pytest.mark.parametrize("place", range(0, len(TRACKS[0]), 4))
def test_a_track_stays_flagged_whichever_character_is_damaged(place):
    line = TRACKS[2][:place] + "#" + TRACKS[2][place + 1 :]
    with pytest.warns(TskWarning, match=f"line {FIRST_TRACK_LINE + 2}"):
        tracks = read(CLEAN.replace(TRACKS[2], line))
    assert tracks["checksum_ok"].to_list() == [True, True, False, True, True]


@pytest.mark.parametrize("error", [-0x20, 0x20])
def test_checksums_one_blank_off_are_a_habit_only_if_they_are_the_rule(error):
    odd = [with_checksum(line[:-2], error) for line in TRACKS]
    with pytest.warns(TskWarning, match="one blank off throughout: 5"):
        assert_frame_equal(read(cggtts(*odd)), read(CLEAN))
    with pytest.warns(TskWarning, match="corrupt tracks: 1"):
        assert not read(cggtts(odd[0], *TRACKS[1:]))["checksum_ok"][0]


def test_any_other_error_in_every_checksum_is_corruption():
    with pytest.warns(TskWarning, match="corrupt tracks: 5"):
        assert not read(CLEAN.replace(" 60000 ", " 60001 "))["checksum_ok"].any()


@pytest.mark.parametrize(("named", "written"), [((), IONOSPHERE), (IONOSPHERE, ()), ((), SIGNAL)])
def test_column_names_that_do_not_fit_the_tracks_give_way_to_the_checksums(named, written):
    lines = [track(written, sat=n) for n in (1, 2)]
    with pytest.warns(TskWarning, match="do not fit their tracks"):
        tracks = read(cggtts(*lines, without=named))
    assert_frame_equal(tracks, read(cggtts(*lines, without=written)))


def test_a_sign_that_touches_the_field_before_starts_a_new_number():
    line = with_checksum(track()[:-2].replace(" 192  -49", " 192-1049"))
    row = read(cggtts(line)).select("mdtr_ns", "smdt_ps_per_s", "checksum_ok").row(0)
    assert row == (19.2, -104.9, True)


def test_a_time_without_leading_zeros_is_read():
    assert read(cggtts(track(sttime="600")))["start_s"].to_list() == [360]


def test_a_last_line_cut_anywhere_gives_no_wrong_value():
    whole = read(CLEAN).row(-1, named=True)
    for lost in range(2, len(TRACKS[-1]), 3):
        with pytest.warns(TskWarning, match=f"line {FIRST_TRACK_LINE + 4}"):
            tracks = read(CLEAN[:-lost])
        for row in tracks[4:].drop("mjd").iter_rows(named=True):
            assert row.pop("checksum_ok") is False
            assert all(value in (None, whole[name]) for name, value in row.items())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("receiver restarted", "not tracks"),
        (track(sat="G20", sttime="256100"), "no number or time"),
        (track(sat="G20", mjd="6X000"), "no number or time"),
        (track(sat="G20", refsys="12x4"), "no number"),
        (track(sat="G20", refsys="1 24"), "no number"),
        (track(sat="G20", refsys="12-4"), "no number"),
        (track(sat="G20") + " " + track(sat="G21"), "several tracks"),
        (TRACKS[0], "given twice"),
        (track(sat="G01", refsys=5), "another REFSYS"),
    ],
)
def test_nothing_is_lost_or_misread_without_a_warning(line, message):
    with pytest.warns(TskWarning, match=f"{message}.*line {FIRST_TRACK_LINE + 5}"):
        tracks = read(cggtts(*TRACKS, line))
    assert_frame_equal(tracks[:5], read(CLEAN))


@pytest.mark.parametrize("joint", ["\n", "", "\n\ufeff", "\ufeff"])
def test_files_joined_by_cat_keep_their_own_headers_and_layouts(joint):
    old = cggtts(track(SIGNAL, sat=3), version="01", without=SIGNAL, lab="Old")
    ends_in_c = next(t for n in range(99) if (t := track(refsys=n)).endswith("C"))
    tracks = read(
        joint.join(text.rstrip() for text in (cggtts(ends_in_c), old, cggtts(track(), lab="B")))
    )
    assert tracks["station"].to_list() == ["Example", "Old", "B"]
    assert tracks["checksum_ok"].all()


def test_batches_change_neither_rows_nor_line_numbers(monkeypatch):
    text = cggtts(*TRACKS, TRACKS[0].replace("G01", "G31")) + cggtts(*TRACKS)
    results = []
    for size in (batches.BATCH_BYTES, 200):
        monkeypatch.setattr(batches, "BATCH_BYTES", size)
        with pytest.warns(TskWarning) as caught:
            results.append(read(text))
        assert f"corrupt tracks: 1 (rx.txt, line {FIRST_TRACK_LINE + 5})" in str(caught[0].message)
        assert "given twice: 5" in str(caught[1].message)
    assert_frame_equal(*results)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("mjd,x_ns\n1,2\n", "not CGGTTS"),
        (CLEAN[:100], "neither column names nor tracks"),
    ],
)
def test_what_is_no_cggtts_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=f"rx.txt.*{message}"):
        read(text)


def test_a_track_above_the_header_is_reported_and_blocks_nothing():
    with pytest.warns(TskWarning, match=r"above the header: 1 \(rx.txt, line 2"):
        assert_frame_equal(read(f"\n{track(sat='G20')}\n{CLEAN}"), read(CLEAN))


def test_a_track_joined_to_the_line_of_units_is_reported():
    with pytest.warns(TskWarning, match=f"not tracks.*line {FIRST_TRACK_LINE - 1}"):
        assert read(CLEAN.replace(".1ns\nG01", ".1nsG01")).height == 4


def test_cggtts_is_recognised_by_content():
    assert all(recognises(cggtts(version=version)) for version in ("01", "02", "2E"))
    assert not recognises("station,day,start_s,sat,refsys_ns\nCGGTTS,1,2,G01,3\n")


def test_gzip_on_standard_input_is_read(tsk):
    assert tsk("ingest-cggtts", stdin=gzip.compress(CLEAN.encode())).table.height == 5


@settings(max_examples=150)
@given(damaged(CLEAN.encode()))
def test_a_damaged_file_is_read_or_refused_and_changes_no_value_in_silence(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TskWarning)
        try:
            tracks = read(data)
        except InputError:
            return
    sound = tracks.filter(pl.col("checksum_ok")).select("sat", "refsys_ns").rows()
    assert set(sound) <= {(f"G0{n}", (-280 - n) / 10) for n in range(1, 6)}
    assert caught or len(sound) == tracks.height
