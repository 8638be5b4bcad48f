"""What the user chooses: the law with its constants, and the limits of the guards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError, suggest, warn
from tsk.prediction.outliers import OUTLIER_SIGMA
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.units import SECONDS_PER_DAY

# Twice the largest daily change that a caesium clock needs at full gain; 43 ns in a day.
LIVE_MAX_STEP = 5e-13
# Well beyond the rate of any healthy caesium clock or maser.
LIVE_MAX_TOTAL = 1e-10


class Tenure(NamedTuple):
    """A source, and the MJD from which it has fed the adjuster."""

    since: float
    name: str


@dataclass(frozen=True)
class Settings:
    """How to steer. None stands for the law's own default, or for a value taken from the data.

    Parameters:
        law: "crl", "proportional" or "predictive".
        publication: The bulletins that delay the values, from "utcr" and "circular-t".
        interval_s: The time between corrections, in seconds. By default it is a day, or the data's
            spacing if that is longer.
        gain: The gain of crl (by default 1) or proportional (0.5).
        rate_window_s: The data needed before the first correction, and crl's rate window, in
            seconds.
        feedback: For predictive, "critical" (the default) for critical damping, or "lqg" for the
            least quadratic cost.
        time_constant_s: For predictive, in seconds. By default it is one interval.
        clocks: The clock file, which may give the source's noise levels, steps and outages.
        source: The free-running clock's name in it, where that is not the name in the data.
        via: The name of a flywheel that is measured today, such as the local scale or GPS.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Settings, advise
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> outcome = advise(ahead, None, Settings("crl", gain=0.5), initial_y_adj=0)
        >>> print(f"{outcome.table['y_adj'][0]:.1e}")
        -5.0e-14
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
    via: str | None = None

    def described(self, name: str) -> ClockSpec:
        """What the clock file says of a clock, which may be nothing."""
        return (self.clocks or {}).get(name, ClockSpec(name))

    def source_of(self, clock: str) -> ClockSpec:
        """What the clock file says of the source behind a steered clock."""
        name, clocks = self.source or clock, self.clocks or {}
        if name not in clocks and self.source:
            raise UsageError(f"--source: --clocks gives no clock '{name}'{suggest(name, clocks)}")
        if name not in clocks and self.clocks is not None and self.via not in clocks:
            warn(f"the clock file has no clock '{name}' and is not used; name one with --source")
        return self.described(name)

    def free_running(self, clock: str, sources: Sequence[Tenure]) -> ClockSpec:
        """The steered clock without its corrections.

        It has the noise of the last source, the events of each while it served, and its own.
        """
        own = self.described(clock)
        steps, out = list(own.steps), list(own.out)
        ends = [*(later.since for later in sources[1:]), math.inf]
        for (since, name), end in zip(sources, ends, strict=True):
            source = self.described(name) if name != clock else ClockSpec(name)
            steps += [step for step in source.steps if since < step.mjd <= end]
            out += [(max(a, since), min(b, end - 2 * DATE_SLACK_D)) for a, b in source.out]
        return replace(self.described(sources[-1].name), steps=tuple(steps), out=tuple(out))


@dataclass(frozen=True)
class Limits:
    """The guards of steering. Steps, totals and the resolution are fractional frequencies.

    Parameters:
        max_step: The largest change of the correction. None means 5e-13 live, and none in a replay.
        max_total: The largest whole correction. None means 1e-10 live, and none in a replay.
        resolution: The adjuster's smallest step; corrections are whole multiples of it.
        max_age_s: How old the newest value may be, in seconds. By default it follows from the
            publication.
        min_points: The fewest values to steer on.
        outlier_sigma: How many times its usual error a value may be off; infinity accepts all.
        trust_readings: Whether, live, to steer even where the values do not answer the corrections.
        slew: Whether to take the largest step allowed where `max_step` would refuse.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Limits, Settings, advise
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> run = advise(ahead, None, Settings("crl"), Limits(resolution=3e-14), initial_y_adj=0)
        >>> print(f"{run.table['y_adj'][0]:.1e}")  # the nearest to -1e-13
        -9.0e-14
    """

    max_step: float | None = None
    max_total: float | None = None
    resolution: float | None = None
    max_age_s: float | None = None
    min_points: int = 5
    outlier_sigma: float = OUTLIER_SIGMA
    trust_readings: bool = False
    slew: bool = False


def live_limits(limits: Limits | None) -> Limits:
    """The limits, with the defaults that hold for a real adjuster."""
    limits = limits or Limits()
    max_step, max_total = limits.max_step or LIVE_MAX_STEP, limits.max_total or LIVE_MAX_TOTAL
    return replace(limits, max_step=max_step, max_total=max_total)


def days(seconds: float | None, default_d: float) -> float:
    """A duration that may have been left to its default, in days."""
    return default_d if seconds is None else seconds / SECONDS_PER_DAY
