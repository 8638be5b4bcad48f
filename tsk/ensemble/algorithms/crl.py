"""UTC(CRL) until 2003 (Hanado et al. 2003, equations 24 to 28): a rate that is rarely changed."""

import numpy as np

from tsk.ensemble.algorithms.base import RECALL_D
from tsk.ensemble.algorithms.rta30 import Rta30
from tsk.ensemble.epoch import NEARLY, Epoch
from tsk.ensemble.history import mean_rate
from tsk.ensemble.settings import given
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_DAY


class Crl(Rta30):
    """The first 60 days' rate is held until the 10-day rate departs from it by 1e-12."""

    def next_rate(self, epoch: Epoch) -> Floats:
        """Equation 25. A clock that is the whole scale has no rate against it to correct."""
        recent = self.recent_rate(epoch, self._window_d)
        departed = np.abs(recent - self.rate) > given(self._settings.rate_threshold) * NS_PER_DAY
        corrected = recent / np.where(self.weights < 1, 1 - self.weights, 1.0)
        held = np.where(departed, corrected, self.rate)
        learning = (self.span_d < self._first_window_d * NEARLY) | epoch.restart
        return np.where(learning, self.recent_rate(epoch, self._first_window_d), held)

    def rates_before(self, now_d: float, ago_d: float) -> Floats:
        """As measured: the held rates may be years old, and only their weighted sum is right."""
        before = self.history.before
        return mean_rate(before(now_d, ago_d + RECALL_D), before(now_d, ago_d))

    def shift_rates(self, change: float, onset_d: float, now_d: float) -> None:
        self.rate += change
