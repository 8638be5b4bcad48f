"""Series laid out for other programs: wide, in another unit, or with the opposite sign."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tsk.diagnostics import InputError, UsageError
from tsk.tables.kinds import VALUE_COLUMN, family_of, kind_of, require
from tsk.tables.limits import check_grid
from tsk.tables.series import Series, with_names
from tsk.tables.time_systems import TIME_SYSTEM
from tsk.tables.units import NS_PER_UNIT, SECONDS_PER_DAY


def swapped(series: Series) -> Series:
    """`ref` minus `clock`."""
    if family_of(kind := kind_of(series.rows)) != kind:
        raise InputError(
            f"the weights or corrections of {series.name} cannot change sides; drop them first, "
            "with 'tsk select --keep mjd,clock,ref,x_ns'"
        )
    signed = [name for name in VALUE_COLUMN.values() if name in series.rows.columns]
    rows = series.rows.with_columns((0.0 - pl.col(name)).alias(name) for name in signed)
    return replace(series, clock=series.ref, ref=series.clock, rows=rows)


def means_as_readings(table: pl.DataFrame) -> pl.DataFrame:
    """A table of mean frequencies as readings that last for their periods."""
    is_dated = "t_start_s" not in table.columns
    start, end = ("mjd_start", "mjd_end") if is_dated else ("t_start_s", "t_end_s")
    require(table, [start, end], "the table of mean frequencies")
    tau_s = (pl.col(end) - pl.col(start)) * (SECONDS_PER_DAY if is_dated else 1)
    epoch = pl.col(start).alias("mjd" if is_dated else "t_s")
    rows = with_names(table).select(epoch, "clock", "ref", "y", "u_y", tau_s=tau_s.round(3))
    return rows.unique(maintain_order=True)


def in_unit(frame: pl.DataFrame, unit: str | None) -> pl.DataFrame:
    """`x_ns` and `u_ns` in another unit, under names that say so."""
    if unit is None:
        return frame
    if "x_ns" not in frame.columns:
        raise UsageError("--into-unit is for phase, and the result is frequency")
    names = {f"{stem}_ns": f"{stem}_{unit}" for stem in "xu" if f"{stem}_ns" in frame.columns}
    return frame.with_columns(pl.col(list(names)) / NS_PER_UNIT[unit]).rename(names)


def wide_table(series: Sequence[Series], unit: str | None = None) -> pl.DataFrame:
    """A row for each epoch and reference, and a column such as CS1_ns or CS1_y for each clock."""
    first = series[0]
    suffix = (unit or "ns") if first.kind == "phase" else "y"
    value = f"x_{suffix}" if first.kind == "phase" else "y"
    long = in_unit(pl.concat(one.table() for one in series), unit)
    index = [first.epoch_column, "ref", *(n for n in ("tau_s", TIME_SYSTEM) if n in long.columns)]
    check_grid(long.select(index).n_unique() * long["clock"].n_unique(), "the wide table")
    labelled = long.with_columns(clock=pl.col("clock") + f"_{suffix}")
    return labelled.pivot("clock", index=index, values=value).sort(index)
