"""Charts against time: phase, frequency, a time scale's weights, steering and tracks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import counted, listing
from tsk.present.chart import (
    STANDARD_INTERVALS,
    Axis,
    Chart,
    Curves,
    Panel,
    Strips,
    Style,
    Trace,
    time_axis,
)
from tsk.present.charts.grouping import (
    Groups,
    along,
    axis_of,
    column_axis,
    grouped,
    numbers,
    trace_of,
)
from tsk.present.pens import COLOURS
from tsk.tables.kinds import ROUTINE_STEERING, require
from tsk.tables.notation import dated
from tsk.tables.series import epoch_column_of

# More bands than this cover one another.
_MOST_BANDS = 3
# More stations than this get a line each and no panel of satellites.
_MOST_STATIONS_IN_DETAIL = 2
# The colours span this share of the residuals, so that one wild track cannot bleach the rest.
_COLOURED_SHARE = 0.995


def phase(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Time offset against time, with the standard uncertainty of a few series."""
    groups, epoch = grouped(frame, by), epoch_column_of(frame)
    panel = curves(groups, epoch, "x_ns")
    intervals = ""
    if "u_ns" in frame.columns and frame["u_ns"].count() and len(groups.parts) <= _MOST_BANDS:
        traces = [_with_band(trace, groups.parts[trace.label], epoch) for trace in panel.traces]
        panel, intervals = Curves(panel.y, traces), STANDARD_INTERVALS
    held = (
        frame[epoch].filter(numbers(frame, "held") > 0)
        if frame.schema.get("held") == pl.Boolean
        else ()
    )
    notes = [f"Estimated from {dated(min(held))} on, after the last bulletin."] if len(held) else []
    return Chart(groups.titled("Time offset"), column_axis(frame, epoch), [panel], notes, intervals)


def frequency(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Fractional frequency against time."""
    groups, epoch = grouped(frame, by), epoch_column_of(frame)
    return Chart(
        groups.titled("Frequency offset"), column_axis(frame, epoch), [curves(groups, epoch, "y")]
    )


def scale(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Each clock against the time scale, above the weights of those that ever had any."""
    offsets = phase(frame, by)
    shares = weights(frame, by)
    if not shares.panels:
        return offsets
    title = grouped(frame, by).titled("Time offset and weight")
    return replace(offsets, title=title, panels=offsets.panels + shares.panels)


def weights(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Weights against time, with no panel if no clock has any."""
    epoch = epoch_column_of(frame)
    traces = [t for t in grouped(frame, by).traces(epoch, "weight", "steps") if (t.y > 0).any()]
    percent = Axis("Weight / %", unit_size=0.01)
    if len(traces) > len(COLOURS):
        largest = max(float(np.nanmax(trace.y)) for trace in traces)
        return Chart("Weights", column_axis(frame, epoch), [Strips(percent, traces, largest)])
    return Chart("Weights", column_axis(frame, epoch), [Curves(percent, traces)] if traces else [])


def steering(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """The steered offset, the correction in force and its changes."""
    status = pl.col("status") if "status" in frame.columns else pl.lit("steered")
    frame = frame.with_columns(status=status.fill_null("steered"))
    groups, epoch = grouped(frame, by), epoch_column_of(frame)
    settings = curves(groups, epoch, "y_adj", "steps")
    marked = [_with_interventions(t, along(groups.parts[t.label], epoch)) for t in settings.traces]
    offsets = curves(groups, epoch, "x_ns")
    # A measured offset, as in a replay, has no uncertainty.
    if "u_ns" in frame.columns and frame["u_ns"].count():
        axis = time_axis("Predicted offset", [trace.y for trace in offsets.traces])
        offsets = Curves(axis, offsets.traces)
    panels: list[Panel] = [offsets, Curves(settings.y, marked)]
    if "y_step" in frame.columns:
        # Alignment takes out the source's whole rate, and would dwarf every change after it.
        changes = {k: p.filter(pl.col("status") != "aligned") for k, p in groups.parts.items()}
        panels.append(curves(Groups(groups.subject, changes), epoch, "y_step", "points"))
    doubt = listing(sorted(set(frame["status"]).difference(ROUTINE_STEERING)))
    return Chart(groups.titled("Steering"), column_axis(frame, epoch), panels, doubt=doubt)


def _with_interventions(trace: Trace, part: pl.DataFrame) -> Trace:
    # A setting stays in force while nothing is recorded, so its line has no gaps.
    unusual = ~part["status"].is_in(ROUTINE_STEERING).to_numpy()
    return replace(trace, doubtful=unusual, has_gaps=False)


def tracks(frame: pl.DataFrame, by: Sequence[str]) -> Chart:
    """Each station's clock by every track, and how far each satellite strays from the others."""
    require(frame, ["mjd"], "the tracks table")
    good = frame.drop_nulls(["mjd", "refsys_ns", "station", "sat"])
    if "checksum_ok" in frame.columns:
        good = good.filter(pl.col("checksum_ok").fill_null(True))
    stations = grouped(good, ["station", *by])
    in_detail = len(stations.parts) <= _MOST_STATIONS_IN_DETAIL
    signals = ["frc"] if in_detail and "frc" in frame.columns else []
    points = grouped(good, ["station", *by, *signals]).traces("mjd", "refsys_ns", "points")
    panels: list[Panel] = [Curves(time_axis("REFSYS", [t.y for t in points]), points)]
    notes = ["REFSYS is the station's clock minus GNSS time."]
    if in_detail:
        # Some receivers write one combined track under a made-up satellite number.
        several = {k: p for k, p in stations.parts.items() if p["sat"].n_unique() > 1}
        panels += [_satellites(label, part) for label, part in several.items()]
        notes += ["A residual is a satellite minus the median of all at that epoch."] * bool(
            several
        )
    if good.height < frame.height:
        notes.append(f"Not shown: {counted(frame.height - good.height, 'corrupt or empty track')}.")
    title = f"Tracks of {good['station'][0]}" if good["station"].n_unique() == 1 else "Tracks"
    return Chart(title, axis_of("mjd"), panels, notes)


def curves(groups: Groups, x: str, y: str, style: Style = "line", log: bool = False) -> Curves:
    """Return the panel of one column."""
    traces = groups.traces(x, y, style)
    return Curves(axis_of(y, [trace.y for trace in traces], log), traces)


def _with_band(trace: Trace, part: pl.DataFrame, epoch: str) -> Trace:
    u_ns = np.abs(numbers(along(part, epoch), "u_ns"))
    return replace(trace, low=trace.y - u_ns, high=trace.y + u_ns)


def _satellites(station: str, rows: pl.DataFrame) -> Strips:
    # Signals have their own delays and constellations their own times, so each has its own median.
    alike = ["mjd", pl.col("sat").str.head(1), *{"frc"}.intersection(rows.columns)]
    residual = pl.col("refsys_ns") - pl.col("refsys_ns").median().over(alike)
    parts = rows.with_columns(residual_ns=residual).partition_by("sat", as_dict=True)
    traces = [
        trace_of(sat, parts[sat,], "mjd", "residual_ns", "points") for (sat,) in sorted(parts)
    ]
    sizes = np.abs(np.concatenate([trace.y for trace in traces]))
    full_scale = np.quantile(sizes, [_COLOURED_SHARE], method="lower")
    axis = time_axis(f"{station} residual" if station else "Residual", [full_scale])
    return Strips(axis, traces, float(full_scale[0]) or 1.0, signed=True)
