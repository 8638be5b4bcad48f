"""Charts of receivers' delays, and of the members of a combined link."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tsk.present.chart import STANDARD_INTERVALS, Axis, Chart, Rows, time_axis
from tsk.present.charts.grouping import Groups, grouped, numbers
from tsk.present.charts.listings import bars, listed, weight_bars
from tsk.present.wording import plus_minus_ns


def delays(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Each signal's delay error."""
    groups = grouped(frame, ["signal", *by])
    alone = f" of {frame['signal'][0]}" * (frame["signal"].n_unique() == 1)
    panel = _with_intervals(groups, "x_ns", "u_ns", f"Delay error{alone}")
    return Chart(groups.titled("Receiver delays"), Axis(""), [panel], intervals=STANDARD_INTERVALS)


def members(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Each member's bias, noise and weight. A status that is not ok stands beside its name."""
    status = pl.col("status").replace("ok", None) if "status" in frame.columns else pl.lit(None)
    label = pl.concat_str(*by, "member", "(" + status + ")", separator=" ", ignore_nulls=True)
    parts = frame.with_columns(label=label).partition_by("label", as_dict=True)
    groups = Groups("", {label or "": part for (label,), part in parts.items()})
    noise = bars(groups, "noise_ns")
    panels = [
        _with_intervals(groups, "bias_ns", "u_bias_ns", "Bias"),
        replace(noise, remarks=[f"{value:.3g}\xa0ns" for value in noise.values]),
    ]
    if "weight" in frame.columns:
        panels.append(weight_bars(groups, "weight"))
    return Chart("Members of a combined link", Axis(""), [*panels], intervals=STANDARD_INTERVALS)


def _with_intervals(groups: Groups, value: str, u: str, quantity: str) -> Rows:
    labels, rows = listed(groups, value)
    x_ns, u_ns = numbers(rows, value), numbers(rows, u)
    remarks = [f"{plus_minus_ns(*pair)}\xa0ns" for pair in zip(x_ns, u_ns, strict=True)]
    return Rows(time_axis(quantity, [x_ns]), labels, x_ns, remarks, u_ns)
