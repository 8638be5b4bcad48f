"""Exact medians of values that come in parts, without holding them all."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tsk.tables.arrays import Floats, Ints

_SKETCH_VALUES = 200  # they place each value's rank to 1 %
_AROUND_THE_MIDDLE = 0.02


class Tally(NamedTuple):
    """Distinct values, rising, and how often each came."""

    values: Floats
    counts: Ints

    @staticmethod
    def of(values: Floats) -> "Tally":
        # Even intervals between MJDs take two values, which are counted far sooner than sorted.
        ends = np.array([values.min(initial=np.inf), values.max(initial=-np.inf)])
        counts = np.array([np.count_nonzero(values == end) for end in ends])
        if ends[0] < ends[1] and counts.sum() == len(values):
            return Tally(ends, counts)
        return Tally(*np.unique(values, return_counts=True))

    @staticmethod
    def merged(tallies: Iterable["Tally"]) -> "Tally":
        if len(parts := [*tallies]) == 1:
            return parts[0]
        values, counts = map(np.concatenate, zip(*parts, strict=True))
        distinct, places = np.unique(values, return_inverse=True)
        return Tally(distinct, np.bincount(places, counts).astype(np.int64))

    @property
    def is_small(self) -> bool:
        return len(self.values) <= _SKETCH_VALUES

    def ranked(self, ranks: Sequence[int] | Ints) -> Floats:
        """The values that would stand at these places, counted from 0, if all were sorted."""
        return self.values[np.cumsum(self.counts).searchsorted(ranks, "right")]

    def sketch(self) -> "Tally":
        """Few values, each standing for those just below it."""
        if self.is_small:
            return self
        borders = np.arange(_SKETCH_VALUES + 1) * self.counts.sum() // _SKETCH_VALUES
        return Tally(self.ranked(borders[1:] - 1), np.diff(borders))

    def clipped(self, low: float, high: float) -> "Tally":
        """With the values beyond these bounds counted as the bounds."""
        start, stop = self.values.searchsorted([low, high])
        below, above = self.counts[:start].sum(), self.counts[stop:].sum()
        values = np.concatenate([[low], self.values[start:stop], [high]])
        return Tally(values, np.concatenate([[below], self.counts[start:stop], [above]]))


def middle(tallies: Iterable[Tally]) -> Floats:
    """The two values in the middle, equal for an odd number. It may take two passes."""
    sketches = [(tally.sketch(), tally.is_small) for tally in tallies]
    near = Tally.merged(sketch for sketch, _ in sketches)
    last = int(near.counts.sum()) - 1
    if not all(is_exact for _, is_exact in sketches):
        shares = 0.5 - _AROUND_THE_MIDDLE, 0.5 + _AROUND_THE_MIDDLE
        low, high = near.ranked([math.floor(shares[0] * last), math.ceil(shares[1] * last)])
        near = Tally.merged(tally.clipped(low, high) for tally in tallies)
    return near.ranked([last // 2, (last + 1) // 2])
