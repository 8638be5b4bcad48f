"""The ageing of one record or of past results, with any coefficient, as cells of the fit table."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, listing, warn
from tsk.series import robust
from tsk.series.conversion import to_frequency
from tsk.series.events.stuck import warn_if_stuck
from tsk.series.fitting.past_results import weighted
from tsk.series.fitting.rate import RateFit
from tsk.series.fitting.regression import (
    Estimate,
    Judge,
    LogAgeing,
    Readings,
    Regression,
    linear_ageing,
    log_ageing,
    log_shape,
)
from tsk.series.fitting.weighted_sums import doubt_from_noise
from tsk.series.grid.conditions import conditions_of
from tsk.series.grid.spacing import gate_times
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

Model = Literal["linear", "log"]
Cells = dict[str, str | float]

# Where ageing could mimic this share of a column's variance, the coefficient rests on the rest:
# first with a warning, and then not at all, since that is mostly the sensor's rounding.
ALIKE, COLLINEAR = 0.9, 0.99
# What changes a coefficient by less than this share is not worth a warning.
NEGLIGIBLE = 1e-3
# A column's values this far from the rest may be a sensor's faults.
WILD_SIGMAS = 10
# A cycle read 8 times has steps of this share of its swing, and its coefficient is 5 % high.
COARSE_STEP = 2 * math.sin(math.pi / 8)


@dataclass(frozen=True)
class Terms:
    """What is fitted besides a constant frequency; and whether to results with `u_y` and `dof`."""

    model: Model | None
    against: str | None
    of_results: bool

    @property
    def count(self) -> int:
        return 1 + (None, "linear", "log").index(self.model) + bool(self.against)


def fit_ageing(rates: Series, terms: Terms) -> tuple[RateFit, Cells]:
    """Fit what `rates_of` gave. The cells are those that a plain fit does not have."""
    gates = gate_times(rates)
    span_s = float(rates.t_s[-1] + gates[-1])
    readings = Readings(rates.values, rates.t_s / span_s, gates / span_s, gates / span_s, None)
    cells: Cells = {}
    if terms.against:
        column = rates.rows[terms.against].to_numpy()
        cells = {"against": terms.against, "against_mean": np.average(column, weights=gates)}
        readings = replace(readings, column=column - cells["against_mean"])
        _check_variation(rates, terms.against, column)
    judge: Judge = partial(doubt_from_noise, rates)
    if terms.of_results:
        shape = log_shape(readings) if terms.model == "log" else readings.fitted(readings.middles)
        readings, judge = weighted(rates, shape)
    days = span_s / SECONDS_PER_DAY
    name = f"{rates.name} from {rates.epoch_column} {rates.epochs[0]:.12g}"
    if terms.model == "log":
        ageing = log_ageing(readings, judge)
        _check_likeness(name, terms, readings.fitted(readings.middles), ageing.fit)
        _warn_of_shape(name, ageing, days)
        found = ageing.estimates
    elif terms.model:
        _check_likeness(name, terms, readings.fitted(readings.middles))
        found = linear_ageing(readings, judge)
    else:
        found = _without_ageing(name, terms, readings, judge)
    k = found.get("coefficient")
    if k and k.doubt.noise == "daily_cycle" and k.doubt.u > NEGLIGIBLE * abs(k.value):
        warn(
            f"{name}: a daily cycle remains that {terms.against} does not explain, as from a link "
            "or a lag; part of it may be in the coefficient, whose uncertainty is only rough"
        )

    def pair(heading: str, key: str = "", scale: float = 1.0) -> Cells:
        each = found.get(key or heading)
        value, u = (each.value / scale, each.doubt.u / scale) if each else (np.nan, np.nan)
        return {heading: value, f"u_{heading}": u}

    cells |= pair("coefficient") if terms.against else {}
    if terms.model == "log":
        cells = pair("a") | pair("b_per_day", "b", days) | pair("c") | cells
    y, of_y = found["y"].value, found["y"].doubt
    drift, u_drift = map(float, pair("drift", scale=days).values())
    fit = RateFit(
        len(gates), span_s, np.nan, y, of_y.u, of_y.dof, of_y.noise, np.nan, drift, u_drift
    )
    return fit, cells


def rates_of(series: Series, terms: Terms) -> Series:
    """Return the frequencies of a series; with a column, those over which it is known."""
    name, rates = terms.against, to_frequency(series).present()
    if name:
        values = conditions_of(rates).get(name, np.full(rates.rows.height, np.nan))
        rates = replace(rates, rows=rates.rows.with_columns(pl.Series(name, values).fill_nan(None)))
        lacking = rates.rows.filter(pl.col(name).is_null())[rates.epoch_column]
        if 0 < len(lacking) == rates.rows.height:
            raise InputError(
                f"{series.name}: no frequency has a value of {name} for its whole interval; if "
                "that is read less often, first take means over longer intervals, as with "
                "'tsk resample --method mean --every 1h'"
            )
        if len(lacking):
            warn(
                f"{series.name}: left out {len(lacking):,} of {rates.rows.height:,} frequencies, "
                f"over which {name} is not known (the first at {lacking.name} {lacking[0]:.12g})"
            )
        rates = replace(rates, rows=rates.rows.drop_nulls(name))
        if series.kind == "phase" and rates.rows.height > terms.count:
            _warn_if_coarse(series, name)
    if rates.rows.height < terms.count:
        more = "results, with the same clock and ref" if terms.of_results else "data"
        raise InputError(
            f"{series.name}: this fit needs {terms.count} frequencies and has {rates.rows.height}; "
            f"give more {more}"
        )
    return rates


def _warn_if_coarse(phase: Series, name: str) -> None:
    """Beside phase, a column's mean over each interval is known only from its two ends."""
    column = conditions_of(phase)[name]
    swing = robust.scale(column - robust.centre(column), 0)
    if robust.scale(np.diff(column), 0) > COARSE_STEP * swing:
        warn(
            f"{phase.name}: {name} changes too much from one phase to the next, so its coefficient "
            "may be far off; read it more often, or use 'tsk convert --into freq' before resampling"
        )


def check_against(name: str, known: Collection[str]) -> None:
    """Refuse a name that is not among the `known` conditions, such as a temperature."""
    if name not in known:
        remedy = (
            f"choose from {listing(known)}, or"
            if known
            else "the input has none. In the command that reads the log,"
        )
        raise UsageError(
            f"--against: '{name}' is not a further column of numbers, such as a temperature; "
            f"{remedy} name yours, as in --column temp_c=3 for --against temp_c. Where each clock "
            "has a column, also choose one, as in --column y=2"
        )


def _check_variation(rates: Series, name: str, column: Floats) -> None:
    if np.ptp(column) <= 1e-12 * np.abs(column).max():
        raise InputError(
            f"{rates.name}: {name} is constant, so it gives no coefficient; vary it, or leave out "
            "--against"
        )
    warn_if_stuck(rates, column=name)
    squares = (column - np.median(column)) ** 2
    wild = int((squares > (WILD_SIGMAS * robust.scale(np.sqrt(squares), 0)) ** 2).sum())
    # More than a quarter of the values far from the rest are a second setting of a chamber.
    few = max(len(column) // 50, wild * (4 * wild < len(column)))
    if few and np.sort(squares)[-few - 1 :].sum() > squares.sum() / 2:
        warn(
            f"{rates.name}: the coefficient rests on a few outlying values of {name}, such as "
            f"{column[squares.argmax()]:.4g} at {rates.epoch_column} "
            f"{rates.epochs[squares.argmax()]:.12g}; if they are faults, write nan for them"
        )


def _check_likeness(name: str, terms: Terms, *fits: Regression) -> float:
    """Judge and return the most of the column's variance that the ageing in a fit can mimic."""
    readings = fits[0].readings
    if readings.column is None:
        return 0.0
    own = replace(readings, y=readings.column, column=None)
    share = 1 - min(Regression(own, fit.design[:-1]).misfit for fit in fits) / own.fitted().misfit
    alike = f"{name}: {terms.against} follows time ({share:.1%} of its variance)"
    if share > COLLINEAR and terms.model:
        raise InputError(
            f"{alike}, so its effect cannot be told from ageing; take it both up and down, or, if "
            "the ageing is negligible, give --against alone"
        )
    if share > ALIKE and not terms.model:
        warn(f"{alike}, so any ageing is counted in its coefficient")
    elif share > ALIKE:
        warn(f"{alike}, so its coefficient and the ageing rest on the little that is left")
    return share


def _without_ageing(
    name: str, terms: Terms, readings: Readings, judge: Judge
) -> dict[str, Estimate]:
    """A drift that is evident, yet not fitted, goes into the coefficient's uncertainty."""
    fit = readings.fitted()
    doubt = judge(fit.residuals, fit.design)
    found = {"y": fit.estimate(doubt, 1)} | fit.of_column(doubt)
    if _check_likeness(name, terms, readings.fitted(readings.middles)) > COLLINEAR:
        return found
    with_drift = linear_ageing(readings, judge)
    drift, k = with_drift["drift"], with_drift["coefficient"].value
    if abs(drift.value) > 3 * drift.doubt.u and not math.isclose(
        k, found["coefficient"].value, rel_tol=NEGLIGIBLE
    ):
        warn(f"{name}: a drift that is not fitted shifts the coefficient; add --drift")
        found["coefficient"] = found["coefficient"].covering(with_drift["coefficient"])
    return found


def _warn_of_shape(name: str, ageing: LogAgeing, days: float) -> None:
    low, high = (each / days for each in ageing.b_range)
    if not ageing.follows:
        warn(
            f"{name}: the late ageing departs from any logarithm, so a, b and c mean little; fit a "
            "later part, with --breaks"
        )
    if low == 0 and high == np.inf:
        warn(f"{name}: no curve in the ageing shows, so a, b and c are empty; --drift fits a line")
    elif low == 0:
        warn(
            f"{name}: the ageing may be linear (b is below {high:.2g} per day), so a and b are "
            "empty; --drift fits a line"
        )
    elif high == np.inf:
        warn(
            f"{name}: the ageing may be a pure logarithm (b is above {low:.2g} per day), so b and "
            "c are empty"
        )
    elif high > 10 * low:
        warn(f"{name}: b is only known to lie between {low:.2g} and {high:.2g} per day")
