"""What live steering remembers: the measurements, and all that was done to the adjuster.

It holds facts and no estimates, so a late or revised value, a correction that was not applied
or a change of law all take effect as if they had been known from the start.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from tsk.diagnostics import InputError
from tsk.prediction.offsets import Offsets
from tsk.steering.adjustments import Adjustments
from tsk.steering.publication import Measurements
from tsk.steering.table import Row
from tsk.versions import State, StateFormat

STATE_FORMAT = StateFormat("steering", migrations=())

MANUAL, MANUAL_TIME_STEP, NOT_APPLIED = "manual", "manual-time-step", "not-applied"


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

    @property
    def is_advice(self) -> bool:
        return self.mjd_data is not None


@dataclass(frozen=True)
class Logbook:
    """The steered output minus its target, the setting before the first entry, and the entries.

    `options` are those of the last advice and `reported_mjd` the outliers and steps that it saw,
    both kept only to report what is new.
    """

    clock: str
    ref: str
    initial_y_adj: float
    measurements: Measurements
    entries: tuple[Entry, ...] = ()
    options: dict[str, Any] | None = None
    reported_mjd: Sequence[float] = ()

    def with_entry(self, entry: Entry) -> Self:
        """One more entry, in order of date. It replaces one of the same date and status."""
        kept = [old for old in self.entries if (old.mjd, old.status) != (entry.mjd, entry.status)]
        return replace(self, entries=tuple(sorted([*kept, entry], key=lambda entry: entry.mjd)))

    def rows(self) -> list[Row]:
        """Each entry with the setting that it left in force."""
        rows, in_force = [], self.initial_y_adj
        for entry in self.entries:
            y_adj = in_force if entry.y_adj is None else entry.y_adj
            forecast = (entry.x_next_ns, entry.mjd_data)
            rows.append(
                Row(entry.mjd, entry.x_ns, y_adj, y_adj - in_force, entry.status, *forecast)
            )
            in_force = y_adj
        return rows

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
            "measurements": {
                name: {"mjd": record.mjd.tolist(), "x_ns": record.x_ns.tolist()}
                for name, record in records.items()
            },
        }
        return STATE_FORMAT.numbered(content)

    @classmethod
    def from_content(cls, content: State) -> Self:
        """The inverse of `to_content`, for any format version. An absent field has its default."""
        try:
            content = STATE_FORMAT.migrated(content)
            records = {name: Offsets.of(**each) for name, each in content["measurements"].items()}
            entries = tuple(Entry(**entry) for entry in content["entries"])
            return cls(**{**content, "measurements": Measurements(**records), "entries": entries})
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("the state file holds no steering state; restore a backup") from None
