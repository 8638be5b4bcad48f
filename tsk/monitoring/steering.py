"""Findings on a steered output: its offset, its guards, and corrections that have ceased."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import counted
from tsk.monitoring.deliveries import Judged, judge, lateness
from tsk.monitoring.faults import absences
from tsk.monitoring.findings import Finding, Scope, Urgency
from tsk.monitoring.health import Health
from tsk.monitoring.offsets import with_offsets
from tsk.tables.kinds import BY_OPERATOR, FALLBACK, ROUTINE_STEERING, SLEWED
from tsk.tables.notation import dated

# Corrections have ceased after this many times the longer of their usual gaps, such as a weekend.
CEASED_AFTER, LONGER_GAP = 1.5, 0.9


def judge_steering(table: pl.DataFrame, scope: Scope) -> Judged:
    """Judge steered outputs, and tell of guards and of the operator's changes."""
    has_log = "status" in table.columns
    # A replay has measured offsets, which come with the bulletins. A live log has a row a run.
    is_live = has_log and "aligned" not in table["status"]

    def examine(health: Health) -> Iterator[Finding]:
        log = table.filter(clock=health.readings.clock, ref=health.readings.ref)
        if not is_live:
            yield from absences(health, scope)
        if has_log:
            yield from _interventions(log.sort("mjd", maintain_order=True), health)

    judged = judge(table, scope, examine, _ceased if is_live else None)
    judged = replace(judged, checked=frozenset({"data", *["guards"] * has_log}))
    return with_offsets(judged, scope, is_held=True)


def _ceased(log: pl.DataFrame, scope: Scope) -> Iterator[Finding]:
    runs = log.filter(~pl.col("status").is_in(BY_OPERATOR))["mjd"].unique().sort().to_numpy()
    gaps_d = np.diff(runs[runs <= scope.date])
    usual_d = CEASED_AFTER * max(float(np.quantile(gaps_d, LONGER_GAP)) if gaps_d.size else 0, 1)
    for finding in lateness(log, scope, usual_d):
        yield replace(finding, text=finding.text.replace("No data", "No correction"))


def _interventions(log: pl.DataFrame, health: Health) -> Iterator[Finding]:
    status, row = pl.col("status"), pl.int_range(pl.len())
    # Before its first correction every law waits for data.
    is_waiting = (status == "too-few-points") & ((status == "steered").cum_sum() == 0)
    runs = health.period.rows(log.filter(~is_waiting))
    runs = runs.with_columns(is_latest=row == row.filter(~status.is_in(BY_OPERATOR)).max())
    unusual = runs.filter(~status.is_in(ROUTINE_STEERING)).partition_by("status", as_dict=True)
    if "via" in runs.columns and (fallbacks := runs.filter(via=FALLBACK)).height:
        unusual[FALLBACK,] = fallbacks
    for (what,), rows in unusual.items():
        last = rows["mjd"][-1]
        how_often = f"{counted(rows.height, 'correction')}, last on {dated(last)}"
        urgency = Urgency.ACT if rows["is_latest"][-1] else Urgency.CHECK
        if what in BY_OPERATOR:
            urgency, kind, text = Urgency.NOTE, "operator", f"Recorded as “{what}”: {how_often}."
        elif what == SLEWED:
            kind, text = SLEWED, f"The largest step allowed was too small for {how_often}."
        elif what == FALLBACK:
            kind, text = "no-flywheel", f"The flywheel could not be followed in {how_often}."
        else:
            kind, text = "guard", f"Guard “{what}” held back {how_often}."
        yield health.finding(urgency, kind, last, text)
