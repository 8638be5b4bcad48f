"""What is known of a source on a given day, and whether that is good enough to steer on."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from tsk.clocks.adjustments import Adjustments, recording_of_step
from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import listing, warn
from tsk.prediction.bank import Forecast
from tsk.prediction.forecaster import Forecaster
from tsk.prediction.gates import Gates
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import FINDINGS, Anomaly, Screen, Screened
from tsk.steering import guards
from tsk.steering.course import Course, Level
from tsk.steering.loops import Loop
from tsk.steering.publication import Feed, quickest, unpublished_target
from tsk.steering.settings import Limits, Settings, Tenure, days
from tsk.steering.table import Row
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY


class Evidence:
    """The values of a free-running source, without its declared events, as they come in.

    `sources` are given in live use alone. A flywheel's readings are thinned to `cell_d`.
    """

    def __init__(
        self,
        loop: Loop,
        settings: Settings,
        limits: Limits,
        sources: Sequence[Tenure],
        cell_d: float,
    ) -> None:
        if unused := unpublished_target(loop.measurements, settings.publication):
            warn(f"{loop.name}: not using {unused}; for both, give --publication utcr,circular-t")
        self._is_live = bool(sources)
        if settings.source or not sources or sources[-1].name == loop.clock:
            named = settings.source_of(loop.clock).name
            sources = sources or [Tenure(-math.inf, named)]
        clock, self.present = settings.free_running(loop.clock, sources), sources[-1]
        self.declared = Adjustments.of_steps(clock.steps)
        self.loop = loop.map(lambda record: _without_events(record, clock))
        self.window_d = settings.rate_window_s / SECONDS_PER_DAY
        self._feed = Feed(self.loop.measurements, settings.publication, self._is_live)
        usual_d = guards.MISSED_VALUES * max(self.loop.measurements.spacing_d(), 1.0)
        bulletin = quickest(settings.publication)
        self._max_age_d = days(limits.max_age_s, bulletin.max_age_d if bulletin else usual_d)
        self._limits, self._screen = limits, Screen(limits.outlier_sigma)
        # The source's stated noise is not that of the source minus a flywheel.
        self._forecaster, self._follower = Forecaster(clock), Forecaster(ClockSpec(clock.name))
        self._flywheel = None
        if settings.via:
            from tsk.steering.flywheel import Flywheel  # it brings all of tsk.series

            spec = settings.described(settings.via)
            source = _without_events(self.loop.flywheel, spec, sign=-1)
            self._flywheel = Flywheel(spec, source, self.present.since, cell_d, limits)

    def usable_count(self) -> int:
        """The values that lie in no declared outage."""
        return len(self.loop.measurements.merged())

    def last_release(self) -> float | None:
        """The first MJD on which all values are known; None where there are none."""
        dates = [self._feed.last_release(), *self.loop.flywheel.mjd[-1:].tolist()]
        return max((date for date in dates if date is not None), default=None)

    def course(self, now: float) -> tuple[Course, str]:
        """What to steer on, and why that is not the flywheel of today, if there is one."""
        known, course, trouble = self._feed.known(now), None, ""
        if self._flywheel:
            course, trouble = self._flywheel.course(now, known, self.window_d)
        return course or self._direct(known), trouble

    def forecast(self, course: Course) -> Forecast:
        """The Kalman forecast of a course's source."""
        return (self._follower if course.published else self._forecaster)(course.source)

    def check(
        self,
        now: float,
        course: Course,
        trouble: str,
        adjuster: Adjustments,
        followed: Sequence[Row],
    ) -> list[str]:
        """Pass the guards on the data, and return what the operator should know all the same."""
        known, limits = self._feed.known(now), self._limits
        if self._is_live and not limits.trust_readings:  # a replay answers by construction
            advised = [row for row in followed if self._flywheel and row.x_ns is not None]
            for each in [course, self._direct(known)] if course.published else [course]:
                self._check_response(now, each, adjuster, advised)
        if course.published and not trouble and limits.max_age_s is None:
            # Holding the setting would be worse than following a flywheel that wanders.
            age_d = now - known.mjd[-1]
            remark = f"following the flywheel; the newest published value is {age_d:.0f} d old"
            return [remark] if age_d > self._max_age_d + DATE_SLACK_D else []
        guards.check_age(now, known, self._max_age_d)
        if not course.published:
            guards.check_newest(now, course.source)
            long_gap_d = 2 * max(self._max_age_d, self.window_d)
            guards.check_points(now, course.source.kept[0], limits, self.window_d, long_gap_d)
        return [f"falling back on the bulletins, since {trouble}"] if trouble else []

    def starting_y(self) -> float:
        """The source's fractional rate over its first window, which a replay aligns with."""
        source = self.loop.measurements.merged()
        end = int(np.searchsorted(source.mjd, source.mjd[0] + self.window_d))
        window = source[: end + 1]
        sound = self._screen(window).since_last_step()
        rate = (sound if len(sound) > 1 else window).mean_rate()
        return rate / NS_PER_DAY + self.declared.y_at(source.mjd[0])

    def report_findings(self, name: str, now: float, known: Collection[float] = ()) -> list[float]:
        """Warn of outliers and steps in hand whose epochs are not `known`; return all settled."""
        course, settled = self.course(now)[0], []
        records = {"": course.source}
        if self._flywheel and course.published:
            via = self._flywheel.name
            records = {f"against {via}, ": course.source, f"in {via} itself, ": course.published}
            for jump in self._flywheel.jumps:
                settled.append(jump.mjd)
                if jump.mjd not in known:
                    warn(f"{name}: {_told(jump, via)}")
            for doubt in self._doubts(course, course.published, via) if self._is_live else ():
                warn(f"{name}: {doubt}")
        for where, screened in records.items():
            hint = "; if the flywheel made it, declare it in the clock file"
            hint *= where.startswith("against")
            settled += report_anomalies(f"{name}: {where}", screened, known, hint)
        return settled

    def _doubts(self, course: Course, published: Screened, via: str) -> Iterator[str]:
        """Outliers that end a record may begin a fault. No guard trips on those of a flywheel."""
        if newest := _last_outliers(published):
            off_ns = newest.x_ns[-1] - course.lead.x_ns(newest.mjd[-1])
            yield (
                f"the newest bulletin disagrees with {via} by {off_ns:+.1f} ns at MJD "
                f"{newest.mjd[-1]:.10g}. The correction follows {via}, and x_ns and u_ns leave "
                f"that out. Unless the bulletin is wrong, {via} has a fault: compare it with GNSS "
                "time or other clocks, and declare the step or outage in the clock file"
            )
        if newest := _last_outliers(course.source):
            forecast = self.forecast(course)
            first_ns, last_ns = (newest.x_ns[i] - forecast.x_ns(newest.mjd[i]) for i in (0, -1))
            yield (
                f"the newest value against {via} is {last_ns:+.1f} ns off its trend, and x_ns and "
                "u_ns leave that out. If the output jumped in time, as 'tsk check' can show, "
                "record that with "
                f"{recording_of_step(newest.mjd[0], first_ns)}"
            )

    def _direct(self, known: Offsets) -> Course:
        """The published values alone, of the present source."""
        if known and known.mjd[0] < self.present.since:
            known = known[known.mjd >= self.present.since - DATE_SLACK_D]
        return Course(self._screen(known), Level())

    def _check_response(
        self, now: float, course: Course, adjuster: Adjustments, advised: Sequence[Row]
    ) -> None:
        """Behind a flywheel, an offset that only a later bulletin showed was never corrected.

        So up to the last row `advised`, the output is as far off as those rows took it to be.
        """
        source, lead = course.source.record, course.lead
        output = source.plus(adjuster.x_ns(source.mjd) + self.declared.x_ns(source.mjd))
        lead_ns = lead.x_ns(now) + (lead.x_ns(now + 1) - lead.x_ns(now)) * (source.mjd - now)
        off_ns = output.x_ns + lead_ns
        if advised:
            mjd, x_ns = np.array([(row.mjd, row.x_ns) for row in advised]).T
            off_ns = np.where(source.mjd > mjd[-1], off_ns, np.interp(source.mjd, mjd, x_ns, 0.0))
        guards.check_response(now, output, source, off_ns)


def report_anomalies(
    prefix: str, screened: Screened, known: Collection[float], time_step_hint: str = ""
) -> list[float]:
    """Warn of the outliers and steps whose epochs are not `known`; return all that are settled."""
    record, anomalies = screened.record, screened.anomalies
    is_new = ~np.isin(record.mjd, list(known))
    for anomaly, finding in FINDINGS.items():
        if (found := is_new & (anomalies == anomaly)).any():
            hint = time_step_hint * (anomaly == Anomaly.TIME_STEP)
            warn(f"{prefix}{finding} MJD {mjd_listing(record[found])}{hint}")
    # The last outliers may yet turn out to be a step.
    last_good = screened.kept[0].mjd.max(initial=-np.inf)
    return [*record.mjd[(anomalies != Anomaly.NONE) & (record.mjd <= last_good)].tolist()]


def _last_outliers(screened: Screened) -> Offsets:
    return screened.record[screened.record.mjd > screened.kept[0].mjd.max(initial=-np.inf)]


def _told(jump: Step, via: str) -> str:
    rate = f", y = {-jump.y:.3g}" if jump.y else ""
    return (
        f"the values against {via} jump by {jump.x_ns:+.1f} ns at MJD {jump.mjd:.10g}, which is "
        f"not followed. If {via} or its receiver did it, declare x_ns = {-jump.x_ns:.1f}{rate} in "
        f"the steps of [clock.{via}]. If the output jumped, record that with "
        f"{recording_of_step(jump.mjd, jump.x_ns)}"
    )


def _without_events(record: Offsets, clock: ClockSpec, sign: int = 1) -> Offsets:
    """A record without the declared outages and steps of its clock, or with -1 of its reference."""
    record = record[~clock.is_out(record.mjd)]
    return record.plus(-sign * Adjustments.of_steps(clock.steps).x_ns(record.mjd))


def mjd_listing(record: Offsets | Gates) -> str:
    """A record's epochs, for a message."""
    return listing(f"{mjd:.10g}" for mjd in record.mjd)
