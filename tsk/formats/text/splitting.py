"""Delimited text to cells: directly by polars when it is regular, else line by line."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, warn
from tsk.formats import encodings
from tsk.formats.options import TEXT_OPTIONS, ReadOptions
from tsk.formats.sources import Source
from tsk.formats.text import cell_units, escaping, headings, padding
from tsk.formats.text.batching import Batching, WholeFileNeeded
from tsk.formats.text.cells import Cells, quoted
from tsk.formats.text.fields import (
    BLANKS,
    COMMENT_PATTERN,
    FILLER_PATTERN,
    REMARK_PATTERN,
    WHOLE_LINE,
    is_number,
    split_line,
)
from tsk.formats.text.heading_units import split_unit
from tsk.formats.text.layout import Layout, find_layout
from tsk.formats.text.truncation import check_last_line
from tsk.tables.kinds import declared_type

MAX_LINE_BYTES = 1_000_000  # a wide table of 450 clocks needs 10 kB


_HEAD_BYTES = 32_768
_NAME_COLUMNS = ("clock", "ref", "station")


def split_cells(source: Source, options: ReadOptions, as_text: bool = False) -> Cells:
    """The cells of a text table, under tsk's column names.

    Columns of plain numbers may come back as floats, unless `as_text` asks for every digit.
    """
    source.require_content()
    data = from_first_line(plain_bytes(source, options), options)
    layout = find_layout(head_lines(data, source.name), source.name, options)
    if (plain_data := without_digit_groups(data, layout, source.name, options)) is not data:
        return split_cells(
            Source(source.name, plain_data), replace(options, encoding=None), as_text
        )
    return laid_out_cells(Source(source.name, data), layout, options, as_text)


def plain_bytes(source: Source, options: ReadOptions) -> bytes:
    options.use(*TEXT_OPTIONS)
    data = encodings.to_narrow_bytes(source.data, source.name, options.encoding)
    return re.sub(rb"\r\r\n|\r\n?", b"\n", data) if encodings.has_old_line_ends(data) else data


def from_first_line(data: bytes, options: ReadOptions) -> bytes:
    """Empty lines stand in for those of --skip, so that messages count as an editor does."""
    if not options.skip:
        return data
    return b"\n" * min(options.skip, len(data)) + data[start_of_line(data, options.skip) :]


def without_digit_groups(data: bytes, layout: Layout, name: str, options: ReadOptions) -> bytes:
    is_csv = layout.separator == "," and all(layout.headings)
    return data if is_csv else cell_units.without_digit_groups(data, name, options.decimal)


def laid_out_cells(
    source: Source,
    layout: Layout,
    options: ReadOptions,
    as_text: bool,
    lines_before: int = 0,
    batching: Batching | None = None,
) -> Cells:
    """The cells of plain bytes whose layout is known, and which follow so many lines."""
    data = source.data
    plain = escaping.unguard(pl.Series(layout.headings, dtype=pl.String)).to_list()
    stated = headings.column_names(plain, options.columns, source.name)
    names = list(stated)
    if batching and b'"' in data and data.count(b'"') % 2:
        raise WholeFileNeeded("a quoted cell may run over several lines")
    frame = _read_regular(data, layout, _types(stated, layout, as_text))
    if frame is None:
        cells = _read_by_line(data, layout, names, source.name, options, lines_before + 1)
    else:
        first = lines_before + layout.first_row + 1
        cells = Cells(source.name, frame, range(first, first + frame.height), options)
    cells = replace(cells, batching=batching)
    if frame is None or not "".join(names).isascii():
        _check_encoding(cells, data, layout)
    if not data.endswith(b"\n") and cells.frame.height:
        check_last_line(data, layout.separator, cells.where(-1))
    commas = any("," in cell and is_number(cell) for row in layout.sample for cell in row)
    if (tidy := _tidy(cells.frame)).height:
        cells.agree("which columns are in use", tidy.columns)
    return replace(cells, frame=tidy, decimal_comma=commas, stated=stated)


def head_lines(data: bytes, source: str) -> list[str]:
    """Enough whole lines to reach past any comments into the data."""
    size = _HEAD_BYTES
    while True:
        lines = encodings.decode(data[:size]).split("\n")
        if "\x00" in lines[0] or "".join(lines[:50]).count("\x00") > 50:
            raise InputError(f"{source} is not text, Parquet or gzip")
        _check_line_lengths(pl.Series(lines), source)
        if size >= len(data):
            return lines
        if reaches_rows(lines):
            return lines[:-1]
        size *= 8


def reaches_rows(lines: Sequence[str]) -> bool:
    return sum(not re.match(rf"{COMMENT_PATTERN}|\s*$", line) for line in lines) > 10


def _check_line_lengths(lines: pl.Series, source: str, first: int = 1) -> None:
    long = (lines.str.len_bytes() > MAX_LINE_BYTES).arg_true()
    if not long.is_empty():
        raise InputError(
            f"{source}, line {long[0] + first} is longer than {MAX_LINE_BYTES:,} bytes; "
            "a table has one row to a line"
        )


def _types(names: Mapping[str, str], layout: Layout, as_text: bool) -> dict[str, pl.DataType]:
    """Floats for the columns that must hold numbers and whose first rows are plain ones."""
    types: dict[str, pl.DataType] = {}
    for index, name in enumerate(names):
        sample = [row[index] for row in layout.sample if index < len(row) and row[index]]
        is_counted = name == "time" and split_unit(names[name])[1] is not None
        expected = declared_type(name) == pl.Float64 or is_counted or len(names) <= 2
        plain = pl.Series(sample, dtype=pl.String).cast(pl.Float64, strict=False).null_count() == 0
        types[name] = pl.Float64() if expected and plain and not as_text else pl.String()
    return types


def _read_regular(
    data: bytes, layout: Layout, types: dict[str, pl.DataType]
) -> pl.DataFrame | None:
    """The whole table in one pass, or None if any line is not a full, ordinary row."""
    start = start_of_line(data, layout.first_row)
    if pl.Float64() not in types.values() or start == len(data):
        return None
    skipped = layout.first_row
    if layout.separator == BLANKS and b'"' not in data and _has_padding(data, start):
        data, start, skipped = padding.squeezed(data[start:]), 0, 0
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            skip_lines=skipped,
            separator=layout.separator,
            schema=types,
            null_values="" if pl.String() in types.values() else None,  # it slows the parser
        )
    except pl.exceptions.PolarsError:
        return None
    frame = frame.head(frame.height - _empty_lines_at_end(data))
    first, last = frame.to_series(0), frame.to_series(-1)
    if first.has_nulls() and any(frame.select(pl.all_horizontal(pl.all().is_null()).any()).row(0)):
        return None
    if first.dtype == pl.String and first.unique().str.contains(COMMENT_PATTERN).any():
        return None
    # polars pads a short row with nulls, so where there are any, count the separators.
    separators = frame.height * (frame.width - 1)
    if last.has_nulls() and data.count(layout.separator.encode(), start) != separators:
        return None
    return None if layout.separator == BLANKS and any(frame.null_count().row(0)) else frame


def start_of_line(data: bytes, index: int) -> int:
    start = 0
    for _ in range(min(index, len(data))):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _has_padding(data: bytes, start: int) -> bool:
    return any(map(padding.is_padded, data[start : start + _HEAD_BYTES].split(b"\n")[:-1]))


def _empty_lines_at_end(data: bytes) -> int:
    """polars gives a row of nulls for each."""
    tail = data[-_HEAD_BYTES:]
    return max(tail[len(tail.rstrip(b"\r\n")) :].count(b"\n") - 1, 0)


def _read_by_line(
    data: bytes, layout: Layout, names: Sequence[str], source: str, options: ReadOptions, first: int
) -> Cells:
    text = pl.Series("text", [encodings.decode(data)]).str.split("\n").explode()
    _check_line_lengths(text, source, first)
    lines = text.to_frame().with_row_index("line", first).slice(layout.first_row)
    rows = _without_comments(_fields(lines, layout.separator, source), layout, names)
    filler = rows["text"].str.contains(FILLER_PATTERN)
    if len(names) == 1:  # pandas writes a lone missing value so, to keep its row
        filler &= rows["text"].str.strip_chars() != '""'
    empty, rows = rows["line"].filter(filler), _without_headers(rows.filter(~filler), layout)
    _check_widths(rows, len(names), source)
    columns = (pl.col("fields").list.get(i).alias(name) for i, name in enumerate(names))
    numbers = rows["line"].to_numpy().astype(np.int64)
    inner = empty.filter(empty.is_between(numbers[0], numbers[-1])) if rows.height else empty[:0]
    return Cells(source, rows.select(columns), numbers, options, empty_lines=inner.to_list())


def _fields(lines: pl.DataFrame, separator: str, source: str) -> pl.DataFrame:
    text = pl.col("text")
    uncommented = lines["text"].filter(~lines["text"].str.contains(COMMENT_PATTERN))
    if uncommented.str.contains('"', literal=True).any():
        schema = {"line": pl.UInt32(), "text": pl.String(), "fields": pl.List(pl.String)}
        return pl.DataFrame(list(_quoted_rows(lines, separator, source)), schema, orient="row")
    if separator in (BLANKS, WHOLE_LINE):
        text = text.str.replace(REMARK_PATTERN, "")
    split = text.str.extract_all(r"\S+") if separator == BLANKS else text.str.split(separator)
    return lines.with_columns(fields=split)


def _quoted_rows(
    lines: pl.DataFrame, separator: str, source: str
) -> Iterator[tuple[int, str, list[str]]]:
    """Rows with quotation marks, in which a cell may run over several lines."""
    remaining = iter(lines.iter_rows())
    for number, text in remaining:
        while _leaves_cell_open(text, separator) and not re.match(COMMENT_PATTERN, text):
            following = next(remaining, None)
            if following is None or len(text) > csv.field_size_limit():
                raise InputError(f"{source}, line {number}: a quotation mark is never closed")
            text += "\n" + following[1]
        yield number, text, split_line(text, separator)


def _leaves_cell_open(text: str, separator: str) -> bool:
    return text.count('"') % 2 == 1 and (text.startswith('"') or f'{separator}"' in text)


def _without_comments(rows: pl.DataFrame, layout: Layout, names: Sequence[str]) -> pl.DataFrame:
    comment = pl.col("text").str.contains(COMMENT_PATTERN)
    comment &= ~pl.col("text").str.contains(r"(?i)^\s*#(N/A|VALUE!|REF!|DIV/0!|NUM!|NAME\?|#+\s*$)")
    if names[0] in _NAME_COLUMNS:  # a clock may well be called #21
        full = pl.col("fields").list.len() == len(layout.headings)
        comment &= ~(full & pl.col("text").str.contains(r"^#\S"))
    return rows.filter(~comment)


def _without_headers(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Files joined with cat repeat their header."""
    if not layout.has_header:
        return rows
    starts = rows["fields"].list.first().str.strip_chars() == layout.headings[0]
    repeats = [
        line
        for line, _, fields in rows.filter(starts).iter_rows()
        if tuple(field.strip() for field in fields) == layout.headings
    ]
    if repeats:
        explain(f"skipped {counted(len(repeats), 'repeated header')}")
    return rows.filter(~pl.col("line").is_in(repeats))


def _check_widths(rows: pl.DataFrame, width: int, source: str) -> None:
    fields = pl.col("fields")
    surplus = fields.list.slice(width).list.join("").str.strip_chars() != ""
    wrong = rows.filter(fields.list.len() != width).filter((fields.list.len() < width) | surplus)
    if wrong.height:
        line, text, found = wrong.row(0)
        remedy = "it may be cut short" if len(found) < width else "check its separators"
        if line == rows["line"][0]:
            remedy += f", or if the table begins below it give --skip {line}"
        raise InputError(
            f"{source}, line {line}: {counted(len(found), 'field')} where the table has {width}, "
            f"in {quoted(text.strip())}; {remedy}"
        )


def _check_encoding(cells: Cells, data: bytes, layout: Layout) -> None:
    """A code page is harmless in titles and comments, but a guess in headings and cells."""
    if encodings.is_utf8(data):
        return
    kept = [name for name in cells.frame.columns if name in layout.headings]
    for column in cells.frame.select(pl.selectors.string()):
        kept += column.filter(column.str.contains(r"[^\x00-\x7f]")).unique().sort().to_list()
    guessed = [text for text in kept if not text.isascii()]
    if any(encodings.UNDECODED in text for text in guessed):
        raise InputError(
            f"{cells.source} has text in an unknown encoding; name it with --encoding (cp932 for "
            "Japanese, gbk or big5 for Chinese, cp949 for Korean), or save the file as UTF-8"
        )
    if guessed:
        cells.need_all("it is not UTF-8, and --encoding is not given")
        warn(
            f"{cells.source} is not UTF-8; read {quoted(guessed[0])} in the encoding cp1252; "
            "confirm or change that with --encoding"
        )


def _tidy(frame: pl.DataFrame) -> pl.DataFrame:
    """Trim text, undo formula guards, and drop columns with neither heading nor content."""
    for column in frame.select(pl.selectors.string()):
        if column.str.contains(r"^[\s']|[\s\x00]$|^$").any():
            trimmed = escaping.unguard(column.str.strip_chars_end("\x00").str.strip_chars())
            frame = frame.with_columns(trimmed.replace("", None))
    unused = [c.name for c in frame if headings.is_unnamed(c.name) and c.null_count() == len(c)]
    return frame.drop(unused) if len(unused) < frame.width else frame
