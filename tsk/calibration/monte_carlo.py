"""Propagation of distributions (JCGM 101:2008), as a check on the GUM's normal approximation."""

import math
from collections.abc import Sequence

import numpy as np

from tsk.calibration.gum import HALF_WIDTH_DIVISORS, Correlation, Term, correlation_matrix
from tsk.diagnostics import UsageError
from tsk.tables.arrays import Floats

MIN_TRIALS = 10_000  # with fewer, a 95 % quantile scatters by more than 1 %
MAX_TRIALS = 10_000_000
BLOCK = 50_000  # trials drawn at once, so that memory does not grow with the number of terms


def draw_errors(
    terms: Sequence[Term], correlations: Sequence[Correlation], trials: int, seed: int
) -> Floats:
    """Draw the total error of the result `trials` times.

    Correlation is imposed on normal scores, which are then given each term's shape (a Gaussian
    copula). A normal term with finite degrees of freedom is drawn from Student's t, scaled by `u`.
    """
    if not MIN_TRIALS <= trials <= MAX_TRIALS:
        raise UsageError(f"--monte-carlo takes {MIN_TRIALS} to {MAX_TRIALS} trials, not {trials}")
    generator = np.random.default_rng(seed)
    # Not Cholesky: a coefficient of 1 or -1 makes the matrix singular.
    scales, axes = np.linalg.eigh(correlation_matrix([term.name for term in terms], correlations))
    mixing = axes * np.sqrt(scales.clip(min=0))
    errors = np.zeros(trials)
    for start in range(0, trials, BLOCK):
        block = errors[start : start + BLOCK]
        scores = np.einsum("ij,jk->ik", mixing, generator.standard_normal((len(terms), block.size)))
        for term, score in zip(terms, scores, strict=True):
            block += term.sensitivity * term.u * _shaped(term, score)
    return errors


def _shaped(term: Term, score: Floats) -> Floats:
    """Normal scores carried over to the term's distribution, in units of its `u`."""
    from scipy.special import ndtr, stdtrit

    if term.distribution == "normal":
        return score if math.isinf(term.dof) else np.asarray(stdtrit(term.dof, ndtr(score)))
    flat = 2 * np.asarray(ndtr(score)) - 1
    if term.distribution == "triangular":
        flat = np.sign(flat) * (1 - np.sqrt(1 - np.abs(flat)))
    elif term.distribution == "u-shaped":
        flat = np.sin(np.pi / 2 * flat)
    return np.asarray(flat * HALF_WIDTH_DIVISORS[term.distribution])
