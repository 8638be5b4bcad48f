"""The difference of two links of one pair of clocks, its outliers and its steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tsk.series import robust
from tsk.series.events.detection import LEAST_VALUES, THRESHOLD
from tsk.series.events.jumps import MAX_BURST
from tsk.tables.arrays import Floats, Ints

LEAST_NOISE_NS = 1e-4
"""Below any link's noise, and above what the rounding of values and epochs leaves."""
_WINDOWS = (2, 4, 8, 16, 32, 64, 128, 256)
# A step then spoils a quarter of the jumps, and their median deviation stays near the noise's.
_WINDOWS_IN_RECORD = 8
_SHARP_SIGMAS = 3.5


@dataclass(frozen=True)
class Change:
    """A move by `size_ns` between two rows: at once at the `last`, or steadily from the `first`.

    `sigmas` is how far it stands out. A step was measured between means of `window` values.
    """

    first: int
    last: int
    size_ns: float
    sigmas: float
    window: int = 0

    @property
    def is_step(self) -> bool:
        return self.window > 0

    def shape(self, t: Floats) -> Floats:
        """The part of the move that is made at each epoch, from 0 to 1."""
        if self.is_step:
            return np.where(t >= t[self.last], 1.0, 0.0)
        return np.interp(t, t[[self.first, self.last]], [0.0, 1.0])


class Difference:
    """Values in ns at the epochs `t`, NaN where there is none. Its `rows` are those with one.

    They are `x_ns` less any `other_ns`.
    """

    def __init__(self, t: Floats, x_ns: Floats, other_ns: Floats | None = None) -> None:
        self._sides = [x_ns] if other_ns is None else [x_ns, other_ns]
        x_ns = x_ns if other_ns is None else x_ns - other_ns
        self.rows: Ints = np.flatnonzero(~np.isnan(x_ns))
        self.t, self.x_ns = t[self.rows], x_ns[self.rows]
        self.is_judged = len(self.rows) >= LEAST_VALUES
        # A departure for no more than this many values is a burst of outliers, not a step.
        self.burst = int(np.clip(len(self.rows) // _WINDOWS_IN_RECORD, 2, MAX_BURST))

    @cached_property
    def floor_ns(self) -> float:
        """The least noise to allow: a coarse member's last digit moves in steps."""
        return max(LEAST_NOISE_NS, *(robust.resolution(side[self.rows]) for side in self._sides))

    @cached_property
    def trend_ns(self) -> Floats:
        """A straight line with the usual rate, which a few steps do not tilt."""
        lag = max(len(self.t) // _WINDOWS_IN_RECORD, 1)
        rates = (self.x_ns[lag:] - self.x_ns[:-lag]) / (self.t[lag:] - self.t[:-lag])
        line: Floats = robust.centre(rates) * (self.t - self.t[0])
        return line

    @cached_property
    def spikes_ns(self) -> Floats:
        """Each value less the median of those around it."""
        level = self.x_ns - self.trend_ns
        medians = pl.Series(level).rolling_median(2 * self.burst + 1, center=True)
        spikes: Floats = level - medians.forward_fill().backward_fill().to_numpy()
        return spikes

    @cached_property
    def noise_ns(self) -> Floats:
        """The short-term noise at each value: the record's own, or more where it is noisier."""
        moves = np.diff(self.x_ns - self.trend_ns, prepend=np.nan) / np.sqrt(2)
        return np.maximum(
            robust.local_scale(moves, self.floor_ns), robust.local_scale(self.spikes_ns, 0.0)
        )

    @cached_property
    def sound_ns(self) -> Floats:
        """The values from their median, with the median of its neighbours for each outlier."""
        is_wild = np.abs(self.spikes_ns) > THRESHOLD * self.noise_ns
        sound: Floats = self.x_ns - self.spikes_ns * is_wild - robust.centre(self.x_ns)
        return sound

    @cached_property
    def _jumps(self) -> dict[int, tuple[Floats, Floats]]:
        """By window: the mean from each value on less the mean before it, and the noise of that."""
        count, at = len(self.t), np.arange(len(self.t)).clip(1)
        windows = [w for w in _WINDOWS if w * _WINDOWS_IN_RECORD <= count] or [_WINDOWS[0]]
        level, spacing = self.sound_ns - self.trend_ns, robust.centre(np.diff(self.t))
        sums = [np.append(0, np.cumsum(each)) for each in (level, self.t - self.t[0])]
        found = []
        for window in windows:
            start, end = np.maximum(at - window, 0), np.minimum(at + window, count)
            jumps, lags = (
                (s[end] - s[at]) / (end - at) - (s[at] - s[start]) / (at - start) for s in sums
            )
            shortness = np.sqrt(window / 2 * (1 / (end - at) + 1 / (at - start)))
            found.append((jumps, lags / spacing, shortness))
        usual = [robust.scale(jumps, self.floor_ns / 2) for jumps, _, _ in found]
        noisier = self.noise_ns / self.noise_ns.min()
        by_window = {}
        for index, (jumps, lags, shortness) in enumerate(found):
            # Across a gap the values wander as they do over a longer window.
            wander = np.interp(lags, windows[index:], np.maximum.accumulate(usual[index:]))
            by_window[windows[index]] = jumps, wander * shortness * noisier
        return by_window

    def clearest(self) -> Change | None:
        """The clearest step: a jump beyond those on both sides of it, which a drift's is not."""
        if not self.is_judged:
            return None
        count, candidates = len(self.t), []
        at = np.arange(self.burst + 1, count - self.burst)
        for window, (jumps, noise) in self._jumps.items():
            sign = np.sign(jumps[at])
            beside = (sign * jumps[(at + way).clip(0, count - 1)] for way in (-window, window))
            sigmas = (np.abs(jumps[at]) - np.maximum(*beside).clip(0)) / noise[at]
            if sigmas.max() > robust.adjusted_threshold(THRESHOLD, count, count / window):
                candidates.append((float(sigmas.max()), window, int(at[sigmas.argmax()])))
        for clearest, window, near in sorted(candidates, reverse=True):
            place = self._likeliest_place(near, window)
            if at[0] <= place <= at[-1] and self._is_sharp(place, window):
                first, last = self.rows[place - 1 : place + 1].tolist()
                return Change(first, last, float(self._jumps[window][0][place]), clearest, window)
        return None

    def _is_sharp(self, place: int, window: int) -> bool:
        """Whether shorter windows show the same jump, as far as their noise lets them."""
        size_ns = self._jumps[window][0][place]
        return all(
            abs(jumps[place] - size_ns) < max(_SHARP_SIGMAS * noise[place], abs(size_ns) / 3)
            for shorter, (jumps, noise) in self._jumps.items()
            if shorter < window
        )

    def _likeliest_place(self, near: int, window: int) -> int:
        """The cut that leaves the most of the values on their own side of half the step."""
        start = max(near - window, 0)
        level = (self.sound_ns - self.trend_ns)[start : near + window]
        before, after = level[: near - start].mean(), level[near - start :].mean()
        sums = np.cumsum((level - (before + after) / 2) * np.sign(after - before))
        return start + 1 + int(sums[:-1].argmin())

    def measure(self, step: Change) -> tuple[float, float]:
        """The size here of a step that another difference shows, and its noise; or NaN."""
        if not self.is_judged:
            return np.nan, np.nan
        start, end = np.searchsorted(self.rows, [step.first + 1, step.last])
        if end == 0 or start == len(self.rows):
            return np.nan, np.nan
        jumps, noise = self._jumps[min(step.window, max(self._jumps))]
        place = start + int(np.abs(jumps / noise)[start : end + 1].argmax())
        return float(jumps[place]), float(noise[place])
