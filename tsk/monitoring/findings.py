"""A finding, its urgency, and the period that is judged."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import polars as pl

from tsk.tables.notation import MINUS, date

PERIOD_DAYS = 30
HISTORY_DAYS = 365
# The CCTF recommends that each UTC(k) stay within 100 ns of UTC.
MAX_OFFSET_NS = 100.0


def is_utc_k(name: str) -> bool:
    """Tell whether a name is that of a laboratory's steered realisation of UTC."""
    return name.startswith("UTC(")


@dataclass(frozen=True)
class Scope:
    """What the reader asked for: an open end of the period follows each table's own data."""

    first: float | None = None
    last: float | None = None
    max_offset_ns: float = MAX_OFFSET_NS
    date: float = math.inf
    """The day as of which the report speaks: `last`, or else the newest epoch of all tables."""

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
    """Something to tell the reader. Among equally urgent ones the larger `size` comes first."""

    urgency: Urgency
    subject: str
    text: str
    size: float = 0.0

    @property
    def names(self) -> list[str]:
        """Return the subject as a clock, or as a clock and its reference."""
        return self.subject.split(f" {MINUS} ")


def merged(subject: str, findings: Iterable[Finding]) -> list[Finding]:
    """Join all that was found of one subject into one finding, the most urgent part first."""
    parts = sorted(findings, key=lambda finding: finding.urgency)
    if not parts:
        return []
    text = " ".join(part.text for part in parts)
    return [Finding(parts[0].urgency, subject, text, max(part.size for part in parts))]
