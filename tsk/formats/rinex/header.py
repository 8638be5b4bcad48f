"""The header of a RINEX clock file, versions 2.00 to 3.04."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tsk.diagnostics import InputError

FIRST_LABEL = "RINEX VERSION / TYPE"
LAST_LABEL = "END OF HEADER"
CLOCK_FILE = re.compile(rf"^[ \t]*\d\.?\d*[ \t]+C.*{FIRST_LABEL}", re.MULTILINE)


@dataclass(frozen=True)
class ProductHeader:
    """What the records' epochs and values are measured against."""

    time_system: str
    product_scale: str
    """The name we give to the reference time scale of the analysis centre."""
    reference_clocks: tuple[str, ...]
    """The clocks to which that scale is tied; their own values need not be zero."""
    station_reference: str
    """The external clock against which calibration records were measured."""


def read_header(lines: Sequence[str], file: str) -> ProductHeader:
    """Read the lines before END OF HEADER."""
    if not CLOCK_FILE.match(lines[0]):
        raise InputError(
            f"{file}: a RINEX file of another type than C; give a clock file (.clk), "
            "not observations or navigation messages"
        )
    centres = _first_words(lines, "ANALYSIS CENTER")
    return ProductHeader(
        time_system=next(iter(_first_words(lines, "TIME SYSTEM ID")), "GPS"),
        product_scale=f"REF({centres[0] if centres else 'RINEX'})",
        reference_clocks=tuple(_first_words(lines, "ANALYSIS CLK REF")),
        station_reference=next(iter(_first_words(lines, "STATION CLK REF")), "REF(STATION)"),
    )


def _first_words(lines: Sequence[str], label: str) -> list[str]:
    # Labels are found at the end of the line, since their column moved from 61 to 66 in 3.04.
    contents = [
        line.rstrip().removesuffix(label) for line in lines if line.rstrip().endswith(label)
    ]
    return [content.split()[0] for content in contents if content.strip()]
