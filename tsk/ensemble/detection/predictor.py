"""Each clock predicted from its last reading, and the steps that its errors show."""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.detection.consensus import Consensus, equally_suspect, student_inflation
from tsk.ensemble.detection.jury import Dispute, Jury
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings, least_variance
from tsk.ensemble.short_arrays import ONE, TWO, ZERO, any_of, constant, largest, row_index
from tsk.tables.arrays import Bools, Floats

# Each clock's rate is learnt with these gains, and the one that predicts best judges it: 1 suits
# random-walk FM, and under white FM 1/64 adds less than 1 % to the variance of the errors.
RATE_GAINS = np.array([[1.0], [1 / 4], [1 / 16], [1 / 64]])
DRIFT_GAINS = RATE_GAINS / 8  # well below the quarter at which rate and drift begin to ring
VARIANCE_MEMORY = 50  # errors; they give a sigma to 7 %
POOR_JUDGES = 5.0  # times a clock's own variance
VARIANCE_KNOWN = 25  # errors
# To recover from a wild start, a variance is held to a multiple of that of the last few errors.
# Steady noise is so quiet less than once in 10,000 epochs.
SHORT_MEMORY, LONG_OVER_SHORT = 5, constant(20)
# A cumulative sum of errors, each less one sigma, marks a frequency step at this many thresholds.
# At five sigma it finds a shift of two in nine epochs; normal noise trips it once in 2e7.
CUSUM_LIMIT = 1.6
LONGEST_COUNTED_GAP = constant(4)  # usual intervals; so that one outage cannot set what is usual

# A clock that was read so lately may yet come back and settle a dispute.
AWAITED_D = 30.0

# By the number of errors seen, which stops at twice the memory.
_SEEN = np.arange(2 * VARIANCE_MEMORY + 1)
_ONE_MORE = np.minimum(_SEEN + 1, _SEEN[-1])
_INFLATION = student_inflation(_SEEN.astype(np.float64))
_KNOWN = _SEEN >= VARIANCE_KNOWN
_LONG_GAIN = 1 / np.clip(_SEEN, 1, VARIANCE_MEMORY)
_SHORT_TERMS = np.clip(_SEEN, 1.0, SHORT_MEMORY)
# By the number of rates seen: a plain mean at first, and the very first is taken whole at any gap.
_STARTING_GAINS = np.maximum(RATE_GAINS, 1 / np.arange(1, 1 / RATE_GAINS.min() + 1))
_STARTING_GAINS[:, 0] = np.inf
_SIGNS = np.array([[1.0], [-1.0]])


class Steps(NamedTuple):
    """Each clock's time step in ns (0 for none) and in thresholds.

    `onset_d` is when a clock that has changed frequency last ran as before; NaN for the others.
    """

    step_ns: Floats
    excess: Floats
    onset_d: Floats

    @property
    def frequency_step(self) -> Bools:
        return np.isfinite(self.onset_d)


class Predictor(Memory):
    """Predicts every clock against a mean of its own, from one reading to the next.

    It learns nothing from an epoch that its jury holds in dispute.
    """

    SAVED = """seen_d usual_d x_ns rate drift rates_seen variance short_variance errors_seen cusum
        run calm_d jury"""

    def __init__(self, settings: Settings, members: Bools, derived: Bools, holds: bool) -> None:
        count = len(members)
        self._members = members
        self._columns = np.arange(count)
        self._row_starts = np.arange(len(RATE_GAINS)) * count
        # Repeating a clock's value for each gain by this index is faster than broadcasting it.
        self._by_gain = row_index(len(RATE_GAINS), count)
        self._rate_gains = RATE_GAINS.repeat(count, axis=1)
        self._drift_gains = DRIFT_GAINS.repeat(count, axis=1)
        self._sigmas = settings.step_sigma
        self._threshold_square = constant(settings.step_sigma**2)
        self._min_variance = constant(least_variance(settings))
        self.seen_d = np.full(count, np.nan)
        self.usual_d = np.full(count, np.nan)
        self.x_ns = np.full(count, np.nan)
        self.rate = np.zeros((len(RATE_GAINS), count))
        self.drift = np.zeros((len(RATE_GAINS), count))
        self.rates_seen = np.zeros(count, dtype=np.int64)
        self.variance = np.zeros((len(RATE_GAINS), count))
        self.short_variance = np.zeros((len(RATE_GAINS), count))
        self.errors_seen = np.zeros(count, dtype=np.int64)
        self.cusum = np.zeros((2, count))
        self.run = np.zeros(count, dtype=np.int64)
        self.calm_d = np.full(count, np.nan)
        self.jury = Jury(members, derived, settings.step_sigma, holds)

    def forget(self, clocks: Bools) -> None:
        """Learn these clocks' rates afresh, from their next reading."""
        if self.rates_seen[clocks].any():
            self.jury.open_ns = 0.0
        self.rates_seen[clocks] = 0
        self.x_ns[clocks] = np.nan
        self.cusum[:, clocks] = 0.0

    def inspect(self, t_d: float, reading_ns: Floats, gone: Bools) -> Steps | Dispute | None:
        """The steps at this epoch. A clock that is `gone` returns as a new one, and has none."""
        by_gain, present = self._by_gain, np.isfinite(reading_ns)
        dt_d = t_d - self.seen_d
        if any_of(unset := np.isnan(self.usual_d)):
            np.putmask(self.usual_d, unset & present, dt_d)
        gap = dt_d / self.usual_d
        rate = self.rate + self.drift * ((dt_d + self.usual_d) / TWO)[by_gain]
        errors_ns = (reading_ns - self.x_ns)[by_gain] - rate * dt_d[by_gain]
        # Flat indices, which `take` follows several times faster than a pair of them.
        best = self._row_starts[self.variance.argmin(axis=0)] + self._columns
        error_ns = errors_ns.take(best)
        followed = np.isfinite(error_ns)
        has_rate = self.rates_seen.astype(np.bool_)
        # Over a gap the error grows as for white FM under a slow filter, random walk under a fast.
        longer = np.maximum(gap, ONE)
        growth = longer * (ONE + self._rate_gains.take(best) * (longer - ONE)) ** 2
        variance = np.maximum(self.variance.take(best), self._min_variance)
        rates_seen = np.maximum(self.rates_seen.astype(np.float64), ONE)
        variance *= growth * _INFLATION[self.errors_seen] * (ONE + ONE / rates_seen)
        consensus = self.jury.decide(error_ns, variance, followed & has_rate, gone)
        if isinstance(consensus, Dispute):
            awaited = self._members & has_rate & ~followed & (dt_d < AWAITED_D)
            return consensus._replace(awaited=awaited)

        tested = np.isfinite(consensus.sigmas)
        if any_of(consensus.stepped):
            # A maser whose fellows have stepped is judged by caesium clocks, and shows their noise.
            tested &= consensus.variance < POOR_JUDGES * variance
        counted = np.minimum(longer, LONGEST_COUNTED_GAP)
        self._learn_noise(errors_ns - error_ns[by_gain], consensus, tested, counted / growth, gap)
        sound = followed & ~consensus.stepped
        self._learn_rate(rate, errors_ns - consensus.mean_ns, dt_d, gap, sound)
        np.putmask(self.x_ns, present, reading_ns - consensus.mean_ns)
        self.seen_d[present] = t_d
        return self._steps_found(t_d, error_ns, variance, consensus)

    def noise(self, t_d: float) -> tuple[Floats, Bools]:
        """Each clock's variance against the others, and whether it is known and of this epoch."""
        variance = np.maximum(np.minimum.reduce(self.variance), self._min_variance)
        known = _KNOWN[self.errors_seen] & (self.seen_d == t_d) & self.rates_seen.astype(np.bool_)
        return variance, known

    def _learn_noise(
        self,
        beside_best_ns: Floats,
        consensus: Consensus,
        tested: Bools,
        scale: Floats,
        gap: Floats,
    ) -> None:
        by_gain = self._by_gain
        np.putmask(self.errors_seen, tested, _ONE_MORE[self.errors_seen])
        seen = self.errors_seen[by_gain]
        # A step counts only as a threshold's worth, or it would blind the detector.
        squares = np.minimum(
            (beside_best_ns + consensus.departure_ns[by_gain]) ** 2,
            np.maximum(consensus.variance[by_gain], self.variance) * self._threshold_square,
        )
        squares *= scale[by_gain]
        gain = _LONG_GAIN[seen]
        short = self.short_variance + (squares - self.short_variance) / _SHORT_TERMS[seen]
        long = np.minimum(self.variance + gain * (squares - self.variance), LONG_OVER_SHORT * short)
        np.copyto(self.short_variance, short, where=tested)
        np.copyto(self.variance, long, where=tested)
        stretch = ONE + gain[0] * (np.minimum(gap, LONGEST_COUNTED_GAP) - ONE)
        np.putmask(self.usual_d, tested, self.usual_d * stretch)

    def _learn_rate(
        self, rate: Floats, errors_ns: Floats, dt_d: Floats, gap: Floats, sound: Bools
    ) -> None:
        by_gain, had_rate = self._by_gain, self.rates_seen.astype(np.bool_)
        gain = _STARTING_GAINS.take(self.rates_seen, axis=1, mode="clip")
        self.rates_seen += sound
        change = np.minimum(gain * gap[by_gain], ONE) * errors_ns / dt_d[by_gain]
        # That is the rate in the middle of a gap, and it has drifted on since.
        span_d = np.maximum(dt_d, self.usual_d)
        since_d = (span_d - self.usual_d) / TWO
        np.copyto(self.rate, rate + change + self.drift * since_d[by_gain], where=sound)
        drift = self.drift + self._drift_gains * change / span_d[by_gain]
        np.copyto(self.drift, drift, where=sound & had_rate)

    def _steps_found(
        self, t_d: float, error_ns: Floats, variance: Floats, consensus: Consensus
    ) -> Steps | None:
        tested = np.isfinite(consensus.sigmas)
        ordinary = tested & ~consensus.stepped
        cusum = np.maximum(self.cusum + _SIGNS * consensus.sigmas - ONE, ZERO)
        np.copyto(self.cusum, cusum, where=ordinary)
        self.run[ordinary] = 0
        level = np.maximum(self.cusum[0], self.cusum[1])
        self.calm_d[ordinary & (level == ZERO)] = t_d
        highest = largest(level)
        if highest <= CUSUM_LIMIT * self._sigmas and not any_of(consensus.stepped):
            return None
        changed = self._repeated(consensus)
        if highest > CUSUM_LIMIT * self._sigmas:
            # The others' sums have risen through the mean that this clock pulled along.
            alarmed = level > CUSUM_LIMIT * self._sigmas
            voting = alarmed & self._members
            changed |= alarmed & ~self._members
            if voting.any():
                changed |= voting & (level >= level[voting].max() * (1 - 1e-6))
                self.cusum[:] = 0.0
        changed |= equally_suspect(changed, variance, tested & self._members, consensus)
        self.rates_seen[changed] = 0
        self.cusum[:, changed] = 0.0
        step_ns = np.where(consensus.stepped, error_ns - consensus.mean_ns, 0.0)
        excess = np.where(consensus.stepped, np.abs(consensus.sigmas) / self._sigmas, 0.0)
        return Steps(step_ns, excess, np.where(changed, np.fmin(self.calm_d, t_d), np.nan))

    def _repeated(self, consensus: Consensus) -> Bools:
        """Clocks whose steps go on: twice the same way, or three times in a row.

        One step, or a step and its return, leaves the rate alone. `run` is the number of steps
        in a row, with the sign of the last.
        """
        stepped = consensus.stepped
        sign = np.where(consensus.sigmas > 0, 1, -1)
        thrice = stepped & (np.abs(self.run) >= 2)
        repeated: Bools = thrice | (stepped & (self.run * sign > 0))
        self.run[stepped] = (sign * (np.abs(self.run) + 1))[stepped]
        # After three the noise itself has changed.
        self.errors_seen[thrice] = 0
        self.run[thrice] = 0
        return repeated
