"""How series are told apart: colours that colour-blind readers can separate, then dashes."""

from dataclasses import dataclass

import numpy as np

from tsk.present.chart import Chart, Curves

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ("-", "--", ":", "-.")
MARKERS = ("o", "s", "^", "D", "v")
# Beyond this a legend is no help: the series that stray furthest are named, the rest are grey.
MOST_NAMED = len(COLOURS) * len(DASHES)
_MEDIAN_POINTS = 100


@dataclass(frozen=True)
class Pen:
    """The look of one series in every panel."""

    colour: str
    dash: str = "-"
    marker: str = "o"


GREY = Pen("#b4b4b4")
LIMIT = Pen("#7a0019")


def pens_of(chart: Chart, most_named: int = MOST_NAMED) -> dict[str, Pen]:
    """Return a pen for each series that the legend names; any other is drawn with GREY."""
    panels = [panel for panel in chart.panels if isinstance(panel, Curves)]
    styles = {trace.label: trace.style for panel in panels for trace in panel.traces}
    labels = [label for label, style in styles.items() if style != "limit"]
    limits = {label: LIMIT for label in styles if label not in labels}
    if len(labels) > most_named:
        ranked = _furthest(panels[0], chart.x.log)
        furthest = [label for label in ranked if label not in limits][: len(COLOURS)]
        labels = [label for label in labels if label in furthest]
    return (_paired(labels) or {label: _pen(index) for index, label in enumerate(labels)}) | limits


def _paired(labels: list[str]) -> dict[str, Pen]:
    """Give labels such as "CS1, MDEV" a colour for the clock and a dash for the statistic."""
    halves = [label.rpartition(", ") for label in labels]
    heads, tails = (list(dict.fromkeys(half[side] for half in halves)) for side in (0, 2))
    if "" in heads or not (1 < len(heads) <= len(COLOURS) and len(tails) <= len(DASHES)):
        return {}
    return {
        label: Pen(
            COLOURS[heads.index(head)], DASHES[tails.index(tail)], MARKERS[tails.index(tail)]
        )
        for label, (head, _, tail) in zip(labels, halves, strict=True)
    }


def _pen(index: int) -> Pen:
    round_, colour = divmod(index, len(COLOURS))
    return Pen(COLOURS[colour], DASHES[round_], MARKERS[(round_ + colour) % len(MARKERS)])


def _furthest(panel: Curves, x_is_log: bool) -> list[str]:
    """Order series by their greatest distance from the median curve of all."""
    places = {trace.label: trace.places(x_is_log, panel.y.log) for trace in panel.traces}
    curves = {label: (x, y) for label, (x, y) in places.items() if x.size}
    ends = [end for x, _ in curves.values() for end in (x[0], x[-1])]
    grid = np.linspace(min(ends), max(ends), _MEDIAN_POINTS)
    median = np.median([np.interp(grid, x, y) for x, y in curves.values()], axis=0)
    distance = {k: np.abs(y - np.interp(x, grid, median)).max() for k, (x, y) in curves.items()}
    return sorted(distance, key=lambda label: -distance[label])
