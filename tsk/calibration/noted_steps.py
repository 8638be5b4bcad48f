"""Taking the time steps that Circular T notes out of UTC(k), since they are no error of rate."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import pairwise

import numpy as np
import polars as pl

from tsk.diagnostics import warn
from tsk.series import robust
from tsk.tables.arrays import Floats

Step = tuple[float, float]
"""An MJD, and the new reading minus the old in ns."""

_SIGMAS = 4
_LEAST_NOISE_NS = 0.5  # a month has too few intervals to show that a link is better


def without_steps(
    mjd: Floats, changes_ns: Floats, steps: pl.DataFrame
) -> tuple[Floats, list[Step]]:
    """The changes of one UTC(k) between its dates, less its steps; and the steps taken out.

    An interval's steps are taken out only if the values bear them out: that must bring it nearer
    to the usual rate, and within half of their sum or within the noise.
    """
    steps = steps.filter(pl.col("mjd").is_between(mjd[0], mjd[-1]))
    for note in steps.filter(pl.col("size_ns").is_null())["note"]:
        warn(f"this note gives no step in ns at one MJD, so it counts as error of rate: {note}")
    sized: list[Step] = steps.drop_nulls("size_ns").select("mjd", "size_ns").rows()
    excess_ns, noise_ns = _beyond_usual_rate(mjd, changes_ns, [at for at, _ in sized])
    changes_ns, removed = changes_ns.copy(), []
    for interval, own in sorted(_by_interval(mjd, excess_ns, sized).items()):
        size_ns = sum(size for _, size in own)
        left_ns = abs(excess_ns[interval] - size_ns)
        if left_ns > max(abs(size_ns) / 2, _SIGMAS * noise_ns):
            warn(
                f"Circular T notes that {steps['clock'][0]} stepped by {size_ns:+.1f} ns between "
                f"MJD {mjd[interval]:.0f} and {mjd[interval + 1]:.0f}, but its values show "
                f"{excess_ns[interval]:+.1f} ns; they are used as printed"
            )
        elif left_ns <= abs(excess_ns[interval]):
            changes_ns[interval] -= size_ns
            removed += own
    return changes_ns, removed


def _beyond_usual_rate(mjd: Floats, changes_ns: Floats, dates: list[float]) -> tuple[Floats, float]:
    """Each change less the median rate of the intervals without a step, and their scatter."""
    days = np.diff(mjd)
    calm = np.array([not any(a <= date <= b for date in dates) for a, b in pairwise(mjd)])
    if not calm.any():
        return changes_ns, _LEAST_NOISE_NS
    excess_ns = changes_ns - np.median((changes_ns / days)[calm]) * days
    return excess_ns, robust.scale(excess_ns[calm], _LEAST_NOISE_NS)


def _by_interval(mjd: Floats, excess_ns: Floats, steps: list[Step]) -> dict[int, list[Step]]:
    """A step dated on one of the dates came before that value or after it: the values tell which.

    On the first or last date it may thus be outside, and is then passed over.
    """
    left_ns = dict(enumerate(excess_ns))
    placed = defaultdict(list)
    for date, size_ns in sorted(steps, key=lambda step: step[0] in mjd):
        sides = (bisect_right(mjd, date) - 1, bisect_left(mjd, date) - 1)
        # How much the step would lower the sum of squares there.
        gains = {i: size_ns * (2 * left_ns[i] - size_ns) if i in left_ns else 0 for i in sides}
        if (best := max(gains, key=gains.__getitem__)) in left_ns:
            left_ns[best] -= size_ns
            placed[best].append((date, size_ns))
    return placed
