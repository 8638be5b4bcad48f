"""What is known about a clock: one entry of the clock file."""

import re
from dataclasses import dataclass

import numpy as np

from tsk.clocks.delays import DelayChange
from tsk.tables.arrays import Bools, Floats, as_floats
from tsk.tables.epochs import SAME_INSTANT_D

TRUE = "TRUE"
"""The name of a simulation's perfect clock."""

KINDS = ("caesium", "maser", "rubidium", "quartz", "other")
DRIFTING_KINDS = ("maser", "rubidium", "quartz")

NOISE_ALPHAS = {
    "white_pm": 2,
    "flicker_pm": 1,
    "white_fm": 0,
    "flicker_fm": -1,
    "random_walk_fm": -2,
}
"""The exponent alpha of S_y(f) = h f^alpha for each noise level of a ClockSpec."""

_TIME_SCALE = re.compile(
    r"""TRUE | UTCr | bUTC_.+ | REF\s*\(.+\) | (UTC|TAI|TT) (\s*\(.+\))?
      | (GPS|GLO|GLONASS|GAL|GALILEO|BDS|BEIDOU|QZS|QZSS|IRN|IRNSS|NAVIC|GNSS|IGS) ([ _-]?(T|TIME))?
      | GST | BDT | QZST | IRNWT | IGRT""",
    re.IGNORECASE | re.VERBOSE,
)


def is_time_scale(name: str) -> bool:
    """Whether a name stands for a steered or ideal time, and not for a free clock.

    True for UTC, UTC(k), UTCr, TAI, TT, the GNSS times and their broadcast bUTC_..., a clock
    product's REF(...) and a simulation's TRUE. A free atomic scale TA(k) counts as a clock.
    """
    return _TIME_SCALE.fullmatch(name.strip()) is not None


@dataclass(frozen=True)
class Step:
    """A jump, as the clock's new value minus its old. A reading at `mjd` has the new value."""

    mjd: float
    x_ns: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Sinusoid:
    """A periodic term in time: amplitude_ns * sin(2 pi t / period_s + phase_deg)."""

    period_s: float
    amplitude_ns: float
    phase_deg: float = 0.0


@dataclass(frozen=True)
class NoiseChange:
    """From `mjd` until the next change, every noise is `factor` times its stated level."""

    mjd: float
    factor: float


@dataclass(frozen=True)
class ClockSpec:
    """One clock, with fields named as the clock file's keys.

    `tsk.read_clocks` makes these from a clock file. Noise levels are Allan deviations at one day,
    and None means not given.

    Parameters:
        name: The clock's name, as in the `clock` column of the data.
        kind: "caesium", "maser", "rubidium", "quartz" or "other".
        bipm_code: The BIPM's seven digits for the clock.
        white_pm, flicker_pm: The levels of the phase noises.
        white_fm, flicker_fm, random_walk_fm: The levels of the frequency noises.
        x_ns, y: The clock minus true time at the first epoch, in ns and as fractional frequency.
        drift_per_day: The change of `y` in a day.
        monitor: Whether the clock is only reported against a time scale, and never has weight.
        gap_fraction: The chance that a simulated reading is lost.
        out: Spans out of service, each as its first and last MJD, both included.
        steps: Jumps, each with `mjd`, and `x_ns` and `y` as the new value minus the old.
        sinusoids: Periodic terms in time, each with `period_s`, `amplitude_ns` and `phase_deg`.
        noise_changes: Each has an `mjd` from which every noise is `factor` times its level.
        delays: The declared delays of the GNSS station of this name.

    Example:
        >>> from tsk import simulation
        >>> maser = simulation.ClockSpec("HM1", kind="maser", white_fm=2e-16, flicker_fm=4e-16)
        >>> maser.drifts, maser.noise_levels
        (True, {0: 2e-16, -1: 4e-16})
    """

    name: str
    kind: str | None = None
    bipm_code: int | None = None
    white_pm: float | None = None
    flicker_pm: float | None = None
    white_fm: float | None = None
    flicker_fm: float | None = None
    random_walk_fm: float | None = None
    x_ns: float = 0.0
    y: float = 0.0
    drift_per_day: float | None = None
    monitor: bool = False
    gap_fraction: float = 0.0
    out: tuple[tuple[float, float], ...] = ()
    steps: tuple[Step, ...] = ()
    sinusoids: tuple[Sinusoid, ...] = ()
    noise_changes: tuple[NoiseChange, ...] = ()
    delays: tuple[DelayChange, ...] = ()

    @property
    def drifts(self) -> bool:
        """Whether a frequency drift is to be expected, by kind or by a stated drift."""
        return self.kind in DRIFTING_KINDS or bool(self.drift_per_day)

    @property
    def noise_levels(self) -> dict[int, float]:
        """The levels that are given, by alpha."""
        levels = {alpha: getattr(self, key) for key, alpha in NOISE_ALPHAS.items()}
        return {alpha: level for alpha, level in levels.items() if level is not None}

    def is_out(self, mjd: Floats) -> Bools:
        """Which of the epochs lie in a span out of service."""
        mjd, out = as_floats(mjd), np.zeros(np.shape(mjd), dtype=np.bool_)
        for first, last in self.out:
            out |= (mjd >= first - SAME_INSTANT_D) & (mjd <= last + SAME_INSTANT_D)
        return out
