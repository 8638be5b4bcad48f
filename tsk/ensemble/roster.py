"""Who may have weight: joining, leaving, returning and probation, for every algorithm."""

import math

import numpy as np

from tsk.ensemble.epoch import (
    FREQUENCY_STEP,
    GONE,
    MISSING,
    MONITOR,
    NEARLY,
    OK,
    OUT,
    PROBATION,
    RETURNING,
    TIME_STEP,
)
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings, days
from tsk.ensemble.short_arrays import any_of
from tsk.tables.arrays import Bools, Ints

# Long enough to know a caesium clock's rate about as well as it can be known.
PROBATION_D = 30.0
# However short the probation, a rate needs this many readings.
MIN_READINGS = 3
# A clock unseen for longer may have been serviced: it is gone, and comes back on probation.
LONG_ABSENCE_D = 10.0


class Roster(Memory):
    """Each clock's standing at the computed epochs."""

    SAVED = "start_d seen_d since_d trusted_from_d readings_owed reason was_present settled gone"

    def __init__(self, settings: Settings, monitored: Bools) -> None:
        count = len(monitored)
        self._probation_s = settings.probation_s
        self._members = ~monitored
        self._routine = np.where(monitored, MONITOR, OK), np.zeros(count, dtype=np.bool_)
        self.start_d = np.nan
        self.seen_d = np.full(count, np.nan)
        self.since_d = np.full(count, np.nan)
        self.trusted_from_d = np.full(count, np.nan)
        self.readings_owed = np.zeros(count, dtype=np.int64)
        self.reason = np.full(count, PROBATION)
        self.was_present = np.zeros(count, dtype=np.bool_)
        self.settled = np.zeros(count, dtype=np.bool_)
        self.gone = np.ones(count, dtype=np.bool_)

    def can_carry(self, present: Bools) -> bool:
        """Whether a clock is present that can start the scale, or that it already knows."""
        able = present & self._members
        return any_of(able if math.isnan(self.start_d) else able & np.isfinite(self.seen_d))

    def call(
        self, t_d: float, present: Bools, out: Bools, time_step: Bools, frequency_step: Bools
    ) -> tuple[Ints, Bools]:
        """Each clock's status at this epoch, and which ones start afresh."""
        if not any_of(~(present & self.settled) | time_step | frequency_step | self.gone):
            self.seen_d.fill(t_d)
            return self._routine
        first = math.isnan(self.start_d)
        restart = present & (self.gone | frequency_step)
        if restart.any():
            self._begin_probation(t_d, restart, frequency_step)
        status = np.where((self.readings_owed > 0) | (t_d < self.trusted_from_d), self.reason, OK)
        self.settled = present & (status == OK)
        self.readings_owed -= present & (self.readings_owed > 0)
        if not first:
            status[time_step & ~restart] = TIME_STEP
            status[~self.was_present & ~restart] = RETURNING
        status[~self._members] = MONITOR
        self.seen_d[present] = t_d
        self.was_present = present.copy()
        self.gone &= ~present
        if not present.all():
            long_absent = ~(t_d - self.seen_d < LONG_ABSENCE_D * NEARLY)
            self.gone |= long_absent
            status[~present] = MISSING
            status[long_absent] = GONE
            status[out] = OUT
        return status, restart

    def _begin_probation(self, t_d: float, restart: Bools, frequency_step: Bools) -> None:
        self.since_d[restart] = t_d
        self.reason[restart] = np.where(frequency_step, FREQUENCY_STEP, PROBATION)[restart]
        if np.isnan(self.start_d):
            self.start_d = t_d
            return
        # A young scale asks no longer a record of a newcomer than its first clocks had then.
        default_d = min(PROBATION_D, t_d - self.start_d)
        wait_d = default_d if self._probation_s is None else days(self._probation_s)
        self.trusted_from_d[restart] = t_d + wait_d - min(wait_d * (1 - NEARLY), 0.01)
        self.readings_owed[restart] = MIN_READINGS - 1
