"""The fit table: one row for each series and period."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from tsk.diagnostics import Attempts, InputError, each_in_turn, each_possible, explain, warn
from tsk.series.fitting.ageing import Cells, Model, Terms, check_against, fit_ageing, rates_of
from tsk.series.fitting.periods import Every, period_numbers, split_periods
from tsk.series.fitting.rate import RateFit, fit_periods, points_needed
from tsk.series.grid.conditions import conditions_of
from tsk.series.grid.spacing import gate_times, seconds_per_epoch_unit
from tsk.tables.series import Series, SeriesLike, many_series
from tsk.tables.units import NS_PER_DAY


def fit(
    series: SeriesLike,
    *,
    drift: bool = False,
    breaks: Sequence[float] = (),
    every: Every | None = None,
    model: Model | None = None,
    against: str | None = None,
    of_results: bool = False,
) -> pl.DataFrame:
    """Fit offset, rate and, if asked, drift to each series, afresh in each period.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        drift: Whether to fit a linear frequency drift too.
        breaks: Epochs at which a new period begins: MJD, or seconds for a series without dates.
        every: A period's length in seconds, or "month" or "year".
        model: The ageing: "linear", which is `drift`, or "log", which is y = a ln(b t + 1) + c.
        against: A column, such as a temperature, whose coefficient of frequency is fitted too.
        of_results: Whether the series are past results, as frequency readings whose `u_y` and `dof`
            count. A drift is then always fitted.

    Returns:
        A row for each series and period, with `x_ns` in ns and the fractional `y` and `u_y` at the
        middle of the span, as in `RateFit`, and `rate_ns_per_day`.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> readings = pl.DataFrame({"mjd": [60000, 60001, 60002], "x_ns": [0.0, 8.64, 17.28]})
        >>> print(f"{series.fit(readings)['y'][0]:.2e}")
        1.00e-13
    """
    series = many_series(series, "tsk.fit")
    if drift and model == "log":
        warn("--drift has no effect beside --model log")
    model = model or ("linear" if drift or of_results else None)
    drift, breaks = model is not None, np.ma.compressed(breaks).tolist()
    survey = _Survey(breaks, against)
    ageing = Attempts(partial(_ageing_row, terms=Terms(model, against, of_results)), _period_name)

    def fitted(one: Series) -> list[Cells]:
        survey.note(one)
        if one.present().rows.is_empty():
            return []
        if model == "log" or against or of_results:
            parts = list(split_periods(_with_gates(one), breaks, every))
            each_in_turn(ageing.make, parts, "Fitting")
            return []
        return list(_rows(_with_gates(one.present()), drift, breaks, every))

    by_series = each_possible(fitted, series, "Fitting")
    survey.report()
    rows = [row for own in by_series for row in own] + ageing.results()
    if not rows:
        needed = points_needed(series[0].kind, drift=drift)
        remedy = "use longer periods" if breaks or every else "give more data"
        raise InputError(f"nothing to fit: each fit needs at least {needed} values; {remedy}")
    table = pl.DataFrame(rows)
    if bare := table["u_y"].is_nan().sum():
        warn(f"{bare} of {table.height} fits have no value to spare, so their u_y is empty")
    return table.fill_nan(None)


class _Survey:
    """What can be said only once all the series have gone by."""

    def __init__(self, breaks: Sequence[float], against: str | None) -> None:
        self._idle_breaks, self._against = breaks, against
        self._conditions: dict[str, None] = {}
        self._empty: list[str] = []

    def note(self, series: Series) -> None:
        if self._against is not None:
            self._conditions |= dict.fromkeys(conditions_of(series))
        present = series.present()
        if present.rows.is_empty():
            self._empty.append(series.name)
        else:
            self._idle_breaks = [each for each in self._idle_breaks if not _cuts(present, each)]

    def report(self) -> None:
        if self._against is not None:
            check_against(self._against, self._conditions)
        for name in self._empty:
            warn(f"{name}: every value is missing, so there is no fit")
        for epoch in self._idle_breaks:
            warn(f"the break at {epoch:.12g} is outside the data and cuts nothing")


def _cuts(series: Series, epoch: float) -> bool:
    first, last = period_numbers(series, series.epochs[[0, -1]], [epoch])
    return bool(first != last)


def _with_gates(series: Series) -> Series:
    """Fix the averaging times first, since a short period cannot tell the usual spacing."""
    if series.kind == "phase" or series.rows.is_empty():
        return series
    rows = series.rows.with_columns(tau_s=gate_times(series))
    return replace(series, rows=rows)


def _rows(
    series: Series, drift: bool, breaks: Sequence[float], every: Every | None
) -> Iterator[Cells]:
    """A break starts everything afresh, and `every` only the polynomial."""
    needed = points_needed(series.kind, drift=drift)
    stretches = {
        each: list(split_periods(each, (), every)) for each in split_periods(series, breaks)
    }
    parts = [part for own in stretches.values() for part in own]
    short = [part for part in parts if part.rows.height < needed]
    if short:
        warn(
            f"{series.name}: no fit for {len(short)} of {len(parts)} periods with fewer than "
            f"{needed} values (the first at {series.epoch_column} {short[0].epochs[0]:.12g})"
        )
    for stretch, own in stretches.items():
        if own := [part for part in own if part.rows.height >= needed]:
            fits = fit_periods(stretch, own, drift=drift)
            if (amplitude_ns := fits[0].daily_cycle_ns) > 0:
                explain(f"{series.name}: a daily cycle of {amplitude_ns:.3g} ns was taken out")
            yield from (_row(part, result, drift) for part, result in zip(own, fits, strict=True))


def _period_name(part: Series) -> str:
    return f"the period from {part.epoch_column} {part.epochs[0]:.12g}"


def _ageing_row(part: Series, terms: Terms) -> Cells:
    rates = rates_of(part, terms)
    result, cells = fit_ageing(rates, terms)
    return _row(rates, result, terms.model is not None) | cells


def _row(part: Series, result: RateFit, drift: bool) -> Cells:
    start, end = float(part.epochs[0]), float(part.epochs[-1])
    if part.kind == "frequency":
        end += part.rows["tau_s"][-1] / seconds_per_epoch_unit(part)
    dated = part.epoch_column == "mjd"
    row: Cells = {
        "clock": part.clock,
        "ref": part.ref,
        "mjd_start": start if dated else float("nan"),
        "mjd_end": end if dated else float("nan"),
        **({} if dated else {"t_start_s": start, "t_end_s": end}),
        "n": result.n,
        "x_ns": result.x_ns,
        "y": result.y,
        "u_y": result.u_y,
        "rate_ns_per_day": result.y * NS_PER_DAY,
        "rms_ns": result.rms_ns,
    }
    if drift:
        row |= {"drift_per_day": result.drift_per_day, "u_drift_per_day": result.u_drift_per_day}
    return row | {"dof": result.dof, "noise": result.noise, "daily_cycle_ns": result.daily_cycle_ns}
