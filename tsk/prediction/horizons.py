"""Forecasts of one record at any horizon, each from values at a spacing that suits it."""

import math
from collections.abc import Callable

from tsk.diagnostics import explain, listing, warn
from tsk.prediction.hindcasts import Errors, Hindcasts, Outlook
from tsk.prediction.outliers import FINDINGS
from tsk.prediction.record import Record
from tsk.series.averaging.levels import LARGEST_LINK_CYCLE_NS
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# Cells are a day times a power of this, so that a link's daily cycle cancels in the longer ones.
CELL_RATIO = 4
CELLS_IN_HORIZON, CELLS_IN_RECORD = 16, 200  # at least
# With so many days, their means are taken where they lower the uncertainty by this factor.
DAYS_FOR_CYCLE, CLEARER = 20, 1.5
LONGEST_SEARCH = 10  # spans of the record
BISECTIONS = 10


class Horizons:
    """Uses the last `most` values at each spacing."""

    def __init__(self, record: Record, most: int) -> None:
        self.record, self._most = record, most
        self._by_cell: dict[float, Hindcasts] = {}

    def outlook(self, horizon_s: float) -> Outlook:
        """The forecast for `horizon_s` after the last reading."""
        outlook, (x_ns, y) = self._at(horizon_s).outlook(horizon_s), self.record.known(horizon_s)
        return outlook._replace(x_ns=outlook.x_ns + x_ns, y=outlook.y + y)

    def errors(self, horizon_s: float) -> Errors:
        return self._at(horizon_s).errors(horizon_s)

    def time_until(self, is_beyond: Callable[[Outlook], bool]) -> float | None:
        """The last horizon in seconds before a condition holds; None if it is too far to say."""
        if is_beyond(self.outlook(0.0)):
            return 0.0
        within_s, beyond_s = 0.0, self.record.spacing_s
        while not is_beyond(self.outlook(beyond_s)):
            within_s, beyond_s = beyond_s, 2 * beyond_s
            if within_s > LONGEST_SEARCH * self.record.span_s:
                return None
        for _ in range(BISECTIONS):
            if is_beyond(self.outlook(middle_s := (within_s + beyond_s) / 2)):
                beyond_s = middle_s
            else:
                within_s = middle_s
        return within_s

    def report(self, horizons_s: list[float], at_the_end: bool) -> None:
        """Warn once of each thing that was left out or guessed for these horizons."""
        used = dict.fromkeys(map(self._at, horizons_s))
        name, remarks = self.record.series.name, []
        for hindcasts in used:
            spacing = format_duration(float(f"{hindcasts.unit_s:.4g}"))
            explain(f"{name}: using {len(hindcasts.screened.record):,} values, {spacing} apart")
            remarks += self._findings(hindcasts)
            if hindcasts.is_silent:
                remarks.append("the values show no noise at all, so the uncertainties mean nothing")
        if at_the_end and (off_ns := max((each.doubt_ns() for each in used), key=abs, default=0)):
            remarks.append(
                f"the last value is {off_ns:+.3g} ns off the trend, and may be an outlier or the "
                "start of a step. The forecast leaves it out, and u_ns allows for a step in time; "
                "for one in frequency, wait for the next values"
            )
        for remark in dict.fromkeys(remarks):
            warn(f"{name}: {remark}")

    def _findings(self, hindcasts: Hindcasts) -> list[str]:
        record, screened = self.record, hindcasts.screened
        t_s, column = screened.record.mjd * hindcasts.unit_s, record.series.epoch_column
        return [
            f"{finding} {column} {listing(f'{record.epoch(each):.10g}' for each in t_s[found])}"
            for anomaly, finding in FINDINGS.items()
            if (found := screened.anomalies == anomaly).any()
        ]

    def _at(self, horizon_s: float) -> Hindcasts:
        record = self.record
        longest_s = min(horizon_s / CELLS_IN_HORIZON, record.span_s / CELLS_IN_RECORD)
        power = math.floor(math.log(max(longest_s, 1e-12) / SECONDS_PER_DAY, CELL_RATIO) + 1e-9)
        cell_s = SECONDS_PER_DAY * float(CELL_RATIO) ** power
        usual = self._in_cells(cell_s)
        if not cell_s < SECONDS_PER_DAY <= min(horizon_s, record.span_s / DAYS_FOR_CYCLE):
            return usual
        # In shorter cells, a link's daily cycle is mistaken for the clock's wander.
        daily = self._in_cells(SECONDS_PER_DAY)
        if daily is usual or daily.scatter_ns > LARGEST_LINK_CYCLE_NS:
            return usual
        is_clearer = CLEARER * daily.outlook(horizon_s).u_ns < usual.outlook(horizon_s).u_ns
        return daily if is_clearer else usual

    def _in_cells(self, cell_s: float) -> Hindcasts:
        cell_s = cell_s if cell_s >= 2 * self.record.spacing_s else 0.0
        if cell_s not in self._by_cell:
            values = self.record.averaged(cell_s) if cell_s else self.record.readings
            self._by_cell[cell_s] = Hindcasts(self.record, values.last(self._most))
        return self._by_cell[cell_s]
