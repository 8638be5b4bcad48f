"""A verdict on each file."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import InputError, progress
from tsk.formats.cggtts.defects import Defect, DefectKind, Severity
from tsk.formats.cggtts.reader import TrackReader
from tsk.formats.cggtts.sections import NotCggttsError, Section
from tsk.formats.cggtts.stations import name_stations
from tsk.formats.cggtts.survey import Survey
from tsk.formats.sources import expand

_STATUS = {Severity.ROUTINE: "ok", Severity.DOUBTFUL: "doubtful", Severity.BAD: "bad"}
_SCHEMA = {
    "file": pl.String,
    "station": pl.String,
    "version": pl.String,
    "n_tracks": pl.Int64,
    "n_corrupt": pl.Int64,
    "header_checksum": pl.String,
    "status": pl.String,
    "findings": pl.String,
}


def check_files(paths: Sequence[str], station: str | None = None) -> pl.DataFrame:
    """One row for each file, with the status ok, doubtful, bad, or skipped for a stray file."""
    survey = Survey()
    rows: dict[str, dict[str, object]] = {}
    sections_of: dict[str, list[Section]] = {}
    for path in progress(expand(paths), "Reading headers"):
        try:
            sections_of[path] = survey.sections(path)
            rows[path] = {}
        except InputError as error:
            is_stray = isinstance(error, NotCggttsError) and bool(paths) and path not in paths
            status = "skipped" if is_stray else "bad"
            rows[path] = {"file": path, "status": status, "findings": str(error)}
    sections = [section for group in sections_of.values() for section in group]
    reader = TrackReader(name_stations(sections, station))
    for _ in reader.batches(sections):
        pass
    findings_of = defaultdict(list)
    for finding in reader.findings.items:
        findings_of[finding.section.file].append(finding)
    for path, group in sections_of.items():
        rows[path] = _row(group, findings_of[group[0].file], reader)
    return pl.DataFrame(list(rows.values()), schema=_SCHEMA)


def _row(sections: list[Section], found: list[Defect], reader: TrackReader) -> dict[str, object]:
    counts: Counter[DefectKind] = Counter()
    for finding in found:
        counts[finding.kind] += finding.count
    lines = {finding.kind: finding.line for finding in reversed(found)}
    notes = [
        f"{kind.subject}: {counts[kind]}" + (f", from line {lines[kind]}" if lines[kind] else "")
        for kind in DefectKind
        if counts[kind] and kind.severity is not Severity.ROUTINE
    ]
    return {
        "file": sections[0].file,
        "station": _distinct([reader.stations[section] for section in sections]),
        "version": _distinct([section.header.version for section in sections]),
        "n_tracks": sum(reader.track_counts[section] for section in sections),
        "n_corrupt": counts[DefectKind.CORRUPT],
        "header_checksum": _distinct([section.header.checksum for section in sections]),
        "status": _STATUS[max((kind.severity for kind in counts), default=Severity.ROUTINE)],
        "findings": "; ".join(notes) or None,
    }


def _distinct(values: list[str]) -> str | None:
    return ", ".join(dict.fromkeys(filter(None, values))) or None
