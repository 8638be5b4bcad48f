"""Forecasts of simulated clocks, beside the best linear forecast that knows their levels."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tests.support.records import phase
from tsk import TskWarning
from tsk.prediction import predict
from tsk.simulation import ClockSpec, Sampling, clock_phase_ns, random_stream

DAY, HOUR = 86400.0, 3600.0
MASER = ClockSpec(
    "A", white_fm=2e-16, flicker_fm=4e-16, random_walk_fm=1e-16, y=1e-13, drift_per_day=2e-16
)
CAESIUM = ClockSpec("A", white_fm=2.9e-14, flicker_fm=2.5e-15, random_walk_fm=2.5e-16, y=1e-13)
OCXO = ClockSpec(
    "A", white_fm=7e-15, flicker_fm=3e-12, random_walk_fm=3e-11, y=1e-8, drift_per_day=1e-10
)
MOST_READINGS = 800  # beyond this the best forecast takes readings that thin out into the past


def covariance(clock, lag_d):
    """The generalised covariance of the clock's phase in ns^2, from the Allan deviations."""
    d = np.abs(lag_d)
    flicker = d**2 * np.log(np.where(d > 0, d, 1)) / (4 * np.log(2))
    shapes = {"white_fm": -d / 2, "flicker_fm": flicker, "random_walk_fm": d**3 / 4}
    return sum((getattr(clock, key) * DAY * 1e9) ** 2 * shape for key, shape in shapes.items())


def series_of(x_ns, spacing_s=DAY):
    return phase(x_ns, mjd=60000 + np.arange(len(x_ns)) * spacing_s / DAY)


@dataclass(frozen=True)
class Trial:
    """`count` readings with white noise and a daily cycle, and the horizons to forecast."""

    clock: ClockSpec
    link_ns: float = 0.0
    count: int = 365
    spacing_s: float = DAY
    horizons_s: tuple[float, ...] = (DAY, 5 * DAY, 10 * DAY, 30 * DAY)
    cycle_ns: float = 0.0

    @cached_property
    def kriging(self):
        """Rows and weights of the best linear unbiased forecast. It knows if there is a drift."""
        back = np.arange(self.count)
        if self.count > MOST_READINGS:
            back = np.unique(np.geomspace(1, self.count, MOST_READINGS).round().astype(int)) - 1
        t_d, ahead_d = -back * self.spacing_s / DAY, np.array(self.horizons_s) / DAY
        terms, span_d = 3 if self.clock.drift_per_day else 2, -t_d[-1]
        size = abs(covariance(self.clock, span_d))
        among = covariance(self.clock, t_d[:, None] - t_d) + self.link_ns**2 * np.eye(len(t_d))
        trend = np.vander(t_d / span_d, terms)
        system = np.block([[among / size, trend], [trend.T, np.zeros((terms, terms))]])
        wanted = covariance(self.clock, t_d[:, None] - ahead_d) / size
        wanted = np.vstack([wanted, np.vander(ahead_d / span_d, terms).T])
        return self.count - 1 - back, np.linalg.solve(system, wanted)[: len(t_d)]

    def run(self, seed, clocks=None):
        """By horizon: x_ns's error, u_ns, the best forecast's error, and y's error over u_y."""
        ahead = self.count - 1 + np.round(np.array(self.horizons_s) / self.spacing_s).astype(int)
        sampling = Sampling(int(ahead[-1]) + 2, self.spacing_s)
        true_ns = clock_phase_ns(self.clock, sampling, seed)
        slow_ns = clock_phase_ns(replace(self.clock, white_fm=0.0), sampling, seed)
        true_y = (slow_ns[ahead + 1] - slow_ns[ahead - 1]) / (2e9 * self.spacing_s)
        rng, t_d = random_stream(seed, "link"), np.arange(self.count) * self.spacing_s / DAY
        read_ns = true_ns[: self.count] + self.link_ns * rng.standard_normal(self.count)
        read_ns += self.cycle_ns * np.sin(2 * np.pi * (t_d + rng.uniform()))
        with warnings.catch_warnings(action="ignore", category=TskWarning):
            rows = predict([series_of(read_ns, self.spacing_s)], self.horizons_s, clocks=clocks)
        used, weights = self.kriging
        best_ns = read_ns[-1] + (read_ns[used] - read_ns[-1]) @ weights
        x_ns, u_ns, y, u_y = rows.select("x_ns", "u_ns", "y", "u_y").to_numpy().T
        return x_ns - true_ns[ahead], u_ns, best_ns - true_ns[ahead], (y - true_y) / u_y

    def scores(self, seeds, clocks=None):
        """By horizon: coverage, RMS error over the best, RMS u over RMS error, coverage of y."""
        error, u, best, y_sigmas = np.array([self.run(s, clocks) for s in seeds]).swapaxes(0, 1)
        rms_error, rms_u, rms_best = np.sqrt(np.mean(np.square([error, u, best]), axis=1))
        covered = np.mean([np.abs(error) <= 2 * u, np.abs(y_sigmas) <= 2], axis=1)
        return covered[0], rms_error / rms_best, rms_u / rms_error, covered[1]


TRIALS = {
    "maser": Trial(MASER),
    "maser, 0.5 ns of link noise": Trial(MASER, 0.5),
    "caesium": Trial(CAESIUM),
    "caesium, 0.5 ns of link noise": Trial(CAESIUM, 0.5),
    "OCXO, 3 d at 10 s": Trial(OCXO, 0.02, 25_920, 10.0, (HOUR, 2 * HOUR, 6 * HOUR, 12 * HOUR)),
}
