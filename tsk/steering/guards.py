"""The checks that stand between a law and the adjuster. Each names itself when it trips."""

import math

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import GuardError, counted
from tsk.prediction.offsets import Offsets
from tsk.prediction.outliers import Anomaly, Screened
from tsk.steering.logbook import Logbook
from tsk.steering.response import unanswered_since
from tsk.steering.settings import Limits
from tsk.tables.arrays import Floats
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.units import NS_PER_DAY

ROUNDING = 1 + 1e-9  # a difference of two settings is not exact
MISSED_VALUES = 3  # without a bulletin, data are stale after this many spacings, or days


class Tripped(GuardError):
    """A guard refused; `guard` is its name. Live, `logbook` is the old one with the trip in it."""

    def __init__(self, guard: str, now: float, reason: str) -> None:
        super().__init__(f"guard {guard}: no correction for MJD {now:.10g}: {reason}")
        self.guard, self.now = guard, now
        self.logbook: Logbook | None = None


class NoUsableData(Tripped):
    """A refusal that later values can lift without the operator."""


def check_age(now: float, known: Offsets, max_age_d: float) -> None:
    """Refuse where the newest value is too old."""
    if known and (age_d := now - known.mjd[-1]) > max_age_d + DATE_SLACK_D:
        raise NoUsableData(
            "stale-data",
            now,
            f"the newest value, of MJD {known.mjd[-1]:.10g}, is {age_d:.4g} d old, above the "
            f"limit of {max_age_d:.4g} d; fetch newer data, name their --publication, "
            "or raise --max-age",
        )


def check_points(now: float, usable: Offsets, limits: Limits, span_d: float, gap_d: float) -> None:
    """Refuse too few values, or too short a span, since the last gap longer than `gap_d`."""
    gaps = np.flatnonzero(np.diff(usable.mjd) > gap_d)
    recent = usable[int(gaps[-1]) + 1 :] if len(gaps) else usable
    covered_d = recent.span_d()
    if len(recent) < limits.min_points or covered_d < span_d - DATE_SLACK_D:
        since = f" since the gap that ends at MJD {recent.mjd[0]:.10g}" if len(gaps) else ""
        raise NoUsableData(
            "too-few-points",
            now,
            f"{counted(len(recent), 'value')} over {covered_d:.4g} d in hand{since}, but "
            f"{limits.min_points} over {span_d:.4g} d are needed; wait for more, "
            "or lower --min-points and --rate-window",
        )


def check_newest(now: float, screened: Screened) -> None:
    """Refuse where the newest value may be either an outlier or the start of a step."""
    if len(screened.anomalies) and screened.anomalies[-1] == Anomaly.OUTLIER:
        raise NoUsableData(
            "outlier",
            now,
            f"the newest value, of MJD {screened.record.mjd[-1]:.10g}, is far from the trend of "
            "those before it; wait for the next, remove it, record the change that caused it "
            "(--manual, --manual-time-step, --not-applied), or raise --outlier-sigma",
        )


def check_response(now: float, output: Offsets, source: Offsets, off_ns: Floats) -> None:
    """Refuse where the measured output is frozen, or goes its way whatever is corrected."""
    if (since := unanswered_since(output, source, off_ns)) is not None:
        raise Tripped(
            "no-response",
            now,
            f"the values since MJD {since:.10g} do not answer the corrections; if the reading is "
            "frozen, mend it and give those dates as 'out' in the clock file; if the adjuster "
            "did not follow, record that with --not-applied; or give --trust-readings",
        )


def check_source(now: float, source: ClockSpec, named: str | None) -> None:
    """Refuse another source than the recorded one, and one that is out of service."""
    remedy = "record a change of source with --switch-source NAME --now DATE"
    if named not in (None, source.name):
        reason = f"--source is {named}, but the state has {source.name}; correct it, or {remedy}"
        raise Tripped("source-changed", now, reason)
    if source.is_out(np.array([now]))[0]:
        reason = f"the clock file has {source.name} out of service; end that span, or {remedy}"
        raise Tripped("source-out", now, reason)


def check_size(now: float, y_adj: float, y_step: float, limits: Limits) -> None:
    """Refuse a total or a step above its limit."""
    sizes = (
        ("max-total", "y_adj", y_adj, limits.max_total),
        ("max-step", "y_step", y_step, limits.max_step),
    )
    for guard, column, size, limit in sizes:
        limit = limit or np.finfo(float).max
        if not abs(size) / ROUNDING <= limit:
            raise Tripped(
                guard,
                now,
                f"{column} would be {size:.4g}, beyond the limit of {limit:g}; check the data "
                "and their sign, then spread it out (--time-constant, --gain"
                f"{', --slew' * (guard == 'max-step')}) or raise --{guard}",
            )


def check_settable(now: float, y_adj: float, resolution: float | None) -> None:
    """Refuse a setting that the adjuster does not have."""
    nearest = settable(y_adj, np.inf, resolution)
    if not math.isclose(nearest, y_adj, rel_tol=1e-12):
        reason = (
            f"the adjuster cannot be set to {y_adj:.12g}; its nearest setting is {nearest:.12g}"
        )
        raise Tripped("resolution", now, reason)


def settable(y_adj: float, in_force: float, resolution: float | None) -> float:
    """The nearest setting that the adjuster has; the present one if no other is nearer."""
    if resolution is None or not np.isfinite(y_adj / resolution):
        return y_adj
    nearest = float(f"{round(y_adj / resolution) * resolution:.15g}")
    return nearest if abs(nearest - y_adj) < abs(in_force - y_adj) else in_force


def largest_step(max_step: float, resolution: float | None) -> float:
    """The largest step that passes `max-step` and that the adjuster can make."""
    return resolution * math.floor(max_step / resolution * ROUNDING) if resolution else max_step


def braked(rate: float, x_ns: float, interval_d: float, y_step: float) -> float:
    """The output's rate in ns a day, held to one from which steps of `y_step` stop it in time.

    Slowing from v by a in each interval T covers T v (v + a) / (2 a), which must not exceed |x|.
    """
    step = y_step * NS_PER_DAY
    fastest = max(step, (math.sqrt(step**2 + 8 * step * abs(x_ns) / interval_d) - step) / 2)
    return max(rate, -fastest) if x_ns > 0 else min(rate, fastest)


def within_step(y_adj: float, in_force: float, y_step: float, resolution: float | None) -> float:
    """The setting nearest to `y_adj` that the adjuster has within `y_step` of the present one."""
    y_adj = settable(min(max(y_adj, in_force - y_step), in_force + y_step), in_force, resolution)
    if resolution and abs(y_adj - in_force) > y_step * ROUNDING:  # it stood between two settings
        return settable(y_adj - math.copysign(resolution, y_adj - in_force), in_force, resolution)
    return y_adj
