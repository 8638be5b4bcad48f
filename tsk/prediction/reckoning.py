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
from tsk.prediction.candidates import STATES, Models, candidate_models, row_transitions
from tsk.prediction.gates import Gates
from tsk.prediction.outliers import OPENING_POINTS, Anomaly
from tsk.tables.arrays import Floats, Ints
from tsk.tables.units import NS_PER_DAY

BANKED = STATES
UNJUDGED = 5  # the filters know too little to judge so many first gates, so the next ones do
OPENING_ALLOWANCE = 3.0  # so few gates can by chance scatter too little
AGREEING = 3  # so many outliers in a row that agree are a step in frequency
STEP_SIGMAS = 3.0  # a gate that is further off may follow a step, at an unknown time
SCALE_POINTS = 500  # the time gained rests on all gates, so its scale must not follow the last few
USUAL_CHANGE = 1e-14  # of y from gate to gate; the candidates are raised for a rougher source
LEAST_U_Y = 1e-21

_START_GATE, _START_COUNT = np.eye(STATES + 1), np.eye(STATES + 1)
_START_GATE[BANKED, TIME], _START_GATE[TIME, TIME] = 1, 0
_START_COUNT[BANKED, TIME], _START_COUNT[BANKED, BANKED] = -1, 0


class Reckoning:
    """Filters ever more gates of one record. The time gained is zero at the MJD `origin`."""

    def __init__(self, source: ClockSpec, origin: float, outlier_sigma: float) -> None:
        self._source = source
        self._origin, self._sigma = origin, outlier_sigma
        self._anomalies: list[Anomaly] = []
        self._banks: tuple[Bank, ...] = ()  # before the last gate that was taken in, and after it

    def __call__(self, gates: Gates) -> tuple[Forecast, Ints]:
        """The forecast from these gates, of which there is at least one, and what each was."""
        is_wild = self._wild_at_first(gates[:OPENING_POINTS])
        if not OPENING_POINTS <= len(self._anomalies) <= len(gates):
            self._begin(gates[:OPENING_POINTS])
        for row in progress(range(len(self._anomalies), len(gates)), "filtering"):
            self._anomalies.append(Anomaly.OUTLIER)
            if row not in is_wild:
                self._judge(gates, row)
        bank = self._advanced(self._banks[-1], max(self._banks[-1].mjd, self._origin))
        bank = _mapped(bank, np.eye(STATES + 1)[:STATES] + np.eye(STATES, STATES + 1, BANKED))
        return bank.forecast(self._models), np.array(self._anomalies)

    def _wild_at_first(self, opening: Gates) -> list[int]:
        apart = np.abs(opening.y - np.median(opening.y))
        usual = np.maximum(np.median(apart), opening.u_y)
        wild = np.flatnonzero((apart > OPENING_ALLOWANCE * self._sigma * usual)[:UNJUDGED])
        return wild.tolist() if len(wild) < AGREEING else []

    def _begin(self, opening: Gates) -> None:
        """The gates' uncertainties set the scale of the noise, and hold that of the comparison."""
        models, changes = candidate_models(self._source), np.abs(np.diff(opening.y))
        change = float(np.median(changes - 3 * opening.u_y[1:])) if len(changes) > 2 else 0.0
        rougher = max(change / USUAL_CHANGE, 1.0) ** 2
        levels = models.levels * (1.0 if models.absolute else rougher)
        self._models = Models(
            0 * models.link_variance, levels, models.drift_variance * rougher, True
        )
        start, rate = min(float(opening.mjd[0]), self._origin), np.median(opening.y) * NS_PER_DAY
        bank = _mapped(first_bank(self._models, start, 0.0, rate), np.eye(STATES + 1, STATES))
        self._banks = (replace(bank, scores=replace(bank.scores, scale_points=SCALE_POINTS)),)
        self._anomalies = []

    def _judge(self, gates: Gates, row: int) -> None:
        """Take a gate in, or leave it out, or find why it agrees with the outliers before it."""
        bank, first, anomalies = self._banks[-1], row + 1 - AGREEING, self._anomalies
        if measured := self._measured(bank, gates, row):
            self._banks, anomalies[row] = (bank, measured), Anomaly.NONE
        elif len(self._banks) > 1 and anomalies[max(first, 0) :] == [Anomaly.OUTLIER] * AGREEING:
            # After a long pause the forecast is too vague to refuse a wild gate at first sight.
            undone = self._all_measured(self._banks[0], gates, first)
            if undone and anomalies[first - 1] == Anomaly.NONE:
                self._banks, anomalies[first - 1] = undone, Anomaly.OUTLIER
                anomalies[first:] = [Anomaly.NONE] * AGREEING
            elif stepped := self._all_measured(self._after_step(bank, gates, first), gates, first):
                self._banks = stepped
                anomalies[first:] = [Anomaly.RATE_STEP, *[Anomaly.NONE] * (AGREEING - 1)]

    def _all_measured(self, bank: Bank, gates: Gates, first: int) -> tuple[Bank, ...]:
        """The filters before and after the last of the gates that are to agree, if they do."""
        banks = [bank]
        for row in range(first, first + AGREEING):
            if not (measured := self._measured(banks[-1], gates, row, tests_models=row > first)):
                return ()
            banks.append(measured)
        return tuple(banks[-2:])

    def _after_step(self, bank: Bank, gates: Gates, row: int) -> Bank:
        """The step came at any time since the last sound gate: at the middle, on average."""
        unseen_d = max(gates.mjd[row] - bank.mjd, 0.0)
        bank = self._advanced(bank, bank.mjd + unseen_d / 2)
        step = gates.y[row] * NS_PER_DAY - bank.scores.weights() @ bank.states[:, RATE]
        bank.covariances[:, RATE, RATE] += UNKNOWN_VARIANCE + step**2
        self._doubt_the_date(bank, step, bank.mjd - unseen_d / 2, float(gates.mjd[row]))
        return bank

    def _doubt_the_date(self, bank: Bank, step: float, since: float, until: float) -> None:
        """Add, in place, the variance of the time gained by a step between two epochs."""
        unseen_d = max(until - max(since, self._origin), 0.0)
        bank.covariances[:, BANKED, BANKED] += (step * unseen_d) ** 2 / 12

    def _measured(
        self, old: Bank, gates: Gates, row: int, tests_models: bool = True
    ) -> Bank | None:
        """The filters after one more gate; None if it is too far from their forecast."""
        start, end = max(float(gates.mjd[row]), old.mjd), float(gates.end[row])
        bank = self._advanced(_mapped(self._advanced(old, start), _START_GATE), end)
        to_ns = NS_PER_DAY * (end - start)
        noise = np.full(len(bank.states), (max(gates.u_y[row], LEAST_U_Y) * to_ns) ** 2)
        innovations = gates.y[row] * to_ns - bank.states[:, TIME]
        variances, scores = bank.covariances[:, TIME, TIME] + noise, bank.scores
        weights = scores.weights()
        off = weights @ innovations
        expected = weights @ (variances * np.maximum(scores.scales, 1) + (innovations - off) ** 2)
        if abs(off) > self._sigma * expected**0.5:
            return None
        measure(bank.states, bank.covariances, innovations, noise)
        if abs(off) > STEP_SIGMAS * expected**0.5:
            self._doubt_the_date(bank, off / (end - start), old.mjd, start)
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
