"""What the engine hands an algorithm at each epoch, and what it gets back.

Inside the package time is in days, readings are in ns and rates in ns a day. Arrays have one
entry per clock, with NaN for a missing value.
"""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.short_arrays import any_of
from tsk.tables.arrays import Bools, Floats, Ints

STATUS_NAMES = (
    "ok",
    "capped",
    "provisional",
    "probation",
    "frequency-step",
    "abnormal",
    "below-spec",
    "time-step",
    "returning",
    "monitor",
    "out",
    "missing",
    "gone",
    "stuck",
)
# Plain integers, since numpy compares an enum several times more slowly. The first three carry
# weight; up to RETURNING a clock can stand in when none is qualified; GONE gets no row.
# State files hold these numbers, so a new status goes last.
(
    OK,
    CAPPED,
    PROVISIONAL,
    PROBATION,
    FREQUENCY_STEP,
    ABNORMAL,
    BELOW_SPEC,
    TIME_STEP,
    RETURNING,
    MONITOR,
    OUT,
    MISSING,
    GONE,
    STUCK,
) = range(len(STATUS_NAMES))

# A span counts as whole when this much of it has passed, so that jitter cannot cost an epoch.
NEARLY = 0.99


class Epoch(NamedTuple):
    """One epoch's readings, each clock minus one common reference."""

    t_d: float
    measured_ns: Floats
    reading_ns: Floats
    """The measured values less all known steps; NaN for a clock out of service."""
    declared_rate: Floats
    """The sum of declared rate steps, which `reading_ns` leaves out."""
    status: Ints
    """OK for a clock that may have weight, else the reason why not."""
    restart: Bools
    """Clocks whose rate must be learnt afresh from this reading on."""
    since_d: Floats
    """When each clock last restarted."""

    def without_time_steps(self) -> "Epoch":
        """The readings are already free of them; this clears the status, if any has it."""
        if not any_of(stepped := self.status == TIME_STEP):
            return self
        return self._replace(status=np.where(stepped, OK, self.status))


class Solution(NamedTuple):
    """The scale at one epoch. A clock minus the scale is its measured value plus `offset_ns`."""

    epoch: Epoch
    offset_ns: float
    weights: Floats
    status: Ints
    rate: Floats
