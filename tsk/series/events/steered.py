"""Jumps within the wander of a steered clock, which the steering has already taken out."""

import numpy as np

from tsk.tables.arrays import Bools, Floats, Ints

PARTS = 64
# The means of the parts lie within so many of their own steps from the record's level.
# For white noise that is 0.7; a random walk has 4, and gets below this once in a hundred.
HELD = 1.7
# Jumps that make the readings this much rougher are the resets of a clock that runs free.
RESETS = 2.0


def staircase(places: Ints, sizes: Floats, count: int) -> Floats:
    """Return what jumps before the readings at `places` add to each reading."""
    return np.cumsum(np.bincount(places, sizes, count), dtype=float)


def steered_back(mended: Floats, places: Ints, sizes: Floats) -> Bools:
    """Mark the jumps with which a record is held to one level, and closer to it than without."""
    none = np.zeros(len(sizes), dtype=bool)
    length = len(mended) // PARTS
    if not length or (RESETS**2 - 1) * (np.diff(mended, 2) ** 2).sum() < 2 * (sizes**2).sum():
        return none
    edges = np.linspace(0, len(mended), PARTS + 1).astype(int)
    means = np.add.reduceat(mended, edges[:-1]) / np.diff(edges)
    effects = sizes[:, None] * np.clip((edges[1:] - places[:, None]) / np.diff(edges), 0, 1)

    def distance(left: Bools) -> float:
        levels = means + left @ effects
        return float(np.abs(levels - np.median(levels)).mean())

    def improved(left: Bools) -> Bools:
        for jump in np.argsort(-np.abs(sizes))[:PARTS]:
            left = min(left, left ^ (np.arange(len(left)) == jump), key=distance)
        return left

    left = min(improved(none), improved(~none), key=distance)
    is_held = distance(left) < HELD * np.abs(np.diff(means + left @ effects)).mean()
    return left if is_held else none
