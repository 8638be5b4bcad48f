"""Changes that no single reading shows: a small step or a ramp in frequency.

Once a day, each clock's mean rate over the last few samples is compared with the rate that two
earlier spans foretell, drift included. That is done for many lengths at once, against a mean of
the other clocks that no one or two of them can rule.
"""

from typing import NamedTuple

import numpy as np

from tsk.clocks.description import NOISE_ALPHAS
from tsk.clocks.power_law import unit_covariance
from tsk.ensemble.detection.consensus import student_inflation
from tsk.ensemble.epoch import NEARLY
from tsk.ensemble.memory import Memory
from tsk.ensemble.moments import push
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY

SPACING_D = 1.0
# In samples: how long ago a test ends, its length, and that of each of the two spans before it.
# The first three measure the noise, too long ago for a fault in progress to raise it.
_SPANS = [(16, 1, 1), (24, 4, 4), (48, 16, 16)]
_SPANS += [(0, recent, 8) for recent in (2, 4, 8)]
_SPANS += [(0, recent, 32) for recent in (2, 3, 5, 8, 12, 20, 32, 48)]
_SPANS += [(0, recent, 96) for recent in (12, 20, 32, 48, 64, 96)]
SHORT, MIDDLE, LONG, CHANGES = range(4)
_ROWS = np.array([np.cumsum([ago, recent, earlier, earlier]) for ago, recent, earlier in _SPANS]).T

TERMS_REMEMBERED = 200
LEAST_TERMS = 16
WILDEST_TERM = 25.0  # times the mean, so that one fault cannot blind the watch for years
# A few months cannot show a caesium clock's flicker and random-walk FM, nor can caesium clocks
# show a maser's. So these are taken to equal white FM at such averaging times or sooner; and the
# random walk is at least a maser's, unless the middle span would have shown that.
FLICKER_FROM_D, WALK_FROM_D, SHOWN_FROM_D = 50.0, 70.0, 4.0
MASER_WALK = (3.5e-16 * NS_PER_DAY) ** 2
# In a time step's thresholds. The tests against the longest past have the fewest chances to pass
# theirs by noise alone, and flicker FM misleads them least.
_LIMITS = np.array([[0.95 if earlier == 96 else 1.1] for _, _, earlier in _SPANS])
# Without its largest sample a change must keep this part of its size, or it is a time step.
LASTING = 0.55
# A change that took longer to show may be a ramp, or the clock's own wander.
LONGEST_STEP_D = 21.0


class Wander(NamedTuple):
    """A clock whose rate has moved by `rate` ns a day after `onset_d`."""

    clock: int
    onset_d: float
    rate: float
    is_step: bool


class WanderWatch(Memory):
    """Keeps daily samples, newest first, and each clock's noise against the two means.

    In the first mean, the better half of the clocks have equal weight, so that it speaks for the
    majority. In the second the best three have, so that masers are judged by masers.
    """

    SAVED = "t_d x_ns noise terms"

    def __init__(self, members: Bools, sigmas: float, least_noise: float) -> None:
        count = len(members)
        self._members = members
        self._limits = (_LIMITS * sigmas) ** 2
        self._least_noise = least_noise
        self.t_d = np.full(_ROWS.max() + 1, np.nan)
        self.x_ns = np.full((len(self.t_d), count), np.nan)
        self.noise = np.zeros((2, CHANGES, count))
        """By mean and span, the white FM that would explain it, in ns squared a day."""
        self.terms = np.zeros((CHANGES, count), dtype=np.int64)

    def forget(self, clocks: Bools) -> None:
        """Judge these clocks by their next samples alone."""
        self.x_ns[:, clocks] = np.nan

    def is_due(self, t_d: float) -> bool:
        """Whether it is time for the next sample."""
        return not t_d - self.t_d[0] < SPACING_D * NEARLY

    def inspect(self, t_d: float, reading_ns: Floats) -> Wander | None:
        """Take readings that are free of time steps, and name the clock that has changed most."""
        push(self.t_d, t_d)
        push(self.x_ns, np.where(self._members, reading_ns, np.nan))
        miss, white, walk = _missed_rates(self.t_d[_ROWS, None], self.x_ns[_ROWS])
        shares = self._shares()
        weights = shares * np.isfinite(miss)
        departure = _from_the_others(miss, weights)
        variance = self._variance(white, walk, shares, weights)
        self._learn(departure[:, :CHANGES] ** 2 / white[:CHANGES])
        excess = departure**2 / variance / self._limits
        excess[:, :CHANGES] = 0.0
        found = self._changed(departure, excess, weights) if np.count_nonzero(excess > 1) else None
        if found:
            self.forget(np.arange(len(self._members)) == found.clock)
        return found

    def _shares(self) -> Floats:
        """Each clock's weight in the two means; all alike until noise has been measured."""
        known = self.terms[SHORT] >= LEAST_TERMS
        if (count := int(np.count_nonzero(known))) < 3:
            return np.ones((2, 1, len(known)))
        noise = np.maximum(self.noise[:, SHORT], self._least_noise)
        floors = np.sort(noise[:, known])[[0, 1], [max(count // 2, 2), 2]]
        shares: Floats = np.where(known, 1 / np.maximum(noise, floors[:, None]), 1e-6 / floors[0])
        return shares[:, None]

    def _variance(self, white: Floats, walk: Floats, shares: Floats, weights: Floats) -> Floats:
        """What noise alone gives each departure; NaN until that is known.

        White FM is read from the short span. An excess at the long one is flicker FM, up to as
        much again; what lies beyond that, there or at the middle span, is random-walk FM.
        """
        short, middle, long = np.maximum(self.noise, self._least_noise).swapaxes(0, 1)[:, :, None]
        middle = middle * student_inflation(self.terms[MIDDLE] / 4)
        flicker = np.fmax(
            np.minimum(long - short, short) * white[LONG] / _FLICKER[LONG],
            short / FLICKER_FROM_D,
        )
        shown = (
            (middle - 2 * short) * (white[MIDDLE] / walk[MIDDLE]),
            (long - 2 * short) * (white[LONG] / walk[LONG]),
        )
        hidden = np.clip(MASER_WALK, short / WALK_FROM_D**2, short / SHOWN_FROM_D**2)
        diffusion = np.fmax(np.fmax(*shown), 3 * hidden)
        variance = short * white + flicker * _FLICKER + diffusion * walk
        # The noise was measured against all the others, and fewer of them make a noisier mean.
        usual = _of_the_others(variance, shares * (self.terms[SHORT] > 0))
        variance += np.maximum(_of_the_others(variance, weights) - usual, 0.0)
        inflation = student_inflation(self.terms[SHORT] / 2)
        judged = (self.terms[MIDDLE] > 0) & ((weights > 0).sum(axis=2)[..., None] > 2)
        return np.where(judged, variance * inflation, np.nan)

    def _learn(self, squares: Floats) -> None:
        counts = np.isfinite(squares[0])
        self.terms += counts & (self.terms < TERMS_REMEMBERED)
        most = np.where(self.terms > LEAST_TERMS, WILDEST_TERM * self.noise, np.inf)
        change = (np.minimum(squares, most + self._least_noise) - self.noise) / np.maximum(
            self.terms, 1
        )
        np.copyto(self.noise, self.noise + change, where=counts)

    def _changed(self, departure: Floats, excess: Floats, weights: Floats) -> Wander | None:
        """The clearest test whose furthest clock is beyond the limit, and not by one reading."""
        # The best clocks count no more here than they do in the mean.
        furthest = np.nan_to_num(departure**2 * weights).argmax(axis=2)
        clearness = np.nan_to_num(np.take_along_axis(excess, furthest[..., None], 2)[..., 0])
        mean, test = np.unravel_index(clearness.argmax(), clearness.shape)
        if clearness[mean, test] <= 1:
            return None
        clock, rows = int(furthest[mean, test]), _ROWS[:, test]
        x_ns = self.x_ns[: rows[2] + 1]
        x_ns = _from_the_others(x_ns, weights[mean, test] * np.isfinite(x_ns))[:, clock]
        t_d, rate = self.t_d[: len(x_ns)], departure[mean, test, clock]
        foretold = (x_ns[0] - x_ns[rows[1]]) / (t_d[0] - t_d[rows[1]]) - rate
        rates = (np.diff(x_ns) / np.diff(t_d))[: rows[1]] - foretold
        parts = np.sort(rates[np.isfinite(rates)] / rate)[:-1]
        if not parts.sum() > LASTING * len(parts):
            return None
        return Wander(clock, float(t_d[rows[1]]), rate, t_d[0] - t_d[rows[1]] <= LONGEST_STEP_D)


def _missed_rates(t_d: Floats, x_ns: Floats) -> tuple[Floats, Floats, Floats]:
    """From four samples, newest first: the latest mean rate less what the other two foretell.

    Also its variance for white FM of 1 ns squared a day, and for a rate that diffuses by
    1 (ns a day) squared a day.
    """
    latest, middle, first = spans_d = t_d[:-1] - t_d[1:]
    rates = (x_ns[:-1] - x_ns[1:]) / spans_d
    reach = (latest + middle) / (middle + first)
    miss = rates[0] - rates[1] - reach * (rates[1] - rates[2])
    white = 1 / latest + (1 + reach) ** 2 / middle + reach**2 / first
    walk = (latest + middle * (1 - reach + reach**2) + first * reach**2) / 3
    return miss, white, walk


def _from_the_others(values: Floats, weights: Floats) -> Floats:
    """Along the last axis, each value less the weighted mean of the others."""
    weighted = np.where(weights > 0, weights * values, 0.0)
    return values - _sum_of_others(weighted) / _weight_of_others(weights)


def _of_the_others(variance: Floats, weights: Floats) -> Floats:
    """The variance of that mean."""
    return _sum_of_others(weights**2 * variance) / _weight_of_others(weights) ** 2


def _sum_of_others(values: Floats) -> Floats:
    others: Floats = values.sum(axis=-1, keepdims=True) - values
    return others


def _weight_of_others(weights: Floats) -> Floats:
    others = _sum_of_others(weights)
    return np.where(others > 0, others, np.nan)


def _flicker_response(rows: Floats) -> float:
    """A test's variance over the Allan variance of flicker FM, whatever the spacing."""
    taps = _missed_rates(-rows[:, None], np.eye(len(rows)))[0]
    return float(taps @ unit_covariance(rows[:, None] - rows, NOISE_ALPHAS["flicker_fm"]) @ taps)


_FLICKER = np.array([[_flicker_response(rows)] for rows in _ROWS.T.astype(np.float64)])
