"""A network clock's offsets as a phase table: locked, named, in order and on their grid.

The readers give rows of `file` (its number), `line`, `t_s`, `clock`, `ref` and `x_ns`.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import counted, explain, listing, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Source
from tsk.series.grid.steady import SteadyGrid, steady_grid
from tsk.tables.arrays import Floats
from tsk.tables.epochs import MJD_OF_UNIX_EPOCH
from tsk.tables.kinds import LOCK_LOST, SERIES_KEY
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# The shares by which a period may be rounded. A slow computer's timer runs long, but NTP's polls
# are late on purpose, and their dates should stay true.
_TIMER_SLACK, _DATED_SLACK = 0.02, 0.002
_NOTABLE_SHIFT_S = 60.0


def where(rows: pl.DataFrame, sources: Sequence[Source]) -> str:
    """The file and line of the first row."""
    return f"{sources[rows['file'][0]].name}, line {rows['line'][0]}"


def phase_table(
    rows: pl.DataFrame,
    sources: Sequence[Source],
    options: ReadOptions,
    *,
    is_dated: bool,
    follows_one: bool,
) -> pl.DataFrame:
    """`t_s` is Unix time if the log `is_dated`. A clock that `follows_one` source may change it."""
    series, slack = [], _DATED_SLACK if is_dated else _TIMER_SLACK
    for one in _named(rows, options, follows_one).partition_by(SERIES_KEY):
        one = _one_to_a_stamp(one, sources)
        t_s, name = one["t_s"].to_numpy(), f"{one['clock'][0]} - {one['ref'][0]}"
        elapsed_s = gridded(t_s, steady_grid(t_s, slack), name, is_dated)
        if is_dated:
            day, second = divmod(t_s[0], SECONDS_PER_DAY)
            epochs = pl.Series(
                "mjd", MJD_OF_UNIX_EPOCH + day + (second + elapsed_s) / SECONDS_PER_DAY
            )
        else:
            epochs = pl.Series("t_s", np.round(t_s[0] + elapsed_s, 9))
        series.append(one.select(epochs, *SERIES_KEY, "x_ns", pl.col(f"^(program|{LOCK_LOST})$")))
    return pl.concat(series).cast({pl.Categorical: pl.String})


def gridded(t_s: Floats, grid: SteadyGrid | None, name: str, is_dated: bool) -> Floats:
    """Seconds from the first stamp: on the grid if there is one, and else as they were logged."""
    logged_s: Floats = t_s - t_s[0]
    if grid is None:
        explain(f"{name}: the stamps are not steady, and were kept")
        return logged_s
    elapsed_s = grid.slots * grid.interval_s
    shift_s = np.abs(elapsed_s - logged_s).max()
    is_stretched = abs(grid.period_s / grid.interval_s - 1) > _DATED_SLACK
    is_notable = shift_s > grid.interval_s and (
        is_stretched or (is_dated and shift_s > _NOTABLE_SHIFT_S)
    )
    (warn if is_notable else explain)(
        f"{name}: readings {grid.period_s:.6g} s apart were put on a grid of "
        f"{format_duration(grid.interval_s)}, which moved their stamps by up to {shift_s:.3g} s"
    )
    return elapsed_s


def renamed(names: pl.Series, given: str) -> pl.Series:
    """The name given in place of the only one, or in front of each of several."""
    known = names.unique().to_list()
    new = {name: given if len(known) == 1 else f"{given}:{name}" for name in known}
    return names.replace_strict(new, return_dtype=pl.Categorical)


def _named(rows: pl.DataFrame, options: ReadOptions, follows_one: bool) -> pl.DataFrame:
    options.use("names")
    given = dict(zip(SERIES_KEY, options.names or (), strict=False))
    if follows_one:
        refs = rows.group_by("clock", maintain_order=True).agg(
            pl.col("ref").unique(maintain_order=True)
        )
        for clock, names in refs.rows():
            if len(names) > 1 and "ref" not in given:
                warn(
                    f"{clock} changed its source, so {listing(names)} each have a series; "
                    "--names CLOCK,REF joins them"
                )
        if "ref" in given:
            rows = rows.with_columns(ref=pl.lit(given.pop("ref")))
    return rows.with_columns(renamed(rows[column], name) for column, name in given.items())


def _one_to_a_stamp(rows: pl.DataFrame, sources: Sequence[Source]) -> pl.DataFrame:
    """Syslog may get each line twice, and chrony may measure faster than its stamps count."""
    t_s, x_ns = pl.col("t_s"), pl.col("x_ns")
    if (rows["t_s"].diff() > 0).all():
        return rows
    rows = rows.sort("t_s", maintain_order=True)
    again = rows.filter(t_s.diff() == 0)
    if again.height:
        differ = rows.filter(t_s.diff() == 0, x_ns.diff() != 0).height
        what = "with the stamp of an earlier one" if differ else "that the log holds twice"
        warn(f"{where(again, sources)}: left out {counted(again.height, 'row')} {what}")
        rows = rows.with_columns(pl.col(f"^{LOCK_LOST}$").max().over("t_s"))
    return rows.filter(t_s.diff().ne_missing(0))
