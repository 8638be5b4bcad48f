"""Further columns of a series, such as a temperature, carried to its new rows.

Beside phase such a value is read at the epoch, and beside frequency it is the mean over the gate.
"""

import re

import numpy as np
import polars as pl

from tsk.series.grid.spacing import gaps_between, gate_times
from tsk.tables.arrays import Floats
from tsk.tables.kinds import declared_type
from tsk.tables.series import Series

# Counts, labels and codes have no mean.
_NO_QUANTITY = re.compile(
    r"(?i)n_.*|jd|note\d*|unnamed: .*"
    r"|(.*[ _])?(index|flags?|(in)?valid|locked|quality|state|status|time(stamp)?|date|epoch)"
)
# Before three digits, a comma may mark thousands.
_DECIMAL_COMMA = r"^-?0,|,(\d\d?|\d{4,})$"


def conditions_of(series: Series) -> dict[str, Floats]:
    """Return the columns of numbers that are not tsk's own, with NaN where a value is missing."""
    return {
        column.name: values
        for column in series.rows
        if (declared_type(column.name) is None or column.name.endswith("_deg"))
        and not _NO_QUANTITY.fullmatch(column.name)
        and (values := _numbers(column)) is not None
    }


def _numbers(column: pl.Series) -> Floats | None:
    """A reader leaves a foreign column as it was spelt. A word among numbers is a missing value."""
    if column.dtype == pl.String:
        text = column.str.replace("−", "-", literal=True)
        if text.str.contains(_DECIMAL_COMMA).any() and not text.str.contains(r"\.").any():
            text = text.str.replace(",", ".", literal=True)
        column = text.cast(pl.Float64, strict=False)
        if column.count() <= text.str.contains(r"\d").sum() / 2:
            return None
    elif not column.dtype.is_numeric():
        return None
    values = column.cast(pl.Float64).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def over_intervals(phase: Series) -> dict[str, Floats]:
    """Return each condition's mean from one phase value to the next, by trapezoids.

    Rows without phase count too. The mean is NaN if a value is missing, or across a gap.
    """
    if not (columns := conditions_of(phase)):
        return {}
    ends = np.flatnonzero(~np.isnan(phase.values))
    steps = np.where(gaps_between(phase), np.nan, np.diff(phase.t_s))[: ends[-1]]
    shares = steps[ends[0] :] / np.repeat(np.add.reduceat(steps, ends[:-1]), np.diff(ends))
    halfway = {
        name: (each[:-1] + each[1:])[ends[0] : ends[-1]] / 2 for name, each in columns.items()
    }
    return {n: np.add.reduceat(each * shares, ends[:-1] - ends[0]) for n, each in halfway.items()}


def at_borders(frequency: Series) -> dict[str, Floats]:
    """Return each condition where the gates meet, on the line between their middles.

    The first and the last border take the value of their one gate.
    """
    if not (columns := conditions_of(frequency)):
        return {}
    gates = gate_times(frequency)
    share = gates[:-1] / (gates[:-1] + gates[1:])
    return {
        name: np.concatenate([each[:1], each[:-1] + share * np.diff(each), each[-1:]])
        for name, each in columns.items()
    }
