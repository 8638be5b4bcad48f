"""Cheap operands and reductions, for the code that runs at every epoch.

With one entry per clock, numpy takes far longer to set a call up than to compute. An operation on
two arrays of one shape and type takes 0.3 microseconds. It takes two to three times as long with a
Python number or with broadcasting, and `any`, `sum` and `max` take three to five times as long.
"""

import numpy as np

from tsk.tables.arrays import Bools, Floats, Ints


def constant(value: float) -> Floats:
    """A number as an array without axes, which numpy need not convert at each use."""
    array = np.array(value, dtype=np.float64)
    array.flags.writeable = False
    return array


ZERO, ONE, TWO, NAN, INFINITY = map(constant, (0, 1, 2, np.nan, np.inf))


def any_of(flags: Bools) -> bool:
    """As `flags.any()`, in a tenth of the time."""
    return 1 in flags.tobytes()


def largest(values: Floats) -> float:
    """As `values.max()`, NaN included."""
    return values.item(values.argmax())


def row_index(rows: int, count: int) -> Ints:
    """The index that repeats an array of `count` entries in so many rows."""
    return np.tile(np.arange(count), (rows, 1))


class Tally:
    """Counts that stop at `most`, and the running means that forget from there on."""

    def __init__(self, most: int) -> None:
        counts = np.arange(most + 1)
        self._most = np.array(most)
        self._divisors = np.maximum(counts, 1.0)

    def average(self, mean: Floats, terms: Ints, term: Floats) -> None:
        """Take each finite `term` into its `mean`, and count it in `terms`."""
        counts = np.isfinite(term)
        np.minimum(terms + counts, self._most, out=terms)
        np.putmask(mean, counts, mean + (term - mean) / self._divisors[terms])
