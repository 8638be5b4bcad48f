"""--follow: do a command's whole work again whenever its input has changed."""

import gc
import io
import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from tsk.cli.displays import Display, Drawing, display_for
from tsk.cli.inputs import announced
from tsk.cli.output import Output
from tsk.cli.reporting import INTERRUPTED, Voice
from tsk.diagnostics import InputError, UsageError, listeners
from tsk.formats.growing import Growing, Snapshot
from tsk.formats.sources import InMemory

Work = Callable[[Sequence[str], Output], None]

_LEAST_REST_S, _TICK_S = 0.5, 0.05
_REST_PER_WORK = 3  # so a big log takes a quarter of one core
_LINES_PAST_ANY_HEADER = 100
# Only chooses which waits need no word away from a terminal, so a miss costs one line.
_TOO_LITTLE = re.compile(
    "is empty|only comments|no rows|no values|too short|fewer than|long enough"
)


def follow(work: Work, paths: Sequence[str], output: Output, voice: Voice) -> None:
    """Go on until the input ends, fails for good, or the user has seen enough."""
    _refuse_own_output(paths, output.path)
    listeners.progress = None  # a bar would scroll the drawing away
    inputs, display = Growing(announced(paths)), display_for(output, voice)
    follower = _Follower(work, output, voice, display)
    state: object = None
    costs_s = [0.0, 0.0]
    # A pipe that ends at once gets one plain result, and no drawing of a part.
    rest_s = _LEAST_REST_S if not paths or not all(map(os.path.isfile, paths)) else 0.0
    try:
        while True:
            _rest(rest_s, inputs, display)
            began_s, rest_s = time.process_time(), _LEAST_REST_S
            if state == (state := (inputs.state(), display.size())):
                continue
            if follower.redraw(inputs).has_ended:
                return
            gc.collect()  # a figure is all cycles, and `run` has made collections rare
            # The lesser of two, since the first drawing also pays for imports.
            costs_s = [costs_s[1], time.process_time() - began_s]
            rest_s = max(rest_s, _REST_PER_WORK * min(costs_s))
    except KeyboardInterrupt:
        display.leave()
        sys.exit(INTERRUPTED)


class _Follower:
    def __init__(self, work: Work, output: Output, voice: Voice, display: Display) -> None:
        self._work, self._output, self._voice, self._display = work, output, voice, display
        self._seen: object = None
        self._drawn: Snapshot | None = None  # what the result that stands was made from

    def redraw(self, inputs: Growing) -> Snapshot:
        """Show the result of the whole lines so far, or why there is none."""
        snapshot, seen, self._seen = Snapshot(), self._seen, None
        drawing = Drawing(inherited=snapshot.notes)
        try:
            inputs.read_into(snapshot)
            self._seen = (snapshot, self._display.size())
            if self._seen == seen:
                return snapshot
            drawing.result = self._result(snapshot, drawing)
        except Exception as error:
            if not isinstance(error, InputError) or self._is_lasting(error, snapshot):
                self._display.fail(drawing, self._voice.line(f"error: {error}"))
                raise
            cause = str(error).removesuffix("; did the stage before fail?")
            drawing.waiting = self._voice.line(f"waiting: {cause}")
            drawing.is_routine = bool(_TOO_LITTLE.search(cause))
        self._drawn = None if drawing.waiting else snapshot
        self._display.show(drawing, is_last=snapshot.has_ended)
        return snapshot

    def _result(self, snapshot: Snapshot, drawing: Drawing) -> bytes:
        page = io.BytesIO()

        def lines_left() -> int | None:
            return self._display.lines_left(snapshot.notes + drawing.notes)

        with self._voice.held_in(drawing.notes):
            paths = [*map(InMemory.of, snapshot.sources.values())]
            self._work(paths, replace(self._output, page=page, lines_left=lines_left))
        return page.getvalue()

    def _is_lasting(self, error: InputError, snapshot: Snapshot) -> bool:
        """Whether more lines cannot help. Among a log's first lines, any error may pass."""
        if snapshot.has_ended or (self._drawn and snapshot.continues(self._drawn)):
            return True
        return any(
            re.match(rf"{re.escape(source.name)}, line \d", str(error))
            and source.data.count(b"\n") > _LINES_PAST_ANY_HEADER
            for source in snapshot.sources.values()
        )


def _rest(rest_s: float, inputs: Growing, display: Display) -> None:
    until_s = time.monotonic() + rest_s
    while time.monotonic() < until_s and not inputs.has_ended:
        display.check_reader()
        time.sleep(_TICK_S)


def _refuse_own_output(paths: Sequence[str], target: str | None) -> None:
    for path in paths if target else ():
        real = os.path.realpath(path)
        if os.path.commonpath([real, os.path.realpath(target or "")]) == real:
            raise UsageError(f"--follow would read its own output; give -o a file outside {path}")
