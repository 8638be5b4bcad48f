"""A series that is too long to hold, worked through in overlapping windows.

It is given as consecutive stretches that can be gone through again. One in memory is `[series]`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from tsk.series.grid import spacing
from tsk.series.grid.spacing import Stretch
from tsk.tables.arrays import Floats
from tsk.tables.batches import Repeatable, each
from tsk.tables.rounded_epochs import EvenGrid
from tsk.tables.series import Series, rounding_of
from tsk.tables.tallies import Tally, middle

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
            held = replace(held, rows=held.rows[int(held.epochs.searchsorted(first)) :])
            start = stop
        held = replace(held, rows=pl.concat([held.rows, stretch.rows], rechunk=True))
    yield Window(held, start, np.inf)


class Steps(NamedTuple):
    """The intervals of a window: as `intervals` gives them, and as their epochs are written."""

    elapsed_s: Tally
    labelled_s: Floats  # each once

    @staticmethod
    def of(window: Window) -> "Steps":
        series, own = window.series, window.own
        differences, counts = Tally.of(np.diff(series.epochs[own.start : own.stop + 1]))
        labelled_s = differences * spacing.seconds_per_epoch_unit(series)
        if series.unrounded or series.leaps or not len(counts):
            return Steps(Tally.of(spacing.intervals(series)[own]), labelled_s)
        return Steps(Tally(spacing.tidied(labelled_s, series), counts), labelled_s)


@dataclass(frozen=True)
class Record:
    """The stretches of a series, and what holds for all of it."""

    stretches: Stretches
    grid: EvenGrid | None  # if its MJD is rounded
    head: Series  # with the first row, if there is one
    height: int
    steps: Iterable[Steps]
    longest_after: int  # the number of rows before the longest interval
    longest_between: tuple[float, float]

    @staticmethod
    def of(stretches: Stretches) -> "Record":
        """Goes through the stretches once."""
        grid = rounding_of(stretches)
        all_windows = each(
            lambda window: replace(window, series=Stretch.of(window.series, grid=grid)),
            Repeatable(lambda: windows(stretches)),
        )
        # Most records have few lengths of interval. Those of others are found anew for each pass.
        kept: list[Steps] | None = []
        height, after, between, longest_s = 0, 0, (0.0, 0.0), 0.0
        for window in all_windows:
            own, rows = window.own, window.series.rows
            if not height:
                head = replace(next(iter(stretches)), rows=rows[[0]] if own.stop else rows)
            steps = Steps.of(window)
            if kept is not None:
                kept = [*kept, steps] if steps.elapsed_s.is_small or not height else None
            if steps.labelled_s.max(initial=0) > longest_s:
                epochs = window.series.epochs[own.start : own.stop + 1]
                longest_s, at = steps.labelled_s[-1], int(np.diff(epochs).argmax())
                after, between = height + at + 1, (epochs[at], epochs[at + 1])
            height += own.stop - own.start
        all_steps = kept or each(Steps.of, all_windows)
        return Record(stretches, grid, head, height, all_steps, after, between)

    @cached_property
    def spacing_s(self) -> float:
        """What `usual_spacing` would give for the whole series."""
        tallies = each(lambda steps: steps.elapsed_s, self.steps)
        return float(middle(tallies)[0]) if self.height > 1 else 0.0

    @cached_property
    def longest_s(self) -> float:
        return max(float(steps.elapsed_s.values.max(initial=0)) for steps in self.steps)

    def stretch(self, series: Series) -> Stretch:
        """Some of its rows, in which the usual spacing, and so a gap, is that of the whole."""
        return Stretch.of(series, self.spacing_s, self.grid)

    def windows(self, border: Callable[[float], float] = float) -> Iterator[Window]:
        for window in windows(self.stretches, border):
            yield replace(window, series=self.stretch(window.series))

    def median(self, per_interval: Callable[[Series], Floats]) -> float:
        """Of a value for each interval."""
        tallies = each(
            lambda one: Tally.of(per_interval(one.series)[one.own]), Repeatable(self.windows)
        )
        return float(middle(tallies).mean())

    @cached_property
    def duty_cycle(self) -> float:
        """As the function of that name."""
        return self.median(spacing.gate_shares) if self.height > 1 else 1.0


def joined(stretches: Stretches) -> Series:
    """The stretches as one series in memory."""
    parts = list(stretches)
    return replace(parts[0], rows=pl.concat(part.rows for part in parts))
