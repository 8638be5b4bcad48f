"""One series, a clock against a reference, and how a long table splits into them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError
from tsk.tables.arrays import Floats, Ints
from tsk.tables.batches import each, join_tables
from tsk.tables.kinds import (
    SERIES_KEY,
    UNNAMED_CLOCK,
    UNNAMED_REF,
    VALUE_COLUMN,
    is_steering_log,
    require,
)
from tsk.tables.rounded_epochs import EvenEpochs, EvenGrid, even_grid, overlapping
from tsk.tables.time_systems import (
    TIME_SYSTEM,
    are_mixed,
    elapsed_leaps,
    in_utc,
    leaps_within,
    tai_minus,
    warn_if_unknown,
    with_leaps,
)
from tsk.tables.units import SECONDS_PER_DAY

Kind = Literal["phase", "frequency"]
EpochColumn = Literal["mjd", "t_s"]

# Noise alone does not make phase this much smoother under the wrong times.
_CLEARLY_SMOOTHER = 0.7


@dataclass(frozen=True, eq=False)
class Series:
    """One series: `clock` minus `ref`, as phase in ns or as fractional frequency.

    `split_series` makes these from a long table, and `table()` gives the table back. `epochs`,
    `t_s` and `values` give the epochs, the elapsed seconds and the readings as numpy arrays.

    Parameters:
        clock, ref: The names of the clock and of its reference.
        kind: "phase", whose values are in the column `x_ns`, or "frequency", in `y`.
        epoch_column: "mjd", or "t_s" for a log in seconds without dates.
        rows: Every column but the two names, sorted by epoch, each epoch once. A missing value is
            null.
        time_system: That of the epochs, such as "GPS", if the table names one. None means UTC.

    Example:
        >>> import tsk
        >>> hm1 = tsk.split_series(tsk.read_table("sample-data/standard.csv"))[0]
        >>> hm1.name, hm1.kind, hm1.epochs[:3].tolist()
        ('HM1 - OPT', 'frequency', [60000.0, 60004.0, 60008.0])
    """

    clock: str
    ref: str
    kind: Kind
    epoch_column: EpochColumn
    rows: pl.DataFrame
    time_system: str | None = None

    @property
    def name(self) -> str:
        return f"{self.clock} - {self.ref}"

    @cached_property
    def epochs(self) -> Floats:
        """The epochs as the table gives them: MJD, or seconds in a log without dates."""
        return self.rows[self.epoch_column].to_numpy()

    @cached_property
    def unrounded(self) -> EvenEpochs | None:
        """The true epochs, where the MJD is that of even readings cut to too few decimals."""
        grid = rounding_of([self])
        return grid.at(self.epochs) if grid else None

    @cached_property
    def leaps(self) -> tuple[int, ...]:
        """The MJDs at which a leap second makes elapsed time longer than the labels say."""
        is_utc = self.epoch_column == "mjd" and tai_minus(self.time_system) is None
        if not is_utc or not leaps_within(self.epochs):
            return ()
        x = self.values if self.kind == "phase" else None
        tau_s = self.rows["tau_s"].cast(float).to_numpy() if "tau_s" in self.rows else None
        return elapsed_leaps(self.epochs, x, tau_s)

    @cached_property
    def t_s(self) -> Floats:
        """Elapsed seconds since the first row. From MJD they are good to about a microsecond."""
        if even := self.unrounded:
            return with_leaps(even.t_s, even.mjd, even.first_mjd, self.leaps)
        if self.epoch_column == "mjd" and len(self.epochs):
            labelled_s = (self.epochs - self.epochs[0]) * SECONDS_PER_DAY
            return with_leaps(labelled_s, self.epochs, self.epochs[0], self.leaps)
        return self.epochs - self.epochs[0] if self.epochs[:1].any() else self.epochs

    @cached_property
    def values(self) -> Floats:
        """`x_ns` or `y`, with NaN where a value is missing. The array may be read-only."""
        return self.rows[VALUE_COLUMN[self.kind]].to_numpy()

    def present(self) -> "Series":
        """The same series without the rows that have no value."""
        column = self.rows[VALUE_COLUMN[self.kind]]
        return replace(self, rows=self.rows.drop_nulls(column.name)) if column.has_nulls() else self

    def table(self) -> pl.DataFrame:
        """The rows as a long table again."""
        names = self.rows.with_columns(clock=pl.lit(self.clock), ref=pl.lit(self.ref))
        if self.time_system:
            names = names.with_columns(pl.lit(self.time_system).alias(TIME_SYSTEM))
        leading = (self.epoch_column, *SERIES_KEY)
        return names.select(*leading, *names.drop(leading).columns)


SeriesLike = pl.DataFrame | Series | Sequence[Series]
"""What an exported function takes for its series: a long table, one `Series`, or several."""


def rounding_of(stretches: Iterable[Series]) -> EvenGrid | None:
    """The grid of a series, given in consecutive stretches, whose MJD has too few decimals."""
    first, epochs = next(iter(stretches)), each(lambda one: one.epochs, stretches)
    grid = even_grid(epochs) if first.epoch_column == "mjd" else None
    if grid is None or first.kind == "frequency":
        return grid
    # Phase shows when it was read: the right times leave its rate the smoother.
    by_grid = by_label = 0.0
    values = (one.values for one in stretches)
    for mjd, x in zip(overlapping(epochs, 2), overlapping(values, 2), strict=True):
        by_grid += _roughness(x, grid.at(mjd).t_s)
        by_label += _roughness(x, (mjd - mjd[:1]) * SECONDS_PER_DAY)
    return None if by_label < _CLEARLY_SMOOTHER * by_grid else grid


def _roughness(x: Floats, t_s: Floats) -> float:
    return float(np.nansum(np.abs(np.diff(np.diff(x) / np.diff(t_s)))))


def in_one_time_system(series: Sequence[Series]) -> list[Series]:
    """The series as they are if their time systems agree, and otherwise all in UTC."""
    if not are_mixed(one.time_system for one in series):
        return list(series)
    return [
        replace(one, rows=in_utc(one.rows, pl.lit(one.time_system or "UTC")), time_system="UTC")
        for one in series
    ]


def with_names(table: pl.DataFrame, names: Sequence[str] | None = None) -> pl.DataFrame:
    """The table with `clock` and `ref` in every row; where it lacks them, from `names`."""
    defaults = {"clock": UNNAMED_CLOCK, "ref": UNNAMED_REF}
    defaults.update(zip(("clock", "ref"), names or (), strict=False))
    return table.with_columns(
        pl.col(column).fill_null(name) if column in table.columns else pl.lit(name).alias(column)
        for column, name in defaults.items()
    )


def epoch_column_of(frame: pl.DataFrame) -> EpochColumn:
    """`mjd`, or `t_s` for a bench log without dates."""
    return "t_s" if "t_s" in frame.columns and "mjd" not in frame.columns else "mjd"


def is_one_series(frame: pl.DataFrame) -> bool:
    """Whether all rows have the same clock and ref, found without expanding constant columns."""
    return all(frame.select(pl.col(SERIES_KEY).min() == pl.col(SERIES_KEY).max()).row(0))


def name_changes(names: pl.DataFrame) -> Ints:
    """The rows in which any of these columns differs from the row above."""
    changes = np.zeros(max(names.height - 1, 0), bool)
    for column in names:
        if column.ne_missing(column.head(1)).any():  # far quicker, and mostly there is one ref
            changes |= column[1:].ne_missing(column[:-1]).to_numpy()
    return np.flatnonzero(changes) + 1


def split_series(frame: pl.DataFrame, kind: Kind | None = None) -> list[Series]:
    """Split a long phase or frequency table into its series.

    Parameters:
        frame: A table with `mjd` or `t_s`, `clock`, `ref`, and `x_ns` (in ns) or `y` (fractional).
        kind: "phase" or "frequency". By default a table with both columns is taken as phase.

    Returns:
        A `Series` for each pair of clock and reference, sorted by name.

    Example:
        >>> import tsk
        >>> series = tsk.split_series(tsk.read_table("sample-data/clocks.parquet"))
        >>> len(series), series[0].name
        (10, 'CS1 - TRUE')
    """
    if not isinstance(frame, pl.DataFrame):
        raise UsageError("this function takes a polars table; tsk.read_table makes one of any data")
    kind = kind or _usual_kind(frame)
    require(frame, [epoch_column_of(frame), *SERIES_KEY, VALUE_COLUMN[kind]], f"the {kind} table")
    if frame.is_empty():
        return []
    if is_one_series(frame):
        parts = {frame.select(SERIES_KEY).head(1).row(0): frame.drop(SERIES_KEY)}
    else:
        parts = frame.partition_by(SERIES_KEY, as_dict=True, include_key=False)
    return [as_series(clock, ref, parts[clock, ref], kind) for clock, ref in sorted(parts)]


def many_series(given: SeriesLike, instead: str) -> Sequence[Series]:
    """The series that a caller gave. A refusal names `instead`, which takes other input."""
    if isinstance(given, Series):
        return [given]
    if isinstance(given, pl.DataFrame):
        if given.is_empty():
            raise InputError("the table has no rows")
        return split_series(with_names(given))
    if stranger := _other_than_series(given):
        raise UsageError(
            "this function takes a long polars table, a Series or a list of Series, not "
            f"{stranger}; for other input use {instead}"
        )
    return given


def one_series(given: SeriesLike, instead: str) -> Series:
    """The same for a function that works on one series."""
    series = many_series(given, instead)
    series = series if isinstance(series, Sequence) else list(series)
    if len(series) != 1:
        raise UsageError(
            f"this function takes one series, not {len(series)}; choose one, as with "
            f"table.filter(clock=NAME), or use {instead}"
        )
    return series[0]


def as_table(given: SeriesLike, instead: str) -> pl.DataFrame:
    """The same for a function that works on a long table."""
    if isinstance(given, pl.DataFrame):
        return given
    series = list(many_series(given, instead))
    if len({(one.kind, one.epoch_column) for one in series}) != 1:
        raise InputError("give one series or more, all phase or all frequency, and dated alike")
    return join_tables([one.table() for one in series])


def _other_than_series(given: object) -> str | None:
    """What was given, unless it is series. What may load them one at a time is not looked into."""
    kind = type(given).__name__
    if isinstance(given, pl.Series):
        return "a polars column"
    if isinstance(given, str | bytes | range) or getattr(given, "ndim", 1) != 1:
        return kind
    if isinstance(given, Iterator | Sequence) and not isinstance(given, list | tuple):
        return None
    if not isinstance(given, Iterable):
        return kind
    strangers = (type(one).__name__ for one in given if not isinstance(one, Series))
    return next((f"{kind} of {stranger}" for stranger in strangers), None)


def as_series(clock: str, ref: str, rows: pl.DataFrame, kind: Kind | None = None) -> Series:
    """The rows of one series, without their names, as a `Series`."""
    kind = kind or _usual_kind(rows)
    epoch, value = epoch_column_of(rows), VALUE_COLUMN[kind]
    if {rows[epoch].dtype, rows[value].dtype} != {pl.Float64()}:
        rows = rows.cast({epoch: pl.Float64, value: pl.Float64})
    if rows[value].is_nan().any():
        rows = rows.with_columns(pl.col(value).fill_nan(None))
    return _in_order(_with_time_system(Series(clock, ref, kind, epoch, rows)))


def _usual_kind(frame: pl.DataFrame) -> Kind:
    return "frequency" if "y" in frame.columns and "x_ns" not in frame.columns else "phase"


def _with_time_system(series: Series) -> Series:
    if series.epoch_column != "mjd" or TIME_SYSTEM not in series.rows or series.rows.is_empty():
        return series
    stated = pl.col(TIME_SYSTEM).cast(pl.String).fill_null("UTC")
    systems = series.rows.select(stated.unique(maintain_order=True)).to_series()
    for system in systems:
        warn_if_unknown(system)
    if are_mixed(systems):
        return replace(series, rows=in_utc(series.rows, stated), time_system="UTC")
    return replace(series, time_system=systems[0])


def _in_order(series: Series) -> Series:
    if np.all(series.epochs[1:] > series.epochs[:-1]):
        return series
    epoch = series.epoch_column
    rows = series.rows.sort(epoch, maintain_order=True)
    if is_steering_log(rows.columns):  # the last row of a moment has the setting that stood
        rows = rows.with_columns(pl.col("x_ns").forward_fill().over(epoch))
        rows = rows.unique(epoch, keep="last", maintain_order=True)
    series = replace(series, rows=rows)
    repeated = series.epochs[1:][series.epochs[1:] == series.epochs[:-1]]
    if repeated.size:
        raise InputError(f"{series.name} has two rows at {series.epoch_column} {repeated[0]}")
    return series
