"""One line of a text table: its fields, and what each looks like."""

import csv
import re

BLANKS = " "  # as a separator: any run of blanks and tabs
WHOLE_LINE = "\x1f"  # as a separator: the line is one field
COMMENT_PATTERN = r"^\s*(?:#|%|//)"
REMARK_PATTERN = r"\s+#\s.*$"  # after the numbers of a row without separators
# Empty, or only separators, or a rule under the headings. A lone '-' is a missing value.
FILLER_PATTERN = r'^(?:[\s,;"]*|[\s,;|+:]*[-=_*]{3}[-=_*\s,;|+:]*)$'
MISSING_WORDS = ("", "-", "--", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none")
COMMENT = re.compile(COMMENT_PATTERN)
FILLER = re.compile(FILLER_PATTERN)
_REMARK = re.compile(REMARK_PATTERN)
_NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,]*|[.,]\d+)(?:[edED][+\-−]?\d+)?")
_DATE = re.compile(r"\d{1,4}[-/.年]\w{1,3}[-/.月]\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")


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
