"""The check that a record is the one from which some results came."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tsk.calibration.statement import AGREEMENT, Statement, extent
from tsk.diagnostics import InputError, listing, quietly
from tsk.series.averaging.model import model_of
from tsk.series.averaging.periods import between, periods_of
from tsk.series.fitting.rate import plain_fit
from tsk.series.grid.spacing import seconds_per_epoch_unit
from tsk.tables.epochs import SAME_EPOCH_S
from tsk.tables.series import Series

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
                return _reproducing(statements, series.present())
        except InputError as error:
            differences.append(str(error))
    raise InputError(
        f"--data is not what the result came from: {differences[0]}; "
        "give the very table that went into 'tsk uncertainty'"
    )


def _reproducing(statements: Sequence[Statement], series: Series) -> Series:
    evaluations = defaultdict(list)
    for each in statements:
        at_hand = each.mjd_first or each.t_first_s, each.mjd_last or each.t_last_s
        evaluations[*at_hand, each.clock_file].append(each)
    for (first, last, clock_file), own in evaluations.items():
        if own[0].estimate == "slope":
            for statement in own:
                _check_slope(statement, _within(series, [statement]))
        else:
            # A longer record is cut to the readings that the evaluation had.
            slack = SAME_EPOCH_S / seconds_per_epoch_unit(series)
            epochs = pl.col(series.epoch_column).is_between(
                (first or 0) - slack, (last or 0) + slack
            )
            _check_means(own, replace(series, rows=series.rows.filter(epochs)), clock_file or "")
    return _within(series, statements)


def _within(series: Series, statements: Sequence[Statement]) -> Series:
    """The slope of a log without dates is that of all of it."""
    if statements[0].mjd_start is None and statements[0].t_start_s is None:
        return series
    return between(series, *extent(statements))


def _check_slope(statement: Statement, series: Series) -> None:
    _check_count(statement, series.rows.height)
    _check_value(statement, plain_fit(series).y, AGREEMENT)


def _check_means(statements: Sequence[Statement], series: Series, clock_file: str) -> None:
    model = model_of(series, _stated(clock_file))
    periods = [periods_of(series, model.record, *each.bounds, None)[0] for each in statements]
    for statement, mean in zip(
        statements, statements[0].measurand.means(model, periods), strict=True
    ):
        _check_count(statement, mean.period.n)
        _check_value(statement, mean.value, MEAN_AGREEMENT)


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
