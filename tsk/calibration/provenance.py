"""The check that a record is the one from which some results came."""

import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tsk.calibration.statement import AGREEMENT, Statement
from tsk.diagnostics import InputError, listing, quietly
from tsk.series.averaging.model import model_of
from tsk.series.averaging.periods import periods_of, within
from tsk.series.fitting.rate import plain_fit
from tsk.series.grid.spacing import MJD_RESOLUTION_S
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

# In combined uncertainties. A mean's noise levels are found by iteration, which ends at about this.
MEAN_AGREEMENT = 0.01


def measurements_of(statements: Sequence[Statement], candidates: Sequence[Series]) -> Series:
    """The values that give these results again: their series, within their periods."""
    name = statements[0].name
    named = [each for each in candidates if each.name == name]
    if not named:
        held = listing(dict.fromkeys(each.name for each in candidates))
        raise InputError(f"--data has no series {name}, which the result is for; it has {held}")
    differences = []
    for series in named:
        try:
            with quietly():
                return _reproducing(statements, _at_hand(series, statements[0]))
        except InputError as error:
            differences.append(str(error))
    raise InputError(
        f"--data is not what the result came from: {differences[0]}; "
        "give the very table that went into 'tsk uncertainty'"
    )


def _at_hand(series: Series, statement: Statement) -> Series:
    """A longer record is cut to the readings that the evaluation had."""
    first, last = (
        statement.mjd_first or statement.mjd_start,
        statement.mjd_last or statement.mjd_end,
    )
    if not (first and last and series.epoch_column == "mjd"):
        return series.present()
    slack = MJD_RESOLUTION_S / SECONDS_PER_DAY
    # The span of frequency readings ends where the next gate would begin.
    last += slack if statement.mjd_last or series.kind == "phase" else -slack
    rows = series.rows.filter(pl.col("mjd").is_between(first - slack, last))
    return replace(series, rows=rows).present()


def _reproducing(statements: Sequence[Statement], series: Series) -> Series:
    first = statements[0]
    if first.estimate == "slope":
        _check_count(first, series.rows.height)
        _check_value(first, plain_fit(series).y, AGREEMENT)
        return series
    model = model_of(series, _stated(first.clock_file or ""))
    periods = [periods_of(series, model.record, *each.bounds, None)[0] for each in statements]
    for statement, mean in zip(statements, first.measurand.means(model, periods), strict=True):
        _check_count(statement, mean.period.n)
        _check_value(statement, mean.value, MEAN_AGREEMENT)
    return within(series, periods)


def _stated(words: str) -> dict[str, float]:
    pairs = (word.partition("=") for word in words.split())
    try:
        return {key: float(value) for key, _, value in pairs}
    except ValueError:
        raise InputError("the table's column clock_file was changed") from None


def _check_count(statement: Statement, count: int) -> None:
    if count != statement.n:
        raise InputError(f"it has {count} values where the result used {statement.n}")


def _check_value(statement: Statement, measured: float, agreement: float) -> None:
    found, allowed = measured + statement.correction, agreement * statement.u_combined
    if not math.isclose(found, statement.y, rel_tol=1e-12, abs_tol=allowed):
        raise InputError(
            f"it gives {statement.measurand.column} = {found:.9g} where the result has "
            f"{statement.y:.9g}"
        )
