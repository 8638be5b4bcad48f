"""The known changes that are added to a source."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import Self

import numpy as np

from tsk.clocks.description import Step
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_DAY


class Adjustments:
    """Frequency settings and time steps, and the time that they add to a source.

    A positive setting makes the output run faster. A change holds from its own epoch on.
    """

    def __init__(self, mjd: float = 0.0, y: float = 0.0) -> None:
        """Begin with a setting that has always been in force and has added nothing at `mjd`."""
        self._mjd = [mjd]
        self._y = [y]
        self._x_ns = [0.0]

    @classmethod
    def of_steps(cls, steps: Iterable[Step]) -> Self:
        """What a clock's declared steps add to it."""
        added = cls()
        for step in sorted(steps, key=lambda step: step.mjd):
            added.change(step.mjd, added.y_at(step.mjd) + step.y, step.x_ns)
        return added

    def change(self, mjd: float, y: float, time_step_ns: float = 0.0) -> None:
        """Put the whole setting `y` in force. Changes come in order of date."""
        self._x_ns.append(self.x_ns_at(mjd) + time_step_ns)
        self._mjd.append(mjd)
        self._y.append(y)

    def y_at(self, mjd: float) -> float:
        """The setting in force from `mjd`."""
        return self._y[self._latest(mjd)]

    def x_ns_at(self, mjd: float) -> float:
        """The time added up to `mjd`."""
        latest = self._latest(mjd)
        return self._x_ns[latest] + self._y[latest] * NS_PER_DAY * (mjd - self._mjd[latest])

    def x_ns(self, mjd: Floats) -> Floats:
        """The time added up to each of many epochs."""
        latest = np.maximum(np.searchsorted(self._mjd, mjd, side="right") - 1, 0)
        since, y, x_ns = (np.array(each)[latest] for each in (self._mjd, self._y, self._x_ns))
        added: Floats = x_ns + y * NS_PER_DAY * (mjd - since)
        return added

    def _latest(self, mjd: float) -> int:
        return max(bisect_right(self._mjd, mjd) - 1, 0)


def recording_of_step(mjd: float, x_ns: float) -> str:
    """The options that record a jump, dated no later than `mjd`, the first reading after it."""
    return f"--manual-time-step {x_ns:.1f} --now {math.floor(mjd * 1e4) / 1e4:.10g}"
