"""Drawing each kind of panel on matplotlib axes."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.lines import Line2D

from tsk.present.chart import Axis, Curves, Rows, Strips, Trace
from tsk.present.pens import COLOURS, GREY, LIMIT, Pen
from tsk.present.thinning import drawable, isolated, strip_cells
from tsk.present.ticks import characters_across, round_limits, set_ticks
from tsk.present.wording import visible

LONGEST_LABEL = 48
MOST_ROW_LABELS = 100
_LONGEST_AXIS_LABEL = 60
_COLUMNS = 1500  # more than the pixels across a panel
_COLUMNS_OF_POINTS = 600
_COLUMNS_IN_A_CROWD = 300
_STRIP_CELLS = 600
# More points than this are embedded in SVG and PDF as an image, to keep the file small.
_MOST_VECTOR_POINTS = 20_000
_MOST_MARKERS = 60
_RIM_PT, _MOST_RIMS = 2.6, 3
_LINE_PT = {GREY: 0.6, LIMIT: 2.0}
_ZERO_COLOUR = "#bdbdbd"


def draw_curves(
    axes: Axes, x: Axis, panel: Curves, pens: Mapping[str, Pen], overlaps: list[list[str]]
) -> dict[str, Line2D]:
    """Draw the traces, and return a sample of each for the legend."""
    axes.set(xscale="log" if x.log else "linear", yscale="log" if panel.y.log else "linear")
    traces = [drawable(trace, x, panel.y, _columns(trace, pens)) for trace in panel.traces]
    above = {label: len(each) - 1 - k for each in overlaps for k, label in enumerate(each)}
    lines = {}
    for trace in traces:
        pen = pens.get(trace.label, GREY)
        lines[trace.label] = _draw_line(axes, trace, pen)
        _widen(lines[trace.label], above.get(trace.label, 0))
        if pen is not GREY:
            _draw_intervals(axes, trace, pen)
    if sum(trace.x.size for trace in traces) > _MOST_VECTOR_POINTS:
        for artist in (*axes.lines, *axes.collections):
            artist.set_rasterized(True)
    if panel.y.log:
        axes.set_ylim(round_limits(axes.dataLim.minposy, axes.dataLim.ymax))
    if x.log:
        axes.margins(x=0.04)
    axes.grid(which="minor", color="#efefef")
    axes.set_ylabel(visible(panel.y.label, _LONGEST_AXIS_LABEL), parse_math=panel.y.has_math)
    set_ticks(axes.yaxis, panel.y)
    return lines


def _columns(trace: Trace, pens: Mapping[str, Pen]) -> int:
    if trace.label not in pens:
        return _COLUMNS_IN_A_CROWD
    return _COLUMNS_OF_POINTS if trace.style == "points" else _COLUMNS


def _draw_line(axes: Axes, trace: Trace, pen: Pen) -> Line2D:
    few = trace.x.size <= _MOST_MARKERS and pen is not GREY
    marked = trace.style == "points" or (few and trace.style == "line")
    (line,) = axes.plot(
        trace.x,
        trace.y,
        color=pen.colour,
        linestyle="none" if trace.style == "points" else pen.dash,
        linewidth=_LINE_PT.get(pen, 0.8 if trace.x.size > _COLUMNS else 1.1),
        drawstyle="steps-post" if trace.style == "steps" else "default",
        marker=pen.marker if marked else "none",
        markersize=3.8 if few else 2,
        markeredgewidth=0,
        zorder=1.8 if pen is GREY else 2,
    )
    if not marked and (alone := isolated(trace.y)).any():
        axes.plot(trace.x[alone], trace.y[alone], ".", color=pen.colour, markersize=2.5)
    if trace.doubtful is not None and trace.doubtful.any():
        x, y = trace.x[trace.doubtful], trace.y[trace.doubtful]
        axes.plot(x, y, pen.marker, color=pen.colour, markerfacecolor="white", markersize=5.5)
    return line


def _widen(line: Line2D, lines_above: int) -> None:
    """Let a line show on both sides of those that are drawn over it."""
    extra_pt = _RIM_PT * min(lines_above, _MOST_RIMS)
    line.set(linewidth=line.get_linewidth() + extra_pt, markersize=line.get_markersize() + extra_pt)
    line.set_zorder(line.get_zorder() - 0.001 * lines_above)  # nor may it hide its neighbours


def _draw_intervals(axes: Axes, trace: Trace, pen: Pen) -> None:
    if trace.low is None or trace.high is None:
        return
    if trace.x.size > _MOST_MARKERS or trace.style == "model":
        axes.fill_between(trace.x, trace.low, trace.high, color=pen.colour, alpha=0.2, linewidth=0)
        return
    # A bias-corrected value may lie outside its bounds, so the bar is drawn from bound to bound.
    half = np.abs(trace.high - trace.low) / 2
    if np.isfinite(half).any():
        middle = (trace.high + trace.low) / 2
        axes.errorbar(
            trace.x, middle, half, fmt="none", color=pen.colour, lw=0.7, capsize=1.8, capthick=0.7
        )


def draw_strips(axes: Axes, x: Axis, panel: Strips) -> None:
    """Draw a strip per trace: white where it has no value and, unless signed, grey for zero."""
    span = np.ptp(np.concatenate([trace.x for trace in panel.traces]))
    cells, first, width = strip_cells(panel.traces, span / _STRIP_CELLS)
    left, right = first / x.unit_size, (first + width * cells.shape[1]) / x.unit_size
    top = panel.full_scale / panel.y.unit_size
    unsigned = colormaps["viridis"].with_extremes(under=_ZERO_COLOUR)
    image = axes.imshow(
        cells / panel.y.unit_size,
        cmap="coolwarm" if panel.signed else unsigned,
        # The root keeps caesium clocks apart beside masers that take most of the weight.
        norm=Normalize(-top, top) if panel.signed else PowerNorm(0.5, top * 1e-9, top),
        extent=(left, right, len(cells) - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
    )
    _label_rows(axes, [trace.label for trace in panel.traces])
    axes.grid(visible=False)
    axes.figure.colorbar(
        image,
        cax=axes.inset_axes((1.015, 0, 0.02, 1)),
        label=visible(panel.y.label),
        extend="both" if panel.signed else "min",
        extendfrac=0.03,
        ticks=None if panel.signed else [float(f"{top * s:.1g}") for s in (0.03, 0.12, 0.3, 0.65)],
        format=None if panel.signed else "%g",
    )


def draw_rows(axes: Axes, panel: Rows) -> None:
    """Draw a bar or an interval per row, with its remark in the right margin."""
    values, places = panel.values / panel.x.unit_size, np.arange(len(panel.labels))
    if panel.half_widths is None:
        axes.barh(places, values, height=0.62, color=COLOURS[0])
    else:
        half = np.nan_to_num(np.abs(panel.half_widths)) / panel.x.unit_size
        axes.errorbar(values, places, xerr=half, fmt="o", color=COLOURS[0], ms=4, capsize=2.5)
    if panel.mark is not None:
        axes.axvline(panel.mark / panel.x.unit_size, color=COLOURS[1], linewidth=1.1)
    axes.set_ylim(len(places) - 0.4, -0.6)
    _label_rows(axes, panel.labels)
    if len(places) <= MOST_ROW_LABELS:
        margin = axes.secondary_yaxis("right")
        margin.set_yticks(places, panel.remarks)
        margin.tick_params(length=0, labelsize="small")
    axes.grid(axis="y", visible=False)
    # matplotlib's own wrapping would read dollar signs as TeX.
    axes.set_xlabel(textwrap.fill(visible(panel.x.label), int(characters_across(axes))))
    set_ticks(axes.xaxis, panel.x)


def _label_rows(axes: Axes, labels: list[str]) -> None:
    shown = range(0, len(labels), -(-len(labels) // MOST_ROW_LABELS))
    axes.set_yticks(shown, [visible(labels[row], LONGEST_LABEL) for row in shown], size="small")
    axes.tick_params(axis="y", length=0)
