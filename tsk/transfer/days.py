"""Tracks that are put by as they come, and fetched some whole days at a time.

No filter and no mean looks beyond its day, so a long record need never be in memory.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import polars as pl

from tsk.diagnostics import progress
from tsk.tables.batches import Piece, batch_rows

Keep = Callable[[pl.DataFrame], Piece]
"""Puts a frame by, in memory or elsewhere."""

ROW = "row"
"""The column that numbers a station's tracks in the order of the input."""


def tracks_at_a_time() -> int:
    """Half a batch, since a track has more columns than most rows."""
    return max(batch_rows() // 2, 1)


class Days:
    """Tracks in any order, of which `day` gives each one's day."""

    def __init__(self, day: pl.Expr, keep: Keep) -> None:
        self.keep, self._day = keep, day
        self.counts: Counter[int] = Counter()
        self._pieces: list[tuple[int, int, Piece]] = []  # with their first and last day
        self._heading = pl.DataFrame()

    def add(self, tracks: pl.DataFrame) -> None:
        """At least one more track."""
        counts = dict(tracks.group_by(self._day).len().iter_rows())
        self.counts.update(counts)
        self._pieces.append((min(counts), max(counts), self.keep(tracks)))
        self._heading = tracks.clear()

    def between(self, first: int, last: int) -> pl.DataFrame:
        """The tracks of these days and those in between, in the order in which they came."""
        parts = [self._heading]
        for start, end, piece in self._pieces:
            if first <= start and end <= last:
                parts.append(piece.load())
            elif first <= end and start <= last:
                parts.append(piece.load().filter(self._day.is_between(first, last)))
        return pl.concat(parts, rechunk=True)

    def whole(self) -> pl.DataFrame:
        return self.between(min(self.counts), max(self.counts)).sort(ROW)

    def equals(self, other: "Days") -> bool:
        """Whether both hold the same tracks in the same order."""
        return self.counts == other.counts and self._hashes().equals(other._hashes())

    def _hashes(self) -> pl.Series:
        parts = (piece.load() for *_, piece in self._pieces)
        hashes = pl.concat(part.select(ROW, hash=part.drop(ROW).hash_rows()) for part in parts)
        return hashes.sort(ROW)["hash"]


def in_step(label: str, *records: Days) -> Iterator[list[pl.DataFrame]]:
    """The same days of each record, from first to last, as many at a time as there is room for."""
    counts = sum((record.counts for record in records), Counter[int]())
    spans: list[list[int]] = []
    room = 0
    for day, count in sorted(counts.items()):
        if count > room:
            spans.append([])
            room = tracks_at_a_time()
        spans[-1].append(day)
        room -= count
    for days in progress(spans, label):
        yield [record.between(days[0], days[-1]) for record in records]
