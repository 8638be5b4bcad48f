"""Room on the disk for what does not fit in memory. The files have no name, so none is left."""

import math
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import BinaryIO, cast

import polars as pl

from tsk.diagnostics import TskError
from tsk.tables.batches import Batches, Piece, batch_rows, join_tables, stacked, under
from tsk.tables.lazy_table import LongSeries
from tsk.tables.series import Series

_HELD_BATCHES = 5  # of an epoch and a value; some 40 MB
_ROW_BYTES = 16


def scratch_folder() -> str:
    """TMPDIR, or else /var/tmp, since /tmp is often memory itself."""
    import tempfile

    folders = (os.environ.get("TMPDIR", ""), "/var/tmp")
    usable = (folder for folder in folders if os.access(folder, os.W_OK | os.X_OK))
    return next(usable, None) or tempfile.gettempdir()


@contextmanager
def using_scratch() -> Iterator[None]:
    """Name the folder and the remedy when a temporary file cannot be written."""
    try:
        yield
    except OSError as error:
        raise TskError(
            f"cannot write a temporary file in {scratch_folder()}: {error.strerror or error}; "
            "set TMPDIR to a folder with room for the table"
        ) from None


@contextmanager
def held_back(write: Callable[[BinaryIO], None]) -> Iterator[BinaryIO]:
    """What `write` has written, to be read once it is all there."""
    import tempfile

    with tempfile.SpooledTemporaryFile(batch_rows() * _ROW_BYTES, dir=scratch_folder()) as held:
        with using_scratch():
            write(file := cast(BinaryIO, held))
            file.seek(0)
        yield file


class ScratchFile:
    """Grows at its end, and is gone when nothing refers to it."""

    def __init__(self) -> None:
        import tempfile

        with using_scratch(), tempfile.TemporaryFile(dir=scratch_folder()) as file:
            self._descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)
        self.size = 0

    def append(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        with using_scratch():
            while rest:
                written = os.pwrite(self._descriptor, rest, self.size)
                self.size, rest = self.size + written, rest[written:]

    def read(self, start: int, size: int) -> bytes:
        return os.pread(self._descriptor, size, start)

    def opened(self) -> BinaryIO:
        """For one reader at a time."""
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return open(self._descriptor, "rb", closefd=False)


class Spool:
    """Keeps frames: the first in memory and the rest on the disk, unless all are to be `held`."""

    def __init__(self, held: bool = False) -> None:
        self._room = math.inf if held else _HELD_BATCHES * batch_rows() * _ROW_BYTES
        self._file: ScratchFile | None = None

    def keep(self, frame: pl.DataFrame) -> Piece:
        # polars leaves out of its estimate the 16 bytes by which it finds each text.
        texts = frame.height * frame.dtypes.count(pl.String())
        self._room -= int(frame.estimated_size()) + 16 * texts
        if self._room >= 0:
            return Piece.of(frame)
        file = self._file = self._file or ScratchFile()
        places = []
        for start in range(0, max(frame.height, 1), most := 4 * batch_rows()):
            rows = frame.slice(start, most)
            # Text repeats itself and packs well. Readings do not.
            data = rows.write_ipc_stream(
                None, compression="lz4" if texts else "uncompressed"
            ).getbuffer()
            places.append((file.size, len(data)))
            file.append(data)
        return Piece(
            frame.height, lambda: stacked([pl.read_ipc_stream(file.read(*at)) for at in places])
        )

    def table(self, frames: Iterable[pl.DataFrame]) -> Batches:
        """The frames as one table; a column that some lack is null there."""
        pieces, headings = [], {}
        for frame in frames:
            pieces.append(self.keep(frame))
            headings[str(frame.schema)] = frame.clear()
        return Batches(pieces).mapped(partial(under, join_tables([*headings.values()])))

    def series(self, stretches: Iterable[Series]) -> LongSeries:
        """The stretches, of which there is at least one, as one series."""
        first = next(remaining := iter(stretches))
        bare = replace(first, rows=first.rows.clear())
        rows = self.table(stretch.rows for stretch in chain([first], remaining))
        return LongSeries.like(bare, rows)
