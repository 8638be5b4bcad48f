"""Results that replace one another in a stream, as --follow writes them into a pipe.

Each is followed by one line, which also carries its warnings for a stage that draws over them.
That line alone withdraws the result before it.
"""

from collections.abc import Sequence

from tsk.diagnostics import InputError, warn

END = b"# tsk --follow: end of result"


def ended(result: bytes, notes: Sequence[str]) -> bytes:
    """A result with its closing line. The notes hold no tabs or line ends."""
    return result + b"\t".join([END, *(note.encode(errors="replace") for note in notes)]) + b"\n"


def newest(data: bytes) -> tuple[slice, list[str]] | None:
    """Where the last whole result lies, and its notes; None if this is no such stream."""
    # No result starts with a comment or is Parquet. This spares most large files the search.
    if b"#" not in data or (data.startswith((b"#", b"PAR1")) and not data.startswith(END)):
        return None
    stop = data.rfind(END, 0, max(data.rfind(b"\n"), 0))
    if stop < 0 or data[stop - 1 : stop] not in (b"", b"\n"):
        return None
    before = data.rfind(END, 0, stop)
    start = data.index(b"\n", before) + 1 if before >= 0 else 0
    closing = data[stop : data.index(b"\n", stop)].decode(errors="replace")
    return slice(start, stop), closing.split("\t")[1:]


def last_result(data: bytes, name: str) -> bytes:
    """For a reader that does not follow: the last result of such a stream, or any other data."""
    if (found := newest(data)) is None:
        return data
    place, notes = found
    if not data[place]:
        raise InputError(f"{name} ends without a result of --follow ({'; '.join(notes[-1:])})")
    if place.start or data.index(b"\n", place.stop) + 1 < len(data):
        warn(f"{name} holds several results of --follow; only the last whole one was read")
    return data[place]
