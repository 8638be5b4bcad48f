"""Two loops: the bulletins steer a flywheel that is measured today, and the output follows it.

The source minus the target is the source minus the flywheel, which is known up to today, plus
the flywheel's lead over the target, which is forecast from the bulletins. This is the scheme of
Hanado et al. (2003), section 4.1. Units: ns and days.
"""

from collections.abc import Iterator

import numpy as np

from tsk.clocks.adjustments import Adjustments
from tsk.clocks.description import ClockSpec, Step, is_time_scale
from tsk.prediction.forecaster import Forecaster
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import RATE_POINTS, SCATTER_POINTS, Anomaly, Screen, Screened
from tsk.series import robust
from tsk.series.linking.holding import held_level
from tsk.steering import guards
from tsk.steering.course import Course, Lead, Level
from tsk.steering.settings import Limits
from tsk.steering.thinning import daily_medians, picks
from tsk.tables.arrays import Ints
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.units import NS_PER_DAY

# A jump in time of this size is put down to the flywheel: to a new receiver, or to a scale that
# began again. A scale is made not to step, so smaller jumps against it are the output's own.
RECEIVER_JUMP_NS, SCALE_JUMP_NS = 10.0, 100.0
GAP, SIDE = 1.5, 3  # the cells that make a gap, and the values on each side that measure a jump
RATE_SIGMAS = 3.0  # a smaller change of rate at a jump is noise
HELD_D = 45.0  # a steered time's lead is its mean over so long, as in `link --hold 45d`


class Flywheel:
    """Follows the source minus the flywheel at epochs that come in order.

    The present source began at `since`. `cell_d` is the spacing to which readings are thinned.
    `jumps` are those in the readings that the last course put down to the flywheel.
    """

    def __init__(
        self, spec: ClockSpec, source: Offsets, since: float, cell_d: float, limits: Limits
    ) -> None:
        self.name = spec.name
        self._is_steered = is_time_scale(spec.name)
        self._readings = source
        self._cell_d = max(cell_d, source.spacing_d()) if not self._is_steered else 1.0
        self._values = daily_medians(source) if self._is_steered else picks(source, cell_d)
        self._since, self._limits = since, limits
        screens = [Screen(limits.outlier_sigma) for _ in range(5)]
        self._as_measured, self._as_mended = (screens[0], screens[1]), (screens[2], screens[3])
        self._lead = screens[4]
        self.jumps: list[Step] = []
        self._forecaster = Forecaster(spec)

    def course(self, now: float, known: Offsets, window_d: float) -> tuple[Course | None, str]:
        """The course, and why it does not follow the flywheel up to today, if it does not.

        `known` is the source minus the target. A flywheel that has stopped still counts until
        those values reach further, since it may have seen a step that they do not yet show.
        """
        values, reach_d = self._in_hand(now), guards.MISSED_VALUES * max(self._cell_d, 1.0)
        screened = self._screened(values, self._as_measured)
        jumps = list(self._jumps(screened))
        # Across a long gap the size of a jump is too uncertain to take it out.
        start = max((jump.mjd for jump, span_d in jumps if span_d > reach_d), default=-np.inf)
        self.jumps = [jump for jump, _ in jumps if jump.mjd > start]
        if jumps:
            values = values[values.mjd >= start]
            values = values.plus(-Adjustments.of_steps(self.jumps).x_ns(values.mjd))
            screened = self._screened(values, self._as_mended)
        if not (kept := screened.kept[0]):
            return None, f"there are no values against {self.name}"
        published = self._lead(self._lead_values(known, screened, reach_d))
        source = screened.since(self._since)
        if not self._is_enough(source.kept[0], published.kept[0], window_d):
            values_of = f"values against {self.name}"
            values_of += f" since they jumped in the gap before MJD {start:.10g}" * (start > 0)
            return None, f"too few {values_of} have a published one beside them"
        trouble = ""
        if now - kept.mjd[-1] > reach_d + DATE_SLACK_D:
            trouble = f"the usable values against {self.name} end at MJD {kept.mjd[-1]:.10g}"
            if kept.mjd[-1] <= known.mjd[-1]:
                return None, trouble
        return Course(source, self._forecast(published), published), trouble

    def _in_hand(self, now: float) -> Offsets:
        if self._is_steered:
            return self._values[np.floor(self._values.mjd) + 1 <= now + DATE_SLACK_D]
        return self._values.until(now).overruled_by(self._readings.until(now)[-1:])

    def _screened(self, values: Offsets, screens: tuple[Screen, Screen]) -> Screened:
        """The values of a former source say nothing of the present one's rate."""
        is_present = values.mjd >= self._since - DATE_SLACK_D
        former, present = screens[0](values[~is_present]), screens[1](values[is_present])
        return Screened(values, np.append(former.anomalies, _with_run_off(present, self._cell_d)))

    def _jumps(self, screened: Screened) -> Iterator[tuple[Step, float]]:
        """Each jump in the values, and the interval that it lies in. A new scale has a new rate.

        The screen is lenient across a gap, so every gap is looked at too.
        """
        kept, anomalies = screened.kept
        limit_ns = RECEIVER_JUMP_NS if self._is_steered else SCALE_JUMP_NS
        is_suspect = (anomalies[1:] != Anomaly.NONE) | (np.diff(kept.mjd) > GAP * self._cell_d)
        is_suspect &= ~np.diff(kept.mjd >= self._since)
        for row in (np.flatnonzero(is_suspect[1:]) + 2).tolist():
            before, after, across = kept[:row], kept[row : row + SIDE], kept[row - 1 : row + 1]
            old = _usual_rate(before)
            # Until there are enough later values, outliers in the gap show a run-off as well.
            later = screened.record[screened.record.mjd > before.mjd[-1]][:SIDE]
            if len(after) == SIDE or anomalies[row]:
                new = after.mean_rate()
            else:
                new = later.mean_rate() if len(later) > len(after) else old
            noise = robust.scale(before[-SCATTER_POINTS:].rates() - old, 0.0)
            new = new if abs(new - old) > RATE_SIGMAS * noise else old
            # After a step in frequency alone, the two lines meet within the interval.
            gaps_ns = (across.mean_rate() - np.array([old, new])) * across.span_d()
            if gaps_ns.min() > limit_ns or gaps_ns.max() < -limit_ns:
                mjd = float(after.mjd[0])
                if self._is_steered:  # it has no rate of its own, and its values stand for days
                    mjd, new = mjd // 1, old
                jump_ns = _level_ns(after, new, mjd) - _level_ns(before[-SIDE:], old, mjd)
                yield Step(mjd, jump_ns, (new - old) / NS_PER_DAY), across.span_d()

    def _lead_values(self, known: Offsets, screened: Screened, reach_d: float) -> Offsets:
        """The flywheel minus the target, at each published epoch that has sound readings.

        Across an outlier, a step or a change of source, a straight line would be a guess.
        """
        mjd, is_sound = screened.record.mjd, screened.anomalies != Anomaly.OUTLIER
        if len(mjd) < 2:
            return Offsets.of()
        is_smooth = is_sound[:-1] & (screened.anomalies[1:] == Anomaly.NONE)
        is_smooth &= (np.diff(mjd) <= reach_d) & ~np.diff(mjd >= self._since)
        after = np.searchsorted(mjd, known.mjd - DATE_SLACK_D).clip(max=len(mjd) - 1)
        to_after = mjd[after] - known.mjd
        is_between = (after > 0) & (to_after > 0) & is_smooth[after - 1]
        covered = known[np.where(np.abs(to_after) <= DATE_SLACK_D, is_sound[after], is_between)]
        return covered.plus(-np.interp(covered.mjd, mjd, screened.record.x_ns))

    def _is_enough(self, source: Offsets, published: Offsets, window_d: float) -> bool:
        return (
            len(published) >= self._limits.min_points
            and published.span_d() >= window_d - DATE_SLACK_D
            and source.span_d() >= self._cell_d / 2
        )

    def _forecast(self, published: Screened) -> Lead:
        if not self._is_steered:
            return self._forecaster(published)
        steady = published.since_last_step()
        return Level(*held_level(steady[steady.start_of_last(HELD_D) :].x_ns))


def _with_run_off(screened: Screened, cell_d: float) -> Ints:
    """The anomalies, where two last outliers that run away from the trend are a frequency step.

    Waiting for a third would cost another day of that rate.
    """
    record, anomalies = screened.record, screened.anomalies.copy()
    is_outlier = (anomalies[-3:] == Anomaly.OUTLIER).tolist()
    if is_outlier == [False, True, True] and record[-2:].span_d() >= cell_d / 2:
        before = screened.kept[0]
        if len(before) > 1:
            first, second = record[-3:].rates() - _usual_rate(before)
            # The step came somewhere in the first interval, which so shows only a part of it.
            if second / first > 0.7:
                anomalies[-2:] = Anomaly.RATE_STEP, Anomaly.NONE
    return anomalies


def _level_ns(record: Offsets, rate: float, mjd: float) -> float:
    return float(np.median(record.x_ns - rate * (record.mjd - mjd)))


def _usual_rate(record: Offsets) -> float:
    return float(np.median(record[-RATE_POINTS - 1 :].rates()))
