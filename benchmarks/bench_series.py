"""Commands on tables of many short series, whose time should grow only with their number."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import TSK, Row, time_process
from tsk.simulation import random_stream

FEW, MANY, DAYS = 500, 5000, 365
COMMANDS = {"noise": [], "link": ["--ref", "C0000"]}


def run(scratch: Path) -> Iterator[Row]:
    tables = [_table(scratch, count) for count in (FEW, MANY)]
    for name, options in COMMANDS.items():
        command = [TSK, name, *options, "-o", scratch / "result.parquet"]
        few, many = (time_process([*command, table], repeats=1) for table in tables)
        yield few.row(f"{name}, {FEW} series of {DAYS} days")
        row = many.row(f"{name}, {MANY:,} series of {DAYS} days")
        yield row.beside_baseline(f"{FEW} series", few.seconds)


def _table(scratch: Path, count: int) -> Path:
    """Daily phase of clocks with white PM and white FM, all against one reference."""
    white_pm, white_fm = random_stream(0, "series").standard_normal((2, count, DAYS))
    columns = {
        "mjd": np.tile(60000.0 + np.arange(DAYS), count),
        "clock": np.repeat([f"C{number:04}" for number in range(count)], DAYS),
        "ref": "REF",
        "x_ns": (white_pm + white_fm.cumsum(axis=1)).ravel(),
    }
    pl.DataFrame(columns).write_parquet(path := scratch / f"{count}.parquet")
    return path
