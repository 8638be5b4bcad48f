"""Which series of a stability table meet a specification."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, explain, suggest, warn
from tsk.stability.estimators.table import ESTIMATORS
from tsk.stability.masks.comparison import checked, warn_of_repeats
from tsk.stability.masks.mask import ROUNDING, Limit
from tsk.stability.plan import among
from tsk.tables.units import format_duration

_SERIES = ("clock", "ref", "stat")


def screen_clocks(
    table: pl.DataFrame,
    limit: float | Mapping[float, float],
    *,
    at_every_tau: bool = True,
    stat: str | None = None,
    taus_s: Sequence[float] = (),
) -> pl.DataFrame:
    """Say for each series of a stability table whether its deviation is at most a limit.

    A series that cannot be judged does not meet the specification.

    Parameters:
        table: A stability table, with `tau_s` in seconds and `dev`.
        limit: One deviation for all taus, in the unit of `dev`, or deviations by tau in seconds.
            Those are joined by straight lines on log-log axes and say nothing outside their range.
        at_every_tau: Whether the limit must hold at every tau judged. If not, any one is enough.
        stat: The statistic to judge, if the table has several.
        taus_s: The only averaging times to judge, in seconds. By default all are judged.

    Returns:
        A row for each series, with `meets`, and the `deciding_tau_s`, `deciding_dev` and `limit` of
        the tau that decides.

    Example:
        >>> import tsk
        >>> from tsk import stability
        >>> readings = tsk.read_table("sample-data/clocks.parquet")
        >>> table = stability.stability_table(readings, stability.Settings(af=[1]))
        >>> stability.screen_clocks(table, 5e-14).filter(meets=False)["clock"].to_list()
        ['CS8']
    """
    table = _one_statistic(checked(table), stat)
    tau_s = table["tau_s"].to_numpy()
    limits = (Limit.through(limit) if isinstance(limit, Mapping) else Limit.constant(limit)).at(
        tau_s
    )
    if taus_s:
        limits[~among(tau_s, taus_s)] = np.nan
    rows = table.with_columns(limit=pl.Series(limits, nan_to_null=True)).drop_nulls("limit")
    if rows.is_empty():
        known = ", ".join(map(format_duration, np.unique(tau_s)))
        raise InputError(f"the limit and --taus leave no tau to judge; the table has {known}")
    explain(f"{rows.height} of {table.height} rows lie at the taus of the specification")
    rows = _usable(rows)
    warn_of_repeats(rows)
    verdicts = table.select(_SERIES).unique().join(_verdicts(rows, at_every_tau), _SERIES, "left")
    verdicts = verdicts.with_columns(
        pl.col("meets").fill_null(value=False), pl.col("n_taus", "n_met").fill_null(0)
    ).sort(_SERIES)
    named = taus_s or (list(limit) if isinstance(limit, Mapping) and at_every_tau else [])
    _warn_of_taus_not_judged(verdicts, rows, named, exactly=bool(taus_s))
    return verdicts


def clocks_that(verdicts: pl.DataFrame, *, meet: bool) -> list[str]:
    """The clocks all of whose series meet the specification, or else the other clocks."""
    by_clock = verdicts.group_by("clock").agg(pl.col("meets").all())
    return sorted(by_clock.filter(pl.col("meets") == meet)["clock"])


def check_measures(stat: str, measures: Collection[str]) -> None:
    """Refuse a limit written as a time for a fractional statistic, or the reverse."""
    if stat in ESTIMATORS:
        wanted = "time" if ESTIMATORS[stat].in_seconds else "fraction"
        if {*measures} - {wanted}:
            example = "3ns" if wanted == "time" else "1e-12"
            raise UsageError(f"{stat} is a {wanted}, so --limit must be one too, such as {example}")


def _one_statistic(table: pl.DataFrame, stat: str | None) -> pl.DataFrame:
    stated = pl.col("stat") if "stat" in table.columns else pl.lit(None, pl.String)
    table = table.with_columns(stat=stated.fill_null(stat or "unstated"))
    known = sorted(table["stat"].unique())
    if stat is None and len(known) > 1:
        raise UsageError(f"the table holds {', '.join(known)}; choose one with --stat")
    if stat is not None and stat not in known:
        raise InputError(f"the table holds no {stat}{suggest(stat, known)}")
    return table if stat is None else table.filter(pl.col("stat") == stat)


def _usable(rows: pl.DataFrame) -> pl.DataFrame:
    usable = rows.filter(pl.col("dev").is_finite() & (pl.col("dev") >= 0))
    if usable.height < rows.height:
        warn(f"{rows.height - usable.height} empty or negative deviations were not judged")
    return usable


def _verdicts(rows: pl.DataFrame, at_every_tau: bool) -> pl.DataFrame:
    """The deciding tau is the worst one if every tau must pass, and the best if any may."""
    ratio = pl.col("dev") / pl.col("limit")
    met = ratio <= 1 + ROUNDING
    return (
        rows.sort(ratio, "tau_s", descending=[at_every_tau, False])
        .group_by(_SERIES)
        .agg(
            meets=met.first(),
            n_taus=pl.len().cast(pl.Int64),
            n_met=met.sum().cast(pl.Int64),
            deciding_tau_s=pl.col("tau_s").first(),
            deciding_dev=pl.col("dev").first(),
            limit=pl.col("limit").first(),
        )
    )


def _warn_of_taus_not_judged(
    verdicts: pl.DataFrame, rows: pl.DataFrame, named_s: Sequence[float], *, exactly: bool
) -> None:
    """A pass must not hide that a record never reached a tau which the user named."""
    judged = rows.partition_by("clock", "ref", as_dict=True)
    for clock, ref in verdicts.select("clock", "ref").iter_rows():
        if (clock, ref) not in judged:
            warn(f"{clock} - {ref} has no deviation at the taus judged, so it does not pass")
        elif named_s:
            tau_s, named = judged[clock, ref]["tau_s"].to_numpy(), np.array(named_s)
            absent = ~among(named, tau_s)
            absent &= exactly | (named < tau_s.min()) | (named > tau_s.max())
            if absent.any():
                taus = ", ".join(map(format_duration, named[absent]))
                warn(f"{clock} - {ref} was not judged at {taus}; give those to tsk adev --taus")
