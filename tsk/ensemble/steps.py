"""Undeclared time and frequency steps, found in the same way for every algorithm.

The detector predicts each clock by itself and forms its own mean, so that it works as well under
an algorithm that predicts poorly or late, and sees the clock with the largest weight like any
other: each is judged against the mean of the rest.
"""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.consensus import Verdict, judge
from tsk.ensemble.memory import Memory
from tsk.ensemble.settings import Settings
from tsk.tables.arrays import Bools, Floats

# Each clock is followed with these gains for the rate, and judged by the one that suits its noise.
RATE_GAINS = np.array([[1.0], [1 / 4], [1 / 16], [1 / 64]])
DRIFT_GAINS = RATE_GAINS / 8
# Errors remembered in a variance. The short one lets it recover from a wild start.
VARIANCE_MEMORY = 50
SHORT_MEMORY = 5
LONG_OVER_SHORT = 20.0
# A sum of errors, each less one sigma, marks a frequency step on reaching this many thresholds.
CUSUM_LIMIT = 1.6
# A small frequency step hides in one epoch's noise, so every 8th and 64th epoch is also followed.
STRIDES = (1, 8, 64)
# One gap counts as at most this many usual intervals in the variance and the usual interval.
LONGEST_COUNTED_GAP = 4.0

# By number of errors seen, the square of Student's t over the normal quantile, at five sigma.
_DOF = np.maximum(np.arange(2 * VARIANCE_MEMORY + 1), 0.4)
_INFLATION = _DOF * np.expm1(25 / _DOF) / 25
_SIGNS = np.array([[1.0], [-1.0]])


class Findings(NamedTuple):
    """Each clock's time step in ns (0 for none) and in thresholds, and who changed frequency."""

    step_ns: Floats
    excess: Floats
    frequency_step: Bools


class StepDetector(Memory):
    """Finds steps, and keeps the sum of the time steps so that readings can be freed of them."""

    SAVED = "epochs removed_ns followers"

    def __init__(self, settings: Settings, members: Bools) -> None:
        self.epochs = 0
        self.removed_ns = np.zeros(len(members))
        self.followers = [_Follower(settings, members) for _ in STRIDES]

    def inspect(self, t_d: float, reading_ns: Floats) -> tuple[Floats, Findings | None]:
        """The readings without their time steps, and what was found at this epoch."""
        found = self.followers[0].inspect(t_d, reading_ns)
        if found:
            self.removed_ns += found.step_ns
        clean_ns = reading_ns - self.removed_ns
        for stride, follower in zip(STRIDES[1:], self.followers[1:], strict=True):
            if found:
                follower.forget(found.frequency_step)
            if self.epochs % stride == 0 and (slow := follower.inspect(t_d, clean_ns)):
                found = self._with_frequency_steps(found, slow.frequency_step)
        self.epochs += 1
        return clean_ns, found

    def forget(self, clocks: Bools) -> None:
        """Learn these clocks' times and rates afresh, from their next reading."""
        for follower in self.followers:
            follower.forget(clocks)

    def relearn_rates(self, clocks: Bools) -> None:
        """Learn these clocks' rates afresh, from the reading just inspected."""
        self.followers[0].rates_seen[clocks] = 0
        for follower in self.followers[1:]:
            follower.forget(clocks)

    def _with_frequency_steps(self, found: Findings | None, stepped: Bools) -> Findings:
        self.forget(stepped)
        if found is None:
            return Findings(np.zeros(len(stepped)), np.zeros(len(stepped)), stepped)
        return found._replace(frequency_step=found.frequency_step | stepped)


class _Follower(Memory):
    """Predicts every clock against a mean of its own, from one reading to the next."""

    SAVED = """seen_d usual_d x_ns rate drift rates_seen variance short_variance errors_seen cusum
        run"""

    def __init__(self, settings: Settings, members: Bools) -> None:
        count = len(members)
        self._members = members
        self._columns = np.arange(count)
        self._sigmas = settings.step_sigma
        self._min_variance = (settings.min_step_ns / settings.step_sigma) ** 2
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

    def forget(self, clocks: Bools) -> None:
        """Learn these clocks' rates afresh, from their next reading."""
        self.rates_seen[clocks] = 0
        self.x_ns[clocks] = np.nan
        self.cusum[:, clocks] = 0.0

    def inspect(self, t_d: float, reading_ns: Floats) -> Findings | None:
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
        judged = followed & (self.rates_seen > 0)
        # Over a gap the error grows as for white FM under a slow filter, random walk under a fast.
        longer = np.maximum(gap, 1.0)
        growth = longer * (1 + RATE_GAINS[best, 0] * (longer - 1)) ** 2
        variance = np.maximum(self.variance[best, self._columns], self._min_variance)
        variance *= growth * _INFLATION[self.errors_seen] * (1 + 1 / np.maximum(self.rates_seen, 1))
        verdict = judge(error_ns, variance, judged, self._members, self._sigmas)

        tested = np.isfinite(verdict.sigmas)
        counted = np.minimum(longer, LONGEST_COUNTED_GAP)
        self._learn_noise(errors_ns - error_ns, verdict, tested, counted / growth, gap)
        self._learn_rate(rate, errors_ns - verdict.mean_ns, dt_d, gap, followed & ~verdict.stepped)
        present = np.isfinite(reading_ns)
        np.copyto(self.x_ns, reading_ns - verdict.mean_ns, where=present)
        self.seen_d[present] = t_d
        return self._findings(error_ns, verdict, tested)

    def _learn_noise(
        self, beside_best_ns: Floats, verdict: Verdict, tested: Bools, scale: Floats, gap: Floats
    ) -> None:
        self.errors_seen = np.minimum(self.errors_seen + tested, len(_DOF) - 1)
        seen = np.maximum(self.errors_seen, 1)
        # A step counts only as a threshold's worth, or it would blind the detector.
        squares = np.minimum(
            (beside_best_ns + verdict.departure_ns) ** 2,
            np.maximum(verdict.variance, self.variance) * self._sigmas**2,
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

    def _findings(self, error_ns: Floats, verdict: Verdict, tested: Bools) -> Findings | None:
        ordinary = tested & ~verdict.stepped
        cusum = np.maximum(self.cusum + _SIGNS * verdict.sigmas - 1, 0.0)
        np.copyto(self.cusum, cusum, where=ordinary)
        self.run[ordinary] = 0
        highest = self.cusum.max()
        if highest <= CUSUM_LIMIT * self._sigmas and not verdict.stepped.any():
            return None
        changed = self._repeated(verdict)
        if highest > CUSUM_LIMIT * self._sigmas:
            # The others' sums have risen through the mean that this clock pulled along.
            level = self.cusum.max(axis=0)
            alarmed = level > CUSUM_LIMIT * self._sigmas
            voting = alarmed & self._members
            changed |= alarmed & ~self._members
            if voting.any():
                changed |= voting & (level >= level[voting].max() * (1 - 1e-6))
                self.cusum[:] = 0.0
        self.rates_seen[changed] = 0
        self.cusum[:, changed] = 0.0
        step_ns = np.where(verdict.stepped, error_ns - verdict.mean_ns, 0.0)
        excess = np.where(verdict.stepped, np.abs(verdict.sigmas) / self._sigmas, 0.0)
        return Findings(step_ns, excess, changed)

    def _repeated(self, verdict: Verdict) -> Bools:
        """Clocks whose steps go on: twice the same way, or three times in a row.

        One step, or a step and its return, leaves the rate alone. `run` is the number of steps
        in a row, with the sign of the last.
        """
        stepped = verdict.stepped
        sign = np.where(verdict.sigmas > 0, 1, -1)
        thrice = stepped & (np.abs(self.run) >= 2)
        repeated: Bools = thrice | (stepped & (self.run * sign > 0))
        self.run[stepped] = (sign * (np.abs(self.run) + 1))[stepped]
        # After three the noise itself has changed.
        self.errors_seen[thrice] = 0
        self.run[thrice] = 0
        return repeated
