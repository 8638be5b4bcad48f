"""Rows of nines that a logger writes where it has no reading."""

from itertools import product

import polars as pl

from tsk.diagnostics import counted, warn
from tsk.formats.text.cells import Cells

# A positive 999 is too ordinary a reading.
_NINES = [
    float(f"{sign}{'9' * whole}.{'9' * decimals}")
    for sign, whole, decimals in product("+-", range(3, 11), range(7))
    if (sign, whole, decimals) != ("+", 3, 0)
]
_FAR_OUTSIDE = 10  # times the range of the other readings
_FEWEST_OTHERS = 3


def without_placeholders(cells: Cells, values: pl.Series) -> pl.Series:
    """The values with null for a mark such as -999 or 9999.9 that lies far from its series."""
    least, most = values.min(), values.max()
    nines = [
        n
        for n in _NINES
        if isinstance(least, float) and isinstance(most, float) and least <= n <= most
    ]
    if not nines or not (is_nines := values.is_in(nines)).any():
        return values
    rows = cells.frame.with_columns(value=values, nines=is_nines)
    value, others = pl.col("value"), pl.col("value").filter(~pl.col("nines"))
    low, high = others.quantile(0.01), others.quantile(0.99)
    apart = pl.max_horizontal(value - high, low - value)
    is_far = (apart > _FAR_OUTSIDE * (high - low)) & (apart > value.abs() / 10)
    # A channel that was dead all day has nothing else in that day's file.
    is_dead = (others.count() == 0) & (value.n_unique() == 1) & (pl.len() >= _FEWEST_OTHERS)
    is_judged = others.count() >= _FEWEST_OTHERS
    is_mark = pl.when(is_judged).then(is_far).otherwise(is_dead & cells.options.several)
    # A clock that drifts through such a number shows it by the reading before or after.
    known = pl.when(~pl.col("nines")).then(value)
    beside = (known.forward_fill(), known.backward_fill())
    is_passed = pl.any_horizontal((value - each).abs() <= value.abs() / 10 for each in beside)

    def marked(condition: pl.Expr) -> pl.Series:
        chosen = pl.col("nines") & ~is_passed.fill_null(False) & condition
        return rows.select(cells.in_each_series(chosen).fill_null(False)).to_series()

    if cells.batching and marked(pl.lit(True)).any():
        cells.need_all("it has nines that may stand for no reading")
    marks = marked(is_mark)
    if marks.any():
        first = marks.arg_true()[0]
        warn(
            f"{cells.where(first)}: {values[first]:.15g} looks like a mark for no reading; "
            f"{counted(int(marks.sum()), 'value')} taken as missing"
        )
    return values.set(marks, None)
