"""The rows of a log in which the clock was locked, and the times that it lost that lock."""

from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.formats.logs.offsets import where
from tsk.formats.sources import Source
from tsk.tables.kinds import LOCK_LOST
from tsk.tables.units import format_duration

_LOCKED, _CLOCK = pl.col("locked"), pl.col("clock")


def only_locked(
    rows: pl.DataFrame, sources: Sequence[Source], remedy: str, least_lost: int = 1
) -> pl.DataFrame:
    """The rows that are marked `locked`. The others are counted, if they have an offset.

    A run of `least_lost` others after a locked row is a loss of lock, which that row records.
    A clock that never locked keeps one row without a value, so that no verdict passes it over.
    """
    if not rows["locked"].any():
        count = rows["x_ns"].count()
        raise InputError(f"{sources[0].name}: no row of {count:,} is locked; {remedy}")
    if rows["locked"].all():
        return rows.drop("locked")
    # A spell is a locked row and the unlocked ones after it; spell 0 is the clock's start.
    rows = rows.sort("t_s", maintain_order=True).with_columns(spell=_LOCKED.cum_sum().over("clock"))
    _report_unlocked(rows, sources)
    rows = _with_losses(rows, sources, least_lost)
    stands_in = _CLOCK.is_first_distinct() & ~_LOCKED.any().over("clock")
    kept = rows.filter(_LOCKED | stands_in)
    return kept.with_columns(pl.when(_LOCKED).then("x_ns")).drop("locked", "spell")


def _report_unlocked(rows: pl.DataFrame, sources: Sequence[Source]) -> None:
    """Every servo starts unlocked, so that is routine unless it takes most of the log."""
    unlocked = rows.filter(~_LOCKED, pl.col("x_ns").is_not_null())
    if unlocked.is_empty():
        return
    is_routine = (_LOCKED | (pl.col("spell") == 0)) & (_LOCKED.mean().over("clock") > 0.5)
    each = unlocked.group_by("clock", maintain_order=True).len()
    shares = listing(f"{count:,} of {clock}" for clock, count in each.rows())
    (explain if rows.select(is_routine.all()).item() else warn)(
        f"{where(unlocked, sources)}: left out {counted(unlocked.height, 'unlocked row')}"
        + f" ({shares})" * (rows["clock"].n_unique() > 1)
    )


def _with_losses(rows: pl.DataFrame, sources: Sequence[Source], least: int) -> pl.DataFrame:
    t_s = pl.col("t_s")
    next_s = rows.select(t_s.shift(-1).fill_null(t_s).over("clock")).to_series()
    lasted_s = pl.col("next_s").max().over("clock", "spell") - t_s
    is_last = _LOCKED & (pl.len().over("clock", "spell") > least)
    lost_s = pl.when(is_last).then(lasted_s.round(3)).alias(LOCK_LOST)
    marked = rows.with_columns(next_s=next_s).with_columns(lost_s).drop("next_s")
    losses = marked.drop_nulls(LOCK_LOST)
    for own in losses.partition_by("clock"):
        warn(
            f"{where(own, sources)}: {own['clock'][0]} lost its lock after this line"
            + f" and {counted(own.height - 1, 'later line')}" * (own.height > 1)
            + f", for {format_duration(float(own[LOCK_LOST].sum()))} in all"
        )
    return marked if losses.height else rows
