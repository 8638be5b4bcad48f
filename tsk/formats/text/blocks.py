"""A large file of delimited text, split a block of whole lines at a time."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from tsk.diagnostics import progress
from tsk.formats import encodings, successive
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Input, Source
from tsk.formats.text import splitting
from tsk.formats.text.batching import Batching, WholeFileNeeded
from tsk.formats.text.cells import Cells
from tsk.formats.text.layout import find_layout
from tsk.tables.batches import ahead, batch_rows

_BYTES_A_ROW = 32


def split_batches(
    file: Input, head: Source, options: ReadOptions, batching: Batching
) -> Iterator[Cells]:
    """The cells of `split_cells`, in batches. `head` is the start of the file."""
    head.require_content()
    top = splitting.from_first_line(_block_bytes(head.data, head.name, options), options)
    if not splitting.reaches_rows(lines := splitting.head_lines(top, head.name)):
        raise WholeFileNeeded("its first rows are far from its start")
    layout = find_layout(lines, head.name, options)
    if splitting.without_digit_groups(top, layout, head.name, options) is not top:
        raise WholeFileNeeded("its digits are in groups")
    start = splitting.start_of_line(head.data, lines_before := layout.first_row)
    layout, as_text = replace(layout, first_row=0), options.nominal_hz is not None
    for block in _blocks(file, start):
        source = Source(head.name, _block_bytes(block, head.name, options))
        cells = splitting.laid_out_cells(source, layout, options, as_text, lines_before, batching)
        is_all_rows = isinstance(cells.lines, range) and not block.endswith((b"\n\n", b"\n\r\n"))
        lines_before += len(cells.lines) if is_all_rows else block.count(b"\n")
        if cells.frame.height:
            yield cells
    if not batching.rows_before:
        raise WholeFileNeeded("it has no rows")


def block_bytes() -> int:
    """The text that is read at a time."""
    return _BYTES_A_ROW * batch_rows()


def _blocks(file: Input, start: int) -> Iterator[bytes]:
    """Whole lines, to the end that the file has now. The last block is long enough to judge it."""
    with file.open() as text:
        end = text.seek(0, os.SEEK_END)
        borders = [start, end]
        for near in range(end - block_bytes(), start + block_bytes() // 2, -block_bytes()):
            borders.append(min(text.seek(near) + len(text.readline()), end))
        spans = [*pairwise(sorted({*borders}))]

        def read(span: tuple[int, int]) -> bytes:
            return text.read(span[1] - text.seek(span[0]))

        yield from progress(ahead(map(read, spans)), f"Reading {file.name}", len(spans))


def _block_bytes(data: bytes, name: str, options: ReadOptions) -> bytes:
    is_wide = encodings.wide_encoding(data) or b"\0" in "\n".encode(options.encoding or "ascii")
    if is_wide or encodings.has_old_line_ends(data):
        raise WholeFileNeeded("its characters or line ends are not plain")
    if b"#" in data and successive.END in data:
        raise WholeFileNeeded("it holds results of --follow")
    return splitting.plain_bytes(Source(name, data), options)
