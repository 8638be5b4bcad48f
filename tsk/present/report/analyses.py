"""Sections on finished analyses: stability, fits, calibrations and any other table."""

from typing import Any

import numpy as np
import polars as pl

from tsk.monitoring.deliveries import Judged
from tsk.present.charts import CHARTS
from tsk.present.charts.grouping import grouped
from tsk.present.charts.noise import IN_SECONDS, window_end_of
from tsk.present.charts.results import with_varying_settings
from tsk.present.report.content import Chapter, Listing, figures_of
from tsk.present.wording import plus_minus, rounded_up
from tsk.tables.kinds import KINDS, kind_of
from tsk.tables.notation import MINUS, date, difference, duration, fixed, number, scientific

_TAUS_LISTED = 5
_MOST_ROWS = 100
# These have a chart too, but their few rows say more.
_LISTED = ("events", "screening", "slopes", "mean weights")


def stability_section(table: pl.DataFrame, _: Judged) -> Chapter:
    """List each deviation at a few averaging times, and draw them all."""
    figures = figures_of(table, "stability")
    table = table.drop_nulls(["tau_s", "dev"])
    if "stat" not in table.columns:
        table = table.with_columns(stat=pl.lit("deviation"))
    if end := window_end_of(table):
        table = table.sort(end, maintain_order=True)
    parts = table.with_columns(pl.col("stat").fill_null("")).partition_by("stat", as_dict=True)
    listings = [_deviations(stat, rows) for (stat,), rows in parts.items()]
    return Chapter(
        grouped(table).titled("Stability"),
        "The latest window is listed." * bool(end),
        listings,
        figures,
    )


def _deviations(stat: str, table: pl.DataFrame) -> Listing:
    table = table.with_columns(pl.col("tau_s").round_sig_figs(6))
    taus = table["tau_s"].unique().sort().to_numpy()
    taus = taus[np.unique(np.linspace(0, len(taus) - 1, _TAUS_LISTED).round().astype(int))]
    groups = grouped(table)
    rows = []
    for label, part in groups.parts.items():
        by_tau = dict(part.select("tau_s", "dev").iter_rows())
        rows.append([label or groups.subject, *(scientific(by_tau.get(tau_s)) for tau_s in taus)])
    quantity = stat.upper() + " / s" * (stat in IN_SECONDS)
    heading = f"{quantity}, {groups.subject}" if len(rows) > 1 else quantity
    return Listing([heading, *(f"τ = {duration(tau_s)}" for tau_s in taus)], rows)


def fit_section(table: pl.DataFrame, _: Judged) -> Chapter:
    """List the latest fit of each series, and draw them all."""
    parts = grouped(table).parts.values()
    rows = [
        [
            *_series_and_span(row),
            plus_minus(row["y"], row["u_y"]),
            fixed(row["rate_ns_per_day"], 2),
            fixed(row.get("rms_ns"), 2),
        ]
        for row in (part.row(-1, named=True) for part in parts)
    ]
    headings = ["Series", "Latest span", "Frequency offset ± u", "Rate / (ns/d)", "Residual / ns"]
    return Chapter("Fitted rates", "", [Listing(headings, rows, 2)], figures_of(table, "fit"))


def calibration_section(table: pl.DataFrame, _: Judged) -> Chapter:
    """List results with their expanded uncertainties, and draw any budget."""
    table = with_varying_settings(table)
    keys = [
        c
        for c in ("clock", "ref", "budget", "settings", "tau_s", "mjd_start", "y")
        if c in table.columns
    ]
    rows = [
        [
            *_series_and_span(row),
            " ".join(filter(None, [row.get("budget"), row.get("settings")])),
            duration(row["tau_s"]) if row.get("tau_s") else "",
            plus_minus(row.get("y"), row["u_expanded"]),
            rounded_up(row["u_expanded"]) if row.get("y") is None else "",
            fixed(row.get("k"), 2),
        ]
        for row in table.unique(keys or None, maintain_order=True).iter_rows(named=True)
    ]
    headings = ["Series", "Span", "Budget", "τ", "Frequency offset ± U", "U", "k"]
    figures = figures_of(table, "components") if "component" in table.columns else []
    return Chapter("Calibrations", "", [Listing(headings, rows, 3)], figures)


def _series_and_span(row: dict[str, Any]) -> list[str]:
    first, last = row.get("mjd_start"), row.get("mjd_end")
    span = "" if first is None or last is None else f"{date(first)} to {date(last)}"
    return [difference(row.get("clock"), row.get("ref")), span]


def other_section(table: pl.DataFrame, _: Judged) -> Chapter:
    """Draw a spectrum, a noise model or an undated log; list any other table as it is."""
    kind = kind_of(table, listings=True)
    title = KINDS[kind].title if kind else "Other table"
    if kind in CHARTS and kind not in _LISTED:
        return Chapter(title or "Measurements without dates", figures=figures_of(table, kind))
    rows = [
        [_cell(name, value) for name, value in row.items()]
        for row in table.head(_MOST_ROWS).iter_rows(named=True)
    ]
    remark = f"The first {_MOST_ROWS} of {table.height:,} rows." * (table.height > _MOST_ROWS)
    numeric = [dtype.is_numeric() for dtype in table.dtypes]
    first_number = next((i for i in range(table.width) if all(numeric[i:])), table.width)
    listing = Listing(table.columns, rows, first_number, remark)
    return Chapter(title, listings=[listing])


def _cell(column: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:.10g}".replace("-", MINUS) if "mjd" in column.split("_") else number(value)
