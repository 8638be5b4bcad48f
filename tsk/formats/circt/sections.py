"""Cutting Circular T and UTCr bulletins into sections, by title since their numbers change."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from tsk.formats.lines import Line, lines_of
from tsk.formats.sources import Source

Subject = Literal["laboratories", "gnss", "other"]

BANNER = re.compile(r"^\s*(?:CIRCULAR\s+T\s+\d+|UTCr_\d{4})", re.IGNORECASE | re.MULTILINE)
TITLE = re.compile(r"\s{0,8}\d{1,2} ?- +(?=[A-Za-z\[])")
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
PUBLISHED = re.compile(rf"\s*(\d{{4}}) +({'|'.join(MONTHS)})[A-Z]* +(\d\d?), *\d\d?h", re.I)
# The first that matches decides: the GNSS section's title has also mentioned UTC(k).
SUBJECTS: tuple[tuple[re.Pattern[str], Subject], ...] = (
    (re.compile(r"TA ?\(k\)|links", re.IGNORECASE), "other"),
    (re.compile(r"GNSS|GPS|GLONASS"), "gnss"),
    (re.compile(r"UTC ?\(k\)|Coordinated Universal Time", re.IGNORECASE), "laboratories"),
)
# By this the table is found even where its title was lost or left out.
GNSS_HEADING = re.compile(r"\bMJD\s+(?:UTC-bUTC_GNSS|C0'?/ns)")
MICROSECONDS = re.compile(r"microsecond|[/(][uµμ]s\b", re.IGNORECASE)


@dataclass
class Passage:
    """The lines from one title or banner to the next."""

    subject: Subject
    published: str
    lines: list[Line] = field(default_factory=list)


def sections_of(source: Source) -> Iterator[Passage]:
    """Yield the sections of any number of joined issues.

    Text without a title counts as the laboratories' section: UTCr files and excerpts have none.
    """
    section = Passage("laboratories", "")
    banner = ""
    for line in lines_of(source):
        if (found := BANNER.match(line.text)) and found[0] != banner:
            yield section
            section, banner = Passage("laboratories", ""), found[0]
        elif TITLE.match(line.text):
            yield section
            section = Passage(_subject(line.text), section.published)
        elif GNSS_HEADING.search(line.text) and section.subject != "gnss":
            yield section
            section = Passage("gnss", section.published)
        elif date := PUBLISHED.match(line.text):
            month = MONTHS.index(date[2].upper()) + 1
            section.published = f"{date[1]}-{month:02}-{int(date[3]):02}"
        section.lines.append(line)
    yield section


def _subject(title: str) -> Subject:
    return next((subject for pattern, subject in SUBJECTS if pattern.search(title)), "other")
