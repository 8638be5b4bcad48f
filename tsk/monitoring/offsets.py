"""Findings on measured series, and on those that are held to a limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.clocks.bulletins import BULLETIN_REFS
from tsk.diagnostics import counted
from tsk.monitoring.deliveries import Judged, judge
from tsk.monitoring.faults import absences, symptoms
from tsk.monitoring.findings import Finding, Scope, Urgency, is_utc_k
from tsk.monitoring.health import Health
from tsk.series.events.detection import FREQUENCY_STEP
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.tables.notation import dated, fixed

# An offset that its present rate would carry past the limit within this time is reported early.
WARNING_DAYS = 30
FREE_NS_PER_DAY = 1.0  # over a month, a steered clock has less


def judge_series(table: pl.DataFrame, scope: Scope) -> Judged:
    """Judge phase or frequency."""
    judged = judge(table, scope, lambda health: [*absences(health, scope), *symptoms(health)])
    if table["ref"].is_in(BULLETIN_REFS).any():
        judged = replace(judged, checked=judged.checked | {"bulletins"})
    return with_offsets(judged, scope)


def with_offsets(judged: Judged, scope: Scope, is_held: bool = False) -> Judged:
    """Add the offsets beyond a limit. `is_held` gives every series the general one.

    Otherwise that is for a UTC(k) against UTC, and for any clock against GNSS time.
    """
    findings, checked = [], judged.checked
    measured = [h for h in judged.healths if h.readings.kind == "phase" and h.readings.rows.height]
    for health in measured:
        clock, ref = health.readings.clock, health.readings.ref
        limit_ns = scope.own_limit_ns(clock, ref)
        if limit_ns is None and not is_held and _runs_free(health, measured, scope.max_offset_ns):
            text = "Was never within the limit, so it is taken to run free; see --max-offset."
            findings.append(health.finding(Urgency.NOTE, "offset", health.period.last, text))
            continue
        is_utc = ref in BULLETIN_REFS and is_utc_k(clock)
        if limit_ns is None and (is_held or is_utc or ref in SYSTEM_TIMES.values()):
            limit_ns = scope.max_offset_ns
        if limit_ns is not None and math.isfinite(limit_ns):
            findings += _beyond_limit(health, limit_ns)
            checked |= {"offsets"}
    return replace(judged, findings=findings + judged.findings, checked=checked)


def _runs_free(health: Health, all_measured: Sequence[Health], limit_ns: float) -> bool:
    """A customer's station, say: off in rate and never near GNSS time, beside one that is."""

    def was_within(each: Health) -> bool:
        return bool(np.abs(each.history.values).min() <= limit_ns)

    series = health.readings
    is_station = series.ref in SYSTEM_TIMES.values() and not is_utc_k(series.clock)
    is_off = not was_within(health) and abs(health.rate_ns_per_day) > FREE_NS_PER_DAY
    return is_station and is_off and any(map(was_within, all_measured))


def _beyond_limit(health: Health, limit_ns: float) -> Iterator[Finding]:
    x_ns, mjd = health.readings.values, health.readings.epochs
    worst, limit = int(np.abs(x_ns).argmax()), f"the limit of {limit_ns:g} ns"
    was = f"{_ahead(x_ns[worst])} on {dated(mjd[worst])}"
    if abs(x_ns[-1]) > limit_ns:
        text = f"{_ahead(x_ns[-1])} on {dated(mjd[-1])}, beyond {limit}."
        text += f" It was {was}." if abs(x_ns[worst]) > 2 * abs(x_ns[-1]) else ""
        yield health.finding(Urgency.ACT, "offset", mjd[-1], text, abs(x_ns[-1]))
    elif abs(x_ns[worst]) > limit_ns:
        text = f"Was {was}, beyond {limit}; now within it."
        yield health.finding(Urgency.CHECK, "offset", mjd[np.abs(x_ns) > limit_ns][-1], text)
    elif abs(x_ns[-1] + WARNING_DAYS * (rate := _present_rate(health))) > limit_ns:
        days = math.ceil((math.copysign(limit_ns, rate) - x_ns[-1]) / rate)
        text = (
            f"{_ahead(x_ns[-1])}; at {fixed(rate, signed=True)} ns a day it passes {limit} "
            f"within {counted(days, 'day')}."
        )
        yield health.finding(Urgency.CHECK, "heads-for-limit", health.period.last, text)


def _present_rate(health: Health) -> float:
    """Return the rate since any frequency step, or NaN: a few hours say nothing of a month."""
    mjd, x_ns = health.history.epochs, health.history.values
    if bends := [event.index for event in health.events if event.kind == FREQUENCY_STEP]:
        since = slice(max(bends), None)
        is_known = mjd[-1] - mjd[max(bends)] >= 2
        return float(np.polyfit(mjd[since] - mjd[-1], x_ns[since], 1)[0]) if is_known else math.nan
    is_known = mjd[-1] - health.readings.epochs[0] >= WARNING_DAYS / 2
    return health.rate_ns_per_day if is_known else math.nan


def _ahead(x_ns: float) -> str:
    return f"{fixed(abs(x_ns))} ns {'ahead' if x_ns > 0 else 'behind'}"
