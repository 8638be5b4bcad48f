"""Files that are replaced whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import BinaryIO

from tsk.diagnostics import TskError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write that takes the place of `path` once it is complete and on the disk."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:  # /dev/null or a named pipe must stay what it is
                yield device
        else:
            with _draft_of(os.path.realpath(path)) as draft:
                yield draft
    except OSError as error:
        kept = "; the old file is untouched" if os.path.isfile(path) else ""
        raise TskError(f"cannot write {os.fspath(path)}: {error.strerror or error}{kept}") from None


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file with `data`. On any failure the old content stays."""
    with replacing(path) as file:
        file.write(data)


@contextmanager
def _draft_of(target: str) -> Iterator[BinaryIO]:
    folder, name = os.path.split(target)
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = os.path.join(folder, f".{name[:200]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
    _sync_folder(folder)


def _sync_folder(folder: str) -> None:
    """Make the rename survive a power cut, on file systems that allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_folder(folder: str, files: Mapping[str, bytes]) -> None:
    """Write files by name into a folder, which is made if it is missing."""
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise TskError(f"cannot make the folder {folder}: {error.strerror}") from None
    for name, data in files.items():
        write_atomically(os.path.join(folder, name), data)
