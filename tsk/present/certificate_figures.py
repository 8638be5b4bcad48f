"""The plots of a certificate, each with a caption that a customer can read."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from markupsafe import Markup

from tsk.present.figures import phase_svg, stability_svg
from tsk.series.conversion import to_phase
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, gate_times, intervals
from tsk.stability import stability_table
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S

# An offset hides the noise once its line rises by this many times the scatter about it.
LINE_OVER_SCATTER = 20
LEAST_FOR_STABILITY = 5


@dataclass(frozen=True)
class Illustration:
    """A plot and what it shows."""

    svg: Markup
    caption: str


def figures_of(series: Series, y: float) -> list[Illustration]:
    """The record, its phase about the certified offset `y` where that adds to it, its stability."""
    present = series.present()
    if series.kind == "phase":
        caption = "Time of the item minus time of the reference. Its slope is the frequency offset."
    else:
        caption = "Fractional frequency of the item against the reference, reading by reading."
    figures = [Illustration(phase_svg([series]), caption)]
    if residuals := _residuals(present, y):
        caption = "The time difference that remains when the certified frequency offset is removed."
        figures.append(Illustration(phase_svg([residuals]), caption))
    if present.rows.height >= LEAST_FOR_STABILITY:
        caption = (
            "Frequency stability, as overlapping Allan deviation (OADEV). It includes the noise of "
            "the reference and of the comparison, and is given for information."
        )
        figures.append(Illustration(stability_svg(stability_table([series])), caption))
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
