"""The same merging for more observations than memory holds: each series is put by in pieces."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, starmap

import numpy as np
import polars as pl

from tsk.diagnostics import progress
from tsk.formats.scratch import Spool
from tsk.formats.text import merging
from tsk.formats.text.merging import ORIGIN, Repeats
from tsk.formats.text.rollover import check_order
from tsk.tables.arrays import Ints
from tsk.tables.batches import Batches, Piece, batch_rows, under
from tsk.tables.kinds import SERIES_KEY, kind_of
from tsk.tables.lazy_table import Key, LazyTable
from tsk.tables.names import warn_of_lookalikes
from tsk.tables.selection import Selection
from tsk.tables.series import epoch_column_of, name_changes

_SHORTEST_BLOCK = 100  # rows of one series, on average, that are worth slicing out
_MOST_IN_TURN = 10_000  # series that are looked for in a fixed order
_SAMPLES_A_BATCH = 2000  # epochs, by which overlapping pieces are cut into batches


@dataclass(frozen=True)
class _Piece:
    """Rows of one series in the order of the input, without their names."""

    rows: Piece
    origins: range | Piece
    first_origin: int
    earliest: float
    latest: float
    is_rising: bool

    def numbered(self) -> pl.DataFrame:
        if isinstance(origins := self.origins, Piece):
            return self.rows.load().hstack(origins.load())
        numbers = pl.int_range(origins.start, origins.stop, origins.step)
        return self.rows.load().with_columns(numbers.alias(ORIGIN))


class SeriesStore:
    """Takes observations in any order, and leaves out pieces that `wanted` has no use for."""

    def __init__(self, spool: Spool, wanted: Selection) -> None:
        self._spool, self._wanted = spool, wanted
        self._pieces: dict[Key, list[_Piece]] = {}
        self._spans: list[tuple[int, Key, float, float]] = []
        self._lacks_averaging_times = False

    def __len__(self) -> int:
        """The number of series so far."""
        return len(self._pieces)

    def add(self, frame: pl.DataFrame, first_origin: int) -> None:
        frame, groups = _grouped(frame)
        rows, epoch = frame.drop(SERIES_KEY), epoch_column_of(frame)
        self._lacks_averaging_times |= merging.lacks_averaging_times(frame)
        # Spacings, and roll-overs of a time without dates, depend on rows that are not wanted.
        has_fixed_epochs = "mjd" in rows.columns and not self._lacks_averaging_times
        epochs, kept = rows[epoch].to_numpy(), []
        for key, numbers in groups.items():
            own = epochs[_as_index(numbers)]
            is_rising = bool((own[1:] > own[:-1]).all())
            span = (own[0], own[-1]) if is_rising else (own.min(), own.max())
            self._spans.append((first_origin, key, *span))
            self._pieces.setdefault(key, [])
            if self._wanted.may_keep(*key) and (not has_fixed_epochs or self._wanted.meets(*span)):
                kept.append((key, numbers, span, is_rising))
        # Slices hold on to all the rows that they are cut from, so only those kept are gathered.
        is_sorted = all(isinstance(run, range) and run.step == 1 for run in groups.values())
        if kept and not (is_sorted and len(kept) == len(groups)):
            rows = rows[np.concatenate([_as_array(numbers) for _, numbers, _, _ in kept])]
        start = 0
        for key, numbers, span, is_rising in kept:
            piece = self._spool.keep(rows.slice(start, len(numbers)))
            origins, start = self._origins(numbers, first_origin), start + len(numbers)
            self._pieces[key].append(_Piece(piece, origins, first_origin, *span, is_rising))

    def _origins(self, rows: range | Ints, first: int) -> range | Piece:
        """Most files have a series in one block, or in every n-th row."""
        step = int(rows[1] - rows[0]) if len(rows) > 1 else 1
        if isinstance(rows, range) or (rows[1:] - rows[:-1] == step).all():
            return range(first + int(rows[0]), first + int(rows[-1]) + 1, step)
        return self._spool.keep(pl.DataFrame({ORIGIN: rows.astype(np.int64) + first}))

    def forget(self, first_origin: int) -> None:
        """Take back what was added from this row on."""
        self._spans = [span for span in self._spans if span[0] < first_origin]
        known = {key for _, key, _, _ in self._spans}
        kept = {
            key: [p for p in self._pieces[key] if p.first_origin < first_origin] for key in known
        }
        self._pieces = kept

    def check_order(self, first_origin: int, where: Callable[[int], str]) -> None:
        """Look for stamps that roll over, in the one file that begins with this row."""
        for pieces in self._pieces.values():
            own = [piece for piece in pieces if piece.first_origin >= first_origin]
            if not _are_in_order(own):
                stamps = pl.concat(piece.numbered()[:, [0, -1]].rechunk() for piece in own)
                check_order(stamps[:, 0], stamps[ORIGIN].to_numpy(), where)

    def table(self, heading: pl.DataFrame, repeats: Repeats, tau0_s: float | None) -> LazyTable:
        """All that was added, sorted and with each epoch once, under the columns of `heading`."""
        warn_of_lookalikes({name for key in self._pieces for name in key})
        by_series, fitted = {}, partial(under, heading.drop(SERIES_KEY))
        for key in progress(sorted(key for key, own in self._pieces.items() if own), "Sorting"):
            pieces = sorted(self._pieces[key], key=lambda piece: piece.earliest)
            if _are_in_order(pieces):
                rows = Batches([piece.rows for piece in pieces])
                by_series[key] = rows.mapped(fitted)
            else:
                named = dict(zip(SERIES_KEY, map(pl.lit, key), strict=True))
                batches = (rows.with_columns(**named) for rows in _sorted(pieces, heading))
                by_series[key] = self._spool.table(
                    repeats.without(rows, ()).drop(SERIES_KEY) for rows in batches
                )
        if kind_of(heading) == "frequency" and self._lacks_averaging_times:
            heading = heading.with_columns(merging.averaging_time([heading], 1.0))
            by_series = {key: _with_averaging_time(rows, tau0_s) for key, rows in by_series.items()}
        ends = [(epoch, *key) for _, key, *span in self._spans for epoch in span]
        columns = heading.select(epoch_column_of(heading), *SERIES_KEY).schema
        outline = pl.DataFrame(ends, columns, orient="row")
        return replace(LazyTable.of_series(heading, by_series), outline=outline)


def _grouped(frame: pl.DataFrame) -> tuple[pl.DataFrame, dict[Key, range | Ints]]:
    """The frame with plain names, and the numbers of each series' rows that have an epoch."""
    names, epochs = frame.select(SERIES_KEY), frame[epoch_column_of(frame)]
    runs = [] if epochs.has_nulls() else _even_runs(names)
    groups: dict[Key, range | Ints] = dict(
        zip(names[[run[0] for run in runs]].rows(), runs, strict=True)
    )
    if sum(map(len, groups.values())) < frame.height:  # some series has no run, or several
        # Grouping by the clock alone takes half the time.
        key = SERIES_KEY if (names["ref"] != names["ref"][0]).any() else ["clock"]
        numbered = names.select(key).with_row_index(ORIGIN)
        numbered = numbered.filter(epochs.is_not_null()) if epochs.has_nulls() else numbered
        lists = numbered.group_by(key, maintain_order=True).agg(ORIGIN)[ORIGIN]
        borders = lists.list.len().to_numpy().cumsum()
        numbers = np.split(lists.explode().drop_nulls().to_numpy(), borders)[:-1]
        groups = dict(zip(names[lists.list.first()].rows(), numbers, strict=True))
    plain = merging.with_plain_names(frame, {name for key in groups for name in key})
    return (frame, groups) if plain is frame else _grouped(plain)


def _even_runs(names: pl.DataFrame) -> list[range]:
    """Rows with the same names: in blocks as tsk writes them, or in turns as a logger does."""
    top = names.head(_MOST_IN_TURN)
    again = top.select(pl.all_horizontal(pl.all() == pl.all().first())).to_series().arg_true()
    period = again[1] if len(again) > 1 else 1
    if period > 1:
        is_in_turns = all(column[period:].equals(column[:-period]) for column in names)
        return [range(start, names.height, period) for start in range(period * is_in_turns)]
    starts = [0, *name_changes(names).tolist()]
    is_in_blocks = len(starts) <= names.height / _SHORTEST_BLOCK
    return [*starmap(range, pairwise([*starts, names.height]))] if is_in_blocks else []


def _as_array(rows: range | Ints) -> Ints:
    return np.arange(rows.start, rows.stop, rows.step) if isinstance(rows, range) else rows


def _as_index(rows: range | Ints) -> slice | Ints:
    return slice(rows.start, rows.stop, rows.step) if isinstance(rows, range) else rows


def _are_in_order(pieces: Sequence[_Piece]) -> bool:
    follow_on = (one.latest < other.earliest for one, other in pairwise(pieces))
    return all(piece.is_rising for piece in pieces) and all(follow_on)


def _sorted(pieces: Sequence[_Piece], heading: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The rows of one series with their origins, by epoch; those of one epoch stay together."""
    epoch, stride = epoch_column_of(heading), max(batch_rows() // _SAMPLES_A_BATCH, 1)
    samples = [piece.rows.load()[epoch].gather_every(stride) for piece in pieces]
    borders = pl.concat(samples).sort().gather_every(batch_rows() // stride).unique().sort()
    columns = heading.drop(SERIES_KEY).with_columns(pl.lit(0, pl.Int64).alias(ORIGIN))
    for start, stop in pairwise([-np.inf, *borders[1:], np.inf]):
        inside = pl.col(epoch).is_between(start, stop, "left")
        near = (piece for piece in pieces if piece.latest >= start and piece.earliest < stop)
        rows = pl.concat(under(columns, piece.numbered().filter(inside)) for piece in near)
        yield rows.sort(epoch, ORIGIN)


def _with_averaging_time(rows: Batches, tau0_s: float | None) -> Batches:
    tau_s = merging.averaging_time(rows, tau0_s)
    return rows.mapped(lambda frame: frame.with_columns(tau_s))
