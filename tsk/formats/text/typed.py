"""Cells to a frame whose columns have the types that their names declare."""

import polars as pl

from tsk.formats.text import numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.fields import MISSING_WORDS
from tsk.tables.kinds import COLUMN_TYPES, declared_type


def typed_frame(cells: Cells) -> pl.DataFrame:
    """Declared columns are converted or refused; others change type only where nothing is lost."""
    return pl.DataFrame([_typed(cells, column) for column in cells.frame])


def _typed(cells: Cells, column: pl.Series) -> pl.Series:
    wanted = declared_type(column.name)
    if wanted == pl.String:
        return column.cast(pl.String)
    is_foreign = wanted is None or (column.name not in COLUMN_TYPES and is_prose(column))
    cells.agree(f"what the column {column.name} holds", is_foreign)
    if is_foreign:
        return _as_spelt(cells, column) if cells.line_word == "line" else column
    if wanted == pl.Boolean:
        return numbers.booleans(cells, column.name)
    convert = numbers.integers if wanted == pl.Int64 else numbers.measured
    return convert(cells, column.name)


def _as_spelt(cells: Cells, column: pl.Series) -> pl.Series:
    """A column that is text in the first batch is text throughout."""
    question = f"the type of the column {column.name}"
    so_far = cells.batching.decided.get(question) if cells.batching else None
    if isinstance(so_far, pl.DataType) and (so_far == pl.String or not column.count()):
        return column.cast(so_far)
    column = numbers.without_loss(column)
    cells.agree(question, column.dtype if column.count() else pl.Null)
    return column


def is_prose(column: pl.Series) -> bool:
    """Whether a column's first cells hold words and no numbers, whatever its name promises."""
    if column.dtype != pl.String:
        return not column.dtype.is_numeric()
    sample = column.drop_nulls().head(100)
    words = sample.filter(~sample.str.to_lowercase().is_in(MISSING_WORDS))
    return len(words) > 0 and not words.str.contains(r"^[+\-−]?[.,]?\d").any()
