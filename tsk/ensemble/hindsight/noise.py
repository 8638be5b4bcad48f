"""Each clock's noise levels, spells and drift, learnt from the whole record.

All come from overlapping divided differences at octave strides, taken within a run and compared
between clocks, so that they owe nothing to the scale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from tsk.ensemble.epoch import OK, TIME_STEP
from tsk.ensemble.hindsight.record import Record
from tsk.ensemble.noise_levels import (
    EVIDENT_SIGMAS,
    MIN_TERMS,
    Pairs,
    constrained,
    divided_difference,
    first_guess,
    fit_levels,
)
from tsk.tables.arrays import Bools, Floats, Ints

ITERATIONS = 300
MOST_OVERLAP = 8  # terms to a stride; more would add nothing
# The repair of a time step carries the other clocks' noise, which would rule shorter terms.
BRIDGING_STRIDE = 8
# The width at half height of the triangle over which a spell is judged.
SPELL_EPOCHS = 11
SPELL_BY_CHANCE = 1.5  # a factor counts as far as it lies beyond this, which steady noise gives
SPELL_PRIOR = 1.0  # the degrees of freedom that speak for the whole record's level
SPELL_LIMITS = 1e-4, 1e6  # so that running sums keep their precision
SPELL_ITERATIONS = 10


class Terms(NamedTuple):
    """Differences over the epochs `rows`, by clock, scaled as by `divided_difference`."""

    stride: int
    rows: Ints
    values: Floats
    response: Floats
    per_drift: Floats
    """What a drift of one adds to each."""

    @property
    def overlap(self) -> int:
        """How many terms begin within a stride, and so count for one."""
        return min(self.stride, MOST_OVERLAP)


def differences(record: Record, order: int) -> Iterator[Terms]:
    """By octave. A term is NaN unless its readings are of one run, and none is in doubt."""
    sound = (record.status == OK) | (record.status == TIME_STEP) | record.restart
    x_ns = np.where(sound, record.reading_ns, np.nan)
    stride = 1
    while (count := len(x_ns) - order * stride) > 0:
        breaks = record.restart | ((record.status != OK) & sound & (stride < BRIDGING_STRIDE))
        run = breaks.cumsum(axis=0)
        rows = np.arange(0, count, max(stride // MOST_OVERLAP, 1))[:, None] + stride * np.arange(
            order + 1
        )
        t_d = record.t_d[rows] - record.t_d[rows[:, :1]]
        taps, response = divided_difference(t_d)
        values = np.einsum("kj,kjc->kc", taps, x_ns[rows] - x_ns[rows[:, :1]])
        values[run[rows[:, 0]] != run[rows[:, -1]]] = np.nan
        values[np.isfinite(values).sum(axis=1) < 2] = np.nan
        yield Terms(stride, rows, values, response, (taps * t_d**2 / 2).sum(axis=1))
        stride *= 2


def learn_levels(record: Record, stated: Floats) -> Floats:
    """Levels by clock and kind, as in NoiseLevels; NaN for a clock with too few terms."""
    levels = np.full(stated.shape, np.nan)
    if not (octaves := list(differences(record, 3))):
        return levels
    known = np.isfinite(octaves[0].values).sum(axis=0) >= MIN_TERMS
    if np.count_nonzero(known) < 2:
        return levels
    groups = []
    for terms in octaves:
        # Uneven epochs give one stride terms of many lengths, which must not be averaged.
        span_d = np.ptp(record.t_d[terms.rows], axis=1)
        length = np.rint(np.log2(span_d / np.median(span_d)))
        groups += [_pairs(terms, length == each, known) for each in np.unique(length)]
    pairs = Pairs(*map(np.array, zip(*groups, strict=True)))
    guess = first_guess(*_pairs(octaves[0], slice(None), known))
    guess = constrained(np.where(np.isfinite(guess), guess, 0.0), stated[known])
    levels[known] = fit_levels(pairs, guess, stated[known], ITERATIONS)
    return levels


def _pairs(terms: Terms, chosen: Bools | slice, clocks: Bools) -> Pairs:
    values = terms.values[chosen][:, clocks]
    variance, count = np.zeros((2, values.shape[1], values.shape[1]))
    for clock, own in enumerate(values.T):
        squares = (values - own[:, None]) ** 2
        count[clock] = np.isfinite(squares).sum(axis=0)
        variance[clock] = np.nansum(squares, axis=0) / np.maximum(count[clock], 1)
    return Pairs(variance, count / terms.overlap, terms.response[chosen].mean(axis=0))


def learn_spells(record: Record, levels: Floats, varying: Bools) -> Floats:
    """By epoch, clock and kind, the factor on the level that the terms near that epoch ask for.

    It maximises their likelihood under an inverse gamma prior whose mode is one. So a change of
    frequency too small for the detector becomes a short spell of random-walk FM.
    """
    octaves = list(differences(record, 3))
    factor = np.ones((len(record.t_d), *levels.shape))
    for _ in range(SPELL_ITERATIONS):
        summed = factor.cumsum(axis=0)
        changes = np.zeros((2, len(factor) + 1, *levels.shape))
        for terms in octaves:
            first, last = terms.rows[:, 0], terms.rows[:, -1]
            per_factor = terms.response[:, None] * levels / (3 * terms.stride)
            variance = (per_factor * (summed[last] - summed[first])).sum(axis=2)
            evidence = _evidence(terms.values, variance)[..., None] * per_factor / terms.overlap
            changes[:, first + 1] += evidence
            changes[:, last + 1] -= evidence
        observed, expected = changes.cumsum(axis=1)[:, :-1].clip(min=0) * factor
        seen = (_nearby(observed * factor) + SPELL_PRIOR) / (_nearby(expected) + SPELL_PRIOR)
        factor = np.where(varying, seen.clip(*SPELL_LIMITS), 1.0)
    beyond_chance: Floats = np.clip(1.0, factor / SPELL_BY_CHANCE, factor * SPELL_BY_CHANCE)
    return beyond_chance


def excess_variance(record: Record, levels: Floats) -> Floats:
    """Each clock's variance against the others at the shortest stride, over what `levels` give."""
    terms = next(differences(record, 3))
    variance = terms.response @ levels.T
    observed, expected = (_evidence(terms.values, variance) * variance).sum(axis=1)
    excess: Floats = observed / (expected + 1)
    return excess


def _evidence(values: Floats, variance: Floats) -> Floats:
    """The two parts of the restricted likelihood's slope in each term's variance.

    The first is the squared departure from the clocks' mean over that variance squared, and the
    second is what the first is expected to be.
    """
    precision = np.isfinite(values) / variance
    shares = precision / np.maximum(precision.sum(axis=1, keepdims=True), 1e-300)
    values = np.nan_to_num(values)
    departure = values - (shares * values).sum(axis=1, keepdims=True)
    return np.array([(precision * departure) ** 2, precision * (1 - shares)])


def _nearby(values: Floats) -> Floats:
    """Sums over the epochs around each, with weights that fall off from one in a triangle."""
    for _ in range(2):
        values = uniform_filter1d(values, SPELL_EPOCHS, axis=0, mode="constant")
    return np.maximum(SPELL_EPOCHS * values, 0.0)


def evident_drifts(record: Record, levels: Floats, steady: Bools) -> Floats:
    """By epoch and clock, the largest certain drift of a run so far against the `steady`."""
    evident, runs = np.zeros(record.reading_ns.shape), record.runs()
    for terms in differences(record, 2):
        judges = np.isfinite(terms.values[:, steady]).sum(axis=1)
        if not (judged := judges > 0).any():
            continue
        values, per_drift = terms.values[judged], terms.per_drift[judged, None]
        drift = (values - np.nanmedian(values[:, steady], axis=1, keepdims=True)) / per_drift
        variance = terms.response[judged] @ levels.T
        variance += (np.median(variance[:, steady], axis=1) * 1.6 / judges[judged])[:, None]
        precision = np.isfinite(drift) * per_drift**2 / variance
        first_rows = terms.rows[judged, 0]
        for clock, rows in runs:
            within = slice(*np.searchsorted(first_rows, rows[[0, -1]]))
            if total := (weights := precision[within, clock]).sum():
                size = abs(np.nansum(weights * drift[within, clock])) / total
                # Overlapping terms say less than so many separate ones, but as much as one.
                sigmas = size * np.sqrt(max(total / 2 / terms.overlap, weights.max()))
                if sigmas > EVIDENT_SIGMAS:
                    evident[rows[0] : rows[-1] + 1, clock] = size
    # A ramp may end as suddenly as it began.
    return np.maximum.accumulate(evident)
