"""The `KEY = value` lines above the tracks, and their checksum."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tsk.formats.cggtts.columns import checksum
from tsk.formats.cggtts.delays import Delay, read_delays, receiver_delay_ns
from tsk.tables.gnss import is_ambiguous, names_in, signals_behind

RAW = "RAW"
"""The version given to the 30 s listing of R2CGGTTS, which states none."""

_CHECKSUM_LINE = re.compile(rb"(\s*CKSUM\s*= ?)\s*([0-9a-f]{1,2})\s*", re.IGNORECASE)
_FIRMWARE = re.compile(r"v?\d+(\.\d+)+\S*|\bv\d+\b|\d{4}-\d\d-\d\d|\W", re.IGNORECASE)
_R2CGGTTS_COLUMNS = 50
_METRES = re.compile(r"[-+]? ?\d+(\.\d*)?")
_SAME_SITE_M = 100  # well above what a new survey changes


@dataclass(frozen=True)
class Header:
    """What a header says. `checksum` is "ok", "bad", "missing" or a writer's known habit."""

    version: str
    lab: str
    receiver: str
    position_m: tuple[float, ...] | None
    delay_entries: tuple[Delay, ...]
    checksum: str

    @cached_property
    def delays(self) -> str:
        """The delays in one spelling and order."""
        return "; ".join(sorted(map(str, self.delay_entries)))

    def labels(self, system: str) -> list[str]:
        """The signals for which a delay is given, of the constellation with this letter."""
        own = (delay for delay in self.delay_entries if delay.system in (system, ""))
        return [label for delay in own for label in delay.labels]

    def of_code(self, system: str, frc: str) -> tuple[str | None, float | None, float | None]:
        """The signals behind an ambiguous code, and the delays of its first and second signal."""
        signals = signals_behind(system, frc, self.labels(system)) if is_ambiguous(frc) else None
        names = names_in(system, frc, signals)[-2:]
        first, *second = (receiver_delay_ns(self.delay_entries, system, name) for name in names)
        return signals, first, next(iter(second), None)

    @cached_property
    def receiver_model(self) -> str:
        """The RCVR line less version numbers and dates, which a firmware update changes."""
        return _FIRMWARE.sub("", self.receiver).upper()

    def is_far_from(self, other: "Header") -> bool:
        """Whether both give an antenna position, and these are at two sites."""
        if self.position_m is None or other.position_m is None:
            return False
        return math.dist(self.position_m, other.position_m) > _SAME_SITE_M


@lru_cache(maxsize=256)  # a receiver writes the same header every day
def parse_header(text: bytes) -> Header:
    """Read a header; whatever is absent or unknown is passed over."""
    lines = [line for line in text.splitlines() if line.strip()]
    parts = (_decode(line).partition("=") for line in lines)
    pairs = [(" ".join(key.upper().split()), " ".join(value.split())) for key, _, value in parts]
    values = dict(pairs)
    return Header(
        version=_version(values),
        lab=values.get("LAB", ""),
        receiver=values.get("RCVR") or values.get("RECV", ""),
        position_m=_position_m(values),
        delay_entries=tuple(
            d for key, value in pairs if "DLY" in key for d in read_delays(key, value)
        ),
        checksum=_checksum_verdict(lines),
    )


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _version(values: dict[str, str]) -> str:
    if "RAW CLOCK RESULTS" in values:
        return RAW
    stated = (value.upper() for key, value in values.items() if key.endswith("FORMAT VERSION"))
    version = next(stated, "")
    return version.zfill(2) if version else ""


def _position_m(values: dict[str, str]) -> tuple[float, ...] | None:
    """X, Y and Z, unless one is absent or all are zero."""
    matches = (_METRES.match(values.get(axis, "")) for axis in "XYZ")
    metres = tuple(float(match[0].replace(" ", "")) for match in matches if match)
    return metres if len(metres) == 3 and any(metres) else None


def _checksum_verdict(lines: list[bytes]) -> str:
    for count, line in enumerate(lines):
        if match := _CHECKSUM_LINE.fullmatch(line):
            sums = _checksums_by_habit(lines[:count], label=match[1])
            return next((habit for habit in sums if sums[habit] == int(match[2], 16)), "bad")
    return "missing"


def _checksums_by_habit(lines: list[bytes], label: bytes) -> dict[str, int]:
    """The standard's checksum, then those that known writers give for a sound header."""
    shortened = b"".join(line[:_R2CGGTTS_COLUMNS].rstrip() for line in lines)
    return {
        "ok": checksum(b"".join([*lines, label])),
        "one blank short": checksum(b"".join([*lines, label.rstrip()])),
        "counts line ends": checksum(b"\n".join([*lines, label])),
        "counts CR LF": checksum(b"\r\n".join([*lines, label])),
        "first 50 columns": checksum(shortened + label[1:]),
    }
