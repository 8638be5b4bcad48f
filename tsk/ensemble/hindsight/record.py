"""All epochs side by side, with each fault dated back to when it began."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsk.ensemble.algorithms.base import ONSET_DOUBT_D
from tsk.ensemble.epoch import (
    FREQUENCY_STEP,
    GONE,
    MONITOR,
    OK,
    OUT,
    PROBATION,
    RETURNING,
    STUCK,
    TIME_STEP,
    Epoch,
)
from tsk.ensemble.events import Events
from tsk.tables.arrays import Bools, Floats, Ints


@dataclass
class Record:
    """Epochs by clocks, named as in Epoch. A member's reading is sound if its status is OK.

    A run is a clock's readings from one restart to the next; it has one rate and one drift.
    """

    t_d: Floats
    measured_ns: Floats
    reading_ns: Floats
    declared_rate: Floats
    status: Ints
    restart: Bools

    def only(self, rows: Bools | slice, clocks: Bools | slice) -> "Record":
        _, *by_clock = vars(self).values()
        return Record(self.t_d[rows], *(each[rows][:, clocks] for each in by_clock))

    def runs(self) -> list[tuple[int, Ints]]:
        """Each run's clock, and the rows at which it is read."""
        found = []
        for clock in range(self.restart.shape[1]):
            rows = np.flatnonzero(np.isfinite(self.reading_ns[:, clock]))
            parts = np.split(rows, np.flatnonzero(self.restart[rows, clock]))
            found += [(clock, part) for part in parts if len(part)]
        return found


def gather(epochs: Sequence[Epoch], members: Bools, events: Events) -> Record:
    """The engine's epochs, with the statuses that hindsight gives them."""

    def stacked(field: str, absent: float) -> NDArray[Any]:
        matrix = np.full((len(epochs), len(members)), absent)
        for row, epoch in zip(matrix, epochs, strict=True):
            row[: len(epoch.status)] = getattr(epoch, field)
        return matrix

    record = Record(
        np.array([epoch.t_d for epoch in epochs]),
        stacked("measured_ns", np.nan),
        stacked("reading_ns", np.nan),
        stacked("declared_rate", 0.0),
        stacked("status", GONE),
        stacked("restart", False),
    )
    # Waiting is for a scale that must learn a clock from its past.
    record.status[record.status < MONITOR] = OK
    record.status[record.restart & members] = PROBATION
    _mark_steps(record, members, events)
    _mark_stuck(record, events)
    return record


def _mark_steps(record: Record, members: Bools, events: Events) -> None:
    """A change of frequency lies somewhere between its onset and the day it was found."""
    for t_d, found in events.inspections.items():
        row = int(np.searchsorted(record.t_d, t_d))
        onsets_d = {found.wander.clock: found.wander.onset_d} if found.wander else {}
        if steps := found.steps:
            stepped = np.flatnonzero(steps.step_ns)
            record.status[row, stepped[record.status[row, stepped] == OK]] = TIME_STEP
            onsets_d |= {int(c): steps.onset_d[c] for c in np.flatnonzero(steps.frequency_step)}
        for clock, onset_d in onsets_d.items():
            if members[clock]:
                first = np.searchsorted(record.t_d, onset_d - ONSET_DOUBT_D, side="right")
                doubted = record.status[first : row + 1, clock]
                doubted[doubted < MONITOR] = FREQUENCY_STEP
                record.restart[row, clock] = True


def _mark_stuck(record: Record, events: Events) -> None:
    """The repeats before a channel was found stuck were no readings either."""
    for clock, spans in events.stuck_d.items():
        for moved_d, until_d in spans.items():
            first, end = np.searchsorted(record.t_d, [moved_d, until_d], side="right")
            record.measured_ns[first:end, clock] = record.reading_ns[first:end, clock] = np.nan
            status = record.status[first:end, clock]
            status[(status != OUT) & (status != GONE)] = STUCK
            for row in end + np.flatnonzero(np.isfinite(record.reading_ns[end:, clock]))[:1]:
                record.restart[row, clock] |= record.restart[first:end, clock].any()
                record.status[row, clock] = RETURNING
