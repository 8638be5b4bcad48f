"""Mean frequencies over stated spans, as a standard that runs part-time gives them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.epochs import DATE_SLACK_D


@dataclass(frozen=True)
class Gates:
    """A clock's mean fractional frequency from each `mjd` to its `end`, in order of date."""

    mjd: Floats
    end: Floats
    y: Floats
    u_y: Floats

    @classmethod
    def of(cls, **columns: Iterable[float]) -> Self:
        """Gates from plain numbers; none by default."""
        return cls(*(np.fromiter(columns.get(each.name, ()), np.float64) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.mjd)

    def __getitem__(self, which: slice | Bools | Ints) -> "Gates":
        return Gates(*(column[which] for column in vars(self).values()))

    def overruled_by(self, other: "Gates") -> "Gates":
        """The other's gates, and those of these that overlap none of them by more than half."""
        middles = (self.mjd + self.end) / 2
        latest = np.searchsorted(other.mjd, middles, side="right")
        is_covered = np.append(-np.inf, other.end)[latest] > middles
        own = self[~is_covered & ~np.isin(self.mjd, other.mjd)]
        both = Gates(*map(np.append, vars(own).values(), vars(other).values()))
        return both[np.argsort(both.mjd)]

    def until(self, mjd: float) -> "Gates":
        """The gates that have ended by an epoch."""
        return self[: int(np.searchsorted(self.end, mjd + DATE_SLACK_D, side="right"))]
