"""The shape of a text table, found from its first lines: separator, header and first row."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tsk.diagnostics import InputError
from tsk.formats.options import ReadOptions
from tsk.formats.text import headings
from tsk.tables.units import unit_named

BLANKS = " "  # as a separator: any run of blanks and tabs
WHOLE_LINE = "\x1f"  # as a separator: the line is one field

COMMENT_PATTERN = r"^\s*(?:#|%|//)"
REMARK_PATTERN = r"\s+#\s.*$"  # after the numbers of a row without separators
# Empty, or only separators, or a rule under the headings. A lone '-' is a missing value.
FILLER_PATTERN = r'^(?:[\s,;"]*|[\s,;|+:]*[-=_*]{3}[-=_*\s,;|+:]*)$'
MISSING_WORDS = ("", "-", "--", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none")

_COMMENT, _REMARK, _FILLER = map(re.compile, (COMMENT_PATTERN, REMARK_PATTERN, FILLER_PATTERN))
_NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,]*|[.,]\d+)(?:[edED][+\-−]?\d+)?")
_STARTS_AS_NUMBER = re.compile(r"[+\-−]?[.,]?\d|[+-]?inf(inity)?$", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.年]\w{1,3}[-/.月]\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_DECIMAL_COMMA = re.compile(r"[+\-−]?\d+,\d+(?:[edED][+\-−]?\d+)?")
_WORDS_WITH_UNITS = re.compile(r'"[^"]*"|\S+(?:\s+(?:[(\[][^()\[\]]+[)\]]|/\s*\S+)(?!\S))?')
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


def split_line(line: str, separator: str) -> list[str]:
    """A line's fields, without padding or quotation marks."""
    if separator in (BLANKS, WHOLE_LINE):
        line = _REMARK.sub("", line)
    if separator == BLANKS and '"' not in line:
        return line.split()
    line = line.strip().replace("\t", " ") if separator == BLANKS else line
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        fields = line.split(separator)
    return [field.strip() for field in fields]


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_date(field: str) -> bool:
    return _DATE.match(field) is not None


def find_layout(lines: Sequence[str], source: str, options: ReadOptions) -> Layout:
    """Tell titles, comments and the header from the data in the first lines of a file."""
    content = [
        i for i, line in enumerate(lines) if not (_COMMENT.match(line) or _FILLER.match(line))
    ]
    if not content:
        raise InputError(f"{source} holds only comments and empty lines")
    with_digits = [lines[i] for i in content if re.search(r"\d", lines[i])]
    body = (with_digits or [lines[i] for i in content])[-_ROWS_SAMPLED:]
    separator = _separator_of_header(lines[content[0]], body) or _separator(body)
    if separator == "," and _is_one_column(lines, content, source, options):
        separator = WHOLE_LINE
    width = _width(body, separator)
    first = _first_row({i: lines[i] for i in content}, body, separator, options)
    above = lines[:first]
    if first is None and any(map(headings.own_name, split_line(lines[content[0]], separator))):
        above = lines[: content[0] + 1]  # a table of words only
    header = _header(above, separator, width, options)
    if header is None and first is None:
        raise InputError(f"{source} is not a table that tsk knows: it has no rows of numbers")
    first_row = (first or 0) if header is None else header[0] + 1
    below = next((i for i in content if first_row <= i < (first or 0)), None)
    if header and below and (joined := _with_units(header[1], split_line(lines[below], separator))):
        header, first_row = (below, joined), below + 1
    sample = [split_line(lines[i], separator) for i in content if i >= first_row][:_ROWS_SAMPLED]
    names = _spread_over_stamp(header[1], sample) if header else [""] * width
    return Layout(separator, tuple(names), first_row, tuple(sample))


def _with_units(names: list[str], units: list[str]) -> list[str] | None:
    """The headings with the units from a row of their own, if that is what the row holds."""
    units = [each.strip("()[]") for each in units]
    if len(units) != len(names) or not any(map(unit_named, units)):
        return None
    return [
        name if unit in MISSING_WORDS or headings.restates(name, unit) else f"{name} ({unit})"
        for name, unit in zip(names, units, strict=True)
    ]


def _first_row(
    content: dict[int, str], body: Sequence[str], separator: str, options: ReadOptions
) -> int | None:
    """The first line of data. A title with a number in it is told from one by a header below."""
    doubtful: list[int] = []
    width, shapes = _width(body, separator), Counter(map(_shape, body))
    for index, line in content.items():
        fields = split_line(line, separator)
        is_usual = shapes[_shape(line)] > max(len(body) / 2, 1)
        if is_usual and not (doubtful or headings.count_landmarks(fields, options.columns) > 1):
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
    if above and headings.count_landmarks(split_line(above[-1], ","), options.columns):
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
    if _STARTS_AS_NUMBER.match(first) or _DATE.match(first):
        return numbers >= len(fields) / 2 or (len(fields) == width and numbers > 0)
    return len(fields) == width and numbers > 0 and not first.endswith((":", "="))


def _header(
    above: Sequence[str], separator: str, width: int, options: ReadOptions
) -> tuple[int, list[str]] | None:
    """The line number and fields of the header among the lines above the data."""
    candidates = [
        (index, _heading_fields(line, separator, width), bool(_COMMENT.match(line)))
        for index, line in enumerate(above)
        if not _FILLER.match(line)
    ]
    last = candidates[-1][0] if candidates else None
    best: tuple[tuple[bool, bool, int], int, list[str]] | None = None
    for index, fields, commented in candidates:
        landmarks = headings.count_landmarks(fields, options.columns)
        fits = len(fields) == width or (separator == BLANKS and len(fields) == width - 1 > 1)
        if commented:  # as numpy.savetxt and gnuplot users write it
            plausible = fits and index == last and headings.are_headings(fields, options.columns)
            if fits and index == last and not plausible and _is_telling(fields):
                plausible, fields = True, [each * headings.is_telling(each) for each in fields]
        else:
            plausible = (landmarks > 1) or (
                fits and (landmarks > 0 or (index == last and (width > 1 or _is_telling(fields))))
            )
        rank = (not commented and landmarks > 0, fits, landmarks)
        if plausible and (best is None or rank >= best[0]):
            best = rank, index, fields
    return best[1:] if best else None


def _is_telling(fields: list[str]) -> bool:
    return any(map(headings.is_telling, fields))


def _heading_fields(line: str, separator: str, width: int) -> list[str]:
    line = _COMMENT.sub("", line)
    fields = split_line(line, separator)
    if separator == BLANKS and len(fields) > width:  # 'Phase (ns)' is one heading
        return [word.strip('"') for word in _WORDS_WITH_UNITS.findall(line)]
    return fields


def _spread_over_stamp(names: list[str], sample: Sequence[list[str]]) -> list[str]:
    """Between blanks, '2024-01-02 03:04' is two fields under one heading."""
    row = sample[0] if sample else []
    if len(row) == len(names) + 1:
        for index, (field, following) in enumerate(pairwise(row)):
            if _DATE.match(field) and _TIME_OF_DAY.match(following):
                return [*names[:index], "date", "time", *names[index + 1 :]]
        if not row[-1] or unit_named(row[-1]):  # every row ends in a separator, or in a unit
            return [*names, ""]
    return names
