"""The live side of tsk steer: one action on a locked state file."""

import os
from collections.abc import Callable
from typing import Any

import polars as pl

from tsk.cli.output import Output
from tsk.cli.steering_options import present_mjd
from tsk.cli.transaction import transact
from tsk.diagnostics import InputError, warn
from tsk.steering import (
    Limits,
    Logbook,
    Outcome,
    Settings,
    advise,
    history,
    record_manual,
    record_not_applied,
)
from tsk.steering.logbook import STATE_FORMAT
from tsk.tables.series import Series
from tsk.versions import State

_LATE_D = 2  # undated advice older than this cannot be applied from its date

Action = Callable[[Logbook | None], Outcome]


def run_on_state(
    act: Action, path: str | None, output: Output, dry_run: bool, resume: bool
) -> None:
    """Show what the action gives, and save what it changed."""

    def step(content: State | None) -> tuple[pl.DataFrame, State | None]:
        outcome = act(None if content is None else Logbook.from_content(content))
        return outcome.table, None if dry_run else outcome.logbook.to_content()

    if path is None:
        output.write(act(None).table)
    else:
        locks = not dry_run or os.path.exists(path)
        transact(step, path, STATE_FORMAT, output, resume=resume, locks=locks)


def advising(
    series: list[Series], settings: Settings, limits: Limits, options: dict[str, Any]
) -> Action:
    """The action that gives the next correction."""

    def act(logbook: Logbook | None) -> Outcome:
        now, initial = options["now"], options["initial"]
        outcome = advise(series, logbook, settings, limits, now=now, initial_y_adj=initial)
        if now is None and (late_d := present_mjd() - outcome.table["mjd"][0]) > _LATE_D:
            warn(
                f"this correction counts as applied {late_d:.0f} d before today; give --now "
                "today, so that stale data trip their guard, or --now DATE"
            )
        return outcome

    return act


def operating(limits: Limits, options: dict[str, Any]) -> Action:
    """The action that lists the logbook, or records what the operator did."""

    def act(logbook: Logbook | None) -> Outcome:
        if logbook is None:
            raise InputError(f"{options['state']} holds no state yet; a run with data begins it")
        if options["list"]:
            return Outcome(history(logbook), logbook)
        if options["not_applied"]:
            return record_not_applied(logbook, options["now"])
        changes = (options["manual"], options["manual_time_step"])
        return record_manual(logbook, options["now"], *changes, limits)

    return act
