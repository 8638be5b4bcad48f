"""What a picture shows, apart from how it is drawn: in a file or on a terminal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tsk.tables.arrays import Bools, Floats
from tsk.tables.notation import TIME_UNITS, power_of_ten

Style = Literal["line", "model", "steps", "points", "limit"]
"""A line through samples, a computed curve, a value held until the next, bare points, or a mask."""
STANDARD_INTERVALS = "± one standard uncertainty"

# Laboratories think in nanoseconds, so a larger unit is used only from five digits on.
_LARGEST_IN_UNIT = 1e4
_SMALLEST_IN_NS = 0.1
# The elapsed time, in seconds, from which each unit is used.
_ELAPSED_UNITS = ((5 * 86400.0, "d", 86400.0), (2e4, "h", 3600.0), (0.0, "s", 1.0))


@dataclass(frozen=True)
class Axis:
    """An axis with its quantity and unit. Values are divided by `unit_size` for display."""

    label: str
    log: bool = False
    role: Literal["mjd", "tau", "plain"] = "plain"
    unit_size: float = 1.0
    has_math: bool = False
    """Whether the label has TeX between dollar signs. No label with a user's text does."""


@dataclass(frozen=True, eq=False)
class Trace:
    """One series, sorted by x. NaN in `y` is a missing value."""

    label: str
    x: Floats
    y: Floats
    style: Style = "line"
    low: Floats | None = None
    high: Floats | None = None
    doubtful: Bools | None = None
    """Points set off from the rest, for the reason in the chart's `doubt`."""
    has_gaps: bool = False
    """Whether x is a time of sampling, so that a long interval is a gap."""

    def places(self, x_is_log: bool, y_is_log: bool) -> tuple[Floats, Floats]:
        """Return where the points that can be shown lie along the two axes."""
        with np.errstate(divide="ignore", invalid="ignore"):
            across = np.log(self.x) if x_is_log else self.x
            up = np.log(self.y) if y_is_log else self.y
        shown = np.isfinite(across) & np.isfinite(up)
        return across[shown], up[shown]


@dataclass(frozen=True)
class Curves:
    """Traces over one pair of axes."""

    y: Axis
    traces: list[Trace]


@dataclass(frozen=True)
class Strips:
    """One coloured strip per trace, for more series than lines could tell apart."""

    y: Axis
    traces: list[Trace]
    full_scale: float
    """The size of a value that gets the strongest colour."""
    signed: bool = False


@dataclass(frozen=True, eq=False)
class Rows:
    """One named value per row: a bar from zero, or with `half_widths` a point and its interval."""

    x: Axis
    labels: list[str]
    values: Floats
    remarks: list[str]
    half_widths: Floats | None = None
    mark: float | None = None
    """A value to rule off, such as a limit."""


Panel = Curves | Strips | Rows


@dataclass(frozen=True)
class Chart:
    """Panels one above the other. Curves and strips share the axis `x`."""

    title: str
    x: Axis
    panels: list[Panel]
    notes: list[str] = field(default_factory=list)
    intervals: str = ""
    """What the bars or bands stand for."""
    doubt: str = ""
    """What the doubtful points are."""
    shaded: tuple[float, float] | None = None
    """A span of x to set off, such as the period of a report."""

    def traces(self) -> list[Trace]:
        """Return the traces of all panels."""
        return [t for panel in self.panels if not isinstance(panel, Rows) for t in panel.traces]

    def texts(self) -> Iterator[str]:
        """Yield all the text that may come from a user."""
        yield from (self.title, self.x.label, self.doubt, *self.notes)
        for panel in self.panels:
            if isinstance(panel, Rows):
                yield from (panel.x.label, *panel.labels)
            else:
                yield from (panel.y.label, *(trace.label for trace in panel.traces))


def time_axis(quantity: str, values_ns: Iterable[Floats]) -> Axis:
    """Return an axis for times in ns, in the unit that suits their size."""
    largest = _largest(values_ns)
    if 0 < largest < _SMALLEST_IN_NS:
        return Axis(f"{quantity} / ps", unit_size=1e-3)
    fitting = (unit for unit in reversed(TIME_UNITS) if largest < _LARGEST_IN_UNIT * unit[1])
    name, size = next(fitting, TIME_UNITS[0])
    return Axis(f"{quantity} / {name}", unit_size=size)


def elapsed_axis(values_s: Iterable[Floats]) -> Axis:
    """Return an axis for the seconds of a log without dates, in a unit that suits its length."""
    known = (values[np.isfinite(values)] for values in values_s)
    length_s = _largest(values - values[:1] for values in known)
    name, size = next((name, size) for start, name, size in _ELAPSED_UNITS if length_s >= start)
    return Axis(f"Time / {name}", unit_size=size)


def scaled_axis(quantity: str, values: Iterable[Floats]) -> Axis:
    """Return an axis for pure numbers, with any large power of ten moved into its label."""
    largest = _largest(values)
    if not largest > 1e-300 or 1e-3 <= largest < 1e6:
        return Axis(quantity)
    exponent = int(np.floor(np.log10(largest / 2)))
    return Axis(f"{quantity} / {power_of_ten(exponent)}", unit_size=10.0**exponent)


def _largest(arrays: Iterable[Floats]) -> float:
    return max((float(np.abs(a[np.isfinite(a)]).max(initial=0)) for a in arrays), default=0.0)
