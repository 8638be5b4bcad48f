"""The parts of the input, gathered into one table as they are read."""

import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, explain, warn
from tsk.formats.options import ReadOptions
from tsk.formats.scratch import Spool
from tsk.formats.sources import Part
from tsk.formats.text.batching import WholeFileNeeded
from tsk.formats.text.long_merging import SeriesStore
from tsk.formats.text.merging import Repeats, lacks_averaging_times, merge, with_averaging_times
from tsk.formats.text.rollover import limit_of
from tsk.tables.batches import Batches, Piece, batch_rows, each, join_tables, under
from tsk.tables.kinds import OBSERVATION_KINDS, VALUE_COLUMN, family_of, kind_of
from tsk.tables.lazy_table import LazyTable
from tsk.tables.reshaping import RESULT_KINDS
from tsk.tables.selection import Selection
from tsk.tables.series import epoch_column_of, is_one_series

_ROWS_AT_AN_END = 4  # that show whether the time rolls over from one file to the next
_PIECES_A_BATCH = 1000  # with more series than this, more rows are held, or pieces would be crumbs


def combine(parts: Iterable[Part], options: ReadOptions, kinds: Sequence[str] = ()) -> pl.DataFrame:
    """The parts as one table of one of the `kinds`."""
    gathering = Gathering(replace(options, kinds=tuple(kinds)), Spool(held=True))
    for part in parts:
        gathering.add(part)
    return gathering.table().frame()


class AllDatesNeeded(Exception):
    """Some frequencies lack `tau_s`, and their spacing depends on rows that were left out."""


class Gathering:
    """One table of one of the kinds in the options. A scale or steering table is also phase.

    Observations are held until they fill a batch. Those of a larger input go to a store, and
    from then on rows that are not `wanted` may be left out.
    """

    def __init__(self, options: ReadOptions, spool: Spool, wanted: Selection | None = None) -> None:
        self.options, self.wanted, self._spool = options, wanted or Selection(), spool
        self._series_store = SeriesStore(self._spool, self.wanted)
        self._worker = ThreadPoolExecutor(1)  # stores one batch while the next is read
        self._storing: Future[None] | None = None
        self._skipped: list[Piece] = []
        self._held: list[pl.DataFrame] = []
        self._first_held = 0  # the number of their first row
        self._others: list[Piece] = []  # of a table that is not of observations
        self._parts: list[Part] = []  # without their rows
        self._starts = [0]  # the number of each part's first row, and that of the next
        self._last_rows: Part | None = None
        self._lack_averaging_times: set[bool] = set()

    @property
    def _store(self) -> SeriesStore:
        if self._storing:
            self._storing.result()
        return self._series_store

    def add(self, part: Part) -> None:
        self._check(part)
        if self.wanted.is_dated and kind_of(part.frame) == "frequency":
            self._lack_averaging_times.add(lacks_averaging_times(part.frame))
            if len(self._lack_averaging_times) > 1:
                raise AllDatesNeeded
        self._parts.append(Part(part.source, part.frame.clear(), part.locate))
        self._starts.append(self._starts[-1] + part.frame.height)
        if kind_of(part.frame) not in OBSERVATION_KINDS:
            self._others.append(self._spool.keep(self.wanted.needed_columns(part.frame)))
        elif part.frame.height:
            self._warn_of_roll_over(part)
            self._held.append(part.frame)
            enough = batch_rows() * max(len(self._store) / _PIECES_A_BATCH, 1)
            if self._starts[-1] - self._first_held >= enough and not self.options.apart:
                self._store_held()

    def may_skip(self, count: int) -> bool:
        """Whether, with so many more rows, the input is too large to be worth checking whole."""
        is_large = bool(self._skipped) or self._starts[-1] + count >= batch_rows()
        return is_large and count > 0 and self.wanted.narrows

    def skip(self, first: Part, count: int, read: Callable[[], pl.DataFrame]) -> None:
        """Note rows that are not wanted, by the first of them and the means to read them all."""
        self.add(Part(first.source, first.frame.clear()))
        self._skipped.append(Piece(count, read))

    @contextmanager
    def one_file(self) -> Iterator[None]:
        """Around the batches of a file. They are taken back if it must be read whole after all."""
        self._store_held()
        parts, others, last_rows = len(self._parts), len(self._others), self._last_rows
        try:
            yield
            self._store_held()
            self._store.check_order(self._starts[parts], self._where)
        except WholeFileNeeded:
            self._store.forget(self._starts[parts])
            del self._parts[parts:], self._starts[parts + 1 :], self._others[others:]
            self._held, self._first_held, self._last_rows = [], self._starts[-1], last_rows
            raise

    def table(self) -> LazyTable:
        with self._worker:
            table = self._merged()
        if self._skipped:
            rows = counted(Batches(self._skipped).height, "row")
            explain(f"passed over {rows} of Parquet that lie outside the selection")
        elif not (self._others or table.batches.height or len(self._store)):
            raise InputError(f"{self._parts[0].source} holds no values")
        return replace(table, skipped=each(lambda piece: piece.load(), self._skipped))

    def _merged(self) -> LazyTable:
        heading = join_tables([part.frame for part in self._parts])
        if self._others:
            return LazyTable(heading, Batches(self._others).mapped(partial(under, heading)))
        repeats, tau0_s = Repeats(self._where), self.options.tau0_s
        if self._storing or not self._held:
            self._store_held()
            table = self._store.table(heading, repeats, tau0_s)
        else:
            rows = under(heading, join_tables(self._held))
            self._held = []
            rows = merge(rows, repeats, self.options.apart)
            table = LazyTable.of(with_averaging_times(rows, tau0_s) if rows.height else rows)
        repeats.report()
        return table

    def _store_held(self) -> None:
        if self._held:
            frame, self._held = join_tables(self._held), []
            first, self._first_held = self._first_held, self._starts[-1]
            self._storing = self._worker.submit(self._store.add, frame, first)

    def _where(self, row: int) -> str:
        index = bisect.bisect_right(self._starts, row) - 1
        return self._parts[index].where(row - self._starts[index])

    def _check(self, part: Part) -> None:
        first = self._parts[0] if self._parts else part
        if {kind_of(first.frame), kind_of(part.frame)} <= {*RESULT_KINDS} <= {*self.options.kinds}:
            return  # who takes every sort takes a mixture
        _check_kind(part, self.options.kinds)
        if _shape(part.frame) != _shape(first.frame):
            raise InputError(
                f"{part.source} is a {_shape(part.frame)} but {first.source} is a "
                f"{_shape(first.frame)}; they cannot be read as one"
            )
        if kind_of(part.frame) in OBSERVATION_KINDS:
            _check_type(part, self.options)

    def _warn_of_roll_over(self, part: Part) -> None:
        """Each file of a log without dates may count from its own midnight."""
        if epoch_column_of(part.frame) != "t_s":
            return
        rows, earlier = part.frame.select("t_s", "clock", "ref"), self._last_rows
        self._last_rows = Part(part.source, rows.tail(_ROWS_AT_AN_END))
        if earlier and earlier.source != part.source:
            ends = pl.concat([earlier.frame, rows.head(_ROWS_AT_AN_END)])
            if is_one_series(ends) and limit_of(ends["t_s"].to_numpy()):
                warn(
                    f"the time rolls over from {earlier.source} to {part.source}, yet the rows "
                    "were sorted; join the files with cat to carry it on"
                )


def _family(frame: pl.DataFrame) -> str:
    return family_of(kind_of(frame)) or "plain"


def _shape(frame: pl.DataFrame) -> str:
    undated = kind_of(frame) in OBSERVATION_KINDS and epoch_column_of(frame) == "t_s"
    return f"{_family(frame)} table" + " without dates" * undated


def _check_kind(part: Part, kinds: Sequence[str]) -> None:
    if kinds and not {kind_of(part.frame), _family(part.frame)} & {*kinds}:
        remedies = {
            "tracks": "; compare stations first with 'tsk cv-diff', or use 'tsk one-way'",
            "frequency": "; 'tsk convert --into phase' integrates it" * ("phase" in kinds),
            "phase": "; 'tsk psd' estimates its spectrum" * ("spectrum" in kinds),
            "spectrum": "; 'tsk psd --to-adev' gives its Allan deviation",
        }
        if "stability" in kinds:
            remedies |= dict.fromkeys(VALUE_COLUMN, "; 'tsk adev' computes it from the readings")
        wanted = " or ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))
        raise InputError(
            f"{part.source} is a {kind_of(part.frame)} table, but a {wanted} table is "
            f"needed{remedies.get(kind_of(part.frame) or '', '')}"
        )


def _check_type(part: Part, options: ReadOptions) -> None:
    column = VALUE_COLUMN["frequency" if options.type == "freq" else "phase"]
    if options.type and column not in part.frame.columns:
        raise UsageError(
            f"--type {options.type} contradicts {part.source}, which is a "
            f"{_family(part.frame)} table; leave out --type, and pass the table through "
            f"'tsk convert --into {options.type}' if that is what you need"
        )
