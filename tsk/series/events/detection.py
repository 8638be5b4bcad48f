"""Finding the outliers, time steps, frequency steps and excursions of a series."""

from dataclasses import dataclass, replace

import numpy as np

from tsk.series import robust
from tsk.series.events.excursions import find_excursions
from tsk.series.events.frequency_steps import frequency_steps
from tsk.series.events.jumps import SIDE, departures, phase_outliers, time_step_sizes
from tsk.series.grid.spacing import epoch_tolerance_s, gate_times, intervals
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S

OUTLIER, TIME_STEP, FREQUENCY_STEP = "outlier", "time_step", "frequency_step"
EXCURSION = "excursion"

# In standard deviations. Normal noise passes 5 once in 1.7 million readings.
THRESHOLD = 5.0
# Fewer values than this cannot show what is usual.
LEAST_VALUES = 10
# Removing outliers can uncover others that they hid; more rounds than this find next to nothing.
ROUNDS = 4
# An outlier this many times the record's range is no reading of the clock at all.
ABSURD = 1e6


@dataclass(frozen=True)
class Event:
    """Something at row `index`: the first row with the new value, or the outlier itself.

    `size` is the new value minus the old, or the outlier minus what its neighbours suggest: in ns
    for a time step or a phase outlier, otherwise a fractional frequency. An excursion lasts
    `length` rows, and its size is its largest departure in ns.
    """

    index: int
    kind: str
    size: float
    sigmas: float
    length: int = 1

    @property
    def last(self) -> int:
        return self.index + self.length - 1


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
        if event.kind in (TIME_STEP, FREQUENCY_STEP):
            (jumps if event.kind == TIME_STEP else bends)[event.index] += event.size
    rates = np.cumsum(bends)
    if series.kind == "frequency":
        return rates
    return np.cumsum(jumps + np.append(0.0, rates[:-1] * intervals(series) * NS_PER_S))


def sound_rows(series: Series, events: list[Event]) -> Bools:
    """Mark the rows that belong to none of the outliers and excursions among the events."""
    sound = np.ones(series.rows.height, dtype=bool)
    for event in events:
        if event.kind in (OUTLIER, EXCURSION):
            sound[event.index : event.last + 1] = False
    return sound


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
    events += [Event(int(kept[s.index]), FREQUENCY_STEP, s.size, s.sigmas) for s in steps]
    return _with_frequency_excursions(y, gates, kept, events) if len(kept) < len(y) else events


def _with_frequency_excursions(
    y: Floats, gates: Floats, kept: Ints, events: list[Event]
) -> list[Event]:
    """Judge the outliers as the time steps that they are in phase."""
    wild = np.delete(np.arange(len(y)), kept)
    usual = y.copy()
    usual[wild] = np.interp(wild, kept, y[kept])
    t_s, x_s = (np.append(0, np.cumsum(each * gates)) for each in (1, usual - robust.centre(usual)))
    found, _ = find_excursions(t_s, x_s, wild + 1, (y - usual)[wild] * gates[wild])
    spans = [_excursion(e.first - 1, e.end, e.size * NS_PER_S, events) for e in found]
    return spans + _outside(spans, events)


def _with_phase_excursions(series: Series, t_s: Floats, events: list[Event]) -> list[Event]:
    """Replace the steps that do not last, and the bends that go with them, by excursions."""
    sound, x_ns = sound_rows(series, events), series.values
    steps = [event for event in events if event.kind == TIME_STEP]
    # Outliers that begin or end the record may be all that it shows of the baseline.
    runs = np.arange(sound.argmax() + 1), np.arange(-1 - sound[::-1].argmax(), 0) + len(sound)
    ends = [run for run in runs if 0 < np.ptp(x_ns[run]) / ABSURD < np.ptp(x_ns[sound])]
    if not (steps or ends):
        return events
    for run in ends:
        sound[run] = True
    kept = np.flatnonzero(sound)

    def judged(trials: list[Event]) -> tuple[list[Event], list[Event]]:
        jumps = sorted(steps + trials, key=lambda event: event.index)
        at = np.searchsorted(kept, [jump.index for jump in jumps])
        mended = (x_ns - step_effect(series, jumps))[kept]
        found, sizes = find_excursions(t_s[kept], mended, at, np.array([e.size for e in jumps]))
        lasting = zip(jumps, sizes, strict=True)
        return (
            [_excursion(kept[e.first - 1] + 1, kept[e.end], e.size, events) for e in found],
            [replace(jump, size=size) for jump, size in lasting if size and jump not in trials],
        )

    # The jump that brought the clock back may be among them too, unless all is one short burst.
    returns = [_largest_jump(t_s, x_ns, run) for run in ends]
    attempts = map(judged, [[], returns] if returns else [[]])
    spans, lasting = max(attempts, key=lambda each: sum(s.length > SIDE // 2 for s in each[0]))
    back = [run for run in ends if any(s.index <= run[-1] and s.last + 1 >= run[0] for s in spans)]
    outliers = [e for e in events if e.kind == OUTLIER and not any(e.index in run for run in back)]
    bends = _outside(spans, [event for event in events if event.kind == FREQUENCY_STEP])
    return spans + lasting + outliers + bends


def _excursion(first: int, end: int, size_ns: float, events: list[Event]) -> Event:
    """It stands out as far as the clearest of the events that it is made of."""
    sigmas = max((e.sigmas for e in events if first - 1 <= e.index <= end), default=THRESHOLD)
    return Event(int(first), EXCURSION, size_ns, sigmas, max(int(end - first), 1))


def _largest_jump(t_s: Floats, x_ns: Floats, rows: Ints) -> Event:
    moves = np.diff(x_ns[rows]) - robust.centre(np.diff(x_ns) / np.diff(t_s)) * np.diff(t_s[rows])
    at = int(np.abs(moves).argmax())
    return Event(int(rows[at + 1]), TIME_STEP, moves[at], THRESHOLD)


def _outside(spans: list[Event], events: list[Event]) -> list[Event]:
    """Return the events that are no part of an excursion."""

    def is_part(event: Event, span: Event) -> bool:
        # The place of a corner is vague, the more so the gentler the run-off.
        reach = 2 + span.length / 4 if event.kind == FREQUENCY_STEP else 0
        return span.index - reach <= event.index <= span.last + reach

    return [event for event in events if not any(is_part(event, span) for span in spans)]


def _phase_events(series: Series, threshold: float) -> list[Event]:
    t_s, x_ns = elapsed_s(series), series.values
    floor = _rounding_of_rates(series, t_s)
    kept, events = _jump_events(t_s, x_ns, floor, threshold)
    bends = _bends(series, t_s, kept, events, floor, threshold)
    if bends:
        # Next to a bend the local rate was in doubt; look again with the bends straightened.
        _, events = _jump_events(t_s, x_ns - step_effect(series, bends), floor, threshold)
    return _with_phase_excursions(series, t_s, events + bends)


def _rounding_of_rates(series: Series, t_s: Floats) -> float:
    x_ns, lengths = series.values, np.diff(t_s)
    # Labels that are not on a round grid keep their rounding, which a large rate shows.
    label_error = epoch_tolerance_s(series) * abs(robust.centre(np.diff(x_ns) / lengths))
    steps_s = intervals(series)
    on_grid = np.array_equal(steps_s, np.round(steps_s, 5))
    return (robust.resolution(x_ns) + (0.0 if on_grid else label_error)) / robust.centre(lengths)


def _bends(
    series: Series, t_s: Floats, kept: Ints, jumps: list[Event], floor: float, threshold: float
) -> list[Event]:
    """Return the frequency steps in the rows `kept` of a phase, once its jumps are taken out."""
    lengths = np.diff(t_s[kept])
    rates = np.diff((series.values - step_effect(series, jumps))[kept]) / lengths
    middles = t_s[kept][:-1] + lengths / 2
    # A mean rate rests on two phase readings, so their rounding falls with the window.
    steps = frequency_steps(middles, lengths, rates, lambda window: 2 * floor / window, threshold)
    return [Event(int(kept[s.index]), FREQUENCY_STEP, s.size / NS_PER_S, s.sigmas) for s in steps]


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
