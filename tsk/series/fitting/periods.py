"""Cutting a series into periods: at given epochs, by calendar month or year, or by a duration."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from tsk.diagnostics import UsageError
from tsk.series.grid.spacing import epoch_tolerance_s, seconds_per_epoch_unit
from tsk.tables.arrays import Floats, Ints, as_floats
from tsk.tables.epochs import MJD_OF_UNIX_EPOCH
from tsk.tables.series import Series

Every = float | Literal["month", "year"]
MOST_PERIODS = 1_000_000
_CALENDAR = {"month": "datetime64[M]", "year": "datetime64[Y]"}


def split_periods(
    series: Series, breaks: Sequence[float] = (), every: Every | None = None
) -> Iterator[Series]:
    """Yield the parts of a series in order. A reading exactly at a cut begins the later part.

    `breaks` are in the unit of the epochs. A duration `every`, in seconds, is counted from epoch
    zero, so that days begin at 0 h.
    """
    cuts = np.diff(period_numbers(series, series.epochs, breaks)) != 0
    if every is not None:
        cuts |= np.diff(_regular_numbers(series, series.epochs + _slack(series), every)) != 0
    starts = np.append(0, np.flatnonzero(cuts) + 1)
    for start, length in zip(starts, np.diff(starts, append=series.rows.height), strict=True):
        yield replace(series, rows=series.rows.slice(int(start), int(length)))


def period_numbers(series: Series, epochs: Floats, breaks: Sequence[float]) -> Ints:
    """Return how many breaks lie at or before each of the epochs."""
    return np.searchsorted(np.sort(as_floats(breaks)), epochs + _slack(series), side="right")


def regular_cuts(series: Series, first: float, last: float, every: Every) -> list[float]:
    """Return the epochs from `first` to `last` at which a period begins."""
    low, high = _regular_numbers(series, np.array([first, last]), every)
    if high - low > MOST_PERIODS:
        raise UsageError(f"--every would give {high - low:,} periods; use longer ones")
    numbers = np.arange(low, high + 1)
    if isinstance(every, str):
        days = numbers.astype(_CALENDAR[every]).astype("datetime64[D]").astype(float)
        cuts = days + MJD_OF_UNIX_EPOCH
    else:
        cuts = numbers * every / seconds_per_epoch_unit(series)
    return [cut for cut in cuts.tolist() if cut >= first]


def _regular_numbers(series: Series, epochs: Floats, every: Every) -> Ints:
    if not isinstance(every, str):
        numbers = np.floor(epochs * seconds_per_epoch_unit(series) / every)
        if np.abs(numbers).max(initial=0) > 2**53:
            raise UsageError("--every is shorter than the epochs can show; use longer periods")
        return numbers.astype(np.int64)
    if series.epoch_column != "mjd":
        raise UsageError(f"{series.name} has no dates to cut by {every}; give a duration instead")
    days = (np.floor(epochs) - MJD_OF_UNIX_EPOCH).astype("datetime64[D]")
    return np.asarray(days.astype(_CALENDAR[every]), int)


def _slack(series: Series) -> float:
    """Return the margin that keeps a label rounded to just before a cut in the later period."""
    return epoch_tolerance_s(series) / seconds_per_epoch_unit(series)
