"""A table as the reader hands it over: checked and in order, but not yet in memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import overload

import polars as pl

from tsk.tables.batches import Batches, Piece, Repeatable, ahead, batch_rows
from tsk.tables.kinds import SERIES_KEY, is_steering_log
from tsk.tables.series import Kind, Series, as_series, split_series
from tsk.tables.time_systems import TIME_SYSTEM, are_mixed

Key = tuple[str, str]  # clock and ref


@dataclass(frozen=True)
class LazyTable:
    """`heading` has the columns and no rows. `by_series`, if any, has the rows without names.

    A reader that knows what will be selected leaves rows out. `outline` then gives the first and
    the last epoch of each series that it read, and `skipped` reads the rest.
    """

    heading: pl.DataFrame
    batches: Batches
    by_series: Mapping[Key, Batches] | None = None
    outline: pl.DataFrame | None = None
    skipped: Iterable[pl.DataFrame] = ()

    @staticmethod
    def of(frame: pl.DataFrame) -> "LazyTable":
        return LazyTable(frame.clear(), Batches.of(frame))

    @staticmethod
    def of_series(heading: pl.DataFrame, by_series: Mapping[Key, Batches]) -> "LazyTable":
        def named(key: Key, rows: pl.DataFrame) -> pl.DataFrame:
            names = {
                column: pl.Series(column, [name]).new_from_index(0, rows.height)
                for column, name in zip(SERIES_KEY, key, strict=True)
            }
            return pl.DataFrame([names[c] if c in names else rows[c] for c in heading.columns])

        series = (rows.joined().mapped(partial(named, key)) for key, rows in by_series.items())
        pieces = [piece for rows in series for piece in rows.pieces] or [Piece.of(heading)]
        return LazyTable(heading, Batches(pieces), by_series)

    def frame(self) -> pl.DataFrame:
        return self.batches.whole()

    def long_series(self, kind: Kind | None = None) -> list["LongSeries"]:
        """The series of a phase or frequency table, sorted by name, as `split_series` has them."""
        if self.by_series is None:
            return [
                LongSeries.like(one, Batches.of(one.rows))
                for one in split_series(self.frame(), kind)
            ]
        heading = self.heading.drop(SERIES_KEY)
        return [
            LongSeries(heading, rows, partial(as_series, *key, kind=kind))
            for key, rows in self.by_series.items()
        ]


@dataclass(frozen=True)
class LongSeries:
    """A series that can be had whole or in stretches. `make` turns some of its rows into one."""

    heading: pl.DataFrame
    rows: Batches
    make: Callable[[pl.DataFrame], Series]

    @staticmethod
    def like(series: Series, rows: Batches) -> "LongSeries":
        """These rows, which have the columns of the series, in place of its own."""
        return LongSeries(series.rows.clear(), rows, lambda some: replace(series, rows=some))

    @property
    def name(self) -> str:
        return self.make(self.heading).name

    @property
    def kind(self) -> Kind:
        return self.make(self.heading).kind

    def whole(self) -> Series:
        return self.make(self.rows.contiguous())

    def stretches(self) -> Iterable[Series]:
        """Consecutive parts of equal length, so the same wherever the input was cut."""
        most = batch_rows()
        if self.rows.height <= most or self._needs_sorting():
            return [self.whole()]
        # Many a pass only looks at the first, so that is kept.
        first = self.make(next(self.rows.cut(most)))
        rest = Repeatable(lambda: map(self.make, ahead(self.rows.cut(most, skipped=1))))
        return Repeatable(lambda: chain([first], rest))

    def _needs_sorting(self) -> bool:
        """Whether epochs repeat, or would change places in UTC."""
        columns = self.heading.columns
        systems = (rows[TIME_SYSTEM].cast(pl.String).unique() for rows in self.rows)
        is_mixed = TIME_SYSTEM in columns and are_mixed(name for each in systems for name in each)
        return is_mixed or is_steering_log(columns)


@dataclass(frozen=True)
class OneAtATime(Sequence[Series]):
    """Series that are loaded when asked for, and not kept. `inspect` sees each as it is loaded."""

    series: Sequence[LongSeries]
    inspect: Callable[[Series], object] = lambda _: None

    def _load(self, long: LongSeries) -> Series:
        self.inspect(whole := long.whole())
        return whole

    def __len__(self) -> int:
        return len(self.series)

    def __iter__(self) -> Iterator[Series]:
        return map(self._load, self.series)

    @overload
    def __getitem__(self, index: int) -> Series: ...
    @overload
    def __getitem__(self, index: slice) -> "OneAtATime": ...
    def __getitem__(self, index: int | slice) -> "Series | OneAtATime":
        chosen = self.series[index]
        return (
            self._load(chosen) if isinstance(chosen, LongSeries) else replace(self, series=chosen)
        )
