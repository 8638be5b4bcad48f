"""The interval at which a series was meant to be sampled, found from imperfect time stamps."""

import math

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.units import SECONDS_PER_DAY

# CGGTTS tracks start every 16 minutes, with one step of 28 minutes in each sidereal day.
TRACK_SPACING_S = 960.0
_SCHEDULE_UNIT_S = 240.0
# Covers an MJD printed with five decimals.
_SCHEDULE_TOLERANCE_S = 2.0
# The other steps may belong to short tracks, whose mid-points are off the schedule.
_SCHEDULE_SHARE = 0.75
# A shorter interval sets the grid once it makes up this share of the steps.
_LEAST_SHARE = 0.1
# Steps up to this many times apart can be one interval, rounded up here and down there.
_ONE_INTERVAL = 1.6
# The length of the mean phasor: 1 for even epochs, 0.5 for a jitter of 0.3 intervals each way.
_IN_STEP = 0.4
# The last digit of an MJD printed with four to seven decimals.
_MJD_DIGITS_S = tuple(SECONDS_PER_DAY / 10**decimals for decimals in range(4, 8))


def roundest(value: float, tolerance: float) -> float:
    """Return the number with the fewest digits that lies within `tolerance` of `value`."""
    candidates = (float(f"{value:.{digits}e}") for digits in range(16))
    return next((each for each in candidates if abs(each - value) <= tolerance), value)


def follows_track_schedule(steps_s: Floats) -> bool:
    """Tell whether the steps between epochs are those of the CGGTTS schedule."""
    units = np.rint(steps_s / _SCHEDULE_UNIT_S)
    fits = np.abs(steps_s - units * _SCHEDULE_UNIT_S) <= _SCHEDULE_TOLERANCE_S
    one_track = TRACK_SPACING_S / _SCHEDULE_UNIT_S
    return bool(
        np.mean(fits & (units >= one_track)) >= _SCHEDULE_SHARE
        and np.mean(fits & (units == one_track)) >= _LEAST_SHARE
    )


def sampling_interval(steps_s: Floats, resolution_s: float, *, from_mjd: bool) -> float:
    """Return the shortest interval that is common among the steps, free of jitter and rounding.

    Errors in the stamps cancel along a run of readings, so the mean step is far better than any
    one step. The result is the roundest number that the mean's own error allows.
    """
    short = float(np.quantile(steps_s, _LEAST_SHARE, method="lower"))
    if from_mjd and (coarse := _from_coarse_dates(steps_s, short)):
        return coarse
    alike = (steps_s > short / _ONE_INTERVAL) & (steps_s < short * _ONE_INTERVAL)
    interval = float(np.mean(steps_s, where=alike))
    for _ in range(3):
        single = np.abs(steps_s - interval) < interval / 2
        interval = float(np.mean(steps_s, where=single))
    multiples = np.rint(steps_s / interval)
    errors = np.abs(steps_s - multiples * interval)
    jitter = float(np.quantile(errors[single], 0.99)) + resolution_s
    # A restart at another phase of the interval must not stretch the mean.
    regular = (errors <= 2 * jitter) & (multiples * jitter < interval * math.sqrt(single.sum()))
    count = max(float(np.sum(multiples, where=regular)), 1.0)
    runs = 1 + np.count_nonzero(~regular)
    mean = float(np.sum(steps_s, where=regular)) / count or interval
    exact = roundest(mean, min(2 * jitter * math.sqrt(runs) / count, interval / 20))
    return exact if jitter < interval / 4 or _keeps_in_step(steps_s, exact) else _customary(exact)


def _keeps_in_step(steps_s: Floats, interval: float) -> bool:
    """Tell whether the epochs crowd around one phase of the interval, all through the record."""
    angles = 2 * np.pi / interval * np.cumsum(steps_s)
    return math.hypot(np.cos(angles).mean(), np.sin(angles).mean()) > _IN_STEP


def _customary(interval: float) -> float:
    """Return a round number of days, hours, minutes or seconds near the interval."""
    unit = next((unit for unit in (SECONDS_PER_DAY, 3600.0, 60.0) if interval > 0.95 * unit), 1.0)
    return unit * roundest(interval / unit, interval / unit / 20)


def _from_coarse_dates(steps_s: Floats, short: float) -> float | None:
    """Return the interval of readings that are dated hardly more finely than they are spaced.

    Readings 1 s apart, dated to 0.864 s, show steps of one such digit and often of two.
    """
    if not any(math.isclose(short, digit, rel_tol=1e-3) for digit in _MJD_DIGITS_S):
        return None
    mean = float(np.mean(steps_s, where=steps_s < 2.5 * short))
    # A lost reading also makes a step of two digits, so the mean is good to a few per cent only.
    return roundest(mean, mean / 30) if mean > (1 + _LEAST_SHARE) * short else None
