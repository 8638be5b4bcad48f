"""The law of propagation of uncertainty (JCGM 100:2008, the GUM) for a sum of terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsk.diagnostics import warn
from tsk.tables.arrays import Floats

# Half-width over standard deviation (GUM 4.3.7 and 4.3.9; the U shape is the arcsine law).
HALF_WIDTH_DIVISORS = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "u-shaped": math.sqrt(2),
}
DISTRIBUTIONS = ("normal", *HALF_WIDTH_DIVISORS)


@dataclass(frozen=True)
class Term:
    """One standard uncertainty in a budget, with its sensitivity and its description.

    Parameters:
        name: The term's name, by which a `Correlation` refers to it.
        u: The standard uncertainty, in `unit`. It is a stated amount over `divisor`.
        sensitivity: The factor that brings `u` to the result's unit.
        dof: The degrees of freedom of `u`.
        type: The type of evaluation, "A" or "B".
        distribution: "normal", "rectangular", "triangular" or "u-shaped".
        unit: The unit of `u`, as a label.
        group, source: The heading under which the term is listed, and where its value comes from.
        divisor: What the stated amount was divided by. It is not applied to `u` again.
        correction: An amount in the result's unit that is added to the result.

    Example:
        >>> from tsk.calibration import Term, combine
        >>> combine([Term("temperature", 0.5, sensitivity=4.0, unit="K")]).u
        2.0
    """

    name: str
    u: float
    sensitivity: float = 1.0
    dof: float = math.inf
    type: str = "B"
    distribution: str = "normal"
    unit: str = ""
    group: str = ""
    source: str = ""
    divisor: float = 1.0
    correction: float = 0.0


@dataclass(frozen=True)
class Correlation:
    """The correlation between every two of the named terms of a budget.

    Parameters:
        names: The names of two or more terms.
        r: Their correlation coefficient, from -1 to 1.

    Example:
        >>> from tsk.calibration import Correlation, Term, combine
        >>> combine([Term("a", 3.0), Term("b", 4.0)], [Correlation(("a", "b"), 1.0)]).u
        7.0
    """

    names: tuple[str, ...]
    r: float


@dataclass(frozen=True)
class Combined:
    """A combined standard uncertainty, its degrees of freedom and each term's share of `u**2`."""

    u: float
    dof: float
    shares: tuple[float, ...]


def correlation_matrix(names: Sequence[str], correlations: Sequence[Correlation]) -> Floats:
    """The coefficients between the named terms, zero where none is stated."""
    matrix = np.zeros((len(names), len(names)))
    for correlation in correlations:
        members = [names.index(name) for name in correlation.names]
        matrix[np.ix_(members, members)] = correlation.r
    np.fill_diagonal(matrix, 1.0)
    return matrix


def combine(terms: Sequence[Term], correlations: Sequence[Correlation] = ()) -> Combined:
    """Combine terms by `u_c**2 = sum_ij c_i u_i r_ij c_j u_j` (GUM equation 16).

    A term's share is its row of that sum over `u_c**2`. Shares add up to one; a term that cancels
    part of another has a negative share.

    Parameters:
        terms: The standard uncertainties u, with their sensitivities c.
        correlations: The coefficients r. Terms that none of them joins are independent.

    Returns:
        An object with `u`, the combined standard uncertainty in the result's unit, `dof`, its
        effective degrees of freedom by Welch-Satterthwaite, and the terms' `shares`.

    Example:
        >>> from tsk.calibration import Term, combine
        >>> combine([Term("counter", 3.0), Term("reference", 4.0)])
        Combined(u=5.0, dof=inf, shares=(0.36, 0.64))
    """
    names = [term.name for term in terms]
    matrix = correlation_matrix(names, correlations)
    signed = np.array([term.sensitivity * term.u for term in terms])
    rows = signed * (matrix * signed).sum(axis=1)
    variance = float(rows.sum())
    if variance <= 0:
        return Combined(0.0, math.inf, (0.0,) * len(terms))
    shares = rows / variance
    dof = _effective_dof(terms, shares, _linked_sets(names, correlations))
    return Combined(math.sqrt(variance), dof, tuple(shares.tolist()))


def _effective_dof(terms: Sequence[Term], shares: Floats, linked: list[list[int]]) -> float:
    """Welch-Satterthwaite (GUM G.2b), which holds for independent terms only.

    Terms linked by correlation therefore enter as one term. That is right when they were estimated
    together and so have the same degrees of freedom; otherwise no formula is accepted.
    """
    inverse = 0.0
    for members in linked:
        dofs = {terms[member].dof for member in members}
        if len(dofs) > 1:
            names = ", ".join(repr(terms[member].name) for member in members)
            warn(
                f"the correlated components {names} differ in degrees of freedom, so the "
                f"Welch-Satterthwaite formula does not hold; they count as one with {min(dofs):g}"
            )
        inverse += float(shares[members].sum()) ** 2 / min(dofs)
    return 1 / inverse if inverse > 0 else math.inf


def _linked_sets(names: Sequence[str], correlations: Sequence[Correlation]) -> list[list[int]]:
    labels = np.arange(len(names))
    for correlation in correlations:
        joined = labels[[names.index(name) for name in correlation.names]]
        labels[np.isin(labels, joined)] = joined[0]
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def coverage_factor(probability: float, dof: float) -> float:
    """The two-sided quantile of Student's t (GUM G.4.1); `dof` need not be whole."""
    from scipy.special import ndtri, stdtrit

    upper = (1 + probability) / 2
    return float(ndtri(upper) if math.isinf(dof) else stdtrit(dof, upper))


def coverage_probability(k: float, dof: float) -> float:
    """The probability that Student's t lies within `k` of zero."""
    if math.isinf(dof):
        return math.erf(k / math.sqrt(2))
    from scipy.special import stdtr

    return float(2 * stdtr(dof, k) - 1)
