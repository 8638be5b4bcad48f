"""The mean phase or frequency in each interval of a grid, a window of the record at a time."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import polars as pl

from tsk.diagnostics import counted, explain, warn
from tsk.series.grid.alignment import overlap, same_epoch_s
from tsk.series.grid.conditions import conditions_of
from tsk.series.grid.lattice import Lattice
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, seconds_since
from tsk.series.grid.stretches import Record, Window
from tsk.tables.arrays import Bools, Floats
from tsk.tables.series import Series
from tsk.tables.time_systems import with_leaps


def measured(series: Series) -> dict[str, Floats]:
    """Return the value column and, if there is one, its uncertainty."""
    names = ("x_ns", "u_ns") if series.kind == "phase" else ("y", "u_y")
    return {n: series.rows[n].cast(float).to_numpy() for n in names if n in series.rows.columns}


def phase_means(record: Record, lattice: Lattice, coverage: float) -> Iterator[pl.DataFrame]:
    """Average each interval and move the mean to the interval's middle along the local rate."""
    every_s, losses = lattice.every_s, _Losses(record.head.name, coverage)
    usual_rate = cache(lambda: record.median(lambda one: np.diff(one.values) / np.diff(one.t_s)))
    first = lattice.numbers_at(record.head.epochs, record.stretch(record.head))
    start = lattice.epochs(first).item()
    for window, _ in lattice.windows(record):
        series = window.series
        cell = series.epochs - start  # then in place, which halves the time
        cell *= lattice.unit_s
        cell += same_epoch_s(series)
        np.floor(np.divide(cell, every_s, out=cell), out=cell)
        firsts = np.append(0, np.flatnonzero(cell[1:] != cell[:-1]) + 1)
        cell, n = cell[firsts], np.diff(firsts, append=len(cell))
        own = window.among(lattice.epochs(first + cell))
        kept = np.zeros(len(cell), bool)
        kept[own] = losses.enough(n[own] * record.spacing_s / every_s)

        total = partial(np.add.reduceat, indices=firsts)
        means = {name: total(values) / n for name, values in measured(series).items()}
        t = seconds_since(series, start)
        mean_t = total(t) / n
        t -= np.repeat(mean_t, n)
        x = np.repeat(-means["x_ns"], n)
        x += series.values
        x *= t
        rate = total(x) / np.where(n > 2, total(np.square(t, out=t)), np.inf)
        if (kept & (n <= 2)).any():
            rate[n <= 2] = usual_rate()
        middles = lattice.epochs(first + cell) + every_s / 2 / lattice.unit_s
        middle_s = with_leaps((cell + 0.5) * every_s, middles, start, series.leaps)
        means["x_ns"] -= (mean_t - middle_s) * rate
        columns = {series.epoch_column: middles} | means | {"n": n}
        yield pl.DataFrame(columns | losses.means_of_known(window, total)).filter(kept)
    losses.report()


def frequency_means(record: Record, lattice: Lattice, coverage: float) -> Iterator[pl.DataFrame]:
    """Average each interval, with each reading weighted by the time that it spends there."""
    name, every_s = record.head.name, lattice.every_s
    # Regular dead time is no lack of coverage, but it does shorten the averaging time.
    duty, losses = min(1.0, record.duty_cycle), _Losses(name, coverage)
    for window, numbers in lattice.windows(record):
        series, grid = window.series, lattice.epochs(numbers)
        inside = overlap(series, grid, every_s)
        columns = {column: inside.read(values) for column, values in measured(series).items()}
        rows = pl.DataFrame({series.epoch_column: grid} | columns).with_columns(
            pl.Series("tau_s", np.full(len(grid), float(every_s))),
            pl.Series("n", (np.ceil(inside.end) - np.floor(inside.begin)).astype(int)),
            *pl.DataFrame(losses.means_of_known(window, inside.read)),
        )
        used = inside.end > inside.begin
        yield rows.filter(used).filter(losses.enough(inside.live_s[used] / every_s / duty))
    if duty < 1 - DEAD_TIME_TOLERANCE:
        warn(f"{name}: the readings have dead time; each mean covers {duty:.0%} of its tau_s")
    losses.report()


@dataclass
class _Losses:
    """What the means of one series have had to do without, counted over all its windows."""

    name: str
    coverage: float
    intervals: int = 0
    thin_intervals: int = 0
    missing: Counter[str] = field(default_factory=Counter)

    def enough(self, share: Floats) -> Bools:
        """Mark the intervals that have enough of their readings."""
        enough = share >= self.coverage - 1e-9
        self.intervals += len(share)
        self.thin_intervals += int((~enough).sum())
        return enough

    def means_of_known(
        self, window: Window, total: Callable[[Floats], Floats]
    ) -> dict[str, Floats]:
        """Average each further column over its values; `total` sums or averages an interval."""
        means = {}
        for name, values in conditions_of(window.series).items():
            known = np.isfinite(values)
            centre = values[known.argmax()]
            self.missing[name] += int((~known[window.own]).sum())
            amount = total(known.astype(float))
            amount[amount < 1e-9] = np.nan
            means[name] = centre + total(np.where(known, values - centre, 0)) / amount
        return means

    def report(self) -> None:
        for column, count in (+self.missing).items():
            explain(
                f"{self.name}: {column} is missing in {counted(count, 'row')}; "
                "its means are those of the others"
            )
        if self.thin_intervals:
            warn(
                f"{self.name}: left out {self.thin_intervals} of {self.intervals} intervals that "
                f"have less than {self.coverage:.0%} of their readings; --min-coverage 0 keeps them"
            )
