"""TA(NTSC) (Li et al. 2010): ALGOS with a shorter memory, for clocks that meet a specification."""

from collections.abc import Sequence

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError
from tsk.ensemble.algorithms.algos import Algos
from tsk.ensemble.algorithms.intervals import Rates
from tsk.ensemble.epoch import BELOW_SPEC, OK, Epoch
from tsk.ensemble.history import MAX_SAMPLES
from tsk.ensemble.moments import column_mean, push
from tsk.ensemble.settings import Settings, days, given
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.units import NS_PER_DAY

# The paper screens on a year of data, whose longest tau is 100 d.
RECORD_OVER_LONGEST_TAU = 3.65
RECORD_INTERVALS = 12


class Ntsc(Algos):
    """A clock whose Allan deviation is above the specification at every tau takes no part."""

    SAVED = "record_d record_ns"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        lags = {max(round(days(tau) / self._spacing_d), 1) for tau in settings.spec_taus_s or ()}
        self._lags = sorted(lags)
        rows = max(round(RECORD_OVER_LONGEST_TAU * max(lags)), RECORD_INTERVALS * self._slots + 1)
        if rows > MAX_SAMPLES:
            raise UsageError(
                f"screening would need {rows:,} samples of each clock, above the limit of "
                f"{MAX_SAMPLES:,}; give shorter --spec-taus or a longer --spacing"
            )
        self.record_d = np.full((rows, 1), np.nan)
        self.record_ns = np.full((rows, len(clocks)), np.nan)

    def screen(self, status: Ints) -> Ints:
        """Judged on past intervals, once half of the taus can be; never leaving fewer than two."""
        deviations = np.array([self._allan_deviation(lag) for lag in self._lags])
        judged = 2 * np.isfinite(deviations).sum(axis=0) >= len(self._lags)
        limit = given(self._settings.spec) * NS_PER_DAY
        failing = judged & ~(deviations <= limit).any(axis=0) & (status == OK)
        passing = (status == OK) & ~failing & (self.last_precision > 0) & self._members
        return np.where(failing, BELOW_SPEC, status) if passing.sum() >= 2 else status

    def remember(self, epochs: list[Epoch], x_ns: Floats, rates: Rates, restarted: Bools) -> None:
        super().remember(epochs, x_ns, rates, restarted)
        self.record_ns[:, restarted] = np.nan
        for epoch, row in zip(epochs, x_ns, strict=True):
            push(self.record_d, epoch.t_d)
            push(self.record_ns, row)

    def _allan_deviation(self, lag: int) -> Floats:
        t_d, x_ns = self.record_d, self.record_ns
        rates = (x_ns[lag:] - x_ns[:-lag]) / (t_d[lag:] - t_d[:-lag])
        return np.sqrt(column_mean((rates[lag:] - rates[:-lag]) ** 2) / 2)
