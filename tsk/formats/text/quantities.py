"""Columns of readings in any unit, as `x_ns` or `y`. What bare numbers are is never guessed."""

import numpy as np
import polars as pl

from tsk.diagnostics import UsageError, warn
from tsk.formats.text import numbers
from tsk.formats.text.cells import Cells
from tsk.tables.units import NS_PER_UNIT

_SAMPLED = 1001
# Readings this large and this steady are hertz; fractional frequencies are small or scattered.
_HERTZ_ABOVE, _HERTZ_STEADIER_THAN = 2.0, 1e-3
# Dated phase that wanders by more than this, in a unit nobody stated, is hardly in seconds.
_DOUBTFUL_WANDER_S = 0.01


def phase_or_frequency(cells: Cells, column: str, unit: str | None) -> pl.Series:
    """One column as `x_ns` or `y`. `unit` is the heading's, with 'y' for fractional frequency."""
    options = cells.options
    if unit and options.unit and unit != options.unit:
        raise UsageError(f"--unit {options.unit} contradicts the column {column} of {cells.source}")
    unit = unit or options.unit
    if unit is None and options.stated_type is None:
        raise UsageError(
            f"{cells.source} does not say whether its numbers are phase or frequency; give "
            "--type phase (with --unit, if not seconds) or --type freq (with --nominal, if hertz)"
        )
    if unit in NS_PER_UNIT:
        return _in_ns(numbers.floats(cells, column), unit)
    if unit is None and options.type == "phase":
        return _phase_in_seconds(cells, column)
    if options.nominal_hz is not None:
        return _from_hertz(cells, column, float(options.nominal_hz))
    y = numbers.floats(cells, column).alias("y")
    level, scatter = _level_and_scatter(y)
    if unit == "hz" or (level > _HERTZ_ABOVE and scatter < _HERTZ_STEADIER_THAN * level):
        raise UsageError(
            f"{cells.source} holds frequencies in hertz, near {level:.7g}; give the nominal "
            "frequency with --nominal HZ"
        )
    return y


def _phase_in_seconds(cells: Cells, column: str) -> pl.Series:
    seconds = numbers.floats(cells, column)
    if "mjd" in cells.frame.columns and _level_and_scatter(seconds)[1] > _DOUBTFUL_WANDER_S:
        warn(f"{cells.source} names no unit and was read as seconds; confirm or change with --unit")
    return _in_ns(seconds, "s")


def _in_ns(values: pl.Series, unit: str) -> pl.Series:
    """Scaling also joins the parser's chunks, which saves a later copy."""
    if values.has_nulls() or values.n_chunks() == 1:
        return (values * NS_PER_UNIT[unit]).alias("x_ns")
    x_ns, start = np.empty(len(values)), 0
    for chunk in values.get_chunks():
        np.multiply(chunk.to_numpy(), NS_PER_UNIT[unit], out=x_ns[start : start + len(chunk)])
        start += len(chunk)
    return pl.Series("x_ns", x_ns)


def _from_hertz(cells: Cells, column: str, nominal_hz: float) -> pl.Series:
    assert cells.options.nominal_hz is not None
    offset_hz = numbers.difference_from(cells, column, cells.options.nominal_hz)
    y = (offset_hz / nominal_hz).alias("y")
    if _level_and_scatter(y)[0] > 0.5:
        raise UsageError(f"the readings of {cells.source} are far from --nominal {nominal_hz:g} Hz")
    return y


def _level_and_scatter(values: pl.Series) -> tuple[float, float]:
    """The size of the median, and the median distance from it, of a thinned sample."""
    sample = values.gather_every(len(values) // _SAMPLED + 1).drop_nulls().to_numpy()
    if not sample.size:
        return 0.0, 0.0
    middle = np.median(sample)
    return abs(float(middle)), float(np.median(np.abs(sample - middle)))
