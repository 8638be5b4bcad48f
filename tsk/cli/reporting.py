"""What a run says on standard error, and the exit code it ends with."""

import os
import re
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tsk.diagnostics import TskError, TskWarning, listeners

INTERRUPTED = 130  # the shell's code for SIGINT
_PROGRESS_AFTER_S = 1.0  # shorter work needs no bar
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text in which control characters from a file cannot drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


class Voice:
    """A command's lines on standard error."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._warned: set[str] = set()
        self._held: list[str] | None = None

    def line(self, text: str) -> str:
        return f"tsk {self._command}: {printable(text)}"

    def say(self, text: str) -> None:
        if self._held is None:
            print(self.line(text), file=sys.stderr, flush=True)
        else:
            self._held.append(self.line(text))

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.say(f"warning: {message}")

    @contextmanager
    def held_in(self, lines: list[str]) -> Iterator[None]:
        """Gather the lines of one pass over the input, instead of printing them."""
        self._held, self._warned = lines, set()
        try:
            yield
        finally:
            self._held = None


@contextmanager
def reporting(command: str, *, quiet: bool, verbose: bool, strict: bool) -> Iterator[Voice]:
    """Show the library's reports, and turn any failure into one message and an exit code."""
    voice = Voice(command)

    def show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if not quiet:
            voice.warn(str(message))

    listeners.explain = voice.say if verbose else None
    listeners.progress = _with_bar if sys.stderr.isatty() and not quiet else None
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            warnings.simplefilter("error" if strict else "always", TskWarning)
            yield voice
    except BaseException as error:
        failure = _describe(error)
        if failure is None:
            raise
        voice.say(f"error: {failure[0]}")
        sys.exit(failure[1])
    finally:
        listeners.explain = listeners.progress = None


def _describe(error: BaseException) -> tuple[str, int] | None:
    """The message and exit code of a failure; None for one that click or Python should end."""
    if isinstance(error, TskError):
        return str(error), error.exit_code
    if isinstance(error, TskWarning):
        return f"{error} (a warning, which --strict makes a failure)", 1
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", INTERRUPTED
    if isinstance(error, MemoryError):
        return "out of memory; take a part with 'tsk select', or thin it with 'tsk resample'", 1
    if isinstance(error, SystemExit) or type(error).__module__.startswith("click"):
        return None
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
    if os.environ.get("TSK_TRACEBACK"):
        return None
    cause = f"{type(error).__name__}: {error}".partition("\n")[0]
    return f"internal fault ({cause}); please report it, rerun with TSK_TRACEBACK=1", 1


def _with_bar(items: Iterable[Any], label: str, total: int | None) -> Iterator[Any]:
    remaining = iter(items)
    started = time.monotonic()
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() - started > _PROGRESS_AFTER_S:
            yield from _rest_with_bar(remaining, label, done, total)


def _rest_with_bar(items: Iterator[Any], label: str, done: int, total: int | None) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    outer, listeners.progress = listeners.progress, None  # inner loops get no bar of their own
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    console = Console(stderr=True, soft_wrap=True)  # a message under the bar stays one line
    try:
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(printable(label), total=total, completed=done)
            for item in items:
                yield item
                bar.advance(task)
    finally:
        listeners.progress = outer
