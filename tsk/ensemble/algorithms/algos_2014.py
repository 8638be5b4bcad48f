"""The BIPM's later ALGOS (Panfilo et al.): quadratic prediction, and weights by predictability."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.ensemble.algorithms.intervals import IntervalAlgorithm, Rates
from tsk.ensemble.epoch import Epoch
from tsk.ensemble.equation import MIN_VARIANCE
from tsk.ensemble.moments import column_mean, column_slope, push
from tsk.ensemble.settings import Settings, given
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY


class Algos2014(IntervalAlgorithm):
    """A drifting clock loses no weight as long as its drift foretells its rate."""

    CLOCK_KEYS = ("kind", "drift_per_day")
    SAVED = "past_errors past_rates past_middles_d"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        self._steady = self._members & np.array([not clock.drifts for clock in clocks], np.bool_)
        self._recency = np.arange(self._window, 0, -1.0)[:, None]
        shape = int(given(settings.drift_window)), len(clocks)
        self.past_errors = np.full((self._window - 1, len(clocks)), np.nan)
        self.past_rates = np.full(shape, np.nan)
        self.past_middles_d = np.full(shape, np.nan)

    def measure(self, t_d: Floats, x_ns: Floats) -> Rates:
        """The rate between the first point and the last."""
        present, columns = np.isfinite(x_ns), np.arange(x_ns.shape[1])
        first, last = present.argmax(axis=0), len(x_ns) - 1 - present[::-1].argmax(axis=0)
        start_d, end_d = t_d[first, 0], t_d[last, 0]
        rate = (x_ns[last, columns] - x_ns[first, columns]) / (end_d - start_d)
        return Rates(rate, (start_d + end_d) / 2)

    def precision(self, rates: Rates) -> Floats:
        """The inverse mean square of the rate's prediction errors, the latest counting most."""
        squares = np.vstack([self._error(rates), self.past_errors]) ** 2
        precision = 1 / np.maximum(column_mean(squares, self._recency), MIN_VARIANCE)
        # The first interval has no prediction, and so no error.
        return np.where(
            np.isfinite(squares).sum(axis=0) >= self._min_intervals - 1, precision, np.nan
        )

    def abnormality(self, rates: Rates) -> Floats:
        return np.abs(self._error(rates)) / (given(self._settings.fault_rate) * NS_PER_DAY)

    def remember(self, epochs: list[Epoch], x_ns: Floats, rates: Rates, restarted: Bools) -> None:
        push(self.past_errors, np.where(restarted, np.nan, self._error(rates)))
        self.past_rates[:, restarted] = np.nan
        push(self.past_rates, rates.rate)
        push(self.past_middles_d, rates.middle_d)
        drift, _ = column_slope(self.past_middles_d, self.past_rates)
        enough = np.isfinite(self.past_rates).sum(axis=0) >= min(3, len(self.past_rates))
        # The BIPM measures drift against primary standards. Here the median clock of those not
        # known to drift stands in for them; against the scale itself nothing would hold it.
        for steady in (self._steady & enough, self._members & enough):
            if steady.any():
                np.copyto(self.drift, drift - np.median(drift[steady]), where=enough)
                return

    def _error(self, rates: Rates) -> Floats:
        predicted = self.rate + self.drift * (rates.middle_d - self.rate_at_d)
        return np.where(self.has_rate, rates.rate - predicted, np.nan)
