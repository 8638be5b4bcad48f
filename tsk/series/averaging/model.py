"""A series with the noise and the drift that it shows: what every mean over it starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec
from tsk.clocks.power_law import difference_lags, of_differences
from tsk.diagnostics import InputError, explain, warn
from tsk.series.averaging.covariances import DEVICE, WHITE_FM, WHITE_PM
from tsk.series.averaging.cycle import Cycle, cycle_of
from tsk.series.averaging.end_points import best_weights
from tsk.series.averaging.levels import Levels, contrasts_of, learn_levels, noises_of
from tsk.series.averaging.periods import Period
from tsk.series.averaging.record import LEAST_FOR_DRIFT, Record, record_of
from tsk.series.averaging.segments import segments_of
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

STATED_KEYS = ("white_pm", "white_fm", "flicker_fm", "random_walk_fm", "drift_per_day")
Stated = Mapping[str, float]
"""What a clock file says of clock minus ref, under its keys: Allan deviations at one day, drift."""


@dataclass(frozen=True)
class Uncertainty:
    """A standard uncertainty and its degrees of freedom."""

    u: float
    dof: float


@dataclass(frozen=True)
class Mean:
    """A mean over a period. `measured` and `unobserved` are the two parts of its uncertainty."""

    period: Period
    value: float
    total: Uncertainty
    measured: Uncertainty
    unobserved: Uncertainty
    uptime: float


@dataclass(frozen=True, eq=False)
class Model:
    """`series` has no missing values, and the link's `cycle` has been taken out of `record`."""

    series: Series
    record: Record
    levels: Levels
    stated: Stated
    cycle: Cycle | None = None

    def mean(
        self, period: Period, value: float, learnt: Floats, stated: Floats, uptime: float
    ) -> Mean:
        """A mean from its measured and unobserved variances: by learnt noise, and as stated."""
        total = self._uncertainty(learnt.sum(axis=0), stated.sum())
        if total.u == 0:
            warn(f"{self.series.name} shows no noise at all; a budget must cover the resolution")
        measured, unobserved = map(self._uncertainty, learnt, stated)
        return Mean(period, value, total, measured, unobserved, uptime)

    def _uncertainty(self, learnt: Floats, stated: float) -> Uncertainty:
        variance = float(learnt.sum() + stated)
        return Uncertainty(variance**0.5, self.levels.degrees_of_freedom(learnt, variance))

    @cached_property
    def fitted_drift(self) -> tuple[float, Floats] | None:
        """The change of rate in ns/s^2 by generalised least squares, and its variance by noise."""
        record = self.record
        if not record.has_drift:
            return None
        whole, order = next(segments_of(record)), record.trend.degree()
        covariances = whole.covariances(self.levels.noises)
        total = np.tensordot(self.levels.total, covariances, 1)
        weights = best_weights(total, whole.design(), np.eye(order + 1)[-1], np.zeros(len(total)))
        weights *= order / whole.span_s**order
        drift = float(record.trend.deriv(order)(0) + weights @ whole.means())
        return drift, (covariances @ weights @ weights).clip(0)

    @cached_property
    def facts(self) -> dict[str, float | None]:
        """The change of fractional frequency in a day, and the link's cycle, as a table's cells."""
        cycle = {"daily_cycle_ns": self.cycle.amplitude_ns if self.cycle else None}
        names = ("drift_per_day", "u_drift_per_day", "drift_dof")
        if self.fitted_drift is None:
            return dict.fromkeys(names) | cycle
        (drift, parts), scale = self.fitted_drift, SECONDS_PER_DAY / NS_PER_S
        doubt = self._uncertainty(parts * self.levels.learnt, float(parts @ self.levels.stated))
        return dict(zip(names, (drift * scale, doubt.u * scale, doubt.dof), strict=True)) | cycle

    def device_share(self, tau_s: float) -> float:
        """The share of the record's Allan variance at tau that is the device's, not the link's."""
        levels, lags = self.levels.total, difference_lags(0, tau_s, 2)
        if self.cycle:
            levels[-len(self.cycle.harmonics) :] = (self.cycle.terms_ns**2).reshape(-1, 2).mean(1)
        parts = levels * [of_differences(noise.covariance(lags)) for noise in self.levels.noises]
        return float(parts @ self.levels.is_device / parts.sum()) if parts.any() else 1.0

    @property
    def has_stated_noise(self) -> bool:
        return _has_noise(self.stated)

    def stated_level(self, key: str) -> float:
        return _level(self.stated, key)


def model_of(series: Series, stated: Stated) -> Model:
    """Learn the noise of a series without missing values, beyond any that is stated."""
    count = series.rows.height
    has_levels = _has_noise(stated)
    if count < (series.kind == "phase") + (1 if has_levels else 2):
        raise InputError(
            f"{series.name}: {count} values leave nothing to judge their noise by; measure more"
        )
    record = record_of(series, 3 if has_levels else LEAST_FOR_DRIFT)
    noises = noises_of(record)
    if has_levels and record.gates is not None:
        # A standard that runs part-time stands beside its flywheel, with no link between them.
        noises = tuple(noise for noise in noises if noise.kind in ("white", "device"))
    known = {
        noise: _level(stated, key) for noise, key in zip(DEVICE, STATED_KEYS[1:], strict=False)
    }
    contrasts = contrasts_of(record, noises)
    # In doubt the costlier noise is assumed, which beside a stated flywheel is the standard's own.
    likely = WHITE_FM if has_levels and series.kind == "frequency" else WHITE_PM
    levels = learn_levels(contrasts, noises, known if has_levels else None, likely)
    model = Model(series, record, levels, stated)
    if cycle := cycle_of(contrasts, levels):
        model = _without_cycle(model, cycle)
    explain(f"{series.name}: {_in_words(model)}")
    return model


def _without_cycle(model: Model, cycle: Cycle) -> Model:
    """Take the link's cycle out of the readings. The doubt about it becomes its level."""
    record, learnt = model.record, model.levels.learnt.copy()
    residuals = record.residuals - cycle.terms_ns @ cycle.basis(record.t_s, record.gates)
    learnt[-len(cycle.harmonics) :] = cycle.covariance.diagonal().reshape(-1, 2).mean(axis=1)
    record, levels = replace(record, residuals=residuals), replace(model.levels, learnt=learnt)
    return replace(model, record=record, levels=levels, cycle=cycle)


def stated_for(series: Series, clocks: Mapping[str, ClockSpec] | None) -> Stated:
    """The same as `stated_levels`, with warnings of what a clock file lacks or says in vain."""
    stated = stated_levels(series, clocks or {})
    if clocks is not None and not _has_noise(stated):
        warn(f"the clock file gives no noise for {series.name}, so it was learnt from the record")
    if clocks and series.epoch_column == "mjd":
        for name in (series.clock, series.ref):
            if name in clocks:
                _report_declared(series, clocks[name])
    return stated


def _report_declared(series: Series, clock: ClockSpec) -> None:
    """A mean is of the readings as they are, which whoever declared an event may not expect."""
    mjd = series.epochs
    for step in clock.steps:
        if step.x_ns and (mjd < step.mjd).any() and (mjd >= step.mjd).any():
            warn(
                f"{series.name}: the time step of {clock.name} that the clock file declares at MJD "
                f"{step.mjd:.12g} is not taken out; correct the readings, as with a receiver's "
                "delays in 'tsk cv-diff --clocks', or keep it outside --from and --to"
            )
    for first, last in clock.out:
        if ((first <= mjd) & (mjd <= last)).any():
            warn(
                f"{series.name}: the clock file has {clock.name} out of service from MJD "
                f"{first:.12g}, but those readings are used; keep them outside --from and --to"
            )


def stated_levels(series: Series, clocks: Mapping[str, ClockSpec]) -> Stated:
    """Clock minus ref as the clock file has it: the noises add in quadrature, the drifts differ."""
    signs = {series.clock: 1, series.ref: -1}
    stated = {}
    for key in STATED_KEYS:
        given = [(signs[name], getattr(clocks[name], key)) for name in signs if name in clocks]
        values = [sign * value for sign, value in given if value is not None]
        if values:
            stated[key] = float(
                np.hypot.reduce(np.abs(values)) if key in NOISE_ALPHAS else sum(values)
            )
    return stated


def _has_noise(stated: Stated) -> bool:
    return any(stated.get(key) for key in NOISE_ALPHAS)


def _level(stated: Stated, key: str) -> float:
    """An Allan deviation at one day as a level: ns^2 for white PM, else the variance at 1 s."""
    alpha, day_s = NOISE_ALPHAS[key], SECONDS_PER_DAY
    variance = (stated.get(key, 0.0) * NS_PER_S) ** 2
    return variance * day_s**2 / 3 if alpha == 2 else variance * day_s ** (alpha + 1)


def _in_words(model: Model) -> str:
    levels, cycle_ns = model.levels, model.cycle.amplitude_ns if model.cycle else 0
    device = [
        f"{key} {(levels.of(noise) / SECONDS_PER_DAY ** (noise.size + 1)) ** 0.5 / NS_PER_S:.2g}"
        for noise, key in zip(DEVICE, STATED_KEYS[1:], strict=False)
    ]
    return (
        f"the link's noise is {levels.rms_ns('white'):.2g} ns white, "
        f"{levels.rms_ns('correlated'):.2g} ns correlated and a daily cycle of {cycle_ns:.2g} ns; "
        f"the device's at one day is {', '.join(device)}"
    )
