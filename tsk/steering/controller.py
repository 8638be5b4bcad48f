"""One decision, from the values in hand to a guarded correction. Replay and live use share it."""

import math
import pkgutil
from collections.abc import Sequence

import numpy as np

from tsk.clocks.adjustments import Adjustments
from tsk.steering import guards
from tsk.steering.choices import check_choices
from tsk.steering.course import Course
from tsk.steering.evidence import Evidence
from tsk.steering.laws.situation import Decision, Law, Situation
from tsk.steering.loops import Loop
from tsk.steering.publication import quickest
from tsk.steering.settings import Limits, Settings, Tenure, days
from tsk.steering.standard import StandardEvidence
from tsk.steering.table import Row, step_between
from tsk.tables.kinds import FALLBACK, SLEWED
from tsk.tables.units import NS_PER_DAY

SELDOM = 1.5  # intervals; corrections that last twice as long as planned overshoot without end
SELDOM_ONCE = 3.5  # the same where only one gap is known, which may have been a weekend


class Controller:
    """Advises on a free-running source, at epochs that come in order.

    `sources` are given in live use alone. `per_bulletin` says that advice is asked for only when
    a bulletin arrives. After each advice, `remarks` says what the operator should know of it.
    """

    def __init__(
        self,
        loop: Loop,
        settings: Settings,
        limits: Limits,
        sources: Sequence[Tenure] = (),
        per_bulletin: bool = False,
    ) -> None:
        check_choices(settings, limits)
        bulletin = quickest(settings.publication)
        self._period_d = bulletin.period_d if bulletin else 0.0
        self.cell_d = min(days(settings.interval_s, 1.0), 1.0)
        self.evidence: Evidence | StandardEvidence
        if loop.standard:
            self.evidence = StandardEvidence(loop, settings, limits, sources)
        else:
            self.evidence = Evidence(loop, settings, limits, sources, self.cell_d)
        usual_d = max(self.evidence.loop.measurements.spacing_d(), self._period_d * per_bulletin)
        usual_d = loop.flywheel.spacing_d() if settings.via else usual_d
        self.usual_interval_d = max(usual_d, 1.0)
        self.interval_d = days(settings.interval_s, self.usual_interval_d)
        self._limits, self._via = limits, settings.via
        make = pkgutil.resolve_name(f"tsk.steering.laws.{settings.law}:{settings.law}")
        self._law: Law = make(settings)
        self.remarks: list[str] = []

    def advise(self, now: float, adjuster: Adjustments, followed: Sequence[Row]) -> Row:
        """The correction from `now`, given the advice followed so far. A guard raises Tripped."""
        course, trouble = self.evidence.course(now)
        try:
            self.remarks = self.evidence.check(now, course, trouble, adjuster, followed)
        except guards.NoUsableData as refusal:
            if refusal.guard == "too-few-points" and self._awaits_new_source(followed):
                return self._held(now, adjuster.y_at(now))
            if trouble:
                refusal.args = (f"{refusal}. The flywheel is no help: {trouble}",)
            raise
        situation = self._situation(now, course, adjuster, followed)
        decision = self._law(situation)
        y_adj, status = self._setting(situation, decision, in_force := adjuster.y_at(now))
        output_rate = situation.rate_added + decision.source_rate + (y_adj - in_force) * NS_PER_DAY
        x_next_ns = decision.x_ns + output_rate * situation.interval_d
        later = now + situation.interval_d
        rate_step_ns = (y_adj - in_force) * NS_PER_DAY * situation.interval_d
        return Row(
            mjd=now,
            y_adj=y_adj,
            y_step=step_between(in_force, y_adj),
            status=status,
            x_ns=decision.x_ns,
            x_next_ns=x_next_ns,
            mjd_data=float(course.source.record.mjd[-1]),
            u_ns=_uncertainty_ns(situation, course, now, decision.x_ns),
            u_next_ns=_uncertainty_ns(situation, course, later, x_next_ns - rate_step_ns),
            via=FALLBACK if trouble else self._via,
        )

    def _awaits_new_source(self, followed: Sequence[Row]) -> bool:
        since = self.evidence.present.since
        is_steered = any(row.mjd >= since and row.x_ns is not None for row in followed)
        return math.isfinite(since) and not is_steered

    def _held(self, now: float, in_force: float) -> Row:
        """The operator's setting is all that is known of a new source, until it is measured."""
        since, name = self.evidence.present
        self.remarks = [f"the setting is held until there are enough values of {name}"]
        return Row(now, None, in_force, 0.0, "held", mjd_data=since)

    def _situation(
        self, now: float, course: Course, adjuster: Adjustments, followed: Sequence[Row]
    ) -> Situation:
        """To a law, the flywheel's lead is one more thing that is added to the source."""
        interval_d, is_direct = self.lasting_d(now, followed), course.published is None
        declared, lead_ns = self.evidence.declared, course.lead.x_ns(now)
        lead_rate = (course.lead.x_ns(now + interval_d) - lead_ns) / interval_d

        def added_ns(mjd: float) -> float:
            known_ns = adjuster.x_ns_at(mjd) + declared.x_ns_at(mjd)
            return known_ns + lead_ns + lead_rate * (mjd - now)

        return Situation(
            now=now,
            interval_d=interval_d,
            period_d=max(self._period_d * is_direct, interval_d),
            source=course.source,
            forecast=self.evidence.forecast(course),
            added_ns=added_ns,
            rate_added=(adjuster.y_at(now) + declared.y_at(now)) * NS_PER_DAY + lead_rate,
            drift_added=course.lead.drift,
            fresh=not followed or bool(course.source.record.mjd[-1] > followed[-1].mjd_data),
        )

    def _setting(
        self, situation: Situation, decision: Decision, in_force: float
    ) -> tuple[float, str]:
        """What the adjuster is to have, within the limits, and the status that goes with it."""
        limits = self._limits
        wanted = in_force + (decision.rate_added - situation.rate_added) / NS_PER_DAY
        y_adj = unlimited = guards.settable(wanted, in_force, limits.resolution)
        if limits.slew and limits.max_step:
            step = guards.largest_step(limits.max_step, limits.resolution)
            rate = decision.rate_added + decision.source_rate
            slower = guards.braked(rate, decision.x_ns, situation.interval_d, step) - rate
            y_adj = guards.within_step(
                wanted + slower / NS_PER_DAY, in_force, step, limits.resolution
            )
        guards.check_size(situation.now, y_adj, y_adj - in_force, limits)
        if y_adj != unlimited:
            self.remarks.append(
                f"slewing: y_step is {y_adj - in_force:.4g}, where the law asks for "
                f"{unlimited - in_force:.4g}"
            )
            return y_adj, SLEWED
        if y_adj != in_force:
            return y_adj, "steered"
        return y_adj, "held" if wanted == in_force else "below-resolution"

    def lasting_d(self, now: float, followed: Sequence[Row]) -> float:
        """How long a correction will stand: the interval, unless the last two stood far longer."""
        gaps_d = np.diff([*(row.mjd for row in followed[-2:]), now]).tolist()
        habit_d: float = min(gaps_d, default=0.0)
        seldom = SELDOM if len(gaps_d) > 1 else SELDOM_ONCE
        return habit_d if habit_d > seldom * self.interval_d else self.interval_d


def _uncertainty_ns(situation: Situation, course: Course, mjd: float, x_ns: float) -> float:
    """That of a law's prediction: the Kalman forecasts' own, and the law's distance from them."""
    apart_ns = x_ns - situation.forecast.x_ns(mjd) - situation.added_ns(mjd)
    return math.hypot(situation.forecast.u_ns(mjd), course.lead.u_ns(mjd), apart_ns)
