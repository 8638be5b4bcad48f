"""How much each clock is expected to drift. Drifts are in ns a day, per day."""

from collections.abc import Callable, Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY

# Expected drifts, fractional per day. Clocks that hardly drift hold the scale's own drift.
STEADY_DRIFT = 2e-17
DRIFT_OF_KIND = {"maser": 1e-15, "rubidium": 1e-13, "quartz": 1e-12}
# No caesium beam is this stable at one day, so a clock of unstated kind that is must be a maser.
MASER_ADEV = 5e-15
# A clock this noisy at one day may be a rubidium, so drifts are not measured against it.
RUBIDIUM_ADEV = 8e-14


def stated_drifts(clocks: Sequence[ClockSpec]) -> tuple[Floats, Floats]:
    """Each clock's drift by the clock file, and the doubt about it, which its kind sets."""
    drift = np.array([clock.drift_per_day or 0.0 for clock in clocks]) * NS_PER_DAY
    by_kind = np.array([DRIFT_OF_KIND.get(clock.kind or "", STEADY_DRIFT) for clock in clocks])
    return drift, np.maximum(by_kind * NS_PER_DAY, np.abs(drift))


def freed_drifts(
    sigma: Floats,
    levels: Floats,
    *,
    known: Bools,
    unstated_kind: Bools,
    members: Bools,
    evident_against: Callable[[Bools], Floats],
) -> Floats:
    """The doubts `sigma`, raised for a clock that proves to be a maser, or to drift.

    `evident_against` gives the size of each certain drift against a group of steady clocks.
    """
    adev = np.sqrt(levels.sum(axis=1)) / NS_PER_DAY
    maser = known & (adev < MASER_ADEV) & unstated_kind
    sigma = np.maximum(sigma, np.where(maser, DRIFT_OF_KIND["maser"] * NS_PER_DAY, 0.0))
    steady = members & (sigma <= STEADY_DRIFT * NS_PER_DAY)
    candidates = (steady & known & (adev < RUBIDIUM_ADEV), steady, members)
    evident = evident_against(next(group for group in candidates if group.any()))
    return np.where(evident > 2 * sigma, 3 * evident, sigma)
