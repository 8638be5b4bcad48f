"""AT1 of NIST (Hanado et al. 2003, equations 16 to 22): exponential filters at every epoch."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.ensemble.algorithms.base import RealTimeAlgorithm
from tsk.ensemble.epoch import ABNORMAL, CAPPED, OK, Epoch
from tsk.ensemble.equation import MIN_VARIANCE, scale_offset
from tsk.ensemble.history import OCTAVES, Octaves
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings, days, given
from tsk.ensemble.short_arrays import NAN, ONE, TWO, ZERO, Tally, constant, largest
from tsk.tables.arrays import Bools, Floats, Ints

# Prediction errors needed before a clock is weighted by them.
MIN_ERRORS = 10
# The error filter spans at least this many epochs, or sparse data would give erratic weights.
MIN_ERROR_MEMORY = constant(20)

_THIRD, _FOUR_THIRDS = constant(1 / 3), constant(4 / 3)


def rate_memory(tau_min_d: Floats, dt_d: Floats) -> Floats:
    """The constant m of the rate filter, from the tau of best stability (equation 18)."""
    root: Floats = np.sqrt(_THIRD + _FOUR_THIRDS * (tau_min_d / dt_d) ** 2)
    return np.maximum(root - ONE, ZERO) / TWO


class At1(RealTimeAlgorithm):
    """Weights from each clock's filtered prediction errors, corrected for its own weight.

    Errors are kept as variance per day of prediction, so that uneven epochs compare fairly.
    """

    CLOCK_KEYS = ("kind", "drift_per_day", "white_fm", "random_walk_fm")
    SAVED = "variance errors_seen best_tau"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        self._memory_d = constant(days(settings.error_window_s))
        self._bias_factor = constant(given(settings.bias_factor))
        self._fault_sigma = constant(given(settings.fault_sigma))
        self._min_step_ns = constant(settings.min_step_ns)
        self._stated_tau_d = np.array([_stated_tau_d(clock, settings) for clock in clocks])
        self._unstated_tau = np.isnan(self._stated_tau_d)
        self.variance = np.zeros(len(clocks))
        self.errors_seen = np.zeros(len(clocks), dtype=np.int64)
        self.best_tau = _BestTau(len(clocks))

    def start_up(self) -> str:
        return f"{MIN_ERRORS + 3} epochs"

    def precision(self, epoch: Epoch) -> Floats:
        precision = ONE / np.maximum(self.variance, MIN_VARIANCE)
        return np.where(self.errors_seen >= MIN_ERRORS, precision, NAN)

    def weigh(self, epoch: Epoch, predicted_ns: Floats, dt_d: Floats) -> tuple[Floats, Ints]:
        """Leave out, worst first, the clocks that miss their prediction by four sigma."""
        limit_ns = np.maximum(self._fault_sigma * np.sqrt(self.variance * dt_d), self._min_step_ns)
        while True:
            weights, status = super().weigh(epoch, predicted_ns, dt_d)
            offset_ns = scale_offset(weights, predicted_ns, epoch.reading_ns)
            miss = np.abs(epoch.reading_ns + offset_ns - predicted_ns) / limit_ns
            weighted = status <= CAPPED
            miss[~weighted] = 0.0
            if largest(miss) <= 1 or np.count_nonzero(weighted) <= 2:
                return weights, status
            status = np.where(weighted, OK, status)
            status[miss.argmax()] = ABNORMAL
            epoch = epoch._replace(status=status)

    def learn(self, epoch: Epoch, error_ns: Floats, dt_d: Floats) -> None:
        followed = np.isfinite(error_ns) & ~epoch.restart
        # A clock that is the whole scale shows no error, whatever its noise.
        self._learn_variance(error_ns, dt_d, followed & (self.span_d > ZERO) & (self.weights < ONE))
        self.best_tau.add(
            epoch.t_d, np.where(np.isnan(epoch.reading_ns), NAN, self.x_ns), epoch.restart
        )
        tau_d = np.where(self._unstated_tau, self.best_tau.tau_d, self._stated_tau_d)
        # Equation 17, which starts as a plain mean so that the first rate is soon forgotten.
        gain = np.fmax(ONE / (rate_memory(tau_d, dt_d) + ONE), dt_d / (self.span_d + dt_d))
        np.putmask(self.rate, followed, self.rate + gain * error_ns / dt_d)

    def _learn_variance(self, error_ns: Floats, dt_d: Floats, counts: Bools) -> None:
        """Equations 20 to 22, with the normalised weight in the bias term."""
        self.errors_seen += counts
        bias = self._bias_factor * self.weights * np.sqrt(self.variance)
        square = (np.abs(error_ns) / np.sqrt(dt_d) + bias) ** 2
        memory = np.maximum(self._memory_d / dt_d, MIN_ERROR_MEMORY) + ONE
        gain = ONE / np.minimum(np.maximum(self.errors_seen, ONE), memory)
        np.putmask(self.variance, counts, self.variance + gain * (square - self.variance))


def _stated_tau_d(clock: ClockSpec, settings: Settings) -> float:
    """The tau of best stability from the option or the clock file; NaN where it must be learnt."""
    if settings.tau_min_s is not None:
        return days(settings.tau_min_s)
    if clock.white_fm and clock.random_walk_fm and not clock.drifts:
        return clock.white_fm / clock.random_walk_fm
    return np.nan


class _BestTau(Memory):
    """Each clock's tau of least Allan variance against the scale, among octaves."""

    TERMS_REMEMBERED = 100
    MIN_TERMS = 3
    # While the variance still falls at the longest tau seen, the best one lies beyond.
    BEYOND = 4.0
    SAVED = "samples variance terms tau_d"

    def __init__(self, count: int) -> None:
        self._tally = Tally(self.TERMS_REMEMBERED)
        self.samples = Octaves(count, depth=3)
        self.variance = np.zeros((OCTAVES, count))
        self.terms = np.zeros((OCTAVES, count), dtype=np.int64)
        self.tau_d = np.full(count, np.nan)

    def add(self, t_d: float, x_ns: Floats, restart: Bools) -> None:
        due = self.samples.add(t_d, x_ns, restart)
        for octave in due:
            (first_d, middle_d, _), x = self.samples.t_d[octave].tolist(), self.samples.x_ns[octave]
            change = (x_ns - x[1]) / (t_d - middle_d) - (x[1] - x[0]) / (middle_d - first_d)
            self._tally.average(self.variance[octave], self.terms[octave], change**2 / TWO)
        # A young record is judged at every fourth epoch, and an older one more rarely.
        if len(due) > (2 if self.samples.epochs < self.TERMS_REMEMBERED else 4):
            self._choose()

    def _choose(self) -> None:
        """The longest tau up to which the variance has not risen beyond doubt."""
        usable = self.terms >= self.MIN_TERMS
        doubt = 1 + np.maximum(self.terms, 1) ** -0.5
        variance = np.where(usable, np.maximum(self.variance, MIN_VARIANCE), np.inf)
        as_good = usable & (variance / doubt**2 <= (variance * doubt).min(axis=0))
        best = OCTAVES - 1 - as_good[::-1].argmax(axis=0)
        last = best >= np.count_nonzero(usable, axis=0) - 1
        octave_d = (self.samples.t_d[:, 2] - self.samples.t_d[:, 0]) / 2
        self.tau_d = np.where(usable[0], octave_d[best] * np.where(last, self.BEYOND, 1.0), np.nan)
