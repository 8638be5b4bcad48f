"""The steering table."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal

import polars as pl

_TEXTS = ("status", "via", "source")
_OPTIONAL = ("via", "source", "time_step_ns")


@dataclass(frozen=True)
class Row:
    """One epoch: the steered output minus the target, and the setting in force from then."""

    mjd: float
    x_ns: float | None
    y_adj: float
    y_step: float
    status: str
    x_next_ns: float | None = None
    mjd_data: float | None = None
    u_ns: float | None = None
    u_next_ns: float | None = None
    via: str | None = None
    source: str | None = None
    time_step_ns: float | None = None


def step_between(in_force: float, y_adj: float) -> float:
    """The change of setting, in decimal, so that it has no more digits than the settings."""
    return float(Decimal(str(y_adj)) - Decimal(str(in_force)))


def steering_table(clock: str, ref: str, rows: Sequence[Row]) -> pl.DataFrame:
    """The rows of one clock and target as a table; with an optional column if any has it."""
    names = [field.name for field in fields(Row)]
    schema = {name: pl.String if name in _TEXTS else pl.Float64 for name in names}
    table = pl.DataFrame({name: [getattr(row, name) for row in rows] for name in names}, schema)
    table = table.select("mjd", pl.lit(clock).alias("clock"), pl.lit(ref).alias("ref"), *names[1:])
    return table.drop(name for name in _OPTIONAL if not table[name].count())


def in_hertz(table: pl.DataFrame, adjuster_hz: float | None) -> pl.DataFrame:
    """The table with its corrections also in hertz, at the frequency of the adjuster's output."""
    if adjuster_hz is None:
        return table
    return table.with_columns(
        f_adj_hz=pl.col("y_adj") * adjuster_hz, f_step_hz=pl.col("y_step") * adjuster_hz
    )
