"""Readings that have come to a standstill."""

import numpy as np

from tsk.tables.arrays import Floats

# A reading is stuck when it repeats so often that chance would do so this rarely.
STUCK_CHANCE = 1e-9
LEAST_REPEATS = 3


def stuck_from(values: Floats) -> int | None:
    """The first row of a run of equal values that ends the record and is too long for chance."""
    changes = np.flatnonzero(np.diff(values))
    if not changes.size:
        return None
    before = int(changes[-1]) + 1
    repeats = len(values) - 1 - before
    # A coarse counter repeats itself now and then. Its longest such run is no fault.
    longest = int(np.diff(changes, prepend=-1).max()) - 1
    chance_of_one = (before - changes.size + 1) / (before + 1)
    is_stuck = repeats >= max(LEAST_REPEATS, 3 * longest) and chance_of_one**repeats < STUCK_CHANCE
    return before if is_stuck else None
