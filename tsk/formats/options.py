"""What a user can say about a file that does not describe itself."""

import codecs
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from tsk.diagnostics import UsageError, suggest
from tsk.tables.units import NS_PER_UNIT

_PREFIXES = {"k": 3, "M": 6, "G": 9, "T": 12}
CHOICES = {
    "type": ("phase", "freq"),
    "unit": (*NS_PER_UNIT, "hz"),
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of the command line, under the same names."""

    type: str | None = None
    tau0_s: float | None = None
    unit: str | None = None
    nominal_hz: Decimal | None = None
    names: tuple[str, ...] | None = None  # the clock, and perhaps the reference
    columns: tuple[tuple[str, str], ...] = ()  # our name, and the file's heading or column number
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    several: bool = False  # no option: among several, a file lends its name to its clock
    # From --state and --resume: "warn" of any last line without its end, or "refuse" it.
    unended: str | None = None

    def __post_init__(self) -> None:
        if self.names and len(self.names) > 2:
            raise UsageError("--names takes a clock and at most one reference, as CS1,UTC")
        for name, known in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *known):
                raise UsageError(f"there is no {name} '{value}'{suggest(value, known)}")
        in_hertz = self.unit == "hz" or self.nominal_hz is not None
        in_time = self.unit not in (None, "hz")
        if in_hertz and (in_time or self.type == "phase"):
            raise UsageError("--nominal and --unit hz describe frequency readings, not phase")
        if in_time and self.type == "freq":
            raise UsageError(f"--unit {self.unit} is a unit of phase, but --type is freq")

    @property
    def stated_type(self) -> str | None:
        """Phase or freq, from --type or from a unit that only one of them can have."""
        if self.unit == "hz" or self.nominal_hz is not None:
            return "freq"
        return "phase" if self.unit else self.type


def parse_nominal(text: str) -> Decimal:
    """Hertz, exactly, from 10e6 or 10MHz."""
    digits = text.strip().removesuffix("Hz").removesuffix("hz").strip()
    power = _PREFIXES.get(digits[-1:], 0)
    try:
        hertz = Decimal(digits[:-1] if power else digits).scaleb(power)
        if Decimal("1e-9") <= hertz <= Decimal("1e18"):
            return hertz
    except (InvalidOperation, ArithmeticError):
        pass
    raise UsageError(f"'{text}' is not a frequency above zero, such as 10e6 or 10MHz")


def parse_column(text: str) -> tuple[str, str]:
    """Our name and the file's, from x_ns=Offset."""
    ours, _, theirs = (part.strip() for part in text.partition("="))
    if not (ours and theirs):
        raise UsageError(f"'{text}' should be our name, '=' and yours, such as x_ns=Offset")
    return ours, theirs


def parse_encoding(text: str) -> str:
    try:
        b"".decode(text), "a".encode(text)
    except (LookupError, ValueError):
        raise UsageError(f"'{text}' is not an encoding; try cp1252, cp932, gbk or big5") from None
    return codecs.lookup(text).name
