"""A finding, its urgency, and the period that is judged."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import polars as pl

from tsk.clocks.adjustments import Adjustments
from tsk.clocks.description import ClockSpec
from tsk.tables.notation import date, difference
from tsk.tables.selection import is_match
from tsk.tables.units import SECONDS_PER_DAY

PERIOD_DAYS = 30
HISTORY_DAYS = 365
# The CCTF recommends that each UTC(k) stay within 100 ns of UTC.
MAX_OFFSET_NS = 100.0
# Calibrated receivers agree to a few ns.
MAX_DIFFERENCE_NS = 10.0


def is_utc_k(name: str) -> bool:
    """Tell whether a name is that of a laboratory's steered realisation of UTC."""
    return name.startswith("UTC(")


def names_series(pattern: str, clock: str, ref: str | None) -> bool:
    """Tell whether CLOCK, or CLOCK,REF, with any * and ?, stands for a series."""
    return any(is_match(pattern, name) for name in (clock, f"{clock},{ref}", f"{clock} - {ref}"))


def _limit(limits: Mapping[str, float], clock: str, ref: str | None) -> float | None:
    """Return the last limit that is for this series."""
    named = (limit for key, limit in reversed([*limits.items()]) if names_series(key, clock, ref))
    return next(named, None)


@dataclass(frozen=True)
class Scope:
    """What the reader asked for: an open end of the period follows each table's own data.

    The keys of `max_offsets_ns` and `max_ages_s` are series, as CLOCK or CLOCK,REF.
    """

    first: float | None = None
    last: float | None = None
    max_offset_ns: float = MAX_OFFSET_NS
    date: float = math.inf
    """The day as of which the report speaks: `last`, or else the newest epoch of all tables."""
    max_offsets_ns: Mapping[str, float] = field(default_factory=dict)
    max_ages_s: Mapping[str, float] = field(default_factory=dict)
    max_difference_ns: float = MAX_DIFFERENCE_NS
    clocks: Mapping[str, ClockSpec] | None = None
    corrections: Mapping[str, Adjustments] = field(default_factory=dict)
    """What live steering has added to each output, by the logs among the tables."""

    def own_limit_ns(self, clock: str, ref: str) -> float | None:
        """Return the largest offset that was set for a series in particular."""
        return _limit(self.max_offsets_ns, clock, ref)

    def max_age_d(self, clock: str, ref: str | None = None) -> float | None:
        """Return the greatest age that was set for a series."""
        age_s = _limit(self.max_ages_s, clock, ref)
        return age_s and age_s / SECONDS_PER_DAY

    def period_of(self, table: pl.DataFrame) -> "Period":
        """Return the period in which a table is judged. It ends no later than the table."""
        epochs = table["mjd"].drop_nulls().to_numpy()
        last = float(epochs[epochs <= self.date].max(initial=min(epochs.min(), self.date)))
        first = last - PERIOD_DAYS if self.first is None else self.first
        return Period(max(first, min(float(epochs.min()), last)), max(first, last))


@dataclass(frozen=True)
class Period:
    """A span of MJD with both ends included."""

    first: float
    last: float

    def __str__(self) -> str:
        days = f"MJD {math.floor(self.first)} to {math.floor(self.last)}"
        return f"{date(self.first)} to {date(self.last)} ({days})"

    def rows(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return the rows within the period."""
        return table.filter(pl.col("mjd").is_between(self.first, self.last))

    def with_history(self) -> "Period":
        """Return the period extended back to a year, which shows what is usual."""
        return Period(min(self.first, self.last - HISTORY_DAYS), self.last)


class Urgency(IntEnum):
    """Findings are listed in this order."""

    ACT = 0
    """Something is wrong now."""
    CHECK = 1
    """Something happened in the period, or is near a limit."""
    NOTE = 2
    """Something planned, routine or long known, which asks nothing of anyone."""


@dataclass(frozen=True)
class Finding:
    """Something to tell the reader. Among equally urgent ones the larger `size` comes first.

    `kind` is a word for scripts. `mjd` is when it happened, began or was last seen.
    """

    urgency: Urgency
    kind: str
    mjd: float | None
    text: str
    clock: str | None
    ref: str | None = None
    size: float = 0.0
    title: str = ""
    """What a reader calls its subject, if that is not the clock minus the reference."""

    @property
    def subject(self) -> str:
        return self.title or difference(self.clock, self.ref)


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """Join all that was found of each subject into one finding, the most urgent part first."""
    subjects: dict[str, list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: finding.urgency):
        subjects.setdefault(finding.subject, []).append(finding)
    return [
        replace(parts[0], text=" ".join(p.text for p in parts), size=max(p.size for p in parts))
        for parts in subjects.values()
    ]
