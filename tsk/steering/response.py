"""Whether the measured output answers the corrections.

The source is the output less the corrections. So where the readings are frozen, or the adjuster
is deaf, the source seems to undo each correction, and the law makes ever larger ones.
"""

import numpy as np

from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import MIN_SCATTER_NS, SCATTER_POINTS, UPPER_QUARTILE_SIGMA
from tsk.tables.arrays import Floats

SAME_VALUE_NS = 1e-6  # a smaller change is rounding in an earlier stage
SPANS = (3, 4, 5, 6, 7, 9, 12, 20, 30)  # the numbers of latest intervals that are tested
# Readings are frozen if chance explains their stillness, or their exact repeats, less than this.
CHANCE_OF_STILLNESS, CHANCE_OF_REPEATS = 1e-6, 1e-4
# Over more intervals, a link that has merely become quieter would seem frozen.
LONGEST_BY_CHANCE = 6
TREND_INTERVALS, LEAST_EARLIER = 10, 5
# A source has left its trend when it is this many times further from it than it usually is.
DEPARTED = 6.0
# An output is straight when the corrections should have bent it this many times more.
STRAIGHT = 4.0


def unanswered_since(output: Offsets, source: Offsets, off_ns: Floats) -> float | None:
    """The MJD from which the output has not answered, or None. All have the same epochs.

    `off_ns` is the offset from the target that the corrections were meant to remove.
    """
    for span in reversed(SPANS):
        if (start := len(output) - 1 - span) < LEAST_EARLIER:
            continue
        earlier, latest = slice(max(start - SCATTER_POINTS, 0), start + 1), slice(start, None)
        # White phase noise has this ratio of second to first differences, and other noises less.
        bends_ns = np.abs(np.diff(source.x_ns[earlier], 2)) / np.sqrt(3)
        scatter_ns = float(np.quantile(bends_ns, 0.75)) / UPPER_QUARTILE_SIGMA
        moves_ns = np.abs(np.diff(output.x_ns[earlier]))
        resolution_ns = min(moves_ns[moves_ns > SAME_VALUE_NS], default=0.0)
        moved_ns = np.abs(np.diff(output.x_ns[latest])).max()
        frozen = moved_ns <= SAME_VALUE_NS
        # A normal variable lies within a small d of zero with a chance of 0.8 d over its sigma.
        odds = 0.8 * (moved_ns + resolution_ns / 2) / max(scatter_ns, SAME_VALUE_NS)
        chance = CHANCE_OF_REPEATS if frozen else CHANCE_OF_STILLNESS * (span <= LONGEST_BY_CHANCE)
        usual_ns = max(scatter_ns, resolution_ns, MIN_SCATTER_NS)
        if (resolution_ns and min(odds, 1.0) ** span < chance) or (
            (frozen or _holds_its_course(output[latest], source[latest], off_ns[latest], usual_ns))
            and _has_departed(source[earlier.start :], span, usual_ns)
        ):
            repeats = np.argmax(np.abs(output.x_ns[::-1] - output.x_ns[-1]) > SAME_VALUE_NS)
            return float(output.mjd[-repeats if repeats > SPANS[0] else start])
    return None


def _holds_its_course(output: Offsets, source: Offsets, off_ns: Floats, usual_ns: float) -> bool:
    """The output is clearly off and not on its way back, and runs straighter than the source."""
    off_ns = off_ns * np.sign(off_ns[-1])
    stays_off = off_ns[-1] > 0.8 * np.abs(off_ns).max() and np.median(off_ns) > 3 * usual_ns
    return bool(stays_off and _bend_ns(source) > STRAIGHT * _bend_ns(output))


def _bend_ns(record: Offsets) -> float:
    t_d = record.mjd - record.mjd[0]
    return float(np.std(record.x_ns - np.polyval(np.polyfit(t_d, record.x_ns, 1), t_d)))


def _has_departed(source: Offsets, span: int, usual_ns: float) -> bool:
    """Whether it has left its trend, as judged by its earlier departures over the same span."""
    start = np.arange(LEAST_EARLIER, len(source) - span)
    before, end = np.maximum(start - TREND_INTERVALS, 0), start + span
    t_d, x_ns = source.mjd, source.x_ns
    rate = (x_ns[start] - x_ns[before]) / (t_d[start] - t_d[before])
    departures_ns: Floats = x_ns[end] - x_ns[start] - rate * (t_d[end] - t_d[start])
    earlier_ns = departures_ns[:-span] if len(start) > span else np.zeros(1)
    of_drift_ns = np.median(earlier_ns)
    typical_ns = max(float(np.median(np.abs(earlier_ns - of_drift_ns))), usual_ns * span**0.5 / 2)
    return bool(abs(departures_ns[-1] - of_drift_ns) > DEPARTED * typical_ns)
