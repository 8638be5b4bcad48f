"""The events that a GNSS link's noise hides: in its gaps, and under its daily cycle."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsk.series import robust
from tsk.series.events.detection import (
    FREQUENCY_STEP,
    LEAST_VALUES,
    OUTLIER,
    TIME_STEP,
    Event,
    find_events,
)
from tsk.series.grid.spacing import gaps_between
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_DAY

SIDE = 3  # the readings on each side of a gap whose median stands for that side
# A gap is compared with spans of its length in this many times that length before it.
EARLIER, LEAST_EARLIER = 20, 3


def is_link(series: Series) -> bool:
    """Tell whether a series is phase against GNSS time, or a mean over satellites."""
    by_satellites = series.ref in SYSTEM_TIMES.values() or "n_rejected" in series.rows.columns
    return series.kind == "phase" and by_satellites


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


def daily_bends(series: Series, sigmas: float) -> list[Event]:
    """Return the frequency steps in the means of whole days, counted back from the last reading.

    Means that end off their trend count as one, since that is how a step first shows.
    """
    day = (pl.col("mjd").max() - pl.col("mjd")).floor()
    means = series.rows.group_by(day=day).agg(pl.col("mjd", "x_ns").mean(), n=pl.len())
    usual = pl.col("n").median()
    means = means.filter(pl.col("n") > 0.8 * usual, usual > 2).sort("mjd").select("mjd", "x_ns")
    if means.height < LEAST_VALUES:
        return []
    events = find_events(replace(series, rows=means), sigmas)
    bends = [event for event in events if event.kind == FREQUENCY_STEP]
    off = {event.index: event for event in events if event.kind == OUTLIER}
    if (last := means.height - 1) in off and not any(last - bend.index < 5 for bend in bends):
        before = max(row for row in range(last) if row not in off)
        rate = off[last].size / (means["mjd"][last] - means["mjd"][before])
        bends.append(Event(before, FREQUENCY_STEP, rate / NS_PER_DAY, off[last].sigmas))
    rows = np.searchsorted(series.epochs, [means["mjd"][bend.index] for bend in bends]).tolist()
    return [replace(bend, index=row) for bend, row in zip(bends, rows, strict=True)]
