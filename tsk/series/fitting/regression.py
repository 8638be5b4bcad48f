"""Frequency regressed on time and on another column, such as a temperature.

The model is y = c + D t + k T, or y = c + a ln(b t + 1) + k T, with t from the start. It is fitted
by weighted least squares (Kajita 2010, 3.2.2), each term averaged over each reading's gate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsk.series.fitting.uncertainty import Uncertainty
from tsk.series.fitting.weighted_sums import Doubt
from tsk.tables.arrays import Floats

# b is sought from where the curve is a line, to where 1 / b is this share of the first gate.
_LEAST_B, _SHORTEST_ONSET, _STEP_OF_LN_B = 1e-4, 1e-3, 0.5
# With a smaller relative uncertainty of b, the fit is as good as linear in b.
_WELL_DETERMINED = 0.25
# A curve that misses the late ageing by less than this share of it is good enough.
_MATERIAL = 0.01


@dataclass(frozen=True)
class Readings:
    """Frequency `y` over gates, in spans from the first start. `column` is T less its mean."""

    y: Floats
    starts: Floats
    gates: Floats
    weights: Floats
    column: Floats | None

    def fitted(self, *ageing: Floats) -> "Regression":
        """Regress on a constant, these terms and the column, in that order."""
        column = [] if self.column is None else [self.column]
        return Regression(self, np.array([np.ones(len(self.y)), *ageing, *column]))

    @property
    def middles(self) -> Floats:
        return self.starts + self.gates / 2


@dataclass(frozen=True)
class Regression:
    """A linear fit. Each coefficient is the sum of the readings times its row of `estimators`."""

    readings: Readings
    design: Floats

    @cached_property
    def estimators(self) -> Floats:
        root = np.sqrt(self.readings.weights)
        sizes = np.linalg.norm(self.design * root, axis=1, keepdims=True)
        return np.asarray(np.linalg.pinv((self.design * root / sizes).T) * root / sizes)

    @cached_property
    def coefficients(self) -> Floats:
        # Summing about one reading keeps the noise's digits under a large offset.
        y = self.readings.y
        return np.asarray(self.estimators @ (y - y[0]) + y[0] * np.eye(len(self.design))[0])

    @cached_property
    def residuals(self) -> Floats:
        return np.asarray(self.readings.y - self.coefficients @ self.design)

    @property
    def misfit(self) -> float:
        return float((self.readings.weights * self.residuals**2).sum())

    def estimate(self, doubt: Doubt, *factors: float) -> "Estimate":
        """The sum of the first coefficients, each times its factor."""
        value = np.dot(factors, self.coefficients[: len(factors)])
        return Estimate(float(value), doubt(np.dot(factors, self.estimators[: len(factors)])))

    def of_column(self, doubt: Doubt) -> dict[str, "Estimate"]:
        if self.readings.column is None:
            return {}
        return {"coefficient": Estimate(float(self.coefficients[-1]), doubt(self.estimators[-1]))}


@dataclass(frozen=True)
class Estimate:
    """A fitted quantity. Times are in spans."""

    value: float
    doubt: Uncertainty

    def covering(self, other: "Estimate") -> "Estimate":
        """The same value, with twice its uncertainty wide enough for twice the other's too."""
        u = abs(other.value - self.value) / 2 + other.doubt.u
        return replace(self, doubt=replace(self.doubt, u=max(self.doubt.u, u)))


Judge = Callable[[Floats, Floats], Doubt]
"""From a fit's residuals and design to the uncertainty of sums of its readings."""


def linear_ageing(readings: Readings, judge: Judge) -> dict[str, Estimate]:
    """Return `y` at the middle of the span, the `drift` and any `coefficient`."""
    fit = readings.fitted(readings.middles - 0.5)
    doubt = judge(fit.residuals, fit.design)
    return {"y": fit.estimate(doubt, 1), "drift": fit.estimate(doubt, 0, 1)} | fit.of_column(doubt)


@dataclass(frozen=True)
class LogAgeing:
    """The estimates, and the least and greatest b that the readings allow: perhaps 0 and inf.

    `fit` is linear in a and c, at the best b. `follows` is false if the curve plainly misses the
    late ageing.
    """

    estimates: dict[str, Estimate]
    b_range: tuple[float, float]
    follows: bool
    fit: Regression


def log_ageing(readings: Readings, judge: Judge) -> LogAgeing:
    """Fit y = a ln(b t + 1) + c. `y` is for the middle of the span, and `drift` for its end.

    Where b is poorly determined, each uncertainty covers what any allowed b would give. A b is
    allowed if, linearised there, the fit asks for a change in b of under twice its uncertainty.
    """
    grid, b = _grid_of_b(readings), _best_b(readings)
    fit, free = (readings.fitted(*_log_terms(readings, b)[:count]) for count in (1, 2))
    doubt = judge(free.residuals, free.design)
    best, change = _linearised(free, b, doubt)
    # At an end of the grid the linearised fit would step beyond it.
    held = np.insert(fit.coefficients, 2, 0.0)
    best = {
        name: replace(best[name], value=float(np.dot(factors, held))).covering(best[name])
        for name, factors in _log_factors(b, len(held)).items()
    }
    missed, a = _missed_drift(fit, doubt), abs(best["a"].value)
    follows = not abs(missed.value) > max(3 * missed.doubt.u, _MATERIAL * abs(best["drift"].value))
    if not follows:
        late = replace(missed, value=best["drift"].value + missed.value)
        best["drift"] = best["drift"].covering(late)
    is_within = grid[0] < b < grid[-1]
    if is_within and not change.doubt.u > _WELL_DETERMINED * a:
        best["b"] = Estimate(b, replace(change.doubt, u=b * change.doubt.u / a))
        return LogAgeing(best, (b, b), follows, fit)
    ends = []
    for side, limit in ((grid[grid < b][::-1], 0.0), (grid[grid > b], np.inf)):
        for other in side.tolist():
            there, change = _linearised(readings.fitted(*_log_terms(readings, other)), other, doubt)
            if not abs(change.value) <= 2 * change.doubt.u:
                ends.append(float(other * np.exp(np.sign(b - other) * _STEP_OF_LN_B / 2)))
                break
            best = {name: each.covering(there[name]) for name, each in best.items()}
        else:
            ends.append(limit)
    low, high = ends
    best["b"] = Estimate(b, replace(change.doubt, u=max(high - b, b - low) / 2))
    undetermined = ["a", "b"] * (low == 0) + ["b", "c"] * (high == np.inf)
    estimates = {name: each for name, each in best.items() if name not in undetermined}
    return LogAgeing(estimates, (low, high), follows, fit)


def log_shape(readings: Readings) -> Regression:
    """The logarithmic fit, linearised at the best b."""
    return readings.fitted(*_log_terms(readings, _best_b(readings)))


def _log_terms(readings: Readings, b: float) -> tuple[Floats, Floats]:
    """The means over each gate of ln(b t + 1), and of its derivative by ln b."""
    begin = 1 + b * readings.starts
    growth = b * readings.gates / begin
    ratio = np.log1p(growth) / growth
    return np.log1p(b * readings.starts) + (1 + growth) * ratio - 1, 1 - ratio / begin


def _missed_drift(fit: Regression, doubt: Doubt) -> Estimate:
    """The slope of the residuals in the last third of the readings."""
    count = max(len(fit.residuals) // 3, 2)
    weights = np.where(np.arange(len(fit.residuals))[::-1] < count, fit.readings.weights, 0)
    late = replace(fit.readings, weights=weights, column=None)
    slope = late.fitted(late.middles).estimators[1]
    return Estimate(
        float(slope @ fit.residuals), doubt(slope - fit.design @ slope @ fit.estimators)
    )


def _grid_of_b(readings: Readings) -> Floats:
    most_b = 1 / (_SHORTEST_ONSET * readings.gates[0])
    grid: Floats = np.exp(np.arange(np.log(_LEAST_B), np.log(most_b), _STEP_OF_LN_B))
    return grid


def _best_b(readings: Readings) -> float:
    """The b of least squares. At the best b, and at no other nearby, the fit asks for no change."""
    from scipy.optimize import brentq

    def change(b: float) -> float:
        return float(readings.fitted(*_log_terms(readings, b)).coefficients[2])

    grid = _grid_of_b(readings)
    at = int(np.argmin([readings.fitted(_log_terms(readings, b)[0]).misfit for b in grid]))
    low, high = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    return float(brentq(change, low, high) if change(low) * change(high) < 0 else grid[at])


def _log_factors(b: float, size: int) -> dict[str, Floats]:
    """Each quantity as a sum of the coefficients: c, a, a times the change in ln b, and any k."""
    factors = {
        "y": [1, np.log1p(b / 2), b / (2 + b), 0],
        "drift": [0, b / (1 + b), b / (1 + b) ** 2, 0],
        "a": [0, 1, 0, 0],
        "c": [1, 0, 0, 0],
    } | ({"coefficient": [0, 0, 0, 1]} if size == 4 else {})
    return {name: np.array(each)[:size] for name, each in factors.items()}


def _linearised(fit: Regression, b: float, doubt: Doubt) -> tuple[dict[str, Estimate], Estimate]:
    """The estimates of a fit linearised at b, and a times the change that it asks for in ln b."""
    factors = _log_factors(b, len(fit.design))
    estimates = {name: fit.estimate(doubt, *each) for name, each in factors.items()}
    return estimates, fit.estimate(doubt, 0, 0, 1)
