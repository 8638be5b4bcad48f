"""The dominant power-law noise at an averaging factor, as the exponent alpha of S_y(f).

The method is Riley and Greenhall's lag-1 autocorrelation (NIST SP 1065, section 5.5). It has two
blind spots, flicker against white PM at large factors and few averages, where the correlation of
second differences a quarter of tau apart decides.
"""

from functools import lru_cache

import numpy as np

from tsk.clocks.power_law import difference_covariance
from tsk.stability.estimators.blocks import sum_of_squares
from tsk.stability.estimators.phase import Phase
from tsk.tables.arrays import Floats

# The lag-1 autocorrelation needs about this many frequency averages.
LEAST_AVERAGES = 30
# Taken for a record that is shorter than that even at m = 1.
ASSUMED_ALPHA = 0
# Eight runs of this many averages, spread over the record, fix the correlation to about 0.01.
_RUNS, _RUN_LENGTH = 8, 2048
# Averaging moves delta for flicker and random-walk FM from -0.5 and 0 to -0.28 and 0.2. At m = 1
# a clock is already there, a simulation by filtering is not, so half the shift is taken.
_AVERAGING_SHIFT = 0.21
_QUARTER = 4
# Beyond a quarter of the record, nothing new can be told about the noise.
_LONGEST_SHARE = 4


class NoiseTypes:
    """Identifies one record's noise at any factor, and remembers what it found."""

    def __init__(self, record: Phase) -> None:
        self._record = record
        self._found: dict[tuple[int, int], int] = {}

    def at(self, m: int, order: int = 2) -> int:
        """Return alpha, from 2 down to -2 for an Allan (order 2) or -4 for a Hadamard variance."""
        m = max(1, min(m, len(self._record) // _LONGEST_SHARE))
        if (m, order) not in self._found:
            self._found[m, order] = self._identify(m, order)
        return self._found[m, order]

    def _identify(self, m: int, order: int) -> int:
        longest = len(self._record) // LEAST_AVERAGES
        alpha = _lag1_alpha(self._record, m, order) if m <= longest else None
        if alpha is None:
            return self._carry(m, min(longest, m // 2) if m <= longest else longest, order)
        if alpha < 0 or (quarter := _quarter_lag_alpha(self._record, m)) is None:
            return alpha
        # Aliasing makes flicker PM look white, and detrending a short run does so to flicker FM.
        if alpha > 0:
            return max(quarter, 0)
        return -1 if quarter < 0 and 2 * m > longest else 0

    def _carry(self, m: int, shorter: int, order: int) -> int:
        """Keep the type found at a shorter factor, unless the noise here is clearly redder."""
        if shorter < 1:
            return ASSUMED_ALPHA
        carried, quarter = self.at(shorter, order), _quarter_lag_alpha(self._record, m)
        if quarter is None:
            return carried
        # White PM is judged from very many independent terms; the others from few.
        return quarter if carried == 2 or quarter <= carried - 2 else carried


def _lag1_alpha(record: Phase, m: int, order: int) -> int | None:
    """Difference the frequency averages until delta = r1 / (1 + r1) < 0.25; None if too few."""
    values = _detrended(_frequency_runs(record, m))
    differences = 0
    while (r1 := _lag1_autocorrelation(values)) is not None:
        delta = r1 / max(1 + r1, 0.01)
        if differences and delta > -0.5:
            delta -= _AVERAGING_SHIFT * (1 - 0.5 / m)
        if delta < 0.25 or differences == order - 1:
            return max(2 - 2 * order, min(2, -2 * differences - round(2 * delta)))
        values, differences = np.diff(values), differences + 1
    return None


def _frequency_runs(record: Phase, m: int) -> Floats:
    """Return rows of adjacent frequency averages, which begin at different samples."""
    length = min((len(record) - m) // m, _RUN_LENGTH)
    slack = len(record) - 1 - length * m
    runs = min(_RUNS, slack + 1, 2 * len(record) // length - 1)
    starts = np.arange(runs) * slack // max(runs - 1, 1)
    return record.steps_from(starts[:, None] + m * np.arange(length), m)


def _detrended(rows: Floats) -> Floats:
    """Remove each row's mean and straight line, passing over NaN."""
    time = _centred(np.where(np.isnan(rows), np.nan, np.arange(rows.shape[1])))
    level = _centred(rows)
    spread = np.maximum(np.einsum("ij,ij->i", time, time), 1)
    level -= time * (np.einsum("ij,ij->i", time, level) / spread)[:, None]
    level[np.isnan(rows)] = np.nan
    return level


def _centred(rows: Floats) -> Floats:
    """Remove each row's mean, and put zero for NaN."""
    missing = np.isnan(rows)
    if not missing.any():
        centred: Floats = rows - rows.sum(axis=-1, keepdims=True) / rows.shape[-1]
        return centred
    filled = np.where(missing, 0.0, rows)
    counts = np.maximum((~missing).sum(axis=-1, keepdims=True), 1)
    return np.where(missing, 0.0, filled - filled.sum(axis=-1, keepdims=True) / counts)


def _lag1_autocorrelation(rows: Floats) -> float | None:
    present = ~np.isnan(rows)
    pairs = np.count_nonzero(present[:, 1:] & present[:, :-1])
    level = _centred(rows)
    squares = sum_of_squares(level)
    # Each differencing costs one pair.
    if pairs < (LEAST_AVERAGES - 5) * len(rows) or not squares:
        return None
    products = float(np.einsum("ij,ij->", level[:, 1:], level[:, :-1]))
    return float(products / pairs / (squares / np.count_nonzero(present)))


def _quarter_lag_alpha(record: Phase, m: int) -> int | None:
    """Return the alpha whose second differences m / 4 apart are correlated most like these.

    The correlation is 0 for white PM, 0.1 to 0.4 for flicker PM, and 0.62, 0.81 and 0.92 for
    white, flicker and random-walk FM.
    """
    lag = m // _QUARTER
    count = len(record) - 2 * m - lag
    if not lag or count < LEAST_AVERAGES:
        return None
    step = count // (_RUNS * _RUN_LENGTH) + 1
    early = record.differences(2, m, 0, count, step)
    late = record.differences(2, m, lag, count + lag, step)
    if record.has_gaps:
        both = ~np.isnan(early + late)
        early, late = early[both], late[both]
    if len(early) < LEAST_AVERAGES:
        return None
    mean = (early.sum() + late.sum()) / (2 * len(early))
    squares = sum_of_squares(early - mean) + sum_of_squares(late - mean)
    if not squares:
        return None
    correlation = 1 - sum_of_squares(late - early) / squares
    return 2 - int(np.argmin(np.abs(_expected_correlations(m, lag) - correlation)))


@lru_cache(maxsize=1024)
def _expected_correlations(m: int, lag: int) -> Floats:
    pairs = np.array([difference_covariance([0, lag], m, alpha) for alpha in range(2, -3, -1)])
    return pairs[:, 1] / pairs[:, 0]
