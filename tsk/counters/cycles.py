"""The whole cycles that a counter cannot see: counted only where that is certain."""

from dataclasses import dataclass

import numpy as np

from tsk.counters.log import Readings
from tsk.counters.wiring import Wiring
from tsk.diagnostics import InputError, counted, explain, warn
from tsk.series.robust import NORMAL_MAD
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.units import NS_PER_S

# Far outside the sawtooth and the heavy tails of real 1 PPS signals, which reach about 10.
JUMP_SIGMAS = 30
# Less than any counter resolves, and more than rounding leaves of a step in cycles.
LEAST_JUMP_CYCLES = 1e-13
# A step of half a cycle could go either way. Half of that leaves a margin, and makes a rate of
# 0.25 to 0.75 cycles a reading show as a refusal and not as a rate of the opposite sign.
SAFE_CYCLES = 0.25
GAP_INTERVALS = 1.5  # an interval this many times the usual one is a gap
LEAST_WINDOW = 8  # steps on each side of a gap from which the rate across it is taken
NOISE_SIGMAS = 3


@dataclass(frozen=True)
class Unwrapped:
    """`cycles` must be added to the readings to make them continuous.

    `doubtful` marks each step, from one reading to the next, whose count of cycles is not certain.
    `steps` are the continuous steps in cycles, and `is_gap` marks those that cross a gap.
    """

    cycles: Ints
    steps: Floats
    doubtful: Bools
    is_gap: Bools


def count_cycles(readings: Readings, in_cycles: Floats, wiring: Wiring, cycle_s: float) -> Ints:
    """The whole cycles to add to each reading; one adds `cycle_s` to clock minus ref."""
    if len(in_cycles) == 1:
        return np.zeros(1, dtype=np.int64)
    t_s = readings.elapsed_s
    usual_s = float(np.quantile(np.diff(t_s), 0.5, method="lower"))
    safe_y = SAFE_CYCLES * abs(cycle_s) / usual_s
    if wiring.max_y is not None and wiring.max_y > safe_y:
        raise InputError(
            f"{readings.where(0)}: with readings {usual_s:.6g} s apart, cycles can be counted for "
            f"offsets up to {safe_y:.3g}, less than --max-y; read more often or divide the signals"
        )
    found = unwrap(t_s, in_cycles, (wiring.expected_y or 0.0) / cycle_s)
    if found.doubtful.any():
        raise InputError(_ambiguity(readings, found, abs(cycle_s), safe_y))
    wraps = int(np.count_nonzero(np.diff(found.cycles)))
    explain(
        f"removed {counted(wraps, 'jump')} by whole cycles of "
        f"{abs(cycle_s) * NS_PER_S:.6g} ns; offsets that differ by a multiple of "
        f"{abs(cycle_s) / usual_s:.3g} give the same readings"
    )
    _warn_of_jumps(readings, found, np.diff(t_s), cycle_s)
    return found.cycles


def _ambiguity(readings: Readings, found: Unwrapped, cycle_s: float, safe_y: float) -> str:
    plain = np.flatnonzero(found.doubtful & ~found.is_gap)
    step = plain[0] if plain.size else found.doubtful.argmax()
    where, cycle = readings.where(step + 1), f"{cycle_s * NS_PER_S:.6g} ns"
    if not plain.size:
        return (
            f"{where}: the number of cycles of {cycle} in the gap before this line is ambiguous; "
            "split the log there"
        )
    return (
        f"{where}: the phase moves by {abs(found.steps[step]):.2f} of a cycle of {cycle} in one "
        f"step, so wraps are ambiguous. The offset must be within {safe_y:.3g} of --expected-y "
        "(zero by default): give that from a frequency counter, read more often, or check the "
        "nominal frequencies"
    )


def _warn_of_jumps(readings: Readings, found: Unwrapped, intervals: Floats, cycle_s: float) -> None:
    """A wrong nominal frequency leaves wraps in the phase; a knock on the bench does the like."""
    rows = np.flatnonzero(~found.is_gap)
    steps = found.steps[rows]
    # Logged times jitter, so a step is compared both with the usual step and with the usual rate.
    by_rate = steps - np.median(steps / intervals[rows]) * intervals[rows]
    sizes = np.minimum(np.abs(steps - np.median(steps)), np.abs(by_rate))
    scatter = float(np.median(sizes)) / NORMAL_MAD
    if scatter < LEAST_JUMP_CYCLES:  # most steps are alike, so the least digit is the noise
        scatter = float(sizes[sizes > LEAST_JUMP_CYCLES].min(initial=np.inf))
    if (jumps := rows[sizes > JUMP_SIGMAS * scatter]).size:
        size_ns = (found.steps[jumps[0]] - np.median(steps)) * cycle_s * NS_PER_S
        warn(
            f"{readings.where(jumps[0] + 1)}: the phase jumps by {size_ns:.4g} ns, which is not a "
            f"whole cycle ({counted(jumps.size, 'jump')} in all); check the nominal frequencies, "
            "or remove real jumps with 'tsk clean'"
        )


def unwrap(t_s: Floats, readings: Floats, expected_per_s: float = 0.0) -> Unwrapped:
    """Make readings in cycles continuous, taking each step nearest to the expected one.

    Wraps and cycle slips are both whole cycles, so one rule removes both. Across a gap the step
    is predicted from the rates just before and after it.
    """
    intervals, raw = np.diff(t_s), np.diff(readings)
    is_gap = intervals > GAP_INTERVALS * np.quantile(intervals, 0.5, method="lower")
    predicted = expected_per_s * intervals
    surprise = _fold(raw - predicted)
    strays = _stray_steps(surprise, is_gap)
    # The steps into and out of one stray reading must add up to the step that passes it by.
    surprise[strays + 1] = _fold(surprise[strays] + surprise[strays + 1]) - surprise[strays]
    is_plain = ~is_gap
    is_plain[strays] = is_plain[strays + 1] = False
    doubtful = is_plain & (np.abs(surprise) > SAFE_CYCLES)
    if is_gap.any():
        drift, doubt = _across_gaps(intervals, surprise, is_plain, np.flatnonzero(is_gap))
        missed = _fold(surprise[is_gap] - drift)
        surprise[is_gap] = drift + missed
        doubtful[is_gap] = np.maximum(np.abs(missed), doubt) > SAFE_CYCLES
    steps = predicted + surprise
    cycles = np.concatenate([[0], np.cumsum(np.rint(steps - raw).astype(np.int64))])
    return Unwrapped(cycles, steps, doubtful, is_gap)


def _fold(cycles: Floats) -> Floats:
    return np.asarray(cycles - np.rint(cycles))


def _stray_steps(surprise: Floats, is_gap: Bools) -> Ints:
    """The steps into single readings that lie far from both neighbours, while those agree."""
    calm = np.concatenate([[True], np.abs(surprise) <= SAFE_CYCLES / 2, [True]])
    into, out = surprise[:-1], surprise[1:]
    is_stray = (
        (np.maximum(np.abs(into), np.abs(out)) > SAFE_CYCLES)
        & (np.abs(_fold(into + out)) <= SAFE_CYCLES / 2)
        & calm[:-3]
        & calm[3:]
        & ~(is_gap[:-1] | is_gap[1:])
    )
    # With nothing but such pairs there is no calm record for a reading to stray from.
    return np.flatnonzero(is_stray & (len(surprise) > LEAST_WINDOW))


def _across_gaps(
    intervals: Floats, steps: Floats, is_plain: Bools, gaps: Ints
) -> tuple[Floats, Floats]:
    """The step expected across each gap and how far off it might be, both in cycles."""
    spans, moves = intervals[is_plain], steps[is_plain]
    if not len(spans):
        return np.zeros(len(gaps)), np.full(len(gaps), np.inf)
    elapsed, moved = (np.concatenate([[0], np.cumsum(each)]) for each in (spans, moves))
    middle = np.cumsum(is_plain, dtype=np.int64)[gaps]
    window = np.maximum(LEAST_WINDOW, np.ceil(intervals[gaps] / np.median(spans))).astype(np.int64)
    first, last = np.maximum(middle - window, 0), np.minimum(middle + window, len(spans))

    def rate(start: Ints, stop: Ints) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray((moved[stop] - moved[start]) / (elapsed[stop] - elapsed[start]))

    change = np.nan_to_num(np.abs(rate(first, middle) - rate(middle, last)))
    scatter = np.median(np.abs(np.diff(moves / spans))) / NORMAL_MAD if len(spans) > 1 else 0.0
    doubt = change + NOISE_SIGMAS * scatter / np.sqrt(last - first)
    return rate(first, last) * intervals[gaps], doubt * intervals[gaps]
