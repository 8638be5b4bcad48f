"""Clocks that are no longer read, though no outage was declared."""

import numpy as np

from tsk.ensemble.detection.running import counted_since, held
from tsk.ensemble.epoch import NEARLY
from tsk.ensemble.memory import Memory
from tsk.tables.arrays import Bools, Floats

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

    def inspect(self, t_d: Floats, read: Bools, out: Bools) -> Floats:
        """By epoch and clock: when it was last read, if that has just become an outage, or NaN."""
        read_d = held(self.read_d, t_d[:, None], read)[1:]
        missed = counted_since(self.missed, ~read, read)[1:]
        long = (missed >= OUTAGE_EPOCHS) & (t_d[:, None] - read_d >= OUTAGE_D * NEARLY)
        due = held(self.due, read & ~out, read | out | long) & self._members
        self.read_d, self.missed, self.due = read_d[-1], missed[-1], due[-1]
        return np.where(due[:-1] & ~out & long, read_d, np.nan)
