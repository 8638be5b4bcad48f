"""Phase to frequency and back."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.series.grid.conditions import at_borders, conditions_of, over_intervals, with_numbers
from tsk.series.grid.spacing import (
    DEAD_TIME_TOLERANCE,
    GAP_FACTOR,
    duty_cycle,
    gaps_between,
    gate_times,
    intervals,
    seconds_per_epoch_unit,
    usual_spacing,
)
from tsk.series.grid.stretches import Record, Stretches, joined
from tsk.tables.arrays import Floats
from tsk.tables.batches import each
from tsk.tables.series import Series, SeriesLike, one_series
from tsk.tables.units import NS_PER_S


def to_frequency(series: SeriesLike) -> Series:
    """Turn phase into y[i] = (x[i+1] - x[i]) / tau_s[i], labelled with the start of its interval.

    Phase is known on both sides of a gap, so a gap gives one true mean frequency with a longer
    `tau_s`. Nothing is filled in, and `to_phase` gives back the phase less its first value. A
    further column, such as a temperature, becomes its mean over each interval.

    Parameters:
        series: Phase in ns: one series, as a `Series` or a long table. Frequency comes back as it
            is.

    Returns:
        A `Series` of the fractional frequency `y`, with each interval's `tau_s` in seconds.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> series.to_frequency(pl.DataFrame({"t_s": [0, 1, 2], "x_ns": [0, 1, 3]})).values
        array([1.e-09, 2.e-09])
    """
    series = one_series(series, "tsk.convert")
    return series if series.kind == "frequency" else joined(frequency_stretches([series]))


def frequency_stretches(stretches: Stretches) -> Iterator[Series]:
    """Return the same for phase in stretches."""
    stretches = with_numbers(stretches)
    record = Record.of(each(Series.present, stretches))
    series = record.head
    if record.height < 2:
        raise InputError(f"{series.name}: a frequency needs at least two phase values")
    tallies = (steps.elapsed_s for steps in record.steps)
    if gaps := sum(int(n[s > GAP_FACTOR * record.spacing_s].sum()) for s, n in tallies):
        explain(f"{series.name}: {gaps} gaps in phase each give one frequency with a longer tau_s")
    for window in (Record.of(stretches) if conditions_of(series) else record).windows():
        present = record.stretch(window.series.present())
        tau_s = intervals(present)
        columns = {
            series.epoch_column: present.epochs[:-1],
            "y": np.diff(present.values) / NS_PER_S / tau_s,
            "tau_s": tau_s,
        }
        rows = pl.DataFrame(columns | over_intervals(window.series), nan_to_null=True)
        yield replace(series, kind="frequency", rows=rows[window.among(present.epochs)])


def to_phase(series: SeriesLike) -> Series:
    """Turn frequency into phase, by x[0] = 0 and x[i+1] = x[i] + y[i] tau[i].

    The phase after a gap in frequency is unknown, so a gap is refused. With dead time, each reading
    is taken to hold until the next, with a warning.

    Parameters:
        series: Fractional frequency: one series, as a `Series` or a long table. Phase comes back as
            it is.

    Returns:
        A `Series` of phase in ns, which has one row more than the readings.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> readings = pl.DataFrame({"t_s": [0, 1], "y": [1e-9, 2e-9]})
        >>> series.to_phase(readings).values.round(3).tolist()
        [0.0, 1.0, 3.0]
    """
    series = one_series(series, "tsk.convert")
    return series if series.kind == "phase" else joined(phase_stretches([series]))


def phase_stretches(stretches: Stretches) -> Iterator[Series]:
    """Return the same for frequency in stretches."""
    record = Record.of(with_numbers(each(Series.present, stretches)))
    series, reached_ns = record.head, 0.0
    if not record.height:
        raise InputError(f"{series.name}: there is no frequency value to integrate")
    _refuse_gaps(record)
    if abs(record.duty_cycle - 1) > DEAD_TIME_TOLERANCE:
        warn(
            f"{series.name}: the readings are not back to back (tau_s differs from their spacing); "
            "the phase assumes that each holds until the next"
        )
    for window in record.windows():
        present, own = window.series, window.own
        gate_s = gate_times(present)[-1]
        x_ns = summed_phase_ns(present.values[own], np.append(intervals(present), gate_s)[own])
        x_ns += reached_ns
        reached_ns = x_ns[-1]
        end = present.epochs[-1] + gate_s / seconds_per_epoch_unit(series)
        borders = {series.epoch_column: np.append(present.epochs, end)} | at_borders(present)
        rows = pl.DataFrame(borders, nan_to_null=True)[own.start : own.stop + 1]
        rows.insert_column(1, pl.Series("x_ns", x_ns, nan_to_null=True))
        # The next window begins with the last of these rows.
        yield replace(series, kind="phase", rows=rows if window.stop == np.inf else rows[:-1])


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


def _refuse_gaps(record: Record) -> None:
    series, count, first = record.head, 0, np.inf
    for window in record.windows():
        # A leap second has no label, so nothing could fill it; the reading before it holds.
        is_gap = gaps_between(replace(window.series, time_system="TAI"))[window.own]
        before = window.series.epochs[:-1][window.own][is_gap]
        count, first = count + len(before), before.min(initial=first)
    if count:
        raise InputError(
            f"{series.name}: phase cannot be carried through a gap in frequency ({count} "
            f"found, the first after {series.epoch_column} {first:.12g}); "
            "take a part without gaps with 'tsk select', or bridge them with 'tsk resample --fill'"
        )
