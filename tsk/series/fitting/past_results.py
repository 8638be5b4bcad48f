"""Past results as frequency readings: their weights, and the doubt about what is fitted to them."""

from dataclasses import replace

import numpy as np

from tsk.diagnostics import InputError
from tsk.series.fitting.regression import Judge, Readings, Regression
from tsk.series.fitting.uncertainty import Uncertainty, student_factor
from tsk.series.fitting.weighted_sums import Doubt, doubt_from_noise
from tsk.tables.arrays import Floats
from tsk.tables.series import Series

# Scatter beyond this doubt, with this many results to spare, is also searched for wander.
_EVIDENT, _LEAST_TO_SHOW_WANDER = 0.05, 4


def weighted(results: Series, fit: Regression) -> tuple[Readings, Judge]:
    """Weight each result by 1 / (u^2 + s^2), for the scatter s that it takes to explain `fit`.

    By Paule and Mandel's rule, s is zero or brings chi-squared down to its degrees of freedom.
    """
    from scipy.optimize import brentq
    from scipy.special import chdtrc

    _refuse_overlaps(results, fit.readings)
    stated, dof = results.rows["u_y"].to_numpy() ** 2, results.rows["dof"].to_numpy()
    spare = len(stated) - len(fit.design)

    def readings(scatter: float) -> Readings:
        return replace(fit.readings, weights=1 / (stated + scatter))

    def chi_squared(scatter: float) -> float:
        return Regression(readings(scatter), fit.design).misfit

    scatter, wanders = 0.0, False
    if spare > 0 and chi_squared(0) > spare:
        most = 2 * float((fit.residuals**2).sum())
        scatter = most * brentq(lambda share: chi_squared(share * most) - spare, 0, 1)
        wanders = spare >= _LEAST_TO_SHOW_WANDER and chdtrc(spare, chi_squared(0)) < _EVIDENT

    def independent(weights: Floats) -> Uncertainty:
        parts, excess = weights**2 * stated, scatter * float((weights**2).sum())
        variance = float(parts.sum()) + excess
        # Welch and Satterthwaite's formula.
        spread = float((parts**2 / dof).sum()) + excess**2 / max(spare, 1)
        total_dof = variance**2 / spread if spread else np.inf
        name = "scatter" if excess > parts.sum() else "stated"
        return Uncertainty(variance**0.5 * student_factor(total_dof), total_dof, name)

    def judge(residuals: Floats, design: Floats) -> Doubt:
        doubts = [independent, *([doubt_from_noise(results, residuals, design)] if wanders else [])]
        return lambda weights: max((each(weights) for each in doubts), key=lambda found: found.u)

    return readings(scatter), judge


def _refuse_overlaps(results: Series, readings: Readings) -> None:
    shared = (readings.starts + readings.gates)[:-1] - readings.starts[1:]
    overlaps = shared > np.minimum(readings.gates[1:], readings.gates[:-1]) / 2
    if overlaps.any():
        raise InputError(
            f"{results.name}: the result from {results.epoch_column} "
            f"{results.epochs[overlaps.argmax()]:.12g} overlaps the next, so they are not "
            "independent; give one result for each period"
        )
