"""A series that is too long to hold, worked through in overlapping windows.

It is given as consecutive stretches that can be gone through again. One in memory is `[series]`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from tsk.series.grid import spacing
from tsk.series.grid.spacing import Stretch
from tsk.tables.arrays import Floats, Ints
from tsk.tables.batches import Repeatable, batch_rows, each
from tsk.tables.series import Series

Stretches = Iterable[Series]

_MARGIN = 32  # values on either side; a leap second is judged by nine


@dataclass(frozen=True)
class Window:
    """The rows from the epoch `start` to just before `stop`, within a `series` that has margins."""

    series: Series
    start: float
    stop: float

    @cached_property
    def own(self) -> slice:
        """Those rows, and so the intervals that begin with them."""
        return self.among(self.series.epochs)

    def among(self, epochs: Floats) -> slice:
        """Which of some rising epochs belong to this window."""
        return slice(*epochs.searchsorted([self.start, self.stop]).tolist())


def windows(stretches: Stretches, border: Callable[[float], float] = float) -> Iterator[Window]:
    """Windows that cover all time. `border` moves an epoch back to where a window may end."""
    remaining, start = iter(stretches), -np.inf
    held = next(remaining)
    for stretch in remaining:
        known = held.present().epochs
        if len(known) > _MARGIN and (stop := border(known[-_MARGIN])) > max(start, known[0]):
            yield Window(held, start, stop)
            first = known[max(int(known.searchsorted(stop)) - _MARGIN, 0)]
            held, start = (
                replace(held, rows=held.rows[int(held.epochs.searchsorted(first)) :]),
                stop,
            )
        held = replace(held, rows=pl.concat([held.rows, stretch.rows], rechunk=True))
    yield Window(held, start, np.inf)


class Tally:
    """Distinct values, rising, and how often each came. Intervals have few, however many rows."""

    def __init__(self) -> None:
        self.values: Floats = np.empty(0)
        self.counts: Ints = np.empty(0, np.int64)

    def add(self, values: Floats, counts: Ints) -> None:
        self.values, places = np.unique(np.append(self.values, values), return_inverse=True)
        self.counts = np.bincount(places, np.append(self.counts, counts)).astype(np.int64)

    def middle(self) -> Floats:
        """The two values in the middle, which are one if their number is odd."""
        reached = np.cumsum(self.counts)
        return self.values[
            reached.searchsorted([(reached[-1] - 1) // 2, reached[-1] // 2], "right")
        ]


@dataclass(frozen=True)
class Record:
    """The stretches of a series, and what holds for all of it."""

    stretches: Stretches
    head: Series  # with the first row, if there is one
    height: int
    window_count: int
    steps_s: Tally  # of what `intervals` gives
    labelled_steps_s: Floats  # the differences that occur between epochs, as they are written
    longest_after: int  # the number of rows before the longest of those
    longest_between: tuple[float, float]

    @staticmethod
    def of(stretches: Stretches) -> "Record":
        """Goes through the stretches once."""
        steps, labelled = Tally(), np.empty(0)
        height = number = after = 0
        between = (0.0, 0.0)
        for window in windows(stretches):
            series, own = window.series, window.own
            if not height:
                head = replace(series, rows=series.rows[[0]] if own.stop else series.rows)
            epochs = series.epochs[own.start : own.stop + 1]
            if len(differences := np.diff(epochs)):
                distinct, found = np.unique(differences, return_counts=True)
                if distinct[-1] > between[1] - between[0]:
                    at = int(differences.argmax())
                    after, between = height + at + 1, (epochs[at], epochs[at + 1])
                distinct *= spacing.seconds_per_epoch_unit(series)
                labelled, distinct = (
                    np.union1d(labelled, distinct),
                    spacing.tidied(distinct, series),
                )
                if series.unrounded or series.leaps:
                    distinct, found = np.unique(spacing.intervals(series)[own], return_counts=True)
                steps.add(distinct, found)
            height, number = height + own.stop - own.start, number + 1
        return Record(stretches, head, height, number, steps, labelled, after, between)

    @cached_property
    def spacing_s(self) -> float:
        """What `usual_spacing` would give for the whole series."""
        return float(self.steps_s.middle()[0]) if self.height > 1 else 0.0

    def windows(self, border: Callable[[float], float] = float) -> Iterator[Window]:
        """Windows in which the usual spacing, and so what is a gap, is that of the whole."""
        for window in windows(self.stretches, border):
            yield replace(window, series=Stretch.of(window.series, self.spacing_s))

    def median(self, per_interval: Callable[[Series], Floats]) -> float:
        """Of a value for each interval. A sample shows near which values it must be sought."""
        values = each(lambda one: per_interval(one.series)[one.own], Repeatable(self.windows))
        stride = self.window_count | 1  # odd, since values often alternate
        sample = np.concatenate([part[::stride].copy() for part in values])
        if stride == 1:
            return float(np.median(sample))
        near = np.nextafter(np.quantile(sample, [0.49, 0.51]), [-np.inf, np.inf])
        for low, high in (near, (-np.inf, np.inf)):
            tally = Tally()
            for part in values:
                tally.add(*np.unique(part.clip(low, high), return_counts=True))
            if low < tally.middle()[0] and tally.middle()[1] < high:
                break
        return float(tally.middle().mean())

    @cached_property
    def duty_cycle(self) -> float:
        """As the function of that name."""
        return self.median(spacing.gate_shares) if self.height > 1 else 1.0


def with_values(stretches: Stretches) -> Stretches:
    """Without the rows that have no value. A stretch with few left joins its neighbour."""

    def regrouped() -> Iterator[Series]:
        remaining = map(Series.present, stretches)
        held = next(remaining)
        for stretch in remaining:
            is_thin = min(held.rows.height, stretch.rows.height) < batch_rows() / 100
            if is_thin and held.rows.height < 2 * batch_rows():
                held = joined([held, stretch])
            else:
                yield held
                held = stretch
        yield held

    return Repeatable(regrouped)


def joined(stretches: Stretches) -> Series:
    """The stretches as one series in memory."""
    parts = list(stretches)
    return replace(parts[0], rows=pl.concat(part.rows for part in parts))
