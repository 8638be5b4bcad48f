"""Findings on an ensemble time scale: each clock's health and weight."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from tsk.diagnostics import counted
from tsk.monitoring.deliveries import Judged, judge
from tsk.monitoring.faults import absences, symptoms
from tsk.monitoring.findings import Finding, Scope, Urgency
from tsk.monitoring.health import Health
from tsk.monitoring.masers import LARGEST_WEIGHT, Verdict, followed_steps, settle_pairs
from tsk.monitoring.offsets import with_offsets
from tsk.tables.notation import dated, fixed, some

MONITOR, DECLARED_OUT = "monitor", "out"
# Healthy clocks lose their weight for other reasons too: ALGOS's 3-sigma test, a missed reading.
FAULTS = {"frequency-step", "time-step", "below-spec", "stuck"}
# With fewer clocks, nothing tells which of them has failed.
LEAST_CLOCKS = 3


def judge_scale(table: pl.DataFrame, scope: Scope) -> Judged:
    """Judge the scale as a whole, and then its clocks."""
    judged = judge(table, scope, examine=lambda _: ())
    # Clocks run free against a scale, so only a limit that names the scale is meant for them.
    pairs = {key: ns for key, ns in scope.max_offsets_ns.items() if "," in key or " - " in key}
    judged = with_offsets(judged, replace(scope, max_offsets_ns=pairs))
    past_year = judged.period.with_history().rows(table).sort("mjd")
    logs = past_year.partition_by("clock", "ref", as_dict=True)
    findings, scales = [*judged.findings, *_scale_findings(past_year)], table["ref"].unique()
    verdicts: dict[str, Verdict] = {}
    for scale in sorted(scales):
        clocks = [health for health in judged.healths if health.readings.ref == scale]
        findings += followed_steps(clocks)
        verdicts |= settle_pairs(clocks)
    for health in judged.healths:
        if (log := logs.get((health.readings.clock, health.readings.ref))) is None:
            continue
        if verdict := verdicts.get(health.name):
            findings += (
                _explained(f, verdict) for f in _clock_findings(verdict.health, log, scope)
            )
        else:
            findings += _clock_findings(health, log, scope)
    if sum(any(symptoms(health)) for health in judged.healths) > 1:
        text = "Clocks are judged against this scale, so a sick member can show in the others."
        findings.append(Finding(Urgency.NOTE, "sick-member", None, text, some(sorted(scales))))
    if len(scales) == 1:
        findings = [replace(f, title=f.title or f.clock or "") for f in findings]
    return replace(judged, findings=findings, checked=judged.checked | {"weights"})


def _explained(finding: Finding, verdict: Verdict) -> Finding:
    if finding.kind != verdict.kind:
        return finding
    is_fresh_loss = finding.kind == "lost-weight" and finding.urgency != Urgency.NOTE
    urgency = verdict.urgency if is_fresh_loss else finding.urgency
    return replace(finding, urgency=urgency, text=f"{finding.text} {verdict.text}")


def _clock_findings(health: Health, log: pl.DataFrame, scope: Scope) -> list[Finding]:
    """Weigh what the readings show together with what the algorithm made of them."""
    absent, sick = list(absences(health, scope)), list(symptoms(health))
    recent = health.period.rows(log)
    if DECLARED_OUT in (log["status"][-1], *recent["status"]):
        # Its gaps were planned, and so is its silence unless it has come back since.
        is_out = log["status"][-1] == DECLARED_OUT
        absent = [each for each in absent if each.urgency == Urgency.ACT and not is_out]
    if any(each.urgency == Urgency.ACT for each in absent):
        return absent + sick
    return [*absent, *sick, *_lost_weight(log, health, is_sick=bool(sick))]


def _scale_findings(past_year: pl.DataFrame) -> Iterator[Finding]:
    for (name,), rows in past_year.partition_by("ref", as_dict=True).items():
        latest = rows.filter(pl.col("mjd") == pl.col("mjd").max())
        members = latest.filter(pl.col("weight") > 0).sort("weight", "clock")
        # A table from which clocks were selected says nothing of the whole ensemble.
        if abs(float(members["weight"].sum()) - 1) > 1e-6:
            continue
        if members.height < LEAST_CLOCKS:
            abnormal = latest.filter(pl.col("status") == "abnormal").height
            had_enough = rows.filter(pl.col("weight") > 0)["clock"].n_unique() >= LEAST_CLOCKS
            is_loss = had_enough and members.height + abnormal < LEAST_CLOCKS
            text = f"Rests on {counted(members.height, 'clock')}; finding a faulty one takes three."
            urgency = Urgency.ACT if is_loss else Urgency.NOTE
            yield Finding(urgency, "few-clocks", latest["mjd"][0], text, name)
        elif (share := members["weight"][-1]) > LARGEST_WEIGHT:
            text = f"{members['clock'][-1]} alone carries {fixed(100 * share, 0)} % of the weight."
            yield Finding(Urgency.NOTE, "heavy-clock", latest["mjd"][0], text, name)


def _lost_weight(log: pl.DataFrame, health: Health, is_sick: bool) -> Iterator[Finding]:
    period = health.period
    recent, weighted = period.rows(log), log.filter(pl.col("weight") > 0)["mjd"]
    idle = recent.filter(pl.col("weight") == 0, pl.col("status") != MONITOR)
    if weighted.len():
        idle = idle.filter(pl.col("mjd") > weighted[0])
    if idle.is_empty():
        return
    reasons = ", ".join(idle["status"].unique(maintain_order=True)) or "unknown"
    # A fault that began before the period was news in an earlier report.
    before = log.filter(pl.col("mjd") < period.first)["status"].tail(1)
    is_news = bool(FAULTS.intersection(idle["status"]).difference(before)) and weighted.len() > 0
    urgency = Urgency.CHECK if is_news else Urgency.NOTE
    if idle["mjd"][-1] < recent["mjd"][-1]:
        text = f"Had no weight at {counted(idle.height, 'epoch')} from {dated(idle['mjd'][0])}"
        text += f", with status {reasons}; it has weight again."
    elif weighted.len():
        urgency = Urgency.ACT if is_sick and idle["status"][-1] != DECLARED_OUT else urgency
        text = f"No weight after {dated(weighted[-1])}, with status {reasons}."
    else:
        text = f"No weight in the scale, with status {reasons}."
    faulty = idle.filter(pl.col("status").is_in(FAULTS))
    yield health.finding(
        urgency, "lost-weight", (faulty if faulty.height else idle)["mjd"][-1], text
    )
