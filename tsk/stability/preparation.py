"""From a series to the record that the estimators take, with warnings about its quality."""

from dataclasses import dataclass

import numpy as np

from tsk.diagnostics import counted, warn
from tsk.series import robust
from tsk.series.conversion import to_phase
from tsk.series.events.stuck import warn_if_stuck
from tsk.series.grid.even import Grid, on_grid
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, gaps_between, gate_times, intervals
from tsk.stability.estimators.blocks import spans, sum_of_squares
from tsk.stability.estimators.phase import Phase
from tsk.stability.low_pass import low_pass
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, format_duration

# Above the default of 'tsk clean', so that the warning never points to nothing.
OUTLIER_SIGMAS = 7.0
# Outliers are worth a warning when they make up this share of the Allan variance at tau0.
OUTLIER_SHARE = 0.2
# Beyond this share, and the six terms of two bad readings, wild terms are the noise itself.
_MOST_WILD_SHARE = 0.1
# With fewer second differences, their median says too little about the noise.
_LEAST_FOR_OUTLIERS = 16


@dataclass(frozen=True)
class Prepared:
    """A series as evenly spaced phase. `duty` is a frequency reading's gate over the interval."""

    series: Series
    grid: Grid
    record: Phase
    duty: float

    def epoch(self, index: int) -> float:
        """Return the epoch of a phase sample."""
        return self.grid.start + index * self.grid.epoch_step


def prepare(series: Series, tau0_s: float | None = None) -> Prepared:
    """Put a phase or frequency series on its grid, as phase."""
    series = series.present()
    if series.kind == "frequency" and _is_differenced_phase(series):
        series = to_phase(series)
    return _as_phase(series, on_grid(series, tau0_s))


def filtered(prepared: Prepared, low_pass_hz: float | None) -> Prepared:
    """Return the same after a first-order low-pass filter, if a corner is given."""
    if low_pass_hz is None:
        return prepared
    if 2 * low_pass_hz * prepared.grid.tau0_s > 1:
        warn(
            f"{prepared.series.name}: a low-pass filter of {low_pass_hz:g} Hz does next to nothing "
            f"to readings {format_duration(prepared.grid.tau0_s)} apart, so they keep noise that "
            "it would take out of faster ones"
        )
    return _as_phase(prepared.series, low_pass(prepared.grid, low_pass_hz))


def _as_phase(series: Series, grid: Grid) -> Prepared:
    if series.kind == "phase":
        record = Phase(grid.values, grid.tau0_s, 1 / NS_PER_S, extremes=grid.extremes)
        return Prepared(series, grid, record, 1.0)
    record = Phase.from_frequency(grid.values, grid.tau0_s)
    return Prepared(series, grid, record, _duty(series, grid.tau0_s))


def _is_differenced_phase(series: Series) -> bool:
    """Tell whether readings of unequal length follow each other without a pause.

    They then give the phase at each of their epochs, however long some of them are.
    """
    if "tau_s" not in series.rows.columns or series.rows["tau_s"].n_unique() < 2:
        return False
    lengths = gate_times(series)[:-1] / intervals(series)
    return bool(np.abs(lengths - 1).max() < DEAD_TIME_TOLERANCE and not gaps_between(series).any())


def _duty(series: Series, tau0_s: float) -> float:
    if "tau_s" not in series.rows.columns:
        return 1.0
    duty = robust.centre(gate_times(series)) / tau0_s
    return duty if abs(duty - 1) > DEAD_TIME_TOLERANCE else 1.0


def warn_of_dead_time(prepared: Prepared) -> None:
    """Warn if the frequency readings are not back to back, as the estimators take them to be."""
    if prepared.duty == 1:
        return
    tau0_s = prepared.record.tau0_s
    cause = (
        "have dead time, which biases the deviations ('--stat nsample' gives the bias B2)"
        if prepared.duty < 1
        else "overlap, which lowers the deviations at short taus"
    )
    warn(
        f"{prepared.series.name}: readings of {format_duration(prepared.duty * tau0_s)} every "
        f"{format_duration(tau0_s)} {cause}"
    )


def warn_of_outliers(prepared: Prepared) -> None:
    """Warn if a few wild second differences carry much of the variance. Nothing is removed."""
    record = prepared.record
    count = len(record) - 2
    if count < _LEAST_FOR_OUTLIERS:
        return
    thinning = count // robust.ENOUGH_VALUES | 1
    sample = record.differences(2, 1, 0, count, thinning)
    centre = robust.centre(sample)
    # The last digit of coarse readings, or else the rounding of the largest phases.
    ends = (record.x[: robust.ENOUGH_VALUES], record.x[-robust.ENOUGH_VALUES :])
    floor = max(robust.resolution(end) for end in ends[: 1 + (thinning > 1)])
    threshold = robust.adjusted_threshold(OUTLIER_SIGMAS, count, np.isfinite(sample).sum() + 1.0)
    limit = threshold * robust.scale(sample - centre, floor)
    wild, worst, share = _beyond(record, centre, limit)
    stand_out = share > OUTLIER_SHARE and wild <= max(_MOST_WILD_SHARE * count, 6)
    # Beside stuck readings, the sound ones look wild.
    if stand_out and not warn_if_stuck(prepared.series):
        warn(
            f"{prepared.series.name}: outliers or steps make up {share:.0%} of the variance at "
            f"{format_duration(record.tau0_s)} ({counted(wild, 'term')}, the largest near "
            f"{prepared.series.epoch_column} {prepared.epoch(worst + 1):.12g}); they are "
            "included, and 'tsk clean' lists or removes them"
        )


def _beyond(record: Phase, centre: float, limit: float) -> tuple[int, int, float]:
    """Return the number of second differences past the limit, the worst, and their share."""
    total, wild_total, wild, worst = 0.0, 0.0, 0, (0.0, 0)
    for start, stop in spans(len(record) - 2):
        sizes = record.differences(2, 1, start, stop)
        sizes -= centre
        np.abs(sizes, out=sizes)
        if record.has_gaps:
            sizes[np.isnan(sizes)] = 0.0
        total += sum_of_squares(sizes)
        if (largest := float(sizes.max())) > limit:
            outliers = sizes[sizes > limit]
            wild, wild_total = wild + len(outliers), wild_total + sum_of_squares(outliers)
            worst = max(worst, (largest, start + int(sizes.argmax())))
    return wild, worst[1], wild_total / total if wild else 0.0
