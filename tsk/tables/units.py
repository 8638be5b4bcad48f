"""The one table of units, for headings, cells and options, and quantities written with them."""

import math
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

from tsk.diagnostics import UsageError

if TYPE_CHECKING:
    import polars as pl

SECONDS_PER_DAY = 86400.0
NS_PER_S = 1e9
NS_PER_DAY = SECONDS_PER_DAY * NS_PER_S

# The units that tsk's own columns of phase may have.
NS_PER_UNIT = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0, "ps": 1e-3, "fs": 1e-6}
# Beyond any use, and near enough to 1 that a float holds the square or the cube.
LARGEST_QUANTITY = 1e100
# No oscillator worth a calibration is off by this share: the signal is lost, or the unit is wrong.
FAR_FROM_NOMINAL = 0.01

Measure = Literal["time", "frequency", "fraction", "angle", "other"]
Numbers = TypeVar("Numbers", float, "pl.Series")


class Unit(NamedTuple):
    """`factor` times 10**`power` of a second, a hertz, one or a cycle.

    The power stands apart so that a change of prefix can move the decimal point and lose no digit.
    """

    symbol: str
    measures: Measure
    power: int = 0
    factor: float = 1.0

    def is_same(self, other: "Unit") -> bool:
        return self[1:] == other[1:]

    def scale(self, values: Numbers, to: "Unit") -> Numbers:
        """Values in this unit, in another that measures the same."""
        shift = self.power - to.power
        if self.factor != to.factor:
            values = values * (self.factor / to.factor)
        # Small powers of ten are exact, but their reciprocals are not.
        return values / 10.0**-shift if shift < 0 else values * 10.0**shift


class Band(NamedTuple):
    """A range of frequencies. An end that is None is left to the data."""

    low_hz: float | None
    high_hz: float | None


def _table() -> Iterator[tuple[Unit, str]]:
    """Each unit, and the words for it in the singular."""
    words = "atto femto pico nano micro milli - kilo mega giga tera".replace("-", "").split(" ")
    for prefix, word, power in zip([*"afpnum", "", *"kMGT"], words, range(-18, 13, 3), strict=True):
        if power <= 3:
            short = f"{word}s" * (power < 0)  # as programmers say: nanos, millis
            yield Unit(f"{prefix}s", "time", power), f"{prefix}sec {word}sec {word}second {short}"
        if power >= -9:
            yield Unit(f"{prefix}Hz", "frequency", power), f"{word}hertz"
        if -6 <= power <= 0:
            yield Unit(f"{prefix}rad", "angle", power, 1 / math.tau), f"{word}radian"
    yield Unit("min", "time", 0, 60.0), "min minute"
    yield Unit("h", "time", 0, 3600.0), "hr hour"
    yield Unit("d", "time", 0, SECONDS_PER_DAY), "day"
    yield Unit("deg", "angle", 0, 1 / 360), "° deg degree"
    yield Unit("mdeg", "angle", -3, 1 / 360), "m° millidegree"
    yield Unit("cycle", "angle"), "cyc cycle turn ui"
    yield Unit("y", "fraction"), "fractional"
    for power, word in zip(range(-6, -16, -3), ("m", "b", "tr", "quadr"), strict=True):
        yield Unit(f"pp{word[0]}", "fraction", power), f"partsper{word}illion"


UNITS = {unit.symbol: unit for unit, _ in _table()}
SECOND, NANOSECOND, DAY, HERTZ, ONE, CYCLE, DEGREE = (
    UNITS[symbol] for symbol in ("s", "ns", "d", "Hz", "y", "cycle", "deg")
)
# In any other letter case these would be names, such as those of maser H and of UTC(AS).
_CASE_MATTERS = ("as", "ks", "h", "d", "mHz")
_BY_WORD = {
    **{name + end: unit for unit, names in _table() for name in names.split() for end in ("s", "")},
    **{symbol.lower(): unit for symbol, unit in UNITS.items() if symbol not in _CASE_MATTERS},
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?"
# The multiple in a unit such as 0.1 ns or x 10^-15.
_MULTIPLE = re.compile(
    r"[x×*]?(?:(?:10(?:\^|\*\*|(?=-))|1?[eE])(-\d\d?)|(0\.0{0,9}[1-9]\d?|[1-9]\d{0,3}(?:\.\d+)?))[x×*]?"
)
_QUANTITY = re.compile(rf"\s*([+-]?{_NUMBER})(.*)")
_EXAMPLES: dict[Measure, str] = {
    "time": "a duration, such as 3ns, 30s, 16min, 2h or 5d",
    "frequency": "a frequency, such as 10e6 or 10MHz",
    "fraction": "a fraction, such as 5e-13, 2ppb or 3ns/d",
    "angle": "an angle, such as 15 or 0.2rad",
}


def unit_named(text: str) -> Unit | None:
    """The unit of a symbol or word, of a multiple such as 0.1 ns, or of a ratio such as ns/day."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("μ", "u").replace("−", "-")
    text = re.sub(r"[\s_]+|(?<=[a-z])[-.](?!\d)", "", text)
    if unit := UNITS.get(text) or _BY_WORD.get(text.lower()):
        return unit
    if multiple := _MULTIPLE.match(text):
        size = Decimal(f"1e{multiple[1]}" if multiple[1] else multiple[2])
        rest, power = text[multiple.end() :], size.adjusted()
        base = unit_named(rest) if rest[:1].isalpha() else None if rest or power >= 0 else ONE
        factor = float(size.scaleb(-power))
        return base and Unit(text, base.measures, base.power + power, base.factor * factor)
    if len(sides := re.split("/|per", text)) == 2:
        top, bottom = map(unit_named, sides)
        if top and bottom and top.measures == bottom.measures:
            return Unit(text, "fraction", top.power - bottom.power, top.factor / bottom.factor)
    return None


def _in_any_case(text: str) -> Unit | None:
    return unit_named(text) or unit_named(text.lower())


def parse_unit(text: str) -> Unit:
    """The unit that an option names."""
    if unit := _in_any_case(text):
        return unit
    raise UsageError(f"'{text}' is not a unit; try s, ns, us, Hz, MHz, ppb, deg, rad or cycles")


def exact_quantity(text: str, *units: Unit) -> tuple[Decimal, Unit | None]:
    """A quantity such as 3ns in whichever of `units` measures the same, and that unit.

    A bare number stands as it is, without a unit.
    """
    match = _QUANTITY.fullmatch(text.replace("_", ""))
    rest = match[2].strip() if match else ""
    written = _in_any_case(rest)
    unit = next((each for each in units if written and each.measures == written.measures), None)
    if not match or (rest and not unit):
        wanted = ", or ".join(_EXAMPLES[each.measures] for each in units)
        raise UsageError(f"'{text}' is not {wanted or 'a finite number'}")
    number = Decimal(match[1])
    if number and not 1 / LARGEST_QUANTITY <= abs(float(number)) <= LARGEST_QUANTITY:
        raise UsageError(f"'{text}' is out of range; its size must be from 1e-100 to 1e100")
    if written and unit:
        number = number.scaleb(written.power - unit.power)
        number = number * Decimal(written.factor) / Decimal(unit.factor)
    return number, unit


def parse_quantity(text: str, *units: Unit) -> float:
    """The same as a float."""
    return float(exact_quantity(text, *units)[0])


def parse_duration(text: str) -> float:
    """Seconds in a duration such as 30, 30s, 16min, 2h or 5d."""
    if (seconds := parse_quantity(text, SECOND)) < 0:
        raise UsageError(f"'{text}' is not a duration; it is negative")
    return seconds


def format_duration(seconds: float) -> str:
    """A duration for a message, in the largest unit that reads well."""
    for unit in ("d", "h", "min"):
        count = seconds / UNITS[unit].factor
        if count >= 1 and math.isfinite(count) and abs(count - round(count)) < 1e-6:
            return f"{round(count)} {unit}"
    if seconds >= 2 * SECONDS_PER_DAY:
        return f"{seconds / SECONDS_PER_DAY:.6g} d"
    return f"{seconds:.6g} s"
