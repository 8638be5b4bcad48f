"""Dense readings against a flywheel, reduced to what steering uses."""

import numpy as np
import polars as pl

from tsk.clocks.description import is_time_scale
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import RATE_POINTS
from tsk.tables.epochs import DATE_SLACK_D

KEPT_D = 120.0  # of single tracks in a state: the span of a held lead, and the wait for a bulletin


def worth_keeping(name: str, readings: Offsets, now: float, cell_d: float) -> Offsets:
    """The readings against a flywheel that a later run can use."""
    if is_time_scale(name):
        return readings[readings.mjd >= np.floor(now - KEPT_D)]
    return picks(readings, cell_d)


def picks(readings: Offsets, cell_d: float) -> Offsets:
    """The last reading up to the end of each cell. Those of a scale need no averaging."""
    cell = np.ceil((readings.mjd - DATE_SLACK_D) / cell_d)
    return readings[np.diff(cell, append=np.inf) > 0]


def daily_medians(readings: Offsets) -> Offsets:
    """Each day's median about the rate of the days before, free of the link's daily cycle.

    A mean would turn a step within the day into two smaller ones, which look like a rate.
    """
    mjd, x_ns = pl.col("mjd"), pl.col("x_ns")
    rows = pl.DataFrame({"day": np.floor(readings.mjd), "mjd": readings.mjd, "x_ns": readings.x_ns})
    rough = rows.group_by("day", maintain_order=True).agg(pl.all().median(), n=pl.len())
    # A part of a day is not free of the cycle.
    rough = rough.filter(2 * pl.col("n") >= pl.col("n").rolling_median(RATE_POINTS, min_samples=1))
    rate = (x_ns.diff() / mjd.diff()).rolling_median(RATE_POINTS, min_samples=1).shift()
    rates = rough.select("day", rate=rate.fill_null(0.0))
    days = (
        rows.join(rates, "day")
        .group_by("day")
        .agg(mjd.median(), (x_ns - pl.col("rate") * (mjd - mjd.median())).median())
        .sort("day")
    )
    return Offsets(days["mjd"].to_numpy(), days["x_ns"].to_numpy())
