"""The time that a source has gained on a frequency standard, reckoned from part-time gates.

The forecaster's filters get one more state. TIME counts from the start of the latest gate, so that
a gate measures it, and BANKED is the time from the origin to there. A measurement thus corrects
the dead time before it too, as far as the source's noise relates the two. Units: ns and days.
"""

from dataclasses import replace

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.clocks.state_space import RATE, TIME
from tsk.diagnostics import progress
from tsk.prediction.bank import UNKNOWN_VARIANCE, Bank, Forecast, first_bank, measure
from tsk.prediction.candidates import STATES, candidate_models, row_transitions
from tsk.prediction.gates import Gates
from tsk.prediction.outliers import OPENING_POINTS, Anomaly
from tsk.tables.arrays import Floats, Ints
from tsk.tables.units import NS_PER_DAY

BANKED = STATES
UNJUDGED = 5  # the filters know too little to judge so many first gates, so the next ones do
OPENING_ALLOWANCE = 3.0  # so few gates can by chance scatter too little
AGREEING = 3  # so many outliers in a row that agree are a step in frequency

_START_GATE, _START_COUNT = np.eye(STATES + 1), np.eye(STATES + 1)
_START_GATE[BANKED, TIME], _START_GATE[TIME, TIME] = 1, 0
_START_COUNT[BANKED, TIME], _START_COUNT[BANKED, BANKED] = -1, 0


class Reckoning:
    """Filters ever more gates of one record. The time gained is zero at the MJD `origin`."""

    def __init__(self, source: ClockSpec, origin: float, outlier_sigma: float) -> None:
        # The gates' uncertainties set the scale of the noise, and hold that of the comparison.
        models = candidate_models(source)
        self._models = replace(models, link_variance=0 * models.link_variance, absolute=True)
        self._origin, self._sigma = origin, outlier_sigma
        self._anomalies: list[Anomaly] = []
        self._bank: Bank | None = None

    def __call__(self, gates: Gates) -> tuple[Forecast, Ints]:
        """The forecast from these gates, of which there is at least one, and what each was."""
        is_wild = self._wild_at_first(gates[:OPENING_POINTS])
        if self._bank is None or not OPENING_POINTS <= len(self._anomalies) <= len(gates):
            self._bank, self._anomalies = self._first_bank(gates), []
        for row in progress(range(len(self._anomalies), len(gates)), "filtering"):
            self._anomalies.append(Anomaly.OUTLIER)
            if not (row < len(is_wild) and is_wild[row]):
                self._bank = self._judge(self._bank, gates, row)
        bank = self._advanced(self._bank, max(self._bank.mjd, self._origin))
        bank = _mapped(bank, np.eye(STATES + 1)[:STATES] + np.eye(STATES, STATES + 1, BANKED))
        return bank.forecast(self._models), np.array(self._anomalies)

    def _wild_at_first(self, opening: Gates) -> list[bool]:
        apart = np.abs(opening.y - np.median(opening.y))
        usual = np.maximum(np.median(apart), opening.u_y)
        return [bool(each) for each in apart > OPENING_ALLOWANCE * self._sigma * usual][:UNJUDGED]

    def _first_bank(self, gates: Gates) -> Bank:
        rate = float(np.median(gates.y[:OPENING_POINTS])) * NS_PER_DAY
        bank = first_bank(self._models, min(float(gates.mjd[0]), self._origin), 0.0, rate)
        return _mapped(bank, np.eye(STATES + 1, STATES))

    def _judge(self, bank: Bank, gates: Gates, row: int) -> Bank:
        """Take a gate in, or take it and the outliers before it for a step, or leave it out."""
        if measured := self._measured(bank, gates, row):
            self._anomalies[row] = Anomaly.NONE
            return measured
        first = row + 1 - AGREEING
        if self._anomalies[max(first, 0) :] != [Anomaly.OUTLIER] * AGREEING or bank.length == 1:
            return bank
        stepped: Bank | None = self._after_step(bank, gates, first)
        for each in range(first, row + 1):
            stepped = stepped and self._measured(stepped, gates, each, tests_models=each > first)
        if stepped:
            self._anomalies[first:] = [Anomaly.RATE_STEP, *[Anomaly.NONE] * (AGREEING - 1)]
        return stepped or bank

    def _after_step(self, bank: Bank, gates: Gates, row: int) -> Bank:
        """The step came at any time since the last sound gate: at the middle, on average."""
        unseen_d = max(gates.mjd[row] - bank.mjd, 0.0)
        bank = self._advanced(bank, bank.mjd + unseen_d / 2)
        step = gates.y[row] * NS_PER_DAY - bank.scores.weights() @ bank.states[:, RATE]
        added = np.zeros(STATES + 1)
        added[RATE] = UNKNOWN_VARIANCE + step**2
        added[BANKED] = (step * unseen_d) ** 2 / 12 * (bank.mjd >= self._origin)
        return replace(bank, covariances=bank.covariances + np.diag(added))

    def _measured(
        self, old: Bank, gates: Gates, row: int, tests_models: bool = True
    ) -> Bank | None:
        """The filters after one more gate; None if it is too far from their forecast."""
        start, end = max(float(gates.mjd[row]), old.mjd), float(gates.end[row])
        bank = self._advanced(_mapped(self._advanced(old, start), _START_GATE), end)
        to_ns = NS_PER_DAY * (end - start)
        noise = np.full(len(bank.states), (gates.u_y[row] * to_ns) ** 2)
        innovations = gates.y[row] * to_ns - bank.states[:, TIME]
        variances, scores = bank.covariances[:, TIME, TIME] + noise, bank.scores
        weights = scores.weights()
        off = weights @ innovations
        expected = weights @ (variances * np.maximum(scores.scales, 1) + (innovations - off) ** 2)
        if abs(off) > self._sigma * expected**0.5:
            return None
        measure(bank.states, bank.covariances, innovations, noise)
        if tests_models and old.length > 2:  # the first two settle the rate and the drift
            scores = scores.after(innovations**2 / variances, variances, end - old.mjd, True)
        return replace(bank, length=old.length + 1, scores=scores)

    def _advanced(self, bank: Bank, mjd: float) -> Bank:
        if bank.mjd < self._origin <= mjd:
            bank = _mapped(self._coasted(bank, self._origin), _START_COUNT)
        return self._coasted(bank, mjd)

    def _coasted(self, bank: Bank, mjd: float) -> Bank:
        advance, _, add_noise = row_transitions(mjd - bank.mjd)
        matrix = np.eye(STATES + 1)
        matrix[:STATES, :STATES] = advance.T
        bank = _mapped(bank, matrix)
        noise = self._models.levels @ add_noise
        bank.covariances[:, :STATES, :STATES] += noise.reshape(-1, STATES, STATES)
        return replace(bank, mjd=mjd)


def _mapped(bank: Bank, matrix: Floats) -> Bank:
    """The filters of a linear function of the state."""
    covariances = matrix @ bank.covariances @ matrix.T
    return replace(bank, states=bank.states @ matrix.T, covariances=covariances)
