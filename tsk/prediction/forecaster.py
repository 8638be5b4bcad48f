"""Forecasts of a source from its time offsets, whose noise is learnt. Units: ns and days."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.clocks.state_space import RATE, TIME
from tsk.diagnostics import progress
from tsk.prediction.bank import UNKNOWN_VARIANCE, Bank, Forecast, first_bank, measure
from tsk.prediction.candidates import (
    CANDIDATES,
    STATES,
    candidate_models,
    row_transitions,
)
from tsk.prediction.offsets import Offsets, shared_length
from tsk.prediction.outliers import OPENING_POINTS, Anomaly, Screened
from tsk.tables.arrays import Floats, Ints

LEAST_MISFIT = 1e-8  # keeps the logarithm finite on data without noise
REMEMBERED_BANKS = 100  # more than the values of UTCr that one Circular T supersedes


class Forecaster:
    """Filters ever longer records, working again only from the first value that differs."""

    def __init__(self, source: ClockSpec) -> None:
        self._models = candidate_models(source)
        self._columns: tuple[Floats, Floats, Ints] = (np.empty(0), np.empty(0), np.empty(0, int))
        self._banks: deque[Bank] = deque(maxlen=REMEMBERED_BANKS)

    def __call__(self, screened: Screened) -> Forecast:
        """The forecast from all the kept values."""
        return deque(self._filtered(screened), maxlen=1)[0].forecast(self._models)

    def each(self, screened: Screened) -> list[Forecast]:
        """The forecast as it stood after each of the kept values."""
        self._banks.clear()
        return [bank.forecast(self._models) for bank in self._filtered(screened)]

    def _filtered(self, screened: Screened) -> Iterator[Bank]:
        """The last bank that still holds, and then one for each further value."""
        record, anomalies = screened.kept
        columns = (record.mjd, record.x_ns, anomalies)
        unchanged = shared_length(self._columns, columns)
        self._columns = columns
        while self._banks and (unchanged < OPENING_POINTS or self._banks[-1].length > unchanged):
            self._banks.pop()
        bank = self._banks[-1] if self._banks else self._first_bank(record)
        yield bank
        for row in progress(range(bank.length, len(record)), "filtering"):
            bank = self._update(bank, float(record.mjd[row]), record.x_ns[row], anomalies[row])
            self._banks.append(bank)
            yield bank

    def _first_bank(self, record: Offsets) -> Bank:
        rate = float(np.median(record[:OPENING_POINTS].rates()))
        return first_bank(self._models, float(record.mjd[0]), float(record.x_ns[0]), rate)

    def _update(self, bank: Bank, mjd: float, x_ns: float, anomaly: int) -> Bank:
        span_d, scores = mjd - bank.mjd, bank.scores
        advance, advance_covariance, add_noise = row_transitions(span_d)
        states = bank.states @ advance
        flat = bank.covariances.reshape(CANDIDATES, -1) @ advance_covariance
        covariances = (flat + self._models.levels @ add_noise).reshape(-1, STATES, STATES)
        if anomaly != Anomaly.NONE:
            states[:, TIME] = x_ns
            covariances[:, TIME, TIME] += UNKNOWN_VARIANCE
        if anomaly == Anomaly.RATE_STEP:
            covariances[:, RATE, RATE] += UNKNOWN_VARIANCE
        innovations = x_ns - states[:, TIME]
        variances = covariances[:, TIME, TIME] + self._models.link_variance
        misfits = innovations**2 / variances + LEAST_MISFIT
        _allow_for_a_step(covariances, (scores.surprise(misfits) - 1) * variances, span_d)
        measure(states, covariances, innovations, self._models.link_variance)
        if self._tests_the_models(bank.length):
            scores = scores.after(misfits, variances, span_d, self._models.absolute)
        return Bank(bank.length + 1, mjd, states, covariances, scores)

    def _tests_the_models(self, row: int) -> bool:
        """Whether a value could be predicted, and did not merely settle an unknown state."""
        anomalies = self._columns[2]
        return bool(row >= 3 and not anomalies[row] and anomalies[row - 1] != Anomaly.RATE_STEP)


def _allow_for_a_step(covariances: Floats, excess_variances: Floats, span_d: float) -> None:
    """Put what noise cannot explain down to a step in time or rate; later values tell which.

    Otherwise a retuned maser would spoil the estimate of its drift for years.
    """
    covariances[:, TIME, TIME] += excess_variances
    covariances[:, RATE, RATE] += np.minimum(excess_variances / span_d**2, UNKNOWN_VARIANCE)
