"""A series made ready for forecasts: phase without what the clock file declares."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsk.clocks.adjustments import Adjustments
from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import InputError, counted, warn
from tsk.series import robust
from tsk.series.averaging.model import stated_levels
from tsk.series.conversion import bridged, to_phase
from tsk.series.events import detection
from tsk.series.events.cleaning import PLAIN_JUMP_SIGMAS, tally
from tsk.series.fitting.block_means import block_means
from tsk.series.grid.spacing import seconds_per_epoch_unit, usual_spacing
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

LEAST_VALUES = 6  # three settle time, rate and drift, and three more show the size of the noise
SCATTER_CELLS = 50


class Values(NamedTuple):
    """Phase at seconds from the last reading. `steps_ns` were taken out of each value.

    Where values are means, `scatter_ns` is that of the single readings about them.
    """

    t_s: Floats
    x_ns: Floats
    steps_ns: Floats
    scatter_ns: float = 0.0

    def last(self, count: int) -> "Values":
        return Values(
            self.t_s[-count:], self.x_ns[-count:], self.steps_ns[-count:], self.scatter_ns
        )


class Record:
    """Time counts from the last reading, and so does the phase of frequency readings."""

    def __init__(self, series: Series, clocks: Mapping[str, ClockSpec] | None) -> None:
        self.stated = stated_levels(series, clocks or {})
        signed = _described(series, clocks)
        self.drifts = any(spec.drifts for spec, _ in signed) and "drift_per_day" not in self.stated
        self.series = series = _phase_in_service(series.present(), [spec for spec, _ in signed])
        self.spacing_s, self.span_s = usual_spacing(series), float(series.t_s[-1])
        self._declared = Adjustments.of_steps(
            Step(step.mjd, sign * step.x_ns, sign * step.y)
            for spec, sign in signed
            for step in spec.steps
        )
        t_s = series.t_s - self.span_s
        x_ns = series.values - self._declared.x_ns(series.epochs) - self._drift_ns(t_s)
        self.readings = Values(t_s, x_ns, np.zeros(len(t_s)))

    def epoch(self, t_s: float) -> float:
        return float(self.series.epochs[-1] + t_s / seconds_per_epoch_unit(self.series))

    def known(self, t_s: float) -> tuple[float, float]:
        """What declared steps, also those still to come, and a stated drift add: x in ns, and y."""
        mjd, drift = self.epoch(t_s), self.stated.get("drift_per_day", 0.0)
        x_ns = self._declared.x_ns_at(mjd) + self._drift_ns(np.array(t_s))
        return float(x_ns), self._declared.y_at(mjd) + drift * t_s / SECONDS_PER_DAY

    def averaged(self, cell_s: float) -> Values:
        """The mean of each cell, of which the last ends with the last reading."""
        readings = self._mended
        starts = np.flatnonzero(np.diff(np.ceil(readings.t_s / cell_s - 1e-9), prepend=-np.inf))
        t_s, x_ns, steps_ns = (block_means(column, starts) for column in readings[:3])
        is_recent = (readings.t_s >= t_s[-SCATTER_CELLS:][0]) & (readings.t_s <= t_s[-1])
        apart_ns = readings.x_ns[is_recent] - np.interp(readings.t_s[is_recent], t_s, x_ns)
        return Values(t_s, x_ns, steps_ns, robust.scale(apart_ns, 0.0))

    @cached_property
    def _mended(self) -> Values:
        """In a mean, an outlier or a time step would be too faint to find and yet do harm."""
        t_s, x_ns = self.readings[:2]
        series = replace(self.series, rows=self.series.rows.with_columns(x_ns=x_ns))
        events = detection.find_events(series, PLAIN_JUMP_SIGMAS)
        if events := [event for event in events if event.kind != detection.FREQUENCY_STEP]:
            warn(f"{series.name}: allowed for {tally(events)}; see 'tsk clean --list'")
        steps_ns, keep = detection.step_effect(series, events), detection.sound_rows(series, events)
        return Values(t_s[keep], (x_ns - steps_ns)[keep], steps_ns[keep])

    def _drift_ns(self, t_s: Floats) -> Floats:
        return self.stated.get("drift_per_day", 0.0) * NS_PER_S / SECONDS_PER_DAY * t_s**2 / 2


def _described(
    series: Series, clocks: Mapping[str, ClockSpec] | None
) -> list[tuple[ClockSpec, int]]:
    """What the clock file says of the two clocks, each with its sign in the series."""
    if clocks is None:
        return []
    signs = {series.clock: 1, series.ref: -1}
    signed = [(clocks[name], sign) for name, sign in signs.items() if name in clocks]
    if not signed:
        warn(f"the clock file has neither clock of {series.name}, and is not used for it")
    if series.epoch_column != "mjd" and any(spec.steps or spec.out for spec, _ in signed):
        warn(f"{series.name} has no dates, so the clock file's steps and outages are not used")
        return [(replace(spec, steps=(), out=()), sign) for spec, sign in signed]
    return signed


def _phase_in_service(series: Series, specs: list[ClockSpec]) -> Series:
    for spec in specs:
        series = replace(series, rows=series.rows.filter(~spec.is_out(series.epochs)))
    if (count := series.rows.height) < LEAST_VALUES:
        raise InputError(
            f"{series.name}: a forecast needs {LEAST_VALUES} values to judge the noise by, and "
            f"there are only {counted(count, 'usable value')}"
        )
    if series.kind == "phase":
        return series
    phase = to_phase(bridged(series))
    return replace(phase, rows=phase.rows.with_columns(x_ns=phase.values - phase.values[-1]))
