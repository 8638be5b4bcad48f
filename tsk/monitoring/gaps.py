"""Time steps that hide in the gaps of a link, as when a receiver is swapped."""

import numpy as np

from tsk.series import robust
from tsk.series.events.detection import TIME_STEP, Event
from tsk.series.grid.spacing import gaps_between
from tsk.tables.series import Series

SIDE = 3  # the readings on each side of a gap whose median stands for that side
# A gap is compared with spans of its length in this many times that length before it.
EARLIER, LEAST_EARLIER = 20, 3


def steps_in_gaps(series: Series, sigmas: float) -> list[Event]:
    """Return the gaps across which the phase moves further than it does in as long a time.

    `find_events` judges a gap by its mean rate, which a link's white noise makes far too lenient.
    """
    mjd, x_ns, events = series.epochs, series.values, []
    for row in (np.flatnonzero(gaps_between(series)) + 1).tolist():
        if not SIDE <= row <= len(mjd) - SIDE:
            continue
        before, after = slice(row - SIDE, row), slice(row, row + SIDE)
        span_d = mjd[row + SIDE // 2] - mjd[row - 1 - SIDE // 2]
        # A week holds enough spans, and the link's daily cycle.
        first = int(np.searchsorted(mjd, mjd[row - 1] - max(EARLIER * span_d, 7)))
        if mjd[row - 1] - mjd[first] < max(LEAST_EARLIER * span_d, 1):
            continue
        ends = np.searchsorted(mjd, mjd[first:row] + span_d)
        starts, ends = np.arange(first, row)[ends < row], ends[ends < row]
        moves_ns, spans_d = x_ns[ends] - x_ns[starts], mjd[ends] - mjd[starts]
        rate = robust.centre(moves_ns / spans_d)
        usual_ns = robust.scale(moves_ns - rate * spans_d, robust.resolution(x_ns[first:row]))
        level_ns = (
            np.median(x_ns[side] - rate * (mjd[side] - mjd[row])) for side in (after, before)
        )
        size_ns = float(np.subtract(*level_ns))
        if abs(size_ns) > sigmas * usual_ns:
            events.append(Event(row, TIME_STEP, size_ns, abs(size_ns) / usual_ns))
    return events
