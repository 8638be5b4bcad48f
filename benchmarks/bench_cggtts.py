"""ingest-cggtts beside pycggtts, its memory on ten million tracks, and how cv-diff scales."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.harness import TSK, Row, against_copying, scaling_row, time_process
from tsk.clocks.description import ClockSpec
from tsk.formats.cggtts import write_files
from tsk.simulation.receivers import Site, simulate_tracks

START_MJD, DAYS = 60000, 370
SIMULATED_STATIONS = 4  # a million tracks

PYCGGTTS = """
import pathlib, sys, pycggtts
count = total_s = 0
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    with path.open("rb") as file:
        tracks = pycggtts.load(file).tracks
    count += len(tracks)
    total_s += sum(track.data.refsys for track in tracks)
print(count, total_s * 1e9)
"""


def run(scratch: Path) -> Iterator[Row]:
    million = _simulate(scratch / "million")
    yield _against_pycggtts(million, scratch / "tracks.parquet")
    yield _ten_million(million, scratch)
    yield from _cv_diff_scaling(million, scratch)


def _simulate(folder: Path) -> Path:
    """Station n's clock is 100 n ns ahead of station 0's."""
    folder.mkdir()
    for number in range(SIMULATED_STATIONS):
        site = Site(f"ST{number:02}", longitude_deg=140 - number, channels=8, dual_frequency=True)
        clock = ClockSpec(site.station, x_ns=100.0 * number)
        tracks = simulate_tracks(site, clock, START_MJD, DAYS, seed=1)
        for name, content in write_files(tracks, "SIMULATED", site.position_m).items():
            (folder / name).write_bytes(content)
    return folder


def _more_stations(million: Path, folder: Path, stations: int, days: int = DAYS) -> Path:
    """The same files again under the names of further stations."""
    folder.mkdir()
    for number in range(stations):
        for path in sorted(million.glob(f"GZST{number % SIMULATED_STATIONS:02}*"))[:days]:
            (folder / f"GZST{number:02}{path.name[6:]}").hardlink_to(path)
    return folder


def _count_and_sum(table: Path) -> tuple[int, float]:
    return pl.scan_parquet(table).select(pl.len(), pl.col("refsys_ns").sum()).collect().row(0)


def _against_pycggtts(million: Path, table: Path) -> Row:
    ours = time_process([TSK, "ingest-cggtts", million, "-o", table])
    peer = time_process([sys.executable, "-c", PYCGGTTS, million], repeats=1)
    count, total_ns = _count_and_sum(table)
    peer_count, peer_total_ns = map(float, peer.stdout.split())
    assert count == peer_count and math.isclose(total_ns, peer_total_ns, rel_tol=1e-9)
    work = f"ingest-cggtts, {count:,} tracks to Parquet"
    return ours.row(work).beside_peer("pycggtts", peer.seconds)


def _ten_million(million: Path, scratch: Path) -> Row:
    folder = _more_stations(million, scratch / "ten-million", 10 * SIMULATED_STATIONS)
    table = scratch / "ten-million.parquet"
    ours = time_process([TSK, "ingest-cggtts", folder, "-o", table], repeats=1)
    count, _ = _count_and_sum(table)
    assert count == 10 * _count_and_sum(scratch / "tracks.parquet")[0]
    return ours.row(f"ingest-cggtts, {count:,} tracks to Parquet")


def _cv_diff_scaling(million: Path, scratch: Path) -> Iterator[Row]:
    runs, result = [], scratch / "links.parquet"
    for days in (DAYS // 10, DAYS):
        table = scratch / f"{days}-days.parquet"
        folder = _more_stations(million, scratch / f"{days}-days", 20, days)
        time_process([TSK, "ingest-cggtts", folder, "-o", table], repeats=1)
        ours = time_process([TSK, "cv-diff", table, "--ref", "ST00", "-o", result], repeats=2)
        _check_offsets(pl.read_parquet(result))
        yield against_copying(f"cv-diff, 20 stations, {days} days", ours, table)
        runs.append(ours)
    yield scaling_row("cv-diff", *runs)


def _check_offsets(links: pl.DataFrame) -> None:
    means = links.group_by("clock").agg(pl.col("x_ns").mean())
    assert means.height == 19
    for station, x_ns in means.iter_rows():
        assert abs(x_ns - 100 * (int(station[2:]) % SIMULATED_STATIONS)) < 0.2
