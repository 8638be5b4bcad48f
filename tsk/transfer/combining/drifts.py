"""Where the difference of two links moves slowly: the ramp that fits it best."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tsk.series import robust
from tsk.series.averaging.covariances import CYCLES, cycle_basis
from tsk.series.averaging.cycle import LEAST_SPAN_S
from tsk.series.events.detection import THRESHOLD
from tsk.tables.arrays import Floats
from tsk.tables.units import SECONDS_PER_DAY
from tsk.transfer.combining.difference import LEAST_NOISE_NS, Change, Difference

_MOST_BLOCKS = 256  # a drift begins and ends on the edge of one
_GROUPS = 16  # of blocks; their scatter is the noise against which a long drift is judged
_GAIN_FOR_A_CORNER = 8.0  # in chi-squared; with less, a drift runs from the start or to the end
_DRIFT_OVER_WANDER = 4.0  # a part of a daily cycle is at most three times what it leaves
_OVER_WANDER_IF_SHORT = 20.0  # in a record too short to show a cycle as one
_ROUNDING = 1e-9


class Drifts:
    """A difference at the epochs `t`, in days, with `steps` whose sizes are known only roughly.

    A drift moves by at least `least_ns`. The first and last few values are left out, since a step
    among them has not been found and would pass for a drift.
    """

    def __init__(
        self, t: Floats, difference: Difference, steps: Sequence[Change], least_ns: float
    ) -> None:
        self.t, self.steps, self.least_ns = t, steps, least_ns
        self.difference = difference
        count, burst = len(self.difference.rows), self.difference.burst
        self.edges = np.unique(np.linspace(burst, count - burst, _MOST_BLOCKS + 1).astype(int))

    @property
    def _is_short(self) -> bool:
        return bool(np.ptp(self.difference.t) * SECONDS_PER_DAY < LEAST_SPAN_S)

    def _means(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat(values[: self.edges[-1]], self.edges[:-1])
        return sums / np.diff(self.edges)

    @cached_property
    def _unexplained(self) -> Floats:
        """The matrix that takes a constant, the steps and a daily sine out of block means."""
        own = self.difference
        shapes = [np.ones(len(own.t)), *(step.shape(self.t)[own.rows] for step in self.steps)]
        if not self._is_short:
            shapes += [*cycle_basis(CYCLES[0], own.t * SECONDS_PER_DAY)]
        basis = np.array([self._means(shape) for shape in shapes])
        explained: Floats = np.linalg.pinv(basis, _ROUNDING**0.5) @ basis
        return np.eye(len(explained)) - explained

    @cached_property
    def _x_ns(self) -> Floats:
        return self._unexplained @ self._means(self.difference.sound_ns)

    def clearest(self) -> Change | None:
        """The ramp that fits best, if it is large enough and stands out of the wander."""
        own = self.difference
        if not own.is_judged:
            return None
        t = self._means(own.t - own.t[0])
        hinges = np.maximum(t - t[:, None], 0) @ self._unexplained
        gram, along = hinges @ hinges.T, hinges @ self._x_ns
        # A ramp is one hinge less a later one.
        first, last = np.nonzero(self.edges[:-1] - self.edges[:-1, None] > own.burst)
        norms = gram[first, first] + gram[last, last] - 2 * gram[first, last]
        gains = (along[first] - along[last]) ** 2 / (norms + _ROUNDING * t[-1] ** 2)
        rows = own.rows[[0, *(self.edges[1:-2] + self.edges[2:-1]) // 2, -1]]

        def best(scores: Floats) -> Change:
            return Change(int(rows[first[scores.argmax()]]), int(rows[last[scores.argmax()]]), 0, 0)

        corners = (first > 0).astype(int) + (last < len(t) - 1)
        noise_ns = self._fit(best(gains))[2]
        ramp = best(gains - _GAIN_FOR_A_CORNER * np.nan_to_num(noise_ns) ** 2 * corners)
        size_ns, u_ns, _, wander_ns = self._fit(ramp)
        limits = (
            self.least_ns,
            (_OVER_WANDER_IF_SHORT if self._is_short else _DRIFT_OVER_WANDER) * wander_ns,
            robust.adjusted_threshold(THRESHOLD, len(t), min(len(t), 2 * _GROUPS)) * u_ns,
        )
        if not all(abs(size_ns) > limit for limit in limits):
            return None
        return Change(ramp.first, ramp.last, size_ns, abs(size_ns) / u_ns)

    def measure(self, ramp: Change) -> tuple[float, float]:
        """The size here of a ramp that another difference shows, and its noise; or NaN."""
        return self._fit(ramp)[:2] if self.difference.is_judged else (np.nan, np.nan)

    def _fit(self, ramp: Change) -> tuple[float, float, float, float]:
        """Its size and the uncertainty of that, a block's long-term noise, and the wander left."""
        shape = self._means(ramp.shape(self.t)[self.difference.rows])
        moving = int(np.count_nonzero((shape > 0) & (shape < 1)))
        group = max(min(moving // 2, len(shape) // _GROUPS), 1)
        shape = self._unexplained @ shape
        if (norm := float(shape @ shape)) < _ROUNDING:
            return np.nan, np.nan, np.nan, np.nan
        size_ns = float(shape @ self._x_ns) / norm
        means = np.convolve(self._x_ns - size_ns * shape, np.full(group, 1 / group), "valid")
        moves = (means[group:] - means[:-group]) / np.sqrt(2)
        noise_ns = robust.scale(moves, LEAST_NOISE_NS) * group**0.5
        wander_ns = robust.scale(means - robust.centre(means), 0.0)
        return size_ns, noise_ns / norm**0.5, noise_ns, wander_ns
