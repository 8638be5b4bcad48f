"""Forecasts of one record at any horizon, each from values at a spacing that suits it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsk.diagnostics import explain, listing, warn
from tsk.prediction.cells import Cells
from tsk.prediction.hindcasts import Hindcasts
from tsk.prediction.outliers import FINDINGS
from tsk.prediction.record import Record
from tsk.prediction.track_record import TrackRecord, track_record
from tsk.series.averaging.levels import LARGEST_LINK_CYCLE_NS
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# Cells are a day times a power of this, so that a link's daily cycle cancels in the longer ones.
CELL_RATIO = 4
CELLS_IN_HORIZON, CELLS_IN_RECORD, CELLS_SINCE_STEP = 16, 200, 4  # at least
# With so many days, their means are taken where they lower the uncertainty by this factor.
DAYS_FOR_CYCLE, CLEARER = 20, 1.5
LONGEST_SEARCH = 10  # spans of the record
BISECTIONS = 10


class Outlook(NamedTuple):
    """A forecast. `u_reading_ns` has the noise of a reading at that epoch too."""

    x_ns: float
    u_ns: float
    y: float
    u_y: float
    horizon_s: float
    u_reading_ns: float
    widening: float


class Horizons:
    """Uses the last `most` values at each spacing. Only a forecast, no backtest, `is_for_today`."""

    def __init__(self, record: Record, most: int, is_for_today: bool) -> None:
        self.record, self._most, self._is_for_today = record, most, is_for_today
        self._by_cell: dict[float, Hindcasts] = {}
        self._widenings: dict[tuple[Hindcasts, int], float] = {}

    def outlook(self, horizon_s: float) -> Outlook:
        """The forecast for `horizon_s` after the last reading."""
        return self._outlook(self._at(horizon_s), horizon_s)

    def track_record(self, horizon_s: float) -> TrackRecord:
        past = self._at(horizon_s)
        return track_record(past, horizon_s / past.unit_s)

    def time_until(self, is_beyond: Callable[[Outlook], bool]) -> float | None:
        """The last horizon in seconds before a condition holds; None if it is too far to say."""
        record, within_s = self.record, 0.0
        count = math.ceil(math.log2(LONGEST_SEARCH * record.span_s / record.spacing_s))
        doublings_s = (record.spacing_s * 2.0**power for power in range(count + 1))
        for beyond_s in sorted([0.0, *doublings_s, *record.coming_steps_s]):
            if is_beyond(self.outlook(beyond_s)):
                break
            within_s = beyond_s
        else:
            return None
        for _ in range(BISECTIONS):
            if is_beyond(self.outlook(middle_s := (within_s + beyond_s) / 2)):
                beyond_s = middle_s
            else:
                within_s = middle_s
        return within_s

    def report(self, horizons_s: list[float]) -> None:
        """Warn once of each thing that was left out or guessed for these horizons, which rise."""
        name, remarks = self.record.series.name, []
        longest_s = {self._at(horizon_s): horizon_s for horizon_s in horizons_s}
        for past, horizon_s in longest_s.items():
            explain(f"{name}: using {len(past.t):,} values, {_rounded(past.unit_s)} apart")
            remarks += self._findings(past)
            if past.is_silent:
                remarks.append("the values show no noise at all, so the uncertainties mean nothing")
            if self._is_for_today:
                remarks += _reservations(past, horizon_s)
        for remark in dict.fromkeys(remarks):
            warn(f"{name}: {remark}")

    def _findings(self, past: Hindcasts) -> list[str]:
        epochs, column = self.record.epochs(past.values.t_s), self.record.series.epoch_column
        return [
            f"{finding} {column} {listing(f'{each:.10g}' for each in epochs[found])}"
            for anomaly, finding in FINDINGS.items()
            if (found := past.screened.anomalies == anomaly).any()
        ]

    def _outlook(self, past: Hindcasts, horizon_s: float) -> Outlook:
        last, t = len(past.t) - 1, horizon_s / past.unit_s
        (x_ns, u_ns, u_value_ns), (y, u_y) = past.offset(last, t), past.frequency(last, t)
        around = max(math.floor(t), 1), max(math.ceil(t), 1)
        widening = float(np.interp(t, around, [self._widening(past, each) for each in around]))
        known_ns, known_y = self.record.known(horizon_s)
        u_reading_ns = math.hypot(u_value_ns * widening, past.values.scatter_ns)
        u_ns, u_y = u_ns * widening, u_y * widening
        return Outlook(x_ns + known_ns, u_ns, y + known_y, u_y, horizon_s, u_reading_ns, widening)

    def _widening(self, past: Hindcasts, horizon: int) -> float:
        if (past, horizon) not in self._widenings:
            self._widenings[past, horizon] = track_record(past, horizon, only_recent=True).widening
        return self._widenings[past, horizon]

    def _at(self, horizon_s: float) -> Hindcasts:
        span_s = self.record.span_s
        usual = self._in_cells(min(horizon_s / CELLS_IN_HORIZON, span_s / CELLS_IN_RECORD))
        if not 2 * usual.unit_s <= SECONDS_PER_DAY <= min(horizon_s, span_s / DAYS_FOR_CYCLE):
            return usual
        # In shorter cells, a link's daily cycle is mistaken for the clock's wander.
        daily = self._in_cells(SECONDS_PER_DAY)
        u_daily_ns, u_usual_ns = (self._outlook(each, horizon_s).u_ns for each in (daily, usual))
        is_links = daily.values.scatter_ns <= LARGEST_LINK_CYCLE_NS
        return daily if is_links and CLEARER * u_daily_ns < u_usual_ns else usual

    def _in_cells(self, longest_s: float) -> Hindcasts:
        if (cell_s := self._cell_s(longest_s)) and self._is_for_today:
            cell_s = self._cell_s(min(cell_s, self._cells.settled_s / CELLS_SINCE_STEP))
        if cell_s not in self._by_cell:
            values = self._cells.values(cell_s) if cell_s else self.record.readings
            self._by_cell[cell_s] = Hindcasts(self.record, values.last(self._most))
        return self._by_cell[cell_s]

    def _cell_s(self, longest_s: float) -> float:
        """Zero where a cell would not hold two readings."""
        power = math.floor(math.log(max(longest_s, 1e-30) / SECONDS_PER_DAY, CELL_RATIO) + 1e-9)
        cell_s = SECONDS_PER_DAY * float(CELL_RATIO) ** power
        return cell_s if cell_s >= 2 * self.record.spacing_s else 0.0

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self.record)


def _reservations(past: Hindcasts, horizon_s: float) -> list[str]:
    remarks, span_s = [], -float(past.values.t_s[0])
    if off_ns := past.departure_ns(len(past.t) - 1)[0]:
        remarks.append(
            f"the last value is {off_ns:+.3g} ns off the trend, and may be an outlier or the start "
            "of a step. The forecast leaves it out, and u_ns allows for a step in time; for one in "
            "frequency, wait for the next values"
        )
    if horizon_s > span_s / 2:
        remarks.append(
            f"values over {_rounded(span_s)} say little of the noise over {_rounded(horizon_s)}, "
            "so the uncertainty is a rough guess"
        )
    return remarks


def _rounded(duration_s: float) -> str:
    unit_s = SECONDS_PER_DAY if duration_s >= SECONDS_PER_DAY else 1.0
    return format_duration(float(f"{duration_s / unit_s:.4g}") * unit_s)
