"""Numbers, dates and series' names as they are written for a reader."""

import math
import re
from collections.abc import Sequence

from tsk.tables.epochs import mjd_to_datetime
from tsk.tables.units import SECONDS_PER_DAY

_MOST_NAMED = 3
MINUS = "−"
TIME_UNITS = (("s", 1e9), ("ms", 1e6), ("µs", 1e3), ("ns", 1.0))  # each with its size in ns
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The years 1858 to 2132. Other numbers in an mjd column are hardly dates.
LAST_DATED_MJD = 99999


def difference(clock: str | None, ref: str | None) -> str:
    """Name a series as its clock minus its reference."""
    return f" {MINUS} ".join(name for name in (clock, ref) if name)


def power_of_ten(exponent: int) -> str:
    """Write `10⁻¹³`."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def scientific(value: float | None, digits: int = 2) -> str:
    """Write that many significant digits times a power of ten; nothing for a missing value."""
    if value is None or math.isnan(value):
        return ""
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else MINUS * (value < 0) + "∞"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.replace('-', MINUS)}\xa0×\xa0{power_of_ten(int(exponent))}"


def number(value: float) -> str:
    """Write any number to a few digits, with a power of ten only where it needs one."""
    if value.is_integer() and abs(value) < 1e9:
        return f"{value:z.0f}".replace("-", MINUS)
    return f"{value:.4g}".replace("-", MINUS) if 1e-3 <= abs(value) < 1e4 else scientific(value, 3)


def fixed(value: float | None, decimals: int = 1, signed: bool = False) -> str:
    """Write a number with a true minus sign, none on zero, and nothing for a missing value."""
    if value is None or math.isnan(value):
        return ""
    sign = "+" if signed and round(value, decimals) != 0 else ""
    return f"{value:{sign}z.{decimals}f}".replace("-", MINUS)


def time_offset(x_ns: float) -> str:
    """Write a time with its sign, to three digits, in the unit that suits it."""
    x_ns = float(f"{x_ns:.3g}")
    unit, size = next((each for each in TIME_UNITS if abs(x_ns) >= each[1]), TIME_UNITS[-1])
    return f"{x_ns / size:+g}\xa0{unit}".replace("-", MINUS)


def duration(seconds: float) -> str:
    """Write a duration to three digits, in the largest unit that reads well."""
    for unit, size in (("d", SECONDS_PER_DAY), ("h", 3600.0), ("min", 60.0)):
        if seconds >= 1.5 * size or math.isclose(seconds, size):
            return f"{float(f'{seconds / size:.3g}'):g}\xa0{unit}"
    return f"{seconds:.3g}\xa0s"


def date(mjd: float) -> str:
    """Write an epoch as `2023-02-25`, or as its MJD if it is not a plausible date."""
    return f"{mjd_to_datetime(mjd):%Y-%m-%d}" if 0 <= mjd <= LAST_DATED_MJD else f"MJD {mjd:.6g}"


def dated(mjd: float) -> str:
    """Write an epoch as `2023-02-25 (MJD 60000)`."""
    return f"{date(mjd)} (MJD\xa0{math.floor(mjd)})"


def timed(mjd: float) -> str:
    """Write an epoch as `dated` does, with its time of day unless that is midnight."""
    mjd += 0.5 / SECONDS_PER_DAY  # a label may fall a microsecond short of its minute
    time = f"{mjd_to_datetime(mjd % 1):%H:%M}"
    return dated(mjd) if time == "00:00" else f"{date(mjd)} {time} (MJD\xa0{math.floor(mjd)})"


def natural(name: str) -> list[tuple[str, int]]:
    """Return a sort key that puts CS2 before CS10."""
    return [
        (text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", name)
    ]


def some(names: Sequence[str]) -> str:
    """Give the first few names, and count the rest."""
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{names[0]} and {len(names) - 1} more"
