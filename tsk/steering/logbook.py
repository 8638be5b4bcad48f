"""What live steering remembers: the measurements, and all that was done to the adjuster.

It holds facts and no estimates, so a late or revised value, a correction that was not applied
or a change of law all take effect as if they had been known from the start.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from tsk.clocks.adjustments import Adjustments
from tsk.diagnostics import InputError
from tsk.prediction.gates import Gates
from tsk.prediction.offsets import Offsets
from tsk.steering.publication import Measurements
from tsk.steering.settings import Tenure
from tsk.steering.table import Row, step_between
from tsk.tables.kinds import BY_OPERATOR
from tsk.versions import State, StateFormat

MANUAL, MANUAL_TIME_STEP, NOT_APPLIED, SWITCH_SOURCE = BY_OPERATOR


def _to_version_2(state: State) -> State:
    """Version 1 knew the source only as an option of the last run."""
    return {**state, "first_source": (state.get("options") or {}).get("source")}


STATE_FORMAT = StateFormat("steering", migrations=(_to_version_2,))


@dataclass(frozen=True)
class Entry:
    """An advice, or the operator's own change. `y_adj` is None where the setting stayed."""

    mjd: float
    status: str
    y_adj: float | None = None
    time_step_ns: float = 0.0
    x_ns: float | None = None
    x_next_ns: float | None = None
    mjd_data: float | None = None
    u_ns: float | None = None
    u_next_ns: float | None = None
    via: str | None = None
    source: str | None = None

    @classmethod
    def of_row(cls, row: Row) -> Self:
        """The entry behind a row."""
        columns = asdict(row)
        is_change = columns.pop("y_step") != 0
        columns["time_step_ns"] = row.time_step_ns or 0.0
        return cls(**{**columns, "y_adj": row.y_adj if is_change else None})

    def row(self, in_force: float) -> Row:
        """The entry with the setting that it left, given the one that it found."""
        y_adj = in_force if self.y_adj is None else self.y_adj
        step_ns = self.time_step_ns if self.status == MANUAL_TIME_STEP else None
        columns = {**vars(self), "y_adj": y_adj, "time_step_ns": step_ns}
        return Row(**columns, y_step=step_between(in_force, y_adj))

    @property
    def is_advice(self) -> bool:
        return self.mjd_data is not None


@dataclass(frozen=True)
class Logbook:
    """What live steering remembers: the measurements, and all that was done to the adjuster.

    `advise` begins one. `to_content` gives plain data to save, and `from_content` reads them back.

    Parameters:
        clock, ref: The names of the steered output and of its target.
        initial_y_adj: The adjuster's fractional setting before the first entry.
        measurements: The steered output minus its target, in ns.
        entries: Each advice and each of the operator's changes, in order of date.
        options: Those of the last advice, kept only to report what is new.
        reported_mjd: The outliers and steps that the last advice saw, kept for the same reason.
        via, flywheel: The flywheel's name, and the output minus that flywheel, in ns.
        first_source: The clock that fed the adjuster before any switch.
        trips: The refused runs, which steering never reads.
        standard, standard_source: A source's fractional frequency against the target, if that is a
            frequency standard, and the source's name.

    Example:
        >>> import polars as pl
        >>> from tsk.steering import Logbook, Settings, advise
        >>> ahead = pl.DataFrame({"mjd": range(60000, 60012), "x_ns": 8.64})
        >>> saved = advise(ahead, None, Settings("crl"), initial_y_adj=0).logbook.to_content()
        >>> [(entry.mjd, entry.status) for entry in Logbook.from_content(saved).entries]
        [(60011.0, 'steered')]
    """

    clock: str
    ref: str
    initial_y_adj: float
    measurements: Measurements
    entries: tuple[Entry, ...] = ()
    options: dict[str, Any] | None = None
    reported_mjd: Sequence[float] = ()
    via: str | None = None
    flywheel: Offsets = field(default_factory=Offsets.of)
    first_source: str | None = None
    trips: tuple[Entry, ...] = ()
    standard: Gates = field(default_factory=Gates.of)
    standard_source: str | None = None

    def with_entry(self, entry: Entry) -> Self:
        """One more entry, in order of date. It replaces one of the same date and status."""
        kept = [old for old in self.entries if (old.mjd, old.status) != (entry.mjd, entry.status)]
        return replace(self, entries=tuple(sorted([*kept, entry], key=lambda entry: entry.mjd)))

    def with_trip(self, mjd: float, guard: str) -> Self:
        """One more refused run. Each guard is recorded once a day, at its latest."""
        day = math.floor(mjd)
        kept = [old for old in self.trips if (math.floor(old.mjd), old.status) != (day, guard)]
        return replace(self, trips=(*kept, Entry(mjd, guard)))

    def rows(self) -> list[Row]:
        """Each entry with the setting that it left in force."""
        rows: list[Row] = []
        for entry in self.entries:
            rows.append(entry.row(rows[-1].y_adj if rows else self.initial_y_adj))
        return rows

    def sources(self) -> list[Tenure]:
        """What has fed the adjuster, in order. An unnamed source goes by the output's name."""
        switches = (Tenure(entry.mjd, entry.source) for entry in self.entries if entry.source)
        return [Tenure(-math.inf, self.first_source or self.clock), *switches]

    def followed(self) -> list[Row]:
        """The advice that was not withdrawn."""
        advice = (row for row in self.rows() if row.mjd_data is not None)
        return [row for row in advice if row.status != NOT_APPLIED]

    def row_of(self, entry: Entry) -> Row:
        """The row of one of the entries."""
        return self.rows()[self.entries.index(entry)]

    def adjuster(self) -> Adjustments:
        """What the adjuster has added to the source."""
        first = [*self.measurements.merged().mjd[:1].tolist(), *(e.mjd for e in self.entries[:1])]
        adjuster = Adjustments(min(first, default=0.0), self.initial_y_adj)
        for entry, row in zip(self.entries, self.rows(), strict=True):
            adjuster.change(entry.mjd, row.y_adj, entry.time_step_ns)
        return adjuster

    def origin(self, now: float) -> float:
        """When the output counts as on time with a frequency standard, which has no time itself.

        That is at the first entry, or when the operator last stepped it or changed its source.
        """
        fresh = [e.mjd for e in self.entries if e.source or e.status == MANUAL_TIME_STEP]
        return max(fresh, default=self.entries[0].mjd if self.entries else now)

    def to_content(self) -> State:
        """Plain data for a state file."""
        records = {"final": self.measurements.final, "rapid": self.measurements.rapid}
        content = {
            "clock": self.clock,
            "ref": self.ref,
            "initial_y_adj": self.initial_y_adj,
            "options": self.options,
            "reported_mjd": list(self.reported_mjd),
            "entries": [asdict(entry) for entry in self.entries],
            "measurements": {name: _plain(record) for name, record in records.items()},
            "via": self.via,
            "flywheel": _plain(self.flywheel),
            "first_source": self.first_source,
            "trips": [{"mjd": trip.mjd, "status": trip.status} for trip in self.trips],
            "standard": _plain(self.standard),
            "standard_source": self.standard_source,
        }
        return STATE_FORMAT.numbered(content)

    @classmethod
    def from_content(cls, content: State) -> Self:
        """The inverse of `to_content`, for any format version. An absent field has its default."""
        try:
            content = STATE_FORMAT.migrated(content)
            records = {name: Offsets.of(**each) for name, each in content["measurements"].items()}
            content["measurements"] = Measurements(**records)
            content["flywheel"] = Offsets.of(**content.get("flywheel", {}))
            content["standard"] = Gates.of(**content.get("standard", {}))
            content["entries"] = tuple(Entry(**entry) for entry in content["entries"])
            content["trips"] = tuple(Entry(**trip) for trip in content.get("trips", ()))
            return cls(**content)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("the state file holds no steering state; restore a backup") from None


def _plain(record: Offsets | Gates) -> State:
    return {name: column.tolist() for name, column in vars(record).items()}
