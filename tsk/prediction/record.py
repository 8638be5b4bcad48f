"""A series made ready for forecasts: phase without what the clock file declares."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsk.clocks.adjustments import Adjustments
from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import InputError, counted, warn
from tsk.series import robust
from tsk.series.averaging.model import stated_levels
from tsk.series.conversion import bridged_phase
from tsk.series.events.stuck import stuck_from, warn_if_stuck
from tsk.series.grid.spacing import seconds_per_epoch_unit, usual_spacing
from tsk.tables.arrays import Floats
from tsk.tables.epochs import SAME_EPOCH_S
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

LEAST_VALUES = 6  # three settle time, rate and drift, and three more show the size of the noise
RECENT = 500  # values, which stand for how the clock behaves now
COARSE = 0.25  # with this share of equal steps, the readings' last digit hides much of the noise


class Values(NamedTuple):
    """Phase at seconds from the last reading. `steps_ns` were taken out of each value.

    Where values stand for cells, `scatter_ns` is that of the single readings about them, and
    `doubt_ns` the size of an outlier that was the very last reading.
    """

    t_s: Floats
    x_ns: Floats
    steps_ns: Floats
    scatter_ns: float = 0.0
    doubt_ns: float = 0.0

    def last(self, count: int) -> "Values":
        return Values(self.t_s[-count:], self.x_ns[-count:], self.steps_ns[-count:], *self[3:])

    def bends_ns(self) -> Floats:
        """The recent second differences, as they would be at the usual spacing."""
        t_s, x_ns = self.t_s[-RECENT:], self.x_ns[-RECENT:]
        usual_s = robust.centre(np.diff(self.t_s))
        return np.diff(np.diff(x_ns) / np.diff(t_s)) * 2 * usual_s**2 / (t_s[2:] - t_s[:-2])

    def roughness_ns(self) -> float:
        """The scatter of those."""
        return robust.scale((bends_ns := self.bends_ns()) - robust.centre(bends_ns), 0.0)


class Record:
    """Time counts from the last reading, and so does the phase of frequency readings.

    `digit_ns` is the resolution of coarse readings, and zero for others.
    """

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
        # Without a dither, repeated values would pass for a clock that has no noise.
        self.digit_ns = _coarse_digit_ns(series.values[-RECENT:])
        if self.digit_ns:
            x_ns += self.digit_ns * np.random.default_rng(0).uniform(-0.5, 0.5, len(x_ns))
        self.readings = Values(t_s, x_ns, np.zeros(len(t_s)))
        dates = np.array([step.mjd for spec, _ in signed for step in spec.steps])
        ahead_s = (dates - series.epochs[-1]) * SECONDS_PER_DAY
        self.coming_steps_s: list[float] = (ahead_s[ahead_s > 0] + SAME_EPOCH_S).tolist()

    def epochs(self, t_s: Floats) -> Floats:
        return float(self.series.epochs[-1]) + t_s / seconds_per_epoch_unit(self.series)

    def known(self, t_s: float) -> tuple[float, float]:
        """What declared steps, also those still to come, and a stated drift add: x in ns, and y."""
        mjd, drift = float(self.epochs(np.array(t_s))), self.stated.get("drift_per_day", 0.0)
        x_ns = self._declared.x_ns_at(mjd) + self._drift_ns(np.array(t_s))
        return float(x_ns), self._declared.y_at(mjd) + drift * t_s / SECONDS_PER_DAY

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
    if (row := stuck_from(series.values)) is not None:
        warn(
            f"{series.name}: the readings are stuck from {series.epoch_column} "
            f"{series.epochs[row]:.10g} on, so the horizons count from then"
        )
        series = replace(series, rows=series.rows.head(row + 1))
    warn_if_stuck(series)
    if (count := series.rows.height) < LEAST_VALUES:
        raise InputError(
            f"{series.name}: a forecast needs {LEAST_VALUES} values to judge the noise by, and "
            f"there are only {counted(count, 'usable value')}"
        )
    if series.kind == "phase":
        return series
    phase = bridged_phase(series)
    return replace(phase, rows=phase.rows.with_columns(x_ns=phase.values - phase.values[-1]))


def rounding_ns(x_ns: Floats) -> float:
    """The largest second difference that the arithmetic alone can give these values."""
    return 4 * robust.ROUNDING * float(np.abs(x_ns).max())


def _coarse_digit_ns(x_ns: Floats) -> float:
    bends_ns = np.abs(np.diff(x_ns, 2))
    is_straight = bends_ns <= rounding_ns(x_ns)
    return float(bends_ns[~is_straight].min()) if COARSE < is_straight.mean() < 1 else 0.0
