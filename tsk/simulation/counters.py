"""What a counter on the bench would log, given the true phase of a clock against its reference."""

from dataclasses import dataclass
from decimal import Context, Decimal

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_S

_DIGITS = Context(prec=24)  # more than any counter has, so that only `jitter_ns` is noise


@dataclass(frozen=True)
class Bench:
    """A counter and its wiring, under the names that `tsk ingest-counter` uses.

    Parameters:
        method: "frequency", "period", "tic" (time interval), "dmtd" (dual mixer) or "timestamp".
        nominal_hz: The frequency of both signals, in Hz. Time stamps are of one pulse per sample.
        start: The signal that starts a tic or dmtd interval, "clock" or "ref".
        timebase: The signal that drives a frequency, period or timestamp counter, "clock" or "ref".
        beat_hz: The dmtd beat, in Hz.
        offset_oscillator: Whether the dmtd oscillator lies "below" or "above" the signals.
        dead_gates: The gate times that pass unmeasured after each frequency or period reading.
        jitter_ns: The rms error with which the counter times an edge or an interval, in ns.

    Example:
        >>> from tsk.simulation import Bench, ClockSpec, Sampling, simulate_counter
        >>> bench = Bench("frequency", nominal_hz=5e6)
        >>> log = simulate_counter([ClockSpec("A", y=1e-9)], Sampling(2, 1.0), 0, bench)
        >>> float(log.splitlines()[1])
        5000000.005
    """

    method: str
    nominal_hz: float = 10e6
    start: str = "clock"
    timebase: str = "ref"
    beat_hz: float = 10.0
    offset_oscillator: str = "below"
    dead_gates: int = 0
    jitter_ns: float = 0.0


def counter_log(x_ns: Floats, tau0_s: float, bench: Bench, rng: np.random.Generator) -> str:
    """A log of readings in s or Hz, from clock minus ref every `tau0_s`.

    Its first line is a comment with the options that read it. Where `x_ns` is NaN the counter
    gives SCPI's not-a-number.
    """
    jitter_s = rng.normal(0, bench.jitter_ns / NS_PER_S, len(x_ns))
    readings, options = _METHODS[bench.method](x_ns / NS_PER_S, jitter_s, tau0_s, bench)
    lines = ("9.91E+37" if reading.is_nan() else str(reading) for reading in readings)
    title = f"# Simulated. Read with: tsk ingest-counter --method {bench.method} {options}"
    return "\n".join([title, *lines, ""])


_Log = tuple[list[Decimal], str]


def _gated(x_s: Floats, jitter_s: Floats, tau0_s: float, bench: Bench) -> _Log:
    """The cycles of one signal in a gate that the other signal times."""
    gained_s = np.diff(x_s + jitter_s)[:: 1 + bench.dead_gates]
    gate, nominal = Decimal(repr(tau0_s)), Decimal(repr(bench.nominal_hz))
    ratios = [(gate + gain) / gate for gain in _decimals(gained_s)]
    if bench.timebase == "clock":
        ratios = [1 / ratio for ratio in ratios]
    if bench.method == "period":
        readings = [_DIGITS.divide(1, nominal * ratio) for ratio in ratios]
    else:
        readings = [_DIGITS.multiply(nominal, ratio) for ratio in ratios]
    return readings, (
        f"--nominal {bench.nominal_hz:.15g} --timebase {bench.timebase} "
        f"--gate {tau0_s:.15g} --dead-time {bench.dead_gates * tau0_s:.15g}"
    )


def _time_interval(x_s: Floats, jitter_s: Floats, tau0_s: float, bench: Bench) -> _Log:
    """From an edge of one signal to the next edge of the other."""
    seconds = _start_to_stop(-x_s, 1 / bench.nominal_hz, bench.start) + jitter_s
    options = f"--nominal {bench.nominal_hz:.15g} --start {bench.start} --tau0 {tau0_s:.15g}"
    return _decimals(seconds), options


def _dual_mixer(x_s: Floats, jitter_s: Floats, tau0_s: float, bench: Bench) -> _Log:
    """The same between the beats, whose angle is that of the signal less the oscillator's."""
    signed_beat_hz = bench.beat_hz if bench.offset_oscillator == "below" else -bench.beat_hz
    crossing_s = -bench.nominal_hz * x_s / signed_beat_hz
    seconds = _start_to_stop(crossing_s, 1 / bench.beat_hz, bench.start) + jitter_s
    return _decimals(seconds), (
        f"--nominal {bench.nominal_hz:.15g} --start {bench.start} --beat {bench.beat_hz:.15g} "
        f"--offset-oscillator {bench.offset_oscillator} --tau0 {tau0_s:.15g}"
    )


def _start_to_stop(clock_edge_s: Floats, period_s: float, start: str) -> Floats:
    """The reference's edges are at whole periods, and the clock's that much later."""
    return np.asarray((-clock_edge_s if start == "clock" else clock_edge_s) % period_s)


def _time_stamps(x_s: Floats, jitter_s: Floats, tau0_s: float, bench: Bench) -> _Log:
    """The time that one signal shows at each pulse of the other."""
    late_s = (x_s if bench.timebase == "clock" else -x_s) + jitter_s
    period = Decimal(repr(tau0_s))
    stamps = [_DIGITS.add(k * period, late) for k, late in enumerate(_decimals(late_s), 1)]
    return stamps, f"--timebase {bench.timebase} --tau0 {tau0_s:.15g}"


def _decimals(values: Floats) -> list[Decimal]:
    return [Decimal(repr(value)) for value in values.tolist()]


_METHODS = {
    "frequency": _gated,
    "period": _gated,
    "tic": _time_interval,
    "dmtd": _dual_mixer,
    "timestamp": _time_stamps,
}
