"""CSV, other delimited text, workbooks and Parquet, to any of tsk's tables."""

from collections.abc import Sequence
from dataclasses import replace

from tsk.diagnostics import InputError
from tsk.formats.options import ReadOptions
from tsk.formats.sources import PARQUET_MARK, ZIP_MARK, Part, Source
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells
from tsk.formats.text.observations import to_observations
from tsk.formats.text.parquet import parquet_cells
from tsk.formats.text.splitting import split_cells
from tsk.formats.text.typed import typed_frame
from tsk.tables.kinds import (
    COLUMN_TYPES,
    OBSERVATION_KINDS,
    VALUE_COLUMN,
    declared_type,
    kind_of_columns,
)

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
    return with_rows(cells)


def with_rows(cells: Cells) -> Cells:
    if cells.frame.is_empty():
        raise InputError(f"{cells.source} is empty: it has a header but no rows")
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
