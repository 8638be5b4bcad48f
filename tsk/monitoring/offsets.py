"""Findings on measured series, and on those with a limit: from UTC, and of a steered output."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tsk.clocks.bulletins import BULLETIN_REFS
from tsk.diagnostics import counted
from tsk.monitoring.deliveries import Judged, judge
from tsk.monitoring.faults import absences, symptoms
from tsk.monitoring.findings import Finding, Period, Scope, Urgency, is_utc_k, merged
from tsk.monitoring.health import Health
from tsk.tables.kinds import ROUTINE_STEERING
from tsk.tables.notation import dated, fixed

# Any other status that is not routine names a guard.
BY_OPERATOR = ("manual", "manual-time-step", "not-applied")
# An offset that its present rate would carry past the limit within this time is reported early.
WARNING_DAYS = 30


def judge_series(table: pl.DataFrame, scope: Scope) -> Judged:
    """Judge phase or frequency. Only a UTC(k) against UTC or UTCr is held to the limit."""

    def examine(health: Health) -> list[Finding]:
        series = health.readings
        limited = series.kind == "phase" and series.ref in BULLETIN_REFS and is_utc_k(series.clock)
        beyond = _beyond_limit(health, scope.max_offset_ns) if limited else ()
        return merged(health.name, [*beyond, *absences(health), *symptoms(health)])

    return judge(table, scope, examine)


def judge_steering(table: pl.DataFrame, scope: Scope) -> Judged:
    """Judge steered outputs, and tell of guards and of the operator's changes."""

    def examine(health: Health) -> list[Finding]:
        log = table.filter(clock=health.readings.clock, ref=health.readings.ref).sort("mjd")
        found = [*_beyond_limit(health, scope.max_offset_ns), *absences(health)]
        found += _interventions(log, health.period) if "status" in log.columns else []
        return merged(health.name, found)

    return judge(table, scope, examine)


def _beyond_limit(health: Health, limit_ns: float) -> Iterator[Finding]:
    x_ns, mjd = health.readings.values, health.readings.epochs
    if not x_ns.size:
        return
    worst, limit = int(np.abs(x_ns).argmax()), f"the limit of {limit_ns:g} ns"
    if abs(x_ns[-1]) > limit_ns:
        text = f"{_ahead(x_ns[-1])} on {dated(mjd[-1])}, beyond {limit}."
        yield Finding(Urgency.ACT, health.name, text, abs(x_ns[-1]))
    elif abs(x_ns[worst]) > limit_ns:
        text = f"Was {_ahead(x_ns[worst])} on {dated(mjd[worst])}, beyond {limit}; now within it."
        yield Finding(Urgency.CHECK, health.name, text)
    elif _heads_for_limit(health, limit_ns):
        rate = fixed(health.rate_ns_per_day, signed=True)
        text = (
            f"{_ahead(x_ns[-1])}; at {rate} ns a day it passes {limit} within {WARNING_DAYS} days."
        )
        yield Finding(Urgency.CHECK, health.name, text)


def _heads_for_limit(health: Health, limit_ns: float) -> bool:
    """Extrapolate no further than the readings reach back: a few hours say nothing of a month."""
    readings = health.readings
    long_enough = readings.epochs[-1] - readings.epochs[0] >= WARNING_DAYS / 2
    foreseen_ns = readings.values[-1] + WARNING_DAYS * health.rate_ns_per_day
    return bool(long_enough and abs(foreseen_ns) > limit_ns)


def _ahead(x_ns: float) -> str:
    return f"{fixed(abs(x_ns))} ns {'ahead' if x_ns > 0 else 'behind'}"


def _interventions(log: pl.DataFrame, period: Period) -> Iterator[Finding]:
    # Before its first correction every law waits for data.
    is_waiting = (pl.col("status") == "too-few-points") & (
        (pl.col("status") == "steered").cum_sum() == 0
    )
    recent = period.rows(log)
    unusual = period.rows(log.filter(~pl.col("status").is_in(ROUTINE_STEERING), ~is_waiting))
    for (status,), rows in unusual.partition_by("status", as_dict=True).items():
        how_often = f"{counted(rows.height, 'correction')}, last on {dated(rows['mjd'][-1])}"
        if status in BY_OPERATOR:
            yield Finding(Urgency.NOTE, "", f"Recorded as “{status}”: {how_often}.")
        else:
            urgency = Urgency.ACT if rows["mjd"][-1] == recent["mjd"][-1] else Urgency.CHECK
            yield Finding(urgency, "", f"Guard “{status}” held back {how_often}.")
