"""Series that arrive together, the period in which they are judged, and whether they are late."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.clocks.bulletins import BULLETIN_REFS, CIRCULAR_T, UTCR, Bulletin
from tsk.monitoring.blame import blame_references
from tsk.monitoring.corrections import without_own_doing
from tsk.monitoring.faults import STOPPED_AFTER_INTERVALS
from tsk.monitoring.findings import PERIOD_DAYS, Finding, Period, Scope, Urgency
from tsk.monitoring.health import Health, health_of
from tsk.series.events.detection import LEAST_VALUES
from tsk.tables.epochs import DATE_SLACK_D
from tsk.tables.notation import date, dated, difference, natural, some
from tsk.tables.series import split_series

# How far a laboratory's own data may lag: a daily file may come half a day late.
LAG_D = 1.5
# Those at 5-day dates, as ALGOS's, wait for the end of their month as Circular T does.
FIVE_DAY_LAG_D = 50
ALL_TIME = Period(-np.inf, np.inf)


@dataclass(frozen=True)
class Judged:
    """What was found in a table, and each series' health where it has series."""

    findings: list[Finding]
    healths: Sequence[Health] = ()
    period: Period = ALL_TIME
    """The span that covers the periods of all the series."""
    checked: frozenset[str] = frozenset()
    """The keys of `assessment.CHECKS` that the table allowed."""


def judge(
    table: pl.DataFrame,
    scope: Scope,
    examine: Callable[[Health], Iterable[Finding]],
    is_late: Callable[[pl.DataFrame, Scope], Iterable[Finding]] | None = None,
) -> Judged:
    """Examine each series up to the last epoch of those that arrive with it.

    A late bulletin or an unfinished interval thus does not make each of its clocks look dead.
    """
    healths: list[Health] = []
    findings: list[Finding] = []
    for rows in _deliveries(table):
        period = scope.period_of(rows)
        healths += [health_of(series, period) for series in split_series(rows)]
        findings += (is_late or lateness)(rows, scope)
    healths = [without_own_doing(health, scope.corrections) for health in healths]
    healths, shared = blame_references(sorted(healths, key=lambda health: natural(health.name)))
    own = [finding for health in healths for finding in examine(health)]
    span = Period(min(h.period.first for h in healths), max(h.period.last for h in healths))
    checked = {"data"} | {"steps" for h in healths if h.history.rows.height >= LEAST_VALUES}
    return Judged(findings + shared + own, healths, span, frozenset(checked))


def _deliveries(table: pl.DataFrame) -> list[pl.DataFrame]:
    # What a laboratory derives from a bulletin may lag the bulletin itself.
    derived = pl.col("ref").is_in(BULLETIN_REFS) & ~pl.col("clock").str.contains(r"^b?UTC[(_]")
    parts = table.with_columns(_derived=derived).partition_by("ref", "_derived")
    return [part.drop("_derived") for part in parts]


def lateness(rows: pl.DataFrame, scope: Scope, usual_d: float | None = None) -> Iterator[Finding]:
    """Report series that all end too long before the date, or whose next bulletin is overdue.

    `usual_d` takes the place of the age that follows from their spacing or their calendar.
    """
    name = "clock" if "clock" in rows.columns else "station"
    ref = rows["ref"][0] if "ref" in rows.columns else None
    rows = rows.select(name, "mjd").filter(pl.col("mjd") <= scope.date).unique().sort("mjd")
    if rows.is_empty():
        return
    clocks, last = sorted(rows[name].drop_nulls().unique(), key=natural), rows["mjd"][-1]
    spacing_d = rows.select(pl.col("mjd").diff().over(name).median()).item() or 0.0
    late_d, bulletin = scope.date - last, None if usual_d else _bulletin(ref, spacing_d)
    kind = "no-data"
    text = f"No data since {dated(last)}, {round(late_d, 1):g} days before {date(scope.date)}."
    if bulletin:
        due = bulletin.next_date(last)
        usual_d = due + bulletin.grace_d - last - DATE_SLACK_D
        text = f"No values since {dated(last)}; the calendar has the next bulletin on {date(due)}."
        kind = "overdue"
    elif not usual_d:
        lag_d = FIVE_DAY_LAG_D if spacing_d >= CIRCULAR_T.spacing_d - 0.01 else LAG_D
        usual_d = max(lag_d, STOPPED_AFTER_INTERVALS * spacing_d)
    allowed = {clock: scope.max_age_d(clock, ref) or usual_d for clock in clocks}
    if late := [clock for clock in clocks if late_d > allowed[clock]]:
        is_news = scope.last is not None or late_d <= allowed[late[0]] + PERIOD_DAYS
        title = f"{some(late)} against {ref}" if ref and late[1:] else difference(some(late), ref)
        urgency = Urgency.ACT if is_news else Urgency.CHECK
        yield Finding(urgency, kind, last, text, some(late), ref, title=title)


def _bulletin(ref: str | None, spacing_d: float) -> Bulletin | None:
    if ref not in BULLETIN_REFS:
        return None
    is_monthly = spacing_d >= CIRCULAR_T.spacing_d - 0.01 or not spacing_d
    return CIRCULAR_T if ref == CIRCULAR_T.ref and is_monthly else UTCR
