"""The even grid that a series is moved to, and which of its points the readings can reach."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tsk.series.grid.alignment import same_epoch_s
from tsk.series.grid.spacing import gate_times, usual_spacing
from tsk.series.grid.stretches import Record, Window
from tsk.tables.arrays import Floats
from tsk.tables.limits import check_grid
from tsk.tables.series import Series


@dataclass(frozen=True)
class Lattice:
    """Epochs `every_s` apart, numbered from `origin`, in a unit of `unit_s` seconds."""

    origin: float
    every_s: float
    unit_s: float

    def epochs(self, numbers: Floats) -> Floats:
        return self.origin + numbers * self.every_s / self.unit_s

    def numbers_at(self, epochs: Floats, series: Series) -> Floats:
        """The number of the last point at or before each of these epochs of the series."""
        return ((epochs - self.origin) * self.unit_s + same_epoch_s(series)) // self.every_s

    def windows(self, record: Record) -> Iterator[tuple[Window, Floats]]:
        """Windows that hold whole intervals, each with the numbers of its epochs."""

        def border(epoch: float) -> float:
            number = (epoch - self.origin) * self.unit_s // self.every_s
            return float(self.epochs(np.array(number)))

        total = 0
        for window in record.windows(border):
            numbers = self._numbers_near_readings(window.series)
            numbers = numbers[window.among(self.epochs(numbers))]
            check_grid(total := total + len(numbers), window.series.name)
            yield window, numbers

    def _numbers_near_readings(self, series: Series) -> Floats:
        """Number the epochs, from the last at or before the data to the last within them.

        Those deep in a gap can get no value, and are left out so that a gap costs no memory.
        """
        every_s, slack = self.every_s, same_epoch_s(series)
        begins = ends = series.epochs
        if series.kind == "frequency":
            ends = np.maximum.accumulate(begins + (gate_times(series) - 2 * slack) / self.unit_s)
        deep = (2 * usual_spacing(series) + 4 * every_s) / self.unit_s
        cuts = np.flatnonzero(begins[1:] - ends[:-1] > deep)
        firsts = self.numbers_at(begins[np.append(0, cuts + 1)], series)
        lasts = self.numbers_at(ends[np.append(cuts, -1)], series)
        firsts[1:] -= 1
        lasts[:-1] += 1
        counts = lasts - firsts + 1
        check_grid(counts.sum(), series.name)
        offsets: Floats = np.repeat(firsts - (np.cumsum(counts) - counts), counts.astype(int))
        return offsets + np.arange(len(offsets), dtype=float)
