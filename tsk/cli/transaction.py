"""One run of a job that keeps a state: its result and its new state go together or not at all."""

import os
import signal
from collections.abc import Callable
from contextlib import ExitStack

import polars as pl

from tsk.cli.output import Output
from tsk.diagnostics import UsageError
from tsk.formats.statefile import locked_state, saving
from tsk.versions import State, StateFormat

Step = Callable[[State | None], tuple[pl.DataFrame | None, State | None]]
"""From the saved state to the table to write and the state to save, each None if there is none."""


def transact(step: Step, path: str, form: StateFormat, output: Output, locks: bool = True) -> None:
    """Draft the new state, deliver the table, and only then put the state in place.

    So a full disk changes neither, and the state never holds rows that nobody was given.
    """
    if output.path and os.path.realpath(path) == os.path.realpath(output.path):
        raise UsageError("-o would overwrite the state; give the result a file of its own")
    with ExitStack() as stack:
        # A reader that has left must not end the run before the draft is removed.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        old = stack.enter_context(locked_state(path, form)) if locks else None
        table, new = step(old)
        if new is not None and new != old:
            stack.enter_context(saving(path, form, new))
        if table is not None:
            output.write(table)
