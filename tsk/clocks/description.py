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

    Noise levels are Allan deviations at one day; None means not given. `x_ns` and `y` are the
    clock minus true time at the first epoch, and `drift_per_day` the change of `y` in a day.
    `out` holds MJD spans out of service, both ends included. `gap_fraction` is the chance
    that a simulated reading is lost. `delays` are those of the GNSS station of this name.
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
