"""Declared changes of a GNSS receiver's delay, and the error that they leave in its tracks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.tables.gnss import parse_signal


@dataclass(frozen=True)
class DelayChange:
    """From `mjd` on (None: always), a signal's delay (None: every signal's) is not the header's.

    Either it is `x_ns` longer than before, so that the tracks read that much higher, or it is
    `delay_ns`, whatever the header and earlier entries say.
    """

    mjd: float | None = None
    signal: str | None = None
    x_ns: float | None = None
    delay_ns: float | None = None

    @property
    def start(self) -> float:
        return -math.inf if self.mjd is None else self.mjd - SAME_EPOCH_D

    def concerns(self, system: str, names: Iterable[str]) -> bool:
        """Whether it is for one of these signals, by constellation's letter and usual name."""
        return self.signal is None or parse_signal(self.signal) in [(system, n) for n in names]


def delay_error_ns(
    changes: Sequence[DelayChange],
    system: str,
    names: Sequence[str],
    start_mjd: Floats,
    header_ns: Floats,
) -> Floats:
    """The true delay minus the header's, for tracks of one signal that start at `start_mjd`.

    `names` are the signal and any code that it is part of. The error is NaN where a true delay is
    declared and the header gives none.
    """
    error_ns = np.zeros(len(start_mjd))
    own = (change for change in changes if change.concerns(system, names))
    for change in sorted(own, key=lambda change: (change.start, change.delay_ns is not None)):
        after = start_mjd >= change.start
        if change.delay_ns is None:
            error_ns[after] += change.x_ns or 0.0
        else:
            error_ns[after] = change.delay_ns - header_ns[after]
    return error_ns
