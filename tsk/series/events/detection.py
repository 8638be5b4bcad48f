"""Finding the outliers, time steps and frequency steps of a series."""

from dataclasses import dataclass

import numpy as np

from tsk.series import robust
from tsk.series.events.frequency_steps import frequency_steps
from tsk.series.events.jumps import departures, phase_outliers, time_step_sizes
from tsk.series.grid.spacing import epoch_tolerance_s, gate_times, intervals
from tsk.tables.arrays import Floats, Ints
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S

OUTLIER, TIME_STEP, FREQUENCY_STEP = "outlier", "time_step", "frequency_step"

# In standard deviations. Normal noise passes 5 once in 1.7 million readings.
THRESHOLD = 5.0
# Fewer values than this cannot show what is usual.
LEAST_VALUES = 10
# Removing outliers can uncover others that they hid; more rounds than this find next to nothing.
ROUNDS = 4


@dataclass(frozen=True)
class Event:
    """Something at row `index`: the first row with the new value, or the outlier itself.

    `size` is the new value minus the old, or the outlier minus what its neighbours suggest: in ns
    for a time step or a phase outlier, otherwise a fractional frequency.
    """

    index: int
    kind: str
    size: float
    sigmas: float


def find_events(series: Series, threshold: float = THRESHOLD) -> list[Event]:
    """Return the events of a series without missing values, in order of time."""
    find = _phase_events if series.kind == "phase" else _frequency_events
    return sorted(find(series, threshold), key=lambda event: (event.index, event.kind))


def elapsed_s(series: Series) -> Floats:
    """Return the seconds since the first row, free of the rounding of MJD labels."""
    return np.append(0.0, np.cumsum(intervals(series)))


def step_effect(series: Series, events: list[Event]) -> Floats:
    """Return what the steps among the events add to each value of the series."""
    jumps, bends = np.zeros((2, series.rows.height))
    for event in events:
        if event.kind != OUTLIER:
            (jumps if event.kind == TIME_STEP else bends)[event.index] += event.size
    rates = np.cumsum(bends)
    if series.kind == "frequency":
        return rates
    return np.cumsum(jumps + np.append(0.0, rates[:-1] * intervals(series) * NS_PER_S))


def _frequency_events(series: Series, threshold: float) -> list[Event]:
    y, gates = series.values, gate_times(series)
    floor = robust.resolution(y)
    kept, events = np.arange(len(y)), []
    for _ in range(ROUNDS):
        found = departures(y[kept], gates[kept], floor, threshold)
        events += [
            Event(int(kept[at]), OUTLIER, found.excess[at], abs(found.sigmas[at]))
            for at in found.wild
        ]
        kept = np.delete(kept, found.wild)
        if not len(found.wild) or len(kept) < LEAST_VALUES:
            break
    middles = (elapsed_s(series) + gates / 2)[kept]
    steps = frequency_steps(middles, gates[kept], y[kept], lambda _: floor, threshold)
    return events + [Event(int(kept[s.index]), FREQUENCY_STEP, s.size, s.sigmas) for s in steps]


def _phase_events(series: Series, threshold: float) -> list[Event]:
    t_s, x_ns = elapsed_s(series), series.values
    lengths = np.diff(t_s)
    # Labels that are not on a round grid keep their rounding, which a large rate shows.
    label_error = epoch_tolerance_s(series) * abs(robust.centre(np.diff(x_ns) / lengths))
    steps_s = intervals(series)
    on_grid = np.array_equal(steps_s, np.round(steps_s, 5))
    floor = (robust.resolution(x_ns) + (0.0 if on_grid else label_error)) / robust.centre(lengths)

    kept, events = _jump_events(t_s, x_ns, floor, threshold)
    lengths = np.diff(t_s[kept])
    rates = np.diff((x_ns - step_effect(series, events))[kept]) / lengths
    middles = t_s[kept][:-1] + lengths / 2
    # A mean rate rests on two phase readings, so their rounding falls with the window.
    steps = frequency_steps(middles, lengths, rates, lambda window: 2 * floor / window, threshold)
    bends = [Event(int(kept[s.index]), FREQUENCY_STEP, s.size / NS_PER_S, s.sigmas) for s in steps]
    if bends:
        # Next to a bend the local rate was in doubt; look again with the bends straightened.
        _, events = _jump_events(t_s, x_ns - step_effect(series, bends), floor, threshold)
    return events + bends


def _jump_events(
    t_s: Floats, x_ns: Floats, floor: float, threshold: float
) -> tuple[Ints, list[Event]]:
    """Return the rows that are not outliers, and the outliers and time steps."""
    kept = np.arange(len(t_s))
    outliers: dict[int, float] = {}
    for round_number in range(ROUNDS + 1):
        lengths = np.diff(t_s[kept])
        jumps = departures(np.diff(x_ns[kept]) / lengths, lengths, floor, threshold)
        found = phase_outliers(jumps, lengths, floor) if round_number < ROUNDS else {}
        if not found or len(kept) - len(found) < LEAST_VALUES - 1:
            break
        outliers |= {int(kept[at]): sigmas for at, sigmas in found.items()}
        kept = np.delete(kept, list(found))
    sizes = time_step_sizes(t_s[kept], x_ns[kept], jumps)
    events = [
        Event(int(kept[at + 1]), TIME_STEP, size, abs(jumps.sigmas[at]))
        for at, size in zip(jumps.wild, sizes, strict=True)
    ]
    rates = np.diff(x_ns[kept]) / lengths - jumps.excess
    for index, sigmas in outliers.items():
        near = int(np.clip(np.searchsorted(kept, index) - 1, 0, len(kept) - 1))
        expected = x_ns[kept[near]] + rates[min(near, len(rates) - 1)] * (
            t_s[index] - t_s[kept[near]]
        )
        events.append(Event(index, OUTLIER, x_ns[index] - expected, sigmas))
    return kept, events
