"""Each clock's noise levels, learnt from past differences between the clocks.

Third differences of phase at octave lags are free of rate and drift. Their variances are kept for
every pair of clocks, so that they owe nothing to the scale, and are then shared out among the
clocks and the kinds of noise as in a cornered hat.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsk.clocks.description import NOISE_ALPHAS, ClockSpec
from tsk.clocks.power_law import unit_covariance
from tsk.ensemble.history import OCTAVES, Octaves
from tsk.ensemble.memory import Memory
from tsk.ensemble.short_arrays import ONE, TWO, ZERO, Tally, any_of
from tsk.tables.arrays import Bools, Floats, Ints, matvec
from tsk.tables.units import NS_PER_DAY

NOISES = ("white_pm", "white_fm", "flicker_fm", "random_walk_fm")
MIN_TERMS = 8
# Each octave forgets at its own pace: the shortest follows a change soonest.
TERMS_REMEMBERED = 200
# Successive third differences share three samples, so each counts for about half.
DOF_PER_TERM = 0.55
# A level that the data cannot show is put near its upper limit, not at zero, since a filter
# that overlooks a noise trusts the clock too far. This is the shape of that (gamma) prior.
CAUTION = 0.25
# Levels are fitted at every epoch at first, and ever more rarely up to this spacing.
EPOCHS_BETWEEN_FITS = 32
ITERATIONS = 20
# White FM is never taken as below 1e-18, which keeps the filter regular on noiseless data.
MIN_LEVELS = np.array([0.0, (1e-18 * NS_PER_DAY) ** 2, 0.0, 0.0]) + 1e-20
EVIDENT_SIGMAS = 5.0


class Pairs(NamedTuple):
    """By octave: each pair's mean square term, its number of terms, and each noise's part in it."""

    variance: Floats
    terms: Floats | Ints
    response: Floats


def divided_difference(t_d: Floats) -> tuple[Floats, Floats]:
    """Its taps over the times on the last axis, and its variance per unit of each noise.

    A unit is an Allan variance of 1 (ns a day) squared at one day. The difference is scaled so
    that the variance for white FM is 1.
    """
    lag_d = t_d[..., None] - t_d[..., None, :]
    taps = 1 / (lag_d + np.eye(t_d.shape[-1])).prod(axis=-1)
    covariances = np.stack([unit_covariance(lag_d, NOISE_ALPHAS[noise]) for noise in NOISES], -3)
    column = taps[..., None]
    response = ((covariances @ column[..., None, :, :])[..., 0] @ column)[..., 0]
    white_fm = response[..., 1:2]
    return taps / np.sqrt(white_fm), response / white_fm


@functools.lru_cache(maxsize=256)
def difference_filter(spacings_d: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The divided difference over samples so far apart."""
    return divided_difference(np.cumsum([0.0, *spacings_d]))


class NoiseLevels(Memory):
    """`levels` holds each clock's Allan variances at one day, in (ns a day) squared, by kind."""

    SAVED = "samples pair_variance pair_terms response terms levels known"

    def __init__(self, clocks: Sequence[ClockSpec]) -> None:
        count = len(clocks)
        self._stated = stated_levels(clocks)
        self._tally = Tally(TERMS_REMEMBERED)
        self.samples = Octaves(count, depth=4)
        self.pair_variance = np.zeros((OCTAVES, count, count))
        self.pair_terms = np.zeros((OCTAVES, count, count), dtype=np.int64)
        self.response = np.zeros((OCTAVES, len(NOISES)))
        self.terms = np.zeros(OCTAVES, dtype=np.int64)
        self.levels = np.zeros((count, len(NOISES)))
        self.known = np.zeros(count, dtype=np.bool_)

    def add(self, t_d: float, x_ns: Floats, restart: Bools) -> bool:
        """Take the clocks' values against anything common; true if the levels were fitted anew."""
        for octave in self.samples.add(t_d, x_ns, restart):
            self._add_term(octave)
        epochs = self.samples.epochs
        between = min(1 << max(epochs.bit_length() - 3, 0), EPOCHS_BETWEEN_FITS)
        new = (self.pair_terms[0].diagonal() >= MIN_TERMS) & ~self.known
        if any_of(new):
            self._guess(new)
            self._fit(5 * ITERATIONS)
            return True
        if epochs % between == 0 and self.known.any():
            self._fit(ITERATIONS)
            return True
        return False

    def evident_drift(self, steady: Bools) -> Floats:
        """The size of each clock's drift against the median of the `steady`; 0 unless certain."""
        evident = np.zeros(len(steady))
        if not len(octaves := np.flatnonzero(self.terms)):
            return evident
        t_d = self.samples.t_d[octaves, 1:]
        taps, response = map(np.array, zip(*map(_filter_for, t_d), strict=True))
        term = matvec(self.samples.x_ns[octaves, 1:].mT, taps)
        term[:, ~self.known] = np.nan
        usable = steady & np.isfinite(term)
        term = np.abs(term - _row_medians(term, usable))
        variance = response @ self.levels.T
        variance += _row_medians(variance, usable) * 1.6 / usable.sum(axis=1, keepdims=True)
        drift = term / np.abs(np.vecdot(taps, (t_d - t_d[:, :1]) ** 2) / 2)[:, None]
        # The longest octave that shows a drift gives its size.
        for sizes, certain in zip(drift, term > EVIDENT_SIGMAS * np.sqrt(variance), strict=True):
            np.putmask(evident, certain, sizes)
        return evident

    def _add_term(self, octave: int) -> None:
        taps, response = _filter_for(self.samples.t_d[octave])
        x_ns = self.samples.x_ns[octave]
        term = taps[1:].dot(x_ns[1:] - x_ns[0])
        if np.count_nonzero(np.isfinite(term)) < 2:
            return
        squares = (term[:, None] - term) ** 2
        self._tally.average(self.pair_variance[octave], self.pair_terms[octave], squares)
        self.terms[octave] = terms = min(self.terms.item(octave) + 1, TERMS_REMEMBERED)
        mean = self.response[octave]
        mean += (response - mean) / float(terms)

    def _guess(self, new: Bools) -> None:
        guess = first_guess(self.pair_variance[0], self.pair_terms[0], self.response[0])
        self.levels[new] = constrained(guess, self._stated)[new]
        self.known |= new

    def _fit(self, iterations: int) -> None:
        known = np.flatnonzero(self.known)
        if len(known) < 2:
            return
        chosen = np.ix_(np.flatnonzero(self.terms), known, known)
        pairs = Pairs(
            self.pair_variance[chosen], self.pair_terms[chosen], self.response[self.terms > 0]
        )
        self.levels[known] = fit_levels(pairs, self.levels[known], self._stated[known], iterations)


def stated_levels(clocks: Sequence[ClockSpec]) -> Floats:
    """The clock file's levels, by clock and kind, in (ns a day) squared; NaN where it has none."""
    stated = np.array([[getattr(clock, kind) for kind in NOISES] for clock in clocks], dtype=float)
    levels: Floats = np.maximum((stated.reshape(-1, len(NOISES)) * NS_PER_DAY) ** 2, MIN_LEVELS)
    return levels


def first_guess(variance: Floats, terms: Floats | Ints, response: Floats) -> Floats:
    """From one octave: half the variance against the nearest clock, shared among the noises."""
    paired = (terms > 0) & ~np.eye(len(terms), dtype=np.bool_)
    nearest = np.where(paired, variance, np.inf).min(axis=1)
    guess: Floats = nearest[:, None] / 2 / response * np.array([0.2, 0.6, 0.1, 0.01])
    return guess


def fit_levels(pairs: Pairs, levels: Floats, stated: Floats, iterations: int) -> Floats:
    """Maximise each clock's likelihood against the best mean of the others, all at once."""
    measured, terms, response = pairs
    half_dof = DOF_PER_TERM / 2 * terms.diagonal(axis1=1, axis2=2)
    others = _Others(measured, terms)
    for _ in range(iterations):
        own = response.dot(levels.T)
        observed, rest = others.against(own)
        expected = own + rest
        support = (half_dof * observed / expected**2).T.dot(response)
        cost = (half_dof / expected).T.dot(response)
        levels = constrained((levels * support + CAUTION) / cost, stated)
    return levels


def constrained(levels: Floats, stated: Floats) -> Floats:
    """The stated levels, and for the rest these, but not below the least."""
    held: Floats = np.where(np.isnan(stated), np.maximum(levels, MIN_LEVELS), stated)
    return held


def _filter_for(t_d: Floats) -> tuple[Floats, Floats]:
    # Rounded to 10 microseconds, so that even spacings share a filter.
    pairs_d = itertools.pairwise(t_d.tolist())
    return difference_filter(tuple([round((end - start) * 1e10) / 1e10 for start, end in pairs_d]))


def _row_medians(values: Floats, usable: Bools) -> Floats:
    """As a column; NaN for a row with nothing usable, of which `np.nanmedian` would warn."""
    in_order = np.sort(np.where(usable, values, np.nan))
    count = usable.sum(axis=1, keepdims=True)
    middle = np.take_along_axis(in_order, np.hstack([count - 1, count]) // 2, axis=1)
    medians: Floats = middle.mean(axis=1, keepdims=True)
    return medians


class _Others:
    """For each octave and clock, a mean of the other clocks, weighted by terms over variance."""

    def __init__(self, measured: Floats, terms: Floats | Ints) -> None:
        apart = 1 - np.eye(terms.shape[-1])
        self._counts = (terms + 0.01) * apart
        self._count_squares = self._counts**2
        self._pairs = np.where(terms > 0, measured, 0.0) * apart
        self._unmeasured = np.nonzero((terms <= 0) * apart)

    def against(self, own: Floats) -> tuple[Floats, Floats]:
        """Each clock's variance against that mean, and the mean's share in it.

        `own` is each clock's variance as modelled, which also stands in for a pair never measured.
        """
        octave, first, second = self._unmeasured
        if len(octave):
            self._pairs[self._unmeasured] = own[octave, first] + own[octave, second]
        precision = ONE / own
        # Dividing the sums by `total` takes less work than normalising the weights.
        weights, total = self._counts * precision[:, None], matvec(self._counts, precision)
        within = np.vecdot(weights, weights @ self._pairs) / total
        observed = (np.vecdot(weights, self._pairs) - within / TWO) / total
        return np.maximum(observed, ZERO), matvec(self._count_squares, precision) / total**2
