"""Columns of text, arranged to fit a width. Nothing is cut off: what cannot fit sticks out.

rich's tables fit by cutting or folding cells, which would break a number in two.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len

_GAP = "  "
_INDENT = "    "
_LEAST_ROWS_IN_A_SECTION = 3  # on average; fewer would be mostly headings
_LONGEST_LABEL = 32  # longer text with blanks in it is taken for sentences
_ABSCISSA = re.compile(r"mjd(_start)?|t(_start)?_s|tau_s|horizon_s|f_hz")
_COMPANION = re.compile(r"^u_|_(lo|hi)$")


class Column(NamedTuple):
    name: str
    cells: Sequence[str]
    is_numeric: bool
    is_common: bool = False  # the same in every row, also in those not shown and beyond rounding

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.name, *self.cells]))


Columns = Sequence[Column]


def arranged(columns: Columns, width: int | None) -> list[str]:
    """The lines of a table if it fits, and else of the first layout that does."""
    if width is None or _width(columns) <= width:
        return _table(columns)
    if len(columns[0].cells) < 2:
        return _list(columns, 0, width)
    rest = [column for column in columns if not column.is_common] or columns[:1]
    common = [column for column in columns if column not in rest]
    above = [*_list(common, 0, width), ""] if common else []
    if _width(rest) <= width:
        return above + _table(rest)
    rows = range(len(rest[0].cells))
    return above + (
        _in_sections(rest, width)
        or _with_sentences_below(rest, width)
        or _in_parts(rest, width)
        or _spaced(_list(rest, row, width) for row in rows)
    )


def wrapped(words: Iterable[str], width: int, first: str = "", indent: str = "") -> list[str]:
    """Words, never broken, in lines of which the first starts with `first`, the rest `indent`."""
    lines, blank = [first], ""
    for word in words:
        if cell_len(lines[-1] + blank + word) <= width:
            lines[-1] += blank + word
        else:
            lines.append(indent[: max(width - cell_len(word), 0)] + word)
        blank = " "
    return [line.rstrip() for line in lines if line.strip()]


def _width(columns: Columns) -> int:
    return sum(column.width for column in columns) + len(_GAP) * (len(columns) - 1)


def _padded(text: str, width: int, on_the_left: bool = False) -> str:
    blanks = " " * (width - cell_len(text))
    return blanks + text if on_the_left else text + blanks


def _table(columns: Columns) -> list[str]:
    """The headings, a rule, and a line for each row."""
    aligned = [
        [_padded(text, width, column.is_numeric) for text in (column.name, *column.cells)]
        for column, width in ((column, column.width) for column in columns)
    ]
    headings, *rows = (_GAP.join(row).rstrip() for row in zip(*aligned, strict=True))
    return [headings, "─" * _width(columns), *rows]


def _list(columns: Columns, row: int, width: int) -> list[str]:
    """One row, with a name and its value on each line. The empty cells share the last."""
    entries = [(c.name, c.cells[row]) for c in columns if c.cells and c.cells[row]]
    if empty := [c.name for c in columns if not (c.cells and c.cells[row])]:
        entries.append(("(empty)" if columns[0].cells else "(no rows)", ", ".join(empty)))
    indent = " " * min(max(cell_len(name) for name, _ in entries) + len(_GAP), width // 2)
    lines = []
    for name, value in entries:
        # One long word, such as a checksum, may move left to stay beside its name.
        start = len(indent) if " " in value else min(len(indent), width - cell_len(value))
        lines += wrapped(value.split(" "), width, _padded(name + _GAP, start), indent)
    return lines


def _in_sections(columns: Columns, width: int) -> list[str]:
    """A table whose leading columns, such as the clock, head the runs of rows that share them."""
    count = next((n for n in range(1, len(columns)) if _width(columns[n:]) <= width), 0)
    runs = [(key, len(list(rows))) for key, rows in groupby(_rows(columns[:count]))]
    if not count or len(runs) * _LEAST_ROWS_IN_A_SECTION > len(columns[0].cells):
        return []
    headings, rule, *rows = _table(columns[count:])
    lines = [headings, rule]
    for key, length in runs:
        named = (f"{c.name} {cell}" for c, cell in zip(columns, key, strict=False) if cell)
        title = [] if set(key) == {"…"} else wrapped(", ".join(named).split(" "), width)
        lines += [""] * (len(lines) > 2) + title + rows[:length]
        del rows[:length]
    return lines


def _with_sentences_below(columns: Columns, width: int) -> list[str]:
    """A table with each row's long text, such as a message, under that row."""
    long = [column for column in columns if _holds_sentences(column)]
    short = [column for column in columns if column not in long]
    if not short or _width(short) > width:
        return []
    headings, rule, *rows = _table(short)
    lines = [headings, *(_INDENT + column.name for column in long), rule]
    for row, sentences in zip(rows, _rows(long), strict=True):
        lines.append(row)
        for column, sentence in zip(long, sentences, strict=True):
            name = [f"{column.name}:"] if sentence and len(long) > 1 else []
            lines += wrapped(name + sentence.split(), width, _INDENT, _INDENT)
    return lines


def _in_parts(columns: Columns, width: int) -> list[str]:
    """Tables of a few columns each, which all begin with the columns that tell the rows apart."""
    key = _key(columns)
    if not key or _width(key) > 2 * width / 3:
        return []
    others = sorted((column for column in columns if column not in key), key=_holds_sentences)
    parts = _divided(key, others, width)
    # Parts of like width, rather than a last one with a single column.
    narrower = (_divided(key, others, less) for less in range(width * 3 // 4, width + 1))
    tables = [
        _table(part) if _width(part) <= width else _with_sentences_below(part, width)
        for part in next(each for each in narrower if len(each) <= len(parts))
    ]
    return _spaced(tables) if all(tables) else []


def _divided(key: list[Column], others: Columns, width: int) -> list[list[Column]]:
    """The columns in parts. A value stays with its uncertainty or its bounds."""
    groups: list[list[Column]] = []
    for column in others:
        if not (groups and _COMPANION.search(column.name) and len(groups[-1]) < 3):
            groups.append([])
        groups[-1].append(column)
    parts = [key]
    for group in groups:
        if _width(parts[-1] + group) > width and parts[-1] != key:
            parts.append(key)
        parts[-1] = parts[-1] + group
    return parts


def _key(columns: Columns) -> list[Column]:
    """The first names, epochs and taus that tell all the rows apart; none if they do not."""
    key: list[Column] = []
    for column in columns:
        is_label = not column.is_numeric or _ABSCISSA.fullmatch(column.name)
        if is_label and len(set(_rows([*key, column]))) > len(set(_rows(key))):
            key.append(column)
    return key if len(set(_rows(key))) == len(columns[0].cells) else []


def _holds_sentences(column: Column) -> bool:
    return any(" " in cell and cell_len(cell) > _LONGEST_LABEL for cell in column.cells)


def _rows(columns: Columns) -> Iterator[tuple[str, ...]]:
    return zip(*(column.cells for column in columns), strict=True)


def _spaced(blocks: Iterable[list[str]]) -> list[str]:
    return [line for block in blocks for line in ("", *block)][1:]
