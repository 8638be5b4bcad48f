"""Dense readings reduced to one value for each cell of time."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from tsk.diagnostics import warn
from tsk.prediction.outliers import OUTLIER_SIGMA
from tsk.prediction.record import Record, Values
from tsk.series import robust
from tsk.series.events import detection
from tsk.series.events.cleaning import PLAIN_JUMP_SIGMAS, tally
from tsk.series.events.jumps import SIDE
from tsk.series.fitting.block_means import block_means
from tsk.tables.arrays import Floats, Ints

# A mean is smoother than the clock, which misleads the forecaster. So only the least of these
# shares of a cell is averaged that leaves the values about as steady as the whole would.
SHARES, AS_STEADY = (0.0, 1 / 64, 1 / 16, 1 / 4), 1.5
LARGEST_BIAS = 0.25  # of the roughness
SCATTER_CELLS = 50
LAST_READINGS = 200  # these are searched again, for lesser events


class Cells:
    """In a mean, an outlier or a time step would be too faint to find, so they are mended first.

    `settled_s` is the time since the last event that this cannot mend: a step in frequency, or
    several wild values just before the end, which may be the start of one.
    """

    def __init__(self, record: Record) -> None:
        t_s, x_ns = record.readings[:2]
        series = replace(record.series, rows=record.series.rows.with_columns(x_ns=x_ns))
        found = detection.find_events(series, PLAIN_JUMP_SIGMAS)
        starts_s = [t_s[event.index] for event in found if event.kind == detection.FREQUENCY_STEP]
        if events := [event for event in found if event.kind != detection.FREQUENCY_STEP]:
            warn(f"{series.name}: allowed for {tally(events)}; see 'tsk clean --list'")
        end = replace(series, rows=series.rows.tail(LAST_READINGS))
        last, ending = end.rows.height - 1, detection.find_events(end, OUTLIER_SIGMA)
        late = [event for event in ending if event.last > last - SIDE]
        if sum(event.length + (event.kind == detection.FREQUENCY_STEP) for event in late) > 1:
            starts_s.append(t_s[late[0].index - last - 1])
        self.settled_s = -float(max(starts_s, default=-math.inf))
        steps_ns, keep = detection.step_effect(series, events), detection.sound_rows(series, events)
        doubt_ns = sum(event.size for event in late if event.index == last)
        self._mended = Values(t_s[keep], (x_ns - steps_ns)[keep], steps_ns[keep], 0.0, doubt_ns)

    def values(self, cell_s: float) -> Values:
        """One for each cell, of which the last ends with the last reading."""
        ends = np.flatnonzero(np.diff(np.ceil(self._mended.t_s / cell_s - 1e-9), append=np.inf))
        whole = self._means(ends, cell_s)
        steady_ns = AS_STEADY * whole.roughness_ns()
        parts = (self._means(ends, share * cell_s) for share in SHARES)
        for values in chain(parts, [whole]):
            apart_ns, roughness_ns = self._readings_less(values), values.roughness_ns()
            # The same part of each day would carry the link's daily cycle as an offset.
            is_unbiased = abs(apart_ns.sum()) <= LARGEST_BIAS * roughness_ns * len(apart_ns)
            if is_unbiased and roughness_ns <= steady_ns:
                break
        return values._replace(scatter_ns=robust.scale(apart_ns, 0.0))

    def _readings_less(self, values: Values) -> Floats:
        t_s, x_ns = self._mended[:2]
        is_recent = (t_s >= values.t_s[-SCATTER_CELLS:][0]) & (t_s <= values.t_s[-1])
        apart_ns: Floats = x_ns[is_recent] - np.interp(t_s[is_recent], values.t_s, values.x_ns)
        return apart_ns

    def _means(self, ends: Ints, window_s: float) -> Values:
        """Of each cell's readings within `window_s` of its last, whose row is in `ends`."""
        t_s, x_ns, steps_ns = self._mended[:3]
        is_used = t_s >= np.repeat(t_s[ends], np.diff(ends, prepend=-1)) - window_s
        starts = np.append(0, np.cumsum(is_used)[ends[:-1]])
        t_s, x_ns = (block_means(column[is_used], starts) for column in (t_s, x_ns))
        return self._mended._replace(t_s=t_s, x_ns=x_ns, steps_ns=steps_ns[ends])
