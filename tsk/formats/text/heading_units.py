"""The unit that a column's heading states, told from the name beside it."""

import re
from functools import lru_cache

from tsk.tables.units import SECOND, Unit, unit_named

_WORDS = (
    "phase|offset|frequency|freq|fractional|time|timestamp|elapsed|epoch|unix|tau|sod|error|delay|"
    "interval|difference|diff|delta|deviation|value|reading|data|units?|tie|te|x|y|f|t"
)
_QUANTITY = re.compile(rf"(?i)(?:{_WORDS})(?:[ _]*(?:{_WORDS}))*")
_TIME_WORDS = re.compile(r"(?i)(?:elapsed[ _]*)?(?:t|time|timestamp|epoch|elapsed|unix|tau|sod)")
_BRACKET = re.compile(r"[(\[{（［]\s*([^()\[\]{}]*?)\s*[)\]}）］]")
_LABORATORY = re.compile(r"(?:UTC|\bTA)\([A-Z]+\)$")
_SEPARATOR = re.compile(r"\s+in\s+|_in_|\s*[_/,.:\s-][\s.]*|(?<=[a-z])(?=[A-Z])")
_FOREIGN = re.compile(
    r"[munµk][VAW]|[cmk]?m|°\s*[CFK]|deg\s*[CF]|dB\S*|%\w*|hPa|mbar|counts?|ticks?|LSB|"
    r"\w+/(?:s|h|d|day|K|Hz)(?:\^?\d|²)?"
)
# After a quantity, a plural is a unit, while 'Rb' and 'raw' tell one column from another.
_FOREIGN_AFTER_QUANTITY = re.compile(r"V|[a-z]{3,}s")
_POWER_OF_TEN = re.compile(r"(?:[x×*]\s*)?(?<![\w.])(?:1[eE]|10\^|10\*\*)[+-]?\d\d?|[x×]\s*10\S+")
# Alone or as a suffix, these more often name a part of a date, a minimum or a clock.
_AMBIGUOUS = ("min", "minute", "hour", "day", "second", "as", "ks", "h", "d", "ui", "turn")
_UNMISTAKABLE = re.compile(r"[pnuµμ]s(?:ec)?|pp[mbt]|(?i:(?:pico|nano|micro)s\w*)")
_LONGEST_TICK_S = 1e-5  # '10 ns' is a unit of phase, but '10 s' is a gate


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, Unit | None]:
    """'CS1 (ns)', 'CS1_ns' or 'Phase in ns' as the name and the unit.

    A unit that tsk does not know, or that cannot be the quantity's, measures "other". It stays in
    the name, as does one in an unusual place, so that two headings never give one name.
    """
    stem, unit = _suffixed(heading) or _bracketed(heading) or (heading, _anywhere(heading))
    if unit and unit.measures in ("fraction", "frequency") and stem.lower() == "phase":
        return heading, Unit(unit.symbol, "other")
    return stem, unit


def time_unit_in(heading: str) -> Unit | None:
    """The first unit of time among the words of a heading that is known to be that of stamps."""
    words = words_of(re.sub(r"(?i)of[ _]*(?:the )?(?:day|week)|\bas\b", "", heading))
    units = (unit_named(word.lower()) for word in words)
    return next((unit for unit in units if unit and unit.measures == "time"), None)


def words_of(heading: str) -> list[str]:
    """The runs of letters, cut also where camel case begins a word."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z]{2})", " ", heading))


def is_time_word(stem: str) -> bool:
    return _TIME_WORDS.fullmatch(stem) is not None


def is_quantity(stem: str) -> bool:
    """Whether these words say what was measured, and not which clock."""
    return _QUANTITY.fullmatch(stem) is not None


def _suffixed(heading: str) -> tuple[str, Unit] | None:
    is_word = heading.isalpha() and not heading.isupper() and heading.lower() not in _AMBIGUOUS
    if is_word and (alone := unit_named(heading)):
        return "", alone
    for separator in _SEPARATOR.finditer(heading, 1):
        stem, tail = heading[: separator.start()], heading[separator.end() :].rstrip(".")
        if (unit := unit_named(tail)) and _may_follow(stem, separator[0], tail, unit):
            return stem, unit
    return None


def _may_follow(stem: str, separator: str, tail: str, unit: Unit) -> bool:
    """Whether a tail that spells a unit is one: 'CS 10 ns' is a clock's, 'Rb 10 MHz' a name."""
    if not (tail[:1].isalpha() or tail[:1] == "°"):
        return "/" in separator and not _is_setting(stem, tail, unit)
    if is_quantity(stem):
        return tail.lower() != "min" or is_time_word(stem)
    if re.search(r"(?<![^\W_])[\d.]+$", stem) and (unit.power > 0 or unit.factor != 1):
        return False
    return separator not in ("", "-", ".", ":") and tail.lower() not in _AMBIGUOUS


def _is_setting(stem: str, text: str, unit: Unit) -> bool:
    """Whether a number with a unit is a gate, a span or a carrier, and no multiple of the unit."""
    if not text[:1].isdigit() or is_time_word(stem) or unit.measures == "fraction":
        return False
    return unit.measures != "time" or unit.scale(1.0, SECOND) > _LONGEST_TICK_S


def _bracketed(heading: str) -> tuple[str, Unit] | None:
    for bracket in reversed([*_BRACKET.finditer(heading)]):
        if _LABORATORY.search(heading, 0, bracket.end()):
            continue
        before, after = heading[: bracket.start()].rstrip(" _"), heading[bracket.end() :].strip()
        pieces = [piece.strip() for piece in re.split("[,;]", bracket[1])]
        for piece in reversed(pieces):
            unit = unit_named(piece.removeprefix("in "))
            if unit and not _is_setting(before, piece, unit):
                rest = ", ".join(each for each in pieces if each != piece)
                return " ".join(filter(None, [before, rest and f"({rest})", after])), unit
        is_odd = is_quantity(before) and _FOREIGN_AFTER_QUANTITY.fullmatch(bracket[1])
        if is_odd or _FOREIGN.fullmatch(bracket[1]):
            return heading, Unit(bracket[1], "other")
    return None


def _anywhere(heading: str) -> Unit | None:
    """A unit that could be nothing else, as in 'CS1_ns_raw', 'Rate..ns.day.' or 'y*1e12'."""
    if power := _POWER_OF_TEN.search(heading):
        return unit_named(power[0]) or Unit(power[0], "other")
    words = words_of(re.sub(r"(?<![^\W_])\d[\d.]*\s*[^\W\d_]+", "", heading))
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if _UNMISTAKABLE.fullmatch(word):
            return unit_named(f"{word}/{following}") or unit_named(word) or Unit(word, "other")
    return None
