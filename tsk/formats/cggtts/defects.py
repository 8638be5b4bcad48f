"""What the reader noticed, gathered so that a year of files gives one message for each kind."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, IntEnum

from tsk.diagnostics import explain, warn
from tsk.formats.cggtts.header import RAW
from tsk.formats.cggtts.sections import Section

_PLACES_SHOWN = 3


class Severity(IntEnum):
    """Routine is told under -v only; the others are warnings, and BAD also fails a check."""

    ROUTINE = 0
    DOUBTFUL = 1
    BAD = 2


class DefectKind(Enum):
    """A kind of finding: its severity, what is counted, and what becomes of it."""

    CORRUPT = (Severity.BAD, "corrupt tracks", "flagged in checksum_ok and never compared")
    NOT_A_TRACK = (Severity.BAD, "lines that are not tracks", "left out")
    ABOVE_HEADER = (Severity.BAD, "tracks above the header", "left out, as of no known station")
    GARBLED = (
        Severity.BAD,
        "tracks with a field that is no number or time",
        "that field is missing",
    )
    RUN_ON = (Severity.BAD, "lines that hold several tracks", "only the first is read")
    STUCK = (Severity.BAD, "REFSYS stuck at the 32-bit limit", "read as missing")
    CONFLICT = (
        Severity.BAD,
        "tracks repeated with another REFSYS",
        "kept, but never compared; remove the wrong ones",
    )
    REPEAT = (Severity.DOUBTFUL, "tracks given twice", "read once")
    NO_TRACKS = (Severity.DOUBTFUL, "headers without tracks", "nothing read")
    HEADER_CHECKSUM = (
        Severity.DOUBTFUL,
        "wrong or missing header checksums",
        "the tracks are read all the same",
    )
    MISCOUNTED = (
        Severity.DOUBTFUL,
        "track checksums that are one blank off throughout",
        "taken as the receiver's habit",
    )
    WRONG_NAMES = (
        Severity.DOUBTFUL,
        "lines of column names that do not fit their tracks",
        "read in the layout that the checksums confirm",
    )
    NO_CHECKSUMS = (Severity.DOUBTFUL, "column names without CK", "no track can be checked")
    VERSION = (Severity.DOUBTFUL, "unknown format versions", "read by the column names")
    HEADER_HABIT = (Severity.ROUTINE, "header checksums in a receiver's known manner", "accepted")
    REALIGNED = (Severity.ROUTINE, "tracks out of their columns", "split at blanks")
    UNCHECKED = (Severity.ROUTINE, "tracks without a checksum", "taken on trust")
    WRAPPED = (Severity.ROUTINE, "REFSYS written modulo 1 s", "folded into +/-0.5 s")
    EXTRA_COLUMNS = (Severity.ROUTINE, "headers with columns outside the standard", "not read")

    def __init__(self, severity: Severity, subject: str, outcome: str) -> None:
        self.severity, self.subject, self.outcome = severity, subject, outcome


@dataclass(frozen=True)
class Defect:
    """`count` cases of one kind in a section, the first of them on `line`."""

    kind: DefectKind
    section: Section
    count: int = 1
    line: int | None = None

    @property
    def place(self) -> str:
        """The file, and the line if there is one."""
        return self.section.file + (f", line {self.line}" if self.line else "")


@dataclass
class Defects:
    """The findings of one run."""

    items: list[Defect] = field(default_factory=list)

    def note_header(self, section: Section) -> None:
        """Add what a section's header and column names show."""
        header = section.header
        conditions = {
            DefectKind.HEADER_CHECKSUM: header.checksum in ("bad", "missing"),
            DefectKind.HEADER_HABIT: header.checksum not in ("ok", "bad", "missing"),
            DefectKind.VERSION: header.version not in ("01", "02", "2E", RAW),
            DefectKind.NO_CHECKSUMS: not section.layout.has_checksum and header.version != RAW,
            DefectKind.WRONG_NAMES: section.misnamed,
            DefectKind.EXTRA_COLUMNS: bool(section.layout.extra_names),
        }
        self.items += [Defect(kind, section) for kind, holds in conditions.items() if holds]
        if above := section.lines_above:
            self.items.append(Defect(DefectKind.ABOVE_HEADER, section, len(above), above[0]))

    def report(self) -> None:
        """Give one warning or explanation for each kind."""
        by_kind = defaultdict(list)
        for finding in self.items:
            by_kind[finding.kind].append(finding)
        for kind in DefectKind:
            if found := by_kind[kind]:
                count = sum(finding.count for finding in found)
                tell = explain if kind.severity is Severity.ROUTINE else warn
                tell(f"{kind.subject}: {count} ({_places(found)}); {kind.outcome}")


def some_of(names: list[str]) -> str:
    """The first few names, and how many others there are."""
    others = len(names) - _PLACES_SHOWN
    return "; ".join(names[:_PLACES_SHOWN]) + (f"; and {others} more" if others > 0 else "")


def _places(found: list[Defect]) -> str:
    first_in_file: dict[str, str] = {}
    for finding in found:
        place = finding.place + (" and later" if finding.count > 1 else "")
        first_in_file.setdefault(finding.section.file, place)
    return some_of(list(first_in_file.values()))
