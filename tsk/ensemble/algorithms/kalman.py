"""Greenhall's reduced Kalman scale, with noise levels and drifts learnt as it runs."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError
from tsk.ensemble.algorithms.mean import Mean
from tsk.ensemble.clock_filter import DRIFT, RANDOM_WALK, RATE, ClockFilter
from tsk.ensemble.drifts import freed_drifts, stated_drifts
from tsk.ensemble.epoch import FREQUENCY_STEP, OK, Epoch
from tsk.ensemble.noise_levels import MIN_TERMS, NOISES, NoiseLevels
from tsk.ensemble.settings import Settings, given
from tsk.ensemble.short_arrays import NAN, ONE, any_of, constant
from tsk.tables.arrays import Bools, Floats

# The covariance has 49 entries for each pair of clocks, and is updated at every epoch.
MAX_CLOCKS = 100
# A drift outlasts a frequency step, and is then in doubt by this part of its expected size.
KEPT_DRIFT_DOUBT = 0.1
# The filter never gives a clock exactly no weight, which would read as "cannot be judged".
MIN_WEIGHT = constant(1e-12)
# Real clocks have good and bad spells. Learnt levels are scaled by the ratio of the last few
# squared errors to their expected value, as far as it lies beyond what chance would give.
SPELL_EPOCHS = constant(10)
SPELL_BY_CHANCE = constant(1.5)
MIN_SPELL_FACTOR = constant(0.1)


class Kalman(Mean):
    """Rates and weights from a Kalman filter over the clocks that have weight.

    A clock enters the filter with the rate that `Mean` has learnt for it, and leaves it when it
    restarts. Monitored clocks never enter, so they cannot influence the scale.
    """

    CLOCK_KEYS = ("kind", "drift_per_day", *NOISES)
    SAVED = "drift_sigma kept_drift last_d spell noise filter"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        if len(clocks) > MAX_CLOCKS:
            raise InputError(
                f"kalman takes at most {MAX_CLOCKS} clocks, as its work grows with their square; "
                "choose the best with 'tsk select --clock', or use --algo at1 or algos-2014"
            )
        super().__init__(settings, clocks)
        self._unstated_kind = np.array([clock.kind is None for clock in clocks], dtype=np.bool_)
        self._unstated_noise = np.array([clock.white_fm is None for clock in clocks], np.bool_)
        self._stated_drift, self.drift_sigma = stated_drifts(clocks)
        self.kept_drift = np.full(len(clocks), np.nan)
        self.last_d = np.nan
        self.spell = np.ones(len(clocks))
        self.noise = NoiseLevels(clocks)
        self.filter = ClockFilter(len(clocks), given(settings.deferral))

    def start_up(self) -> str:
        return f"{MIN_TERMS + 4} epochs"

    def predict(self, epoch: Epoch, dt_d: Floats) -> Floats:
        self._admit(epoch)
        levels = self.noise.levels * self._spell_factor()[:, None]
        step_ns = self.filter.predict(epoch.t_d - self.last_d, levels, self.drift_sigma)
        followed = self.filter.active & (self.seen_d == self.last_d)
        return np.where(followed, self.x_ns + step_ns, super().predict(epoch, dt_d))

    def precision(self, epoch: Epoch) -> Floats:
        used = self.filter.active & (epoch.status == OK)
        return np.where(used, np.maximum(self.filter.best_weights(used), MIN_WEIGHT), NAN)

    def learn(self, epoch: Epoch, error_ns: Floats, dt_d: Floats) -> None:
        super().learn(epoch, error_ns, dt_d)
        ratio = self.filter.surprise(error_ns) * self._spell_factor()
        seen = self._unstated_noise & np.isfinite(ratio)
        np.putmask(self.spell, seen, self.spell + (ratio - self.spell) / SPELL_EPOCHS)
        self.filter.update(error_ns, self.weights)
        self._keep_drift(epoch)
        self.filter.dismiss(epoch.restart)
        np.putmask(self.rate, self.filter.active, self.filter.rate)
        x_ns = np.where(self._members & np.isfinite(epoch.reading_ns), self.x_ns, NAN)
        if self.noise.add(epoch.t_d, x_ns, epoch.restart):
            self._expect_drift()
            self.filter.pace_release(self.noise.levels, self.weights)
            self._anchor_rate()
        self.last_d = epoch.t_d

    def lasting_rate(self) -> Floats:
        walked = self.filter.states[:, RATE] - self.filter.deferred[RATE]
        return np.where(self.filter.active, walked, self.reported_rate())

    def shift_rates(self, change: float, onset_d: float, now_d: float) -> None:
        super().shift_rates(change, onset_d, now_d)
        self.filter.states[self.filter.active, RATE] += change

    def _keep_drift(self, epoch: Epoch) -> None:
        """Follow each drift slowly, since a frequency step spoils it before being found."""
        drift, kept = self.filter.states[:, DRIFT], self.kept_drift
        gain = min((epoch.t_d - self.last_d) / self._window_d, 1.0)
        followed = np.where(np.isnan(kept), drift, kept + gain * (drift - kept))
        np.putmask(kept, self.filter.active, followed)
        if any_of(epoch.restart):
            kept[epoch.restart & ~(self.filter.active & (epoch.status == FREQUENCY_STEP))] = np.nan

    def _spell_factor(self) -> Floats:
        good = np.minimum(np.maximum(self.spell * SPELL_BY_CHANCE, MIN_SPELL_FACTOR), ONE)
        return np.maximum(self.spell / SPELL_BY_CHANCE, good)

    def _anchor_rate(self) -> None:
        """Hold the scale's rate by the clocks that wander least, once their drifts are known."""
        settled = self.filter.active & (self.span_d >= 2 * self._window_d)
        if settled.any():
            shares = settled / np.where(settled, self.noise.levels[:, RANDOM_WALK], 1.0)
            self.filter.anchor_rate(shares / shares.sum())

    def _admit(self, epoch: Epoch) -> None:
        ready: Bools = (epoch.status == OK) & ~self.filter.active & self.noise.known
        if not any_of(ready):
            return
        span_d = self.seen_d - self.history.before(self.last_d, self._window_d)[0]
        weights = self.weights * self.filter.active
        for clock in np.flatnonzero(ready & (span_d > 0)):
            kept = np.isfinite(self.kept_drift[clock])
            self.filter.admit(
                int(clock),
                rate=self.rate[clock],
                span_d=span_d[clock],
                drift=(self.kept_drift if kept else self._stated_drift)[clock],
                drift_sigma=self.drift_sigma[clock] * (KEPT_DRIFT_DOUBT if kept else 1.0),
                levels=self.noise.levels[clock],
                weights=weights,
            )

    def _expect_drift(self) -> None:
        """Free the drift of a clock that proves to be a maser, or to drift against the rest."""
        sigma = freed_drifts(
            self.drift_sigma,
            self.noise.levels,
            known=self.noise.known,
            unstated_kind=self._unstated_kind,
            members=self._members,
            evident_against=self.noise.evident_drift,
        )
        self.filter.loosen_drift(sigma**2 - self.drift_sigma**2)
        self.drift_sigma = sigma
