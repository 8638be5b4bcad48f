"""Parquet from any writer, to cells of the few types that tsk's tables have."""

import io

import polars as pl

from tsk.diagnostics import InputError, listing, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Source
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells


def parquet_cells(source: Source, options: ReadOptions) -> Cells:
    """The cells of a Parquet file, under tsk's column names."""
    try:
        frame = pl.read_parquet(io.BytesIO(source.data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source.name} is damaged or cut short as Parquet ({cause})") from None
    options.use("tau0_s", "columns", "decimal")
    stated = headings.column_names(frame.columns, options.columns, source.name)
    frame.columns = list(stated)
    if frame.schema.get("mjd") == pl.Float32 and (frame["mjd"] % 0.25).max():
        warn(f"{source.name}: mjd is a 32-bit float, good to 6 minutes only; write it with 64 bits")
    frame = _with_elapsed_time(frame)
    plain = {column.name: _plain(column) for column in frame}
    unfit = [name for name, column in plain.items() if column is None]
    for name in filter(headings.own_name, unfit):
        raise InputError(
            f"{source.name}: column {name} has the type {frame[name].dtype}, which no table has"
        )
    if unfit:
        warn(f"{source.name}: left out {listing(unfit)}, of a type that no table has")
    frame = pl.DataFrame([column for column in plain.values() if column is not None])
    return Cells(source.name, frame, range(1, frame.height + 1), options, "row", stated=stated)


def _with_elapsed_time(frame: pl.DataFrame) -> pl.DataFrame:
    """A column of durations becomes `t_s`, if it is the only one named like epochs."""
    stamps = [n for n in frame.columns if n in ("mjd", "t_s", "unix_s", *headings.STAMP_COLUMNS)]
    stamps = stamps or [*filter(headings.is_row_label, frame.columns)]
    if len(stamps) != 1 or stamps == ["mjd"] or frame[stamps[0]].dtype != pl.Duration:
        return frame
    seconds = frame[stamps[0]].dt.total_nanoseconds() / 1e9
    return frame.with_columns(seconds).rename({stamps[0]: "t_s"})


def _plain(column: pl.Series) -> pl.Series | None:
    """Decimals go by way of text, which keeps their digits. Some writers store text as bytes."""
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return None
    if column.dtype in (pl.Decimal, pl.Categorical, pl.Enum, pl.Binary):
        try:
            return column.cast(pl.String)
        except pl.exceptions.PolarsError:
            return None
    return column
