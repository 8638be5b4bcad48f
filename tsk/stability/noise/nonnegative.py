"""The best non-negative sum of a few known curves through measured variances."""

import itertools

import numpy as np

from tsk.tables.arrays import Floats

# Each pass weights by the last one's model; a fit that suits the data settles in about ten.
PASSES = 25
# A model that changes by less than this share in a pass changes only by rounding.
_SETTLED = 1e-13
# Keeps logarithms and weights finite where a variance or a trial model is zero.
_LEAST_SHARE = 1e-30
# The relative errors, in deviation, that the model itself is allowed in turn.
MODEL_ERRORS = (0.0, 0.01, 0.02, 0.05)


def fit_variances(curves: Floats, variances: Floats, edf: Floats, penalties: Floats) -> Floats:
    """Coefficients c >= 0 such that `curves @ c` is the likeliest mean of the variances.

    Each variance is taken as chi-squared with `edf` degrees of freedom. A real clock follows the
    curves only to a few percent, and a wiggle among its well-measured variances would then decide
    all the rest. So the model is allowed the least error of its own that explains the misfit.
    """
    plausible = variances.size + 3 * np.sqrt(2 * variances.size)
    for error in MODEL_ERRORS:
        loosened = 1 / (1 / edf + 2 * error**2)
        coefficients, deviance = _best_subset(curves, variances, loosened, penalties)
        if deviance <= plausible:
            break
    return coefficients


def deviances(ratios: Floats, edf: Floats) -> Floats:
    """The misfit, in squared standard deviations, of variances that are `ratios` of their mean."""
    misfit: Floats = edf * (ratios - 1 - np.log(np.maximum(ratios, _LEAST_SHARE)))
    return misfit


def _best_subset(
    curves: Floats, variances: Floats, edf: Floats, penalties: Floats
) -> tuple[Floats, float]:
    """The coefficients with the least deviance plus penalty of each curve used, and that deviance.

    Every subset of the curves is fitted by least squares weighted with the model. Weights from
    the data would favour the values that came out low.
    """
    count = curves.shape[1]
    if not variances.any():
        return np.zeros(count), 0.0
    least = _LEAST_SHARE * variances.max()
    variances = np.maximum(variances, least)
    subsets = np.array(list(itertools.product([0.0, 1.0], repeat=count))[1:])
    subsets = subsets[subsets.sum(axis=1) <= variances.size]
    models = np.tile(variances, (len(subsets), 1))
    coefficients, moving = np.zeros(subsets.shape), np.arange(len(subsets))
    for _ in range(PASSES):
        before = models[moving]
        found = _weighted_fits(curves, variances, np.sqrt(edf) / before, subsets[moving])
        after = np.maximum((found[:, None, :] * curves).sum(axis=2), least)
        coefficients[moving], models[moving] = found, after
        moving = moving[(np.abs(after - before) > _SETTLED * before).any(axis=1)]
        if not moving.size:
            break
    totals = deviances(variances / models, edf).sum(axis=1)
    best = np.argmin(totals + (penalties * (coefficients > 0)).sum(axis=1))
    return coefficients[best], float(totals[best])


def _weighted_fits(curves: Floats, variances: Floats, weights: Floats, subsets: Floats) -> Floats:
    """For each subset and its row of weights, the least-squares coefficients, cut off at zero."""
    design = weights[:, :, None] * curves
    norms = np.linalg.norm(design, axis=1)
    solver = np.linalg.pinv(design * (subsets / norms)[:, None, :])
    solutions = (solver * (weights * variances)[:, None, :]).sum(axis=2) * subsets / norms
    coefficients: Floats = np.maximum(solutions, 0)
    return coefficients
