import gzip
import os

import pytest
from cggtts_text import cggtts, track


def day(mjd, refsys=10, **header):
    return cggtts(*(track(sat=n, mjd=mjd, refsys=refsys + n) for n in (1, 2)), **header)


def whole_day(mjd, refsys=10, first=(), last=(), **header):
    hourly = (track(mjd=mjd, sttime=f"{hour:02}0600", refsys=refsys) for hour in range(24))
    return cggtts(*first, *hourly, *last, **header)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Writes {path: text} into the current folder, which is empty."""
    monkeypatch.chdir(tmp_path)

    def write(contents):
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            data = text.encode()
            (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)

    return write


def stations(run):
    return dict(run.table["station"].value_counts().rows())


@pytest.mark.parametrize(
    ("name", "options", "station"),
    [
        ("GZUG0060.000", [], "UG00"),
        ("gmop__60.000.gz", [], "OP__"),
        ("GZUG0060.000.txt", [], "UG00"),
        ("GZUG0060 - Copy.000", [], "UG00"),
        ("EZGTR60.000", [], "Example"),
        ("60000.cctf", [], "Example"),
        ("GZUG0060.000", ["--station", "007"], "007"),
    ],
)
def test_a_station_is_named_by_option_then_file_name_then_header(
    tsk, files, name, options, station
):
    files({name: day(60000)})
    run = tsk("ingest-cggtts", name, *options)
    assert stations(run) == {station: 2} and not run.err


def test_one_receiver_stays_one_across_folders_constellations_and_firmware(tsk, files):
    galileo = cggtts(track(sat="E01", frc="E1"))
    files({"rx/1/a": day(60000), "rx/1/e": galileo, "rx/2/a": day(60001, rcvr="RX 1.1")})
    run = tsk("ingest-cggtts", "rx")
    assert stations(run) == {"Example": 5} and not run.err


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("all/{rx}/{mjd}.cctf", ["Example-a", "Example-b"]),
        ("all/{mjd}/{rx}/x.cctf", ["Example-a", "Example-b"]),
        ("all/{rx}_{mjd}.gz", ["Example-a", "Example-b"]),
        ("all/{rx}/GMXX0160.{mjd}", ["XX01-a", "XX01-b"]),
    ],
)
def test_two_receivers_with_one_header_are_never_merged(tsk, files, pattern, names):
    days = {("a", 60001): 10, ("a", 60002): 10, ("b", 60000): 70, ("b", 60001): 70}
    digits = slice(2, None) if "GMXX" in pattern else slice(None)
    files({pattern.format(rx=r, mjd=str(m)[digits]): day(m, x) for (r, m), x in days.items()})
    run = tsk("ingest-cggtts", "all")
    assert "2 receivers" in run.err
    means = run.table["station", "refsys_ns"].group_by("station").mean().sort("station")
    assert means["station"].to_list() == names
    assert means["refsys_ns"].to_list() == pytest.approx([1.15, 7.15])


def test_two_models_of_one_laboratory_are_kept_apart_without_overlap(tsk):
    run = tsk("ingest-cggtts", stdin=day(60000) + day(60001, rcvr="Other"))
    assert stations(run) == {"Example-1": 2, "Example-2": 2}


def test_receivers_that_nothing_tells_apart_are_refused(tsk, files):
    assert "two receivers" in tsk("ingest-cggtts", stdin=day(60000) + day(60000, 70), code=1).err
    files({"a/x": day(60000), "b/x": day(60000, 70)})
    assert "two receivers" in tsk("ingest-cggtts", "a", "b", "--station", "X", code=1).err


def test_two_receivers_that_share_a_few_hours_are_kept_apart(tsk, files):
    early = [track(mjd=60001, sttime=f"{hour:02}0600", refsys=5) for hour in range(3)]
    files({"a/x": whole_day(60000, last=early), "b/x": whole_day(60001, 70)})
    assert stations(tsk("ingest-cggtts", "a", "b")) == {"Example-a": 27, "Example-b": 24}


def test_one_model_at_two_sites_is_two_receivers(tsk, files):
    def at(mjd, x):
        return day(mjd).replace("X = +1.00 m", f"X = {x} m\nY = +2.0m\nZ = -3.0 m (GPS)")

    files(
        {"a/1": at(60000, "+4000000.00"), "a/2": at(60001, "4000002"), "b/3": at(60002, "-900.0")}
    )
    assert stations(tsk("ingest-cggtts", "a", "b")) == {"Example-a": 4, "Example-b": 2}
    assert "another site" in tsk("ingest-cggtts", "a", "b", "--station", "X").err


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ({"last": [track(mjd=60000, sat=9).replace("60000", "90000")]}, "corrupt tracks: 1"),
        ({"first": [track(mjd=44244)], "last": [track(mjd=60009)]}, ""),
        ({"last": [track(mjd=60001, refsys=11)]}, "another REFSYS: 1"),
        ({"last": [track(mjd=60001, sat=9)]}, ""),
    ],
)
def test_a_stray_track_of_another_day_does_not_split_a_receiver(tsk, files, odd, message):
    files({"rx/0": whole_day(60000, **odd), "rx/1": whole_day(60001), "rx/2": whole_day(60002)})
    run = tsk("ingest-cggtts", "rx")
    assert stations(run) == {"Example": 72 + len(odd)}
    assert message in run.err and len(run.err.splitlines()) == bool(message)


def test_each_constellations_file_has_its_own_delays(tsk, files):
    for mjd in (60000, 60001):
        galileo = cggtts(track(sat="E01", frc="E1", mjd=mjd), cable="20.0")
        files({f"rx/g{mjd}": day(mjd), f"rx/e{mjd}": galileo})
    assert not tsk("ingest-cggtts", "rx").err


def test_a_copy_of_a_file_is_read_once(tsk, files):
    files({"rx/x": day(60000), "rx/x.gz": day(60000), "rx/old/x": day(60000)})
    run = tsk("ingest-cggtts", "rx")
    assert stations(run) == {"Example": 2} and "given twice: 4" in run.err


def test_changed_delays_are_reported(tsk, files):
    files(
        {"rx/1": day(60000), "rx/2": day(60001, cable="010.00"), "rx/3": day(60002, cable="12.5")}
    )
    run = tsk("ingest-cggtts", "rx")
    assert "rx/3" in run.err and "CAB DLY 12.5 ns" in run.err and run.table.height == 6


def test_a_stray_file_is_passed_over_in_a_folder_but_refused_by_name(tsk, files):
    files({"rx/x": day(60000), "rx/notes.txt": "antenna moved", "rx/empty": ""})
    run = tsk("ingest-cggtts", "rx")
    assert run.table.height == 2 and "rx/notes.txt" in run.err and "rx/empty" in run.err
    assert not tsk("ingest-cggtts", "rx/x", "rx/notes.txt", code=1).raw


def test_no_tracks_is_never_an_empty_success(tsk, files):
    files({"rx/x": cggtts(), "other/notes.txt": "none"})
    for folder, message in (("rx", "no tracks in rx/x"), ("other", "no CGGTTS file in other")):
        run = tsk("ingest-cggtts", folder, code=1)
        assert message in run.err and not run.raw


def test_a_pipe_given_by_name_is_read_once(tsk, monkeypatch):
    monkeypatch.setattr("tsk.formats.cggtts.survey.KEPT_BYTES", 0)
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:
        pipe.write(day(60000))
    with open(reading):
        assert tsk("ingest-cggtts", f"/dev/fd/{reading}").table.height == 2


def test_check_gives_a_verdict_on_each_file(tsk, files):
    files({"rx/1": day(60000, off_by=-0x20), "rx/2": day(60001, off_by=1), "rx/notes": "text"})
    report = tsk("ingest-cggtts", "--check", "rx").table
    assert report["status"].to_list() == ["ok", "doubtful", "skipped"]
    assert report["header_checksum"].to_list() == ["one blank short", "bad", None]

    files({"rx/3": day(60002).replace(" 12 ", " 13 ")})
    run = tsk("ingest-cggtts", "--check", "rx/1", "rx/3", "rx/notes", "rx/absent", code=1)
    assert run.table["status"].to_list() == ["ok", "bad", "bad", "bad"]
    assert run.table.select("n_tracks", "n_corrupt", "findings").row(1) == (
        2,
        1,
        "corrupt tracks: 1, from line 14",
    )


@pytest.mark.parametrize("held_bytes", [0, 10**9])
def test_many_batches_make_one_parquet_table(tsk, files, monkeypatch, held_bytes):
    files({f"rx/{mjd}": day(mjd) for mjd in range(60000, 60005)})
    whole = tsk("ingest-cggtts", "rx", "--format", "parquet").table
    monkeypatch.setattr("tsk.formats.cggtts.batches.BATCH_BYTES", 1)
    monkeypatch.setattr("tsk.formats.cggtts.survey.KEPT_BYTES", held_bytes)
    monkeypatch.setattr("tsk.formats.text.writing._HELD_BYTES", held_bytes)
    assert tsk("ingest-cggtts", "rx", "--format", "parquet").table.equals(whole)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no full device here")
def test_a_full_disk_is_named_when_batches_are_streamed(tsk, files, monkeypatch):
    files({f"rx/{mjd}": whole_day(mjd) for mjd in range(60000, 60005)})
    monkeypatch.setattr("tsk.formats.cggtts.batches.BATCH_BYTES", 1)
    monkeypatch.setattr("tsk.formats.text.writing._HELD_BYTES", 0)
    run = tsk("ingest-cggtts", "rx", "--format", "parquet", "-o", "/dev/full", code=1)
    assert "cannot write /dev/full: No space left" in run.err
