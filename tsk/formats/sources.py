"""Files, folders and standard input, as named bytes, and the tables read from them."""

import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, BinaryIO

from tsk.diagnostics import InputError
from tsk.formats import encodings, successive

if TYPE_CHECKING:
    import polars as pl

STANDARD_INPUT = "standard input"

GZIP_MARK, PARQUET_MARK, ZIP_MARK = b"\x1f\x8b", b"PAR1", b"PK\x03\x04"
_BLOCK_BYTES = 1 << 24
MAX_DECOMPRESSED_BYTES = 2_000_000_000  # a hundred million readings
# Readings pack up to some tens of times. Beyond this ratio a file repeats itself, and is taken
# only as far as a year of one-second readings that never change.
USUAL_PACKING, MAX_REPETITIVE_BYTES, MAX_REPETITIVE_LINES = 100, 800_000_000, 32_000_000
_OTHER_CONTAINERS = {
    ZIP_MARK: "a zip archive or a workbook, where text is needed; unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted spreadsheet; save the sheet as CSV or .xlsx",
    b"\x1f\x9d": "packed by compress; pipe it through zcat",
    b"BZh9": "packed by bzip2; pipe it through bzcat",
    b"\xfd7zXZ": "packed by xz; pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "packed by zstd; pipe it through zstdcat",
    b"%PDF": "a PDF document, not data",
}


@dataclass(frozen=True)
class Source:
    """The whole content of one input, decompressed, and the name that messages call it by."""

    name: str
    data: bytes = field(repr=False)

    @property
    def sha256(self) -> str:
        import hashlib  # 3 ms that only budgets and certificates need

        return hashlib.sha256(self.data).hexdigest()

    def ascii_bytes(self) -> bytes:
        """The bytes with UTF-16 and byte-order marks undone, and all else untouched."""
        return encodings.to_narrow_bytes(self.data, self.name)

    def text(self) -> str:
        """The content as text with LF line ends, whatever the encoding."""
        return encodings.decode(self.ascii_bytes())

    def head(self, size: int = 4096) -> str:
        """The first bytes as text, to recognise a format by."""
        start = self.data[:size]
        if wide := encodings.wide_encoding(start):
            start = start.decode(wide, errors="replace").encode()
        return encodings.decode(start)

    def require_content(self) -> None:
        """Refuse an input with nothing in it, or in a container that tsk does not open."""
        if len(self.data) < _BLOCK_BYTES and not self.head(_BLOCK_BYTES).strip():
            piped = self.name == STANDARD_INPUT
            raise InputError(f"{self.name} is empty" + "; did the stage before fail?" * piped)
        for mark, what in _OTHER_CONTAINERS.items():
            if self.data.startswith(mark):
                raise InputError(f"{self.name} is {what}")
        if re.match(r'\s*\[\s*\{\s*"', self.head()):
            raise InputError(f"{self.name} is JSON, which tsk only writes; give CSV or Parquet")


@dataclass(frozen=True)
class Part:
    """A table as read, or one batch of it. `locate` names the file and line of a row."""

    source: str
    frame: "pl.DataFrame"
    locate: Callable[[int], str] | None = None

    def where(self, row: int) -> str:
        return self.locate(row) if self.locate else self.source


class InMemory(str):
    """A path that brings its content along: a caller's data, or a growing log as far as it goes."""

    source: Source

    @staticmethod
    def of(source: Source) -> "InMemory":
        path = InMemory(source.name)
        path.source = source
        return path

    def __str__(self) -> str:
        return self  # a plain copy would lose the content


def load(path: str | os.PathLike[str]) -> Source:
    """Read a file, or standard input for '-'. gzip is recognised by content and undone."""
    return path.source if isinstance(path, InMemory) else as_source(name_of(path), bytes_of(path))


def as_source(name: str, data: bytes) -> Source:
    """A file's bytes unpacked; of the successive results that --follow wrote, the last."""
    return Source(name, successive.last_result(unpacked(name, data).data, name))


@dataclass(frozen=True)
class Input:
    """An input that has not been read yet, and can be read in parts and more than once."""

    name: str
    size: int
    open: Callable[[], AbstractContextManager[BinaryIO]]
    load: Callable[[], Source]

    @staticmethod
    def of(source: Source) -> "Input":
        return Input(source.name, len(source.data), lambda: io.BytesIO(source.data), lambda: source)

    @contextmanager
    def held_open(self) -> Iterator["Input"]:
        """The input as it is now, though a logger may replace the file between two batches."""

        def rewound() -> AbstractContextManager[BinaryIO]:
            if file.closed:
                return self.open()
            file.seek(0)
            return nullcontext(file)

        with reading(self.name), self.open() as file:
            yield replace(self, open=rewound)


def input_of(path: str, held_bytes: int) -> Input:
    """A file as it lies. What a pipe gives is put by, on the disk if it is over `held_bytes`."""
    name = name_of(path)
    if isinstance(path, InMemory) or (path == "-" and not sys.stdin):
        return Input.of(load(path))
    with reading(name):
        if path != "-" and os.path.isfile(path):
            return Input(name, os.path.getsize(path), lambda: open(path, "rb"), lambda: load(path))
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as pipe:
            if len(data := pipe.read(held_bytes)) < held_bytes:
                return Input.of(as_source(name, data))
            from tsk.formats.scratch import ScratchFile

            copy = ScratchFile()
            while data:
                copy.append(data)
                data = pipe.read(_BLOCK_BYTES)
    return Input(name, copy.size, copy.opened, lambda: as_source(name, copy.opened().read()))


def name_of(path: str | os.PathLike[str]) -> str:
    """What messages call an input."""
    return STANDARD_INPUT if path == "-" else os.fspath(path)


def bytes_of(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file, or of standard input for '-'."""
    if isinstance(path, InMemory):
        return path.source.data
    with reading(name_of(path)):
        if path == "-":
            return sys.stdin.buffer.read() if sys.stdin else b""
        with open(path, "rb") as file:
            return file.read()


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Name the input in a failure to read it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def unpacked(name: str, data: bytes) -> Source:
    """The bytes as a source, with any gzip undone."""
    return Source(name, _gunzip(data, name) if data.startswith(GZIP_MARK) else data)


def expand(paths: Sequence[str | os.PathLike[str]]) -> list[str]:
    """The files named, with each folder replaced by the files below it. None means '-'."""
    files: list[str] = []
    for path in (os.fspath(each) for each in paths):
        found = list(_walk(path)) if is_folder(path) else [path]
        if not found:
            raise InputError(f"the folder {path} holds no files")
        files += found
    return files or ["-"]


def is_folder(path: str) -> bool:
    return not isinstance(path, InMemory) and os.path.isdir(path)


def _walk(top: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    seen: set[str] = set()
    for folder, subfolders, names in os.walk(top, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            subfolders.clear()
            continue
        seen.add(real)
        # Hidden names are editors' and tsk's own work files.
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (os.path.join(folder, n) for n in sorted(names) if not n.startswith("."))


def _gunzip(data: bytes, name: str) -> bytes:
    whole, is_counted = io.BytesIO(), False
    for block in _unpacked_blocks(data, name):
        whole.write(block)
        if whole.tell() > MAX_DECOMPRESSED_BYTES:
            raise _too_large(name, f"{MAX_DECOMPRESSED_BYTES:,} bytes")
        if not is_counted and whole.tell() > USUAL_PACKING * len(data):
            _check_repetitive(data, name)
            is_counted = True
    return whole.getvalue()


def _check_repetitive(data: bytes, name: str) -> None:
    """Count what the file holds, without keeping any of it."""
    size = lines = 0
    for block in _unpacked_blocks(data, name):
        size, lines = size + len(block), lines + (block.count(b"\n") or block.count(b"\r"))
        if size > MAX_REPETITIVE_BYTES or lines > MAX_REPETITIVE_LINES:
            limit = f"{MAX_REPETITIVE_BYTES:,} bytes or {MAX_REPETITIVE_LINES:,} lines"
            raise _too_large(name, f"{USUAL_PACKING} times its size, and to more than {limit}")


def _too_large(name: str, limit: str) -> InputError:
    return InputError(
        f"{name} unpacks to more than {limit}; if that is intended, pipe it through zcat"
    )


def _unpacked_blocks(data: bytes, name: str) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while block := stream.read(min(_BLOCK_BYTES, 16 * len(data))):
                yield block
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is damaged or cut short as gzip ({error})") from None
