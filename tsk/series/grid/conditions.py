"""Further columns of a series, such as a temperature, carried to its new rows.

Beside phase such a value is read at the epoch, and beside frequency it is the mean over the gate.
"""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.series.grid.spacing import gaps_between, gate_times
from tsk.series.grid.stretches import Stretches
from tsk.tables.arrays import Floats
from tsk.tables.batches import each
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
    numbers = _numbers([series], _candidates(series))
    columns = series.rows.select(numbers) if numbers else ()
    return {c.name: np.where(np.isfinite(v := c.to_numpy()), v, np.nan) for c in columns}


def with_numbers(stretches: Stretches) -> Stretches:
    """Return the stretches with the same conditions in each, as the whole series has them."""
    if not (candidates := _candidates(next(iter(stretches)))):
        return stretches
    columns = [~pl.selectors.by_name(list(candidates)), *_numbers(stretches, candidates)]
    return each(lambda one: replace(one, rows=one.rows.select(columns)), stretches)


def may_be_condition(name: str) -> bool:
    """Tell whether a column's name is neither tsk's own nor that of a count, label or code."""
    is_foreign = declared_type(name) is None or name.endswith("_deg")
    return is_foreign and not _NO_QUANTITY.fullmatch(name)


def _candidates(series: Series) -> dict[str, pl.DataType]:
    return {
        name: dtype
        for name, dtype in series.rows.schema.items()
        if may_be_condition(name) and (dtype == pl.String or dtype.is_numeric())
    }


def _numbers(stretches: Stretches, candidates: dict[str, pl.DataType]) -> list[pl.Expr]:
    """A reader leaves a foreign column as it was spelt. A word among numbers is a missing value."""
    found = []
    for name, dtype in candidates.items():
        if dtype != pl.String:
            found.append(pl.selectors.by_name(name).cast(pl.Float64))
            continue
        text = pl.selectors.by_name(name).str.replace("−", "-", literal=True)
        as_spelt, with_commas = (
            spelling.cast(pl.Float64, strict=False)
            for spelling in (text, text.str.replace(",", ".", literal=True))
        )
        marks = [text.str.contains(mark).sum() for mark in (_DECIMAL_COMMA, r"\.", r"\d")]
        signs = [*marks, as_spelt.count(), with_commas.count()]
        counts = {str(number): sign.cast(pl.Int64) for number, sign in enumerate(signs)}
        totals = pl.concat(one.rows.select(**counts) for one in stretches).sum().row(0)
        commas, points, digits, *read = totals
        has_commas = bool(commas and not points)
        if read[has_commas] > digits / 2:
            found.append(with_commas if has_commas else as_spelt)
    return found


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
        name: (values[:-1] + values[1:])[ends[0] : ends[-1]] / 2 for name, values in columns.items()
    }
    return {
        n: np.add.reduceat(values * shares, ends[:-1] - ends[0]) for n, values in halfway.items()
    }


def at_borders(frequency: Series) -> dict[str, Floats]:
    """Return each condition where the gates meet, on the line between their middles.

    The first and the last border take the value of their one gate.
    """
    if not (columns := conditions_of(frequency)):
        return {}
    gates = gate_times(frequency)
    share = gates[:-1] / (gates[:-1] + gates[1:])
    return {
        name: np.concatenate([values[:1], values[:-1] + share * np.diff(values), values[-1:]])
        for name, values in columns.items()
    }
