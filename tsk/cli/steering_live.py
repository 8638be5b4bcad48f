"""The live side of tsk steer: one action on a locked state file."""

import os
from collections.abc import Callable
from typing import Any

import polars as pl

from tsk.cli.output import Output
from tsk.cli.params import present_mjd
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
    restore,
)
from tsk.steering.guards import Tripped
from tsk.steering.logbook import STATE_FORMAT
from tsk.steering.table import in_hertz
from tsk.tables.series import Series
from tsk.versions import State

_LATE_D = 2  # undated advice older than this cannot be applied from its date

Action = Callable[[Logbook | None], Outcome]


def run_on_state(act: Action, options: dict[str, Any], output: Output) -> None:
    """Show what the action gives, and save what it changed. A refusal saves only its record."""
    path, saves = options["state"], not (options["dry_run"] or options["list"])
    refusals = []

    def step(content: State | None) -> tuple[pl.DataFrame | None, State | None]:
        try:
            outcome = act(None if content is None else Logbook.from_content(content))
        except Tripped as trip:
            refusals.append(trip)
            return None, trip.logbook.to_content() if saves and trip.logbook else None
        table = in_hertz(outcome.table, options["adjuster_hz"])
        return table, outcome.logbook.to_content() if saves else None

    if path is None:
        output.write(in_hertz(act(None).table, options["adjuster_hz"]))
        return
    locks = saves or os.path.exists(path)
    transact(
        step,
        path,
        STATE_FORMAT,
        output,
        resume=None if options["restore"] else options["resume"],
        locks=locks,
    )
    if refusals:
        raise refusals[0]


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
        return record_manual(logbook, options["now"], *changes, limits, options["switch_source"])

    return act


def restoring(table: pl.DataFrame, path: str) -> Action:
    """The action that begins a state from the rows of a lost one."""

    def act(logbook: Logbook | None) -> Outcome:
        if logbook is not None:
            raise InputError(f"{path} exists, and --restore would replace it; move it away first")
        return restore(table)

    return act
