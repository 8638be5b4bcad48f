"""The plain mean, kept continuous in time and rate when its members change."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.ensemble.algorithms.base import RealTimeAlgorithm
from tsk.ensemble.epoch import Epoch
from tsk.ensemble.history import History, mean_rate
from tsk.ensemble.settings import Settings, days
from tsk.tables.arrays import Floats


class Mean(RealTimeAlgorithm):
    """Equal weights. The rates cancel in the equation until a clock joins or leaves."""

    SAVED = "history"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        self._window_d = days(settings.rate_window_s)
        self.history = History(len(clocks), self._window_d, self._window_d)

    def start_up(self) -> str:
        return "1 epoch"

    def precision(self, epoch: Epoch) -> Floats:
        return np.ones(len(self.x_ns))

    def shift_rates(self, change: float, onset_d: float, now_d: float) -> None:
        super().shift_rates(change, onset_d, now_d)
        self.history.raise_past(-change * self._window_d, onset_d, now_d)

    def learn(self, epoch: Epoch, error_ns: Floats, dt_d: Floats) -> None:
        self.history.add(epoch.t_d, self.seen_d, self.x_ns, epoch.restart)
        rate = mean_rate(self.history.before(epoch.t_d, self._window_d), (self.seen_d, self.x_ns))
        np.putmask(self.rate, np.isfinite(rate + error_ns), rate)
