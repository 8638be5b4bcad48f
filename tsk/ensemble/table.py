"""Solutions as the scale table, and that table in summary."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.engine import Engine
from tsk.ensemble.epoch import CAPPED, GONE, OK, OUT, STATUS_NAMES, Solution
from tsk.tables.series import epoch_column_of
from tsk.tables.units import NS_PER_DAY

BLOCK_CELLS = 100_000


def scale_table(
    solutions: Iterable[Solution], engine: Engine, readings: Comparisons
) -> pl.DataFrame:
    """Rows in order of epoch and name, so that the outputs of successive runs join up."""
    width = len({*engine.names, *readings.names})
    blocks = [_Block(0, width)]
    for solution in solutions:
        if blocks[-1].is_full:
            blocks.append(_Block(max(BLOCK_CELLS // width, 1), width))
        blocks[-1].add(solution)
    return pl.concat(block.frame(engine.names, engine.settings.name, readings) for block in blocks)


class _Block:
    """Some epochs by all clocks."""

    def __init__(self, room: int, width: int) -> None:
        self.count = 0
        self.t_d = np.empty(room)
        self.x_ns, self.weight, self.rate = np.full((3, room, width), np.nan)
        self.status = np.full((room, width), GONE)

    @property
    def is_full(self) -> bool:
        return self.count == len(self.t_d)

    def add(self, solution: Solution) -> None:
        at = self.count, slice(len(solution.weights))
        self.t_d[self.count] = solution.epoch.t_d
        self.x_ns[at] = solution.epoch.measured_ns + solution.offset_ns
        self.rate[at] = solution.rate + solution.epoch.declared_rate
        self.weight[at] = solution.weights
        self.status[at] = solution.status
        self.count += 1

    def frame(self, names: list[str], scale: str, readings: Comparisons) -> pl.DataFrame:
        by_name = np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.int64)
        rows, places = np.nonzero(self.status[:, by_name] != GONE)
        at = rows, by_name[places]
        status = self.status[at]
        labels = self.t_d[rows] * readings.labels_per_day
        columns = {
            # Seconds went through days, which costs their last bit.
            readings.epoch_column: labels if readings.epoch_column == "mjd" else labels.round(6),
            "clock": pl.Series(names, dtype=pl.String).gather(at[1]),
            "ref": pl.repeat(scale, len(rows), eager=True),
            "x_ns": self.x_ns[at],
            "weight": self.weight[at],
            "y": np.where(status < OUT, self.rate[at] / NS_PER_DAY, np.nan),
            "status": pl.Series(STATUS_NAMES).gather(status),
        }
        return pl.DataFrame(columns, nan_to_null=True)


def count_weighted(scale: pl.DataFrame) -> int:
    """The rows whose clock has earned its weight; provisional shares do not count."""
    return int(scale["status"].is_in([STATUS_NAMES[OK], STATUS_NAMES[CAPPED]]).sum())


def summarise_weights(scale: pl.DataFrame) -> pl.DataFrame:
    """For each clock of a scale, give its weight and how often it had any or sat at the cap.

    The last row, named after the scale, holds the same for all weighted clocks together, so its
    `share_at_cap` is the share of clocks at the cap. Epochs with provisional weights are left out.

    Parameters:
        scale: A scale table, as from `compute_scale`.

    Returns:
        A table with `n`, the number of rows counted, and `weight_mean`, `weight_max`,
        `share_weighted` and `share_at_cap`, all as fractions of one.

    Example:
        >>> import tsk
        >>> from tsk import ensemble
        >>> readings = tsk.read_table("sample-data/clocks.parquet").sort("mjd").head(400)
        >>> scale = ensemble.compute_scale(readings, ensemble.Settings("mean"))
        >>> ensemble.summarise_weights(scale).select("clock", "weight_max").row(0)
        ('CS1', 0.1)
    """
    epoch = epoch_column_of(scale)
    settled = scale.filter(~(pl.col("status") == "provisional").any().over(epoch))
    figures = {
        "n": pl.len().cast(pl.Int64),
        "weight_mean": pl.col("weight").mean(),
        "weight_max": pl.col("weight").max(),
        "share_weighted": (pl.col("weight") > 0).mean(),
        "share_at_cap": (pl.col("status") == STATUS_NAMES[CAPPED]).mean(),
    }
    each = settled.group_by("clock", "ref").agg(**figures).sort("clock")
    together = settled.filter(pl.col("weight") > 0).with_columns(clock=pl.col("ref"))
    return pl.concat([each, together.group_by("clock", "ref").agg(**figures)])
