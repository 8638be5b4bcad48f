"""CSV, other delimited text, workbooks and Parquet, to any of tsk's tables."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import polars as pl

from tsk.diagnostics import InputError, UsageError, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells
from tsk.formats.text.merging import join_tables, merge, with_averaging_times
from tsk.formats.text.observations import to_observations
from tsk.formats.text.parquet import parquet_cells
from tsk.formats.text.rollover import limit_of
from tsk.formats.text.splitting import split_cells
from tsk.formats.text.typed import typed_frame
from tsk.tables.kinds import (
    COLUMN_TYPES,
    OBSERVATION_KINDS,
    VALUE_COLUMN,
    declared_type,
    family_of,
    kind_of,
    kind_of_columns,
)
from tsk.tables.reshaping import RESULT_KINDS
from tsk.tables.series import epoch_column_of, is_one_series

PARQUET_MARK, ZIP_MARK = b"PAR1", b"PK\x03\x04"

_READING_COLUMNS = {"clock", "ref", "x_ns", "u_ns", "y", "tau_s", "n"}


def read_cells(source: Source, options: ReadOptions, as_text: bool = False) -> Cells:
    """The cells of Parquet, a workbook or text, told apart by content, in at least one row."""
    if source.data.startswith(PARQUET_MARK):
        cells = parquet_cells(source, options)
    else:
        if source.data.startswith(ZIP_MARK):
            from tsk.formats.text.workbook import sheet_as_text

            source, options = sheet_as_text(source, options), replace(options, encoding=None)
        cells = split_cells(source, options, as_text or options.nominal_hz is not None)
    if cells.frame.is_empty():
        raise InputError(f"{source.name} is empty: it has a header but no rows")
    return cells


def to_part(cells: Cells, any_kind: bool = False) -> Part:
    """With `any_kind`, a table that is none of tsk's kinds and holds no readings stays as it is."""
    if _holds_readings(cells, any_kind):
        return to_observations(cells)
    return Part(cells.source, typed_frame(cells))


def _holds_readings(cells: Cells, any_kind: bool) -> bool:
    columns, options = cells.frame.columns, cells.options
    dated = not {*columns}.isdisjoint(headings.STAMP_COLUMNS)
    if kind := kind_of_columns(columns):
        return kind in OBSERVATION_KINDS or (
            kind == "spectrum" and bool(options.stated_type or dated)
        )
    described = options.stated_type or options.tau0_s or options.names or options.columns
    return not any_kind or bool(described) or not _is_excerpt(columns)


def _is_excerpt(columns: Sequence[str]) -> bool:
    """Whether columns of no kind are from a table that tsk wrote, rather than a user's readings."""
    names = {*columns}
    own = names & COLUMN_TYPES.keys()
    if len(names) < 2 or not own:
        return False
    if not names.isdisjoint(headings.EPOCH_HEADINGS):
        return own == names
    # Beside values that may be readings, a foreign column may be their epochs.
    may_be_readings = own & {*VALUE_COLUMN.values()} and own <= _READING_COLUMNS
    return not may_be_readings or all(map(declared_type, names))


def combine(parts: Sequence[Part], options: ReadOptions, kinds: Sequence[str] = ()) -> pl.DataFrame:
    """The parts as one table of one of the `kinds`. A scale or steering table is also phase."""
    if {kind_of(part.frame) for part in parts} <= {*RESULT_KINDS} <= {*kinds}:
        return join_tables([part.frame for part in parts])  # who takes every sort takes a mixture
    for part in parts:
        _check_kind(part, kinds)
        if _shape(part.frame) != _shape(parts[0].frame):
            raise InputError(
                f"{part.source} is a {_shape(part.frame)} but {parts[0].source} is a "
                f"{_shape(parts[0].frame)}; they cannot be read as one"
            )
    frames = [part.frame for part in parts]
    if kind_of(frames[0]) not in OBSERVATION_KINDS:
        return join_tables(frames)
    _check_type(parts, options)
    starts = [0, *accumulate(frame.height for frame in frames)]

    def where(row: int) -> str:
        index = bisect.bisect_right(starts, row) - 1
        return parts[index].where(row - starts[index])

    if len(frames) > 1 and epoch_column_of(frames[0]) == "t_s":
        _warn_of_roll_over(parts)
    frame = merge(frames, where, options.apart)
    if frame.is_empty():
        raise InputError(f"{parts[0].source} holds no values")
    return with_averaging_times(frame, options.tau0_s)


def _warn_of_roll_over(parts: Sequence[Part]) -> None:
    """Each file of a log without dates may count from its own midnight."""
    for earlier, later in pairwise(part for part in parts if part.frame.height):
        ends = pl.concat([earlier.frame.tail(4), later.frame.head(4)], how="diagonal_relaxed")
        if is_one_series(ends) and limit_of(ends["t_s"].to_numpy()):
            warn(
                f"the time rolls over from {earlier.source} to {later.source}, yet the rows were "
                "sorted; join the files with cat to carry it on"
            )


def _family(frame: pl.DataFrame) -> str:
    return family_of(kind_of(frame)) or "plain"


def _shape(frame: pl.DataFrame) -> str:
    undated = kind_of(frame) in OBSERVATION_KINDS and epoch_column_of(frame) == "t_s"
    return f"{_family(frame)} table" + " without dates" * undated


def _check_kind(part: Part, kinds: Sequence[str]) -> None:
    if kinds and not {kind_of(part.frame), _family(part.frame)} & {*kinds}:
        remedies = {
            "tracks": "; compare stations first with 'tsk cv-diff', or use 'tsk one-way'",
            "frequency": "; 'tsk convert --into phase' integrates it" * ("phase" in kinds),
            "phase": "; 'tsk psd' estimates its spectrum" * ("spectrum" in kinds),
            "spectrum": "; 'tsk psd --to-adev' gives its Allan deviation",
        }
        wanted = " or ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))
        raise InputError(
            f"{part.source} is a {kind_of(part.frame)} table, but a {wanted} table is "
            f"needed{remedies.get(kind_of(part.frame) or '', '')}"
        )


def _check_type(parts: Sequence[Part], options: ReadOptions) -> None:
    column = VALUE_COLUMN["frequency" if options.type == "freq" else "phase"]
    for part in parts:
        if options.type and column not in part.frame.columns:
            raise UsageError(
                f"--type {options.type} contradicts {part.source}, which is a "
                f"{_family(part.frame)} table; leave out --type, and pass the table through "
                f"'tsk convert --into {options.type}' if that is what you need"
            )
