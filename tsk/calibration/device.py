"""What the measurements say about the device: its offset in each period, and its type A terms."""

import math
from dataclasses import dataclass

import numpy as np

from tsk.calibration.gum import Term
from tsk.calibration.instability import instability_term
from tsk.calibration.measurands import Measurand
from tsk.calibration.settings import Settings
from tsk.diagnostics import InputError, UsageError, warn
from tsk.series.averaging.model import Mean, Model, model_of, stated_for
from tsk.series.averaging.periods import Period, between, periods_of
from tsk.series.events.cleaning import report_jumps
from tsk.series.fitting.rate import plain_fit
from tsk.series.fitting.uncertainty import student_factor
from tsk.series.grid.sampling import follows_track_schedule
from tsk.series.grid.spacing import gate_times
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

NOISE_TERM, DEAD_TIME_TERM = "Noise in the measurements", "Unobserved time"
LEAST_USUAL_UPTIME = 0.5

Cells = dict[str, str | float | None]


@dataclass(frozen=True)
class Measurement:
    """Clock minus ref over one period; a positive `value` means that the clock is fast, or ahead.

    `whole_days_s` is the length of the calendar days that a run of tracks fills, and else the span.
    `gate_s` is None for phase data. `facts` are the cells of the result table that it gives.
    """

    value: float
    span_s: float
    whole_days_s: float
    n: int
    mjd_start: float | None
    mjd_end: float | None
    gate_s: float | None
    terms: tuple[Term, ...]
    facts: Cells


def measure(series: Series, measurand: Measurand, settings: Settings) -> list[Measurement]:
    """The device in each period, with terms whose degrees of freedom are their own."""
    if settings.estimate == "slope":
        if measurand.column != "y":
            raise UsageError(f"a {measurand.name} has no slope; leave out --estimate slope")
        slope = _slope(series.present())
        report_jumps(series)
        return [slope]
    series = between(series, settings.start, settings.end)
    model = model_of(series, stated_for(series, settings.clocks))
    periods = periods_of(series, model.record, settings.start, settings.end, settings.every)
    means = measurand.means(model, periods)
    report_jumps(series)
    if (
        model.record.gates is None
        and not model.has_stated_noise
        and (least := min(mean.uptime for mean in means)) < LEAST_USUAL_UPTIME
    ):
        warn(
            f"{series.name}: only {100 * least:.0f} % of a period was observed; are files missing?"
        )
    instability = None
    if settings.device_term != "none":
        instability = instability_term(model, periods, measurand, settings.device_tau_s)
    gate_s = _gate_s(series)
    return [_of_mean(model, mean, gate_s, instability) for mean in means]


def nominal_of(series: Series) -> float | None:
    """The nominal frequency in hertz from which the readings were reduced, if they say."""
    if "nominal_hz" not in series.rows.columns:
        return None
    nominals = series.rows["nominal_hz"].cast(float, strict=False).drop_nulls().unique().sort()
    if len(nominals) > 1:
        raise InputError(
            f"{series.name} has readings at {nominals[0]:g} Hz and at {nominals[-1]:g} Hz; "
            "calibrate each by itself"
        )
    return float(nominals[0]) if len(nominals) else None


def _of_mean(
    model: Model, mean: Mean, gate_s: float | None, instability: Term | None
) -> Measurement:
    series, period = model.series, mean.period
    noise, unobserved = mean.measured, mean.unobserved
    terms = [_term(NOISE_TERM, noise.u, noise.dof, f"From {period.n} values of {series.kind}")]
    if unobserved.u > 0:
        origin = "clock file" if model.has_stated_noise else "record"
        source = f"Up-time of {100 * mean.uptime:.4g} %, with the clocks' noise from the {origin}"
        terms.append(_term(DEAD_TIME_TERM, unobserved.u, unobserved.dof, source))
    cells, is_dated = period.cells(series), series.epoch_column == "mjd"
    start, end = cells.pop("mjd_start"), cells.pop("mjd_end")
    facts: Cells = {
        **cells,
        "uptime": mean.uptime,
        **model.facts,
        "mjd_first" if is_dated else "t_first_s": float(series.epochs[0]),
        "mjd_last" if is_dated else "t_last_s": float(series.epochs[-1]),
        "clock_file": " ".join(f"{key}={value!r}" for key, value in model.stated.items()) or None,
    }
    # Dates as MJDs blur a span by about a microsecond.
    span_s = round(period.length_s, 5) if is_dated else period.length_s
    whole_s = _whole_days_s(model, period) or span_s
    all_terms = (*terms, *filter(None, [instability]))
    return Measurement(mean.value, span_s, whole_s, period.n, start, end, gate_s, all_terms, facts)


def _whole_days_s(model: Model, period: Period) -> float | None:
    """Tracks begin some minutes after one midnight and end some minutes before another."""
    ends, t_s = np.array([period.start, period.end]), model.record.t_s[period.rows]
    is_near = np.abs(ends - ends.round()).max() * SECONDS_PER_DAY <= model.record.reach_s
    if (
        model.series.epoch_column == "mjd"
        and is_near
        and len(t_s) > 1
        and follows_track_schedule(np.diff(t_s))
    ):
        return float(np.ptp(ends.round())) * SECONDS_PER_DAY
    return None


def _slope(series: Series) -> Measurement:
    """The uncertainty follows the noise in the residuals, and counts drift and wander as such."""
    fit = plain_fit(series)
    if not math.isfinite(fit.u_y):
        raise InputError(
            f"{series.name}: {fit.n} values leave nothing to judge their noise by; measure more"
        )
    if fit.u_y == 0:
        warn(f"{series.name} shows no noise at all; the budget must cover the counter's resolution")
    start = float(series.epochs[0]) if series.epoch_column == "mjd" else None
    end = None if start is None else float(series.epochs[-1])
    if end is not None and series.kind == "frequency":
        end += float(gate_times(series)[-1]) / SECONDS_PER_DAY
    span_s = fit.span_s if start is None else round(fit.span_s, 5)
    source = f"From {fit.n} values of {series.kind}{_noise_words(fit.noise)}"
    u = fit.u_y / student_factor(fit.dof)  # the fit's own figure is already widened
    terms = (_term(NOISE_TERM, u, fit.dof, source),)
    return Measurement(fit.y, span_s, span_s, fit.n, start, end, _gate_s(series), terms, {})


def _gate_s(series: Series) -> float | None:
    return None if series.kind == "phase" else float(np.min(gate_times(series)))


def _term(name: str, u: float, dof: float, source: str) -> Term:
    return Term(name, u, dof=dof, type="A", group="Device", source=source)


def _noise_words(noise: str) -> str:
    if noise == "none":
        return ""
    words = noise.replace("_pm", " phase").replace("_fm", " frequency").replace("_", "-")
    return f", mostly {words} noise"
