"""Clocks whose noise has risen, which the test for steps would get used to in silence."""

import numpy as np

from tsk.ensemble.memory import Memory
from tsk.ensemble.short_arrays import INFINITY, ONE, ZERO, any_of, constant
from tsk.tables.arrays import Bools, Floats

RISE = constant(10)  # in variance; an estimate from 50 errors does not double by chance
# In epochs. The usual variance falls sooner than it rises, since a first estimate is too large.
RISING_MEMORY, FALLING_MEMORY = 400, 25
_RISING_GAIN, _FALLING_GAIN = constant(1 / RISING_MEMORY), constant(1 / FALLING_MEMORY)


class NoiseWatch(Memory):
    """`usual` follows each clock's variance slowly, in the logarithm."""

    SAVED = "usual"

    def __init__(self, count: int) -> None:
        self.usual = np.full(count, np.nan)

    def inspect(self, variance: Floats, known: Bools) -> Bools:
        """Who has grown louder, from the variances of the `known` clocks against each other."""
        usual = self.usual
        np.putmask(usual, known & np.isnan(usual), variance)
        ratio = variance / usual
        gain = np.where(ratio > ONE, _RISING_GAIN, _FALLING_GAIN)
        np.putmask(usual, known, usual * ratio**gain)
        precision = np.where(known, ONE / usual, ZERO)
        others = np.add.reduce(precision) - precision
        # A maser is as loud as its judges, so it seems louder once the other masers have left.
        np.maximum(usual, ONE / np.where(known & (others > ZERO), others, INFINITY), out=usual)
        louder: Bools = known & (variance > RISE * usual)
        if any_of(louder):
            # The rise may have just begun, and is to be reported once.
            usual[louder] = RISE * variance[louder]
        return louder
