"""A clock's change of rate against several others together, each too noisy to show it alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.monitoring.health import EVENT_SIGMAS, Health
from tsk.series import robust
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_DAY

# The rate after an epoch is compared with that of this many days before it.
BEFORE_D = 20.0
# Over a longer span, a maser's wander could pass for a step.
LONGEST_D = 10.0
LEAST_WITNESSES = 2
# The noise is known once the past holds this many spans.
LEAST_SPANS = 12
# A change within the first of these may be noise, and one beyond the second is not.
CALM_SIGMAS, CLEAR_SIGMAS = 3.0, 4.0


@dataclass(frozen=True)
class Change:
    """A new fractional frequency minus the old, and its uncertainty: infinite if not known."""

    y: float = 0.0
    u: float = np.inf

    @property
    def sigmas(self) -> float:
        return abs(self.y) / self.u

    def fits(self, y: float, rather_than: float) -> bool:
        """Tell whether it agrees with one size and rules out another."""
        is_near = abs(self.y - y) < CALM_SIGMAS * self.u
        return is_near and abs(self.y - rather_than) > CLEAR_SIGMAS * self.u


class Witnesses:
    """A clock minus each of some others with the same reference, which thus drops out."""

    def __init__(self, clock: Health, others: Sequence[Health]) -> None:
        self.mjd, self._x_ns = clock.history.epochs, clock.history.values
        pairs = (_difference(clock, other) for other in others if clock.history.kind == "phase")
        self._pairs = [(mjd, x_ns) for mjd, x_ns in pairs if len(mjd) > LEAST_SPANS]
        self._shortest_d = max(1.0, robust.centre(np.diff(self.mjd)))

    def _changes(self, span_d: float | Floats) -> Floats:
        """Return the changes by witness and epoch."""
        rows = [_rate_changes(*pair, self.mjd, span_d) for pair in self._pairs]
        return np.reshape(rows, (len(rows), len(self.mjd)))

    def likeliest_shared_step(self, first: float) -> int | None:
        """Return the row, from `first` on, where clock and reference most seem to bend as one."""
        spans_d = np.clip(self.mjd[-1] - self.mjd, self._shortest_d, LONGEST_D)
        changes = self._changes(spans_d)
        sizes = np.abs(np.nansum(changes, axis=0)) / np.maximum(np.isfinite(changes).sum(axis=0), 1)
        shared = np.abs(_rate_changes(self.mjd, self._x_ns, self.mjd, spans_d)) < sizes / 2
        # A step just before `first` still shows after it, and must be known for what it is.
        scores = np.where(shared & (self.mjd >= first - BEFORE_D), sizes / _white(spans_d), 0.0)
        row = int(scores.argmax())
        return row if scores[row] and self.mjd[row] >= first else None

    def rule_out(self, row: int, y: float) -> bool:
        """Tell whether the clock kept its rate where it stepped by `y` against its reference."""
        # Steering may soon have taken the step back, so short spans are tried too.
        for span_d in self._shortest_d * np.array([1, 2, 4, 8]):
            (seen,) = _rate_changes(self.mjd, self._x_ns, self.mjd[[row]], span_d)
            change = self.change(row, span_d)
            if change.fits(0.0, rather_than=y) and change.fits(0.0, rather_than=seen):
                return True
        return False

    def change(self, row: int, span_d: float | None = None) -> Change:
        """Return the change at an epoch, over a span or as far as the readings go.

        It is not known unless the witnesses agree, since one of them may have stepped.
        """
        span_d = span_d or min(LONGEST_D, self.mjd[-1] - self.mjd[row])
        if not (span_d > 0 and self._pairs):
            return Change()
        changes, short_d = self._changes(span_d), min(self._shortest_d, span_d)
        past = self.mjd <= self.mjd[row] - span_d
        known = np.isfinite(changes[:, past])
        enough = known @ np.gradient(self.mjd)[past] >= LEAST_SPANS * short_d
        heard = enough & np.isfinite(changes[:, row])
        if heard.sum() < LEAST_WITNESSES:
            return Change()
        changes, short = changes[heard], self._changes(short_d)[heard][:, past]
        # What is usual for a pair is its drift.
        changes -= np.array([[robust.centre(each[past])] for each in changes])
        # A few long spans can be quiet by chance, but not quieter than white FM makes them.
        white = float(_white(span_d) / _white(short_d))

        def noise(shares: Floats) -> float:
            long = _scatter(shares @ changes[:, past])
            return max(long, white * _scatter(shares @ short), robust.ROUNDING / NS_PER_DAY)

        singly = np.eye(len(changes))
        variances = np.array([noise(each) for each in singly]) ** 2
        # One quiet witness must not speak for all.
        shares = 1 / np.maximum(variances, np.median(variances))
        shares /= shares.sum()
        if any(abs(d @ changes[:, row]) > CLEAR_SIGMAS * noise(d) for d in singly - shares):
            return Change()
        return Change(float(shares @ changes[:, row]), noise(shares))


def _rate_changes(mjd: Floats, x_ns: Floats, at: Floats, span_d: float | Floats) -> Floats:
    """Return the mean frequency in the span after each epoch `at`, less that before it."""
    ends = np.minimum(at + span_d, mjd[-1]), at, at - BEFORE_D
    after, now, before = (np.interp(end, mjd, x_ns, left=np.nan) for end in ends)
    changes = ((after - now) / span_d - (now - before) / BEFORE_D) / NS_PER_DAY
    return np.where(at + span_d <= mjd[-1] + 1e-3 * span_d, changes, np.nan)


def _white(span_d: float | Floats) -> Floats:
    """Return how the noise of a change goes with its span, under white FM."""
    return np.asarray(np.sqrt(1 / span_d + 1 / BEFORE_D))


def _difference(clock: Health, other: Health) -> tuple[Floats, Floats]:
    """Return the common epochs, and the phase between the two without its time steps."""
    a, b = clock.history, other.history
    mjd, in_a, in_b = np.intersect1d(a.epochs, b.epochs, return_indices=True)
    days = np.diff(mjd)
    rates = np.diff(a.values[in_a] - b.values[in_b]) / days
    usual = pl.Series(rates).rolling_median(5, center=True, min_samples=1).to_numpy()
    wild = np.abs(rates - usual) > EVENT_SIGMAS * _scatter(np.diff(rates)) / np.sqrt(2)
    return mjd, np.append(0.0, np.cumsum(np.where(wild, usual, rates) * days))


def _scatter(values: Floats) -> float:
    return robust.scale(values - robust.centre(values), 0.0)
