"""Judge each value of a free-running source by the values before it.

A value far from its extrapolation is suspect. If the next values return, it stays out as an
outlier. If they agree with it instead, the source has stepped, in time or also in rate.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from tsk.prediction.offsets import Offsets, shared_length
from tsk.tables.arrays import Ints
from tsk.tables.epochs import DATE_SLACK_D

OUTLIER_SIGMA = 6.0
RATE_POINTS = 5  # the extrapolation uses the median of this many rates, so two may be wild
SCATTER_POINTS = 60  # enough for a scatter good to 15 %, few enough to follow a changing link
MIN_SCATTER_POINTS = 5  # fewer errors give no scatter
UPPER_QUARTILE_SIGMA = 1.15  # of the absolute value of a normal variable
MIN_SCATTER_NS = 0.2  # values are printed to 0.1 ns or 1 ns, so many errors may be exactly zero
FEW_POINTS_ALLOWANCE = 8.0  # 1 + this / n is about Student's t over five or six sigma

# The first values have no past, so they are judged by each other, and only for gross errors.
OPENING_POINTS = 12  # their median rate withstands two outliers, which spoil two rates each
OPENING_ALLOWANCE = 10.0  # so few rates can by chance scatter several times too little


class Anomaly(IntEnum):
    """What a value is taken for. A step is marked on the first value after it."""

    NONE = 0
    OUTLIER = 1
    TIME_STEP = 2
    RATE_STEP = 3


FINDINGS = {
    Anomaly.OUTLIER: "left out as outliers the values of",
    Anomaly.TIME_STEP: "followed an undeclared time step at",
    Anomaly.RATE_STEP: "followed an undeclared frequency step at",
}


@dataclass(frozen=True)
class Screened:
    """A record with an Anomaly for each value."""

    record: Offsets
    anomalies: Ints

    @cached_property
    def kept(self) -> tuple[Offsets, Ints]:
        """The values that are no outliers, and the steps among them."""
        keep = self.anomalies != Anomaly.OUTLIER
        return self.record[keep], self.anomalies[keep]

    def since(self, mjd: float) -> "Screened":
        """The values from an epoch on."""
        start = int(np.searchsorted(self.record.mjd, mjd - DATE_SLACK_D))
        return Screened(self.record[start:], self.anomalies[start:]) if start else self

    def since_last_step(self) -> Offsets:
        """The kept values that no step divides from the newest."""
        record, anomalies = self.kept
        steps = np.flatnonzero(anomalies)
        return record[int(steps[-1]) if len(steps) else 0 :]


class _Point(NamedTuple):
    row: int
    mjd: float
    x_ns: float


@dataclass(frozen=True)
class _Track:
    """The last good value, the rates that led to it in ns a day, and the suspects since."""

    last: _Point
    rates: tuple[float, ...] = ()
    suspects: tuple[_Point, ...] = ()

    def followed_by(self, point: _Point) -> "_Track":
        return _Track(point, (*self.rates, _rate(self.last, point))[-RATE_POINTS:])

    def error_ns(self, point: _Point, spacing_d: float) -> float:
        """How far a value is from the extrapolation, per usual spacing if it comes later."""
        span_d = point.mjd - self.last.mjd
        error_ns = point.x_ns - self.last.x_ns - median(self.rates) * span_d
        return abs(error_ns) / max(span_d / spacing_d, 1.0)


def _rate(earlier: _Point, later: _Point) -> float:
    return (later.x_ns - earlier.x_ns) / (later.mjd - earlier.mjd)


class Screen:
    """Screens ever longer records, working again only from the first value that differs."""

    def __init__(self, sigma: float) -> None:
        self._sigma = sigma
        self._screened = Screened(Offsets.of(), np.zeros(0, dtype=np.int64))
        self._tracks: list[_Track] = []
        self._errors_ns: list[float] = []
        self._spacings_d: list[float] = []
        self._opening_limit_ns = np.inf

    def __call__(self, record: Offsets) -> Screened:
        old = self._screened.record
        if record is old:
            return self._screened
        start = shared_length((old.mjd, old.x_ns), (record.mjd, record.x_ns))
        anomalies = np.zeros(len(record), dtype=np.int64)
        if start >= OPENING_POINTS:
            anomalies[:start] = self._screened.anomalies[:start]
            del self._tracks[start:], self._errors_ns[start - 1 :], self._spacings_d[start - 1 :]
            anomalies[[suspect.row for suspect in self._tracks[-1].suspects]] = Anomaly.OUTLIER
        elif len(record) > 1:
            self._open(record[:OPENING_POINTS])
        for row in range(len(self._tracks), len(record) if len(record) > 1 else 0):
            point = _Point(row, float(record.mjd[row]), float(record.x_ns[row]))
            self._tracks.append(self._judge(point, anomalies))
        self._screened = Screened(record, anomalies)
        return self._screened

    def _open(self, opening: Offsets) -> None:
        rates = opening.rates()
        rate = float(np.median(rates))
        scatter_ns = np.median(np.abs(rates - rate)) * np.median(np.diff(opening.mjd))
        self._opening_limit_ns = self._sigma * OPENING_ALLOWANCE * max(scatter_ns, MIN_SCATTER_NS)
        first = _Point(0, float(opening.mjd[0]), float(opening.x_ns[0]))
        self._tracks, self._errors_ns, self._spacings_d = [_Track(first, (rate,) * 2)], [], []

    def _judge(self, point: _Point, anomalies: Ints) -> _Track:
        track = self._tracks[-1]
        self._spacings_d.append(point.mjd - (track.last, *track.suspects)[-1].mjd)
        spacing_d = median(self._spacings_d[-SCATTER_POINTS:])
        limit_ns = self._limit_ns()
        self._errors_ns.append(track.error_ns(point, spacing_d))
        if self._errors_ns[-1] <= limit_ns:
            return track.followed_by(point)
        anomalies[point.row] = Anomaly.OUTLIER
        if len(track.suspects) == 2:
            first, second = track.suspects
            stepped = _Track(first).followed_by(second)
            if stepped.error_ns(point, spacing_d) <= limit_ns:
                rate_change = abs(_rate(first, point) - median(track.rates))
                # A rate over two intervals is known twice as well.
                same_rate = rate_change * spacing_d <= limit_ns / 2
                anomalies[first.row] = Anomaly.TIME_STEP if same_rate else Anomaly.RATE_STEP
                anomalies[[second.row, point.row]] = Anomaly.NONE
                return _Track(point, track.rates) if same_rate else stepped.followed_by(point)
        return replace(track, suspects=(*track.suspects, point)[-2:])

    def _limit_ns(self) -> float:
        errors_ns = sorted(self._errors_ns[-SCATTER_POINTS:])
        count = len(errors_ns)
        if count < MIN_SCATTER_POINTS:
            return self._opening_limit_ns
        scatter_ns = max(errors_ns[3 * count // 4] / UPPER_QUARTILE_SIGMA, MIN_SCATTER_NS)
        limit_ns = self._sigma * scatter_ns * (1 + FEW_POINTS_ALLOWANCE / count)
        return min(limit_ns, self._opening_limit_ns) if count < OPENING_POINTS else limit_ns
