"""Axis ticks as metrologists read them: whole MJDs with dates above, powers of ten, durations."""

import math
from datetime import UTC, datetime
from itertools import pairwise
from typing import Literal

from matplotlib import dates, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler

from tsk.present.chart import Axis
from tsk.tables.epochs import datetime_to_mjd, mjd_to_datetime
from tsk.tables.notation import LAST_DATED_MJD, power_of_ten
from tsk.tables.units import SECONDS_PER_DAY, format_duration

_LANDMARKS_S = (
    1,
    60,
    600,
    3600,
    6 * 3600,
    *(days * SECONDS_PER_DAY for days in (1, 5, 30, 100, 365, 1000)),
)
_DIGIT_IN = 0.08
_MARGINS_IN = 1.0
_LOG_MARGIN, _LEAST_LOG_RATIO = 1.05, 4
# Dates are labelled to the second, so a shorter axis has none.
_SHORTEST_DATED_SPAN_D = 5 / SECONDS_PER_DAY
_HALF_SECOND_D = 0.5 / SECONDS_PER_DAY


def set_ticks(ruler: Ruler, axis: Axis) -> None:
    """Label the ticks of an axis whose limits are final."""
    low, high = sorted(ruler.get_view_interval())
    if axis.log:
        powers_shown = math.floor(math.log10(high) + 1e-9) - math.ceil(math.log10(low) - 1e-9) + 1
        few_decades, plain = powers_shown < 2 or high / low < 30, low > 0.01 and high < 1e4
        label = ticker.FuncFormatter(lambda value, _: _log_label(value, plain))
        ruler.set_major_formatter(label)
        ruler.set_minor_formatter(label if few_decades else ticker.NullFormatter())
        return
    bins: int | Literal["auto"] = "auto"
    if axis.role == "mjd":
        decimals = max(0, 2 - math.floor(math.log10(high - low)))
        bins = max(2, min(9, int(characters_across(ruler.axes) / (len("60000") + decimals + 2))))
    ruler.set_major_locator(ticker.MaxNLocator(bins, steps=[1, 2, 5, 10]))
    formatter = ticker.ScalarFormatter(useOffset=axis.role != "mjd")
    formatter.set_scientific(False)
    ruler.set_major_formatter(formatter)


def characters_across(axes: Axes) -> float:
    """Estimate how many digits fit along a panel, before the figure is laid out."""
    return float(axes.figure.bbox.width / axes.figure.dpi - _MARGINS_IN) / _DIGIT_IN


def round_limits(low: float, high: float) -> tuple[float, float]:
    """Widen a logarithmic range to 1, 2 or 5 times a power of ten, and to about a decade."""
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2)
    marks = [digit * 10.0**power for power in powers for digit in (1, 2, 5)]
    margin = max(_LOG_MARGIN, math.sqrt(_LEAST_LOG_RATIO * low / high))
    return max(m for m in marks if m <= low / margin), min(m for m in marks if m >= high * margin)


def add_top_scale(axes: Axes, axis: Axis) -> None:
    """Add dates above an MJD axis, or familiar durations above an axis of averaging times."""
    low, high = axes.get_xlim()
    if axis.role == "mjd" and not axis.log:
        if 0 <= low < low + _SHORTEST_DATED_SPAN_D < high <= LAST_DATED_MJD:
            _add_dates(axes, low, high)
    elif axis.role == "tau" and axis.log:
        _add_durations(axes, low, high)


def _add_dates(axes: Axes, low: float, high: float) -> None:
    shift = -datetime_to_mjd(datetime.fromisoformat(rcParams["date.epoch"]))
    locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    ticks = locator.tick_values(mjd_to_datetime(low), mjd_to_datetime(high))  # type: ignore[no-untyped-call]
    epochs = [day - shift for day in ticks if low <= day - shift <= high]
    room = (len("2023-02-25") + 1) * (high - low) / characters_across(axes)
    while any(later - earlier < room for earlier, later in pairwise(epochs)):
        epochs = epochs[::2]
    if epochs:
        axes.secondary_xaxis("top").set_xticks(epochs, _date_labels(epochs))


def _date_labels(epochs: list[float]) -> list[str]:
    """Write dates as briefly as their spacing allows, and the first time of day with its date."""
    moments = [f"{mjd_to_datetime(mjd + _HALF_SECOND_D):%Y-%m-%d %H:%M:%S}" for mjd in epochs]
    for unsaid in ("-01-01 00:00:00", "-01 00:00:00", " 00:00:00"):
        if all(moment.endswith(unsaid) for moment in moments):
            return [moment.removesuffix(unsaid) for moment in moments]
    to_the_minute = all(moment.endswith(":00") for moment in moments)
    labels = [
        day if time == "00:00:00" else time.removesuffix(":00" * to_the_minute)
        for day, time in map(str.split, moments)
    ]
    if not moments[0].endswith(" 00:00:00"):
        labels[0] = f"{moments[0].split()[0]}\n{labels[0]}"
    return labels


def _add_durations(axes: Axes, low: float, high: float) -> None:
    marks: list[float] = []
    for tau_s in _LANDMARKS_S:
        distance = math.log(tau_s / marks[-1]) / math.log(high / low) if marks else 1.0
        if low <= tau_s <= high and distance * characters_across(axes) > len("10 min"):
            marks.append(tau_s)
    if marks and marks[-1] > 1:
        top = axes.secondary_xaxis("top")
        top.set_xticks(marks, [format_duration(tau_s) for tau_s in marks])
        top.xaxis.set_minor_locator(ticker.NullLocator())


def _log_label(value: float, plain: bool) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    if mantissa not in "125":
        return ""
    if plain:
        return f"{value:g}"
    return ("" if mantissa == "1" else f"{mantissa}×") + power_of_ten(int(exponent))
