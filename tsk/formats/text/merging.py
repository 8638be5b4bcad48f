"""Observations from any number of files as one table: sorted, and each epoch of a series once."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, warn
from tsk.tables.arrays import Floats
from tsk.tables.batches import join_tables
from tsk.tables.kinds import SERIES_KEY, is_steering_log, kind_of
from tsk.tables.names import plain_name, warn_of_lookalikes
from tsk.tables.rounded_epochs import even_grid
from tsk.tables.series import epoch_column_of, is_one_series
from tsk.tables.units import SECONDS_PER_DAY

ORIGIN = "_origin"  # a row's number, counted through all the input
_MJD_RESOLUTION_S = 1e-6
_STEPS_SAMPLED = 1_000_000


class Repeats:
    """Takes out rows that are given twice, and refuses those that differ.

    `where` names the place of a row by its number in the column `ORIGIN`.
    """

    def __init__(self, where: Callable[[int], str]) -> None:
        self._where, self._first, self._count = where, "", 0

    def without(self, frame: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
        """Each epoch once, of rows that are sorted by the columns `series` and by epoch."""
        key = [*series, epoch_column_of(frame), *["status"] * is_steering_log(frame.columns)]
        as_before = (pl.col(column).eq_missing(pl.col(column).shift()) for column in key)
        repeats = frame.select(pl.all_horizontal(as_before)).to_series()
        if repeats.any():
            rows = repeats.arg_true()
            self._refuse_conflicts(frame[rows - 1], frame[rows])
            self._first = self._first or self._where(frame[ORIGIN][rows[0]])
            self._count += len(rows)
            frame = frame.filter(~repeats)
        return frame.drop(ORIGIN)

    def report(self) -> None:
        if self._count:
            warn(f"{self._first}: {counted(self._count, 'duplicate row')} counted only once")

    def _refuse_conflicts(self, earlier: pl.DataFrame, later: pl.DataFrame) -> None:
        differing = {
            column: rows[0]
            for column in later.drop(ORIGIN).columns
            if len(rows := later[column].ne_missing(earlier[column]).arg_true())
        }
        if differing:
            column, epoch = min(differing, key=differing.__getitem__), epoch_column_of(later)
            one, other = (part.row(differing[column], named=True) for part in (earlier, later))
            raise InputError(
                f"{self._where(other[ORIGIN])}: duplicate epoch {epoch} {other[epoch]} of "
                f"{other['clock']} - {other['ref']}, with {column} {other[column]} here but "
                f"{one[column]} at {self._where(one[ORIGIN])}; remove one of them"
                + ", or give two links as two files to 'tsk combine'"
                * (column == "x_ns")
            )


def merge(frame: pl.DataFrame, repeats: Repeats, apart: Sequence[str] = ()) -> pl.DataFrame:
    """A table in memory, sorted and with each epoch once. Null epochs are dropped.

    Given the columns `apart`, those too tell series apart, and the series keep their order.
    """
    rows = frame.head(1) if is_one_series(frame) else frame
    written = {name for column in SERIES_KEY for name in rows[column].unique()}
    frame, names = with_plain_names(frame, written), {*map(plain_name, written)}
    warn_of_lookalikes(names)
    epoch = epoch_column_of(frame)
    epochs = frame[epoch].to_numpy()
    if rows.height == 1 and not frame[epoch].has_nulls() and np.all(epochs[1:] > epochs[:-1]):
        return frame
    series = [*SERIES_KEY, *(column for column in apart if column in frame.columns)]
    frame = frame.with_row_index(ORIGIN).drop_nulls(epoch)
    # Sorting on ranks of the names is several times faster than on the names.
    ranks = [pl.col(name).cast(pl.Enum(sorted(names))) for name in SERIES_KEY]
    ranks = [pl.col(ORIGIN).min().over(series)] if apart else ranks
    return repeats.without(frame.sort(*ranks, epoch, maintain_order=True), series)


def with_plain_names(frame: pl.DataFrame, written: Iterable[str]) -> pl.DataFrame:
    """The frame with one spelling of each of the names in its `clock` and its `ref`."""
    respelt = {name: plain for name in written if (plain := plain_name(name)) != name}
    return frame.with_columns(pl.col(SERIES_KEY).replace(respelt)) if respelt else frame


def with_averaging_times(frame: pl.DataFrame, tau0_s: float | None) -> pl.DataFrame:
    """Give a sorted frequency table the `tau_s` that it lacks: --tau0, or each series' spacing."""
    if not lacks_averaging_times(frame):
        return frame
    parts = [frame] if tau0_s or is_one_series(frame) else frame.partition_by(SERIES_KEY)
    return join_tables([part.with_columns(averaging_time([part], tau0_s)) for part in parts])


def lacks_averaging_times(frame: pl.DataFrame) -> bool:
    is_stated = "tau_s" in frame.columns and not frame["tau_s"].has_nulls()
    return kind_of(frame) == "frequency" and not is_stated


def averaging_time(batches: Iterable[pl.DataFrame], tau0_s: float | None) -> pl.Expr:
    """The column `tau_s` for the sorted rows of one series."""
    epochs: list[pl.Series] = []
    for rows in batches:
        epochs.append(rows[epoch := epoch_column_of(rows)])
        if tau0_s or sum(map(len, epochs)) >= _STEPS_SAMPLED:
            break
    spacing = pl.lit(tau0_s or _spacing_s(pl.concat(epochs).to_numpy(), epoch), pl.Float64)
    return (pl.col("tau_s").fill_null(spacing) if "tau_s" in rows else spacing).alias("tau_s")


def _spacing_s(epochs: Floats, column: str) -> float | None:
    """The mean of the ordinary steps, without the digits that rounded stamps leave uncertain."""
    if column == "mjd" and (even := even_grid([epochs[:_STEPS_SAMPLED]])):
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
