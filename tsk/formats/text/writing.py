"""Tables to CSV, Parquet and JSON. Floats are written so that they read back exactly."""

import io
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, BinaryIO, cast

import polars as pl

from tsk.formats.scratch import scratch_folder, using_scratch
from tsk.formats.text import escaping
from tsk.tables.batches import batch_rows

_ROWS_PER_BLOCK = 200_000  # bounds the memory that text output needs
# Each is over a million tracks; a detour by the disk doubles the cost of writing.
_HELD_BYTES, _HELD_BATCHES = 250_000_000, 3


def write_table(frames: Iterable[pl.DataFrame], file: BinaryIO, form: str) -> None:
    """Write batches with the same columns as one table; `form` is csv, parquet or json."""
    batches = map(nan_to_null, frames)
    if form == "parquet":
        _write_parquet(batches, file)
    else:
        file.writelines(_json_blocks(batches) if form == "json" else _csv_blocks(batches))


def nan_to_null(frame: pl.DataFrame) -> pl.DataFrame:
    """Missing has one spelling in every format."""
    return frame.with_columns(pl.selectors.float().fill_nan(None))


def _csv_blocks(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    header = True
    for frame in frames:
        texts = frame.select(pl.selectors.string())
        frame = frame.with_columns(map(escaping.guard, texts))
        frame.columns = escaping.guard(pl.Series(frame.columns, dtype=pl.String)).to_list()
        for start in range(0, max(frame.height, 1), _ROWS_PER_BLOCK):
            block = io.BytesIO()
            frame.slice(start, _ROWS_PER_BLOCK).write_csv(block, include_header=header)
            header = False
            yield block.getvalue()


def _json_blocks(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    """An array of objects, one to a line. JSON has no infinity, so that is written as text."""
    separator = b"[\n"
    for frame in frames:
        for block in frame.iter_slices(_ROWS_PER_BLOCK):
            yield separator + ",\n".join(_json_rows(block)).encode()
            separator = b",\n"
    yield b"[]\n" if separator == b"[\n" else b"\n]\n"


def _json_rows(frame: pl.DataFrame) -> list[str]:
    floats = frame.select(pl.selectors.float())
    if not any(column.is_infinite().any() for column in floats):
        return frame.write_ndjson().split("\n")[:-1]
    spelt = {float("inf"): "inf", float("-inf"): "-inf"}
    return [
        json.dumps(
            {key: spelt.get(cell, cell) if key in floats else cell for key, cell in row.items()},
            ensure_ascii=False,
            separators=(",", ":"),
            default=str,
        )
        for row in frame.iter_rows(named=True)
    ]


def _write_parquet(frames: Iterator[pl.DataFrame], file: BinaryIO) -> None:
    held, size = [next(frames)], 0.0
    for frame in frames:
        held.append(frame)
        size += frame.estimated_size()
        if size > _HELD_BYTES or sum(map(len, held)) > _HELD_BATCHES * batch_rows():
            break
    else:
        # Through memory, so that a full disk is Python's error and not a wrapped one.
        whole = io.BytesIO()
        (pl.concat(held) if held[1:] else held[0].rechunk()).write_parquet(whole)
        file.write(whole.getbuffer())
        return
    _stream_parquet(chain(_released(held), frames), file)


def _released(frames: list[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    while frames:
        yield frames.pop(0)


def _stream_parquet(frames: Iterable[pl.DataFrame], file: BinaryIO) -> None:
    """polars cannot append to Parquet, so the batches wait on disk and are streamed into one."""
    with using_scratch():
        waiting = tempfile.TemporaryDirectory(prefix="tsk-", dir=scratch_folder())
    with waiting as folder:
        parts = []
        for number, frame in enumerate(frames):
            parts.append(os.path.join(folder, f"{number}.arrow"))
            with using_scratch(), open(parts[-1], "wb") as part:
                part.write(frame.write_ipc(None, compression="lz4").getbuffer())
        sink = _Sink(file)
        try:
            pl.scan_ipc(parts, glob=False).sink_parquet(cast(BinaryIO, sink))
        except pl.exceptions.PolarsError as error:
            raise (sink.error or error) from None


class _Sink(io.RawIOBase):
    """Writes to a file and keeps the error of a failed write, which polars would disguise."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return self._file.write(data)
        except OSError as error:
            self.error = error
            raise
