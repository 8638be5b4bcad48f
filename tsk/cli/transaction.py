"""One run of a job that keeps a state: its result and its new state go together or not at all."""

import os
import signal
from collections.abc import Callable
from contextlib import ExitStack

import polars as pl

from tsk.cli.output import Output
from tsk.diagnostics import InputError, UsageError, warn
from tsk.formats.statefile import locked_state, saving, trace_of
from tsk.versions import State, StateFormat

Step = Callable[[State | None], tuple[pl.DataFrame | None, State | None]]
"""From the saved state to the table to write and the state to save, each None if there is none."""


def transact(
    step: Step,
    path: str,
    form: StateFormat,
    output: Output,
    *,
    resume: bool | None,
    locks: bool = True,
) -> None:
    """Draft the new state, deliver the table, and only then put the state in place.

    So a full disk changes neither, and the state never holds rows that nobody was given.
    With `resume`, the state must exist; None is for a step that brings back a lost one.
    """
    if output.path and os.path.realpath(path) == os.path.realpath(output.path):
        raise UsageError("-o would overwrite the state; give the result a file of its own")
    if resume is not None and not os.path.exists(path):
        _check_beginning(path, output, resume)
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


def _check_beginning(path: str, output: Output, resume: bool) -> None:
    """A state that begins again in silence makes a scale jump, and steers from a wrong setting."""
    if resume:
        raise InputError(
            f"the state file {path} is lost, or was never begun; restore it from a backup "
            "(for steer, see also --restore), or begin a new one with --state alone"
        )
    has_result = output.path and os.path.isfile(output.path) and os.path.getsize(output.path)
    if trace := trace_of(path) or (has_result and output.path):
        warn(
            f"there is no state in {path}, though {trace} is left from an earlier run, so a new "
            "one begins; if it was lost, restore it from a backup, and give --resume in future"
        )
