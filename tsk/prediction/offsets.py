"""Time offsets at dated epochs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tsk.tables.arrays import Bools, Floats
from tsk.tables.epochs import DATE_SLACK_D

SPACING_DIGITS = 1  # so that daily readings at wandering times of day count as daily


@dataclass(frozen=True)
class Offsets:
    """Values of a clock minus its target, in ns, in order of MJD and with none missing."""

    mjd: Floats
    x_ns: Floats

    @classmethod
    def of(cls, mjd: Iterable[float] = (), x_ns: Iterable[float] = ()) -> Self:
        """A record from plain numbers; empty by default."""
        return cls(np.fromiter(mjd, np.float64), np.fromiter(x_ns, np.float64))

    def __len__(self) -> int:
        return len(self.mjd)

    def __getitem__(self, which: slice | Bools) -> "Offsets":
        return Offsets(self.mjd[which], self.x_ns[which])

    def plus(self, x_ns: Floats | float) -> "Offsets":
        """The same epochs with something added to the values."""
        return Offsets(self.mjd, self.x_ns + x_ns)

    def overruled_by(self, other: "Offsets") -> "Offsets":
        """All epochs of both records, with the other's value where both have one."""
        mjd, first = np.unique(np.concatenate([other.mjd, self.mjd]), return_index=True)
        return Offsets(mjd, np.concatenate([other.x_ns, self.x_ns])[first])

    def until(self, mjd: float) -> "Offsets":
        """The values up to an epoch, that one included."""
        return self[: int(np.searchsorted(self.mjd, mjd + DATE_SLACK_D, side="right"))]

    def span_d(self) -> float:
        """The time from the first value to the last."""
        return float(self.mjd[-1] - self.mjd[0]) if self else 0.0

    def spacing_d(self) -> float:
        """The usual time between values; 0 where there are too few."""
        steps_d = np.diff(self.mjd) if len(self) > 1 else [0.0]
        return round(float(np.quantile(steps_d, 0.5, method="lower")), SPACING_DIGITS)

    def start_of_last(self, span_d: float) -> int:
        """The index of the latest value at least `span_d` before the newest, or else 0."""
        limit = self.mjd[-1] - span_d + DATE_SLACK_D
        return max(int(np.searchsorted(self.mjd[:-1], limit, side="right")) - 1, 0)

    def mean_rate(self) -> float:
        """The rate from the first value to the last, in ns a day."""
        return float((self.x_ns[-1] - self.x_ns[0]) / (self.mjd[-1] - self.mjd[0]))

    def rates(self) -> Floats:
        """The rate from each value to the next, in ns a day."""
        return np.diff(self.x_ns) / np.diff(self.mjd)


def shared_length(old: Sequence[NDArray[Any]], new: Sequence[NDArray[Any]]) -> int:
    """How many leading rows two sets of columns have in common."""
    length = min(len(old[0]), len(new[0]))
    for before, after in zip(old, new, strict=True):
        differs = np.flatnonzero(before[:length] != after[:length])
        length = int(differs[0]) if len(differs) else length
    return length
