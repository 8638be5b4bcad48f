"""Laboratories with known truth: daily data for 8 years, the first 2 not scored."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.clocks.description import ClockSpec
from tsk.simulation import Sampling, random_stream, simulate_clocks

EIGHT_YEARS = Sampling(count=2922)
SCORED_FROM_MJD = EIGHT_YEARS.start_mjd + 730
RATE_OFFSET = 1e-13
# The ranges of white, flicker and random-walk FM at one day.
CAESIUM_LEVELS = [(2e-14, 3.5e-14), (1e-15, 4e-15), (0.5e-16, 5e-16)]
MASER_LEVELS = [(2e-16, 2e-16), (4e-16, 4e-16), (3e-16, 3e-16)]
# The ratio of the two variances for flicker FM and for random-walk FM.
HADAMARD_OVER_ALLAN = (np.log(256 / 27) / np.log(16), 1 / 2)


@dataclass(frozen=True)
class Scenario:
    """Clocks, and how a scale made of them is scored. Vary one with dataclasses.replace."""

    seed: int
    clocks: tuple[ClockSpec, ...]
    stat: str = "oadev"
    taus_d: tuple[int, ...] = ()
    link_noise_ns: float = 0.0
    sampling: Sampling = EIGHT_YEARS

    @property
    def specs(self) -> dict[str, ClockSpec]:
        """The clocks as a clock file gives them."""
        return {clock.name: clock for clock in self.clocks}

    def table(self, **options) -> pl.DataFrame:
        """Each clock minus TRUE, link noise included; `ref` and `truth` as in simulate_clocks."""
        options = {"link_noise_ns": self.link_noise_ns, **options}
        return simulate_clocks(self.clocks, self.sampling, self.seed, **options)

    def bound(self) -> np.ndarray:
        """1 / sqrt(sum(1 / sigma_i^2)) at each scored tau, from the clocks' stated levels."""
        tau_d = np.array(self.taus_d)
        flicker, walk = {"oadev": (1, 1), "ohdev": HADAMARD_OVER_ALLAN}[self.stat]
        variances = (
            c.white_fm**2 / tau_d + flicker * c.flicker_fm**2 + walk * c.random_walk_fm**2 * tau_d
            for c in self.clocks
        )
        return sum(1 / variance for variance in variances) ** -0.5

    def score(self, mjd: np.ndarray, x_ns: np.ndarray) -> np.ndarray:
        """A scale's deviation over the bound at each tau, from evenly spaced scale minus TRUE."""
        (spacing_d,) = np.unique(np.diff(mjd))
        scored = np.asarray(x_ns)[np.asarray(mjd) >= SCORED_FROM_MJD]
        found = [deviation(scored, tau_d, self.stat, spacing_d) for tau_d in self.taus_d]
        return np.array(found) / self.bound()


def deviation(x_ns: np.ndarray, tau_d: float, stat: str, spacing_d: float = 1) -> float:
    """OADEV or OHDEV; NaN where tau is no multiple of the spacing."""
    if tau_d % spacing_d:
        return np.nan
    m = round(tau_d / spacing_d)
    order, divisor = {"oadev": (2, 2), "ohdev": (3, 6)}[stat]
    terms = x_ns * 1e-9
    for _ in range(order):
        terms = terms[m:] - terms[:-m]
    return np.sqrt(np.mean(terms**2) / divisor) / (tau_d * 86400)


def caesium(seed: int) -> Scenario:
    """CS1 to CS15 good, CS16 to CS18 five times worse."""
    clocks = [
        drawn_clock(seed, f"CS{n}", "caesium", CAESIUM_LEVELS, 5 if n > 15 else 1)
        for n in range(1, 19)
    ]
    return Scenario(seed, tuple(clocks), "oadev", (5, 10, 30, 60))


def mixed(seed: int) -> Scenario:
    """Caesium clocks CS1 to CS8 and drifting masers HM1 to HM4."""
    caesium_levels = [(2e-14, 3e-14), (1e-15, 3e-15), (1e-16, 1e-16)]
    clocks = [drawn_clock(seed, f"CS{n}", "caesium", caesium_levels) for n in range(1, 9)]
    clocks += [drawn_clock(seed, f"HM{n}", "maser", MASER_LEVELS, drift=3e-16) for n in range(1, 5)]
    return Scenario(seed, tuple(clocks), "ohdev", (1, 4, 16, 64, 128))


def steered_maser(seed: int) -> Scenario:
    """The maser HM1 seen through 0.5 ns of link noise; table(truth=True) adds x_true_ns."""
    maser = ClockSpec(
        "HM1",
        kind="maser",
        white_fm=2e-16,
        flicker_fm=4e-16,
        random_walk_fm=1e-16,
        y=random_stream(seed, "HM1", "scenario").normal(0, RATE_OFFSET),
        drift_per_day=2e-16,
    )
    return Scenario(seed, (maser,), link_noise_ns=0.5)


def four_masers(seed: int) -> Scenario:
    """Four of the steered masers, HM1 to HM4, with drifts of about 2e-16 a day of either sign."""
    levels = [(2e-16, 2e-16), (4e-16, 4e-16), (1e-16, 1e-16)]
    signs = random_stream(seed, "signs", "scenario").choice([-1, 1], 4)
    clocks = (
        drawn_clock(seed, f"HM{n}", "maser", levels, drift=sign * 2e-16)
        for n, sign in enumerate(signs, 1)
    )
    return Scenario(seed, tuple(clocks), link_noise_ns=0.5)


def drawn_clock(seed, name, kind, level_ranges, worse=1, drift=0.0) -> ClockSpec:
    """Levels uniform in their ranges; the rate offset normal; the drift within 30 %."""
    rng = random_stream(seed, name, "scenario")
    white, flicker, walk = (worse * rng.uniform(low, high) for low, high in level_ranges)
    return ClockSpec(
        name,
        kind=kind,
        white_fm=white,
        flicker_fm=flicker,
        random_walk_fm=walk,
        y=rng.normal(0, RATE_OFFSET),
        drift_per_day=drift * rng.uniform(0.7, 1.3) if drift else None,
    )
