"""Where the results of --follow go, one after another: to a screen, a stream or a file."""

import os
import re
import select
import signal
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from tsk.cli.layouts import wrapped
from tsk.cli.output import Output, standard_output, terminal_size
from tsk.cli.reporting import Voice, printable
from tsk.diagnostics import UsageError, counted
from tsk.formats import successive

_HOME_AND_ERASE = "\x1b[H\x1b[J"
_NOT_LINES_OF_TEXT = (b"PAR1", b"\x89PNG", b"%PDF", b"<?xml", b"<svg")
_NUMBERS = re.compile(r"(?<!\w)\d[\d.,e+ -]*|(?<=[a-z])s\b")  # and the plural that they bring


@dataclass
class Drawing:
    """What one pass over the input gave."""

    result: bytes = b""  # for standard output
    notes: list[str] = field(default_factory=list)  # its lines for standard error
    inherited: list[str] = field(default_factory=list)  # those of the stages before
    waiting: str = ""  # why there is no result
    is_routine: bool = False  # the log has only just begun


class Display:
    """For -o FILE, which the work replaces by itself. Each note goes once to standard error."""

    def __init__(self, voice: Voice) -> None:
        self._voice = voice
        self._said: set[str] = set()
        self._most_alike: Counter[str] = Counter()
        self._waiting, self._has_drawn = "", False

    def size(self) -> object:
        """Whatever calls for a new drawing of the same input when it changes."""
        return None

    def lines_left(self, notes: Sequence[str]) -> int | None:
        """How tall a drawing may be beside these notes, if there is a limit."""
        return None

    def check_reader(self) -> None:
        """End the run if nobody is left to read it."""

    def leave(self) -> None:
        """After Ctrl-C, give the shell's prompt a fresh line."""
        if sys.stderr.isatty():
            _print("")

    def show(self, drawing: Drawing, is_last: bool) -> None:
        self._say(drawing.notes, exactly=is_last)
        is_told = not drawing.is_routine or self._has_drawn or sys.stderr.isatty()
        waiting = _NUMBERS.sub("", drawing.waiting) if is_told else ""
        if waiting != self._waiting and (waiting or not is_last):
            _print(drawing.waiting or self._voice.line("no longer waiting"))
        self._waiting = waiting
        self._has_drawn |= not drawing.waiting

    def fail(self, drawing: Drawing, error: str) -> None:
        """Take back the last result, as far as that can be done. The caller reports the error."""
        self._say(drawing.notes, exactly=True)

    def _say(self, notes: Sequence[str], exactly: bool) -> None:
        """A note whose figures have moved is not new, unless there are now more of its kind."""
        alike = Counter(_NUMBERS.sub("", note) for note in notes)
        new = alike - self._most_alike
        self._most_alike |= alike
        for note in notes:
            if note not in self._said and (exactly or _NUMBERS.sub("", note) in new):
                self._said.add(note)
                _print(note)


class _Stream(Display):
    """Whole results, each with a closing line; but one that is first and last is written plain."""

    def __init__(self, voice: Voice, is_json: bool) -> None:
        super().__init__(voice)
        self._is_json, self._written = is_json, b""

    def check_reader(self) -> None:
        """A quiet log would otherwise keep 'tsk adev --follow LOG | head' from ending."""
        with suppress(OSError, ValueError):
            poll = select.poll()
            poll.register(sys.stdout, 0)
            if any(events & (select.POLLERR | select.POLLHUP) for _, events in poll.poll(0)):
                signal.raise_signal(signal.SIGPIPE)

    def show(self, drawing: Drawing, is_last: bool) -> None:
        if not is_last and drawing.result.startswith(_NOT_LINES_OF_TEXT):
            raise UsageError("--follow cannot write this format again and again; give -o FILE")
        super().show(drawing, is_last)
        if is_last and not self._written:
            _write(drawing.result)
        else:
            self._pass_on(drawing, drawing.waiting)

    def fail(self, drawing: Drawing, error: str) -> None:
        super().fail(drawing, error)
        self._pass_on(drawing, error)

    def _pass_on(self, drawing: Drawing, instead: str) -> None:
        notes = [printable(note) for note in (*drawing.inherited, *drawing.notes, instead) if note]
        data = (
            drawing.result or b"[]\n" if self._is_json else successive.ended(drawing.result, notes)
        )
        if data != self._written and (self._written or drawing.result):
            _write(data)
            self._written = data


class _Screen(Display):
    """Each drawing takes the place of the last. No mode is set, so none needs to be undone."""

    def __init__(self, voice: Voice) -> None:
        super().__init__(voice)
        self._shown: Drawing | None = None
        self._is_cut = False

    def size(self) -> object:
        return terminal_size()

    def lines_left(self, notes: Sequence[str]) -> int | None:
        return terminal_size().lines - len(_folded(notes)) - 2  # the status, and the cursor

    def show(self, drawing: Drawing, is_last: bool) -> None:
        is_plain = not self._shown and bool(is_last or drawing.waiting)
        if is_plain or not sys.stderr.isatty():
            super().show(drawing, is_last)
        if is_plain:
            _write(drawing.result)
        # A needless last drawing would erase the last words of the stage before.
        elif not is_last or self._is_cut or drawing != self._shown:
            self._draw(drawing, whole=is_last)

    def leave(self) -> None:
        if self._shown and self._is_cut:
            self._draw(self._shown, whole=True)
        else:
            super().leave()

    def fail(self, drawing: Drawing, error: str) -> None:
        if self._shown and self._shown.result:
            _write(_HOME_AND_ERASE.encode())
        if self._shown:
            _write("".join(f"{line}\n" for line in _folded(drawing.inherited)).encode())
        super().fail(drawing, error)

    def _draw(self, drawing: Drawing, whole: bool) -> None:
        height = terminal_size().lines
        body = drawing.result.decode().splitlines()
        notes = _folded([*drawing.inherited, *drawing.notes])
        status = _folded([drawing.waiting or f"Drawn at {time.strftime('%Y-%m-%d %H:%M:%S')}."])
        lines = body + notes + status
        self._is_cut = not whole and len(lines) >= height
        if self._is_cut:
            room = height - 1 - len(status)
            notes = _first(notes, max(room // 2, room - len(body)))
            lines = _first(body, room - len(notes)) + notes + status
        # The first drawing scrolls what was on the screen into the terminal's history.
        start = "\n" * height * (self._shown is None) + _HOME_AND_ERASE
        _write((start + "".join(f"{line}\n" for line in lines)).encode(errors="backslashreplace"))
        self._shown = drawing


def display_for(output: Output, voice: Voice) -> Display:
    if output.path:
        return Display(voice)
    if output.is_terminal and os.environ.get("TERM") != "dumb":
        return _Screen(voice)
    return _Stream(voice, output.format == "json")


def _first(lines: list[str], room: int) -> list[str]:
    if len(lines) <= room:
        return lines
    kept = lines[: max(room - 1, 0)]
    return [*kept, f"… {counted(len(lines) - len(kept), 'more line')}; Ctrl-C shows all"]


def _folded(notes: Sequence[str]) -> list[str]:
    width = terminal_size().columns
    return [line for note in notes for line in wrapped(printable(note).split(), width, indent="  ")]


def _print(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _write(data: bytes) -> None:
    with standard_output() as file:
        file.write(data)
