"""How tsk ensemble scales with the record, and its time against copying."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import TSK, Row, against_copying, scaling_row, time_process
from tsk.clocks.description import ClockSpec
from tsk.simulation import Sampling, simulate_clocks

WHITE_FM = 3e-14


def run(scratch: Path) -> Iterator[Row]:
    yield from _scaling(scratch, "algos", clocks=450, spacing_h=24)
    yield from _scaling(scratch, "at1", clocks=20, spacing_h=2)
    yield from _scaling(scratch, "smooth", clocks=20, spacing_h=1)
    yield from _every_minute(scratch, clocks=20, days=60)


def _scaling(scratch: Path, algo: str, clocks: int, spacing_h: int) -> Iterator[Row]:
    table, result, runs = scratch / "clocks.parquet", scratch / "scale.parquet", []
    for years in (1, 10):
        sampling = Sampling(round(years * 365.25 * 24 / spacing_h), spacing_h * 3600)
        simulate_clocks(_equal_clocks(clocks), sampling, seed=1).write_parquet(table)
        ours = time_process([TSK, "ensemble", "--algo", algo, table, "-o", result], repeats=2)
        _check_stability(pl.read_parquet(result), clocks)
        work = f"ensemble --algo {algo}, {clocks} clocks every {spacing_h} h, {years} y"
        yield against_copying(work, ours, table)
        runs.append(ours)
    yield scaling_row(f"ensemble --algo {algo}", *runs)


def _every_minute(scratch: Path, clocks: int, days: int) -> Iterator[Row]:
    """Readings every minute, where the time goes to the work that each epoch needs."""
    table, result = scratch / "minutes.parquet", scratch / "scale.parquet"
    simulate_clocks(_equal_clocks(clocks), Sampling(days * 1440, 60), seed=1).write_parquet(table)
    for algo in ("at1", "kalman"):
        ours = time_process([TSK, "ensemble", "--algo", algo, table, "-o", result], repeats=2)
        _check_stability(pl.read_parquet(result), clocks)
        yield ours.row(f"ensemble --algo {algo}, {clocks} clocks every minute, {days} d")


def _equal_clocks(count: int) -> list[ClockSpec]:
    return [ClockSpec(f"CS{n}", white_fm=WHITE_FM, y=1e-13 * math.sin(n)) for n in range(count)]


def _check_stability(scale: pl.DataFrame, clocks: int) -> None:
    """Against true time, the scale must be about as stable as the mean of the equal clocks."""
    true = scale.filter(pl.col("clock") == "TRUE")
    tau_d = true["mjd"][1] - true["mjd"][0]
    adev = np.std(np.diff(true["x_ns"].to_numpy(), 2)) / math.sqrt(2) / (tau_d * 86400e9)
    assert 0.7 < adev / (WHITE_FM / math.sqrt(clocks * tau_d)) < 1.5
