"""One page from any tables, with what needs attention at the top."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

import tsk
from tsk.diagnostics import warn
from tsk.monitoring.assessment import NO_DATA, assess_tables
from tsk.monitoring.deliveries import Judged
from tsk.monitoring.findings import Finding, Scope, merged
from tsk.present.report import analyses, receivers, series
from tsk.present.report.content import Chapter

__all__ = ["Report", "Scope", "assess", "page"]

SECTIONS: dict[str | None, Callable[[pl.DataFrame, Judged], Chapter]] = {
    "utc": series.utc_section,
    "gnss": series.gnss_section,
    "steering": series.steering_section,
    "scale": series.scale_section,
    "phase": series.measured_section,
    "frequency": series.measured_section,
    "stability": analyses.stability_section,
    "fit": analyses.fit_section,
    "result": analyses.calibration_section,
    "components": analyses.calibration_section,
    "members": receivers.members_section,
    "delays": receivers.delays_section,
    "tracks": receivers.tracks_section,
    NO_DATA: lambda _, judged: Chapter("No data", judged.findings[0].text),
}


@dataclass(frozen=True)
class Report:
    """What the page says: an assessment, with a section for each subject."""

    scope: Scope
    newest: float | None
    sections: list[Chapter]
    findings: list[tuple[Finding, int]]
    unchecked: list[str] = field(default_factory=list)


def assess(
    tables: Sequence[tuple[str, pl.DataFrame]], scope: Scope, circular_t_sign: bool = False
) -> Report:
    """Judge tables given with their file names. `circular_t_sign` shows UTC minus each clock."""
    found, sections, findings = assess_tables(tables, scope), [], []
    writers = SECTIONS | ({"utc": series.circular_t_section} if circular_t_sign else {})
    if circular_t_sign and all(subject.kind != "utc" for subject in found.subjects):
        warn("--sign circular-t has no effect, since no table has offsets from a bulletin")
    for number, subject in enumerate(found.subjects, 1):
        section = writers.get(subject.kind, analyses.other_section)(subject.table, subject.judged)
        sections.append(replace(section, findings=subject.judged.findings, origin=subject.origin))
        findings += [(each, number) for each in merged(f for f, n in found.findings if n == number)]
    findings.sort(key=lambda pair: (pair[0].urgency, pair[1], -pair[0].size))
    return Report(found.scope, found.newest, sections, findings, found.unchecked)


def page(report: Report, title: str) -> bytes:
    """Return the report as HTML that needs no other file."""
    from tsk.present.pages import inline_svg, render

    return render(
        "report.html", title=title, report=report, svg=inline_svg, version=tsk.__version__
    )
