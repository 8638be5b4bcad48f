"""The periods over which a record is averaged. Each ends where the next begins."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tsk.diagnostics import InputError, UsageError, counted, warn
from tsk.series.averaging.record import Record
from tsk.series.fitting.periods import Every, regular_cuts
from tsk.series.grid.spacing import gate_times, seconds_per_epoch_unit, seconds_since
from tsk.tables.epochs import SAME_EPOCH_S
from tsk.tables.series import Series


@dataclass(frozen=True)
class Period:
    """From `start` to `end` in the series' epochs, and from `start_s` to `end_s` in the record's.

    `rows` are the readings within it, both ends included, or the gates that reach into it.
    """

    start: float
    end: float
    start_s: float
    end_s: float
    rows: slice

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def cells(self, series: Series) -> dict[str, float | None]:
        """The period as a table gives it: dates, or else seconds beside empty dates."""
        if series.epoch_column == "mjd":
            return {"mjd_start": self.start, "mjd_end": self.end}
        return {"mjd_start": None, "mjd_end": None, "t_start_s": self.start, "t_end_s": self.end}

    @property
    def n(self) -> int:
        return int(self.rows.stop - self.rows.start)


def between(series: Series, start: float | None, end: float | None) -> Series:
    """The values that reach into a time. What lies beyond may be from before an adjustment."""
    series = series.present()
    if start is not None and end is not None and end <= start:
        raise UsageError("--to must be later than --from")
    if (start is None and end is None) or series.rows.is_empty():
        return series
    unit_s = seconds_per_epoch_unit(series)
    ends, slack = series.epochs, SAME_EPOCH_S / unit_s
    if series.kind == "frequency":
        ends, slack = ends + gate_times(series) / unit_s, -slack
    is_inside = ends >= (-np.inf if start is None else start - slack)
    is_inside &= series.epochs <= (np.inf if end is None else end + slack)
    if not is_inside.any():
        raise InputError(
            f"{series.name} has no readings in the period; "
            f"they run from {series.epoch_column} {series.epochs[0]:.12g} to {ends[-1]:.12g}"
        )
    return replace(series, rows=series.rows.filter(is_inside))


def periods_of(
    series: Series, record: Record, start: float | None, end: float | None, every: Every | None
) -> list[Period]:
    """The periods with readings, from `start` to `end` or else as far as the record goes."""
    unit_s, origin = seconds_per_epoch_unit(series), float(series.epochs[0])
    last = float(series.epochs[-1])
    # Where each reading begins and ends.
    begins = ends = record.t_s
    if series.kind == "frequency":
        begins = record.t_s[: series.rows.height]
        ends = record.t_s[1:] if record.gates is None else record.t_s + record.gates
        last += float(ends[-1] - begins[-1]) / unit_s
    bounds = [origin if start is None else start, last if end is None else end]
    if every is not None:
        bounds = _cut_up(series, bounds, (start is None, end is None), every, record.reach_s)

    def seconds(epoch: float) -> float:
        if abs(epoch - last) * unit_s <= SAME_EPOCH_S:
            return record.span_s
        t_s = float(seconds_since(series, origin, np.array([epoch]))[0])
        near = [each[np.searchsorted(each[:-1], t_s - SAME_EPOCH_S)] for each in (begins, ends)]
        return next((float(each) for each in near if abs(each - t_s) <= SAME_EPOCH_S), t_s)

    periods, touches = [], series.kind == "phase"
    for (first, first_s), (second, second_s) in pairwise((each, seconds(each)) for each in bounds):
        rows = slice(
            int(np.searchsorted(ends, first_s, side="left" if touches else "right")),
            int(np.searchsorted(begins, second_s, side="right" if touches else "left")),
        )
        periods.append(Period(first, second, first_s, second_s, rows))
    kept = [period for period in periods if period.n > touches]
    if not kept:
        raise InputError(f"{series.name} has too few readings in each period; use longer periods")
    starts = {period.start for period in kept}
    if empty := [period for period in periods if period.start not in starts]:
        warn(
            f"{series.name}: no mean for {counted(len(empty), 'period')} without enough readings "
            f"(the first from {series.epoch_column} {empty[0].start:.12g})"
        )
    return kept


def _cut_up(
    series: Series, bounds: list[float], is_open: tuple[bool, bool], every: Every, within_s: float
) -> list[float]:
    """The bounds with the regular cuts between them. An open end moves to a cut within reach."""
    unit_s = seconds_per_epoch_unit(series)
    before, after = ((within_s if each else SAME_EPOCH_S) / unit_s for each in is_open)
    cuts = regular_cuts(series, bounds[0] - before, bounds[1] + after, every)

    def snapped(bound: float, reach: float) -> float:
        near = [cut for cut in cuts if abs(cut - bound) <= reach]
        return min(near, key=lambda cut: abs(cut - bound), default=bound)

    first, last = snapped(bounds[0], before), snapped(bounds[1], after)
    return [first, *(cut for cut in cuts if first < cut < last), last]
