"""What a certificate shows of the measurements: plots, and a table of stability."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from tsk.calibration.certificate import Stage
from tsk.calibration.instability import LARGEST_SHARE, stability_of
from tsk.diagnostics import InputError, warn
from tsk.present.pages import phase_svg, stability_svg
from tsk.series.conversion import to_phase
from tsk.series.fitting.rate import plain_fit
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, gate_times, intervals
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

# An offset hides the noise once its line rises by this many times the scatter about it.
LINE_OVER_SCATTER = 20
LEAST_FOR_STABILITY = 5


@dataclass(frozen=True)
class Illustration:
    """A plot and what it shows."""

    svg: Markup
    caption: str


def stability(stage: Stage) -> pl.DataFrame | None:
    """The drift-removed stability of the measurements, up to a quarter of their span."""
    series = stage.series
    if series is None or series.rows.height < LEAST_FOR_STABILITY:
        return None
    span_s = max(stage.main.span_s, sum(each.span_s for each in stage.parts))
    try:
        return stability_of(series, stage.main.measurand.stat, LARGEST_SHARE * span_s)
    except InputError as error:
        warn(f"the certificate has no table of stability: {error}")
        return None


def stability_rows(table: pl.DataFrame) -> list[dict[str, Any]]:
    """The rows worth printing: all of a short table, and else the decades, one day and the last."""
    rows = table.to_dicts()
    return [
        row
        for row in rows
        if len(rows) < 9
        or str(row["af"]).rstrip("0") == "1"
        or abs(row["tau_s"] / SECONDS_PER_DAY - 1) < 0.01
        or row is rows[-1]
    ]


def figures_of(stage: Stage, deviations: pl.DataFrame | None) -> list[Illustration]:
    """The record, its phase about the measured offset where that adds to it, and its stability."""
    series = stage.series
    if series is None:
        return []
    caption = "Fractional frequency of the item against the reference, reading by reading."
    if series.kind == "phase":
        caption = "Time of the item minus time of the reference, in the readings as evaluated."
    figures = [Illustration(phase_svg([series]), caption)]
    if stage.whole and not stage.whole.measurand.unit:
        y, name = stage.whole.y - stage.whole.correction, "the measured frequency offset"
    else:
        y, name = plain_fit(series).y, "a straight line"
    if series.rows.height > 2 and (residuals := _residuals(series, y)):
        caption = f"The time difference that remains when {name} is removed."
        figures.append(Illustration(phase_svg([residuals]), caption))
    if deviations is not None and (deviations["dev"] > 0).any():
        caption = f"Stability with the drift removed, as {stage.main.measurand.stat_name}."
        figures.append(Illustration(stability_svg(deviations), caption))
    return figures


def _residuals(series: Series, y: float) -> Series | None:
    if series.kind == "frequency":
        # Phase is lost in a gap or in dead time.
        unbroken = np.abs(intervals(series) / gate_times(series)[:-1] - 1) <= DEAD_TIME_TOLERANCE
        centred = replace(series, rows=series.rows.with_columns(pl.col("y") - y))
        return to_phase(centred) if unbroken.all() else None
    line_ns = y * NS_PER_S * series.t_s
    x_ns = series.values - line_ns
    if abs(line_ns[-1]) <= LINE_OVER_SCATTER * x_ns.std():
        return None
    rows = series.rows.select(series.epoch_column, x_ns=x_ns - x_ns.mean())
    return replace(series, rows=rows)
