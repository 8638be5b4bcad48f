"""The table of UTC - UTC(k) in Circular T, and of UTCr - UTC(k) in the weekly files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from tsk.diagnostics import InputError, explain
from tsk.formats.circt.cells import heading_ends, read_cells
from tsk.formats.circt.sections import MICROSECONDS, Passage
from tsk.formats.circt.table import (
    QUANTITY,
    PrintedTable,
    PrintedValue,
    realisation,
    reference_name,
)
from tsk.formats.lines import Line

DATES = re.compile(r"^[ \t]*MJD(?=[ \t]+\d{5}\b)", re.IGNORECASE | re.MULTILINE)
LABORATORY = re.compile(r"\s*([A-Z][A-Z0-9]{0,5})(?:\s*\([^\W\d][^()]*\)|(?=(?:\s+[-+\d.]+){3}))")
NOTE = re.compile(r"\s*(?:- *Notes|\(\d+\))")
NOTE_MARKER = re.compile(r"\(\d+(?:, *\d+)*\)")
UNCERTAINTIES = re.compile(r"(?<!\S)u_?A +u_?B +u(?!\S)", re.IGNORECASE)
AFTER_DATES = re.compile(
    rf"{UNCERTAINTIES.pattern}|Uncertainty/ns|Notes?|{NOTE_MARKER.pattern}", re.IGNORECASE
)
# No banner, address or title has three decimal numbers in a row.
RUN_OF_VALUES = re.compile(r"\d\.\d(?:\s+-?\d+\.\d+){2}")
LOCAL_SCALES = re.compile(r"TAI\s*-\s*TA\s*\(k\)")
# Issues of the early 1990s had ten days between dates; nothing has had more.
MAX_DAYS_APART = 10


@dataclass(frozen=True)
class Columns:
    """The dates of a table, and where they and any uA, uB and u end on the line."""

    mjds: list[float]
    ends: list[int]


def read_laboratories(section: Passage) -> Iterator[PrintedTable]:
    """Yield a table for each MJD line of the section, since old issues have two pages."""
    ref: str | None = None
    for block in _blocks(section.lines):
        heading = " ".join(line.text for line in block if not LABORATORY.match(line.text))
        rows = [line for line in block if _is_row(line)]
        if quantity := QUANTITY.search(heading):
            ref = reference_name(quantity[1])
        if rows and LOCAL_SCALES.search(heading):
            explain(f"{block[0].place}: the table of TAI - TA(k) is not read")
        elif rows:
            _check_heading(block[0], rows[0], ref, heading)
            columns = _columns(block[: block.index(rows[0])])
            values = [value for row in rows for value in _values(row, columns, str(ref))]
            yield PrintedTable(block[0].file, section.published, values)


def _blocks(lines: list[Line]) -> Iterator[list[Line]]:
    """Cut at each MJD line, and at each Date line in case the MJD line is lost; omit notes."""
    block: list[Line] = []
    in_notes = False
    for line in lines:
        if DATES.match(line.text) or line.text.lstrip().startswith("Date "):
            yield block
            block, in_notes = [], False
        in_notes = in_notes or NOTE.match(line.text) is not None
        if line.text and not in_notes:
            block.append(line)
    yield block


def _is_row(line: Line) -> bool:
    if DATES.match(line.text):
        return False
    return bool(LABORATORY.match(line.text) or RUN_OF_VALUES.search(line.text))


def _check_heading(first: Line, row: Line, ref: str | None, heading: str) -> None:
    if not DATES.match(first.text):
        raise InputError(f"{row.place}: values without an MJD line above them; restore that line")
    if ref is None:
        raise InputError(
            f"{first.place}: the table does not say what it holds; "
            "restore its heading, [UTC-UTC(k)]/ns or [UTCr-UTC(k)]/ns"
        )
    if MICROSECONDS.search(heading):
        raise InputError(f"{first.place}: a table in microseconds; only issues in ns can be read")


def _columns(headings: list[Line]) -> Columns:
    """Read the MJD line. Issues of 2005 have uA, uB and u on the line below it, and older none."""
    line = headings[0]
    text = AFTER_DATES.sub(_blanks, line.text)
    dates = text.split()[1:]
    mjds = [float(date) for date in dates if re.fullmatch(r"\d{5}", date)]
    spacings = {later - earlier for earlier, later in pairwise(mjds)}
    uneven = len(spacings) > 1 or any(not 0 < days <= MAX_DAYS_APART for days in spacings)
    if uneven or len(mjds) != len(dates):
        raise InputError(
            f"{line.place}: expected evenly spaced MJDs, then at most uA, uB and u; "
            "correct the line or fetch the file again"
        )
    ends = heading_ends(text, text.upper().index("MJD") + len("MJD"))
    if found := next(filter(None, (UNCERTAINTIES.search(each.text) for each in headings)), None):
        ends += heading_ends(found.string[: found.end()], found.start())
    return Columns(mjds, ends)


def _blanks(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _values(line: Line, columns: Columns, ref: str) -> Iterator[PrintedValue]:
    laboratory = LABORATORY.match(line.text)
    if laboratory is None:
        raise InputError(f"{line.place}: expected an acronym and (City) before the values")
    unmarked = NOTE_MARKER.sub(_blanks, line.text)
    cells = read_cells(line._replace(text=unmarked), laboratory.end(), columns.ends)
    u_a_ns, u_b_ns, u_ns = cells[len(columns.mjds) :] or (None, None, None)
    clock = realisation(laboratory[1])
    for mjd, printed_ns in zip(columns.mjds, cells, strict=False):
        if printed_ns is not None:
            yield PrintedValue(mjd, clock, ref, printed_ns, u_ns, u_a_ns, u_b_ns, line.number)
