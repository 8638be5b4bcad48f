"""What the user has declared: who is only monitored, known steps, and outages."""

import re
from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec, is_time_scale
from tsk.ensemble.settings import Settings
from tsk.tables.arrays import Bools, Floats
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.tables.units import NS_PER_DAY

_LABORATORY_SCALE = re.compile(r"UTC\s*\(.+\)|TA", re.IGNORECASE)


def is_monitored(clock: ClockSpec, is_ref: bool, settings: Settings) -> bool:
    """Whether a clock never gets weight, given whether it is the reference at its first epoch.

    UTC, TAI, GNSS times and the like never do. A laboratory's UTC(k) or TA is monitored as a
    reference, and counts as a clock where it is measured against something else.
    """
    if clock.name in settings.weigh:
        return False
    if clock.monitor or clock.name in settings.monitor:
        return True
    return is_ref if is_laboratory_scale(clock) else is_time_scale(clock.name)


def is_laboratory_scale(clock: ClockSpec) -> bool:
    """Whether it is a UTC(k) or TA, which a laboratory makes from its own clocks."""
    return _LABORATORY_SCALE.fullmatch(clock.name) is not None


def declared_steps(
    clocks: Sequence[ClockSpec], mjd: Floats, start_mjd: float
) -> tuple[Floats, Floats]:
    """What declared steps have added to each clock's time (ns) and rate (ns a day), by epoch.

    Steps up to the scale's first epoch are part of the clock as the scale found it.
    """
    added_ns, added_rate = np.zeros((2, len(mjd), len(clocks)))
    for column, clock in enumerate(clocks):
        for step in sorted(clock.steps, key=lambda step: (step.mjd, step.x_ns, step.y)):
            if step.mjd > start_mjd + SAME_EPOCH_D:
                after = slice(np.searchsorted(mjd, step.mjd - SAME_EPOCH_D), None)
                added_ns[after, column] += step.x_ns + step.y * NS_PER_DAY * (mjd[after] - step.mjd)
                added_rate[after, column] += step.y * NS_PER_DAY
    return added_ns, added_rate


def declared_outages(clocks: Sequence[ClockSpec], mjd: Floats) -> Bools:
    """Which clocks are out of service, by epoch."""
    out = np.zeros((len(mjd), len(clocks)), dtype=np.bool_)
    for column, clock in enumerate(clocks):
        out[:, column] = clock.is_out(mjd)
    return out
