"""The BIPM's results: Circular T, weekly UTCr files, per-laboratory files and the web API.

The BIPM prints UTC - UTC(k). These readers return UTC(k) minus UTC, like every other table.
"""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from tsk.diagnostics import InputError, explain, progress, warn
from tsk.formats.circt.downloads import read_json, read_text
from tsk.formats.circt.gnss import read_gnss
from tsk.formats.circt.laboratories import DATES, read_laboratories
from tsk.formats.circt.notes import mention_steps, read_notes, warn_of_unread_notes
from tsk.formats.circt.scale_interval import read_scale_intervals
from tsk.formats.circt.sections import BANNER, sections_of
from tsk.formats.circt.table import QUANTITY, PrintedTable, realisation, reference_name
from tsk.formats.lines import plain
from tsk.formats.options import ReadOptions
from tsk.formats.revisions import keep_latest
from tsk.formats.sources import Part, Source

__all__ = ["read", "read_scale_intervals", "read_steps", "read_table", "recognises"]

API_ANSWER = re.compile(r'\s*\{.*"(?:errorcode|api_version|unc)"', re.DOTALL)
SERIES_HEADING = re.compile(rf"^\W*MJD\W+{QUANTITY.pattern}\W+ns\b", re.IGNORECASE | re.MULTILINE)
WHOLE_ISSUE = re.compile(r"CIRCULAR T +\d+ +ISSN")


def recognises(head: str) -> bool:
    """Tell whether a file that starts with `head` is a BIPM publication that names its quantity."""
    head = plain(head)
    is_bulletin = DATES.search(head) and (BANNER.search(head) or QUANTITY.search(head))
    is_series = SERIES_HEADING.search(head) and len(set(QUANTITY.findall(head))) == 1
    return bool(is_bulletin or is_series or API_ANSWER.match(head))


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    yield Part(sources[0].name, read_table(sources))


def read_table(
    sources: Sequence[Source], clock: str | None = None, ref: str | None = None
) -> pl.DataFrame:
    """Return a phase table of UTC(k) and the GNSS times minus UTC or UTCr, with uncertainties.

    A missing value has no row. Where tables overlap, the one that reaches the later date wins,
    whatever the order of `sources`. `clock` and `ref` name the series of files that do not.
    Noted steps stay in the values, and are mentioned.
    """
    values = read_values(sources, clock, ref)
    mention_steps(read_notes(sources), values)
    return values


def read_values(
    sources: Sequence[Source], clock: str | None = None, ref: str | None = None
) -> pl.DataFrame:
    """The same without a word of the steps, for a caller that deals with them."""
    if clock is not None:
        clock = realisation(re.sub(r"(?i)^UTC\((.+)\)$", r"\1", clock.strip()))
    if ref is not None:
        ref = reference_name(ref)
    tables: list[PrintedTable] = []
    for source in progress(sources, "Reading"):
        found = [table for table in _tables(source, clock, ref) if table.values]
        explain(f"{source.name}: {sum(len(table.values) for table in found)} values")
        if not found and len(sources) > 1:
            warn(f"{source.name}: holds no values")
        tables += found
    if not tables:
        raise InputError(f"{sources[0].name}: holds no values of UTC - UTC(k) or UTCr - UTC(k)")
    _warn_of_unused_names(tables, clock, ref)
    return keep_latest(
        [(table.file, table.phase()) for table in sorted(tables, key=PrintedTable.recency)]
    )


def read_steps(sources: Sequence[Source]) -> pl.DataFrame:
    """Return the time steps in the notes: `size_ns` is the new reading of UTC(k) minus the old."""
    for source in sources:
        source.require_content()
        if not _is_bulletin(source):
            raise InputError(f"{source.name}: not a Circular T, so it has no notes; leave it out")
    warn_of_unread_notes(sources)
    return read_notes(sources).drop_nulls("size_ns")


def unused_names(clock: str | None, ref: str | None) -> str:
    """Say that those of the two options which were given have no effect."""
    if clock and ref:
        return "--clock and --ref are not used"
    return f"{'--clock' if clock else '--ref'} is not used"


def _warn_of_unused_names(
    tables: Sequence[PrintedTable], clock: str | None, ref: str | None
) -> None:
    def is_named_series(table: PrintedTable) -> bool:
        return all(clock in (None, row.clock) and ref in (None, row.ref) for row in table.values)

    if not any(map(is_named_series, tables)):
        warn(
            f"the files name their own series, so {unused_names(clock, ref)}; "
            "to keep some series, pipe the output to tsk select"
        )


def _is_bulletin(source: Source) -> bool:
    text = plain(source.text())
    return bool(DATES.search(text) or BANNER.search(text))


def _tables(source: Source, clock: str | None, ref: str | None) -> Iterator[PrintedTable]:
    source.require_content()
    if source.text().lstrip().startswith("{"):
        yield from read_json(source)
    elif _is_bulletin(source):
        yield from _bulletin_tables(source)
    else:
        yield read_text(source, clock, ref)


def _bulletin_tables(source: Source) -> Iterator[PrintedTable]:
    sections = list(sections_of(source))
    for section in sections:
        if section.subject == "laboratories":
            yield from read_laboratories(section)
        elif section.subject == "gnss":
            yield from read_gnss(section)
    # Only an issue's first section follows its banner directly.
    if sections[-1].subject == "laboratories" and any(
        WHOLE_ISSUE.search(section.lines[0].text) for section in sections[-2:] if section.lines
    ):
        warn(f"{source.name}: the issue ends within its first section; it may be cut short")
