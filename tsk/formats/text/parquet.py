"""Parquet from any writer, to cells of the few types that tsk's tables have."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import polars as pl

from tsk.diagnostics import InputError, listing, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Input, Source, reading
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells
from tsk.tables.batches import batch_rows

T = TypeVar("T")

_USUAL_WIDTH = 7  # columns; a wider table has fewer rows to a batch


def parquet_cells(source: Source, options: ReadOptions) -> Cells:
    """The cells of a Parquet file, under tsk's column names."""
    with _refusing_damage(source.name):
        frame = pl.read_parquet(io.BytesIO(source.data))
    return _cells(frame, source.name, options)


@dataclass(frozen=True)
class ParquetRows:
    """Some rows of a Parquet file, not yet read."""

    file: Input
    options: ReadOptions
    start: int
    count: int

    def look(self, at: Callable[[pl.LazyFrame], T]) -> T:
        with _scanned(self.file) as rows:
            return at(rows.slice(self.start, self.count))

    def cells(self) -> Cells:
        return _cells(self.look(pl.LazyFrame.collect), self.file.name, self.options, self.start)


def parquet_batches(file: Input, options: ReadOptions) -> list[ParquetRows]:
    """The whole file, in batches of equal length."""
    with _scanned(file) as rows:
        height: int = rows.select(pl.len()).collect().item()
        width = max(len(rows.collect_schema()), _USUAL_WIDTH)
    count = max(height // max(batch_rows() * _USUAL_WIDTH // width, 1), 1)
    borders = [number * height // count for number in range(count + 1)]
    return [ParquetRows(file, options, start, stop - start) for start, stop in pairwise(borders)]


@contextmanager
def _scanned(file: Input) -> Iterator[pl.LazyFrame]:
    """By way of an open file, since polars would take a name for a pattern or an address."""
    with reading(file.name), file.open() as opened, _refusing_damage(file.name):
        yield pl.scan_parquet(opened)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name} is damaged or cut short as Parquet ({cause})") from None


def _cells(frame: pl.DataFrame, source: str, options: ReadOptions, before: int = 0) -> Cells:
    """Rows of a Parquet file that follow so many others."""
    options.use("tau0_s", "columns", "decimal")
    stated = headings.column_names(frame.columns, options.columns, source)
    frame.columns = list(stated)
    if frame.schema.get("mjd") == pl.Float32 and (frame["mjd"] % 0.25).max():
        warn(f"{source}: mjd is a 32-bit float, good to 6 minutes only; write it with 64 bits")
    frame = _with_elapsed_time(frame)
    plain = {column.name: _plain(column) for column in frame}
    unfit = [name for name, column in plain.items() if column is None]
    for name in filter(headings.own_name, unfit):
        raise InputError(
            f"{source}: column {name} has the type {frame[name].dtype}, which no table has"
        )
    if unfit:
        warn(f"{source}: left out {listing(unfit)}, of a type that no table has")
    frame = pl.DataFrame([column for column in plain.values() if column is not None])
    rows = range(before + 1, before + frame.height + 1)
    return Cells(source, frame, rows, options, "row", stated=stated)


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
