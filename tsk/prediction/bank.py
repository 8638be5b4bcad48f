"""A bank of Kalman filters, one for each candidate noise model, and their joint forecast.

The forecast is their mean, weighted by the likelihood of the values so far (multiple-model
adaptive estimation). Units: ns and days.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tsk.clocks.state_space import DRIFT, FLICKER_VARIANCE, RATE, TIME, time_row
from tsk.prediction.candidates import CANDIDATES, FLICKER_TIMES_D, STATES, Models, row_transitions
from tsk.tables.arrays import Floats

UNKNOWN_VARIANCE = 1e6  # of a time or rate that only the next values can tell
LIKELIHOOD_MEMORY_D = 500.0  # clocks and links change, so old evidence fades
SCALE_POINTS = 20  # the size of the noise is that of about so many recent values
STUDENT_DOF = 8.0  # heavy tails, so that no single value condemns a model
MAX_SQUARED_SIGMA = 16.0  # a larger innovation is more likely a step than noise
MIN_SCORED_POINTS = 10  # fewer values give no scale to measure that against
VISIBLE_DRIFT = 9.0  # the variance of such a drift, over that of its estimate
LEAST_SCALE_POINTS = 3  # with fewer, the uncertainty is that of the models as they stand


@dataclass(frozen=True)
class Forecast:
    """The estimated state of the source minus the target at the newest value's MJD.

    `covariance` is that of the state, and `levels` the variances of the noises still to come.
    Both are means over the models, so the first includes their disagreement. `link_variance` is
    the white noise of a value.
    """

    mjd: float
    state: Floats
    covariance: Floats
    levels: Floats
    link_variance: float

    @property
    def drift(self) -> float:
        """In ns a day per day."""
        return float(self.state[DRIFT])

    def x_ns(self, mjd: float) -> float:
        """The expected offset at a later epoch."""
        return float((time_row(mjd - self.mjd, FLICKER_TIMES_D) * self.state).sum())

    def u_ns(self, mjd: float) -> float:
        """The standard uncertainty of `x_ns`, without the noise of a reading at that epoch."""
        advance, _, add_noise = row_transitions(max(mjd - self.mjd, 0.0))
        row = advance[:, TIME]
        variance = float(row @ self.covariance @ row + self.levels @ add_noise[:, TIME])
        return math.sqrt(max(variance, 0.0))

    def rate(self, mjd: float) -> tuple[float, float]:
        """The expected rate in ns a day, without its white noise, and its standard uncertainty."""
        advance, _, add_noise = row_transitions(max(mjd - self.mjd, 0.0))
        parts = np.ones(STATES)
        parts[[TIME, DRIFT]] = 0
        row, to_come = advance @ parts, self.levels @ add_noise @ np.kron(parts, parts)
        variance = float(row @ self.covariance @ row + to_come)
        return float(row @ self.state), math.sqrt(max(variance, 0.0))

    def doubting_drift(self) -> "Forecast":
        """The same for a clock that is as likely to have no drift as one that could just be seen.

        The two cases are weighted by their likelihoods, whose ratio depends on the fitted drift
        over its uncertainty alone. Each is the state conditioned on its prior of the drift.
        """
        variance, with_drift = self.covariance[DRIFT, DRIFT], self.covariance[DRIFT]
        kept, squared_sigmas = VISIBLE_DRIFT / (1 + VISIBLE_DRIFT), self.drift**2 / variance
        chance = 1 / (1 + (1 + VISIBLE_DRIFT) ** 0.5 * math.exp(-kept * squared_sigmas / 2))
        state = self.state - (1 - chance) * self.drift / variance * with_drift
        lost = (1 - chance) * (1 - chance * squared_sigmas) / variance
        covariance = self.covariance - lost * np.outer(with_drift, with_drift)
        return replace(self, state=state, covariance=covariance)


@dataclass(frozen=True)
class Scores:
    """How well each model predicted `count` values.

    A misfit is a squared innovation over its variance. `scales` are the recent mean misfits, and
    `deviances` minus twice the logarithms of the likelihoods.
    """

    count: int
    scales: Floats
    deviances: Floats
    scale_points: int = SCALE_POINTS

    def surprise(self, misfits: Floats) -> Floats:
        """By what factor each misfit exceeds what noise can explain; 1 where it does not."""
        if self.count < MIN_SCORED_POINTS:
            return np.ones(CANDIDATES)
        return np.maximum(misfits / (MAX_SQUARED_SIGMA * self.scales), 1.0)

    def after(self, misfits: Floats, variances: Floats, span_d: float, absolute: bool) -> "Scores":
        """Add a value. Unless `absolute`, each model is judged at its own recent scale.

        With one scale for all time, a rough first year would choose the model for a decade.
        """
        share = 1 / min(self.count + 1, self.scale_points)
        scales = self.scales + share * (misfits / self.surprise(misfits) - self.scales)
        recent = scales if self.count < MIN_SCORED_POINTS else self.scales
        scale = 1.0 if absolute else recent
        tails = (STUDENT_DOF + 1) * np.log1p(misfits / scale / STUDENT_DOF)
        kept = math.exp(-span_d / LIKELIHOOD_MEMORY_D) * self.deviances
        deviances = kept + np.log(variances * scale) + tails
        return Scores(self.count + 1, scales, deviances, self.scale_points)

    def weights(self) -> Floats:
        """Each model's probability."""
        weights = np.exp((self.deviances.min() - self.deviances) / 2)
        return np.asarray(weights / weights.sum(), dtype=np.float64)


@dataclass(frozen=True)
class Bank:
    """All filters after `length` values, one to a row."""

    length: int
    mjd: float
    states: Floats
    covariances: Floats
    scores: Scores

    def forecast(self, models: Models) -> Forecast:
        """The filters' forecasts as one, each weighted by its probability."""
        weights, scores = self.scores.weights(), self.scores
        state = (weights[:, None] * self.states).sum(axis=0)
        # Stated levels stand unless the values are rougher; others have no scale but the values'.
        least = 1.0 if models.absolute or scores.count < LEAST_SCALE_POINTS else 0.0
        scaled = weights * np.maximum(scores.scales, least)
        apart = self.states - state
        covariance = np.tensordot(scaled, self.covariances, 1) + (weights * apart.T) @ apart
        link_variance = float(scaled @ models.link_variance)
        return Forecast(self.mjd, state, covariance, scaled @ models.levels, link_variance)


def first_bank(models: Models, mjd: float, x_ns: float, rate: float) -> Bank:
    """Start near the first values' time and rate, so that the size of neither matters."""
    states = np.zeros((CANDIDATES, STATES))
    states[:, TIME], states[:, RATE] = x_ns, rate
    variances = np.outer(models.levels[:, 1], np.full(STATES, FLICKER_VARIANCE))
    variances[:, TIME], variances[:, RATE] = models.link_variance, UNKNOWN_VARIANCE
    variances[:, DRIFT] = models.drift_variance
    covariances = variances[:, :, None] * np.eye(STATES)
    unscored = Scores(0, np.zeros(CANDIDATES), np.zeros(CANDIDATES))
    return Bank(1, mjd, states, covariances, unscored)


def measure(states: Floats, covariances: Floats, innovations: Floats, noise: Floats) -> None:
    """The Kalman update, in place, for a measurement of time with the variance `noise`."""
    with_time = covariances[:, TIME].copy()
    gains = with_time / (with_time[:, TIME] + noise)[:, None]
    states += gains * innovations[:, None]
    covariances -= gains[:, :, None] * with_time[:, None, :]
    # The same numbers without the subtraction, which cancels after a step or a long gap.
    covariances[:, TIME] = covariances[:, :, TIME] = gains * noise[:, None]
    covariances[:] = (covariances + covariances.transpose(0, 2, 1)) / 2
