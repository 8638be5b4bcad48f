"""Which readings tie the scale to its past, and the shares of the clocks that they belong to."""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.epoch import OK, PROBATION, PROVISIONAL, RETURNING, TIME_STEP
from tsk.ensemble.hindsight.record import Record
from tsk.tables.arrays import Bools, Floats, Ints


class Ties(NamedTuple):
    """Epochs by clocks."""

    free: Bools
    """Readings that follow an unknown step, and so say nothing of the scale."""
    per_day: Floats
    """The change of rate for each ns of that step; 0 for a step in time alone."""
    carriers: Bools
    """The readings that are not free. Where all are, the least doubtful."""


def find_ties(record: Record) -> Ties:
    """A reading is free unless it is sound. The first sound one of a run is spent on its rate."""
    read = np.isfinite(record.reading_ns)
    free, per_day = read & (record.status != OK), np.zeros(read.shape)
    has_rate = np.zeros_like(read)
    for clock, rows in record.runs():
        for place in np.flatnonzero(~free[rows, clock])[:1]:
            before, row = rows[place - 1 : place + 1]
            free[row, clock], per_day[row, clock] = True, 1 / (record.t_d[row] - record.t_d[before])
            has_rate[row + 1 :, clock] = True
    from_best = [
        ~free,
        has_rate & np.isin(record.status, [TIME_STEP, RETURNING]),
        has_rate & (record.status != PROBATION),
        has_rate,
        read.cumsum(axis=0) > 1,
        read,
    ]
    doubt = np.argmax([*(from_best & read), np.ones_like(read)], axis=0)
    return Ties(free, per_day, doubt == doubt.min(axis=1, keepdims=True))


def step_variance(t_d: Floats, levels: Floats) -> Floats:
    """In ns squared: tau squared times the Allan variance, at the interval before each epoch."""
    tau_d = np.diff(t_d, prepend=2 * t_d[0] - t_d[1])
    variance: Floats = np.einsum("kcn,kn->kc", levels, tau_d[:, None] ** np.arange(4.0))
    return variance


def short_term_weights(record: Record, ties: Ties, variance: Floats) -> tuple[Floats, Ints]:
    """The carriers' shares by the inverse of their `step_variance`, and the final statuses."""
    shares = ties.carriers / variance
    status = np.where(ties.free & (record.status == OK), PROBATION, record.status)
    status[ties.free & ties.carriers] = PROVISIONAL
    return shares / shares.sum(axis=1, keepdims=True), status
