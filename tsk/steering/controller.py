"""One decision, from the values in hand to a guarded correction. Replay and live use share it."""

import math
import pkgutil
from collections.abc import Collection, Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import listing, warn
from tsk.prediction.forecaster import Forecaster
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import Anomaly, Screen
from tsk.steering import guards
from tsk.steering.adjustments import Adjustments
from tsk.steering.choices import check_choices
from tsk.steering.flywheel import Course, Flywheel, Level
from tsk.steering.laws.situation import Decision, Law, Situation
from tsk.steering.loops import Loop
from tsk.steering.publication import Feed, quickest, unpublished_target
from tsk.steering.settings import Limits, Settings, Tenure
from tsk.steering.table import Row
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.kinds import FALLBACK, SLEWED
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY

SELDOM = 1.5  # intervals; corrections that last twice as long as planned overshoot without end
SELDOM_ONCE = 3.5  # the same where only one gap is known, which may have been a weekend

_FINDINGS = {
    Anomaly.OUTLIER: "left out as outliers the values of",
    Anomaly.TIME_STEP: "followed an undeclared time step at",
    Anomaly.RATE_STEP: "followed an undeclared frequency step at",
}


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
        if unused := unpublished_target(loop.measurements, settings.publication):
            warn(f"{loop.name}: not using {unused}; for both, give --publication utcr,circular-t")
        self._is_live = bool(sources)
        if settings.source or not sources or sources[-1].name == loop.clock:
            named = settings.source_of(loop.clock).name
            sources = sources or [Tenure(-math.inf, named)]
        clock, self._present = settings.free_running(loop.clock, sources), sources[-1]
        self._declared = Adjustments.of_steps(clock.steps)
        self.undisturbed = loop.map(lambda record: _without_events(record, clock))
        published = self.undisturbed.measurements
        self._feed = Feed(published, settings.publication, self._is_live)
        bulletin = quickest(settings.publication)
        self._period_d = bulletin.period_d if bulletin else 0.0
        spacing_d = max(published.spacing_d(), 1.0)
        usual_d = max(spacing_d, self._period_d * per_bulletin)
        if settings.via:
            usual_d = max(loop.flywheel.spacing_d(), 1.0)
        self.interval_d = _days(settings.interval_s, usual_d)
        self.cell_d = min(self.interval_d, 1.0)
        self.window_d = settings.rate_window_s / SECONDS_PER_DAY
        self._max_age_d = _days(
            limits.max_age_s, bulletin.max_age_d if bulletin else guards.MISSED_VALUES * spacing_d
        )
        self._limits = limits
        self._screen, self._forecaster = Screen(limits.outlier_sigma), Forecaster(clock)
        self._flywheel = None
        if settings.via:
            spec = settings.described(settings.via)
            source = _without_events(self.undisturbed.flywheel, spec, sign=-1)
            self._flywheel = Flywheel(spec, source, self._present.since, self.cell_d, limits)
            # The source's stated noise is not that of the source minus the flywheel.
            self._follower = Forecaster(ClockSpec(clock.name))
        make = pkgutil.resolve_name(f"tsk.steering.laws.{settings.law}:{settings.law}")
        self._law: Law = make(settings)
        self.remarks: list[str] = []

    def last_release(self) -> float | None:
        """The first MJD on which all values are known; None where there are none."""
        dates = [self._feed.last_release(), *self.undisturbed.flywheel.mjd[-1:].tolist()]
        return max((date for date in dates if date is not None), default=None)

    def advise(self, now: float, adjuster: Adjustments, followed: Sequence[Row]) -> Row:
        """The correction from `now`, given the advice followed so far. A guard raises Tripped."""
        self.remarks = []
        course, trouble = self._course(now)
        via = (FALLBACK if trouble else self._flywheel.name) if self._flywheel else None
        try:
            self._check_course(now, course, adjuster, is_following=bool(via and not trouble))
        except guards.NoUsableData as refusal:
            if refusal.guard == "too-few-points" and self._awaits_new_source(followed):
                return self._held(now, adjuster.y_at(now))
            if trouble:
                refusal.args = (f"{refusal}. The flywheel is no help: {trouble}",)
            raise
        self.remarks += [f"steering on the bulletins, since {trouble}"] if trouble else []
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
            y_step=y_adj - in_force,
            status=status,
            x_ns=decision.x_ns,
            x_next_ns=x_next_ns,
            mjd_data=float(course.source.record.mjd[-1]),
            u_ns=_uncertainty_ns(situation, course, now, decision.x_ns),
            u_next_ns=_uncertainty_ns(situation, course, later, x_next_ns - rate_step_ns),
            via=via,
        )

    def _course(self, now: float) -> tuple[Course, str]:
        """What to steer on, and why that is not the flywheel of today, if there is one."""
        known, course, trouble = self._feed.known(now), None, ""
        if self._flywheel:
            course, trouble = self._flywheel.course(now, known, self.window_d)
        return course or self._direct(known), trouble

    def _direct(self, known: Offsets) -> Course:
        """The published values alone, of the present source."""
        if known and known.mjd[0] < self._present.since:
            known = known[known.mjd >= self._present.since - DATE_SLACK_D]
        return Course(self._screen(known), Level())

    def _check_course(
        self, now: float, course: Course, adjuster: Adjustments, is_following: bool
    ) -> None:
        known = self._feed.known(now)
        if self._is_live and not self._limits.trust_readings:  # a replay answers by construction
            self._check_response(now, course, adjuster)
            if course.published:
                self._check_response(now, self._direct(known), adjuster)
        if is_following and self._limits.max_age_s is None:
            # Holding the setting would be worse than following a flywheel that wanders.
            if (age_d := now - known.mjd[-1]) > self._max_age_d + DATE_SLACK_D:
                self.remarks.append(
                    f"following the flywheel, whose last bulletin is {age_d:.0f} d old"
                )
        else:
            guards.check_age(now, known, self._max_age_d)
        if course.published is None:
            guards.check_newest(now, course.source)
            long_gap_d = 2 * max(self._max_age_d, self.window_d)
            guards.check_points(now, course.source.kept[0], self._limits, self.window_d, long_gap_d)

    def _check_response(self, now: float, course: Course, adjuster: Adjustments) -> None:
        source, lead = course.source.record, course.lead
        lead_ns = lead.x_ns(now) + (lead.x_ns(now + 1) - lead.x_ns(now)) * (source.mjd - now)
        added_ns = adjuster.x_ns(source.mjd) + self._declared.x_ns(source.mjd) + lead_ns
        guards.check_response(now, source.plus(added_ns), source)

    def _awaits_new_source(self, followed: Sequence[Row]) -> bool:
        since = self._present.since
        is_steered = any(row.mjd >= since and row.x_ns is not None for row in followed)
        return math.isfinite(since) and not is_steered

    def _held(self, now: float, in_force: float) -> Row:
        """The operator's setting is all that is known of a new source, until it is measured."""
        since, name = self._present
        self.remarks.append(
            f"the setting is held until enough values since the switch to {name} are in"
        )
        return Row(now, None, in_force, 0.0, "held", mjd_data=since)

    def _situation(
        self, now: float, course: Course, adjuster: Adjustments, followed: Sequence[Row]
    ) -> Situation:
        """To a law, the flywheel's lead is one more thing that is added to the source."""
        interval_d, is_direct = self.lasting_d(now, followed), course.published is None
        lead_ns = course.lead.x_ns(now)
        lead_rate = (course.lead.x_ns(now + interval_d) - lead_ns) / interval_d

        def added_ns(mjd: float) -> float:
            known_ns = adjuster.x_ns_at(mjd) + self._declared.x_ns_at(mjd)
            return known_ns + lead_ns + lead_rate * (mjd - now)

        return Situation(
            now=now,
            interval_d=interval_d,
            period_d=max(self._period_d * is_direct, interval_d),
            source=course.source,
            forecast=(self._forecaster if is_direct else self._follower)(course.source),
            added_ns=added_ns,
            rate_added=(adjuster.y_at(now) + self._declared.y_at(now)) * NS_PER_DAY + lead_rate,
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
            rate = decision.rate_added + decision.source_rate
            slower = guards.braked(rate, decision.x_ns, situation.interval_d, limits.max_step)
            y_adj = guards.settable(
                wanted + (slower - rate) / NS_PER_DAY, in_force, limits.resolution
            )
            y_adj = guards.within_step(y_adj, in_force, limits.max_step, limits.resolution)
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

    def starting_y(self) -> float:
        """The source's fractional rate over its first window, which a replay aligns with."""
        source = self.undisturbed.measurements.merged()
        end = int(np.searchsorted(source.mjd, source.mjd[0] + self.window_d))
        window = source[: end + 1]
        sound = self._screen(window).since_last_step()
        rate = (sound if len(sound) > 1 else window).mean_rate()
        return rate / NS_PER_DAY + self._declared.y_at(source.mjd[0])

    def report_findings(self, name: str, now: float, known: Collection[float] = ()) -> list[float]:
        """Warn of outliers and steps in hand whose epochs are not `known`; return all settled."""
        course, settled = self._course(now)[0], []
        records = {"": course.source}
        if self._flywheel and course.published:
            via = self._flywheel.name
            records = {f"against {via}, ": course.source, f"in {via} itself, ": course.published}
        for where, screened in records.items():
            record, anomalies = screened.record, screened.anomalies
            is_new = ~np.isin(record.mjd, list(known))
            for anomaly, finding in _FINDINGS.items():
                if (found := is_new & (anomalies == anomaly)).any():
                    warn(f"{name}: {where}{finding} MJD {mjd_listing(record[found])}")
            # The last outliers may yet turn out to be a step.
            last_good = screened.kept[0].mjd.max(initial=-np.inf)
            settled += record.mjd[(anomalies != Anomaly.NONE) & (record.mjd <= last_good)].tolist()
        return settled


def _without_events(record: Offsets, clock: ClockSpec, sign: int = 1) -> Offsets:
    """A record without the declared outages and steps of its clock, or with -1 of its reference."""
    record = record[~clock.is_out(record.mjd)]
    return record.plus(-sign * Adjustments.of_steps(clock.steps).x_ns(record.mjd))


def _uncertainty_ns(situation: Situation, course: Course, mjd: float, x_ns: float) -> float:
    """That of a law's prediction: the Kalman forecasts' own, and the law's distance from them."""
    apart_ns = x_ns - situation.forecast.x_ns(mjd) - situation.added_ns(mjd)
    return math.hypot(situation.forecast.u_ns(mjd), course.lead.u_ns(mjd), apart_ns)


def mjd_listing(record: Offsets) -> str:
    """A record's epochs, for a message."""
    return listing(f"{mjd:.10g}" for mjd in record.mjd)


def _days(seconds: float | None, default_d: float) -> float:
    return default_d if seconds is None else seconds / SECONDS_PER_DAY
