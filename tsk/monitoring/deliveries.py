"""Series that arrive together, the period in which they are judged, and whether they are late."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.clocks.bulletins import BULLETIN_REFS, CIRCULAR_T
from tsk.monitoring.faults import STOPPED_AFTER_INTERVALS, blame_references
from tsk.monitoring.findings import PERIOD_DAYS, Finding, Period, Scope, Urgency
from tsk.monitoring.health import Health, health_of
from tsk.tables.notation import dated, difference, natural, some
from tsk.tables.series import split_series

# How far a laboratory's own data may lag. Those at 5-day dates, as ALGOS's, lag as Circular T.
DAILY_LAG_D = 3
ALL_TIME = Period(-np.inf, np.inf)


@dataclass(frozen=True)
class Judged:
    """What was found in a table, and each series' health where it has series."""

    findings: list[Finding]
    healths: Sequence[Health] = ()
    period: Period = ALL_TIME
    """The span that covers the periods of all the series."""


def judge(
    table: pl.DataFrame, scope: Scope, examine: Callable[[Health], Iterable[Finding]]
) -> Judged:
    """Examine each series up to the last epoch of those that arrive with it.

    A late bulletin or an unfinished interval thus does not make each of its clocks look dead.
    """
    healths: list[Health] = []
    findings: list[Finding] = []
    for rows in _deliveries(table):
        period = scope.period_of(rows)
        healths += [health_of(series, period) for series in split_series(rows)]
        findings += lateness(rows, scope, _name(rows))
    healths, shared = blame_references(sorted(healths, key=lambda health: natural(health.name)))
    own = [finding for health in healths for finding in examine(health)]
    span = Period(min(h.period.first for h in healths), max(h.period.last for h in healths))
    return Judged(findings + shared + own, healths, span)


def _deliveries(table: pl.DataFrame) -> list[pl.DataFrame]:
    # What a laboratory derives from a bulletin may lag the bulletin itself.
    derived = pl.col("ref").is_in(BULLETIN_REFS) & ~pl.col("clock").str.contains(r"^b?UTC[(_]")
    parts = table.with_columns(_derived=derived).partition_by("ref", "_derived")
    return [part.drop("_derived") for part in parts]


def _name(rows: pl.DataFrame) -> str:
    clocks = sorted(rows["clock"].unique(), key=natural)
    ref = rows["ref"][0]
    return difference(clocks[0], ref) if len(clocks) == 1 else f"{some(clocks)} against {ref}"


def lateness(rows: pl.DataFrame, scope: Scope, name: str) -> Iterator[Finding]:
    """Report data that end long before the report's date."""
    epochs = rows["mjd"].drop_nulls().unique().sort().to_numpy()
    epochs = epochs[epochs <= scope.date]
    if not epochs.size:
        return
    spacing_d = float(np.median(np.diff(epochs))) if epochs.size > 1 else 0.0
    ref = rows["ref"][0] if "ref" in rows.columns else ""
    if spacing_d >= CIRCULAR_T.spacing_d - 0.01 or (ref == "UTC" and not spacing_d):
        lag_d = 50
    else:
        lag_d = 17 if ref in BULLETIN_REFS else DAILY_LAG_D
    late_d, allowed_d = scope.date - epochs[-1], max(lag_d, STOPPED_AFTER_INTERVALS * spacing_d)
    if late_d > allowed_d:
        is_news = scope.last is not None or late_d <= allowed_d + PERIOD_DAYS
        text = f"No data since {dated(epochs[-1])}, {late_d:.0f} days before this report's date."
        yield Finding(Urgency.ACT if is_news else Urgency.CHECK, name, text)
