"""The reduced Kalman filter of an ensemble, written without its phase states.

Greenhall zeroes the phase rows and columns of the covariance after each update. What is left is
a filter for the other states, which observes how far each clock moved since the last epoch, up to
one unknown constant. Its implicit weights, put into the basic time-scale equation, give the scale.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from tsk.clocks import state_space
from tsk.clocks.state_space import FLICKER_RATIO, FLICKER_VARIANCE
from tsk.ensemble.memory import Memory
from tsk.ensemble.short_arrays import NAN, ONE, TWO, ZERO, any_of
from tsk.tables.arrays import Bools, Floats, Ints

FLICKER_TIMES_D = 0.25 * FLICKER_RATIO ** np.arange(4)
# A drift is taken to wander by this part of its expected size in a year.
DRIFT_WANDER = 0.01
# The longest time over which a deferred correction is released.
LONGEST_RELEASE_D = 700.0
# Keeps the covariance of the steps invertible when the part common to all clocks dwarfs the rest.
ROUNDING = 1e-13

# A clock's states: rate, drift, the last reading's white phase noise, and the flicker rates.
RATE, DRIFT, PHASE_NOISE, FLICKER = 0, 1, 2, slice(3, None)
STATES = 3 + len(FLICKER_TIMES_D)
IS_RATE = np.array([1.0, 0.0, 0.0, *np.ones(len(FLICKER_TIMES_D))])
# Where random-walk FM stands among a clock's noise levels.
RANDOM_WALK = 3


class Model(NamedTuple):
    """One clock over one interval: its states, then its step in time as one more."""

    transition: Floats
    step: Floats
    noise: Floats
    """Covariances for a unit of white PM, white, flicker and random-walk FM, and drift wander."""


def unit_noise(dt_d: float) -> Floats:
    """The process noise for a unit of each FM, and for a unit of the drift's expected size."""
    noise = state_space.process_noise(dt_d, FLICKER_TIMES_D)
    noise[-1] *= DRIFT_WANDER**2 / 365.25
    return noise


@functools.lru_cache(maxsize=64)
def clock_model(dt_d: float) -> Model:
    """The clock's state-space model with its time moved to the end, and white PM added."""
    x = STATES
    rows, columns = np.ix_(*[[x, RATE, DRIFT, *range(STATES)[FLICKER]]] * 2)
    advance, noise = np.zeros((x + 1, x + 1)), np.zeros((5, x + 1, x + 1))
    advance[rows, columns] = state_space.transition(dt_d, FLICKER_TIMES_D)
    advance[x, PHASE_NOISE] = -1.0
    noise[0][np.ix_([PHASE_NOISE, x], [PHASE_NOISE, x])] = 1 / 3
    noise[1:, rows, columns] = unit_noise(dt_d)
    return Model(advance[:x, :x].copy(), advance[x, :x], noise)


class ClockFilter(Memory):
    """Estimates against true time, whose errors share a part that no reading can show.

    An epoch is `predict`, `best_weights`, then `update`.

    The plain filter steers the masers by the caesium clocks as fast as the estimates allow, which
    doubles the variance of their random walk in the scale. So the share `deferral` of each
    correction to the scale's rate waits in `deferred`, and is released with the time constant
    `release_d`. That moves all clocks' predictions alike, and leaves the estimates as they are.
    """

    SAVED = "deferred release_d active states covariance"

    def __init__(self, count: int, deferral: float) -> None:
        self._deferral = deferral
        self.deferred = np.zeros(STATES)
        self.release_d = LONGEST_RELEASE_D
        self.active = np.zeros(count, dtype=np.bool_)
        self.states = np.zeros((count, STATES))
        self.covariance = np.zeros((count, STATES, count, STATES))
        self._clocks = np.arange(count)
        # Flat indices of each clock's entries with itself. Both arrays are always contiguous.
        self._own_blocks = np.einsum("iaib->iab", _flat_index(self.covariance.shape)).copy()
        self._own_steps = np.einsum("iia->ia", _flat_index((count, count, STATES))).copy()
        self._of_steps = np.zeros((count, count))
        self._own_noise = np.zeros(count)
        self._with_steps = np.zeros((count, count * STATES))
        self._used: Ints = self._clocks[:0]
        self._information = np.zeros((0, 0))

    @property
    def rate(self) -> Floats:
        rate: Floats = (self.states - self.deferred).dot(IS_RATE)
        return rate

    def admit(
        self,
        clock: int,
        *,
        rate: float,
        span_d: float,
        drift: float,
        drift_sigma: float,
        levels: Floats,
        weights: Floats,
    ) -> None:
        """Start a clock from its mean rate over the last `span_d`, against a scale of `weights`."""
        white_pm, white_fm, flicker_fm, random_walk = levels
        # How much each present state contributes to the mean rate over that span.
        kept = -np.expm1(-span_d / FLICKER_TIMES_D) * FLICKER_TIMES_D / span_d
        in_mean = np.array([1.0, -span_d / 2, 1 / span_d, *kept])
        rest = white_pm / 3 / span_d**2 + white_fm / span_d + flicker_fm + random_walk * span_d
        variances = [
            rest,
            drift_sigma**2,
            white_pm / 3,
            *np.full(len(kept), FLICKER_VARIANCE * flicker_fm),
        ]
        mixing = np.eye(STATES)
        mixing[RATE, 1:] = -in_mean[1:]
        # The scale's own rate error is in that mean too.
        of_scale = weights[:, None] * in_mean
        shared = np.tensordot(of_scale, self.covariance)
        self.covariance[clock, RATE] = self.covariance[:, :, clock, RATE] = shared
        self.covariance[clock, :, clock] = mixing * variances @ mixing.T
        self.covariance[clock, RATE, clock, RATE] += (of_scale * shared).sum()
        rate += self.deferred @ IS_RATE + drift * span_d / 2
        self.states[clock, [RATE, DRIFT]] = rate, drift
        self.active[clock] = True

    def dismiss(self, clocks: Bools) -> None:
        """Forget these clocks."""
        if any_of(clocks):
            self.active &= ~clocks
            self.states[clocks] = self.covariance[clocks] = self.covariance[:, :, clocks] = 0.0

    def loosen_drift(self, variance: Floats) -> None:
        """Add to each active clock's drift variance."""
        self.covariance[self._clocks, DRIFT, self._clocks, DRIFT] += variance * self.active

    def anchor_rate(self, shares: Floats) -> None:
        """Take the mean rate of the clocks, in these shares, as exactly known.

        Otherwise each refinement of a drift would also correct the scale's rate for all the years
        that the drift has acted. That aims at the rate of the first day, and costs stability.
        """
        rows, columns = self.covariance[:, RATE], self.covariance[..., RATE]
        rows -= np.tensordot(shares, rows, 1) * self.active[:, None, None]
        columns -= (columns @ shares)[..., None] * self.active

    def pace_release(self, levels: Floats, weights: Floats) -> None:
        """Release a deferred correction well before the clocks with the weight have wandered off.

        That is a quarter of the tau at which their deferred share has four times the Allan
        variance of the best possible mean.
        """
        if self.active.any():
            tau_d = 4 * LONGEST_RELEASE_D * 2.0 ** np.arange(-24, 0.1, 0.5)
            variances = levels[self.active] @ tau_d ** np.arange(-2.0, 2.0)[:, None]
            deferred = (self._deferral * weights[self.active]) ** 2 @ variances
            harmless = deferred * (1 / variances).sum(axis=0) <= 4
            self.release_d = float(tau_d[harmless].max(initial=tau_d[0])) / 4

    def predict(self, dt_d: float, levels: Floats, drift_sigma: Floats) -> Floats:
        """Move the states on by `dt_d`, and return each clock's expected step in ns."""
        transition, step, unit_noise = clock_model(dt_d)
        count, transposed = len(self.active), transition.T.copy()
        amounts = np.empty((count, len(unit_noise)))
        amounts[:, :-1], amounts[:, -1] = levels, drift_sigma**2
        if any_of(idle := ~self.active):
            amounts[idle] = 0.0
        # Only a part of the steering is prompt, so the filter is tuned to steer that much faster.
        amounts[:, RANDOM_WALK] /= 1 - self._deferral
        noise = amounts.dot(unit_noise.reshape(5, -1)).reshape(count, STATES + 1, STATES + 1)

        rows = self.covariance.reshape(count, STATES, -1)
        with_steps = (step @ rows).reshape(-1, STATES)
        self._of_steps = with_steps.dot(step).reshape(count, count)
        self._own_noise = noise[:, -1, -1]
        self._with_steps = with_steps.dot(transposed).reshape(count, -1)
        self._with_steps.ravel()[self._own_steps] += noise[:, -1, :-1]

        moved = (transition @ rows).reshape(-1, STATES)
        np.matmul(moved, transposed, out=self.covariance.reshape(-1, STATES))
        self.covariance.ravel()[self._own_blocks] += noise[:, :-1, :-1]
        expected_ns: Floats = (self.states - self.deferred).dot(step)
        self.deferred = transition.dot(self.deferred) * math.exp(-dt_d / self.release_d)
        self.states = self.states.dot(transposed)
        return expected_ns

    def best_weights(self, used: Bools) -> Floats:
        """The weights on the `used` clocks that make the scale's next step least uncertain.

        They also steer a little, so the deferred share goes by each clock's own error alone.
        """
        weights = np.zeros(len(used))
        self._used = at = used.nonzero()[0]
        if len(at):
            of_states = self._of_steps.take(at, axis=0).take(at, axis=1)
            variances, whole = of_states.diagonal(), of_states.copy()
            noise = self._own_noise[at] + ROUNDING * variances
            whole.flat[:: len(at) + 1] = variances + noise
            inverse = np.linalg.inv(whole)
            precision = np.add.reduce(inverse, axis=1)
            best = precision / np.add.reduce(precision)
            # Readings are differences, so an error common to all steps carries no information.
            self._information = inverse - precision[:, None] * best
            with_scale = of_states.dot(best)
            own = ONE / (noise + np.abs(variances - TWO * with_scale + best.dot(with_scale)))
            weights[at] = best + self._deferral * (own / np.add.reduce(own) - best)
        return weights

    def surprise(self, error_ns: Floats) -> Floats:
        """Each used clock's squared error against the others, over its expected value; else NaN."""
        ratio = np.full(len(error_ns), np.nan)
        if len(self._used) > 1:
            apart = self._information.dot(error_ns[self._used])
            expected = self._information.diagonal()
            ratio[self._used] = apart**2 / np.where(expected > ZERO, expected, NAN)
        return ratio

    def update(self, error_ns: Floats, weights: Floats) -> None:
        """Correct the states by the errors of the expected steps, for a scale of `weights`."""
        if len(self._used) > 1:
            with_steps = self._with_steps.take(self._used, axis=0)
            gain = with_steps.T.dot(self._information)
            correction = gain.dot(error_ns[self._used]).reshape(self.states.shape)
            self.states += correction
            self.deferred += self._deferral * IS_RATE * weights.dot(correction)
            covariance, reduced = self.covariance.reshape(len(gain), -1), gain @ with_steps
            np.subtract(covariance, reduced, out=reduced)
            # Rounding must not build up an asymmetry.
            covariance[:] = reduced.T
            covariance += reduced
            covariance *= 0.5


def _flat_index(shape: tuple[int, ...]) -> Ints:
    return np.arange(math.prod(shape)).reshape(shape)
