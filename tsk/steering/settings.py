"""What the user chooses: the law with its constants, and the limits of the guards."""

from collections.abc import Mapping
from dataclasses import dataclass

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest, warn

DEFAULT_OUTLIER_SIGMA = 6.0

# Twice the largest daily change that a caesium clock needs at full gain; 43 ns in a day.
LIVE_MAX_STEP = 5e-13
# Well beyond the rate of any healthy caesium clock or maser.
LIVE_MAX_TOTAL = 1e-10


@dataclass(frozen=True)
class Settings:
    """How to steer. None stands for the law's own default, or for a value taken from the data.

    law: "crl", "proportional" or "predictive".
    publication: the bulletins that delay the values, from "utcr" and "circular-t".
    interval_s: the time between corrections; a day, or the data's spacing if that is longer.
    gain: for crl (1) and proportional (0.5).
    rate_window_s: the data needed before the first correction, and crl's rate window.
    feedback, time_constant_s: for predictive; "critical" or "lqg", and one interval.
    clocks: the clock file, which may give the source's noise levels, steps and outages.
    source: the free-running clock's name in it, where that is not the name in the data.
    """

    law: str
    publication: tuple[str, ...] = ()
    interval_s: float | None = None
    gain: float | None = None
    rate_window_s: float = 864_000.0
    feedback: str | None = None
    time_constant_s: float | None = None
    clocks: Mapping[str, ClockSpec] | None = None
    source: str | None = None

    def source_of(self, clock: str) -> ClockSpec:
        """What the clock file says of the source behind a steered clock."""
        name, clocks = self.source or clock, self.clocks or {}
        if name not in clocks and self.source:
            raise UsageError(f"--source: --clocks gives no clock '{name}'{suggest(name, clocks)}")
        if name not in clocks and self.clocks is not None:
            warn(f"the clock file has no clock '{name}' and is not used; name one with --source")
        return clocks.get(name, ClockSpec(name))


@dataclass(frozen=True)
class Limits:
    """The guards. Steps, totals and the resolution are fractional frequencies.

    max_step, max_total: None means LIVE_MAX_STEP and LIVE_MAX_TOTAL live, no limit in a replay.
    resolution: the adjuster's smallest step; corrections are whole multiples of it.
    max_age_s: how old the newest value may be; by default it follows from the publication.
    min_points: the fewest values to steer on.
    outlier_sigma: how many times its usual error a value may be off; infinity accepts all.
    trust_readings: live, steer even where the values do not answer the corrections.
    """

    max_step: float | None = None
    max_total: float | None = None
    resolution: float | None = None
    max_age_s: float | None = None
    min_points: int = 5
    outlier_sigma: float = DEFAULT_OUTLIER_SIGMA
    trust_readings: bool = False
