"""The fields of a track line, and where a line of column names puts them."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property

COUNTS_PER_UNIT = 10
"""Angles, times and slopes are written in tenths of a degree, of a ns and of a ps/s."""


@dataclass(frozen=True)
class Field:
    """One right-aligned field. A `signed` one keeps its first column for the sign."""

    name: str
    width: int
    column: str
    is_text: bool = False
    in_tenths: bool = False
    signed: bool = False


FIELDS = {
    field.name: field
    for field in (
        Field("SAT", 3, "sat", is_text=True),
        Field("CL", 2, "cl", is_text=True),
        Field("MJD", 5, "day"),
        Field("STTIME", 6, "hhmmss"),
        Field("TRKL", 4, "length_s"),
        Field("ELV", 3, "elevation_deg", in_tenths=True),
        Field("AZTH", 4, "azimuth_deg", in_tenths=True),
        Field("REFSV", 11, "refsv_ns", in_tenths=True, signed=True),
        Field("SRSV", 6, "srsv_ps_per_s", in_tenths=True, signed=True),
        Field("REFSYS", 11, "refsys_ns", in_tenths=True, signed=True),
        Field("SRSYS", 6, "srsys_ps_per_s", in_tenths=True, signed=True),
        Field("DSG", 4, "dsg_ns", in_tenths=True),
        Field("IOE", 3, "ioe"),
        Field("MDTR", 4, "mdtr_ns", in_tenths=True),
        Field("SMDT", 4, "smdt_ps_per_s", in_tenths=True, signed=True),
        Field("MDIO", 4, "mdio_ns", in_tenths=True),
        Field("SMDI", 4, "smdi_ps_per_s", in_tenths=True, signed=True),
        Field("MSIO", 4, "msio_ns", in_tenths=True),
        Field("SMSI", 4, "smsi_ps_per_s", in_tenths=True, signed=True),
        Field("ISG", 3, "isg_ns", in_tenths=True),
        Field("FR", 2, "fr"),
        Field("HC", 2, "hc"),
        Field("FRC", 3, "frc", is_text=True),
    )
}
CHECKSUM_WIDTH = 2
REQUIRED = ("SAT", "MJD", "STTIME", "REFSYS")
IONOSPHERE = ("MSIO", "SMSI", "ISG")
SIGNAL = ("FR", "HC", "FRC")

_HEX_BYTE = re.compile(rb" ?[0-9A-Fa-f]{1,2}")
_OLD_NAMES = {
    "PRN": "SAT",
    "REFGPS": "REFSYS",
    "SRGPS": "SRSYS",
    "REFGLO": "REFSYS",
    "SRGLO": "SRSYS",
}


@dataclass(frozen=True, eq=False)  # layout_of gives one object for one line of names
class TrackLayout:
    """The fields of a file's track lines, one blank apart and followed by the checksum CK."""

    fields: tuple[Field, ...]
    has_checksum: bool = True
    extra_names: tuple[str, ...] = ()

    @cached_property
    def places(self) -> dict[str, slice]:
        """The bytes of a line that each field takes."""
        places, start = {}, 0
        for field in self.fields:
            places[field.name] = slice(start, start + field.width)
            start += field.width + 1
        return places

    @cached_property
    def checksum_start(self) -> int:
        """Where CK begins, which is also the number of bytes that it covers."""
        return sum(field.width + 1 for field in self.fields)

    @property
    def width(self) -> int:
        """The bytes of a line up to the end of CK."""
        return self.checksum_start + CHECKSUM_WIDTH

    def fits(self, line: bytes) -> bool:
        """Whether a line has its right checksum where this layout puts CK."""
        stated = line[self.checksum_start - 1 : self.width + 1].rstrip().upper()
        return stated == b" %02X" % checksum(line[: self.checksum_start])


def standard_layout(*, without: tuple[str, ...] = ()) -> TrackLayout:
    """The full layout of version 2E, less the fields named."""
    return TrackLayout(tuple(field for name, field in FIELDS.items() if name not in without))


@cache
def layout_of(names_line: bytes) -> TrackLayout | None:
    """The layout that a line of column names announces, or None if it is no such line."""
    words = names_line.replace(b"\0", b" ").decode("latin-1").upper().split()
    names = [_OLD_NAMES.get(word, word) for word in words]
    has_checksum = "CK" in names
    end = names.index("CK") if has_checksum else len(names)
    if not set(REQUIRED) <= set(names[:end]) or len(set(names[:end])) < end or "=" in names:
        return None
    # The standard knows no other names before CK; such a column is passed over as text.
    fields = tuple(FIELDS.get(name, Field(name, len(name), "", True)) for name in names[:end])
    unknown = tuple(field.name for field in fields if not field.column)
    return TrackLayout(fields, has_checksum, unknown + tuple(names[end + 1 :]))


def checksum(text: bytes) -> int:
    """The sum of the bytes, modulo 256."""
    return sum(text) % 256


class Checksum(IntEnum):
    """What a line's checksum says, best first."""

    GOOD = 0
    NOT_COMPUTED = 1
    """`GG` stands in its place, or there is no such column."""
    ONE_BLANK_OFF = 2
    """Bad, unless the writer always counts one blank too few or too many."""
    BAD = 3


VERDICT_BY_ERROR = {0: Checksum.GOOD, 0x20: Checksum.ONE_BLANK_OFF, 0xE0: Checksum.ONE_BLANK_OFF}
"""By the stated checksum minus the computed one, modulo 256; any other error is BAD."""


def verdict_on(stated: bytes, computed: int) -> Checksum:
    """The verdict on the text of a CK field."""
    if stated == b"GG":
        return Checksum.NOT_COMPUTED
    if not _HEX_BYTE.fullmatch(stated):
        return Checksum.BAD
    return VERDICT_BY_ERROR.get((int(stated, 16) - computed) % 256, Checksum.BAD)
