"""Each clock predicted from its last reading, and the steps that its errors show."""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.detection.consensus import Consensus, equally_suspect, student_inflation
from tsk.ensemble.detection.jury import Dispute, Jury
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings, least_variance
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
SHORT_MEMORY, LONG_OVER_SHORT = 5, 20.0
# A cumulative sum of errors, each less one sigma, marks a frequency step at this many thresholds.
# At five sigma it finds a shift of two in nine epochs; normal noise trips it once in 2e7.
CUSUM_LIMIT = 1.6
LONGEST_COUNTED_GAP = 4.0  # usual intervals; so that one outage cannot set what is usual

# A clock that was read so lately may yet come back and settle a dispute.
AWAITED_D = 30.0

_INFLATION = student_inflation(np.arange(2.0 * VARIANCE_MEMORY + 1))  # by number of errors seen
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
        self._sigmas = settings.step_sigma
        self._min_variance = least_variance(settings)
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
        dt_d = t_d - self.seen_d
        self.usual_d = np.where(
            np.isnan(self.usual_d) & np.isfinite(reading_ns), dt_d, self.usual_d
        )
        gap = dt_d / self.usual_d
        rate = self.rate + self.drift * ((dt_d + self.usual_d) / 2)
        errors_ns = reading_ns - self.x_ns - rate * dt_d
        best = self.variance.argmin(axis=0)
        error_ns = errors_ns[best, self._columns]
        followed = np.isfinite(error_ns)
        has_rate = self.rates_seen > 0
        # Over a gap the error grows as for white FM under a slow filter, random walk under a fast.
        longer = np.maximum(gap, 1.0)
        growth = longer * (1 + RATE_GAINS[best, 0] * (longer - 1)) ** 2
        variance = np.maximum(self.variance[best, self._columns], self._min_variance)
        variance *= growth * _INFLATION[self.errors_seen] * (1 + 1 / np.maximum(self.rates_seen, 1))
        awaited = has_rate & ~followed & (dt_d < AWAITED_D)
        consensus = self.jury.decide(error_ns, variance, followed & has_rate, gone, awaited)
        if isinstance(consensus, Dispute):
            return consensus

        tested = np.isfinite(consensus.sigmas)
        if np.count_nonzero(consensus.stepped):
            # A maser whose fellows have stepped is judged by caesium clocks, and shows their noise.
            tested &= consensus.variance < POOR_JUDGES * variance
        counted = np.minimum(longer, LONGEST_COUNTED_GAP)
        self._learn_noise(errors_ns - error_ns, consensus, tested, counted / growth, gap)
        self._learn_rate(
            rate, errors_ns - consensus.mean_ns, dt_d, gap, followed & ~consensus.stepped
        )
        present = np.isfinite(reading_ns)
        np.copyto(self.x_ns, reading_ns - consensus.mean_ns, where=present)
        self.seen_d[present] = t_d
        return self._steps_found(t_d, error_ns, variance, consensus)

    def noise(self, t_d: float) -> tuple[Floats, Bools]:
        """Each clock's variance against the others, and whether it is known and of this epoch."""
        variance = np.maximum(self.variance.min(axis=0), self._min_variance)
        known = (self.errors_seen >= VARIANCE_KNOWN) & (self.seen_d == t_d) & (self.rates_seen > 0)
        return variance, known

    def _learn_noise(
        self,
        beside_best_ns: Floats,
        consensus: Consensus,
        tested: Bools,
        scale: Floats,
        gap: Floats,
    ) -> None:
        self.errors_seen = np.minimum(self.errors_seen + tested, len(_INFLATION) - 1)
        seen = np.maximum(self.errors_seen, 1)
        # A step counts only as a threshold's worth, or it would blind the detector.
        squares = np.minimum(
            (beside_best_ns + consensus.departure_ns) ** 2,
            np.maximum(consensus.variance, self.variance) * self._sigmas**2,
        )
        squares *= scale
        gain = 1 / np.minimum(seen, VARIANCE_MEMORY)
        short = self.short_variance + (squares - self.short_variance) / np.minimum(
            seen, SHORT_MEMORY
        )
        long = np.minimum(self.variance + gain * (squares - self.variance), LONG_OVER_SHORT * short)
        np.copyto(self.short_variance, short, where=tested)
        np.copyto(self.variance, long, where=tested)
        self.usual_d *= np.where(tested, 1 + gain * (np.minimum(gap, LONGEST_COUNTED_GAP) - 1), 1.0)

    def _learn_rate(
        self, rate: Floats, errors_ns: Floats, dt_d: Floats, gap: Floats, sound: Bools
    ) -> None:
        had_rate = self.rates_seen > 0
        self.rates_seen += sound
        gain = np.minimum(np.maximum(RATE_GAINS, 1 / np.maximum(self.rates_seen, 1)) * gap, 1.0)
        change = np.where(had_rate, gain, 1.0) * errors_ns / dt_d
        # That is the rate in the middle of a gap, and it has drifted on since.
        since_d = np.maximum(dt_d - self.usual_d, 0.0) / 2
        np.copyto(self.rate, rate + change + self.drift * since_d, where=sound)
        drift = self.drift + DRIFT_GAINS * change / np.maximum(dt_d, self.usual_d)
        np.copyto(self.drift, drift, where=sound & had_rate)

    def _steps_found(
        self, t_d: float, error_ns: Floats, variance: Floats, consensus: Consensus
    ) -> Steps | None:
        tested = np.isfinite(consensus.sigmas)
        ordinary = tested & ~consensus.stepped
        cusum = np.maximum(self.cusum + _SIGNS * consensus.sigmas - 1, 0.0)
        np.copyto(self.cusum, cusum, where=ordinary)
        self.run[ordinary] = 0
        level = self.cusum.max(axis=0)
        self.calm_d[ordinary & (level == 0)] = t_d
        highest = level.max()
        if highest <= CUSUM_LIMIT * self._sigmas and not consensus.stepped.any():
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
