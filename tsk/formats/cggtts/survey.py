"""The first pass over the files, which finds their sections."""

import os
from functools import partial

from tsk.formats.cggtts.sections import Section, content_of, find_sections
from tsk.formats.sources import Source, load

KEPT_BYTES = 150_000_000
"""Small files are kept for the second pass up to this size in all, about a million tracks."""
_SMALL_BYTES = 40_000  # on disk; a larger file is read again faster than new memory is mapped


class Survey:
    """Gives sections whose tracks can be fetched later, from memory or by reading again."""

    def __init__(self) -> None:
        self._room = KEPT_BYTES
        self._latest = ("", b"")

    def sections(self, path: str) -> list[Section]:
        """The sections of a file. A pipe is always kept, since it cannot be read twice."""
        source = load(path)
        if path == "-" or not os.path.isfile(path):
            return sections_in_memory(source)
        if len(source.data) <= self._room and os.path.getsize(path) <= _SMALL_BYTES:
            self._room -= len(source.data)
            return sections_in_memory(source)
        return find_sections(source, content_of(source), partial(self._read_again, path))

    def _read_again(self, path: str) -> bytes:
        if self._latest[0] != path:
            self._latest = path, content_of(load(path))
        return self._latest[1]


def sections_in_memory(source: Source) -> list[Section]:
    """The sections of a file that stays in memory."""
    data = content_of(source)
    return find_sections(source, data, lambda: data)
