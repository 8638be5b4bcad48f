"""Phase to frequency and back."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.series.grid.conditions import at_borders, over_intervals
from tsk.series.grid.spacing import (
    DEAD_TIME_TOLERANCE,
    duty_cycle,
    gaps_between,
    gate_times,
    intervals,
    seconds_per_epoch_unit,
    usual_spacing,
)
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S


def to_frequency(series: Series) -> Series:
    """Return y[i] = (x[i+1] - x[i]) / tau_s[i], labelled with the start of its interval.

    Phase is known on both sides of a gap, so a gap gives one true mean frequency with a longer
    `tau_s`. Nothing is filled in, and `to_phase` gives back the phase less its first value.
    A further column, such as a temperature, becomes its mean over each interval.
    """
    if series.kind == "frequency":
        return series
    present = series.present()
    if present.rows.height < 2:
        raise InputError(f"{series.name}: a frequency needs at least two phase values")
    tau_s = intervals(present)
    if gaps := int(gaps_between(present).sum()):
        explain(f"{series.name}: {gaps} gaps in phase each give one frequency with a longer tau_s")
    rows = pl.DataFrame(
        {
            series.epoch_column: present.epochs[:-1],
            "y": np.diff(present.values) / NS_PER_S / tau_s,
            "tau_s": tau_s,
        }
        | over_intervals(series),
        nan_to_null=True,
    )
    return replace(series, kind="frequency", rows=rows)


def to_phase(series: Series) -> Series:
    """Return x[0] = 0 and x[i+1] = x[i] + y[i] tau[i], which has one row more than the readings.

    The phase after a gap in frequency is unknown, so a gap is refused. With dead time, each
    reading is taken to hold until the next, with a warning.
    """
    if series.kind == "phase":
        return series
    present = series.present()
    if present.rows.is_empty():
        raise InputError(f"{series.name}: there is no frequency value to integrate")
    _refuse_gaps(present)
    gates, steps = gate_times(present), intervals(present)
    if abs(duty_cycle(present) - 1) > DEAD_TIME_TOLERANCE:
        warn(
            f"{series.name}: the readings are not back to back (tau_s differs from their spacing); "
            "the phase assumes that each holds until the next"
        )
    x_ns = summed_phase_ns(present.values, np.append(steps, gates[-1]))
    end = present.epochs[-1] + gates[-1] / seconds_per_epoch_unit(series)
    columns = {series.epoch_column: np.append(present.epochs, end), "x_ns": x_ns}
    rows = pl.DataFrame(columns | at_borders(present), nan_to_null=True)
    return replace(series, kind="phase", rows=rows)


def bridged_phase(series: Series) -> Series:
    """Return the phase at the end of each gate, of frequency readings without missing values.

    A pause gets the mean of the readings over as long a time on both sides, so a drift cancels.
    """
    y, gates, steps = series.values, gate_times(series), intervals(series)
    gaps, has_dead_time = gaps_between(series).sum(), duty_cycle(series) < 1 - DEAD_TIME_TOLERANCE
    if gaps or has_dead_time:
        pauses = "the dead time" if has_dead_time else counted(int(gaps), "gap")
        warn(f"{series.name}: bridged {pauses} with the frequency on both sides, which hides noise")
    pauses_s, after = steps - gates[:-1], np.arange(1, len(y))
    side = np.min([np.ceil(pauses_s / usual_spacing(series)), after, len(y) - after], axis=0)
    side, sums = side.clip(1).astype(int), np.append(0, np.cumsum(y - y.mean()))
    bridges = y.mean() + (sums[after + side] - sums[after - side]) / (2 * side)
    spans_s = np.append(gates[0], pauses_s + gates[1:])
    x_ns = summed_phase_ns((y * gates + np.append(0, bridges * pauses_s)) / spans_s, spans_s)
    ends = np.append(series.epochs[0], series.epochs + gates / seconds_per_epoch_unit(series))
    return replace(
        series, kind="phase", rows=pl.DataFrame({series.epoch_column: ends, "x_ns": x_ns})
    )


def summed_phase_ns(y: Floats, tau_s: Floats) -> Floats:
    """Return the phase, from zero, at the ends of gates that lie back to back."""
    # Summing about the mean keeps the noise's digits under a large frequency offset.
    mean = y.mean()
    return np.append(0, (np.cumsum((y - mean) * tau_s) + mean * np.cumsum(tau_s)) * NS_PER_S)


def _refuse_gaps(series: Series) -> None:
    # A leap second has no label, so nothing could fill it; the reading before it holds.
    gaps = np.flatnonzero(gaps_between(replace(series, time_system="TAI")))
    if len(gaps):
        raise InputError(
            f"{series.name}: phase cannot be carried through a gap in frequency ({len(gaps)} "
            f"found, the first after {series.epoch_column} {series.epochs[gaps[0]]:.12g}); "
            "take a part without gaps with 'tsk select', or bridge them with 'tsk resample --fill'"
        )
