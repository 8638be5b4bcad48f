"""An assessment as a table, with a row for each finding."""

import math

import polars as pl

from tsk.diagnostics import InputError
from tsk.monitoring.assessment import Assessment
from tsk.monitoring.findings import Finding, Urgency
from tsk.tables.units import SECONDS_PER_DAY

_TEXTS = ("clock", "ref", "finding", "message")
_SCHEMA = {"severity": pl.String, "mjd": pl.Float64, **dict.fromkeys(_TEXTS, pl.String)}


def findings_table(assessment: Assessment, within_s: float | None = None) -> pl.DataFrame:
    """The findings, the most urgent first, and last a note of each check that was not possible.

    What has passed more than `within_s` before the assessment's date is only noted.
    """
    if not any(
        subject.judged.checked or subject.judged.findings for subject in assessment.subjects
    ):
        raise InputError(
            "nothing can be checked; give dated readings, tracks, links, a scale, bulletins or "
            "the table of 'tsk steer --list'"
        )
    since = assessment.scope.date - within_s / SECONDS_PER_DAY if within_s else -math.inf
    findings = [finding for finding, _ in assessment.findings]
    findings += [
        Finding(Urgency.NOTE, "unchecked", None, f"Not checked: {what}.", None)
        for what in assessment.unchecked
    ]
    rows = [(_urgency(finding, since), finding) for finding in findings]
    return pl.DataFrame(
        [
            (urgency.name.lower(), f.mjd, f.clock, f.ref, f.kind, f.text.replace("\xa0", " "))
            for urgency, f in sorted(rows, key=lambda row: row[0])
        ],
        _SCHEMA,
        orient="row",
    )


def _urgency(finding: Finding, since: float) -> Urgency:
    is_past = finding.urgency == Urgency.CHECK and finding.mjd is not None and finding.mjd < since
    return Urgency.NOTE if is_past else finding.urgency
