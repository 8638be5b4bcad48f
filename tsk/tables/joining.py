"""Several files as one table to draw or to judge."""

import os
from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import InputError
from tsk.tables.kinds import family_of, kind_of
from tsk.tables.series import epoch_column_of

FILE = "file"
_SERIES = ("clock", "ref", "station", "stat", "budget")


def joined(tables: Sequence[tuple[str, pl.DataFrame]]) -> tuple[pl.DataFrame, list[str]]:
    """Return one table, and the column naming each row's file if files repeat a series.

    Monthly files of one series thus make one curve, and two runs on the same clocks make two.
    """
    if len(tables) == 1:
        return tables[0][1], []
    frames = _of_one_kind(tables)
    labels = short_names([name for name, _ in tables])
    named = [f.with_columns(pl.lit(n).alias(FILE)) for f, n in zip(frames, labels, strict=True)]
    frame = pl.concat(named, how="diagonal_relaxed")
    return frame, [FILE] if _files_compete(frame) else []


def _of_one_kind(tables: Sequence[tuple[str, pl.DataFrame]]) -> list[pl.DataFrame]:
    kinds = {
        (kind_of(frame, listings=True), "t_s" in frame.columns): name for name, frame in tables
    }
    if len(kinds) == 1:
        return [frame for _, frame in tables]
    families = {(family_of(kind), undated) for kind, undated in kinds}
    if len(families) == 1 and families.pop()[0] == "phase":
        return [_offsets(frame) for _, frame in tables]
    what = (
        f"{name} is {kind or 'another table'}{' without dates' * undated}"
        for (kind, undated), name in kinds.items()
    )
    raise InputError(f"{', '.join(what)}; draw each by itself, or all with tsk report")


def _offsets(frame: pl.DataFrame) -> pl.DataFrame:
    """What all tables of phase share. A forecast stays one, to be drawn after its record."""
    forecast = ("u_ns", "horizon_s") if kind_of(frame) == "forecast" else ()
    return frame.select(epoch_column_of(frame), "clock", "ref", "x_ns", *forecast)


def stem_of(path: str) -> str:
    """Return a file's name without its folder and suffix."""
    return os.path.splitext(os.path.basename(path).removesuffix(".gz"))[0]


def short_names(paths: list[str]) -> list[str]:
    """Return the files' stems, or their paths where stems would not tell them apart."""
    stems = [stem_of(path) for path in paths]
    return stems if len(set(stems)) == len(set(paths)) else paths


def _files_compete(frame: pl.DataFrame) -> bool:
    """Tell whether two files give one series over the same stretch, not just a shared end."""
    kind = kind_of(frame)
    epoch = next((name for name in ("mjd", "t_s", "mjd_start") if name in frame.columns), None)
    series = [name for name in _SERIES if name in frame.columns]
    if not series:
        return True
    if epoch is None or kind == "stability" or not frame[epoch].count():
        return bool(frame.select((pl.col(FILE).n_unique().over(series) > 1).any()).item())
    spans = frame.group_by(*series, FILE).agg(first=pl.col(epoch).min(), last=pl.col(epoch).max())
    reached = pl.col("last").cum_max().shift().over(series)
    overlaps = (pl.col("first") < reached) | (pl.col("last") == reached)
    return bool(spans.sort("first", "last").select(overlaps.any()).item())
