"""The rows among a log's lines, found in bulk."""

import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl

from tsk.diagnostics import counted, warn
from tsk.formats import encodings
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text import headings
from tsk.formats.text.parts import read_cells, to_part

TEXT = pl.col("text")
_BLOCK_BYTES = 1 << 23


def scan(source: Source, parse: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.DataFrame:
    """What `parse` makes of the lines, less the rows that it marks as not `whole`.

    It is given each `line` number, its `text` without blanks at the ends, and whether it has
    `ended`. Empty lines and comments are not among them.
    """
    found = pl.concat(
        parse(lines.filter(TEXT != "", ~TEXT.str.starts_with("#"))).collect(engine="streaming")
        for lines in _blocks(source.ascii_bytes())
    )
    damaged = found.filter(~pl.col("whole").fill_null(False))
    if damaged.height and not damaged["ended"][-1]:
        warn(
            f"{source.name}, line {damaged['line'][-1]}: left out a last line that seems cut short"
        )
    if (lines := damaged.filter("ended")["line"]).len():
        warn(f"{source.name}, line {lines[0]}: left out {counted(len(lines), 'unreadable line')}")
    return found.filter("whole").drop("whole")


def _blocks(data: bytes) -> Iterator[pl.LazyFrame]:
    start, first = 0, 1
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        texts = pl.Series("text", [encodings.decode(data[start:end])]).str.split("\n").explode()
        start, last = end, first + len(texts) - 1
        lines = texts.to_frame().lazy().with_row_index("line", first)
        # A crash leaves zeros where the end of the file should have been.
        yield lines.with_columns(TEXT.str.strip_chars(" \t\0"), ended=pl.col("line") < last)
        first = last


def has_no_header(lines: Sequence[str], row: str) -> bool:
    """Whether lines hold this kind of row, under no headings that would make it a user's table."""
    first = next((i for i, line in enumerate(lines) if re.match(row, line.strip())), None)
    if first is None:
        return False
    above = [line.strip("#% \t").split() for line in lines[:first]]
    return not any(
        len(words) == len(lines[first].split()) or any(map(headings.own_name, words))
        for words in above
    )


def as_plain_tables(sources: Sequence[Source], options: ReadOptions) -> list[Part]:
    """With --column the user says what a log holds, and its numbers are taken as they stand."""
    return [to_part(read_cells(source, options)) for source in sources]
