"""From counter readings to clock minus ref (Kajita et al. 2010, equations 2 to 5)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np
import polars as pl

from tsk.counters.cycles import count_cycles
from tsk.counters.log import Readings
from tsk.counters.wiring import Wiring
from tsk.diagnostics import InputError, UsageError, counted, explain, option_of, warn
from tsk.series.grid.spacing import GAP_FACTOR
from tsk.tables.arrays import Floats
from tsk.tables.kinds import UNNAMED_CLOCK, UNNAMED_REF
from tsk.tables.time_systems import TIME_SYSTEM
from tsk.tables.units import FAR_FROM_NOMINAL, SECONDS_PER_DAY

NANO = -9
# Even a plain crystal is within this, so intervals that move faster are hardly in seconds.
LARGEST_USUAL_RATE = 1e-4
# An interval is shorter than a period, but for cable delays and the counter's hold-off.
LONGEST_PERIODS, LONGEST_DELAY_S = 2, 1e-5
# Logged times may say that a gate is longer than the interval by this factor, from jitter alone.
GATE_OVERLAP = 1.05
USUAL_GATE_S = 1.0  # as for any readings without times; the gate does not change their values
SPACING_DIGITS = 5  # an MJD gives a second to little more


def reduce_log(
    channels: Mapping[str, Readings],
    wiring: Wiring,
    clock: str | None = None,
    ref: str | None = None,
    first_mjd: float | None = None,
) -> pl.DataFrame:
    """The phase or frequency table of a log, with a series for each channel.

    `first_mjd` dates the first reading of a log that has no dates.
    """
    tables = []
    for channel, readings in channels.items():
        name = f"{clock}:{channel}" if clock and len(channels) > 1 else clock or channel
        names = {"clock": pl.lit(name or UNNAMED_CLOCK), "ref": pl.lit(ref or UNNAMED_REF)}
        table = reduce_readings(readings, wiring)
        tables.append(table.select(pl.first(), **names).hstack(table[:, 1:]))
    table = pl.concat(tables)
    # A certificate checks its nominal against this. Pulses say nothing of the oscillator's.
    if wiring.nominal_hz and wiring.nominal_hz > 1 and wiring.timebase != "clock":
        table = table.with_columns(nominal_hz=float(wiring.nominal_hz))
    if first_mjd is None:
        return table
    if "mjd" in table.columns:
        raise UsageError("the log has dates of its own; leave out --first-epoch")
    days = (pl.col("t_s") - pl.col("t_s").min()) / SECONDS_PER_DAY
    return table.select((first_mjd + days).alias("mjd"), pl.exclude("t_s"))


def reduce_readings(readings: Readings, wiring: Wiring) -> pl.DataFrame:
    """The epochs with `x_ns`, or with `y` and `tau_s`; positive if the clock is ahead, or fast."""
    if readings.present().rows.is_empty():
        raise InputError(f"{readings.where(0)}: every reading is missing")
    table = _METHODS[wiring.method](readings, wiring)
    rows = (readings.present() if wiring.method == "timestamp" else readings).rows
    return table.with_columns(*(rows[name] for name in readings.conditions))


def _gated(readings: Readings, wiring: Wiring) -> pl.DataFrame:
    """`y = f / f0 - 1` or `T0 / T - 1`, and the reciprocal if the clock is the time base."""
    readings, gate_s = _gates(readings, wiring)
    is_period = wiring.method == "period"
    nominal = Fraction(wiring.nominal_hz or 1) ** (-1 if is_period else 1)
    excess = readings.less(nominal) / float(nominal)
    if (wild := np.flatnonzero(np.abs(excess) > FAR_FROM_NOMINAL)).size:
        excess = _without_wild(readings, excess, wild[0], nominal, "s" if is_period else "Hz")
    is_reciprocal = is_period != (wiring.timebase == "clock")
    y = 0 - excess / (1 + excess) if is_reciprocal else excess
    return _table(readings, "y", y).with_columns(tau_s=pl.lit(gate_s))


def _gates(readings: Readings, wiring: Wiring) -> tuple[Readings, float]:
    """The readings with the time of each, and the gate time in s."""
    gate_s = wiring.gate_s or wiring.tau0_s
    spacing_s = wiring.spacing_s
    if readings.epoch_column is None:
        spacing_s = spacing_s or gate_s or USUAL_GATE_S
    given = (name for name in ("tau0_s", "dead_time_s") if getattr(wiring, name) is not None)
    readings = readings.timed(spacing_s, " and ".join(map(option_of, given)))
    usual_s = gate_s or USUAL_GATE_S
    if readings.rows.height > 1:
        usual_s = float(f"{np.median(np.diff(readings.elapsed_s)):.{SPACING_DIGITS}g}")
    if gate_s is None:
        warn(f"without --gate, the gates were taken to be {usual_s:g} s long, with no dead time")
        return readings, usual_s
    if gate_s > GATE_OVERLAP * usual_s:
        raise InputError(
            f"{readings.where(0)}: the readings are {usual_s:g} s apart, so the gate cannot "
            f"be {gate_s:g} s; check --gate and the time column"
        )
    explain(f"gates of {gate_s:g} s, one every {usual_s:g} s")
    return readings, gate_s


def _without_wild(
    readings: Readings, excess: Floats, first: np.integer, nominal: Fraction, unit: str
) -> Floats:
    is_wild = np.abs(excess) > FAR_FROM_NOMINAL
    found = (
        f"{readings.where(first)}: {float(nominal) * (1 + excess[first]):.9g} {unit} is more than "
        f"{100 * FAR_FROM_NOMINAL:g} % from the nominal {float(nominal):.9g} {unit}"
    )
    if 2 * is_wild.sum() >= np.isfinite(excess).sum():
        raise InputError(f"{found}; check --method, --nominal and --unit")
    warn(f"{found}; {counted(int(is_wild.sum()), 'such reading')} taken as missing")
    return np.where(is_wild, np.nan, excess)


def _time_interval(readings: Readings, wiring: Wiring) -> pl.DataFrame:
    """`x = +T` if the clock starts the counter, since a clock that is ahead starts it early.

    A reading is known only up to a period of the stop signal, and up to one of the start signal
    when that is the faster (Imae et al. 2006, section 2.4): in all, up to their common divisor.
    """
    own = Fraction(wiring.nominal_hz or 1)
    other = Fraction(wiring.ref_nominal_hz or own)
    cycle_s = Fraction(
        math.gcd(own.denominator, other.denominator), math.lcm(own.numerator, other.numerator)
    )
    sign = 1 if wiring.start == "clock" else -1
    return _intervals(readings, wiring, cycle_s, 1 / min(own, other), Fraction(sign))


def _dual_mixer(readings: Readings, wiring: Wiring) -> pl.DataFrame:
    """`x = +T f_beat / f0` if the clock starts and the offset oscillator is below the carrier.

    Mixing keeps the phase angle and stretches the time. An oscillator above reverses the angle.
    """
    beat, nominal = Fraction(wiring.beat_hz or 1), Fraction(wiring.nominal_hz or 1)
    sign = 1 if (wiring.start == "clock") == (wiring.offset_oscillator == "below") else -1
    explain(f"the heterodyne factor is {float(nominal / beat):.9g}")
    return _intervals(readings, wiring, 1 / beat, 1 / beat, sign * beat / nominal)


def _intervals(
    readings: Readings, wiring: Wiring, cycle_s: Fraction, period_s: Fraction, gain: Fraction
) -> pl.DataFrame:
    """Phase as `gain` times the readings, once these are made continuous."""
    readings = readings.timed(wiring.tau0_s)
    if readings.epoch_column is None:
        raise UsageError("the log has no times; give --tau0, the interval between readings")
    present = readings.present()
    seconds = present.less(Fraction(0))
    if (long := np.abs(seconds) > LONGEST_PERIODS * float(period_s) + LONGEST_DELAY_S).any():
        raise InputError(
            f"{present.where(long.argmax())}: an interval of {seconds[long][0]:.6g} s is longer "
            f"than the signals' period, {float(period_s):.6g} s; check --unit and the frequencies"
        )
    cycles = count_cycles(present, seconds / float(cycle_s), wiring, float(gain * cycle_s))
    if cycle_s >= 1 and wiring.method == "tic":
        # Between pulses, 0.999999 s means that the stop pulse came 1 us before the start pulse.
        cycles -= round(seconds[0] / float(cycle_s))
    x_ns = np.full(readings.rows.height, np.nan)
    is_present = readings.rows["reading"].is_not_null().to_numpy()
    x_ns[is_present] = present.less(cycle_s, -cycles, NANO) * gain.numerator / gain.denominator
    _warn_of_wrong_unit(present, x_ns[is_present])
    return _table(readings, "x_ns", x_ns + 0.0)


def _warn_of_wrong_unit(readings: Readings, x_ns: Floats) -> None:
    """Between 1 PPS signals, 0.3 us read as 0.3 s still fits into the period."""
    rates = np.abs(np.diff(x_ns) / np.diff(readings.elapsed_s)) * 10.0**NANO
    if rates.size and (usual := np.median(rates)) > LARGEST_USUAL_RATE:
        warn(f"{readings.where(0)}: the phase moves by {usual:.2g} s in each second; check --unit")


def _time_stamps(readings: Readings, wiring: Wiring) -> pl.DataFrame:
    """`x = k T0 - t` for event k, stamped at t: a clock that is ahead gives its pulse early."""
    period_s, readings = wiring.event_period_s, readings.present()
    stamps = readings.less(Fraction(0))
    _require_rising(readings, stamps, "is not later than the one before; split the log there")
    if not np.abs(stamps).max() / period_s < np.iinfo(np.int64).max / 2:
        raise InputError(f"{readings.where(0)}: too many cycles to count; check --nominal")
    events = np.rint(stamps / float(period_s)).astype(np.int64)
    # Floating point can be some cycles out for a fast signal with large stamps; the remainder not.
    events += np.rint(readings.less(period_s, events) / float(period_s)).astype(np.int64)
    sign = 1 if wiring.timebase == "clock" else -1
    timed = replace(readings, rows=readings.rows.select("file", "line", "reading", t_s=stamps))
    late = readings.less(period_s, events) / float(period_s)
    _require_one_per_period(timed, float(period_s))
    events -= count_cycles(timed, late, wiring, sign * float(period_s))
    t_s = events * float(period_s.numerator) / float(period_s.denominator)
    _warn_of_missing_events(readings, t_s)
    return pl.DataFrame({"t_s": t_s, "x_ns": sign * readings.less(period_s, events, NANO) + 0.0})


def _require_rising(readings: Readings, values: Floats, complaint: str) -> None:
    if (back := np.flatnonzero(np.diff(values) <= 0)).size:
        raise InputError(f"{readings.where(back[0] + 1)}: this time stamp {complaint}")


def _require_one_per_period(timed: Readings, period_s: float) -> None:
    slots = np.cumsum(np.rint(np.diff(timed.elapsed_s, prepend=0) / period_s))
    complaint = (
        f"falls in the same period of {period_s:g} s as the one before; give the events' "
        "frequency with --nominal, or remove the false trigger"
    )
    _require_rising(timed, slots, complaint)


def _warn_of_missing_events(readings: Readings, t_s: Floats) -> None:
    steps = np.diff(t_s)
    usual = float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0.0
    if (gaps := np.flatnonzero(steps > GAP_FACTOR * usual)).size:
        missing = int(np.rint(steps[gaps] / usual - 1).sum())
        warn(
            f"{readings.where(gaps[0] + 1)}: a gap comes before this line; "
            f"{counted(missing, 'event')} missing in {counted(gaps.size, 'gap')}"
        )


def _table(readings: Readings, name: str, values: Floats) -> pl.DataFrame:
    epochs = readings.rows.select(readings.epoch_column or "t_s")
    system = readings.rows.select(pl.selectors.by_name(TIME_SYSTEM, require_all=False))
    return epochs.with_columns(pl.Series(name, values, nan_to_null=True), *system)


_METHODS = {
    "frequency": _gated,
    "period": _gated,
    "tic": _time_interval,
    "dmtd": _dual_mixer,
    "timestamp": _time_stamps,
}
