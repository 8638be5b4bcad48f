"""Clocks that are no longer read, though no outage was declared."""

import numpy as np

from tsk.ensemble.epoch import NEARLY
from tsk.ensemble.memory import Memory
from tsk.ensemble.short_arrays import any_of
from tsk.tables.arrays import Bools

# Less than both of these is a lost reading, which is routine.
OUTAGE_D, OUTAGE_EPOCHS = 3.0, 2


class Outages(Memory):
    """`due` marks the members that are expected, until they are found to be away."""

    SAVED = "read_d missed due"

    def __init__(self, members: Bools) -> None:
        self._members = members
        self.read_d = np.full(len(members), np.nan)
        self.missed = np.zeros(len(members), dtype=np.int64)
        self.due = np.zeros(len(members), dtype=np.bool_)

    def inspect(self, t_d: float, read: Bools, out: Bools) -> Bools:
        """The clocks whose absence has become an outage at this epoch."""
        self.read_d[read] = t_d
        self.due = (self.due | read) & self._members & ~out
        self.missed[read] = 0
        if not any_of(unread := ~read):
            return unread
        self.missed += unread
        long = (self.missed >= OUTAGE_EPOCHS) & (t_d - self.read_d >= OUTAGE_D * NEARLY)
        away: Bools = self.due & long
        self.due &= ~away
        return away
