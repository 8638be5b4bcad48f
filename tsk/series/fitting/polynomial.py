"""Least-squares polynomials that keep their digits on long records with large offsets."""

import numpy as np

from tsk.tables.arrays import Floats


def fit_polynomial(
    times: Floats, values: Floats, degree: int, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the coefficients, constant first, and the residuals; `times` should be of order 1.

    Orthogonal polynomials are projected out one after another (Forsythe's recurrence), so no
    design matrix is built and no sum depends on the number of threads.
    """

    def total(terms: Floats) -> float:
        return float((terms if weights is None else terms * weights).sum())

    coefficients = np.zeros(degree + 1)
    coefficients[0] = values[0]
    residuals = values - values[0]
    basis, earlier = np.ones_like(times), np.zeros(1)
    powers, earlier_powers = np.eye(degree + 1)[0], np.zeros(degree + 1)
    earlier_norm = 1.0
    for order in range(degree + 1):
        norm = total(basis**2)
        amount = total(basis * residuals) / norm
        residuals -= amount * basis
        coefficients += amount * powers
        if order < degree:
            shift, ratio = total(times * basis**2) / norm, norm / earlier_norm
            basis, earlier = (times - shift) * basis - ratio * earlier, basis
            raised = np.roll(powers, 1) - shift * powers - ratio * earlier_powers
            powers, earlier_powers, earlier_norm = raised, powers, norm
    return coefficients, residuals
