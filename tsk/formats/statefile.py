"""The JSON file in which a cron job keeps its state: versioned, locked, checked, replaced whole."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tsk.diagnostics import InputError, TskError
from tsk.formats.atomic import replacing
from tsk.formats.sources import load
from tsk.tables.limits import MAX_NESTING, is_too_deep
from tsk.versions import State, StateFormat

_REMEDY = "restore it from a backup, or move it away to start afresh"
# A lock file holds this until a state has been saved, so an empty one is the trace of a state.
_NO_STATE_YET = b"no state yet\n"


@contextmanager
def locked_state(path: str, form: StateFormat) -> Iterator[State | None]:
    """The content of a state file, if there is one, for this process alone."""
    with _lock(path):
        yield _read(path, form) if os.path.exists(path) else None


def trace_of(path: str) -> str | None:
    """The lock file, if it shows that a state was once saved under this name."""
    lock = _lock_path(path)
    return lock if os.path.isfile(lock) and not os.path.getsize(lock) else None


@contextmanager
def saving(path: str, form: StateFormat, content: State) -> Iterator[None]:
    """Put a state on the disk, and let it replace the old one if the block succeeds.

    Floats are kept exactly; NaN must be given as None.
    """
    state = _compact(content)
    heading = {"format": f"tsk {form.kind} state", "version": form.version}
    opening = json.dumps({**heading, "sha256": _digest(state)}).removesuffix("}")
    with replacing(path) as draft:
        draft.write(f'{opening},\n"state": {state}}}\n'.encode())
        # `replacing` syncs only after the block, too late to learn that the disk is full.
        draft.flush()
        os.fsync(draft.fileno())
        yield


@contextmanager
def _lock(path: str) -> Iterator[None]:
    # The lock is on a file of its own, since saving replaces the state's inode. The kernel
    # releases it when the process dies, so it cannot go stale.
    is_new = not os.path.exists(_lock_path(path))
    try:
        descriptor = os.open(_lock_path(path), os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise TskError(f"cannot lock the state file {path}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise TskError(
                f"the state file {path} is locked by another run; try again when that has ended"
            ) from None
        if is_new:
            with suppress(OSError):  # a full disk is reported when the state is saved
                os.write(descriptor, _NO_STATE_YET)
        yield
    finally:
        if os.path.exists(path):
            os.ftruncate(descriptor, 0)
        os.close(descriptor)


def _lock_path(path: str) -> str:
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{name}.lock")


def _read(path: str, form: StateFormat) -> State:
    try:
        stored = json.loads(load(path).text())
        holds, version = stored["format"], int(stored["version"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path} is damaged, or is not a tsk state file; {_REMEDY}") from None
    if is_too_deep(stored):
        raise InputError(f"{path} nests deeper than the limit of {MAX_NESTING} levels; {_REMEDY}")
    if holds != f"tsk {form.kind} state":
        raise InputError(f"{path} holds {holds}, not {form.kind} state; give each job its own file")
    form.check(version, path)
    content = stored.get("state")
    if not isinstance(content, dict) or stored.get("sha256") != _digest(_compact(content, True)):
        raise InputError(f"{path} is damaged or was edited (its checksum is wrong); {_REMEDY}")
    return content


def _compact(content: State, allow_nan: bool = False) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=allow_nan)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
