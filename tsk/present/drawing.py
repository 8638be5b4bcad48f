"""A chart as a PNG, SVG or PDF file, with the same bytes for the same chart."""

import io
import logging
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from rich.cells import cell_len

from tsk.diagnostics import warn
from tsk.present import panels
from tsk.present.chart import Chart, Curves, Panel, Rows, Strips
from tsk.present.fonts import families_for
from tsk.present.overlaps import overlap_notes, overlapping
from tsk.present.pens import GREY, Pen, pens_of
from tsk.present.ticks import add_top_scale, set_ticks
from tsk.present.wording import visible

WIDTH_IN = 8.0
_PIXELS_ACROSS = 1600
_CHARACTER_IN = 0.068  # the mean width of a character of the legend and the notes
_LINE_IN = 0.17
_SHADE = "#f0e442"
_UNDATED: dict[str, dict[str, str | None]] = {
    "png": {"Software": "tsk"},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": "tsk", "CreationDate": None},
}
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a $ in a clock's name is a dollar sign
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#555555",
    "axes.xmargin": 0.015,
    "axes.formatter.offset_threshold": 6,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "grid.color": "#dcdcdc",
    "grid.linewidth": 0.6,
    "xtick.minor.pad": 5.0,  # in line with the labels of the longer major ticks
    "ytick.minor.pad": 5.0,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "path.simplify": False,  # thinning is ours, and keeps spikes
    "svg.fonttype": "none",
    "svg.hashsalt": "tsk",
    "pdf.fonttype": 42,
}


class Picture(Figure):
    """A figure that a notebook shows, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()


def picture(chart: Chart, form: str, width_in: float = WIDTH_IN) -> bytes:
    """Return the chart as a file of the format `png`, `svg` or `pdf`."""
    file, dpi = io.BytesIO(), _PIXELS_ACROSS / width_in
    # SVG keeps text as text, so its reader's fonts are the ones that count.
    with _own_style(chart.texts() if form != "svg" else ()):
        figure_of(chart, width_in).savefig(file, format=form, dpi=dpi, metadata=_UNDATED[form])
    return file.getvalue()


def styled_figure(chart: Chart, width_in: float = WIDTH_IN) -> Figure:
    """Return the chart as a figure for the caller to change and save."""
    with _own_style(chart.texts()):
        figure = figure_of(chart, width_in)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


@contextmanager
def _own_style(texts: Iterable[str]) -> Iterator[None]:
    """tsk's style in place of the user's, with fonts that can show these texts."""
    with ExitStack() as stack:
        # Notices about the font cache would otherwise reach standard error, and cron's mail.
        notices = logging.getLogger("matplotlib")
        stack.callback(notices.setLevel, notices.level)
        notices.setLevel(logging.ERROR)
        families, missing = families_for(map(visible, texts))
        if missing:
            warn(
                f"no installed font has {missing[:10]}, so boxes stand in for them; "
                "install one, such as Noto Sans CJK, or write SVG"
            )
        fonts = {"font.family": [*families, "sans-serif"]}
        with style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # once for each missing character
            yield


def figure_of(chart: Chart, width_in: float = WIDTH_IN) -> Figure:
    """Lay the chart out, as tall as its panels, legend and notes need."""
    figure = Picture((width_in, width_in), layout="constrained")
    heights = [_height_in(panel, len(chart.panels), width_in) for panel in chart.panels]
    shares_x = not any(isinstance(panel, Rows) for panel in chart.panels)
    grid = figure.subplots(len(heights), sharex=shares_x, squeeze=False, height_ratios=heights)
    column: list[Axes] = list(grid[:, 0])
    pens = pens_of(chart)
    lines: dict[str, Line2D] = {}
    overlaps = [overlapping(panel, chart.x, pens) for panel in chart.panels]
    for axes, panel, sets in zip(column, chart.panels, overlaps, strict=True):
        lines = _draw_panel(axes, chart, panel, pens, sets) | lines
    if shares_x:
        _finish_x_axis(column, chart)
    figure.align_ylabels(column)
    characters = int(width_in / _CHARACTER_IN)
    title = textwrap.wrap(visible(chart.title), characters * 2 // 3, max_lines=3)
    if title:
        figure.suptitle("\n".join(title), size="large")
    notes = [*_keys(chart, column), *overlap_notes(overlaps[0]), *chart.notes]
    text_lines = len(title) * 1.5 + _add_legend(figure, lines, pens, notes, characters)
    figure.set_size_inches(width_in, sum(heights) + 0.8 + _LINE_IN * text_lines)
    return figure


def _keys(chart: Chart, column: list[Axes]) -> list[str]:
    """Say what the marks stand for."""
    shaded = any(isinstance(each, PolyCollection) for axes in column for each in axes.collections)
    barred = any(axes.containers for axes in column)
    marks = "Bars and bands" if shaded and barred else "Bands" if shaded else "Bars"
    keys = [f"{marks}: {chart.intervals}."] if chart.intervals and (shaded or barred) else []
    if any(isinstance(panel, Strips) and not panel.signed for panel in chart.panels):
        keys.append("Grey is zero, and white is no data.")
    return keys + [f"Open markers: {chart.doubt}."] * bool(chart.doubt)


def _height_in(panel: Panel, panel_count: int, width_in: float) -> float:
    if isinstance(panel, Curves):
        least_in, share = (1.8, 0.42) if panel_count == 1 else (1.5, 0.25)
        return max(least_in, width_in * share * (1.2 if panel.y.log else 1))
    rows = len(panel.traces if isinstance(panel, Strips) else panel.labels)
    row_in, least_in = (0.125, 1.6) if isinstance(panel, Strips) else (0.22, 0.7)
    label_in = 0.5 * (panel_count > 1 and isinstance(panel, Rows))
    return max(least_in, row_in * min(rows, panels.MOST_ROW_LABELS)) + label_in


def _draw_panel(
    axes: Axes, chart: Chart, panel: Panel, pens: Mapping[str, Pen], overlaps: list[list[str]]
) -> dict[str, Line2D]:
    if isinstance(panel, Curves):
        return panels.draw_curves(axes, chart.x, panel, pens, overlaps)
    if isinstance(panel, Strips):
        panels.draw_strips(axes, chart.x, panel)
    else:
        panels.draw_rows(axes, panel)
    return {}


def _finish_x_axis(column: list[Axes], chart: Chart) -> None:
    first, last = column[0].dataLim.intervalx
    if first == last and chart.x.role == "mjd":
        column[0].set_xlim(first - 1, last + 1)
    limits = column[0].get_xlim()
    if chart.shaded:
        for axes in column:
            if axes.images:  # a tint would change the colours that carry the values
                axes.axvline(chart.shaded[0], color=_SHADE, linewidth=1.2)
            else:
                axes.axvspan(*chart.shaded, color=_SHADE, alpha=0.18, linewidth=0, zorder=0)
    column[0].set_xlim(limits)
    column[-1].set_xlabel(visible(chart.x.label))
    set_ticks(column[-1].xaxis, chart.x)
    add_top_scale(column[0], chart.x)


def _add_legend(
    figure: Figure,
    lines: Mapping[str, Line2D],
    pens: Mapping[str, Pen],
    notes: list[str],
    characters: int,
) -> int:
    """Put the legend and the notes below the panels, and return their lines of text."""
    limit = min(panels.LONGEST_LABEL, characters - 10)
    entries = [(lines[name], visible(name, limit)) for name in pens if name]
    if len(lines) > len(pens):
        entries.append((Line2D([], [], color=GREY.colour), f"{len(lines) - len(pens)} others"))
    remark = textwrap.wrap(visible(" ".join(notes)), characters)
    if not entries and not remark:
        return 0
    longest = max((cell_len(label) for _, label in entries), default=0)
    rows = -(-len(entries) // max(1, characters // (longest + 7)))
    legend = figure.legend(
        [line for line, _ in entries] or [Line2D([], [], visible=False)],
        [label for _, label in entries] or [""],
        loc="outside lower center",
        ncols=-(-len(entries) // rows) if entries else 1,
        title="\n".join(remark) or None,
        title_fontsize="small",
        columnspacing=1.4,
        handlelength=2.6,
    )
    for sample in legend.get_lines():
        sample.set(markersize=4, linewidth=1.3, rasterized=False)
    legend.get_title().set(color="#555555", multialignment="center")
    return max(rows, 1) + len(remark)
