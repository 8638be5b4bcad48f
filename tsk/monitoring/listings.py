"""Findings on tables that hold no series: tracks, a combined link's members, a screening."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tsk.diagnostics import counted
from tsk.monitoring.deliveries import Judged, lateness
from tsk.monitoring.faults import MOST_TIME_IN_GAPS
from tsk.monitoring.findings import Finding, Period, Scope, Urgency, merged
from tsk.tables.kinds import require
from tsk.tables.notation import dated, difference, duration, fixed, scientific, time_offset

# A receiver now and then writes a bad line; more than this share is a fault.
MOST_CORRUPT_TRACKS = 0.01
# Daily files arrive a day late at worst.
SILENT_RECEIVER_DAYS = 2.0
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


def stations(table: pl.DataFrame, period: Period) -> Iterator[tuple[str, pl.DataFrame, int]]:
    """Yield each station, its tracks up to the period's end, and how many in it are corrupt."""
    ordered = table.filter(pl.col("mjd") <= period.last).sort("station", "mjd")
    for (station,), tracks in ordered.partition_by("station", as_dict=True).items():
        yield station, tracks, int((~period.rows(tracks)["checksum_ok"].fill_null(True)).sum())


def judge_tracks(table: pl.DataFrame, scope: Scope) -> Judged:
    """Find receivers that are silent, miss days or write corrupt tracks."""
    period = scope.period_of(table)
    require(table, ["day", "checksum_ok"], "the tracks table")
    findings = list(lateness(table, scope, "GNSS receivers"))
    for station, tracks, corrupt in stations(table, period):
        recent, last = period.rows(tracks), tracks["mjd"][-1]
        if period.last - last > SILENT_RECEIVER_DAYS:
            is_news = last >= period.first - SILENT_RECEIVER_DAYS
            text = f"No tracks since {dated(last)}."
            findings.append(Finding(Urgency.ACT if is_news else Urgency.NOTE, station, text))
        days = int(last) - int(max(period.first, tracks["mjd"][0])) + 1
        if (blank := days - recent["mjd"].floor().n_unique()) > max(MOST_TIME_IN_GAPS * days, 1):
            findings.append(
                Finding(Urgency.CHECK, station, f"No tracks on {blank} of {days} days.")
            )
        if corrupt > MOST_CORRUPT_TRACKS * recent.height:
            text = f"{counted(corrupt, 'corrupt track')} of {recent.height:,}."
            findings.append(Finding(Urgency.CHECK, station, text))
    return Judged(findings, period=period)


def judge_members(table: pl.DataFrame, _: Scope) -> Judged:
    """Find the members of a combined link whose status is not ok."""
    return Judged(
        [
            finding
            for row in table.iter_rows(named=True)
            for finding in merged(row["member"] or "", _troubles(row))
        ]
    )


def _troubles(member: dict[str, Any]) -> Iterator[Finding]:
    statuses = (member.get("status") or "").split("+")
    for status in filter(_MEMBER_TROUBLES.__contains__, statuses):
        urgency, text = _MEMBER_TROUBLES[status]
        if status == "stopped" and member.get("mjd_end"):
            text = f"No data since {dated(member['mjd_end'])}."
        yield Finding(urgency, "", text)
    sizes = [f"steps of {time_offset(x)} in all" for x in [member.get("step_ns")] if x]
    sizes += [f"{fixed(x, 2, signed=True)} ns a day" for x in [member.get("drift_ns_per_day")] if x]
    if sizes:
        since = f", from {dated(member['fault_mjd'])}" if member.get("fault_mjd") else ""
        yield Finding(Urgency.CHECK, "", f"Taken out: {' and '.join(sizes)}{since}.")


def judge_screening(table: pl.DataFrame, _: Scope) -> Judged:
    """Find the rows of any table that say that a specification is not met."""
    is_screening = "meets" in table.columns and table["meets"].dtype == pl.Boolean
    return Judged(list(_failures(table)) if is_screening else [])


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
        name = difference(row.get("clock"), row.get("ref"))
        yield Finding(Urgency.CHECK, name, f"{text}.")
