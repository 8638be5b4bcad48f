"""Charts of listings: events in time, and tables that hold one row for each series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.present.chart import Axis, Chart, Panel, Rows
from tsk.present.charts.grouping import (
    Groups,
    axis_of,
    check_columns,
    column_axis,
    grouped,
    numbers,
)
from tsk.present.charts.histories import curves
from tsk.tables.notation import duration, fixed, number
from tsk.tables.series import epoch_column_of


def events(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """The size of each outlier and step against its epoch."""
    groups, epoch = (
        grouped(frame, [*{"event"}.intersection(frame.columns), *by]),
        epoch_column_of(frame),
    )
    check_columns(frame, [epoch])
    sizes = [column for column in ("size_ns", "size_y") if column in frame.columns]
    panels: list[Panel] = [curves(groups, epoch, column, "points") for column in sizes]
    return Chart(groups.titled("Events"), column_axis(frame, epoch), panels)


def screening(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """How far each series is from its limit, at the tau that decides."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = pl.Series(numbers(frame, "deciding_dev") / numbers(frame, "limit"))
    groups = grouped(frame.with_columns(ratio=ratio).drop_nulls("deciding_tau_s"), by)
    labels, rows = listed(groups, "ratio")
    remarks = [
        f"{'meets' if meets else 'fails'}: {fixed(ratio, 2)} at {duration(tau_s)}"
        for meets, ratio, tau_s in rows.select("meets", "ratio", "deciding_tau_s").iter_rows()
    ]
    panel = Rows(Axis("Deviation over its limit"), labels, numbers(rows, "ratio"), remarks, mark=1)
    unjudged = frame.height - rows.height
    notes = [f"Not shown: {unjudged} with nothing to judge."] if unjudged else []
    return Chart(groups.titled("Specification"), Axis(""), [panel], notes)


def slopes(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """The log-log slope of each stability curve."""
    groups = grouped(frame, [*{"stat"}.intersection(frame.columns), *by])
    return Chart(groups.titled("Slope of the deviation"), Axis(""), [bars(groups, "slope")])


def mean_weights(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Each clock's mean weight, without the row that sums up all clocks."""
    groups = grouped(frame.filter(pl.col("clock") != pl.col("ref")), by)
    return Chart("Weights", Axis(""), [weight_bars(groups, "weight_mean")])


def weight_bars(groups: Groups, column: str) -> Rows:
    """Return a bar for each mean weight in the column, in per cent."""
    panel = bars(groups, column)
    remarks = [f"{fixed(100 * share)} %" for share in panel.values]
    return replace(panel, x=Axis("Mean weight / %", unit_size=0.01), remarks=remarks)


def bars(groups: Groups, column: str) -> Rows:
    """Return a bar for each row that has a value in the column."""
    labels, rows = listed(groups, column)
    values = numbers(rows, column)
    return Rows(axis_of(column, [values]), labels, values, [number(value) for value in values])


def listed(groups: Groups, column: str) -> tuple[list[str], pl.DataFrame]:
    """Return the label of each row that has a value in the column, and those rows."""
    parts = {k: part.filter(np.isfinite(numbers(part, column))) for k, part in groups.parts.items()}
    labels = [label or groups.subject for label, part in parts.items() for _ in range(part.height)]
    return labels, pl.concat(parts.values())
