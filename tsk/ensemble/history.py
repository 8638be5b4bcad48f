"""The recent past of each clock against the scale, in a fixed amount of memory."""

import math

import numpy as np

from tsk.diagnostics import UsageError
from tsk.ensemble.epoch import NEARLY
from tsk.ensemble.memory import Memory
from tsk.ensemble.moments import push
from tsk.ensemble.short_arrays import NAN, ZERO, any_of
from tsk.tables.arrays import Bools, Floats

# A window is resolved to a tenth of its length, and to a day at worst.
SAMPLES_PER_WINDOW = 10
MAX_SAMPLES = 5000
# Enough octaves to reach from readings every five minutes to a hundred days.
OCTAVES = 16


class History(Memory):
    """Thinned samples, newest first, each with every clock's latest value and its time.

    A clock's samples all start as its first reading, so a window reaches back only to that.
    """

    SAVED = "taken_d t_d x_ns"

    def __init__(self, count: int, shortest_d: float, longest_d: float) -> None:
        self._spacing_d = min(1.0, shortest_d / SAMPLES_PER_WINDOW) * NEARLY
        rows = math.ceil(longest_d / self._spacing_d) + 2
        if rows > MAX_SAMPLES:
            raise UsageError(
                f"windows from {shortest_d:g} d to {longest_d:g} d need {rows:,} samples of each "
                f"clock, above the limit of {MAX_SAMPLES:,}; shorten the longest window"
            )
        self.taken_d = np.full(rows, np.nan)
        self.t_d = np.full((rows, count), np.nan)
        self.x_ns = np.full((rows, count), np.nan)

    def is_due(self, now_d: float) -> bool:
        """Whether it is time for the next sample."""
        return not now_d - self.taken_d.item(0) < self._spacing_d

    def add(self, now_d: float, t_d: Floats, x_ns: Floats, restart: Bools) -> None:
        """Offer each clock's latest value, `x_ns` at `t_d`."""
        if self.is_due(now_d):
            push(self.taken_d, now_d)
            push(self.t_d, t_d)
            push(self.x_ns, x_ns)
        if any_of(restart):
            self.t_d[:, restart] = t_d[restart]
            self.x_ns[:, restart] = x_ns[restart]

    def before(self, now_d: float, window_d: float) -> tuple[Floats, Floats]:
        """Each clock's time and value a window ago, or just before."""
        row = self._row(now_d - window_d)
        return self.t_d[row], self.x_ns[row]

    def raise_past(self, x_ns: float, onset_d: float, now_d: float) -> None:
        """Add to the samples up to `onset_d`, and ever less to those from there to now."""
        self.x_ns += x_ns * np.clip((now_d - self.t_d) / (now_d - onset_d), 0.0, 1.0)

    def taken_at(self, now_d: float, window_d: float) -> float:
        """When the sample that `before` gives was taken."""
        return float(self.taken_d[self._row(now_d - window_d)])

    def _row(self, t_d: float) -> int:
        later = np.count_nonzero(self.taken_d > t_d + self._spacing_d / 10)
        return min(int(later), len(self.taken_d) - 1)


def mean_rate(start: tuple[Floats, Floats], end: tuple[Floats, Floats]) -> Floats:
    """The rate between two (time, value) pairs; NaN where no time lies between them."""
    span_d = end[0] - start[0]
    return (end[1] - start[1]) / np.where(span_d > ZERO, span_d, NAN)


class Octaves(Memory):
    """The last few values at every epoch, every second, every fourth and so on, oldest first."""

    SAVED = "epochs t_d x_ns"

    def __init__(self, count: int, depth: int) -> None:
        self.epochs = 0
        self.t_d = np.full((OCTAVES, depth), np.nan)
        self.x_ns = np.full((OCTAVES, depth, count), np.nan)

    def add(self, t_d: float, x_ns: Floats, restart: Bools) -> range:
        """Take an epoch, and return the octaves that now hold a full new set of samples."""
        if any_of(restart):
            self.x_ns[:, :, restart] = np.nan
        due = min((self.epochs & -self.epochs).bit_length() or OCTAVES, OCTAVES)
        for octave in range(due):
            times_d, values_ns = self.t_d[octave], self.x_ns[octave]
            times_d[:-1], values_ns[:-1] = times_d[1:], values_ns[1:]
            times_d[-1], values_ns[-1] = t_d, x_ns
        full = (self.epochs // (self.t_d.shape[1] - 1)).bit_length()
        self.epochs += 1
        return range(min(due, full))
