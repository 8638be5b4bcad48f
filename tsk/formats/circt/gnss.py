"""The daily table of UTC against GNSS time in Circular T."""

import re
from collections.abc import Iterator

from tsk.diagnostics import InputError, warn
from tsk.formats.circt.cells import heading_ends, read_cells
from tsk.formats.circt.sections import MICROSECONDS, Passage
from tsk.formats.circt.table import PrintedTable, PrintedValue
from tsk.formats.lines import Line

# bUTC is the BIPM's name for the prediction of UTC that a system broadcasts. C0 and C1 of older
# issues are the system times themselves, without their whole seconds.
CLOCKS = {
    "GPS": "bUTC_GPS",
    "GLO": "bUTC_GLO",
    "GAL": "bUTC_GAL",
    "BDS": "bUTC_BDS",
    "C0": "GPS",
    "C1": "GLO",
    "C0'": "bUTC_GPS",
    "C1'": "bUTC_GLO",
}
HEADINGS = re.compile(r"(?:.*\bMJD)?(?=\s+(?:C[01]'?(?:/ns)?(?:\s|$)|GPS\s+GLO\b))")
DAY = re.compile(r"\s*(?:\d{4}-\d\d-\d\d|(?:\d{4} +)?[A-Za-z]{3}\.? +\d\d?) +(\d{5})(?!\S)")
SIGMA = re.compile(r"sigma_(GPS|GLO|GAL|BDS) *= *(\d+(?:\.\d+)?) *ns")
DAY_WITH_VALUES = re.compile(r"\b\d{5} +-?\d+\.\d")


def read_gnss(section: Passage) -> Iterator[PrintedTable]:
    """Yield the table, or warn: an unknown layout must not cost the laboratories their rows."""
    try:
        values = list(_values(section.lines))
    except InputError as error:
        warn(f"{error}. The table of UTC against GNSS time is left out")
        return
    yield PrintedTable(section.lines[0].file, section.published, values)


def _values(lines: list[Line]) -> Iterator[PrintedValue]:
    sigmas_ns = {
        CLOCKS[system]: float(sigma) for line in lines for system, sigma in SIGMA.findall(line.text)
    }
    clocks: list[str | None] = []
    ends: list[int] = []
    for line in lines:
        if MICROSECONDS.search(line.text):
            raise InputError(f"{line.place}: values in microseconds cannot be read")
        if headings := HEADINGS.match(line.text):
            words = line.text[headings.end() :].split()
            clocks = [CLOCKS.get(word.removesuffix("/ns")) for word in words]
            ends = heading_ends(line.text, headings.end())
        elif (day := DAY.match(line.text)) and clocks:
            for clock, value in zip(clocks, read_cells(line, day.end(), ends), strict=True):
                if clock and value is not None:
                    u_ns = sigmas_ns.get(clock)
                    yield PrintedValue(float(day[1]), clock, "UTC", value, u_ns, line=line.number)
        elif day or DAY_WITH_VALUES.search(line.text):
            raise InputError(f"{line.place}: a row with an unknown form of date or headings")
