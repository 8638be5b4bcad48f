"""A chart as text, for a terminal or a mail from cron.

uniplot draws the curves. The ticks are ours: it rounds 12.4 to "12" and writes MJDs as "60,000".
"""

import textwrap
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import uniplot
from rich.cells import cell_len

from tsk.present.chart import Axis, Chart, Curves, Rows, Strips, Trace
from tsk.present.pens import COLOURS, LIMIT, pens_of
from tsk.present.text_scale import Scale, scale_of
from tsk.present.thinning import drawable, strip_cells
from tsk.present.wording import visible
from tsk.tables.arrays import Floats
from tsk.tables.notation import date

LEAST_COLUMNS = 40
_SYMBOLS = "+xo*#@%"
# Black would vanish on a dark terminal.
_TERMINAL_COLOURS = [colour.replace("#000000", "#c8c832") for colour in COLOURS]
_ZERO, _RISING, _SIGNED = "·", "▁▂▃▄▅▆▇█", "=-·+#"
_MARGIN = 11  # for the labels of ticks and strips
_LONGEST_LABEL = 36
_LEAST_HEIGHT = 5


class _Look(NamedTuple):
    symbol: str
    colour: str


_OTHERS, _DOUBTFUL = _Look(".", "#808080"), _Look("?", "#ffffff")
_LIMIT = _Look("=", "#ff3030")


def text(chart: Chart, columns: int = 80, colour: bool = False, lines: int | None = None) -> str:
    """Return the chart drawn in characters. Without colour, each series has its own symbol.

    Panels are made lower, down to a limit, to keep within any number of `lines`.
    """
    columns = max(columns, LEAST_COLUMNS)
    if rows := [panel for panel in chart.panels if isinstance(panel, Rows)]:
        body = [line for panel in rows for line in _rows(panel, columns)]
        return _page(chart, columns, body, [f"Bars: {chart.intervals}."] * bool(chart.intervals))
    shown = [
        (panel, [drawable(trace, chart.x, panel.y, 2 * columns) for trace in panel.traces])
        for panel in chart.panels
        if not isinstance(panel, Rows)
    ]
    for height in range(17 if len(shown) == 1 else 11, _LEAST_HEIGHT - 1, -1):
        page = _page(chart, columns, *_panels_over_x(chart, shown, columns, colour, height))
        if lines is None or page.count("\n") <= lines:
            break
    return page


def _page(chart: Chart, columns: int, body: list[str], keys: list[str]) -> str:
    title, notes = (visible(words) for words in (chart.title, " ".join(keys + chart.notes)))
    lines = [*textwrap.wrap(title, columns), *body, *textwrap.wrap(notes, columns)]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _panels_over_x(
    chart: Chart,
    shown: list[tuple[Curves | Strips, list[Trace]]],
    columns: int,
    colour: bool,
    height: int,
) -> tuple[list[str], list[str]]:
    """Return the lines of the panels, their axis and their legend, and keys to their marks."""
    xs = np.concatenate([trace.x for _, traces in shown for trace in traces])
    x = scale_of(xs, chart.x.log, columns - _MARGIN - 2, horizontal=True)
    named = pens_of(chart, len(_SYMBOLS))
    looks = {
        name: _LIMIT if pen is LIMIT else _Look(_SYMBOLS[i], _TERMINAL_COLOURS[i])
        for i, (name, pen) in enumerate(named.items())
    }
    lines, keys, drawn = [], [], set()
    for panel, traces in shown:
        lines.append(_plain(panel.y))
        if isinstance(panel, Strips):
            lines += _strips(panel, chart.x, x)
        else:
            traces = [trace for trace in traces if trace.x.size]
            drawn |= {trace.label for trace in traces}
            lines += _curves(Curves(panel.y, traces), x, height, looks, colour)
    lines += [*_ruler(x, columns), " " * _MARGIN + _x_label(chart.x, xs).center(x.cells + 2)]
    entries = [(look, visible(name, _LONGEST_LABEL)) for name, look in looks.items() if name]
    if others := len(drawn - set(looks)):
        entries.append((_OTHERS, f"{others} others"))
    if chart.doubt:
        keys.append(f"{_DOUBTFUL.symbol}: {chart.doubt}.")
    return lines + _legend(entries, columns, colour), keys


def _curves(
    panel: Curves, x: Scale, height: int, looks: dict[str, _Look], colour: bool
) -> list[str]:
    y = scale_of(np.concatenate([t.y for t in panel.traces]), panel.y.log, height, horizontal=False)
    layers = [(_held(trace), looks.get(trace.label, _OTHERS)) for trace in panel.traces]
    layers.sort(key=lambda layer: layer[1] is not _OTHERS)
    doubts = [(t, t.doubtful) for t in panel.traces if t.doubtful is not None and t.doubtful.any()]
    layers += [(Trace("", t.x[at], t.y[at], "points"), _DOUBTFUL) for t, at in doubts]
    in_blocks = not doubts and (colour or not any(looks))
    # uniplot's limits are the middles of the outermost dots, of which a block has two by two.
    edge = 0.25 if in_blocks else 0.5
    canvas: str = uniplot.plot_to_string(
        xs=[x.place(trace.x) for trace, _ in layers],
        ys=[y.place(trace.y) for trace, _ in layers],
        lines=[trace.style != "points" for trace, _ in layers],
        character_set="block" if in_blocks else "ascii",
        force_ascii_characters=[look.symbol for _, look in layers],
        color=[look.colour for _, look in layers] if colour else False,
        x_min=edge,
        x_max=x.cells - edge,
        width=x.cells,
        y_min=edge,
        y_max=y.cells - edge,
        height=y.cells,
        x_labels=False,
        y_labels=False,
        x_gridlines=[],
        y_gridlines=[],
    )
    labels = y.labels()
    rows = canvas.splitlines()[1 : y.cells + 1]
    return [_beside(labels.get(y.cells - 1 - at, ""), row) for at, row in enumerate(rows)]


def _beside(label: str, row: str) -> str:
    """Put a label in the margin of a framed row, or after the row if it is too long."""
    row = "┤" + row[1:] if label else row
    if cell_len(label) > _MARGIN:
        return f"{' ' * _MARGIN}{row} {label}"
    return " " * (_MARGIN - cell_len(label)) + label + row


def _held(trace: Trace) -> Trace:
    """Turn a value that holds until the next into the corners of its staircase."""
    if trace.style != "steps":
        return trace
    return replace(trace, x=np.repeat(trace.x, 2)[1:], y=np.repeat(trace.y, 2)[:-1])


def _strips(panel: Strips, axis: Axis, x: Scale) -> list[str]:
    placed = [replace(trace, x=x.place(trace.x / axis.unit_size)) for trace in panel.traces]
    values, first, width = strip_cells(placed, least_width=1.0)
    cell = np.floor((np.arange(x.cells) + 0.5 - first) / width).astype(np.int64)
    inside = (cell >= 0) & (cell < values.shape[1])
    values, top = np.where(inside, values.take(cell, 1, mode="clip"), np.nan), panel.full_scale
    if panel.signed:
        marks, levels = _SIGNED, np.round(2 * values / top).clip(-2, 2) + 2
        key = "  ".join(
            f"{mark} {(level - 2) * top / 2 / panel.y.unit_size:.2g}"
            for level, mark in enumerate(marks)
        )
    else:
        marks, levels = _ZERO + _RISING, np.ceil(len(_RISING) * values / top).clip(0, len(_RISING))
        key = f"{_ZERO} 0  {_RISING} up to {top / panel.y.unit_size:.3g}"
    lines = []
    for trace, row in zip(panel.traces, levels, strict=True):
        strip = "".join(" " if np.isnan(level) else marks[int(level)] for level in row)
        lines.append(_beside(visible(trace.label, _LONGEST_LABEL), f"│{strip}│"))
    return [*lines, f"{' ' * _MARGIN} {key}"]


def _ruler(x: Scale, columns: int) -> list[str]:
    labels, line = x.labels(), ""
    for cell, label in labels.items():
        start = min(_MARGIN + 1 + cell - len(label) // 2, columns - len(label))
        line += " " * max(start - len(line), 1) + label
    marks = "".join("┬" if cell in labels else "─" for cell in range(x.cells))
    return [f"{' ' * _MARGIN}└{marks}┘", line]


def _plain(axis: Axis) -> str:
    return axis.label.replace("$", "") if axis.has_math else visible(axis.label)


def _x_label(axis: Axis, xs: Floats) -> str:
    if axis.role != "mjd":
        return _plain(axis)
    return f"{axis.label} ({' to '.join(dict.fromkeys([date(xs.min()), date(xs.max())]))})"


def _legend(entries: list[tuple[_Look, str]], columns: int, colour: bool) -> list[str]:
    lines: list[str] = []
    used = columns
    for look, name in entries:
        red, green, blue = bytes.fromhex(look.colour[1:])
        sample = f"\x1b[38;2;{red};{green};{blue}m██\x1b[0m" if colour else look.symbol * 2
        width = cell_len(name) + 5
        if used + width > columns:
            lines.append("")
            used = 0
        lines[-1] += f"  {sample} {name}"
        used += width
    return lines


def _rows(panel: Rows, columns: int) -> list[str]:
    labels = [visible(label, _LONGEST_LABEL) for label in panel.labels]
    remarks = [visible(remark) for remark in panel.remarks]
    left, right = max(map(cell_len, labels)), max(map(len, remarks))
    width = max(10, columns - left - right - 4)
    half = np.nan_to_num(np.abs(0 if panel.half_widths is None else panel.half_widths))
    starts = np.minimum(panel.values, 0) if panel.half_widths is None else panel.values - half
    ends = np.maximum(panel.values, 0) if panel.half_widths is None else panel.values + half
    origin = starts.min()
    cell = (ends.max() - origin) / (width - 1) or 1.0
    # The remarks carry their own units.
    lines = textwrap.wrap(visible(panel.x.label.rpartition(" / ")[0] or panel.x.label), columns)
    for row, (label, remark) in enumerate(zip(labels, remarks, strict=True)):
        start, at, end = (round((v[row] - origin) / cell) for v in (starts, panel.values, ends))
        is_bar = panel.half_widths is None
        mark = "█" * (end - start) if is_bar else "─" * (at - start) + "●" + "─" * (end - at)
        padding = " " * (left - cell_len(label))
        lines.append(f"{label}{padding}  {' ' * start + mark:{width}}  {remark:>{right}}")
    return lines
