"""One page from any tables, with what needs attention at the top."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import polars as pl

import tsk
from tsk.monitoring.assessment import NO_DATA, assess_tables
from tsk.monitoring.deliveries import Judged
from tsk.monitoring.findings import Finding, Scope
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


def assess(tables: Sequence[tuple[str, pl.DataFrame]], scope: Scope) -> Report:
    """Judge tables given with their file names."""
    found, sections = assess_tables(tables, scope), []
    for subject in found.subjects:
        section = SECTIONS.get(subject.kind, analyses.other_section)(subject.table, subject.judged)
        sections.append(replace(section, findings=subject.judged.findings, origin=subject.origin))
    return Report(found.scope, found.newest, sections, found.findings)


def page(report: Report, title: str) -> bytes:
    """Return the report as HTML that needs no other file."""
    from tsk.present.pages import inline_svg, render

    return render(
        "report.html", title=title, report=report, svg=inline_svg, version=tsk.__version__
    )
