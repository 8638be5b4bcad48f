"""Time steps that no single rate shows: those within a gap, and those under white phase noise.

The rate between two blocks of readings is set against the rates over as long a time before and
after it, and judged by how far such rates differ elsewhere in the record. The size is too rough to
correct, since it holds the clock's own wander over that time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.series import robust
from tsk.series.events.detection import TIME_STEP, Event, elapsed_s, sound_rows, step_effect
from tsk.series.grid.spacing import GAP_FACTOR
from tsk.tables.arrays import Floats, Ints
from tsk.tables.series import Series

# Readings in a block. A longer block is tried only while it scatters less, as under white PM.
WINDOWS = (1, 16, 64, 256, 1024)
# The record must hold this many spans to show their scatter; a longer gap is judged by shorter.
LEAST_SPANS, LEAST_BLOCKS = 6, 12
TRIALS_PER_SPAN, LEAST_TRIALS = 4, 15


def hidden_steps(series: Series, known: list[Event], threshold: float) -> list[Event]:
    """Return the time steps of a phase without missing values, beyond the `known` events."""
    rows = np.flatnonzero(sound_rows(series, known))
    if len(rows) < LEAST_TRIALS:
        return []
    steps = [event for event in known if event.kind == TIME_STEP]
    t_s, x_ns = elapsed_s(series)[rows], (series.values - step_effect(series, steps))[rows]
    found: list[Event] = []
    for blocks in _ever_longer(t_s, x_ns):
        for at, size, sigmas in sorted(blocks.steps(threshold), key=lambda step: -step[2]):
            # One step shows in every pair of blocks that it touches.
            if all(abs(rows[at] - other.index) > 2 * blocks.window for other in found + steps):
                found.append(Event(int(rows[at]), TIME_STEP, size, sigmas))
    return sorted(found, key=lambda event: event.index)


@dataclass(frozen=True, eq=False)
class _Blocks:
    """The mean time and phase of the `window` readings from each of `firsts`."""

    window: int
    firsts: Ints
    t_s: Floats
    x_ns: Floats
    spacing_s: float
    floor_ns: float

    def steps(self, threshold: float) -> Iterator[tuple[int, float, float]]:
        """Yield the row, size and standard deviations of each step between adjoining blocks."""
        left = np.flatnonzero(np.isin(self.firsts + self.window, self.firsts, kind="table"))
        right = np.searchsorted(self.firsts, self.firsts[left] + self.window)
        spans_s = self.t_s[right] - self.t_s[left]
        is_gap = spans_s > (self.window - 1 + GAP_FACTOR) * self.spacing_s
        # Single readings without a gap have had their test.
        is_due = (self.window > 1) & (right % max(self.window // 8, 1) == 0)
        left, right, spans_s = (each[is_gap | is_due] for each in (left, right, spans_s))
        octaves = np.log2(spans_s / (self.window * self.spacing_s)).round()
        for alike in (octaves == octave for octave in np.unique(octaves)):
            sizes, sigmas = self._judged(left[alike], right[alike])
            for each in np.flatnonzero(sigmas > threshold):
                yield int(self.firsts[right[alike][each]]), float(sizes[each]), float(sigmas[each])

    def scatter_ns(self) -> float:
        """Return how far the phase between adjoining blocks usually departs from its course."""
        span_s = self.window * self.spacing_s
        return robust.scale(self._trials(span_s)[1] * span_s, self.floor_ns)

    def _judged(self, left: Ints, right: Ints) -> tuple[Floats, Floats]:
        spans_s = self.t_s[right] - self.t_s[left]
        usual_s = robust.centre(spans_s)
        reach_s = min(usual_s, (self.t_s[-1] - self.t_s[0] - usual_s) / LEAST_SPANS)
        reach_s = max(reach_s, self.window * self.spacing_s)
        places, departures, drift = self._trials(reach_s)
        if len(places) < LEAST_TRIALS:
            return np.zeros(len(left)), np.zeros(len(left))
        changes, apart_s = self._from_sides(left, right, reach_s)
        before, after = changes - drift * apart_s
        # Only a rate beyond both sides counts, so a frequency step does not.
        excess = np.clip(0.0, np.fmin(before, after), np.fmax(before, after))
        scale = np.interp(left, places, robust.local_scale(departures, self.floor_ns / reach_s))
        # At worst, the rate walks at random over the longer time.
        return excess * spans_s, np.abs(excess) / scale / np.sqrt((spans_s / reach_s).clip(1))

    def _trials(self, span_s: float) -> tuple[Ints, Floats, float]:
        """Return places all over the record, their rates less those before, and the drift."""
        count = len(self.t_s)
        stride = min(int(span_s / self.spacing_s), count // LEAST_BLOCKS) // TRIALS_PER_SPAN
        left = np.arange(0, count, max(stride, count // robust.ENOUGH_VALUES, 1))
        right = np.searchsorted(self.t_s, self.t_s[left] + span_s - self.spacing_s / 2)
        left, right = (each[(left < right) & (right < count)] for each in (left, right))
        (changes, _), (apart_s, _) = self._from_sides(left, right, span_s)
        is_like = np.isfinite(changes) & (self.t_s[right] - self.t_s[left] < 2 * span_s)
        drift = robust.centre((changes / apart_s)[is_like])
        return left[is_like], (changes - drift * apart_s)[is_like], drift

    def _from_sides(self, left: Ints, right: Ints, reach_s: float) -> tuple[Floats, Floats]:
        """Return each rate less that before and that after, and the times between their middles."""
        t_s, x_ns, reach_s = self.t_s, self.x_ns, reach_s - self.spacing_s / 2
        earlier = (np.searchsorted(t_s, t_s[left] - reach_s, "right") - 1).clip(0)
        later = np.searchsorted(t_s, t_s[right] + reach_s).clip(max=len(t_s) - 1)
        edges = np.array([earlier, left, right, later])
        lengths_s = np.diff(t_s[edges], axis=0)
        middles_s = t_s[edges[:-1]] + lengths_s / 2
        # A side that an end of the record cuts short tells nothing.
        rates = np.diff(x_ns[edges], axis=0) / np.where(lengths_s > reach_s / 2, lengths_s, np.nan)
        return rates[1] - rates[::2], middles_s[1] - middles_s[::2]


def _ever_longer(t_s: Floats, x_ns: Floats) -> Iterator[_Blocks]:
    spacing_s, floor_ns = robust.centre(np.diff(t_s)), robust.resolution(x_ns)
    # Without its chord the phase keeps its digits in a sum.
    x_ns = x_ns - np.interp(t_s, t_s[[0, -1]], x_ns[[0, -1]])
    best = np.inf
    for window in (each for each in WINDOWS if LEAST_BLOCKS * each <= len(t_s)):
        # No block stands for readings on both sides of a long gap.
        lengths_s = t_s[window - 1 :] - t_s[: len(t_s) - window + 1]
        firsts = np.flatnonzero(lengths_s < 2 * window * spacing_s)
        t, x = (_means(each, window)[firsts] for each in (t_s, x_ns))
        blocks = _Blocks(window, firsts, t, x, spacing_s, floor_ns)
        if len(firsts) < LEAST_TRIALS or (scatter := blocks.scatter_ns()) >= best:
            return
        best = scatter
        yield blocks


def _means(values: Floats, window: int) -> Floats:
    means: Floats = pl.Series(values).rolling_mean(window).to_numpy()[window - 1 :]
    return means
