"""Which of the lines above the data heads the columns, with any units from the line below it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from tsk.formats.options import ReadOptions
from tsk.formats.text import flags, headings
from tsk.formats.text.fields import (
    BLANKS,
    COMMENT,
    FILLER,
    MISSING_WORDS,
    is_date,
    split_line,
)
from tsk.formats.text.heading_units import split_unit
from tsk.tables.units import unit_named

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_WORDS_WITH_UNITS = re.compile(r'"[^"]*"|\S+(?:\s+(?:[(\[][^()\[\]]+[)\]]|/\s*\S+)(?!\S))?')


def find_header(
    above: Sequence[str], separator: str, width: int, options: ReadOptions
) -> tuple[int, list[str]] | None:
    """The line number and fields of the header among the lines above the data."""
    candidates: list[tuple[int, list[str], bool]] = []
    for index, line in enumerate(above):
        if not FILLER.match(COMMENT.sub("", line)):
            fields, commented = _heading_fields(line, separator, width), bool(COMMENT.match(line))
            if candidates and (joined := _with_units(candidates[-1][1], fields)):
                fields, commented = joined, candidates.pop()[2] and commented
            candidates.append((index, fields, commented))
    last = candidates[-1][0] if candidates else None
    best: tuple[tuple[bool, bool, int], int, list[str]] | None = None
    for index, fields, commented in candidates:
        landmarks = headings.count_landmarks(fields, options.columns)
        fits = len(fields) == width or (separator == BLANKS and len(fields) == width - 1 > 1)
        if commented:  # as numpy.savetxt and gnuplot users write it
            if not _are_headings(fields, options.columns):
                fields = _only_telling(fields)
            plausible = fits and index == last and any(fields)
        else:
            # A title in a sheet's first cell comes with empty fields after it.
            heads = any(fields[1:]) or any(_only_telling(fields))
            plausible = landmarks > 1 or (fits and (landmarks > 0 or (index == last and heads)))
        rank = (not commented and landmarks > 0, fits, landmarks)
        if plausible and (best is None or rank >= best[0]):
            best = rank, index, fields
    return best[1:] if best else None


def _with_units(names: list[str], units: list[str]) -> list[str] | None:
    """The headings with the units from a row of their own, if that is what the row holds."""
    units = [each.strip("()[]") for each in units]
    is_known = [bool(unit_named(each)) and not each[0].isdigit() for each in units]
    if len(units) != len(names) or not any(is_known) or any(map(_is_more_than_unit, units)):
        return None
    return [
        name if unit in MISSING_WORDS or _restates(name, unit) else f"{name} ({unit})"
        for name, unit in zip(names, units, strict=True)
    ]


def _is_more_than_unit(word: str) -> bool:
    """Whether a word heads a column in its own right, as no word in a row of units does."""
    is_own = headings.own_name(word) not in (None, "utc", "mjd", "t_s", "iso")
    return is_own or (split_unit(word)[1] is not None and not unit_named(word) and "/" not in word)


def _only_telling(fields: list[str]) -> list[str]:
    """Of words that may be a mere comment, those that state a unit or head a flag."""
    return [
        word * (_is_telling(word) or (place > 0 and flags.may_be_flag(word)))
        for place, word in enumerate(fields)
    ]


def _heading_fields(line: str, separator: str, width: int) -> list[str]:
    line = COMMENT.sub("", line)
    fields = split_line(line, separator)
    if separator == BLANKS and line.count(",") == width - 1 > 0:
        return split_line(line, ",")
    if separator == BLANKS and len(fields) > width:  # 'Phase (ns)' is one heading
        return [word.strip('"') for word in _WORDS_WITH_UNITS.findall(line)]
    return fields


def spread_over_row(names: list[str], sample: Sequence[list[str]]) -> list[str]:
    """Between blanks, '2024-01-02 03:04' is two fields under one heading."""
    row = sample[0] if sample else []
    if len(row) == len(names) + 1:
        for index, (field, following) in enumerate(pairwise(row)):
            if is_date(field) and _TIME_OF_DAY.match(following):
                return [*names[:index], "date", "time", *names[index + 1 :]]
        if not row[-1] or unit_named(row[-1]):  # every row ends in a separator, or in a unit
            return [*names, ""]
    return names


def _are_headings(words: Sequence[str], mapping: Sequence[tuple[str, str]]) -> bool:
    """Whether a comment's words head the columns, as 'mjd CS1' does and 'phase data' does not."""
    names = [headings.own_name(word) for word in words]
    dated = not {*names}.isdisjoint(headings.EPOCH_HEADINGS)
    mapped = headings.count_landmarks(words, mapping) > headings.count_landmarks(words, ())
    valued = not {*names}.isdisjoint(headings.VALUE_COLUMNS)
    return (
        dated or mapped or valued or (len(words) == 1 and headings.count_landmarks(words, ()) > 0)
    )


def _is_telling(word: str) -> bool:
    """Whether a title or comment must be a heading after all, as 'CS1 (ns)' must.

    'Gate 1 ms' and 'Logged in seconds' end in a unit too, but not in that of a column.
    """
    unit = split_unit(word)[1]
    is_fine = (
        unit and unit.measures != "frequency" and (unit.power < -3 or unit.measures == "angle")
    )
    is_setting = re.search(r"(?i)gate|tau|resol|sampl|[\s=:]\d", word)
    return headings.states_quantity(word) or bool(is_fine and not is_setting)


def _restates(heading: str, unit: str) -> bool:
    """Whether a word under a heading adds nothing to it."""
    stated, named = split_unit(heading)[1], unit_named(unit)
    is_stamp = headings.own_name(heading) in headings.EPOCH_HEADINGS and not (
        named or headings.stamp_basis(unit)
    )
    return bool(stated and named and stated.is_same(named)) or (is_stamp and unit != "MJD")
