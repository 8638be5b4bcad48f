"""How a series fared in the period: its readings, rate, noise and events."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.monitoring.findings import Finding, Period, Urgency, is_utc_k
from tsk.monitoring.links import daily_bends, is_link, steps_in_gaps
from tsk.series import robust
from tsk.series.events.detection import (
    FREQUENCY_STEP,
    LEAST_VALUES,
    OUTLIER,
    TIME_STEP,
    Event,
    find_events,
    sound_rows,
    step_effect,
)
from tsk.series.fitting.polynomial import fit_polynomial
from tsk.series.grid.spacing import intervals, usual_spacing
from tsk.tables.arrays import Floats
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.tables.kinds import VALUE_COLUMN
from tsk.tables.notation import difference
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_DAY, NS_PER_S, SECONDS_PER_DAY

# Stricter than `tsk clean`: a head of laboratory should not be called for a one-in-a-million tail.
EVENT_SIGMAS = 6.0
# More events than this in a period are the series' noise, and count in its Allan deviation.
MOST_SINGLE_EVENTS = 3
# With at least so many terms, an Allan deviation so many times the earlier one is a rise.
NOISE_RISE_BY_TERMS = ((20, 2.0), (5, 3.0))
LEAST_EARLIER_TERMS = 15
# A steered clock changes its frequency by up to this in the ordinary way: 4.3 ns in a day.
ROUTINE_STEERING_Y = 5e-14
SAME_EVENT_D = 2.5


@dataclass(frozen=True)
class Health:
    """A series within a period. Figures are NaN where there are too few readings."""

    period: Period
    history: Series
    """The values of the period, and of the year that ends with it."""
    readings: Series
    """The values of the period."""
    events: list[Event]
    """Those of the period, the most striking first. They index `history`."""
    rate_ns_per_day: float
    tau_s: float
    adev: float
    earlier_adev: float
    is_noisier: bool
    is_blank: bool
    """It has rows in the period, but has had no value all year."""

    @property
    def name(self) -> str:
        return difference(self.readings.clock, self.readings.ref)

    def finding(
        self, urgency: Urgency, kind: str, mjd: float, text: str, size: float = 0
    ) -> Finding:
        """Return a finding on this series."""
        return Finding(
            urgency, kind, float(mjd), text, self.readings.clock, self.readings.ref, size
        )

    def wander(self) -> pl.DataFrame:
        """Return the phase from its first value, without the rate that would hide all else."""
        mjd, x_ns = self.readings.epochs, self.readings.values
        residuals = x_ns - x_ns[:1] - np.nan_to_num(self.rate_ns_per_day) * (mjd - mjd[:1])
        return self.readings.table().select("mjd", "clock", "ref", x_ns=pl.Series(residuals))


def health_of(series: Series, period: Period) -> Health:
    """Measure a dated series in the period, and against its own past year."""
    history = replace(series, rows=period.with_history().rows(series.rows)).present()
    readings = replace(series, rows=period.rows(history.rows))
    found = _events(history) if history.rows.height >= LEAST_VALUES else []
    found.sort(key=lambda event: -event.sigmas)
    events = [event for event in found if history.epochs[event.last] >= period.first]
    earlier_events = [event for event in found if history.epochs[event.last] < period.first]

    tau_s = usual_spacing(readings if readings.rows.height > 2 else history)
    single = [part for event in events[:MOST_SINGLE_EVENTS] for part in _edges(event)]
    ends, terms = _allan_terms(_without(history, earlier_events + single), tau_s)
    recent, earlier = terms[ends >= period.first], terms[ends < period.first]
    limit = next((rise for terms, rise in NOISE_RISE_BY_TERMS if recent.size >= terms), math.inf)
    is_noisier = earlier.size >= LEAST_EARLIER_TERMS and _rms(recent) > limit * _rms(earlier) > 0
    if is_noisier:
        # What stood out from the old noise need not stand out from the new.
        events = [e for e in events if e.sigmas * _rms(earlier) > EVENT_SIGMAS * _rms(recent)]

    steady = _without(history, [e for e in events if e.kind != FREQUENCY_STEP])
    rate = _rate(replace(steady, rows=period.rows(steady.rows)), readings)
    events = [event for event in events if not _is_corner(event, found, tau_s)]
    if is_utc_k(series.clock) or series.ref in SYSTEM_TIMES.values():
        events = [event for event in events if not is_like_steering(event, tau_s)]
    adevs = _rms(recent), _rms(earlier)
    is_blank = not history.rows.height and period.rows(series.rows).height > 0
    return Health(period, history, readings, events, rate, tau_s, *adevs, is_noisier, is_blank)


def _events(history: Series) -> list[Event]:
    if not is_link(history):
        return find_events(history, EVENT_SIGMAS)
    found = steps_in_gaps(history, EVENT_SIGMAS)
    found += find_events(_without(history, found), EVENT_SIGMAS)
    mended, mjd = _without(history, found), history.epochs
    for bend in daily_bends(mended, EVENT_SIGMAS):
        row = int(np.searchsorted(mjd, mended.epochs[bend.index]))
        # Mending an event leaves a trace in the daily means.
        traces = (mjd[event.index] for event in found if event.kind != OUTLIER)
        if all(abs(mjd[row] - trace) > SAME_EVENT_D for trace in traces):
            found.append(replace(bend, index=row))
    return found


def is_like_steering(event: Event, tau_s: float) -> bool:
    """Tell whether an ordinary correction, standing for up to a day, can have made the event."""
    if event.kind == FREQUENCY_STEP:
        return abs(event.size) < ROUTINE_STEERING_Y
    span_s = min(tau_s * event.length, SECONDS_PER_DAY)
    return abs(event.size) < ROUTINE_STEERING_Y * span_s * NS_PER_S


def _is_corner(event: Event, events: list[Event], tau_s: float) -> bool:
    """Tell whether a time step is only what a frequency step between two readings leaves."""
    bends = (e for e in events if e.kind == FREQUENCY_STEP and abs(e.index - event.index) <= 1)
    return event.kind == TIME_STEP and any(
        abs(event.size) <= abs(bend.size) * tau_s * NS_PER_S for bend in bends
    )


def _edges(event: Event) -> list[Event]:
    """Return only the ends of an excursion, since what lies between may be a rise of noise."""
    return [replace(event, index=row, length=1) for row in {event.index, event.last}]


def _without(history: Series, events: list[Event]) -> Series:
    if not events:
        return history
    values = history.values - step_effect(history, events)
    values[~sound_rows(history, events)] = np.nan
    column = pl.Series(VALUE_COLUMN[history.kind], values, nan_to_null=True)
    return replace(history, rows=history.rows.with_columns(column)).present()


def _rate(mended: Series, measured: Series) -> float:
    """Return the rate in ns a day, without single events and without any excursion.

    The return from an excursion can pass for a step, and mending that would leave the run-off
    standing. So the measured values count where they keep far better to a line than the mended.
    """
    if mended.kind == "frequency":
        return float(mended.values.mean()) * NS_PER_DAY if mended.rows.height else math.nan
    if mended.rows.height < 2:
        return math.nan
    (rate, scatter_ns), (plain_rate, plain_ns) = _line(mended), _line(measured)
    return plain_rate if 2 * plain_ns < scatter_ns else rate


def _line(series: Series) -> tuple[float, float]:
    """Return the fitted rate, but for spans that leave the line and return; and the scatter."""
    t_d, x_ns, half = series.t_s / SECONDS_PER_DAY, series.values, series.rows.height // 2
    rough = robust.centre((x_ns[half:] - x_ns[:-half]) / (t_d[half:] - t_d[:-half]))
    residuals = x_ns - rough * t_d
    residuals -= robust.centre(residuals)
    scatter_ns = robust.scale(residuals, 0.0)
    kept = np.abs(residuals) <= EVENT_SIGMAS * scatter_ns
    kept[: kept.argmax()] = kept[len(kept) - kept[::-1].argmax() :] = True
    kept |= len(kept) < LEAST_VALUES
    return float(fit_polynomial(t_d[kept] / t_d[-1], x_ns[kept], 1)[0][1] / t_d[-1]), scatter_ns


def _allan_terms(series: Series, tau_s: float) -> tuple[Floats, Floats]:
    """Return the epochs and the terms whose RMS is the Allan deviation at the spacing `tau_s`."""
    steps = intervals(series)
    even = np.isclose(steps, tau_s, rtol=0.05, atol=0)
    if series.kind == "phase":
        y, usable = np.diff(series.values) / steps / NS_PER_S, even[:-1] & even[1:]
        return series.epochs[2:][usable], np.diff(y)[usable] / math.sqrt(2)
    return series.epochs[1:][even], np.diff(series.values)[even] / math.sqrt(2)


def _rms(values: Floats) -> float:
    return float(np.sqrt((values**2).mean())) if values.size > 2 else math.nan
