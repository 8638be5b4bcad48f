"""Steering by a frequency standard that runs part-time, as EAL is steered to make TAI.

The standard has no time of its own. The output is held to the time that the standard would have
kept since an origin, had it never stopped.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from tsk.clocks.adjustments import Adjustments
from tsk.clocks.bulletins import CIRCULAR_T
from tsk.clocks.description import ClockSpec
from tsk.prediction.bank import Forecast
from tsk.prediction.gates import Gates
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import Screened
from tsk.prediction.reckoning import Reckoning
from tsk.steering import guards
from tsk.steering.course import Course, Level
from tsk.steering.evidence import report_anomalies
from tsk.steering.loops import Loop
from tsk.steering.settings import Limits, Settings, Tenure, days
from tsk.steering.table import Row
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY


class StandardEvidence:
    """What Evidence is for time offsets. `sources` are given in live use alone."""

    def __init__(
        self, loop: Loop, settings: Settings, limits: Limits, sources: Sequence[Tenure]
    ) -> None:
        self.present = sources[-1] if sources else Tenure(-math.inf, loop.clock)
        gates, is_described = loop.standard, loop.ref in (settings.clocks or {})
        source = (settings.described if is_described else settings.source_of)(self.present.name)
        self.loop, self.declared = loop, Adjustments.of_steps(source.steps)
        self.window_d = settings.rate_window_s / SECONDS_PER_DAY
        self._gates = _without_events(
            _without_events(gates, source), settings.described(loop.ref), -1
        )
        origin, adjusted_ns = loop.origin or (float(gates.mjd[0]), 0.0)
        self._lead = Level(-adjusted_ns - self.declared.x_ns_at(origin))
        self._reckoning, self._limits = Reckoning(source, origin, limits.outlier_sigma), limits

    def usable_count(self) -> int:
        return len(self._gates)

    def last_release(self) -> float | None:
        return float(self._gates.end[-1]) if self._gates else None

    def course(self, now: float) -> tuple[Course, str]:
        """The time gained at each gate's end, summed back from the filters' latest estimate."""
        judged = self._judged(now)
        if not (kept := judged.kept[0]):
            return Course(judged, self._lead), ""
        gates = self._gates[np.isin(self._gates.mjd, kept.mjd)]
        gained_ns = np.cumsum(gates.y * NS_PER_DAY * np.diff(gates.end, prepend=gates.mjd[0]))
        since_ns = gates.y[-1] * NS_PER_DAY * (self._forecast.mjd - gates.end[-1])
        gained_ns += self._forecast.x_ns(self._forecast.mjd) - since_ns - gained_ns[-1]
        return Course(Screened(Offsets(gates.end, gained_ns), judged.kept[1]), self._lead), ""

    def forecast(self, course: Course) -> Forecast:
        """That behind the latest course."""
        return self._forecast

    def check(
        self,
        now: float,
        course: Course,
        trouble: str,
        adjuster: Adjustments,
        followed: Sequence[Row],
    ) -> list[str]:
        """A standard is often down for weeks, and the source's drift must be met meanwhile."""
        known = course.source.record
        guards.check_age(now, known, days(self._limits.max_age_s, CIRCULAR_T.max_age_d))
        guards.check_points(now, known, self._limits, self.window_d, math.inf)
        usual_d = max(self.window_d, guards.MISSED_VALUES * known.spacing_d())
        if (age_d := now - known.mjd[-1]) > usual_d + DATE_SLACK_D:
            return [f"steering on the forecast; the last usable measurement is {age_d:.0f} d old"]
        return []

    def starting_y(self) -> float:
        """The source's fractional rate at first, which a replay aligns with."""
        first = self._gates[: max(len(self._gates.until(self._gates.mjd[0] + self.window_d)), 1)]
        return float(np.median(first.y)) + self.declared.y_at(first.mjd[0])

    def report_findings(self, name: str, now: float, known: Collection[float] = ()) -> list[float]:
        """Warn of outliers and steps in hand whose epochs are not `known`; return all settled."""
        return report_anomalies(f"{name}: ", self._judged(now), known)

    def _judged(self, now: float) -> Screened:
        """The gates in hand, by the dates that they have in the input."""
        gates, anomalies = self._gates.until(now), np.zeros(0, dtype=np.int64)
        if gates:
            self._forecast, anomalies = self._reckoning(gates)
        return Screened(Offsets(gates.mjd, gates.y), anomalies)


def _without_events(gates: Gates, clock: ClockSpec, sign: int = 1) -> Gates:
    """Gates without the declared outages and steps of their clock, or with -1 of the standard."""
    for first, last in clock.out:
        gates = gates[(gates.end <= first) | (gates.mjd > last)]
    declared = Adjustments.of_steps(clock.steps)
    added_ns = declared.x_ns(gates.end) - declared.x_ns(gates.mjd)
    return replace(gates, y=gates.y - sign * added_ns / (gates.end - gates.mjd) / NS_PER_DAY)
