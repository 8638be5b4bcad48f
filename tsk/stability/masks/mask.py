"""A mask: the largest values that a specification allows, against tau or offset frequency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from tsk.diagnostics import UsageError, suggest
from tsk.stability.plan import TAU_TOLERANCE
from tsk.tables.arrays import Floats

PHASE_NOISE = "phase_noise"
# A value printed as the limit meets it, whatever a change of units did to its last bits.
ROUNDING = 1e-9
SAME_QUANTITY = {
    **dict.fromkeys(["oadev", "totdev", "theo1", "theoh"], "adev"),
    **dict.fromkeys(["ohdev", "htotdev"], "hdev"),
    "mtotdev": "mdev",
    "ttotdev": "tdev",
}
"""Statistics that estimate another, and so are held to its limit."""


class Segment(NamedTuple):
    """The limit a + b (x / scale)^c, for x above the segment before and up to `end` inclusive."""

    end: float
    a: float
    b: float = 0.0
    c: float = 1.0
    scale: float = 1.0


@dataclass(frozen=True)
class Limit:
    """What one quantity may reach, for x above `start`.

    x is tau in s, or for phase noise the offset in Hz. A limit is in the unit of the stability
    table's `dev`, or for phase noise it is L(f) as a ratio of powers.
    """

    segments: tuple[Segment, ...]
    start: float = 0.0
    low_pass_hz: float | None = None
    carrier_hz: float | None = None

    @classmethod
    def constant(cls, value: float) -> Self:
        """Return the same limit at every x."""
        return cls((Segment(math.inf, value),))

    @classmethod
    def through(cls, points: Mapping[float, float]) -> Self:
        """Return power laws from point to point, which are straight lines on log-log axes."""
        corners = sorted(points.items())
        laws = (
            Segment(x, 0.0, value, math.log(value / before) / math.log(x / x_before), x)
            for (x_before, before), (x, value) in pairwise(corners)
        )
        return cls((Segment(*corners[0]), *laws), start=corners[0][0])

    @property
    def corners(self) -> Floats:
        """Where the limit starts, bends and ends, as far as those are finite and above zero."""
        places = {self.start, *(segment.end for segment in self.segments)}
        return np.array(sorted(places - {0, math.inf}))

    @property
    def end(self) -> float:
        """The last x with a limit, which may be infinite."""
        return self.segments[-1].end

    def at(self, x: Floats) -> Floats:
        """Return the limit at each x; NaN where the specification is silent."""
        for corner in self.corners:
            x = np.where(np.abs(x / corner - 1) <= TAU_TOLERANCE, corner, x)
        end, a, b, c, scale = np.array(self.segments).T
        index = np.searchsorted(end, x).clip(max=len(end) - 1)
        inside = ((x > self.start) | (x == end[0])) & (x <= self.end)
        x = np.where(inside, x, np.nan)
        return np.where(inside, a[index] + b[index] * (x / scale[index]) ** c[index], np.nan)

    def least(self, low: float, high: float) -> float:
        """Return the lowest limit from `low` to `high`; infinite if there is none."""
        # A segment is monotonic, so its least is at an end: a corner, or just past one.
        x = np.concatenate([[low, high], self.corners, self.corners * (1 + 2 * TAU_TOLERANCE)])
        return float(np.nanmin(self.at(x[(x >= low) & (x <= high)]), initial=math.inf))


@dataclass(frozen=True)
class Mask:
    """A specification: a limit for each of some statistics, or for PHASE_NOISE."""

    name: str
    limits: Mapping[str, Limit]
    title: str = ""

    def quantity_of(self, stat: str) -> str | None:
        """Return the key of the limit that a statistic is held to, if there is one."""
        shared = SAME_QUANTITY.get(stat, stat)
        alike = (name for name in self.limits if SAME_QUANTITY.get(name, name) == shared)
        return stat if stat in self.limits else next(alike, None)

    def narrowed(self, stat: str | None) -> Self:
        """Return the part that limits one statistic, or all for None."""
        if stat is None:
            return self
        if (quantity := self.quantity_of(stat)) is None:
            raise UsageError(f"{self.name} has no limit for {stat}{suggest(stat, self.limits)}")
        return replace(self, limits={stat: self.limits[quantity]})

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of table that it can judge."""
        spectrum = ("spectrum",) * (PHASE_NOISE in self.limits)
        is_all = len(spectrum) == len(self.limits)
        return spectrum if is_all else ("stability", *spectrum, "phase", "frequency")
