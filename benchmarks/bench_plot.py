"""A million points to a PNG, against matplotlib drawing them all."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.image import imread

from benchmarks.harness import TSK, Row, time_process

POINTS = 1_000_000
PLAIN = """
import sys, polars
from matplotlib.figure import Figure
table = polars.read_parquet(sys.argv[1])
figure = Figure((8, 4))
figure.subplots().plot(table["mjd"], table["x_ns"])
figure.savefig(sys.argv[2], dpi=200)
"""


def spike_position(picture: Path) -> float:
    """Where the top of the blue curve lies, as a share of the curve's width."""
    image = imread(picture)
    rows, columns = np.nonzero(image[..., 2] - image[..., 0] > 0.3)
    return float((columns[rows.argmin()] - columns.min()) / np.ptp(columns))


def run(scratch: Path) -> Iterator[Row]:
    x_ns = np.random.default_rng(0).normal(size=POINTS)
    x_ns[POINTS // 4] = 50
    table, pictures = scratch / "spiked.parquet", (scratch / "tsk.png", scratch / "plain.png")
    columns = {"mjd": 60000 + np.arange(POINTS) / 86400, "clock": "A", "ref": "B", "x_ns": x_ns}
    pl.DataFrame(columns).write_parquet(table)
    ours = time_process([TSK, "plot", table, "-o", pictures[0]])
    plain = time_process([sys.executable, "-c", PLAIN, table, pictures[1]])
    if any(abs(spike_position(picture) - 0.25) > 0.005 for picture in pictures):
        raise RuntimeError("a picture lost the spike")
    row = ours.row("`tsk plot`, 1e6 points to PNG")
    yield row.beside_peer("matplotlib, all points", plain.seconds)
