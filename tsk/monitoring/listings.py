"""Findings on tables that hold no series: a combined link's members, and a screening."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tsk.monitoring.deliveries import Judged
from tsk.monitoring.findings import Finding, Scope, Urgency
from tsk.tables.kinds import MARGIN_KINDS, kind_of
from tsk.tables.notation import dated, duration, fixed, scientific, time_offset

_MEMBER_TROUBLES = {
    "steps": (Urgency.CHECK, "Stepped against the other members."),
    "drifts": (Urgency.CHECK, "Drifted from the other members."),
    "noisy": (Urgency.CHECK, "Had many readings far from the other members'."),
    "settles": (Urgency.CHECK, "Began away from its later level."),
    "wanders": (Urgency.CHECK, "Wanders against the other members."),
    "stuck": (Urgency.CHECK, "Repeated one value."),
    "unchecked": (Urgency.CHECK, "Shares too few epochs with the other members to be checked."),
    "unlinked": (Urgency.CHECK, "Shares no epoch with the calibrated member."),
    "disagrees": (Urgency.ACT, "Disagrees with another member, and either may be at fault."),
    "strays": (Urgency.ACT, "Its latest readings have left the other members'."),
    "stopped": (Urgency.ACT, "Has stopped."),
}


def judge_members(table: pl.DataFrame, _: Scope) -> Judged:
    """Find the members of a combined link whose status is not ok."""
    findings = [finding for row in table.iter_rows(named=True) for finding in _troubles(row)]
    return Judged(findings, checked=frozenset(["receivers"] * (table.height > 1)))


def _troubles(member: dict[str, Any]) -> Iterator[Finding]:
    sizes = [f"steps of {time_offset(x)} in all" for x in [member.get("step_ns")] if x]
    sizes += [f"{fixed(x, 2, signed=True)} ns a day" for x in [member.get("rate_ns_per_day")] if x]
    began, last = member.get("fault_mjd"), member.get("mjd_end")
    since = f", from {dated(began)}" if began else ""
    taken = f" Taken out: {' and '.join(sizes)}{since}." if sizes else ""
    statuses = (member.get("status") or "").split("+")
    for status in filter(_MEMBER_TROUBLES.__contains__, statuses):
        urgency, text = _MEMBER_TROUBLES[status]
        if status == "stopped" and last:
            text = f"No data since {dated(last)}."
        kind = {"stopped": "no-data", "stuck": "stuck"}.get(status, "disagrees")
        # A step stays until it is declared, so it is as new as the member's last reading.
        yield Finding(urgency, kind, last, text + taken, member["member"] or "")
        taken = ""


def judge_screening(table: pl.DataFrame, _: Scope) -> Judged:
    """Find the rows of any table that say that a specification is not met."""
    if "meets" not in table.columns or table["meets"].dtype != pl.Boolean:
        return Judged([])
    failures = _worst_margins if kind_of(table) in MARGIN_KINDS else _failures
    return Judged(list(failures(table)), checked=frozenset({"specifications"}))


def _worst_margins(margins: pl.DataFrame) -> Iterator[Finding]:
    """A mask gives a row for each tau or offset, of which the worst stands for its statistic."""
    is_spectrum = "margin_db" in margins.columns
    slack = pl.col("margin_db") if is_spectrum else pl.col("margin") / pl.col("limit")
    failed = margins.filter(~pl.col("meets")).with_columns(
        stat=pl.col("stat") if "stat" in margins else pl.lit("")
    )
    worst = failed.sort(slack).unique(
        ["clock", "ref", "mask", "stat"], keep="first", maintain_order=True
    )
    for row in worst.iter_rows(named=True):
        text = f"Has nothing to judge it by {row['mask']}."
        if row.get("margin_db") is not None:
            text = f"Exceeds {row['mask']} by {fixed(-row['margin_db'])} dB at {row['f_hz']:g} Hz."
        elif row.get("margin") is not None:
            text = (
                f"Does not meet {row['mask']}: {row['stat']} is {scientific(row['dev'], 3)} at "
                f"{duration(row['tau_s'])}, against {scientific(row['limit'], 3)}."
            )
        elif row["stat"] and row["remark"]:
            text = f"Does not pass {row['mask']} on {row['stat']}: {row['remark']}."
        yield Finding(Urgency.CHECK, "below-spec", None, text, row["clock"], row["ref"])


def _failures(screened: pl.DataFrame) -> Iterator[Finding]:
    for row in screened.filter(~pl.col("meets")).iter_rows(named=True):
        judged = row.get("n_taus") != 0
        text = "Does not meet its specification" if judged else "Has nothing to judge it by"
        deciding = [row.get(name) for name in ("deciding_dev", "deciding_tau_s", "limit")]
        if all(isinstance(value, float) for value in deciding):
            text += (
                f": {scientific(row['deciding_dev'])} at {duration(row['deciding_tau_s'])}, "
                f"against {scientific(row['limit'])}"
            )
        yield Finding(
            Urgency.CHECK, "below-spec", None, f"{text}.", row.get("clock"), row.get("ref")
        )
