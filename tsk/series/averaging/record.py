"""A series made ready for averaging: phase wherever that is known, less its trend."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from tsk.series.conversion import summed_phase_ns
from tsk.series.fitting.polynomial import fit_polynomial
from tsk.series.grid.sampling import TRACK_SPACING_S
from tsk.series.grid.spacing import GAP_FACTOR, gate_times
from tsk.tables.arrays import Bools, Floats
from tsk.tables.epochs import SAME_EPOCH_S
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S

# With fewer intervals a drift would use up what little shows the noise.
LEAST_FOR_DRIFT = 7
# The phase is known a few readings beyond the last, so that a day of tracks reaches its midnights.
REACH_READINGS, LONGEST_REACH_S = 3, 3600.0


@dataclass(frozen=True, eq=False)
class Record:
    """Phase in ns at `t_s`, or rates in ns/s over `gates` that begin then, less `trend`.

    Only frequency readings with pauses stay rates. `joined` marks those of them that begin where
    the one before ended. Times count from the first reading.
    """

    t_s: Floats
    residuals: Floats
    trend: Polynomial
    gates: Floats | None = None
    joined: Bools | None = None

    @property
    def span_s(self) -> float:
        return float(self.t_s[-1] + (0 if self.gates is None else self.gates[-1]))

    @cached_property
    def spacing_s(self) -> float:
        """The median interval between readings."""
        return float(np.median(np.diff(self.t_s))) if len(self.t_s) > 1 else self.span_s

    @property
    def is_sparse(self) -> bool:
        """Whether the readings are as far apart as a GNSS link's tracks, and not as a counter's."""
        return self.spacing_s > TRACK_SPACING_S / 2

    @property
    def reach_s(self) -> float:
        """How far beyond its first and last reading the record counts as observed."""
        return min(REACH_READINGS * self.spacing_s, LONGEST_REACH_S)

    @property
    def gap_s(self) -> float:
        """A longer interval is a gap. The pauses of the track schedule are shorter."""
        return max(GAP_FACTOR * self.spacing_s, self.reach_s if self.is_sparse else 0)

    @property
    def has_drift(self) -> bool:
        return self.trend.degree() == (2 if self.gates is None else 1)

    @cached_property
    def shows_phase(self) -> bool:
        """Whether noise in phase can be told from noise in frequency, as lone gates cannot."""
        return self.joined is None or bool(self.joined.mean() >= 0.5)


def record_of(series: Series, least_for_drift: int = LEAST_FOR_DRIFT) -> Record:
    """Prepare a series without missing values. Gates that lie back to back become phase."""
    t_s = series.t_s
    if series.kind == "phase":
        return _of_phase(t_s, series.values, least_for_drift)
    gates = gate_times(series)
    joined = _joined(t_s, gates)
    t_s, gates = _back_to_back(t_s, gates, joined)
    if joined[1:].all():
        ends = np.append(t_s, t_s[-1] + gates[-1])
        return _of_phase(ends, summed_phase_ns(series.values, gates), least_for_drift)
    degree = int(len(t_s) >= least_for_drift)
    trend, residuals = _fitted(t_s + gates / 2, series.values * NS_PER_S, degree, gates)
    return Record(t_s, residuals, trend, gates, joined)


def _joined(t_s: Floats, gates: Floats) -> Bools:
    """Jitter in the stamps shows as overlap, so a pause of that order is no dead time."""
    pauses = np.diff(t_s) - gates[:-1]
    jitter = max(-3 * pauses.min(initial=0), 2 * SAME_EPOCH_S)
    return np.append(False, pauses < np.minimum(jitter, gates[:-1] / 2))


def _back_to_back(t_s: Floats, gates: Floats, joined: Bools) -> tuple[Floats, Floats]:
    """Each run's gates stretched alike to fill it, since jitter must not weight the readings."""
    run, firsts = np.cumsum(~joined) - 1, np.flatnonzero(~joined)
    lasts = np.append(firsts[1:], len(t_s)) - 1
    stretch = (t_s[lasts] + gates[lasts] - t_s[firsts]) / np.add.reduceat(gates, firsts)
    gates = gates * stretch[run]
    elapsed = np.cumsum(gates) - gates
    return elapsed + (t_s[firsts] - elapsed[firsts])[run], gates


def _of_phase(t_s: Floats, x_ns: Floats, least_for_drift: int) -> Record:
    trend, residuals = _fitted(t_s, x_ns, 1 + (len(t_s) > least_for_drift))
    return Record(t_s, residuals, trend)


def _fitted(
    t_s: Floats, values: Floats, degree: int, weights: Floats | None = None
) -> tuple[Polynomial, Floats]:
    times = 2 * t_s / t_s[-1] - 1
    coefficients, residuals = fit_polynomial(times, values, degree, weights)
    # What is left of an exact polynomial is rounding, and no noise.
    if np.abs(residuals).max() <= 1e-14 * np.abs(values).max():
        residuals[:] = 0
    return Polynomial(coefficients, domain=(0, t_s[-1])), residuals
