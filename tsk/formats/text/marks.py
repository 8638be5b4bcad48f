"""How a logger marks a reading as no reading: with a flag beside it, or a row of nines."""

import re

import numpy as np
import polars as pl

from tsk.diagnostics import counted, explain, warn
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells

_TRUE, _FALSE = ("1", "1.0", "true", "yes", "y", "t"), ("0", "0.0", "false", "no", "n", "f")
_TROUBLE = "invalid|bad|unlock|nolock|fail|error|alarm|reject|holdover"
# A positive 999 is too ordinary a reading.
_NINES = re.compile(r"(?:-999|9999)9*\.(?:0|9+)|-?999\.9+")
_FAR_OUTSIDE = 10  # times the range of the other readings
_FEWEST_OTHERS = 3


def invalid_rows(cells: Cells) -> pl.Series | None:
    """Mark the rows that a column calls invalid, and report a flag that could mean either."""
    invalid = None
    for name in filter(headings.is_flag, cells.frame.columns):
        words = cells.frame[name].cast(pl.String).str.to_lowercase()
        seen, keeps = words.drop_nulls().unique(), headings.FLAG_COLUMNS[headings.flag_name(name)]
        is_binary = seen.is_in([*_TRUE, *_FALSE]).all()
        is_code = seen.str.contains(r"^-?\d+(\.0)?$").all() or seen.str.contains(_TROUBLE).any()
        if keeps is not None and is_binary:
            is_bad = words.is_in(_FALSE if keeps else _TRUE).fill_null(False)
            if is_bad.any():
                _report(cells, is_bad, name)
                invalid = is_bad if invalid is None else invalid | is_bad
        elif words.n_unique() > 1 and (is_binary or is_code):
            valid, bad, note = (cells.option(name, ours) for ours in ("valid", "invalid", "note"))
            remedy = f"give {valid} if 0 is bad, {bad} if 1 is"
            warn(
                f"{cells.source}: column {name} was ignored, though it may mark bad readings; "
                f"{remedy if is_binary else 'filter the rows first'}, or keep all with {note}"
            )
    return invalid


def _report(cells: Cells, is_bad: pl.Series, flag: str) -> None:
    is_asked = any(ours == flag for ours, _ in cells.options.columns)
    (explain if is_asked else warn)(
        f"{cells.where(is_bad.arg_true()[0])}: left out {counted(int(is_bad.sum()), 'row')} "
        f"that the column {cells.heading(flag)} marks as invalid"
    )


def without_placeholders(cells: Cells, values: pl.Series) -> pl.Series:
    """The values with null for a mark such as -999 or 9999.9 that lies far from all the others."""
    for mark in (values.min(), values.max()):
        if not isinstance(mark, float) or not _NINES.fullmatch(repr(mark)):
            continue
        is_mark = (values == mark).fill_null(False)
        others = values.filter(values.abs() != abs(mark)).to_numpy()
        if len(others) < _FEWEST_OTHERS:
            continue
        low, high = np.quantile(others, [0.01, 0.99])
        if max(mark - high, low - mark) > _FAR_OUTSIDE * (high - low):
            warn(
                f"{cells.where(is_mark.arg_true()[0])}: {mark:.15g} looks like a mark for no "
                f"reading; {counted(int(is_mark.sum()), 'value')} taken as missing"
            )
            values = values.set(is_mark, None)
    return values
