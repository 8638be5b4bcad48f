"""Clocks whose noise has risen, which the test for steps would get used to in silence."""

import numpy as np

from tsk.ensemble.memory import Memory
from tsk.tables.arrays import Bools, Floats

RISE = 10.0  # in variance; an estimate from 50 errors does not double by chance
# In epochs. The usual variance falls sooner than it rises, since a first estimate is too large.
RISING_MEMORY, FALLING_MEMORY = 400, 25


class NoiseWatch(Memory):
    """`usual` follows each clock's variance slowly, in the logarithm."""

    SAVED = "usual"

    def __init__(self, count: int) -> None:
        self.usual = np.full(count, np.nan)

    def inspect(self, variance: Floats, known: Bools) -> Bools:
        """Who has grown louder, from the variances of the `known` clocks against each other."""
        np.copyto(self.usual, variance, where=known & np.isnan(self.usual))
        ratio = np.where(known, variance / self.usual, 1.0)
        self.usual *= ratio ** np.where(ratio > 1, 1 / RISING_MEMORY, 1 / FALLING_MEMORY)
        precision = np.where(known, 1 / self.usual, 0.0)
        others = precision.sum() - precision
        # A maser is as loud as its judges, so it seems louder once the other masers have left.
        self.usual = np.maximum(self.usual, known / np.where(others > 0, others, np.inf))
        louder: Bools = known & (variance > RISE * self.usual)
        # The rise may have just begun, and is to be reported once.
        self.usual[louder] = RISE * variance[louder]
        return louder
