"""The fit table: one row for each series and period."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, each_possible, explain, progress, warn
from tsk.series.fitting.ageing import Cells, Model, Terms, check_against, fit_ageing, rates_of
from tsk.series.fitting.periods import Every, period_numbers, split_periods
from tsk.series.fitting.rate import RateFit, fit_periods, points_needed
from tsk.series.grid.spacing import gate_times, seconds_per_epoch_unit
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_DAY


def fit(
    series: Sequence[Series],
    *,
    drift: bool = False,
    breaks: Sequence[float] = (),
    every: Every | None = None,
    model: Model | None = None,
    against: str | None = None,
    of_results: bool = False,
) -> pl.DataFrame:
    """Fit offset, rate and, if asked, drift to each series, afresh in each period.

    `breaks` are epochs (MJD, or seconds for a series without dates) at which a new period
    begins; `every` is a period's length in seconds, or "month" or "year". The ageing's `model`
    is "linear", which is `drift`, or "log". `against` names a column, such as a temperature, whose
    coefficient of frequency is fitted too. With `of_results` the series are past results, whose
    `u_y` and `dof` count, and a drift is always fitted.
    """
    if drift and model == "log":
        warn("--drift has no effect beside --model log")
    model = model or ("linear" if drift or of_results else None)
    if against is not None:
        check_against(series, against)
    present = [_with_gates(one.present()) for one in series]
    for one, kept in zip(series, present, strict=True):
        if kept.rows.is_empty():
            warn(f"{one.name}: every value is missing, so there is no fit")
    present = [one for one in present if one.rows.height]
    breaks = np.ma.compressed(breaks).tolist()
    _warn_of_idle_breaks(present, breaks)
    drift = model is not None
    if model == "log" or against or of_results:
        whole = [_with_gates(one) for one in series if one.present().rows.height]
        parts = [part for one in whole for part in split_periods(one, breaks, every)]
        job = partial(_ageing_row, terms=Terms(model, against, of_results))
        rows = each_possible(job, parts, _period_name, "Fitting")
    else:
        fitting = progress(present, "Fitting")
        rows = [row for one in fitting for row in _rows(one, drift, breaks, every)]
    if not rows:
        needed = points_needed(series[0].kind, drift=drift)
        remedy = "use longer periods" if breaks or every else "give more data"
        raise InputError(f"nothing to fit: each fit needs at least {needed} values; {remedy}")
    table = pl.DataFrame(rows)
    if bare := table["u_y"].is_nan().sum():
        warn(f"{bare} of {table.height} fits have no value to spare, so their u_y is empty")
    return table.fill_nan(None)


def _with_gates(series: Series) -> Series:
    """Fix the averaging times first, since a short period cannot tell the usual spacing."""
    if series.kind == "phase" or series.rows.is_empty():
        return series
    rows = series.rows.with_columns(tau_s=gate_times(series))
    return replace(series, rows=rows)


def _warn_of_idle_breaks(series: Sequence[Series], breaks: Sequence[float]) -> None:
    for epoch in breaks:
        sides = (period_numbers(one, one.epochs[[0, -1]], [epoch]) for one in series)
        if not any(first != last for first, last in sides):
            warn(f"the break at {epoch:.12g} is outside the data and cuts nothing")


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
