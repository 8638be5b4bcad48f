"""Real receivers' files against a separate reader, and their links against OpenTTP."""

import warnings

import polars as pl
import pytest

from tsk.diagnostics import TskWarning
from tsk.formats.cggtts import check_files, read_batches
from tsk.tables.schedule import track_starts_s

PEER_OPTIONS = {
    "nmi-cv": [],
    "nmi-cv-weighted": ["--weights", "elevation"],
    "nmi-cv-mask30": ["--elevation-mask", "30"],
    "nmi-aiv": ["--mode", "aiv"],
    "nmi-aiv-weighted": ["--mode", "aiv", "--weights", "elevation"],
    "nmi-delaycal": ["--iono", "none"],
    "trvl-cv": [],
    "gtr51-l1c-l2p-cv": ["--frc", "L1C", "--ref-frc", "L2P"],
    "ugr-gps-gal-aiv": ["--mode", "aiv"],
}
BUDGET = "--budget nmij-gps-cv --set source=maser --set receiver=multi --set baseline_km=50"


@pytest.fixture(scope="module")
def folder(data):
    return data / "cggtts"


@pytest.fixture(scope="module")
def expected(folder):
    table = pl.read_csv(folder / "expected-files.csv", schema_overrides={"version": pl.String})
    assert table.height == 50
    return table


def read(*paths):
    with warnings.catch_warnings(action="ignore", category=TskWarning):
        return pl.concat(read_batches([str(path) for path in paths]))


def seconds(hhmmss):
    return hhmmss // 10000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100


def test_all_fifty_files_agree_with_a_separate_reader(folder, expected):
    for row in expected.iter_rows(named=True):
        tracks = read(folder / row["file"])
        epochs, refsys = tracks.select("day", "start_s"), tracks["refsys_ns"]
        assert (
            tracks.height,
            (~tracks["checksum_ok"]).sum(),
            epochs.row(0),
            epochs.row(-1),
            refsys.count(),
            (refsys * 10).round().cast(pl.Int64).sum(),
        ) == (
            row["n_tracks"],
            row["n_bad_track_checksums"],
            (row["first_mjd"], seconds(row["first_sttime"])),
            (row["last_mjd"], seconds(row["last_sttime"])),
            row["n_refsys_usable"],
            row["refsys_sum_usable_unwrapped_0p1ns"],
        ), row["file"]


def test_check_agrees_and_knows_every_header_checksum_habit(folder, expected):
    report = check_files([str(folder / name) for name in expected["file"]])
    assert report["version"].equals(expected["version"])
    assert report["n_tracks"].equals(expected["n_tracks"])
    assert report["n_corrupt"].equals(expected["n_bad_track_checksums"])
    assert (report["header_checksum"] == "ok").equals(expected["header_checksum_ok"])
    assert report["status"].value_counts().sort("status").rows() == [("bad", 5), ("ok", 45)]


def test_real_tracks_start_on_the_schedule(folder, expected):
    tracks = read(*(folder / name for name in expected["file"])).filter(pl.col("length_s") > 1)
    for (day,), group in tracks.group_by("day"):
        assert set(group["start_s"]) <= set(track_starts_s(day))


@pytest.mark.parametrize("name", PEER_OPTIONS)
def test_each_epoch_agrees_with_openttp(tsk, folder, tmp_path, name):
    summary = pl.read_csv(folder / "expected-pairs/summary.csv").filter(run=name).row(0, named=True)
    for side in ("ref_files", "cal_files"):
        tracks = read(*(folder / path for path in summary[side].split()))
        # OpenTTP drops a track that lacks MSIO, in a file that has the column.
        has_msio = pl.col("msio_ns").is_not_null()
        tracks.filter(has_msio | ~has_msio.any()).write_parquet(tmp_path / side)
    options = ["--elevation-mask", 0, "--no-reject", *PEER_OPTIONS[name]]
    ours = tsk("cv-diff", tmp_path / "ref_files", tmp_path / "cal_files", *options).table
    theirs = pl.read_csv(folder / f"expected-pairs/{name}.csv")

    assert ours.height == theirs.height == summary["n_epochs"]
    start_s = (ours["mjd"] - theirs["mjd"]) * 86400 - 390  # OpenTTP tags the start
    assert (start_s - theirs["start_second_of_day"]).abs().max() < 1e-3
    assert (ours["x_ns"] - theirs["ref_minus_cal_ns"]).abs().max() < 1e-6
    if summary["matched_tracks"]:
        assert ours["n"].equals(theirs["n_satellites"])


def test_a_file_of_six_signals_against_itself_is_exactly_zero(tsk, folder):
    path = folder / "nav-solutions-data/GZGTR560.258"
    for mode in ("cv", "aiv"):
        run = tsk("cv-diff", path, path, "--mode", mode)
        assert run.table["x_ns"].to_list() == [0.0] * 89 and not run.err


def test_the_measured_ionosphere_halves_a_real_receivers_scatter(tsk, folder):
    tracks = read(folder / "nav-solutions-data/GZGTR560.258").filter(frc="L1C")
    ideal = tracks.with_columns(station=pl.lit("GPS"), refsys_ns=pl.col("start_s") * 1e-9)
    table = pl.concat([tracks, ideal.with_columns(mdio_ns=0.0, msio_ns=0.0)])
    scatter = {
        iono: tsk("cv-diff", "--ref", "GPS", "--iono", iono, stdin=table).table["x_ns"].std()
        for iono in ("broadcast", "measured")
    }
    assert scatter["measured"] < 0.6 * scatter["broadcast"]


def test_filler_elevations_and_wrapped_values_give_a_link(tsk, folder):
    path = folder / "gwbres-cggtts/GZSY8259.508"
    run = tsk("cv-diff", path, path)
    assert run.table.height > 70 and not run.err


def test_a_receiver_with_only_stuck_and_one_second_tracks_is_refused(tsk, folder):
    path = folder / "stdfreq-remotecalibration/UUT.txt"
    run = tsk("cv-diff", path, path, code=1)
    assert "stuck" in run.err and "--min-length" in run.err


def test_sound_files_are_read_in_silence(tsk, folder):
    names = ("openttp", "time-transfer-tools", "nav-solutions-data", "pycggtts")
    days = sorted(folder.glob("gwbres-cggtts/GZSY8259.5[3-6]*"))
    assert not tsk("ingest-cggtts", *(folder / name for name in names), *days).err


@pytest.mark.parametrize("between", ["csv", "parquet"])
def test_the_main_pipelines_run_on_a_real_pair(sh, folder, between):
    javad, trimble = (f"'{folder}/openttp/{name}'" for name in ("javad", "trimble"))
    pipe = f"--format {between} | tsk"
    fit = sh(f"tsk cv-diff {javad} {trimble} {pipe} fit")
    adev = sh(f"tsk ingest-cggtts {javad} {pipe} cv-diff - {trimble} {pipe} adev --stat oadev,tdev")
    result = sh(f"tsk cv-diff {javad} {trimble} {pipe} uncertainty {BUDGET} --device-term none")

    assert not fit.err + adev.err + result.err
    assert fit.table["x_ns"].item() == pytest.approx(-2447, abs=0.5)
    assert abs(fit.table["y"].item()) < 2e-14
    # Both receivers run on one clock, so that only the link's noise of a ns or two remains.
    assert set(adev.table["stat"]) == {"oadev", "tdev"}
    assert 0.5e-9 < adev.table.filter(stat="tdev", af=1)["dev"].item() < 2.2e-9
    assert abs(result.table["y"].item()) < result.table["u_expanded"].item() < 2e-13


@pytest.mark.parametrize("options", ["", "--weights elevation --iono none --elevation-mask 20"])
@pytest.mark.parametrize(
    "pair",
    [
        "openttp/javad openttp/trimble",
        "time-transfer-tools/GMRX0257.607 time-transfer-tools/GMRX0157.607",
        "pycggtts/GZUG0060.600 pycggtts/EZUG0060.600",
    ],
)
def test_one_way_minus_one_way_is_all_in_view(tsk, folder, pair, options):
    paths = [folder / name for name in pair.split()]
    ours, theirs = (tsk("one-way", path, *options.split()).table for path in paths)
    both = ours.join(theirs, on="mjd", maintain_order="left")
    link = tsk("cv-diff", *paths, "--mode", "aiv", *options.split()).table
    assert both["mjd"].equals(link["mjd"]) and link.height > 80
    assert (both["x_ns"] - both["x_ns_right"] - link["x_ns"]).abs().max() < 1e-9


def test_one_way_equals_a_reduction_straight_from_the_text(tsk, folder):
    path, epochs = folder / "pycggtts/GZUG0060.600", {}
    for line in path.read_text().splitlines()[19:]:
        _, _, day, start, length, elevation, _, _, _, refsys, _, dsg, *_ = line.split()
        if int(length) >= 750 and int(elevation) >= 100 and int(dsg) <= 200:
            mjd = int(day) + (seconds(int(start)) + 390) / 86400
            epochs.setdefault(mjd, []).append(int(refsys) / 10)
    table = tsk("one-way", path, "--no-reject").table
    assert table["mjd"].to_list() == pytest.approx(list(epochs), abs=1e-10, rel=0)
    assert table["x_ns"].to_list() == pytest.approx([sum(x) / len(x) for x in epochs.values()])


def test_every_sound_track_of_a_real_receivers_two_months_stays(tsk, folder):
    path = folder / "gwbres-cggtts"
    sound = read(path).filter("checksum_ok")["refsys_ns"]
    assert tsk("one-way", path).table["x_ns"].equals(sound) and sound.max() - sound.min() > 1000


def test_delay_cal_agrees_with_openttp(tsk, folder, tmp_path):
    peer = pl.read_csv(folder / "expected-pairs/summary.csv").filter(run="nmi-delaycal")
    javad, trimble = folder / "openttp/javad", folder / "openttp/trimble"
    read(javad).drop_nulls("msio_ns").write_parquet(tmp_path / "javad")
    options = ["--elevation-mask", 0, "--no-reject"]
    (row,) = tsk("delay-cal", trimble, tmp_path / "javad", *options).table.rows(named=True)
    assert row["x_ns"] == pytest.approx(-peer["mean_ns"].item(), abs=1e-6)
    assert (row["n"], row["n_tracks"]) == peer.select("n_epochs", "matched_tracks").row(0)

    run = tsk("delay-cal", javad, trimble, "--strict", "--write-clocks", tmp_path / "clocks.toml")
    (row,) = run.table.rows(named=True)
    assert row["x_ns"] == pytest.approx(peer["offset_at_midpoint_ns"].item(), abs=0.05)
    assert (row["delay_ns"], row["delay_new_ns"]) == (46.5, 46.5 + row["x_ns"])
    link = tsk("cv-diff", javad, trimble, "--iono", "none", "--clocks", tmp_path / "clocks.toml")
    assert link.table["x_ns"].mean() == pytest.approx(0, abs=1e-3)


def test_each_real_signal_gets_its_own_delay_from_the_header(folder):
    tracks = read(*folder.glob("nav-solutions-data/*"))
    assert dict(tracks.select("frc", "delay_ns").unique().rows()) == {
        **dict.fromkeys(["L1X", "L2C", "L5C", "E5", "E5b"], 0),
        "L1C": 32.9,
        "L1P": 32.9,
        "L2P": 25.8,
        "E1": 34.6,
        "E5a": 25.6,
    }


@pytest.mark.parametrize("name", ["openttp", "time-transfer-tools", "pycggtts/*600"])
def test_sound_real_receivers_combine_without_a_fault(tsk, folder, name):
    members = tsk("one-way", *folder.glob(name)).table
    run = tsk("combine", "--summary", "--ref", "GPS", "--strict", stdin=members)
    assert run.table["status"].to_list() == ["ok", "ok"]
