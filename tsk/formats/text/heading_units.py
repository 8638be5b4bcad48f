"""The unit that a column's heading states, told from the name beside it."""

import re
from functools import lru_cache

from tsk.tables.units import Unit, unit_named

_WORDS = (
    "phase|offset|frequency|freq|fractional|time|timestamp|elapsed|epoch|unix|tau|sod|error|delay|"
    "interval|difference|diff|delta|deviation|value|reading|data|units?|tie|te|x|y|f|t"
)
# After such words a bracket is a unit, while after others it may be part of a clock's name.
_QUANTITY = re.compile(rf"(?i)(?:{_WORDS})(?:[ _]*(?:{_WORDS}))*")
_TIME_WORDS = re.compile(r"(?i)(?:elapsed[ _]*)?(?:t|time|timestamp|epoch|elapsed|unix|tau|sod)")
_BRACKET = re.compile(r"(?<!UTC)(?<!\bTA)[(\[{（［]\s*([^()\[\]{}]*?)\s*[)\]}）］]")
_SEPARATOR = re.compile(r"\s+in\s+|_in_|\s*[_/,.:\s-][\s.]*|(?<=[a-z])(?=[A-Z])")
_FOREIGN = re.compile(
    r"[munµk][VAW]|[cmk]?m|°\s*[CFK]|deg\s*[CF]|dB\S*|%\w*|hPa|mbar|counts?|ticks?|LSB|"
    r"[a-z°µ\d].*[/^*].*|(?:[x×]\s*)?1[0eE]\S*[eE\d]\d"
)
_NO_UNIT = re.compile(
    r"(?!V$)[A-Z\d][A-Z\d\W]*|.*[a-z]\d+|(?i:raw|corrected|measured|mean|filtered|unwrapped)"
)
# Alone or as a suffix, these more often name a part of a date, a minimum or a clock.
_AMBIGUOUS = ("min", "minute", "hour", "day", "second", "as", "ks", "h", "d", "ui", "turn")


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, Unit | None]:
    """'CS1 (ns)', 'CS1_ns' or 'Phase in ns' as the name and the unit.

    A unit that tsk does not know, or that cannot be the quantity's, measures "other".
    """
    stem, unit = _bracketed(heading) or _suffixed(heading) or (heading, None)
    if unit and unit.measures in ("fraction", "frequency") and stem.lower() == "phase":
        return stem, Unit(unit.symbol, "other")
    return stem, unit


def is_time_word(stem: str) -> bool:
    return _TIME_WORDS.fullmatch(stem) is not None


def is_quantity(stem: str) -> bool:
    """Whether these words say what was measured, and not which clock."""
    return not stem or _QUANTITY.fullmatch(stem) is not None


def _bracketed(heading: str) -> tuple[str, Unit] | None:
    unknown = None
    for bracket in _BRACKET.finditer(heading):
        before, inside = heading[: bracket.start()].rstrip(" _"), bracket[1]
        stem = f"{before} {heading[bracket.end() :].strip()}".strip()
        for piece in re.split("[,;:]", inside):
            if unit := unit_named(re.sub(r"^\s*in\s", "", piece)):
                return stem, unit
        is_unit = before and is_quantity(before) and inside and not _NO_UNIT.fullmatch(inside)
        if is_unit or _FOREIGN.fullmatch(inside):
            unknown = stem, Unit(inside, "other")
    return _suffixed(heading) or unknown if unknown else None


def _suffixed(heading: str) -> tuple[str, Unit] | None:
    is_word = heading[:1].isalpha() and not heading.isupper() and heading.lower() not in _AMBIGUOUS
    if is_word and (alone := unit_named(heading)):
        return "", alone
    within = None
    for separator in _SEPARATOR.finditer(heading, 1):
        stem, tail = heading[: separator.start()], heading[separator.end() :].rstrip(".")
        if (unit := unit_named(tail)) and _may_follow(stem, separator[0], tail):
            return stem, unit
        word = re.split("[_ ]", tail)[0]  # as in phase_ns_ch1
        is_word = len(word) > 1 and word.isalpha() and word.lower() not in _AMBIGUOUS
        if is_word and is_quantity(stem) and (inner := unit_named(word)):
            within = within or (stem + tail.removeprefix(word), inner)
    return within


def _may_follow(stem: str, separator: str, tail: str) -> bool:
    """Whether a tail that spells a unit is one: 'CS 10 ns' is clock CS 10, and 'A-S' is a name."""
    if not (tail[:1].isalpha() or tail[:1] == "°"):
        return "/" in separator
    if is_quantity(stem):
        return tail.lower() != "min" or is_time_word(stem)
    return separator not in ("", "-", ".", ":") and tail.lower() not in _AMBIGUOUS
