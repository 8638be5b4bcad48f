"""Reading a series at other epochs than its own. The series given have no missing values."""

from dataclasses import dataclass

import numpy as np

from tsk.series.grid.spacing import GAP_FACTOR, gate_times, seconds_since, usual_spacing
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.epochs import SAME_EPOCH_S
from tsk.tables.series import Series


@dataclass(frozen=True)
class Brackets:
    """For each wanted epoch, the readings on either side; both the same at an exact match."""

    before: Ints
    after: Ints
    fraction: Floats
    found: Bools

    @property
    def interpolated(self) -> Bools:
        """Mark the epochs that fall between two readings."""
        between: Bools = self.before != self.after
        return self.found & between

    def read(self, values: Floats) -> Floats:
        """Interpolate a column of the series linearly; NaN where nothing was found."""
        line = values[self.before] + self.fraction * (values[self.after] - values[self.before])
        return np.where(self.found, line, np.nan)


def same_epoch_s(series: Series) -> float:
    """Return how close two epochs must be to count as one."""
    return min(SAME_EPOCH_S, usual_spacing(series) / 100) or SAME_EPOCH_S


def bracket(series: Series, epochs: Floats, max_gap_s: float | None = None) -> Brackets:
    """Find the readings around each epoch, if they are at most `max_gap_s` apart.

    By default that is any ordinary interval, but no gap. There is no extrapolation.
    """
    if max_gap_s is None:
        max_gap_s = GAP_FACTOR * usual_spacing(series)
    origin = float(series.epochs[0])
    own, wanted = seconds_since(series, origin), seconds_since(series, origin, epochs)
    slack = same_epoch_s(series)
    before = np.maximum(np.searchsorted(own, wanted + slack, side="right") - 1, 0)
    exact = np.abs(own[before] - wanted) <= slack
    after = np.where(exact, before, np.minimum(before + 1, len(own) - 1))
    width = own[after] - own[before]
    found = exact | ((wanted > own[0]) & (width > 0) & (width <= max_gap_s + slack))
    fraction = (wanted - own[before]) / np.where(width > 0, width, np.inf)
    return Brackets(before, after, fraction, found)


@dataclass(frozen=True)
class Overlaps:
    """For each wanted interval, the frequency readings in it. Positions count readings, with
    fractions for a reading that is partly inside."""

    begin: Floats
    end: Floats
    gates: Floats

    @property
    def live_s(self) -> Floats:
        """Return the seconds of each interval that readings cover."""
        usual = float(self.gates[0])
        return self._total(self.gates - usual) + usual * (self.end - self.begin)

    @property
    def interpolated(self) -> Bools:
        """Mark the intervals that use only a part of some reading."""
        return np.logical_or(self.begin % 1, self.end % 1)

    def read(self, values: Floats) -> Floats:
        """Return the time-weighted mean of a column; NaN where there is none or one is missing."""
        missing = np.isnan(values)
        # Summing about the median keeps the noise's digits under a large offset.
        centre = 0.0 if missing.all() else float(np.nanmedian(values))
        total = self._total(np.where(missing, 0.0, values - centre) * self.gates)
        usable = (self.end > self.begin) & (self._total(missing.astype(float)) == 0)
        mean = centre + total / np.where(usable, self.live_s, np.nan)
        # One whole reading is passed on with every digit.
        single = (self.end - self.begin == 1) & ~self.interpolated
        mean[single] = values[self.begin[single].astype(int)]
        return mean

    def _total(self, terms: Floats) -> Floats:
        running, counts = np.append(0.0, np.cumsum(terms)), np.arange(len(terms) + 1)
        until_end: Floats = np.interp(self.end, counts, running)
        until_begin: Floats = np.interp(self.begin, counts, running)
        return until_end - until_begin


def overlap(series: Series, epochs: Floats, tau_s: Floats | float) -> Overlaps:
    """Find the frequency readings within `tau_s` from each epoch."""
    origin = float(series.epochs[0])
    own, wanted = seconds_since(series, origin), seconds_since(series, origin, epochs)
    gates, slack = gate_times(series), same_epoch_s(series)
    # Where gates overlap, a reading stands for the time until the next one begins.
    lengths = np.minimum(gates, np.append(np.diff(own), np.inf))

    def position(times: Floats) -> Floats:
        index = np.maximum(np.searchsorted(own, times + slack, side="right") - 1, 0)
        into = times - own[index]
        part = np.where(into >= lengths[index] - slack, 1.0, into / lengths[index])
        return index + np.where(into <= slack, 0.0, part)

    return Overlaps(position(wanted), position(wanted + tau_s), gates)
