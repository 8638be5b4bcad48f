"""Steps in time and rate, and slower changes, from readings alone.

The detector predicts each clock by itself and forms its own mean, so that it works as well under
an algorithm that predicts poorly or late, and sees the clock with the largest weight like any
other: each is judged against the mean of the rest.
"""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.detection.jury import Dispute
from tsk.ensemble.detection.noise import NoiseWatch
from tsk.ensemble.detection.predictor import Predictor, Steps
from tsk.ensemble.detection.wander import Wander, WanderWatch
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings, least_variance
from tsk.ensemble.short_arrays import any_of
from tsk.tables.arrays import Bools, Floats

# Under white FM, every 8th epoch shows a frequency step sqrt(8) times smaller than each epoch does.
STRIDES = (1, 8, 64)
SCREENED_AFTER = 6  # errors; until then even a step of a second may pass for noise


class Inspection(NamedTuple):
    """An epoch's readings without their time steps, and what was found at it."""

    reading_ns: Floats
    steps: Steps | None
    wander: Wander | None
    louder: Bools


class StepDetector(Memory):
    """Finds steps, and keeps the sum of the time steps so that readings can be freed of them."""

    SAVED = "epochs removed_ns followers wander noise"

    def __init__(self, settings: Settings, members: Bools, derived: Bools) -> None:
        """`derived` marks the monitored clocks that one of the members may drive."""
        self._members = members
        self.epochs = 0
        self.noise = NoiseWatch(len(members))
        self.removed_ns = np.zeros(len(members))
        self.followers = [Predictor(settings, members, derived, each == 1) for each in STRIDES]
        self.wander = WanderWatch(members, settings.step_sigma, least_variance(settings))

    def inspect(self, t_d: float, reading_ns: Floats, gone: Bools) -> Inspection | Dispute:
        """What this epoch shows. Nothing is learnt from one that is in dispute.

        The clocks that are `gone` have been absent too long for their rates to hold.
        """
        found = self.followers[0].inspect(t_d, reading_ns, gone)
        if isinstance(found, Dispute):
            return found
        if found:
            self.removed_ns += found.step_ns
            self._forget_slowly_learnt(found.frequency_step)
        clean_ns = reading_ns - self.removed_ns
        for stride, predictor in zip(STRIDES[1:], self.followers[1:], strict=True):
            slow = None if self.epochs % stride else predictor.inspect(t_d, clean_ns, gone)
            if isinstance(slow, Steps):
                found = self._with_frequency_steps(found, slow.onset_d)
        self.epochs += 1
        wander = None
        if self.wander.is_due(t_d):
            screened = self.followers[0].errors_seen >= SCREENED_AFTER
            wander = self.wander.inspect(t_d, np.where(screened, clean_ns, np.nan))
        if wander and wander.is_step:
            onset_d = np.where(np.arange(len(clean_ns)) == wander.clock, wander.onset_d, np.nan)
            found, wander = self._with_frequency_steps(found, onset_d), None
        if any_of(gone):
            self.followers[0].rates_seen[gone & np.isfinite(reading_ns)] = 0
            self._forget_slowly_learnt(gone)
        variance, known = self.followers[0].noise(t_d)
        return Inspection(
            clean_ns, found, wander, self.noise.inspect(variance, known & self._members)
        )

    def forget(self, clocks: Bools) -> None:
        """Learn these clocks' times and rates afresh, from their next reading."""
        self.followers[0].forget(clocks)
        self._forget_slowly_learnt(clocks)

    def _forget_slowly_learnt(self, clocks: Bools) -> None:
        self.wander.forget(clocks)
        for predictor in self.followers[1:]:
            predictor.forget(clocks)

    def _with_frequency_steps(self, found: Steps | None, onset_d: Floats) -> Steps:
        self.forget(np.isfinite(onset_d))
        if found is None:
            return Steps(np.zeros(len(onset_d)), np.zeros(len(onset_d)), onset_d)
        return found._replace(onset_d=np.fmin(found.onset_d, onset_d))
