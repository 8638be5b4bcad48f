"""A phase comparator's record: eight clocks each second, in daily Parquet files."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import TSK, Measured, Row, time_process

START_MJD, DAYS, DAY_S = 60000, 30, 86400
CLOCKS = [f"HM{number}" for number in range(8)]
WHITE_FM_NS = 1e-3  # a step in one second
SELECTED_MJD = START_MJD + 10

HOURLY_MEANS = """
import sys, polars as pl
hour = (pl.col("mjd") * 24 + 1e-6).floor()
means = pl.scan_parquet(sys.argv[1]).group_by("clock", "ref", hour=hour).agg(pl.mean("x_ns"))
means.collect(engine="streaming").write_parquet(sys.argv[2])
"""


def run(scratch: Path) -> Iterator[Row]:
    folder, result = scratch / "days", scratch / "result.parquet"
    writing = _write_days(folder)
    _add_days(writing, DAYS)
    month = f"{DAYS} days of 8 clocks at 1 s"
    select = _select(folder, result, 3)
    yield select.row(f"select of one day, {month}")
    resample, bare = _resample(folder, result, 5)
    row = resample.row(f"resample to hourly means, {month}")
    yield row.beside_baseline("polars alone", bare.seconds)
    yield _adev(folder, result).row(f"adev, {month}")
    convert = time_process([TSK, "convert", "--into", "freq", folder, "-o", result], 1)
    assert pl.scan_parquet(result).select(pl.len()).collect().item() == 8 * (DAYS * DAY_S - 1)
    yield convert.row(f"convert --into freq, {month}")

    _add_days(writing, 9 * DAYS)
    for work, short, long in (
        ("select of one day", select, _select(folder, result, 3)),
        ("resample to hourly means", resample, _resample(folder, result, 2)[0]),
    ):
        yield long.row(f"{work}, {10 * DAYS} days").beside_baseline(f"{DAYS} days", short.seconds)


def _add_days(writing: Iterator[None], count: int) -> None:
    for _ in range(count):
        next(writing)
    os.sync()  # or the commands would wait for these files to reach the disk


def _write_days(folder: Path) -> Iterator[None]:
    """Write one more day at each step. The rows are in the order of time, as a logger has them."""
    folder.mkdir()
    rng, reached = np.random.default_rng(1), np.zeros(len(CLOCKS))
    clocks = pl.Series(CLOCKS).gather(np.tile(np.arange(len(CLOCKS)), DAY_S))
    for day in range(START_MJD, START_MJD + 10 * DAYS):
        x_ns = reached + rng.normal(0, WHITE_FM_NS, (DAY_S, len(CLOCKS))).cumsum(axis=0)
        mjd, reached = np.repeat(day + np.arange(DAY_S) / DAY_S, len(CLOCKS)), x_ns[-1]
        rows = pl.DataFrame({"mjd": mjd, "clock": clocks, "ref": "REF", "x_ns": x_ns.ravel()})
        rows.write_parquet(folder / f"{day}.parquet")
        yield


def _select(folder: Path, result: Path, repeats: int) -> Measured:
    day = ["--from", SELECTED_MJD, "--to", SELECTED_MJD + 0.99999]
    ours = time_process([TSK, "select", "--clock", "HM1", *day, folder, "-o", result], repeats)
    given = pl.read_parquet(folder / f"{SELECTED_MJD}.parquet").filter(clock="HM1")
    assert pl.read_parquet(result).equals(given)
    return ours


def _resample(folder: Path, result: Path, repeats: int) -> tuple[Measured, Measured]:
    means = result.with_name("means.parquet")
    bare = time_process([sys.executable, "-c", HOURLY_MEANS, folder, means], repeats)
    command = [TSK, "resample", "--every", "1h", "--method", "mean", folder, "-o", result]
    ours = time_process(command, repeats)
    # tsk moves each mean by half a second, to the middle of its hour.
    theirs = pl.read_parquet(means).sort("clock", "hour")["x_ns"]
    np.testing.assert_allclose(pl.read_parquet(result)["x_ns"], theirs, 0, WHITE_FM_NS / 10)
    return ours, bare


def _adev(folder: Path, result: Path) -> Measured:
    ours = time_process([TSK, "adev", folder, "-o", result], 2)
    at_one_second = pl.read_parquet(result).filter(af=1)["dev"]
    np.testing.assert_allclose(at_one_second, [WHITE_FM_NS * 1e-9] * len(CLOCKS), rtol=0.01)
    return ours
