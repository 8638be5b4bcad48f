"""Files, folders and pipes that are still being written, and what is whole of them so far."""

import codecs
import io
import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import BinaryIO

from tsk.diagnostics import InputError
from tsk.formats import encodings, successive
from tsk.formats.sources import PARQUET_MARK, ZIP_MARK, Source, bytes_of, expand, name_of, unpacked

_CHUNK_BYTES = 1 << 20
_LEAST_BACKLOG_BYTES = 1 << 24
_PAUSE_S = 0.05


@dataclass
class Snapshot:
    """The inputs at one moment, by path."""

    sources: dict[str, Source] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # from an earlier stage that also follows
    has_ended: bool = False

    def continues(self, earlier: "Snapshot") -> bool:
        """Whether the same inputs have only gained lines since then."""
        return self.sources.keys() == earlier.sources.keys() and all(
            source.data.startswith(earlier.sources[path].data)
            for path, source in self.sources.items()
        )


class _Pipe:
    """Drained on a thread, so that a logger is not held up while we compute."""

    def __init__(self, path: str) -> None:
        self._data = b""
        self._chunks: list[bytes] = []
        self.received = self._taken = 0
        self.ended = threading.Event()
        self._name, self._error = name_of(path), ""
        threading.Thread(target=self._drain, args=(path,), daemon=True).start()

    def _drain(self, path: str) -> None:
        try:
            with _unbuffered(path) as file:
                while (chunk := file.read(_CHUNK_BYTES)) != b"":
                    if chunk is None:  # another program has made the pipe non-blocking
                        time.sleep(_PAUSE_S)
                        continue
                    self._chunks.append(chunk)
                    self.received += len(chunk)
                    # A flood may at most double the data between two drawings.
                    while self.received - self._taken > max(len(self._data), _LEAST_BACKLOG_BYTES):
                        time.sleep(_PAUSE_S)
        except OSError as error:
            self._error = f"cannot read {self._name}: {error.strerror}"
        finally:
            self.ended.set()

    def content(self) -> bytes:
        if self._error:
            raise OSError(self._error)
        new = [self._chunks.pop(0) for _ in range(len(self._chunks))]
        self._data = b"".join([self._data, *new])
        self._taken += sum(map(len, new))
        if found := successive.newest(self._data):
            self._data = self._data[found[0].start :]
        return self._data


def _unbuffered(path: str) -> AbstractContextManager[BinaryIO]:
    """At exit, Python would wait for the lock of a buffer that a thread is reading."""
    if path != "-":
        return open(path, "rb", buffering=0)
    buffer = sys.stdin.buffer if sys.stdin else io.BytesIO()
    return nullcontext(getattr(buffer, "raw", buffer))


class Growing:
    """Inputs as they are now. Files are followed by name, so they may be replaced or cut."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = paths or ["-"]
        for path in self._paths:
            if path != "-" and not os.path.isdir(path) and not os.access(path, os.R_OK):
                bytes_of(path)  # a mistyped name is refused, not waited for
        piped = {p for p in self._paths if p == "-" or not (os.path.isfile(p) or os.path.isdir(p))}
        self._pipes = {path: _Pipe(path) for path in piped}

    @property
    def has_ended(self) -> bool:
        """Only pipes end."""
        return all(path in self._pipes and self._pipes[path].ended.is_set() for path in self._paths)

    def state(self) -> list[object]:
        """Something that is cheap to find, and changes whenever the content may have."""
        state: list[object] = [(p.received, p.ended.is_set()) for p in self._pipes.values()]
        try:
            for path in expand(self._paths):
                if path not in self._pipes:
                    stat = os.stat(path)
                    state.append((path, stat.st_ino, stat.st_size, stat.st_ctime_ns))
        except (InputError, OSError) as error:
            state.append(str(error))
        return state

    def read_into(self, snapshot: Snapshot) -> None:
        """Fill the snapshot. A file that is absent just now, or half a gzip, is an InputError."""
        snapshot.has_ended = self.has_ended
        for path in expand(self._paths):
            pipe = self._pipes.get(path)
            is_complete = pipe and pipe.ended.is_set()
            source = unpacked(name_of(path), pipe.content() if pipe else bytes_of(path))
            if found := successive.newest(source.data):
                data = source.data[found[0]]
                snapshot.notes.extend(found[1])
            else:
                data = source.data if is_complete else whole_lines(source.data)
            snapshot.sources[path] = Source(source.name, data)
        # A folder's newest file, which has no line yet, does not hold up the others.
        begun = {p: s for p, s in snapshot.sources.items() if s.data or p in self._paths}
        snapshot.sources = begun or snapshot.sources


def whole_lines(data: bytes) -> bytes:
    """Text up to its last line end. Parquet and workbooks have no lines, and show a cut anyway."""
    if data.startswith((PARQUET_MARK, ZIP_MARK)):
        return data
    if not (wide := encodings.wide_encoding(data)):
        return data[: _end_of_lines(data)]
    try:
        text = codecs.getincrementaldecoder(wide)().decode(data).encode()
    except UnicodeError:
        return data  # for the reader to refuse
    return text[: _end_of_lines(text)].decode().encode(wide)


def _end_of_lines(data: bytes) -> int:
    end = data.rfind(b"\n") + 1
    return max(end, data.rfind(b"\r", end) + 1)
