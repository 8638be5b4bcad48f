"""Which chart each kind of table gets."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, listing
from tsk.present.chart import Axis, Chart, Panel, Rows
from tsk.present.charts import forecasts, histories, listings, masks, noise, receivers, results
from tsk.present.charts.grouping import check_columns, column_axis, grouped
from tsk.stability.masks.mask import Mask
from tsk.tables.kinds import MARGIN_KINDS, kind_of

__all__ = ["chart_of", "chart_of_columns", "subject_of"]

CHARTS: dict[str, Callable[[pl.DataFrame, Sequence[str]], Chart]] = {
    "tracks": histories.tracks,
    "phase": histories.phase,
    "frequency": histories.frequency,
    "scale": histories.scale,
    "steering": histories.steering,
    "forecast": forecasts.forecast,
    "backtest": forecasts.backtest,
    "stability": noise.stability,
    "spectrum": noise.spectrum,
    **dict.fromkeys(MARGIN_KINDS, masks.margins),
    "fit": results.fit,
    "result": results.result,
    "components": results.components,
    "time result": results.result,
    "time components": results.components,
    "mean": results.mean,
    "delays": receivers.delays,
    "members": receivers.members,
    "events": listings.events,
    "noise model": noise.noise_model,
    "screening": listings.screening,
    "slopes": listings.slopes,
    "mean weights": listings.mean_weights,
}
_USUAL_X = ("mjd", "t_s", "tau_s", "f_hz", "mjd_start")
# Values beyond this overflow the arithmetic of axis limits; no measurement comes near it.
_LARGEST_VALUE = 1e100


def subject_of(frame: pl.DataFrame) -> str | None:
    """Return the table's key in CHARTS, if it has one."""
    kind = kind_of(frame, listings=True)
    return kind if kind in CHARTS else None


def chart_of(
    frame: pl.DataFrame, kind: str | None = None, by: Sequence[str] = (), mask: Mask | None = None
) -> Chart:
    """Return the usual chart of a table. The columns `by` tell series of one clock apart."""
    kind = kind or subject_of(frame)
    if mask:
        return _drawable(masks.masked(frame, kind, by, mask))
    if kind is None:
        raise InputError(
            f"no usual chart for a table of {listing(frame.columns)}; "
            "name the columns to draw with --y"
        )
    return _drawable(CHARTS[kind](frame, by))


def chart_of_columns(
    frame: pl.DataFrame,
    x: str | None,
    ys: Sequence[str],
    by: Sequence[str] = (),
    log: str = "",
) -> Chart:
    """Return a panel for each of the columns `ys`; `log` holds the letters of logarithmic axes.

    A table with nothing to serve as `x` gets a bar for each row.
    """
    x = x or next((column for column in _USUAL_X if column in frame.columns), None)
    check_columns(frame, [x, *ys] if x else ys)
    labelling = [name for name in ("station", "stat", "budget") if name in frame.columns]
    groups = grouped(frame, [*labelling, *by])
    panels: list[Panel]
    if x is None:
        if log or any(part.height > 1 for part in groups.parts.values()):
            raise InputError(f"name the horizontal axis with --x, from {listing(frame.columns)}")
        panels = [listings.bars(groups, y) for y in ys]
        return _drawable(Chart(groups.subject, Axis(""), panels))
    # Only a function of time or of a rising x is a curve; anything else is a scatter.
    is_curve = all(
        part[x].n_unique() == part.height and (x in _USUAL_X or part[x].is_sorted())
        for part in groups.parts.values()
    )
    panels = [
        histories.curves(groups, x, y, "line" if is_curve else "points", "y" in log) for y in ys
    ]
    return _drawable(Chart(groups.subject, column_axis(frame, x, "x" in log), panels))


def _drawable(chart: Chart) -> Chart:
    """Drop panels with nothing to show, and note the values that a logarithmic axis cannot."""
    counts = [_counts(panel, chart.x) for panel in chart.panels]
    panels = [panel for panel, (shown, _) in zip(chart.panels, counts, strict=True) if shown]
    hidden = sum(hidden for _, hidden in counts)
    if not panels and hidden:
        raise InputError("no value is above zero, as a logarithmic axis needs; draw them with --y")
    if not panels:
        raise InputError("the table has no values to draw")
    notes = [f"Not shown: {counted(hidden, 'value')} of zero or less."] if hidden else []
    return replace(chart, panels=panels, notes=chart.notes + notes)


def _counts(panel: Panel, x: Axis) -> tuple[int, int]:
    """Count a panel's values that can be shown, and those that cannot."""
    if isinstance(panel, Rows):
        return len(panel.labels), 0
    shown = present = 0
    for trace in panel.traces:
        finite = np.isfinite(trace.x) & np.isfinite(trace.y)
        if (np.maximum(np.abs(trace.x), np.abs(trace.y))[finite] > _LARGEST_VALUE).any():
            raise InputError(f"values beyond {_LARGEST_VALUE:g} cannot be drawn; see tsk clean")
        on_log = [v[finite] for v, axis in ((trace.x, x), (trace.y, panel.y)) if axis.log]
        if any(((v > 0) & (v < 1 / _LARGEST_VALUE)).any() for v in on_log):
            raise InputError(f"values below {1 / _LARGEST_VALUE:g} cannot be drawn as logarithms")
        present += int(finite.sum())
        shown += int(
            (finite & ((trace.x > 0) | (not x.log)) & ((trace.y > 0) | (not panel.y.log))).sum()
        )
    return shown, present - shown
