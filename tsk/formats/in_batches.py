"""Parquet and large text, read a batch at a time with the checks of a whole file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from tsk.diagnostics import UsageError, explain, progress, quietly
from tsk.formats.sources import GZIP_MARK, PARQUET_MARK, ZIP_MARK, Input, Part, Source
from tsk.formats.text import blocks, headings
from tsk.formats.text.batching import Batching, WholeFileNeeded
from tsk.formats.text.cells import Cells
from tsk.formats.text.gathering import Gathering
from tsk.formats.text.merging import with_plain_names
from tsk.formats.text.parquet import ParquetRows, parquet_batches
from tsk.formats.text.parts import to_part, with_rows
from tsk.formats.typed_spectra import spectrum_part
from tsk.tables.kinds import OBSERVATION_KINDS, SERIES_KEY, kind_of, kind_of_columns
from tsk.tables.selection import clock_column

_HEAD_BYTES = 1 << 20


def large_bytes() -> int:
    """Text up to this size is read in one piece."""
    return 2 * blocks.block_bytes()


def part_of(cells: Cells) -> Part:
    """Cells as whichever table the command takes."""
    return spectrum_part(cells) or to_part(cells, any_kind=not cells.options.kinds)


def add_in_batches(gathering: Gathering, file: Input, is_plain: Callable[[Source], bool]) -> bool:
    """Add a file's rows, or return False for one that is to be read whole.

    `is_plain` tells from its start whether text is a plain table, and no outside format.
    """
    options, batching, is_large = gathering.options, Batching(), file.size > large_bytes()
    with file.open() as start:
        head = start.read(_HEAD_BYTES if is_large else len(PARQUET_MARK))
        head += start.readline(_HEAD_BYTES * is_large)
    if options.apart:
        return False
    if head.startswith(PARQUET_MARK):
        batches = parquet_batches(file, options)
        cells = _wanted_cells(gathering, batches)
        if len(batches) == 1:
            for whole in cells:
                gathering.add(part_of(with_rows(whole)))
            return True
    elif not is_large or options.unended or head.startswith((GZIP_MARK, ZIP_MARK)):
        return False
    elif is_plain(top := Source(file.name, head)):
        cells = blocks.split_batches(file, top, options, batching)
    else:
        return False
    try:
        with gathering.one_file():
            _add_each(gathering, cells, batching)
    except WholeFileNeeded as reason:
        explain(f"{file.name} is read in one piece, since {reason}")
        return False
    batching.report()
    return True


def _add_each(gathering: Gathering, batches: Iterable[Cells], batching: Batching) -> None:
    for cells in batches:
        try:
            part = part_of(replace(cells, batching=batching))
        except UsageError:
            if batching.rows_before:  # the first rows said enough, and they speak for the file
                raise WholeFileNeeded("some of its rows do not say what they are") from None
            raise
        batching.rows_before += cells.frame.height
        del cells
        gathering.add(part)
        del part


def _wanted_cells(gathering: Gathering, batches: list[ParquetRows]) -> Iterator[Cells]:
    """The batches that may hold wanted rows. Of the others, only the columns count."""
    for batch in progress(batches, f"Reading {batches[0].file.name}"):
        if gathering.may_skip(batch.count) and batch.look(partial(_is_idle, batch, gathering)):
            with quietly():
                first = part_of(replace(batch, count=1).cells())
            gathering.skip(first, batch.count, partial(_frame_of, batch))
        else:
            yield batch.cells()


def _frame_of(batch: ParquetRows) -> pl.DataFrame:
    with quietly():
        frame = part_of(batch.cells()).frame
    names = {name for c in SERIES_KEY if c in frame for name in frame[c].drop_nulls().unique()}
    return with_plain_names(frame, names) if kind_of(frame) in OBSERVATION_KINDS else frame


def _is_idle(batch: ParquetRows, gathering: Gathering, rows: pl.LazyFrame) -> bool:
    """Whether all rows are outside the selection, by columns that reading does not change."""
    types, options = rows.collect_schema(), gathering.options
    names = headings.column_names(types.names(), options.columns, batch.file.name)
    kind = kind_of_columns(names)
    if options.columns or kind not in (*OBSERVATION_KINDS, "tracks"):
        return False
    # Readings without a clock are given one, whatever their station.
    named = clock_column(names) if kind == "tracks" else "clock"
    # Other stamps could move the epochs, and a spacing is taken from all of them.
    is_dated = {"sod_s", "time"}.isdisjoint(names) and (kind != "frequency" or "tau_s" in names)
    return gathering.wanted.passes_over(
        rows,
        "mjd" if is_dated and types.get("mjd") == pl.Float64 else None,
        named if types.get(named) == pl.String else None,
    )
