"""A live steering log beside the measurements: what it explains, and what it has missed."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.clocks.adjustments import Adjustments, recording_of_step
from tsk.clocks.bulletins import BULLETIN_REFS
from tsk.clocks.description import Step
from tsk.monitoring.blame import event_reach_d
from tsk.monitoring.declared import excused
from tsk.monitoring.faults import event_finding
from tsk.monitoring.findings import Finding, Scope, Urgency
from tsk.monitoring.health import EVENT_SIGMAS, Health, health_of
from tsk.series.events.detection import FREQUENCY_STEP, TIME_STEP
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.tables.notation import dated, time_offset

NOT_FOLLOWED = "not-followed"
LEAST_MISS_NS = 10.0  # a prediction's uncertainty leaves out the noise of the bulletin's value
LONGEST_BRIDGE_D = 3.5  # between two predictions; a weekend
_NEEDED = {"mjd", "clock", "status", "y_step", "x_next_ns", "u_ns"}


def live_logs(tables: Iterable[pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The rows of each output that is steered live. A replay has moved no real clock."""
    step_ns = pl.coalesce(pl.col("^time_step_ns$"), 0.0)
    live = (
        table.with_columns(pl.col("y_step").fill_null(0.0), time_step_ns=step_ns)
        for table in tables
        if _NEEDED.issubset(table.columns) and "aligned" not in table["status"]
    )
    return {
        log["clock"][0]: log.sort("mjd", maintain_order=True)
        for table in live
        for log in table.partition_by("clock")
    }


def added_by(log: pl.DataFrame) -> Adjustments:
    """What the corrections and the operator's recorded changes have added to the output."""
    return Adjustments.of_steps(Step(*row) for row in log["mjd", "time_step_ns", "y_step"].rows())


def without_own_doing(health: Health, corrections: Mapping[str, Adjustments]) -> Health:
    """Drop the events and the rise of noise that vanish once the corrections are taken out.

    So a fault on the day of a correction stays. Any receiver may be on the steered output.
    """
    history = health.history
    for name, added in corrections.items():
        is_output = name == history.clock or history.ref in SYSTEM_TIMES.values()
        sign = is_output - (name == history.ref)
        if not sign or history.kind != "phase" or not (health.events or health.is_noisier):
            continue
        x_ns = pl.Series(history.values - sign * added.x_ns(history.epochs))
        free = health_of(replace(history, rows=history.rows.with_columns(x_ns=x_ns)), health.period)
        left = history.epochs[[event.index for event in free.events]]
        reach_d = event_reach_d(FREQUENCY_STEP, health)
        events = [
            event
            for event in health.events
            if free.is_noisier or (np.abs(left - history.epochs[event.index]) <= reach_d).any()
        ]
        if health.is_noisier and not free.is_noisier:  # that noise may have hidden events
            events = free.events
        health = replace(health, events=events, is_noisier=health.is_noisier and free.is_noisier)
    return health


def not_followed(health: Health, log: pl.DataFrame, scope: Scope) -> Iterator[Finding]:
    """Report an offset that a series of the steered output shows, and that steering does not."""
    log = log.filter(pl.col("mjd") <= scope.date)
    if health.history.kind != "phase" or not health.readings.rows.height:
        return
    is_bulletin = health.history.ref in BULLETIN_REFS and log["ref"].is_in(BULLETIN_REFS).any()
    for mjd, off_ns, text in _missed(health, log) if is_bulletin else _jumps(health, scope):
        if not (_revisions_ns(log, mjd) / off_ns > 0.5).any():
            yield health.finding(Urgency.ACT, NOT_FOLLOWED, mjd, text, abs(off_ns))


def _missed(health: Health, log: pl.DataFrame) -> Iterator[tuple[float, float, str]]:
    """The newest published value, if it is far from what steering predicted for that date."""
    mjd, x_ns = health.history.epochs[-1], health.history.values[-1]
    # An operator's row has no prediction, so none is made across it.
    before, after = log.filter(pl.col("mjd") <= mjd), log.filter(pl.col("mjd") > mjd)
    around = pl.concat([before.tail(1), after.head(1)])["mjd", "x_ns", "u_ns"].drop_nulls()
    if around.height < 2 or around["mjd"][1] - around["mjd"][0] > LONGEST_BRIDGE_D:
        return
    predicted_ns, u_ns = (np.interp(mjd, around["mjd"], around[name]) for name in ("x_ns", "u_ns"))
    if abs(off_ns := x_ns - predicted_ns) > max(EVENT_SIGMAS * u_ns, LEAST_MISS_NS):
        text = (
            f"The bulletin's value for {dated(mjd)} is {time_offset(off_ns)} from steering's "
            "prediction, and steering has not followed it. Unless the value is wrong, the "
            "flywheel or the source has a fault, which u_ns does not cover."
        )
        yield mjd, off_ns, text


def _jumps(health: Health, scope: Scope) -> Iterator[tuple[float, float, str]]:
    """The undeclared time steps that are larger than the output's limit."""
    limit_ns = scope.own_limit_ns(health.history.clock, "UTC") or scope.max_offset_ns
    for event in health.events:
        if event.kind != TIME_STEP or abs(event.size) <= limit_ns:
            continue
        if (found := excused(event_finding(event, health), scope)).urgency != Urgency.NOTE:
            mjd = health.history.epochs[event.index]
            text = (
                f"{found.text} That is beyond the limit of {limit_ns:g} ns, and steering has not "
                "followed it. If the output jumped, record that with tsk steer "
                f"{recording_of_step(mjd, event.size)}."
            )
            yield mjd, event.size, text


def _revisions_ns(log: pl.DataFrame, since: float) -> pl.Series:
    """How far news had moved steering's idea of the offset, at each correction after an epoch."""
    stepped = (pl.col("time_step_ns") * (pl.col("mjd") > since)).cum_sum()
    rows = log.with_columns(stepped=stepped).drop_nulls(["x_ns", "x_next_ns"])
    moved = pl.col("x_ns") - pl.col("x_next_ns").shift() - pl.col("stepped").diff()
    return rows.select(moved.filter(pl.col("mjd") >= since).cum_sum()).to_series()
