"""The shape of a text table, found from its first lines: separator, header and first row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tsk.diagnostics import InputError
from tsk.formats.options import ReadOptions
from tsk.formats.text import headings
from tsk.formats.text.fields import (
    BLANKS,
    COMMENT,
    FILLER,
    MISSING_WORDS,
    WHOLE_LINE,
    is_date,
    is_number,
    split_line,
)
from tsk.formats.text.header import find_header, spread_over_row
from tsk.formats.text.heading_units import split_unit

_STARTS_AS_NUMBER = re.compile(r"[+\-−]?[.,]?\d|[+-]?inf(inity)?$", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+\-−]?\d+,\d+(?:[edED][+\-−]?\d+)?")
_VALUE = re.compile(r"(?i)[+\-−]?(?:\d[\d.]*(?:e[+-]?\d+)?|\b(?:nan|na|null)\b)")
_ROWS_SAMPLED = 60
_MOST_DOUBTFUL_TITLES = 3


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: tuple[str, ...]  # one for each field of a row; empty strings if there is no header
    first_row: int  # index of the line where the data may begin
    sample: tuple[list[str], ...]  # the fields of the first rows

    @property
    def has_header(self) -> bool:
        return any(self.headings)


def find_layout(lines: Sequence[str], source: str, options: ReadOptions) -> Layout:
    """Tell titles, comments and the header from the data in the first lines of a file."""
    content = [i for i, line in enumerate(lines) if not (COMMENT.match(line) or FILLER.match(line))]
    if not content:
        below = f" below the {options.skip} lines of --skip" * bool(options.skip)
        raise InputError(f"{source} holds only comments and empty lines{below}")
    with_digits = [lines[i] for i in content if re.search(r"\d", lines[i])]
    body = (with_digits or [lines[i] for i in content])[-_ROWS_SAMPLED:]
    separator = _separator_of_header(lines[content[0]], body) or _separator(body)
    if separator == "," and _is_one_column(lines, content, source, options):
        separator = WHOLE_LINE
    width = _width(body, separator)
    first = _first_row({i: lines[i] for i in content}, body, separator, width, options)
    above = lines[:first]
    if first is None and any(map(headings.own_name, split_line(lines[content[0]], separator))):
        above = lines[: content[0] + 1]  # a table of words only
    header = find_header(above, separator, width, options)
    if header is None and first is None:
        raise InputError(f"{source} is not a table that tsk knows: it has no rows of numbers")
    first_row = (first or 0) if header is None else header[0] + 1
    sample = [split_line(lines[i], separator) for i in content if i >= first_row][:_ROWS_SAMPLED]
    names = spread_over_row(header[1], sample) if header else [""] * width
    return Layout(separator, tuple(names), first_row, tuple(sample))


def _first_row(
    content: dict[int, str], body: Sequence[str], separator: str, width: int, options: ReadOptions
) -> int | None:
    """The first line of data. A title with a number in it is told from one by a header below."""
    doubtful: list[int] = []
    shapes = Counter(map(_shape, body))
    for index, line in content.items():
        fields = split_line(line, separator)
        is_usual = shapes[_shape(line)] > max(len(body) / 2, 1)
        if is_usual and not doubtful:
            return index
        if _is_data(fields, width, options):
            doubtful.append(index)
            numeric = sum(is_number(each) or is_date(each) for each in fields)
            if numeric > 1 or len(doubtful) > _MOST_DOUBTFUL_TITLES:
                break
        elif len(fields) == width and headings.count_landmarks(fields, options.columns) > 1:
            doubtful.clear()
    return doubtful[0] if doubtful else None


def _shape(line: str) -> str:
    """A line without the digits, and without the words that may stand in a number's place."""
    return " ".join(_VALUE.sub("0", line).split())


def _width(body: Sequence[str], separator: str) -> int:
    """The usual number of fields; the larger wins a tie, so that a short row is the fault."""
    counts = Counter(len(split_line(line, separator)) for line in body)
    return max(counts.items(), key=lambda pair: (pair[1], pair[0]))[0]


def _separator_of_header(line: str, body: Sequence[str]) -> str | None:
    """A known header settles the matter, whatever signs the names below it contain."""
    for separator in ",;":
        fields = split_line(line, separator)
        if len(fields) == _width(body, separator) > 1 and headings.count_landmarks(fields, ()):
            return separator
    return None


def _separator(body: Sequence[str]) -> str:
    for separator in "\t;,|":
        if _width(body, separator) > 1:
            if separator == "," and _commas_are_decimal(body):
                return BLANKS
            # Tabs that pad columns, as printf leaves them, are blanks.
            if separator == "\t" and all(re.search(r"^\s*\t|\d +[+-]?\d+\.", x) for x in body):
                return BLANKS
            return separator
    return BLANKS if _width(body, BLANKS) > 1 else WHOLE_LINE


def _commas_are_decimal(body: Sequence[str]) -> bool:
    """Whether most lines are several words, with commas only inside numbers."""

    def fits(words: list[str]) -> bool:
        return len(words) > 1 and all(_DECIMAL_COMMA.fullmatch(w) for w in words if "," in w)

    return sum(fits(line.split()) for line in body) > len(body) / 2


def _is_one_column(
    lines: Sequence[str], content: Sequence[int], source: str, options: ReadOptions
) -> bool:
    """Whether lines such as 1,25 are one number with a decimal comma, not two whole numbers."""
    rows = [lines[i].strip() for i in content if _STARTS_AS_NUMBER.match(lines[i].strip())]
    fitting = [row for row in rows if _DECIMAL_COMMA.fullmatch(row)]
    if len(fitting) <= len(rows) / 2 or options.decimal:
        return options.decimal == "comma" and bool(fitting)
    above = [lines[i] for i in content if not _STARTS_AS_NUMBER.match(lines[i].strip())]
    words = split_line(above[-1], ",") if above else []
    if headings.count_landmarks(words, options.columns) or any(split_unit(w)[1] for w in words[1:]):
        return "," not in above[-1]
    whole_parts = [float(row.replace("−", "-").partition(",")[0]) for row in fitting]
    if all(earlier < later for earlier, later in pairwise(whole_parts)):
        raise InputError(
            f"{source}: '{fitting[0]}' could be one number with a decimal comma, or an epoch and "
            "a value; give --decimal comma or --decimal point"
        )
    return True


def _is_data(fields: list[str], width: int, options: ReadOptions) -> bool:
    """Lenient, since a damaged first row must be refused and not skipped as a title."""
    first = fields[0] if fields else ""
    numbers = sum(map(is_number, fields))
    if headings.count_landmarks(fields, options.columns) and not is_number(first):
        return fields[:2] == ["clock", "ref"] and numbers > 0 and "mjd" not in fields  # unnamed
    if width == 1:
        spelt_out = re.search(r"[^\W\d]{3}", first) and " " in first
        return first.lower() in MISSING_WORDS or bool(
            _STARTS_AS_NUMBER.match(first) and not spelt_out
        )
    if _STARTS_AS_NUMBER.match(first) or is_date(first):
        return numbers >= len(fields) / 2 or (len(fields) == width and numbers > 0)
    return len(fields) == width and numbers > 0 and not first.endswith((":", "="))
