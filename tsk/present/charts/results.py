"""Charts of results: fitted rates, calibrated offsets and a budget's shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.calibration.rounding import round_up
from tsk.diagnostics import InputError
from tsk.present.chart import STANDARD_INTERVALS, Axis, Chart, Curves, Panel, Rows, Trace
from tsk.present.charts.grouping import (
    Groups,
    along,
    axis_of,
    column_axis,
    grouped,
    numbers,
    trace_of,
)
from tsk.present.charts.histories import curves
from tsk.present.charts.listings import listed
from tsk.present.wording import plus_minus, rounded_up
from tsk.tables.kinds import require
from tsk.tables.notation import date, duration, fixed

# A page holds no more budgets than this.
_MOST_BUDGETS = 6


def fit(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Fitted rates with their standard uncertainties."""
    chart = _offsets(frame, by, "u_y", "Fitted frequency offset")
    return replace(chart, intervals=STANDARD_INTERVALS)


def mean(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Mean frequencies with their standard uncertainties."""
    chart = _offsets(frame, by, "u_y", "Mean frequency offset")
    return replace(chart, intervals=STANDARD_INTERVALS)


def result(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Calibrated offsets with their expanded uncertainties, or a capability against tau."""
    is_time = "u_expanded_ns" in frame.columns
    value, u, name = (
        ("x_ns", "u_expanded_ns", "time") if is_time else ("y", "u_expanded", "frequency")
    )
    if np.isfinite(numbers(frame, value)).any():
        chart = _offsets(frame, by, u, f"Calibrated {name} offset", value)
        return replace(chart, intervals=f"± the expanded uncertainty{_coverage(frame)}")
    require(frame, ["tau_s"], "the result table")
    groups = grouped(with_varying_settings(frame), [*_budget_keys(frame), *by])
    panel = curves(groups, "tau_s", u, log=True)
    panel = replace(panel, y=replace(panel.y, label=panel.y.label + _coverage(frame)))
    return Chart("Measurement capability", axis_of("tau_s", log=True), [panel])


def _coverage(frame: pl.DataFrame) -> str:
    factors = np.unique(numbers(frame, "k").round(2))
    return f" (k = {factors[0]:g})" if factors.size == 1 and factors[0] > 0 else ""


def _budget_keys(frame: pl.DataFrame) -> list[str]:
    return [key for key in ("budget", "settings") if key in frame.columns]


def with_varying_settings(frame: pl.DataFrame) -> pl.DataFrame:
    """Leave only those KEY=VALUE words in `settings` that tell the rows apart."""
    if "settings" not in frame.columns:
        return frame
    words = [text.split() for text in frame["settings"].cast(pl.String).fill_null("")]
    shared = {word for row in words[:1] for word in row}.intersection(*words)
    varying = [" ".join(word for word in row if word not in shared) for row in words]
    return frame.with_columns(settings=pl.Series(varying, dtype=pl.String))


def components(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Each component's share of the variance, largest first, with a panel per budget."""
    require(frame, ["share"], "the components table")
    frame = with_varying_settings(frame).filter(np.isfinite(numbers(frame, "share")))
    groups = grouped(frame, [*_budget_keys(frame), *by])
    # Each panel states its own tau, so that is no part of the label.
    spans = [key for key in ("tau_s", "mjd_start") if key in frame.columns]
    budgets = [
        (label, budget)
        for label, part in groups.parts.items()
        for budget in (part.partition_by(spans) if spans else [part])
    ]
    if len(budgets) > _MOST_BUDGETS:
        raise InputError(
            f"the table holds {len(budgets)} budgets and a picture at most {_MOST_BUDGETS}; "
            "keep fewer with tsk select, or give uncertainty one --tau"
        )
    panels: list[Panel] = [_shares(label, part) for label, part in budgets if part.height]
    return Chart(groups.titled("Uncertainty budget"), Axis(""), panels)


def _shares(label: str, part: pl.DataFrame) -> Rows:
    part = part.sort("share", descending=True, maintain_order=True)
    shares = numbers(part, "share")
    tau_s, expanded, expanded_ns = (
        numbers(part, each)[0] for each in ("tau_s", "u_expanded", "u_expanded_ns")
    )
    facts = [label] if label else []
    facts += [f"from {date(start)}"] if np.isfinite(start := numbers(part, "mjd_start")[0]) else []
    facts += [f"τ = {duration(tau_s)}"] if np.isfinite(tau_s) else []
    facts += [f"U = {rounded_up(expanded)}"] if np.isfinite(expanded) else []
    facts += [f"U = {round_up(expanded_ns):f} ns"] if 0 < expanded_ns < np.inf else []
    which = f" ({', '.join(facts)})" if facts else ""
    axis = Axis(f"Share of the variance{which} / %", unit_size=0.01)
    names = part["component"].fill_null("").to_list()
    return Rows(axis, names, shares, [f"{fixed(100 * share)} %" for share in shares])


def _offsets(
    frame: pl.DataFrame, by: Sequence[str], u: str, quantity: str, value: str = "y"
) -> Chart:
    """Draw a value against time where a series has several spans, else one row per series."""
    frame = frame.filter(np.isfinite(numbers(frame, value)))
    dated = np.isfinite(numbers(frame, "mjd_start")).any()
    start, end = ("mjd_start", "mjd_end") if dated else ("t_start_s", "t_end_s")
    frame = frame.with_columns(middle=pl.Series(numbers(frame, start) + numbers(frame, end)) / 2)
    groups = grouped(with_varying_settings(frame), [*_budget_keys(frame), *by])
    axis = column_axis(frame, value)
    if any(part["middle"].fill_nan(None).n_unique() > 1 for part in groups.parts.values()):
        panel = Curves(
            axis, [_spans(label, part, value, u) for label, part in groups.parts.items()]
        )
        return Chart(groups.titled(quantity), column_axis(frame, end), [panel])
    return Chart(groups.titled(quantity), Axis(""), [_rows(groups, axis, value, u)])


def _spans(label: str, part: pl.DataFrame, value: str, u: str) -> Trace:
    part = along(part, "middle")
    trace, half = trace_of(label, part, "middle", value), numbers(part, u)
    return replace(trace, low=trace.y - half, high=trace.y + half, has_gaps=True)


def _rows(groups: Groups, axis: Axis, value: str, u: str) -> Rows:
    labels, rows = listed(groups, value)
    y, half = numbers(rows, value), numbers(rows, u)
    remarks = [
        plus_minus(*pair) + "\xa0ns" * (value == "x_ns") for pair in zip(y, half, strict=True)
    ]
    return Rows(axis, labels, y, remarks, half)
