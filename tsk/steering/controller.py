"""One decision, from published values to a guarded correction. Replay and live use share it."""

import pkgutil
from collections.abc import Collection, Sequence

import numpy as np

from tsk.clocks.bulletins import BULLETINS
from tsk.diagnostics import UsageError, listing, option_of, suggest, warn
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import Anomaly, Screen
from tsk.steering import guards
from tsk.steering.adjustments import Adjustments
from tsk.steering.laws import LAWS
from tsk.steering.laws.predictive import FEEDBACKS
from tsk.steering.laws.situation import Law, Situation
from tsk.steering.loops import Loop
from tsk.steering.publication import Feed, quickest, unpublished_target
from tsk.steering.settings import Limits, Settings
from tsk.steering.table import Row
from tsk.tables.units import NS_PER_DAY, SECONDS_PER_DAY

MISSED_VALUES = 3  # without a bulletin, data are stale after this many spacings, or days
SELDOM = 1.5  # intervals; corrections that last twice as long as planned overshoot without end
SELDOM_ONCE = 3.5  # the same where only one gap is known, which may have been a weekend
UNSTABLE_GAIN = 2.0  # from here on each correction leaves a larger offset than it found

_FINDINGS = {
    Anomaly.OUTLIER: "left out as outliers the values of",
    Anomaly.TIME_STEP: "followed an undeclared time step at",
    Anomaly.RATE_STEP: "followed an undeclared frequency step at",
}


class Controller:
    """Advises on a free-running source, at epochs that come in order.

    `per_bulletin` says that advice is asked for only when a bulletin arrives.
    """

    def __init__(
        self, loop: Loop, settings: Settings, limits: Limits, per_bulletin: bool = False
    ) -> None:
        _check(settings, limits)
        if unused := unpublished_target(loop.measurements, settings.publication):
            warn(f"{loop.name}: not using {unused}; for both, give --publication utcr,circular-t")
        clock = settings.source_of(loop.clock)
        self._declared = Adjustments.of_steps(clock.steps)
        source = loop.measurements.map(lambda record: record[~clock.is_out(record.mjd)])
        self.undisturbed = source.map(lambda record: record.plus(-self._declared.x_ns(record.mjd)))
        self.feed = Feed(self.undisturbed, settings.publication)
        spacing_d = max(source.spacing_d(), 1.0)
        bulletin = quickest(settings.publication)
        period_d = bulletin.period_d if bulletin else 0.0
        self.interval_d = _days(settings.interval_s, max(spacing_d, period_d * per_bulletin))
        self.max_age_d = _days(
            limits.max_age_s, bulletin.max_age_d if bulletin else MISSED_VALUES * spacing_d
        )
        self.window_d = settings.rate_window_s / SECONDS_PER_DAY
        self._period_d = period_d
        self._limits = limits
        self._screen = Screen(limits.outlier_sigma)
        make = pkgutil.resolve_name(f"tsk.steering.laws.{settings.law}:{settings.law}")
        self._law: Law = make(settings, clock)

    def advise(self, now: float, adjuster: Adjustments, followed: Sequence[Row]) -> Row:
        """The correction from `now`, given the advice followed so far. A guard raises Tripped."""
        interval_d = self.lasting_d(now, followed)
        known = self.feed.known(now)
        guards.check_age(now, known, self.max_age_d)
        screened = self._screen(known)
        guards.check_newest(now, screened)
        long_gap_d = 2 * max(self.max_age_d, self.window_d)
        guards.check_points(now, screened.kept[0], self._limits, self.window_d, long_gap_d)
        in_force, declared = adjuster.y_at(now), self._declared.y_at(now)
        situation = Situation(
            now=now,
            interval_d=interval_d,
            period_d=max(self._period_d, interval_d),
            source=screened,
            added_ns=lambda mjd: adjuster.x_ns_at(mjd) + self._declared.x_ns_at(mjd),
            rate_added=(in_force + declared) * NS_PER_DAY,
            fresh=not followed or bool(known.mjd[-1] > followed[-1].mjd_data),
        )
        decision = self._law(situation)
        wanted = in_force + (decision.rate_added - situation.rate_added) / NS_PER_DAY
        y_adj = guards.settable(wanted, in_force, self._limits.resolution)
        guards.check_size(now, y_adj, y_adj - in_force, self._limits)
        status = "held" if wanted == in_force else "below-resolution"
        output_rate = decision.source_rate + (y_adj + declared) * NS_PER_DAY
        return Row(
            mjd=now,
            y_adj=y_adj,
            y_step=y_adj - in_force,
            status=status if y_adj == in_force else "steered",
            x_ns=decision.x_ns,
            x_next_ns=decision.x_ns + output_rate * interval_d,
            mjd_data=float(known.mjd[-1]),
        )

    def check_response(self, now: float, adjuster: Adjustments) -> None:
        """The guard for live use alone: a replay's output answers by construction."""
        known = self.feed.known(now)
        if not self._limits.trust_readings:
            added_ns = adjuster.x_ns(known.mjd) + self._declared.x_ns(known.mjd)
            guards.check_response(now, known.plus(added_ns), known)

    def lasting_d(self, now: float, followed: Sequence[Row]) -> float:
        """How long a correction will stand: the interval, unless the last two stood far longer."""
        gaps_d = np.diff([*(row.mjd for row in followed[-2:]), now]).tolist()
        habit_d: float = min(gaps_d, default=0.0)
        seldom = SELDOM if len(gaps_d) > 1 else SELDOM_ONCE
        return habit_d if habit_d > seldom * self.interval_d else self.interval_d

    def starting_y(self) -> float:
        """The source's fractional rate over its first window, which a replay aligns with."""
        source = self.undisturbed.merged()
        end = int(np.searchsorted(source.mjd, source.mjd[0] + self.window_d))
        window = source[: end + 1]
        sound = self._screen(window).since_last_step()
        rate = (sound if len(sound) > 1 else window).mean_rate()
        return rate / NS_PER_DAY + self._declared.y_at(source.mjd[0])

    def report_findings(self, name: str, now: float, known: Collection[float] = ()) -> list[float]:
        """Warn of outliers and steps in hand whose epochs are not `known`; return all epochs."""
        screened = self._screen(self.feed.known(now))
        is_new = ~np.isin(screened.record.mjd, list(known))
        for anomaly, finding in _FINDINGS.items():
            if (found := is_new & (screened.anomalies == anomaly)).any():
                warn(f"{name}: {finding} MJD {mjd_listing(screened.record[found])}")
        return [float(mjd) for mjd in screened.record.mjd[screened.anomalies != Anomaly.NONE]]


def mjd_listing(record: Offsets) -> str:
    """A record's epochs, for a message."""
    return listing(f"{mjd:.10g}" for mjd in record.mjd)


def _days(seconds: float | None, default_d: float) -> float:
    return default_d if seconds is None else seconds / SECONDS_PER_DAY


def _check(settings: Settings, limits: Limits) -> None:
    choices = [("law", settings.law, list(LAWS))]
    choices += [("publication", name, list(BULLETINS)) for name in settings.publication]
    choices += [("feedback", settings.feedback, list(FEEDBACKS))] if settings.feedback else []
    for what, name, known in choices:
        if name not in known:
            raise UsageError(f"no {what} '{name}'{suggest(name, known)}")
    for name in sorted(set().union(*LAWS.values()) - LAWS[settings.law]):
        if getattr(settings, name) is not None:
            users = listing(law for law, takes in LAWS.items() if name in takes)
            own = listing(map(option_of, sorted(LAWS[settings.law]))) or "none"
            raise UsageError(
                f"options such as {option_of(name)} belong to --law {users}; "
                f"{settings.law} takes {own}"
            )
    if settings.gain is not None and not 0 < settings.gain < UNSTABLE_GAIN:
        raise UsageError(f"--gain must be above 0 and below {UNSTABLE_GAIN:g}, or the loop fails")
    if limits.resolution and limits.max_step and limits.resolution > limits.max_step:
        raise UsageError("--resolution is above --max-step, so no correction could ever be made")
    if limits.min_points < 2:
        raise UsageError("--min-points must be at least 2, since a rate needs two values")
