"""The uncertainty of a fitted rate or drift, from the noise that the residuals show.

The block means of the residuals are turned into nearly independent modes, slow to fast. Each
mixture of power-law noises on a grid predicts the power in every mode and the variance of the
fitted coefficient. The likelihood of the modes, with the overall scale integrated out, and a prior
that favours few noises choose which noises are present; it then weights their possible levels.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tsk.series.fitting.block_means import Blocks
from tsk.tables.arrays import Floats, Ints

# Prior odds of each noise being present. In doubt white FM, which every clock has, is assumed
# rather than white PM, which gives a far smaller uncertainty. The others must show in the data,
# or their mere possibility would swell the uncertainty of every clean record.
PRIOR_ODDS = {
    "white_pm": 0.35,
    "flicker_pm": 0.05,
    "white_fm": 1.5,
    "flicker_fm": 0.2,
    "random_walk_fm": 0.3,
}
# White FM that hardly shows under phase noise still rules the rate, and too small an uncertainty
# is the worse error, so it is included from these odds on. At lower odds, twice the uncertainty
# would cover over 98 % of short records of white PM.
PLAUSIBLE_ODDS = 0.6
# Two noises in a mixture have equal power at one of this many modes, spaced evenly in logarithm,
# by the number of noises. Mixtures of three are rare and many, so their grid is coarser.
CROSSOVERS = {1: 1, 2: 24, 3: 10}
# The other periods of a series count for no more than this in the log prior, so that a period whose
# noise is plainly different goes its own way.
MOST_EVIDENCE = 12.0
# The probability within two standard deviations of a normal distribution's mean, and below.
TWO_SIGMA_QUANTILE = 0.97725
# Rounding can leave a mode with no power under some noise; keep its logarithm finite.
LEAST_POWER = 1e-14


@dataclass(frozen=True)
class Uncertainty:
    """A standard uncertainty, its degrees of freedom and the noise that adds most to it."""

    u: float
    dof: float
    noise: str


UNKNOWN = Uncertainty(np.nan, 0.0, "unknown")


@dataclass(frozen=True)
class Candidates:
    """The mixtures of noises that a fit chooses among, and what each means for its coefficients."""

    noises: tuple[str, ...]
    log_prior: Floats  # (mixture,)
    family: Ints  # (mixture,): equal for mixtures of the same noises
    variances: Floats  # (coefficient, mixture, noise)


@dataclass(frozen=True)
class Mixtures:
    """What each candidate predicts for one set of epochs and one polynomial.

    That is about a megabyte, so a period that waits for the others keeps only the `candidates`.
    """

    candidates: Candidates
    to_modes: Floats  # (mode, block)
    inverse_power: Floats  # (mixture, mode)
    log_determinant: Floats  # (mixture,): the likelihood's


def candidate_mixtures(blocks: Blocks, degree: int) -> Mixtures:
    """Prepare the mixtures for a polynomial of `degree` through phase or frequency blocks."""
    noises = tuple(blocks.covariances)
    root = np.sqrt(blocks.weights)
    design = np.vander(blocks.times, degree + 1, increasing=True) * root[:, None]
    estimators = np.linalg.pinv(design) * root
    residual_space = np.linalg.qr(design, mode="complete").Q[:, degree + 1 :].T * root
    rotation = np.linalg.eigh(residual_space @ blocks.slowness @ residual_space.T).eigenvectors
    to_modes = rotation.T[::-1] @ residual_space

    power = _variances_of_sums(to_modes, blocks)
    power = np.maximum(power, LEAST_POWER * power.max(axis=1, keepdims=True))
    levels, log_prior = _levels(noises, power)
    mixed = levels @ power
    variances = _variances_of_sums(estimators, blocks).T[:, None, :] * levels
    log_determinant = -0.5 * np.log(mixed).sum(axis=1)
    family = (levels > 0) @ (1 << np.arange(len(noises)))
    return Mixtures(
        Candidates(noises, log_prior, family, variances), to_modes, 1 / mixed, log_determinant
    )


@dataclass(frozen=True)
class Modes:
    """A fit's residual modes: the scale that each mixture needs for them, and its likelihood."""

    mixtures: Candidates
    count: int
    scale: Floats
    log_likelihood: Floats


def modes_of(mixtures: Mixtures, residuals: Floats) -> Modes:
    """Weigh the mixtures against the blocks' mean residuals."""
    modes = mixtures.to_modes @ residuals
    scale = (mixtures.inverse_power * modes**2).mean(axis=1)
    misfit = len(modes) / 2 * np.log(scale) if modes.any() else 0.0
    return Modes(mixtures.candidates, len(modes), scale, mixtures.log_determinant - misfit)


def shared_evidence(periods: Sequence[Modes | None]) -> list[Floats | float]:
    """Return, for each period of a series, what the others of its size add to its log prior."""
    own = [
        np.maximum(each.log_likelihood - each.log_likelihood.max(), -MOST_EVIDENCE)
        if each and each.scale.any()
        else np.zeros(1)
        for each in periods
    ]
    counts = np.array([each.count if each else 0 for each in periods])
    usual = np.abs(counts - np.median(counts)) <= 0.1 * counts
    total = sum((each for each, counted in zip(own, usual, strict=True) if counted), np.zeros(1))
    others = [
        total - each if counted else np.zeros(1) for each, counted in zip(own, usual, strict=True)
    ]
    return [np.maximum(each - each.max(), -MOST_EVIDENCE) for each in others]


def coefficient_uncertainty(
    modes: Modes, power: int, shared: Floats | float, doubt_flicker: bool
) -> Uncertainty:
    """Return the uncertainty of the coefficient of t**power.

    It includes Student's factor t(dof) / 2, so that twice it covers 95 % with few data too.
    """
    mixtures, count, scale = modes.mixtures, modes.count, modes.scale
    if not scale.any():
        return Uncertainty(0.0, float(count), "none")
    log_posterior = mixtures.log_prior + modes.log_likelihood + shared
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior *= mixtures.family == _chosen_family(mixtures, posterior, doubt_flicker)
    posterior /= posterior.sum()

    parts = mixtures.variances[power]
    total = parts.sum(axis=1)
    log_variance = np.log(total * scale)
    centre = (posterior * log_variance).sum()
    # A variance with nu degrees of freedom has a logarithm whose variance is about 2 / nu.
    doubt = 2 / count + (posterior * (log_variance - centre) ** 2).sum()
    dof = max(2 / doubt, 1.0)
    shares = (parts * (posterior / total)[:, None]).sum(axis=0)
    u = np.exp(centre / 2) * student_factor(dof)
    return Uncertainty(float(u), float(dof), mixtures.noises[int(shares.argmax())])


def _chosen_family(mixtures: Candidates, posterior: Floats, doubt_flicker: bool) -> int:
    """Return the most probable set of noises; to phase noise alone, add a plausible white FM.

    With `doubt_flicker` it is always added to flicker PM. A link's noise looks now like the one and
    now like the other, and their uncertainties differ sevenfold.
    """
    probability = np.bincount(mixtures.family, posterior)
    best, white_fm = int(probability.argmax()), 1 << mixtures.noises.index("white_fm")
    only_phase_noise = best < white_fm
    # Flicker PM is the second of phase's noises; frequency readings have no such noise.
    odds = 0.0 if doubt_flicker and best & 2 else PLAUSIBLE_ODDS
    if only_phase_noise and probability[best | white_fm] > odds * probability[best]:
        return best | white_fm
    return best


def student_factor(dof: float) -> float:
    """Return t(dof) / 2 at 95.45 %: 1.14 for 10 degrees of freedom, 1.01 for 100."""
    from scipy.special import stdtrit

    return float(stdtrit(dof, TWO_SIGMA_QUANTILE)) / 2


def _variances_of_sums(sums: Floats, blocks: Blocks) -> Floats:
    """Return the variance of each weighted sum of block means, as (noise, sum)."""
    return np.array([((sums @ each) * sums).sum(axis=1) for each in blocks.covariances.values()])


def _levels(noises: tuple[str, ...], power: Floats) -> tuple[Floats, Floats]:
    """Return the level of each noise in each mixture, and the mixtures' log prior."""
    levels, log_prior = [], []
    for size in CROSSOVERS:
        choices = _crossover_modes(size, power.shape[1])
        for members in itertools.combinations(range(len(noises)), size):
            level = np.zeros((len(choices), len(noises)))
            level[:, members[0]] = 1 / power[members[0], 0]
            for (bluer, redder), mode in zip(itertools.pairwise(members), choices.T, strict=True):
                level[:, redder] = level[:, bluer] * power[bluer, mode] / power[redder, mode]
            odds = np.prod([PRIOR_ODDS[noises[member]] for member in members])
            levels.append(level)
            log_prior.append(np.full(len(choices), np.log(odds / len(choices))))
    return np.concatenate(levels), np.concatenate(log_prior)


@cache
def _crossover_modes(size: int, modes: int) -> Ints:
    """Return every set of crossovers for `size` noises, the redder at the slower modes."""
    grid = np.geomspace(modes, 1, CROSSOVERS[size]).round().astype(int) - 1
    return np.array(list(itertools.combinations(grid, size - 1)), dtype=np.int64)
