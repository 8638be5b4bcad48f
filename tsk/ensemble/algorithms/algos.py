"""ALGOS of the BIPM as it was in 2003 (Hanado et al. 2003, equations 8 to 15)."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.ensemble.algorithms.intervals import IntervalAlgorithm, Rates
from tsk.ensemble.epoch import Epoch
from tsk.ensemble.equation import EARNS_CAP, MIN_VARIANCE
from tsk.ensemble.moments import column_mean, column_slope, column_variance, push
from tsk.ensemble.settings import Settings, given
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY


class Algos(IntervalAlgorithm):
    """The last interval's rate predicts; weights are the inverse variance of a year's rates."""

    SAVED = "past_rates"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        # Equation 5 of Li et al. 2010 turns an Allan variance into the variance of the rates.
        least = settings.min_variance or given(settings.b1) * (settings.min_adev or 0.0) ** 2
        self._least_variance = least * NS_PER_DAY**2
        self.past_rates = np.full((self._window - 1, len(clocks)), np.nan)

    def measure(self, t_d: Floats, x_ns: Floats) -> Rates:
        return Rates(*column_slope(t_d, x_ns))

    def precision(self, rates: Rates) -> Floats:
        """Equations 10 and 11. A shorter record's variance is scaled up as for random-walk FM."""
        variance, count = column_variance(np.vstack([rates.rate, self.past_rates]))
        variance *= self._window / np.maximum(count, 1)
        precision = 1 / np.maximum(variance, MIN_VARIANCE)
        if self._least_variance:
            precision[variance <= self._least_variance] = EARNS_CAP
        return np.where(count >= self._min_intervals, precision, np.nan)

    def abnormality(self, rates: Rates) -> Floats:
        """Equations 14 and 15, with the absolute value that the paper omits."""
        variance, count = column_variance(self.past_rates)
        sigma = np.sqrt(variance * self._window / np.maximum(count, 1))
        limit = given(self._settings.fault_sigma) * sigma
        limit = np.maximum(limit, self._settings.min_step_ns / self._interval_d)
        off = np.abs(rates.rate - column_mean(self.past_rates)) / limit
        return np.where(count >= 2, off, 0.0)

    def remember(self, epochs: list[Epoch], x_ns: Floats, rates: Rates, restarted: Bools) -> None:
        # After a restart the old rates are moved to the new level: they still show the noise.
        moved = (restarted | ~self.has_rate) & np.isfinite(rates.rate)
        self.past_rates[:, moved] += (rates.rate - self.rate)[moved]
        push(self.past_rates, rates.rate)
