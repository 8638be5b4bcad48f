"""Read any number of CGGTTS files in batches of bounded size.

A first pass looks only at headers and time spans, so that stations are named and unreadable
files refused before any row goes out. The second parses the tracks of many files at once.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from tsk.diagnostics import InputError, progress, warn
from tsk.formats.cggtts.batches import Batch, parse_sections
from tsk.formats.cggtts.defects import Defect, DefectKind, Defects, some_of
from tsk.formats.cggtts.repeats import Repeats
from tsk.formats.cggtts.sections import NotCggttsError, Section
from tsk.formats.cggtts.stations import Dates, name_stations, overlapping_sections
from tsk.formats.cggtts.survey import Survey, sections_in_memory
from tsk.formats.cggtts.tracks import COLUMNS
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source, expand
from tsk.tables.gnss import is_ambiguous


def read_batches(
    paths: Sequence[str], station: str | None = None, known_changes: Dates | None = None
) -> Iterator[pl.DataFrame]:
    """The tracks of files and folders (none means standard input), as a series of tables.

    A file named in `paths` must be CGGTTS; any other file in a folder is passed over. A header
    that changes gives a warning, unless `known_changes` has that station and MJD.
    """
    return _read_and_report(sections_in(paths), station, known_changes)


def sections_in(paths: Sequence[str]) -> list[Section]:
    """The headers of files and folders, each with the means to fetch its tracks."""
    survey, named = Survey(), set(paths)
    sections, strays = [], []
    for path in progress(expand(paths), "Reading headers"):
        try:
            sections += survey.sections(path)
        except NotCggttsError:
            if path in named or not paths:
                raise
            strays.append(path)
    if not sections:
        raise InputError(f"no CGGTTS file in {', '.join(paths)}; name a receiver's folder")
    if strays:
        warn(f"files that hold no CGGTTS tracks: {len(strays)} ({some_of(strays)}); passed over")
    return sections


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    """The tracks of CGGTTS files that are already in memory, batch by batch."""
    sections = [section for source in sources for section in sections_in_memory(source)]
    batches = _read_and_report(sections, None, options.known_changes)
    return (Part(sources[0].name, batch) for batch in batches)


def read_table(sources: Sequence[Source]) -> pl.DataFrame:
    """The same as one table."""
    return pl.concat(part.frame for part in read(sources, ReadOptions()))


def _read_and_report(
    sections: list[Section], station: str | None, known_changes: Dates | None
) -> Iterator[pl.DataFrame]:
    reader = TrackReader(name_stations(sections, station, known_changes))
    yield from reader.batches(sections)
    reader.findings.report()
    if not reader.track_counts.total():
        files = some_of(list(dict.fromkeys(section.file for section in sections)))
        raise InputError(f"no tracks in {files}; check that the receiver was tracking")


def _may_name_signals(section: Section) -> bool:
    """Whether the header may say more than the codes do. All batches need the same columns."""
    labels = {label for delay in section.header.delay_entries for label in delay.labels}
    codes = (
        (signal[1:].decode("latin-1") for signal in section.sample.signals)
        if section.sample
        else ()
    )
    return len(labels) > 1 or (bool(labels) and any(is_ambiguous(code.strip()) for code in codes))


class TrackReader:
    """Gives the tracks of named sections, and keeps the findings and track count of each."""

    def __init__(self, stations: dict[Section, str]) -> None:
        self.stations = stations
        self.findings = Defects()
        self.track_counts: Counter[Section] = Counter()
        self._may_repeat = overlapping_sections(stations)
        self._repeats = Repeats()
        self._columns = [*COLUMNS, *["signals"] * any(map(_may_name_signals, stations))]

    def batches(self, sections: Sequence[Section]) -> Iterator[pl.DataFrame]:
        """The tracks in the order of the files; no batch is empty."""
        for batch in parse_sections(progress(sections, "Reading tracks")):
            self._note_lines(batch)
            names = pl.Series([self.stations[section] for section in batch.sections])
            tracks = batch.tracks.with_columns(station=names.gather(batch.tracks["section"]))
            if (tracks := self._without_repeats(tracks, batch.sections)).height:
                yield tracks.select(self._columns)
        for section in sections:
            self.findings.note_header(section)
            if not self.track_counts[section]:
                self.findings.items.append(Defect(DefectKind.NO_TRACKS, section))

    def _note_lines(self, batch: Batch) -> None:
        tracks = batch.tracks
        for index, count in tracks["section"].rle().struct.unnest().select("value", "len").rows():
            self.track_counts[batch.sections[index]] += count
        cases = {
            DefectKind.CORRUPT: ~tracks["checksum_ok"],
            DefectKind.UNCHECKED: tracks["checksum_ok"].is_null(),
            DefectKind.GARBLED: tracks["garbled"] & tracks["checksum_ok"].ne_missing(False),
            DefectKind.MISCOUNTED: tracks["miscounted"],
            DefectKind.REALIGNED: tracks["realigned"],
            DefectKind.RUN_ON: tracks["runs_on"],
            DefectKind.STUCK: tracks["stuck"],
            DefectKind.WRAPPED: tracks["wrapped"],
        }
        for kind, holds in cases.items():
            if holds.any():
                self._note(kind, tracks.select("section", "line").filter(holds), batch.sections)
        if batch.other_lines.height:
            self._note(DefectKind.NOT_A_TRACK, batch.other_lines, batch.sections)

    def _without_repeats(self, tracks: pl.DataFrame, sections: list[Section]) -> pl.DataFrame:
        """Drop tracks that were read before, and note those that now have another value."""
        found = self._repeats.find(tracks, remember=not self._may_repeat.isdisjoint(sections))
        if found is None:
            return tracks
        places = tracks.select("section", "line")
        self._note(DefectKind.REPEAT, places.filter(found["is_repeat"]), sections)
        self._note(DefectKind.CONFLICT, places.filter(found["is_conflict"]), sections)
        return tracks.filter(~found["is_repeat"])

    def _note(self, kind: DefectKind, rows: pl.DataFrame, sections: list[Section]) -> None:
        tally = rows.group_by("section").agg(pl.len(), pl.col("line").min()).sort("section")
        for index, count, line in tally.iter_rows():
            self.findings.items.append(Defect(kind, sections[index], count, line))
