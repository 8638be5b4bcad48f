"""The parts of a report."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from tsk.diagnostics import InputError
from tsk.monitoring.findings import Finding, Period, Urgency
from tsk.present.chart import Chart
from tsk.present.charts import chart_of
from tsk.tables.notation import difference


@dataclass(frozen=True)
class Listing:
    """A table of text; the columns from `first_number` on are aligned as numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    first_number: int = 1
    remark: str = ""

    def without_empty_columns(self) -> "Listing":
        """Drop the columns in which no row has anything."""
        used = [i for i in range(len(self.headings)) if any(row[i] for row in self.rows)]
        return Listing(
            [self.headings[i] for i in used],
            [[row[i] for i in used] for row in self.rows],
            sum(i < self.first_number for i in used),
            self.remark,
        )


@dataclass(frozen=True)
class Figure:
    """A chart and what it shows, or no chart and the reason."""

    chart: Chart | None
    caption: str


@dataclass(frozen=True)
class Chapter:
    """What the report says of one table."""

    title: str
    summary: str = ""
    listings: list[Listing] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    origin: str = ""
    """The files that the table came from."""

    def flags(self) -> dict[str, str]:
        """Return the highest urgency of each subject that needs attention."""
        alarms = (finding for finding in self.findings if finding.urgency != Urgency.NOTE)
        worst_last = sorted(alarms, key=lambda finding: -finding.urgency)
        # With the sign of Circular T, a series is listed the other way round.
        turned = {difference(f.ref, f.clock): f.urgency.name for f in worst_last}
        return turned | {f.subject: f.urgency.name for f in worst_last}


def figures_of(
    table: pl.DataFrame, kind: str, remark: str = "", period: Period | None = None
) -> list[Figure]:
    """Return the table's usual figure, or one that says why there is none."""
    try:
        chart = chart_of(table, kind)
    except InputError as error:
        return [Figure(None, f"No figure: {error}.")]
    return [figure_of(chart, remark, period)]


def figure_of(chart: Chart, remark: str = "", period: Period | None = None) -> Figure:
    """Return a chart as a figure, with any period shaded."""
    if period and any(t.x[0] < period.first for t in chart.traces() if t.x.size):
        chart = replace(chart, shaded=(period.first, period.last))
        remark = f"{remark} Yellow marks the period.".strip()
    return Figure(chart, f"{chart.title}. {remark}".strip())
