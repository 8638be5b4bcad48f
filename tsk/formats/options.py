"""What a user can say about a file that does not describe itself."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from tsk.diagnostics import UsageError, option_of, suggest, warn
from tsk.tables.units import HERTZ, Band, Unit, exact_quantity, parse_unit

CHOICES = {
    "type": ("phase", "freq"),
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
}
TYPE_OF_MEASURE = {"time": "phase", "angle": "phase", "frequency": "freq", "fraction": "freq"}
# What any table of text or sheet is read with, whether or not it turns out to need it.
TEXT_OPTIONS = ("tau0_s", "columns", "encoding", "decimal", "skip")
# The options that are reported if nothing uses them, and what each is for.
_PURPOSES = {
    "tau0_s": "readings without time stamps",
    "unit": "readings in a plain table",
    "nominal_hz": "readings in hertz, degrees, radians or cycles",
    "names": "a file that does not name its clock or its reference",
    "columns": "a plain table",
    "encoding": "a plain table of text",
    "decimal": "a plain table of text",
    "date_order": "calendar dates in a plain table",
    "time_zone": "calendar dates in a plain table",
    "skip": "a plain table of text or a workbook",
    "sheet": "a workbook",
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
    skip: int | None = None
    sheet: str | None = None
    # From --clocks: by station, the dates on which its receiver is known to have changed.
    known_changes: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # No option: rows that differ in these columns are series of their own, in the file's order.
    apart: tuple[str, ...] = ()
    used: set[str] = field(default_factory=set, compare=False, repr=False)  # shared by all copies
    # No option: the kinds of table that the command takes, for a file that holds more than one.
    kinds: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.names and len(self.names) > 2:
            raise UsageError("--names takes a clock and at most one reference, as CS1,UTC")
        for name, known in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *known):
                raise UsageError(f"there is no {name} '{value}'{suggest(value, known)}")
        if self.type not in (None, self.stated_type):
            raise UsageError(
                f"--unit {self.unit} goes with --type {self.stated_type}, not {self.type}"
            )

    @cached_property
    def stated_unit(self) -> Unit | None:
        return parse_unit(self.unit) if self.unit else None

    @property
    def stated_type(self) -> str | None:
        """Phase or freq: from the unit, from --type, or else from --nominal."""
        if self.stated_unit:
            return TYPE_OF_MEASURE[self.stated_unit.measures]
        return self.type or (None if self.nominal_hz is None else "freq")

    def use(self, *names: str) -> None:
        """Note that these options have had their say on some input."""
        self.used.update(names)

    def report_unused(self) -> None:
        """Warn of each option that was given and that no input has used."""
        for name, purpose in _PURPOSES.items():
            if getattr(self, name) and name not in self.used:
                flag = "--column" if name == "columns" else option_of(name)
                warn(
                    f"{flag} is ignored, since it has no effect on this input; it is for {purpose}"
                )


def parse_nominal(text: str) -> Decimal:
    """Hertz, exactly, from 10e6, 10M or 10MHz."""
    hertz, _ = exact_quantity(text + "Hz" * text.endswith((*"kMGT",)), HERTZ)
    if not Decimal("1e-9") <= hertz <= Decimal("1e18"):
        raise UsageError(f"'{text}' is not a frequency above zero, such as 10e6 or 10MHz")
    return hertz


def parse_band(text: str) -> Band:
    """A band from 12kHz..20MHz. Either end may be left out."""
    ends = [end.strip() for end in text.split("..")]
    if len(ends) != 2 or "..." in text:
        raise UsageError(f"'{text}' is not a band; write 12kHz..20MHz, or .. for all offsets")
    low, high = (float(parse_nominal(end)) if end else None for end in ends)
    if low and high and low >= high:
        raise UsageError(f"'{text}' is not a band; the lower offset comes first")
    return Band(low, high)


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
