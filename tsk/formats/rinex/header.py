"""The header of a RINEX clock file, versions 2.00 to 3.04."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from tsk.diagnostics import InputError
from tsk.tables.epochs import datetime_to_mjd

FIRST_LABEL = "RINEX VERSION / TYPE"
LAST_LABEL = "END OF HEADER"
CLOCK_FILE = re.compile(rf"^[ \t]*\d\.?\d*[ \t]+C.*{FIRST_LABEL}", re.MULTILINE)

_SATELLITE_SYSTEM = re.compile(r"\s*\S+\s+C[A-Z]*(?: DATA)?\s+(\w+)", re.IGNORECASE)
_OWN_TIME = {
    "GLO": ("R", "GLO", "GLONASS"),
    "GAL": ("E", "GAL", "GALILEO"),
    "BDT": ("C", "BDS", "BEIDOU"),
    "QZS": ("J", "QZS", "QZSS"),
    "IRN": ("I", "IRNSS", "NAVIC"),
}
_EPOCH = re.compile(r"(\d{4})" + r" +(\d\d?)" * 4 + r" +(\d\d?(?:\.\d*)?)")
_EPOCH_TOLERANCE_D = 1e-8

_TIME_SCALE = re.compile(r"(?:UTC|TAI?)\w?\(\w+\)")
_PLACE = re.compile(r"\b(?:AT|FROM) \w|@|\b(?:UTC|TAI?)\w? ?\(")
_KIND_OF_CLOCK = re.compile(
    r"(?:(?:INT|EXT)(?:ERNAL)?|LOCAL|STATION|RECEIVER|MASTER|ATOMIC|CLOCK|REF(?:ERENCE)?|NONE"
    r"|UNKNOWN|N/A|[AP]?HM|H|HYDROGEN|MASER|CS|CA?ESIUM|RB|RUBIDIUM|QUARTZ|[OT]CXO|GPSDO|[-_])*"
)


class References(NamedTuple):
    """The clocks to which a product's scale is tied for a time; their values need not be zero."""

    first_mjd: float
    last_mjd: float
    clocks: set[str]


@dataclass(frozen=True)
class ProductHeader:
    """What the records' epochs and values are measured against."""

    time_system: str
    product_scale: str
    """The name we give to the reference time scale of the analysis centre."""
    references: tuple[References, ...]
    """In the order of time, and never none."""
    station: str
    station_clock: str
    """The free text on the external clock against which calibration records were measured."""

    def references_within(self, first_mjd: float, last_mjd: float) -> Sequence[References]:
        """Those that hold in a span of records; all, if the header's dates are elsewhere."""
        first_mjd, last_mjd = first_mjd - _EPOCH_TOLERANCE_D, last_mjd + _EPOCH_TOLERANCE_D
        used = [r for r in self.references if r.first_mjd <= last_mjd and r.last_mjd >= first_mjd]
        return used or self.references

    def station_reference(self, receiver: str) -> str:
        """Name the external clock so that no other station's clock can have that name.

        Many stations have an `EXTERNAL H-MASER`, so a description that gives no place gets one:
        the header's station, or else `receiver`.
        """
        station = self.station or receiver
        text = " ".join(self.station_clock.replace(",", " ").split())
        if scale := _TIME_SCALE.match(text):
            return scale[0]
        if " " not in text and not _KIND_OF_CLOCK.fullmatch(text.upper()):
            return text
        text = text.upper() or "REF"
        is_placed = _PLACE.search(text) or station.upper() in text.split()
        return text if is_placed else f"{text} AT {station}"


def read_header(lines: Sequence[str], file: str) -> ProductHeader:
    """Read the lines before END OF HEADER."""
    if not CLOCK_FILE.match(lines[0]):
        raise InputError(
            f"{file}: a RINEX file of another type than C; give a clock file (.clk), "
            "not observations or navigation messages"
        )
    return ProductHeader(
        time_system=_first_word(lines, "TIME SYSTEM ID") or _own_time(lines[0]),
        product_scale=f"REF({_first_word(lines, 'ANALYSIS CENTER') or 'RINEX'})",
        references=_references(lines),
        station=_first_word(lines, "STATION NAME / NUM"),
        station_clock=" ".join(_content(line, "STATION CLK REF") or "" for line in lines),
    )


def _content(line: str, label: str) -> str | None:
    # Labels are found at the end of the line, since their column moved from 61 to 66 in 3.04.
    line = line.rstrip()
    return line.removesuffix(label) if line.endswith(label) else None


def _first_word(lines: Sequence[str], label: str) -> str:
    return next((word for line in lines for word in (_content(line, label) or "").split()), "")


def _own_time(first_line: str) -> str:
    """The time of the file's one satellite system; GPS time for several, or none."""
    system = _SATELLITE_SYSTEM.match(first_line)
    name = system[1].upper() if system else ""
    return next((time for time, names in _OWN_TIME.items() if name in names), "GPS")


def _references(lines: Sequence[str]) -> tuple[References, ...]:
    found = [References(-math.inf, math.inf, set())]
    for line in lines:
        if (interval := _content(line, "# OF CLK REF")) is not None:
            found.append(References(*_span(interval), set()))
        elif clock := _first_word([line], "ANALYSIS CLK REF"):
            found[-1].clocks.add(clock)
    named = sorted((each for each in found if each.clocks), key=lambda each: each.first_mjd)
    return tuple(named or found[:1])


def _span(interval: str) -> tuple[float, float]:
    """The MJDs of an interval, which without two sound dates covers the whole file."""
    try:
        first, last = (
            datetime(int(year), int(month), int(day), tzinfo=UTC)
            + timedelta(hours=int(hour), minutes=int(minute), seconds=float(second))
            for year, month, day, hour, minute, second in _EPOCH.findall(interval)
        )
    except (ValueError, OverflowError):
        return -math.inf, math.inf
    return datetime_to_mjd(first), datetime_to_mjd(last)
