"""The basic time-scale equation, and the weights that enter it."""

import numpy as np

from tsk.ensemble.epoch import (
    BELOW_SPEC,
    CAPPED,
    OK,
    PROBATION,
    PROVISIONAL,
    RETURNING,
    TIME_STEP,
)
from tsk.ensemble.short_arrays import ZERO, any_of
from tsk.tables.arrays import Bools, Floats, Ints

# Variances in ns and days never go below this, so that noiseless clocks get equal weights and
# not weights made of rounding errors. It stands for a frequency deviation of 1e-19.
MIN_VARIANCE = 1e-10
# The precision of a clock at or below the least variance (Li et al. 2010, section 3.2.2). It
# outweighs any other, so the clock goes to the cap; it is finite, so a state file can hold it.
EARNS_CAP = 1e30
# A weight that rounding leaves just short of the cap is at the cap.
_ALMOST = 1 - 1e-12


def scale_offset(weights: Floats, predicted_ns: Floats, reading_ns: Floats) -> float:
    """The measurement reference minus the scale, in ns (Hanado et al. 2003, equation 6).

    `predicted_ns` is each clock minus the scale as foreseen, and `reading_ns` each clock minus
    the reference. The scale is placed so that the weighted prediction errors sum to zero.
    Clocks without weight may be NaN.
    """
    return float(np.add.reduce((weights * (predicted_ns - reading_ns))[weights > ZERO]))


def capped_weights(precision: Floats, largest: float) -> Floats:
    """Weights proportional to `precision`, summing to one, with none above `largest`.

    The excess is shared among the others until none exceeds the cap (equations 11 to 13).
    The cap times the number of positive precisions must be at least one.
    """
    weights: Floats = precision / precision.sum()
    at_cap = np.zeros(len(weights), dtype=np.bool_)
    while (over := weights > largest).any():
        at_cap |= over
        free = np.where(at_cap, 0.0, precision)
        left = 1 - largest * np.count_nonzero(at_cap)
        weights = np.where(at_cap, largest, free * (left / (free.sum() or 1.0)))
    return weights


def assign_weights(
    precision: Floats, status: Ints, since_d: Floats, known: Bools, cap: float | None
) -> tuple[Floats, Ints]:
    """Each clock's weight and status, with a cap of `cap` / N for N weighted clocks.

    A clock needs the status OK and a positive precision; NaN means that it cannot be judged
    yet. While no clock qualifies, the longest-running `known` ones share the weight equally.
    So do those that earn the cap, if their caps add up to one or more; the others get none.
    """
    eligible = status == OK
    qualified = eligible & (precision > ZERO)
    if any_of(unjudged := eligible ^ qualified):
        status = np.where(unjudged, PROBATION, status)
    count = np.count_nonzero(qualified)
    if not count:
        chosen = _provisional(status, since_d, known)
        return chosen / np.count_nonzero(chosen), np.where(chosen, PROVISIONAL, status)
    precision = np.where(qualified, precision, ZERO)
    if cap is not None:
        earned = precision == EARNS_CAP
        if cap * (earners := np.count_nonzero(earned)) >= count * _ALMOST:
            return earned / earners, np.select([earned, qualified], [CAPPED, BELOW_SPEC], status)
    if cap is None or cap >= count:
        return precision / np.add.reduce(precision), status
    weights = capped_weights(precision, cap / count)
    return weights, np.where(weights >= cap / count * _ALMOST, CAPPED, status)


def _provisional(status: Ints, since_d: Floats, known: Bools) -> Bools:
    """Of the least doubtful clocks, those that have run longest without a restart."""
    for worst in (TIME_STEP - 1, TIME_STEP, RETURNING):
        if (able := known & (status <= worst)).any():
            break
    chosen: Bools = able & (since_d == since_d[able].min())
    return chosen
