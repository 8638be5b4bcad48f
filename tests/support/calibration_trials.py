"""Simulated calibrations whose true mean frequency is known, for counting coverage."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tsk.calibration import Budget, Settings, calibrate
from tsk.calibration.budget import Component
from tsk.calibration.values import Constant
from tsk.simulation import ClockSpec, Sampling, clock_phase_ns
from tsk.tables.series import Series

NO_TYPE_B = Budget("no type B", (Component("zero", Constant(0.0)),))
DAY_S = 86400

# Allan deviations at one day.
DEVICES = {
    "maser": {
        "white_fm": 2e-16,
        "flicker_fm": 5e-16,
        "random_walk_fm": 1e-16,
        "drift_per_day": 2e-16,
    },
    "caesium": {"white_fm": 2.9e-14, "flicker_fm": 5e-15},
    "rubidium": {
        "white_fm": 3.4e-14,
        "flicker_fm": 3e-13,
        "random_walk_fm": 2e-13,
        "drift_per_day": 1e-12,
    },
    "OCXO": {
        "white_fm": 7e-15,
        "flicker_fm": 3e-12,
        "random_walk_fm": 3e-11,
        "drift_per_day": 1e-10,
    },
}


def link_noise_ns(t_s, rng):
    """1 ns white, 0.7 ns correlated over 3 h, and a daily sine of 2 ns at any phase."""
    kept = np.exp(-(t_s[1] - t_s[0]) / 10800)
    shocks = rng.normal(0, 0.7, len(t_s))
    shocks[1:] *= np.sqrt(1 - kept**2)
    sine = 2 * np.sin(2 * np.pi * (t_s / DAY_S + rng.random()))
    return rng.normal(size=len(t_s)) + lfilter([1], [1, -kept], shocks) + sine


@dataclass(frozen=True)
class Trial:
    """A device read through a GNSS link, or else by a counter with 20 ps of white noise.

    `gaps` loses a tenth of the readings at random and a fifth in one piece, anywhere. `gates` gives
    frequency: one reading in that many is kept.
    """

    days: float = 7
    tau0_s: float = 960
    link: bool = True
    gaps: bool = False
    gates: int = 0

    def run(self, device, seed):
        """The series, and the true mean frequency from its first epoch to its last."""
        rng = np.random.default_rng(seed)
        count = round(self.days * DAY_S / self.tau0_s) + 1
        t_s = np.arange(count) * float(self.tau0_s)
        clock = ClockSpec("DUT", y=3e-11, **DEVICES[device])
        true_ns = clock_phase_ns(clock, Sampling(count, self.tau0_s), seed)
        x_ns = true_ns + (link_noise_ns(t_s, rng) if self.link else rng.normal(0, 0.02, count))
        rows = pl.DataFrame({"mjd": 60000 + t_s / DAY_S, "x_ns": x_ns})
        if self.gates:
            y = np.diff(x_ns) / self.tau0_s / 1e9
            rows = rows.head(-1).select("mjd", y=y, tau_s=float(self.tau0_s))
        kept = np.arange(rows.height) % (self.gates or 1) == 0
        if self.gaps:
            lost = np.arange(rows.height) / rows.height - rng.uniform(0, 0.8)
            kept &= (rng.random(rows.height) > 0.1) & ((lost < 0) | (lost > 0.2))
        first, last = np.flatnonzero(kept)[[0, -1]] + [0, bool(self.gates)]
        truth = (true_ns[last] - true_ns[first]) / (t_s[last] - t_s[first]) / 1e9
        kind = "frequency" if self.gates else "phase"
        return Series("DUT", "LAB", kind, "mjd", rows.filter(kept)), truth


TRIALS = {
    "Link, 7 d": Trial(),
    "Link, 1 d": Trial(1),
    "Link, 2.5 d": Trial(2.5),
    "Link, 30 d": Trial(30),
    "Link, 7 d, gaps": Trial(gaps=True),
    "Interval counter, 3 h at 1 s": Trial(1 / 8, 1, link=False),
    "Interval counter, 1 d at 10 s, gaps": Trial(1, 10, link=False, gaps=True),
    "Interval counter, 30 d at 10 min": Trial(30, 600, link=False),
    "Frequency counter, 200 gates of 10 s, half dead": Trial(4000 / DAY_S, 10, False, gates=2),
    "Frequency counter, 1 d of 100 s gates, gaps": Trial(1, 100, link=False, gaps=True, gates=1),
}


def outcomes(trial, device, seeds):
    """Each run's error and expanded uncertainty, with no type B terms and no device term."""
    found = []
    for seed in seeds:
        series, truth = trial.run(device, seed)
        result = calibrate(series, NO_TYPE_B, Settings(device_term="none"))
        found.append((result["y"][0] - truth, result["u_expanded"][0]))
    return np.transpose(found)
