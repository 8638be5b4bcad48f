"""Tables too long for memory, as batches of rows that are fetched whenever they are needed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import polars as pl

from tsk.tables.arrays import Floats

T = TypeVar("T")
R = TypeVar("R")

_BATCH_ROWS = 500_000


def batch_rows() -> int:
    """The rows handled at a time. Every other bound on memory is a multiple of this."""
    return _BATCH_ROWS


@dataclass(frozen=True)
class Repeatable(Generic[T]):
    """Items that are made anew for each pass over them."""

    items: Callable[[], Iterator[T]]

    def __iter__(self) -> Iterator[T]:
        return self.items()


class Piece(NamedTuple):
    """Some rows, wherever they are kept."""

    height: int
    load: Callable[[], pl.DataFrame]

    @staticmethod
    def of(frame: pl.DataFrame) -> "Piece":
        return Piece(frame.height, lambda: frame)

    def mapped(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "Piece":
        """The same rows with other columns."""
        return Piece(self.height, lambda: change(self.load()))


@dataclass(frozen=True)
class Batches:
    """One table in pieces that have the same columns."""

    pieces: Sequence[Piece]

    @staticmethod
    def of(frame: pl.DataFrame) -> "Batches":
        return Batches([Piece.of(frame)])

    @property
    def height(self) -> int:
        return sum(piece.height for piece in self.pieces)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return (piece.load() for piece in self.joined().pieces)

    def joined(self) -> "Batches":
        """With small pieces joined, since a call to polars costs as much as thousands of rows."""
        pieces, held, height = [], [], 0
        for number, piece in enumerate(self.pieces, 1):
            held.append(piece)
            if (height := height + piece.height) >= batch_rows() or number == len(self.pieces):
                pieces.append(Piece(height, Batches(held).whole))
                held, height = [], 0
        return Batches(pieces)

    def whole(self) -> pl.DataFrame:
        return stacked([piece.load() for piece in self.pieces])

    def contiguous(self) -> pl.DataFrame:
        """The whole with each column in one block, as numpy needs it, and never twice in memory."""
        if len(self.pieces) == 1:
            return self.whole().rechunk()
        floats: dict[str, Floats] = {}
        others, with_nulls, start, height = [], set(), 0, self.height
        for frame in (piece.load() for piece in self.pieces):
            for column in (c for c in frame if c.dtype == pl.Float64):
                if column.name not in floats:
                    floats[column.name] = np.empty(height)
                chunks = [chunk.to_numpy() for chunk in column.get_chunks()]
                np.concatenate(chunks, out=floats[column.name][start : start + frame.height])
                with_nulls |= {column.name} if column.has_nulls() else set()
            others.append(frame.drop(floats))
            start += frame.height
        rest = stacked(others).rechunk()
        filled = {n: pl.Series(n, v, nan_to_null=n in with_nulls) for n, v in floats.items()}
        return pl.DataFrame([filled[n] if n in filled else rest[n] for n in frame.columns])

    def cut(self, most: int, skipped: int = 0) -> Iterator[pl.DataFrame]:
        """Equal runs of at most so many rows, whatever the pieces are, less the first `skipped`."""
        height, pieces = self.height, iter(self.pieces)
        count = max(-(-height // most), 1)
        start = skipped * height // count
        while (piece := next(pieces)).height < start:
            start -= piece.height
        rest = piece.load().slice(start)
        for number in range(skipped, count):
            wanted, held = (number + 1) * height // count - number * height // count, []
            while rest.height < wanted:
                held.append(rest)
                wanted, rest = wanted - rest.height, next(pieces).load()
            yield stacked([*held, rest.head(wanted)]).rechunk()
            rest = rest.slice(wanted)

    def mapped(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "Batches":
        """The same rows with other columns."""
        return Batches([piece.mapped(change) for piece in self.pieces])


def each(change: Callable[[T], R], items: Iterable[T]) -> Repeatable[R]:
    """Like `map`, but for any number of passes."""
    return Repeatable(partial(map, change, items))


def ahead(items: Iterable[T]) -> Iterator[T]:
    """The same items, each made on another core while the one before it is in use."""
    remaining = iter(items)
    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(lambda: [*islice(remaining, 1)])
        while made := coming.result():
            coming = worker.submit(lambda: [*islice(remaining, 1)])
            yield made.pop()


def stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Frames with the same columns, one under the other, without a copy."""
    return frames[0] if len(frames) == 1 else pl.concat(frames)


def join_tables(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One under the other; a column that some lack is null there."""
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed")


def under(heading: pl.DataFrame, frame: pl.DataFrame) -> pl.DataFrame:
    """The rows with the columns and types of `heading`, a table without rows that has room."""
    fits = frame.columns == heading.columns and frame.dtypes == heading.dtypes
    return frame if fits else join_tables([heading, frame])
