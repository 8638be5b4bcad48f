"""RTA30 (Hanado et al. 2003, section 4.2): the last 30 days' rate, and unbiased variances."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.ensemble.algorithms.base import RealTimeAlgorithm
from tsk.ensemble.epoch import NEARLY, Epoch
from tsk.ensemble.equation import MIN_VARIANCE
from tsk.ensemble.history import History, mean_rate
from tsk.ensemble.settings import Settings, days
from tsk.tables.arrays import Floats

# A variance is first used when its terms cover this many taus; the first comes after two.
MIN_TAUS_COVERED = 1.0
# Samples are thinned and may jitter, so this part of a tau counts as all of it.
WHOLE_TAU = 0.95
# Equation 28 is singular at a weight of one half, and magnifies noise tenfold this near to it.
NEAR_SINGULAR = 0.1
# A solution further below the plain correction is mostly noise, and may even be negative.
MIN_OVER_PLAIN = 0.5


def unbiased_variances(apparent: Floats, weights: Floats) -> Floats:
    """Each clock's own variance z from its variance against a scale that it is part of.

    Equation 28, apparent_i = (1 - 2 w_i) z_i + sum(w_j^2 z_j), is solved in closed form. Where
    it is singular, z = apparent / (1 - w), which is the solution when the weights are the
    optimal ones; and z is never less than half of that. NaN entries take no part.
    """
    plain: Floats = apparent / np.maximum(1 - weights, 1e-6)
    diagonal = 1 - 2 * weights
    if np.abs(diagonal).min() < NEAR_SINGULAR:
        return plain
    known = np.isfinite(apparent)
    leverage = (weights**2 / diagonal)[known]
    if abs(determinant := 1 + leverage.sum()) < NEAR_SINGULAR:
        return plain
    solved = (apparent - (leverage * apparent[known]).sum() / determinant) / diagonal
    held: Floats = np.maximum(solved, MIN_OVER_PLAIN * plain)
    return held


class Rta30(RealTimeAlgorithm):
    """Rates over a sliding window; weights by equations 27 and 28.

    The paper puts yesterday's weights into equation 28. Above about 0.3 they then swing wildly
    from day to day, so it gets their means over the time in which the variances were gathered.
    """

    SAVED = "history allan_variance mean_weights covered_d"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        self._window_d = days(settings.rate_window_s)
        self._tau_d = days(settings.allan_tau_s)
        self._memory_d = days(settings.allan_window_s)
        self._first_window_d = days(settings.first_rate_window_s or settings.rate_window_s)
        windows_d = (self._window_d, self._first_window_d, self._tau_d, 2 * self._tau_d)
        self.history = History(len(clocks), min(windows_d), max(windows_d))
        self.allan_variance = np.zeros(len(clocks))
        self.mean_weights = np.zeros(len(clocks))
        self.covered_d = np.zeros(len(clocks))

    def start_up(self) -> str:
        return f"more than {max(self._first_window_d, (2 + MIN_TAUS_COVERED) * self._tau_d):g} d"

    def precision(self, epoch: Epoch) -> Floats:
        known = self.covered_d >= MIN_TAUS_COVERED * self._tau_d * NEARLY
        apparent = np.where(known, np.maximum(self.allan_variance, MIN_VARIANCE), np.nan)
        precision = 1 / unbiased_variances(apparent, self.mean_weights)
        return np.where(self.span_d >= self._first_window_d * NEARLY, precision, np.nan)

    def learn(self, epoch: Epoch, error_ns: Floats, dt_d: Floats) -> None:
        self.history.add(epoch.t_d, self.seen_d, self.x_ns, epoch.restart)
        rate = self.next_rate(epoch)
        np.copyto(self.rate, rate, where=np.isfinite(rate + error_ns))
        self._learn_variance(epoch, dt_d)

    def shift_rates(self, change: float, onset_d: float, now_d: float) -> None:
        super().shift_rates(change, onset_d, now_d)
        self.history.raise_past(-change * self._window_d, onset_d, now_d)

    def next_rate(self, epoch: Epoch) -> Floats:
        return self.recent_rate(epoch, self._window_d)

    def recent_rate(self, epoch: Epoch, window_d: float) -> Floats:
        """The mean rate over a window that ends now (equation 26)."""
        return mean_rate(self.history.before(epoch.t_d, window_d), (self.seen_d, self.x_ns))

    def _learn_variance(self, epoch: Epoch, dt_d: Floats) -> None:
        middle = self.history.before(epoch.t_d, self._tau_d)
        start = self.history.before(self.history.taken_at(epoch.t_d, self._tau_d), self._tau_d)
        term = (mean_rate(middle, (self.seen_d, self.x_ns)) - mean_rate(start, middle)) ** 2 / 2
        whole = np.minimum(epoch.t_d - middle[0], middle[0] - start[0]) >= WHOLE_TAU * self._tau_d
        counts = whole & np.isfinite(epoch.reading_ns)
        share_d = np.where(counts, np.minimum(dt_d, self._tau_d), 0.0)
        self.covered_d += share_d
        gain = share_d / np.maximum(np.minimum(self.covered_d, self._memory_d), share_d + ~counts)
        self.allan_variance += gain * np.where(counts, term - self.allan_variance, 0.0)
        if counts.any():
            # An absent clock's part in the others' variances fades as they are renewed.
            gain[np.isnan(epoch.reading_ns)] = gain[counts].min()
            self.mean_weights += gain * (self.weights - self.mean_weights)
