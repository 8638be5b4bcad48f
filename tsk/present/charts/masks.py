"""Charts of deviations, phase noise or time error, with the limits of a mask."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError
from tsk.present.chart import Chart, Curves, Panel, Trace
from tsk.present.charts import histories, noise
from tsk.present.charts.grouping import along, grouped, numbers, trace_of
from tsk.stability.estimators.table import ESTIMATORS, TIME_ERRORS
from tsk.stability.masks.comparison import (
    FILTERED,
    TOO_SHORT,
    UNFILTERED,
    compare_deviations,
    compare_phase_noise,
)
from tsk.stability.masks.mask import PHASE_NOISE, Limit, Mask
from tsk.stability.plan import TAU_TOLERANCE
from tsk.tables.kinds import MARGIN_KINDS, family_of
from tsk.tables.notation import time_offset
from tsk.tables.units import NS_PER_S

_POINTS = 200
_BEYOND = "beyond the mask"
_NOTES = {
    UNFILTERED: "The mask holds after a low-pass filter, which these values lack.",
    FILTERED: "These values passed a filter that the mask does not allow, and are not judged.",
    TOO_SHORT: "TDEV is not judged beyond a twelfth of the record.",
}


def margins(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """What 'tsk screen --mask' judged, with the limits at those places."""
    judged = frame.rename({"limit_dbc_per_hz": "limit"}, strict=False).drop_nulls("limit")
    if judged.is_empty():
        raise InputError("nothing was judged, so the table has no values to draw")
    return _with_other_failures(_compared(judged, by, None), frame)


def _with_other_failures(chart: Chart, margins: pl.DataFrame) -> Chart:
    """A failure that has no value is said, or the chart would look like a pass."""
    if "stat" not in margins.columns:
        return chart
    failed = margins.filter(~pl.col("meets"), pl.col("dev").is_null())
    rows = failed.select("clock", "stat", "remark").unique(maintain_order=True).rows()
    notes = [f"{clock} does not pass on {stat}: {remark}." for clock, stat, remark in rows]
    return replace(chart, notes=[*chart.notes, *notes])


def masked(frame: pl.DataFrame, kind: str | None, by: Sequence[str], mask: Mask) -> Chart:
    """A stability table, a spectrum or phase, with the whole of the mask that applies to it."""
    if family_of(kind) == "phase" and "maxte" in mask.limits:
        return _time_error(frame, by, mask)
    if kind == "spectrum":
        return _compared(compare_phase_noise(frame, mask, by), by, mask)
    if kind == "stability":
        return _compared(compare_deviations(frame, mask), by, mask)
    if kind in MARGIN_KINDS and (frame["mask"] == mask.name).all():
        judged = frame.drop_nulls("dev" if "dev" in frame else "l_dbc_per_hz")
        return _with_other_failures(_compared(judged, by, mask), frame)
    raise InputError(
        f"{mask.name} has nothing to draw on this {kind or 'kind of'} table; it limits "
        f"{', '.join(mask.limits)}, which 'tsk adev --stat' or 'tsk psd' gives"
    )


def _compared(frame: pl.DataFrame, by: Sequence[str], mask: Mask | None) -> Chart:
    """A panel for each statistic, with open markers where it fails."""
    if "f_hz" in frame.columns:
        charts = {PHASE_NOISE: (noise.spectrum(frame, by), frame)}
    else:
        if (end := noise.window_end_of(frame)) and frame[end].n_unique() > 1:
            raise InputError("a mask is drawn against tau, not over windows; leave out --window")
        parts = frame.partition_by("stat", as_dict=True)
        curves = {stat: rows for (stat,), rows in parts.items() if stat not in TIME_ERRORS}
        if not curves:
            raise InputError("a time error is one value; plot the readings themselves with --mask")
        charts = {stat: (noise.stability(rows, by), rows) for stat, rows in curves.items()}
    panels: list[Panel] = [_panel(stat, *charts[stat], by, mask) for stat in charts]
    first = next(iter(charts.values()))[0]
    return replace(
        first,
        title=first.title if len(charts) == 1 else grouped(frame).titled("Stability"),
        panels=panels,
        notes=[note for remark, note in _NOTES.items() if remark in frame["remark"].to_list()]
        + _time_errors(frame, by),
        intervals=max(chart.intervals for chart, _ in charts.values()),
        doubt=_BEYOND * (not frame.filter(~_is_time_error(frame))["meets"].all()),
    )


def _panel(
    stat: str, chart: Chart, rows: pl.DataFrame, by: Sequence[str], mask: Mask | None
) -> Curves:
    x = "f_hz" if stat == PHASE_NOISE else "tau_s"
    parts = grouped(rows, by).parts
    traces = [
        replace(trace, doubtful=numbers(along(parts[trace.label], x), "meets") == 0)
        for trace in chart.traces()
    ]
    if mask is None:
        by_mask = rows.unique(["mask", x]).partition_by("mask", as_dict=True)
        limits = [trace_of(name, each, x, "limit", "limit") for (name,), each in by_mask.items()]
    else:
        line = _line(mask.name, mask.limits[mask.quantity_of(stat) or ""], rows[x])
        limits = [replace(line, y=10 * np.log10(line.y)) if stat == PHASE_NOISE else line]
    panel = chart.panels[0]
    assert isinstance(panel, Curves)
    return replace(panel, traces=[*traces, *limits])


def _line(name: str, limit: Limit, measured: pl.Series) -> Trace:
    """The limit at and between all its corners, and as far as was measured where it has no end."""
    known = np.concatenate([limit.corners, measured.filter(measured > 0).to_numpy()])
    smooth = np.geomspace(known.min(), known.max(), _POINTS)
    x = np.unique(np.concatenate([smooth, limit.corners, limit.corners * (1 + 2 * TAU_TOLERANCE)]))
    y = limit.at(x)
    return Trace(name, x[~np.isnan(y)], y[~np.isnan(y)], "limit")


def _is_time_error(frame: pl.DataFrame) -> pl.Expr:
    return pl.col("stat").is_in(TIME_ERRORS) if "stat" in frame.columns else pl.lit(value=False)


def _time_errors(frame: pl.DataFrame, by: Sequence[str]) -> list[str]:
    """Single values are said, not drawn: the worst series of each kind of time error."""
    notes = []
    for stat in TIME_ERRORS if "stat" in frame.columns else ():
        parts = grouped(frame.filter(stat=stat).drop_nulls(["dev", "limit"]), by).parts
        label, rows = max(parts.items(), key=lambda part: part[1]["dev"].to_numpy().max(initial=0))
        if rows.height:
            size, limit = (time_offset(rows[c][0] * NS_PER_S)[1:] for c in ("dev", "limit"))
            whose = f" ({label})" if label else ""
            notes.append(f"{ESTIMATORS[stat].title}: {size}{whose}, where {limit} is allowed.")
    return notes


def _time_error(frame: pl.DataFrame, by: Sequence[str], mask: Mask) -> Chart:
    """Phase between the two lines of the largest time error."""
    chart = histories.phase(frame, by)
    epochs = np.concatenate([trace.x for trace in chart.traces()])
    limit_ns = mask.limits["maxte"].segments[0].a * NS_PER_S
    x = np.array([epochs.min(), epochs.max(), epochs.max(), epochs.min(), epochs.max()])
    lines = Trace(mask.name, x, limit_ns * np.array([1, 1, np.nan, -1, -1]), "limit")
    panel = chart.panels[0]
    assert isinstance(panel, Curves)
    notes = [*chart.notes, "The lines are the largest time error allowed."]
    return replace(chart, panels=[replace(panel, traces=[*panel.traces, lines])], notes=notes)
