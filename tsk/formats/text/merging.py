"""Observations from any number of files as one table: sorted, and each epoch of a series once."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, warn
from tsk.tables.arrays import Floats
from tsk.tables.kinds import SERIES_KEY, is_steering_log, kind_of
from tsk.tables.names import plain_name, warn_of_lookalikes
from tsk.tables.rounded_epochs import even_epochs
from tsk.tables.series import epoch_column_of, is_one_series
from tsk.tables.units import SECONDS_PER_DAY

_ORIGIN = "_origin"
_MJD_RESOLUTION_S = 1e-6
_STEPS_SAMPLED = 1_000_000


def merge(
    frames: Sequence[pl.DataFrame], where: Callable[[int], str], apart: Sequence[str] = ()
) -> pl.DataFrame:
    """`where` names the place of a row, counted through all the frames. Null epochs are dropped.

    Given the columns `apart`, those too tell series apart, and the series keep their order.
    """
    frame, names = _with_plain_names(join_tables(frames))
    epoch = epoch_column_of(frame)
    epochs = frame[epoch].to_numpy()
    is_one = all(len(each) == 1 for each in names.values())
    if is_one and not frame[epoch].has_nulls() and np.all(epochs[1:] > epochs[:-1]):
        return frame
    series = [*SERIES_KEY, *(column for column in apart if column in frame.columns)]
    key = [*series, epoch, *["status"] * is_steering_log(frame.columns)]
    frame = frame.with_row_index(_ORIGIN).drop_nulls(epoch)
    # Sorting on ranks of the names is several times faster than on the names.
    ranks = [pl.col(name).cast(pl.Enum(sorted(names[name]))) for name in SERIES_KEY]
    ranks = [pl.col(_ORIGIN).min().over(series)] if apart else ranks
    frame = frame.sort(*ranks, epoch, maintain_order=True)
    as_before = (pl.col(column).eq_missing(pl.col(column).shift()) for column in key)
    repeats = frame.select(pl.all_horizontal(as_before)).to_series()
    if repeats.any():
        _check_repeats(frame, repeats, where)
        frame = frame.filter(~repeats)
    return frame.drop(_ORIGIN)


def join_tables(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One under the other; a column that some lack is null there."""
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed")


def with_averaging_times(frame: pl.DataFrame, tau0_s: float | None) -> pl.DataFrame:
    """Give a sorted frequency table the `tau_s` that it lacks: --tau0, or each series' spacing."""
    stated = "tau_s" in frame.columns
    if kind_of(frame) != "frequency" or (stated and not frame["tau_s"].has_nulls()):
        return frame
    epoch = epoch_column_of(frame)
    parts = [frame] if tau0_s or is_one_series(frame) else frame.partition_by(SERIES_KEY)
    filled = []
    for part in parts:
        spacing = pl.lit(tau0_s or _spacing_s(part[epoch].to_numpy(), epoch), pl.Float64)
        filled.append(
            part.with_columns(tau_s=pl.col("tau_s").fill_null(spacing) if stated else spacing)
        )
    return join_tables(filled)


def _spacing_s(epochs: Floats, column: str) -> float | None:
    """The mean of the ordinary steps, without the digits that rounded stamps leave uncertain."""
    if column == "mjd" and (even := even_epochs(epochs[:_STEPS_SAMPLED])):
        return even.interval_s
    steps = np.diff(epochs[:_STEPS_SAMPLED]) * (SECONDS_PER_DAY if column == "mjd" else 1.0)
    if not steps.size:
        return None
    usual = np.quantile(steps, 0.5, method="lower")
    steps = steps[np.abs(steps - usual) <= usual / 3]
    doubt = max(np.ptp(steps), _MJD_RESOLUTION_S if column == "mjd" else 0.0) / np.sqrt(steps.size)
    mean = float(steps.mean())
    roundings = (float(f"{mean:.{digits}g}") for digits in range(1, 18))
    return next(value for value in roundings if abs(value - mean) <= max(doubt, 1e-12 * mean))


def _with_plain_names(frame: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, set[str]]]:
    """The frame with one spelling of each name, and the names in its `clock` and its `ref`."""
    rows = frame.head(1) if is_one_series(frame) else frame
    written = {column: rows[column].unique().to_list() for column in SERIES_KEY}
    plain = {name: plain_name(name) for names in written.values() for name in names}
    warn_of_lookalikes({*plain.values()})
    if respelt := {name: spelling for name, spelling in plain.items() if name != spelling}:
        frame = frame.with_columns(pl.col(SERIES_KEY).replace(respelt))
    return frame, {column: {plain[name] for name in names} for column, names in written.items()}


def _check_repeats(frame: pl.DataFrame, repeats: pl.Series, where: Callable[[int], str]) -> None:
    rows = repeats.arg_true()
    later, earlier = frame[rows], frame[rows - 1]
    for column in later.drop(_ORIGIN).columns:
        differing = later[column].ne_missing(earlier[column]).arg_true()
        if not differing.is_empty():
            one, other = (part.row(differing[0], named=True) for part in (earlier, later))
            epoch = epoch_column_of(frame)
            raise InputError(
                f"{where(other[_ORIGIN])}: duplicate epoch {epoch} {other[epoch]} of "
                f"{other['clock']} - {other['ref']}, with {column} {other[column]} here but "
                f"{one[column]} at {where(one[_ORIGIN])}; remove one of them"
                + ", or give two links as two files to 'tsk combine'"
                * (column == "x_ns")
            )
    warn(f"{where(later[_ORIGIN][0])}: {counted(len(rows), 'duplicate row')} counted only once")
