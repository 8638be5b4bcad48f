"""The tracks of many sections, parsed together in batches of bounded size."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.formats.cggtts.columns import TrackLayout
from tsk.formats.cggtts.lines import parse_lines
from tsk.formats.cggtts.sections import Section
from tsk.formats.cggtts.tracks import completed, line_frame

BATCH_BYTES = 8_000_000
"""About 70,000 tracks: few enough for the cache, enough to hide the cost of each call."""
_WORKERS = 2

_HARMLESS_LINE = re.compile(
    rb"\s*(hhmmss(?!.* \d{5} ).*|ENDFILE:?|\xef\xbb\xbf|[\x00\x1a]*)\s*", re.IGNORECASE
)


@dataclass(frozen=True)
class Batch:
    """Tracks, and the lines that hold something else.

    Both tables have the columns `line` and `section`, an index into `sections`.
    """

    sections: list[Section]
    tracks: pl.DataFrame
    other_lines: pl.DataFrame


@dataclass(frozen=True)
class _Piece:
    """Whole lines of one section."""

    section: Section
    text: bytes | memoryview
    first_line: int


def parse_sections(sections: Iterable[Section]) -> Iterator[Batch]:
    """The batches in order; the next ones are parsed while the caller works on this one."""
    with ThreadPoolExecutor(_WORKERS) as pool:
        pending: deque[Future[Batch]] = deque()
        for pieces in _batched(sections):
            pending.append(pool.submit(_parse, pieces))
            if len(pending) > _WORKERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _batched(sections: Iterable[Section]) -> Iterator[list[_Piece]]:
    batch, size = [], 0
    for section in sections:
        for piece in _pieces(section):
            batch.append(piece)
            size += len(piece.text)
            if size >= BATCH_BYTES:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _pieces(section: Section) -> Iterator[_Piece]:
    content, line = section.content(), section.first_line
    start, stop = section.place.start, min(section.place.stop, len(content))
    while start < stop:
        end = content.find(b"\n", start + BATCH_BYTES, stop) + 1 or stop
        is_whole = content.endswith(b"\n", start, end)
        text = memoryview(content)[start:end] if is_whole else content[start:end] + b"\n"
        yield _Piece(section, text, line)
        if end < stop:
            line += content.count(b"\n", start, end)
        start = end


def _parse(pieces: list[_Piece]) -> Batch:
    by_layout: dict[TrackLayout, dict[int, _Piece]] = defaultdict(dict)
    for index, piece in enumerate(pieces):
        by_layout[piece.section.layout][index] = piece
    lines = pl.concat(_parse_alike(alike, layout) for layout, alike in by_layout.items())
    if len(by_layout) > 1:
        lines = lines.sort("section", maintain_order=True)
    others = lines.select("section", "line").filter(~lines["is_track"])
    headers = [piece.section.header for piece in pieces]
    tracks = completed(lines.filter("is_track") if others.height else lines, headers)
    return Batch([piece.section for piece in pieces], tracks, others)


def _parse_alike(pieces: dict[int, _Piece], layout: TrackLayout) -> pl.DataFrame:
    """The lines of pieces that share a layout, less blank lines and end-of-file marks."""
    alike = list(pieces.values())
    text = b"".join([*(piece.text for piece in alike), b" " * (layout.width + 1)])
    lines = parse_lines(text, layout)
    ends = np.searchsorted(lines.starts, np.cumsum([len(piece.text) for piece in alike]))
    counts = np.diff(ends, prepend=0)
    line_offsets = np.array([piece.first_line for piece in alike]) - (ends - counts)
    frame = line_frame(lines).with_columns(
        section=pl.Series(np.repeat(list(pieces), counts)),
        line=pl.Series(np.arange(lines.starts.size) + np.repeat(line_offsets, counts)),
    )
    matters = frame["is_track"].to_numpy().copy()
    for row in np.flatnonzero(~matters):
        start = lines.starts[row]
        matters[row] = not _HARMLESS_LINE.fullmatch(text[start : text.index(b"\n", start)])
    return frame if matters.all() else frame.filter(matters)
