"""Series laid out for other programs: wide, in another unit, or with the opposite sign."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from tsk.diagnostics import InputError, UsageError, warn
from tsk.tables.batches import Batches, Piece, batch_rows, join_tables, under
from tsk.tables.kinds import COLUMN_TYPES, VALUE_COLUMN, family_of, kind_of, require
from tsk.tables.lazy_table import LongSeries
from tsk.tables.limits import check_grid
from tsk.tables.series import Series, with_names
from tsk.tables.time_systems import TIME_SYSTEM
from tsk.tables.units import NS_PER_UNIT, SECONDS_PER_DAY

RESULT_KINDS = ("result", "components", "mean", "fit")
"""The tables that give a frequency and its uncertainty for a period."""

_MOST_STRETCHES = 500  # with more series than this, a batch of a wide table grows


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


def means_as_readings(table: pl.DataFrame, *kept: str) -> pl.DataFrame:
    """A table of mean frequencies as readings that last for their periods."""
    is_dated = "t_start_s" not in table.columns
    start, end = ("mjd_start", "mjd_end") if is_dated else ("t_start_s", "t_end_s")
    require(table, [start, end], "the table of mean frequencies")
    tau_s = (pl.col(end) - pl.col(start)) * (SECONDS_PER_DAY if is_dated else 1)
    epoch = pl.col(start).alias("mjd" if is_dated else "t_s")
    rows = with_names(table).select(epoch, "clock", "ref", "y", "u_y", *kept, tau_s=tau_s.round(3))
    return rows.unique(maintain_order=True)


def results_as_readings(table: pl.DataFrame, against: str = "") -> pl.DataFrame:
    """Rows of any of `RESULT_KINDS` as readings, with a standard uncertainty `u_y` and its `dof`.

    A fit's `u_y` is already widened for its degrees of freedom, so those count as infinite.
    The user's column `against` is kept, if there is one.
    """
    require(table, ["y"], "the table of results")

    def column(name: str) -> pl.Expr:
        return pl.col(name) if name in table.columns else pl.lit(None, pl.Float64)

    if "t_start_s" in table.columns and table.select(column("mjd_start").count()).item():
        raise InputError("results with and without dates cannot be fitted together; give one sort")
    dof = pl.when(column("rate_ns_per_day").is_null(), column("dof") > 0).then(column("dof"))
    table = table.with_columns(
        u_y=pl.coalesce(column("u_combined"), column("u_y")), dof=dof.fill_null(float("inf"))
    )
    rows = means_as_readings(table, "dof", *({against} & {*table.columns} - COLUMN_TYPES.keys()))
    usable = rows.filter(pl.col("y").is_finite(), pl.col("u_y") > 0, pl.col("tau_s") >= 0)
    lack = "a period, y or an uncertainty above zero"
    if usable.is_empty():
        raise InputError(f"every result lacks {lack}; give results of measurements")
    if unusable := rows.height - usable.height:
        warn(f"left out {unusable} of {rows.height} results, which lack {lack}")
    epoch = rows.columns[0]
    if (twice := usable.filter(pl.struct(epoch, "clock", "ref").is_duplicated())).height:
        start, clock, ref = twice.row(0)[:3]
        raise InputError(
            f"{clock} - {ref} has different results from {epoch} {start:.12g}; give one for each "
            "period, at one --tau, and dates to logs that have none"
        )
    # A result that is dated by one day alone still needs a length.
    return usable.with_columns(pl.col("tau_s").replace(0.0, 1.0))


def in_unit(frame: pl.DataFrame, unit: str | None) -> pl.DataFrame:
    """`x_ns` and `u_ns` in another unit, under names that say so."""
    if unit is None:
        return frame
    if "x_ns" not in frame.columns:
        raise UsageError("--into-unit is for phase, and the result is frequency")
    names = {f"{stem}_ns": f"{stem}_{unit}" for stem in "xu" if f"{stem}_ns" in frame.columns}
    return frame.with_columns(pl.col(list(names)) / NS_PER_UNIT[unit]).rename(names)


def long_table(series: Sequence[LongSeries]) -> Batches:
    """The series one under the other; a column that some lack is null there."""
    heading = _long_heading(series)

    def pieces(one: LongSeries) -> Sequence[Piece]:
        return one.rows.mapped(lambda rows: under(heading, one.make(rows).table())).pieces

    return Batches([piece for one in series for piece in pieces(one)])


def _long_heading(series: Sequence[LongSeries]) -> pl.DataFrame:
    kinds = {
        (str(one.heading.schema), (bare := one.make(one.heading)).time_system): bare
        for one in series
    }
    return join_tables([bare.table() for bare in kinds.values()])


def wide_table(series: Sequence[LongSeries], unit: str | None = None) -> Iterator[pl.DataFrame]:
    """A row for each epoch and reference, and a column such as CS1_ns or CS1_y for each clock."""
    bare, heading = [one.make(one.heading) for one in series], _long_heading(series)
    suffix = (unit or "ns") if bare[0].kind == "phase" else "y"
    value = f"x_{suffix}" if bare[0].kind == "phase" else "y"
    index = [bare[0].epoch_column, "ref", *(n for n in ("tau_s", TIME_SYSTEM) if n in heading)]
    clocks = list(dict.fromkeys(f"{one.clock}_{suffix}" for one in bare))
    for stretches in _side_by_side(series):
        long = in_unit(join_tables([heading, *(one.table() for one in stretches)]), unit)
        check_grid(long.select(index).n_unique() * len(clocks), "the wide table")
        labelled = long.with_columns(clock=pl.col("clock") + f"_{suffix}")
        yield labelled.pivot("clock", clocks, index=index, values=value).sort(index)


def _side_by_side(series: Sequence[LongSeries]) -> Iterator[list[Series]]:
    """The rows of all the series, for one span of time after another."""
    most = max(batch_rows() // len(series), batch_rows() // _MOST_STRETCHES, 1)
    coming = [one.rows.cut(most) for one in series]
    held, left = [one.make(one.heading) for one in series], [one.rows.height for one in series]
    while any(left) or any(one.rows.height for one in held):
        for number, one in enumerate(held):
            while left[number] and one.rows.height < most:
                left[number] -= (rows := next(coming[number])).height
                one = held[number] = replace(one, rows=pl.concat([one.rows, rows]))
        end = min(
            (one.epochs[-1] for one, more in zip(held, left, strict=True) if more), default=math.inf
        )
        cuts = [(one, int(one.epochs.searchsorted(end, "right"))) for one in held]
        yield [replace(one, rows=one.rows[:cut]) for one, cut in cuts if cut]
        held = [replace(one, rows=one.rows[cut:]) if cut else one for one, cut in cuts]
