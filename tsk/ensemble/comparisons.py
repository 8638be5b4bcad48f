"""A phase table as a matrix: at each epoch, every clock against one common reference."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.tables.kinds import kind_of, require
from tsk.tables.limits import check_grid
from tsk.tables.series import epoch_column_of
from tsk.tables.time_systems import TIME_SYSTEM, warn_if_mixed
from tsk.tables.units import SECONDS_PER_DAY

# Redundant readings that close to a picosecond are the same measurement.
CLOSURE_NS = 1e-3


@dataclass(frozen=True)
class Comparisons:
    """Epochs by clocks. Only differences within a row mean anything; NaN is missing.

    `channel_ns` holds each clock's own reading as it was given; a common reference has none.
    """

    epoch_column: str
    labels: Floats
    names: tuple[str, ...]
    values_ns: Floats
    channel_ns: Floats
    is_ref: Bools

    @property
    def t_d(self) -> Floats:
        return self.labels / self.labels_per_day

    @property
    def labels_per_day(self) -> float:
        return 1.0 if self.epoch_column == "mjd" else SECONDS_PER_DAY

    def between(self, after_d: float, until_d: float = np.inf) -> "Comparisons":
        """The epochs later than one time, up to and including another."""
        part = slice(*np.searchsorted(self.t_d, np.array([after_d, until_d]) + SAME_EPOCH_D))
        by_epoch = ("labels", "values_ns", "channel_ns", "is_ref")
        return replace(self, **{field: getattr(self, field)[part] for field in by_epoch})

    def of_clocks(self, names: list[str], matrix: Floats | None = None) -> Floats:
        """The named clocks' values, or columns of `matrix`; NaN for one that is not here."""
        matrix = self.values_ns if matrix is None else matrix
        column_of = {name: column for column, name in enumerate(self.names)}
        here = [place for place, name in enumerate(names) if name in column_of]
        values = np.full((len(self.labels), len(names)), np.nan)
        values[:, here] = matrix[:, [column_of[names[place]] for place in here]]
        return values

    def when(self, t_d: float) -> str:
        """An epoch for a message."""
        label = f"{t_d * self.labels_per_day:.5f}".rstrip("0").rstrip(".")
        return f"MJD {label}" if self.epoch_column == "mjd" else f"{label} s"


def arrange(table: pl.DataFrame) -> Comparisons:
    """Bring the readings of each epoch to one reference, whichever references they name."""
    epoch_column = epoch_column_of(table)
    rows = _valued_rows(table, epoch_column)
    names = sorted({*rows["clock"].unique(), *rows["ref"].unique()})
    clock, ref = (
        rows[column].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64)
        for column in ("clock", "ref")
    )
    same = SAME_EPOCH_D * (1.0 if epoch_column == "mjd" else SECONDS_PER_DAY)
    labels, epoch = _epochs(rows[epoch_column].cast(pl.Float64), same)
    check_grid(len(labels) * len(names), f"an ensemble of {counted(len(names), 'clock')}")
    shape = len(labels), len(names)
    values_ns, channel_ns = np.full((2, *shape), np.nan)
    is_ref = np.zeros(shape, dtype=np.bool_)
    readings = Comparisons(epoch_column, labels, tuple(names), values_ns, channel_ns, is_ref)
    readings.is_ref[epoch, ref] = True
    x_ns = rows["x_ns"].cast(pl.Float64).to_numpy()
    if np.count_nonzero(readings.is_ref) == len(labels):
        readings.values_ns[epoch, clock] = x_ns
        readings.values_ns[readings.is_ref] = 0.0
    else:
        _connect(readings.values_ns, epoch, clock, ref, x_ns)
    # A reading belongs to the clock that takes part in fewer, whichever way round it is given.
    uses = np.bincount(
        np.r_[epoch * len(names) + clock, epoch * len(names) + ref], None, is_ref.size
    )
    uses = uses.reshape(shape)
    channel_ns[epoch, np.where(uses[epoch, ref] < uses[epoch, clock], ref, clock)] = x_ns
    _report_unused(readings, epoch, clock, ref, x_ns)
    return readings


def _valued_rows(table: pl.DataFrame, epoch_column: str) -> pl.DataFrame:
    if kind_of(table) == "frequency":
        raise InputError("a time scale is made from phase; 'tsk convert --into phase' integrates y")
    columns = [epoch_column, "clock", "ref", "x_ns"]
    require(table, columns, "the phase table")
    if TIME_SYSTEM in table.columns:
        warn_if_mixed(table[TIME_SYSTEM].cast(pl.String).unique())
    rows = table.select(columns).filter(pl.col("x_ns").is_finite()).drop_nulls()
    if rows.is_empty():
        raise InputError("the phase table holds no readings")
    return rows


def _epochs(labels: pl.Series, same: float) -> tuple[Floats, Ints]:
    """The distinct epochs, and each row's place among them."""
    distinct = labels.unique().sort().to_numpy()
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > same]
    return distinct, np.searchsorted(distinct, labels.to_numpy(), side="right") - 1


def _connect(values: Floats, epoch: Ints, clock: Ints, ref: Ints, x_ns: Floats) -> None:
    """Fill `values` outwards from each epoch's most used reference, by the shortest paths."""
    uses = np.zeros(values.shape, dtype=np.int32)
    np.add.at(uses, (epoch, ref), 1)
    values[np.arange(len(values)), uses.argmax(axis=1)] = 0.0
    # In order of name, so that the choice between equal paths is not left to the order of rows.
    left = np.lexsort((ref, clock))
    while True:
        of_clock, of_ref = values[epoch[left], clock[left]], values[epoch[left], ref[left]]
        no_clock, no_ref = np.isnan(of_clock), np.isnan(of_ref)
        if (no_clock == no_ref).all():
            return
        onward, back = no_clock & ~no_ref, no_ref & ~no_clock
        values[epoch[left[back]], ref[left[back]]] = of_clock[back] - x_ns[left[back]]
        values[epoch[left[onward]], clock[left[onward]]] = of_ref[onward] + x_ns[left[onward]]
        left = left[no_clock & no_ref]


def _report_unused(
    readings: Comparisons, epoch: Ints, clock: Ints, ref: Ints, x_ns: Floats
) -> None:
    closure_ns = np.abs(readings.values_ns[epoch, clock] - readings.values_ns[epoch, ref] - x_ns)

    def described(rows: Bools) -> str:
        names = listing(readings.names[index] for index in np.unique(clock[rows]))
        first = readings.when(readings.t_d[epoch[rows].min()])
        return f"{counted(int(rows.sum()), 'reading')} of {names}, from {first} on"

    if (apart := np.isnan(closure_ns)).any():
        warn(
            f"left out {described(apart)}: no reading at the same epoch ties them to the other "
            "clocks; add a series between the two groups"
        )
    if (conflict := closure_ns > CLOSURE_NS).any():
        warn(
            f"left out {described(conflict)}: other readings give the same differences, and "
            f"disagree by up to {closure_ns[conflict].max():.3g} ns; choose with 'tsk select'"
        )
    explain(
        f"read {counted(len(readings.names), 'clock')} at {counted(len(readings.labels), 'epoch')}"
    )
