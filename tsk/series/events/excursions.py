"""Jumps that do not last: a clock runs off and is put back, or jumps and is steered back.

Taking such a jump out would leave a shift that the clock never had. So each is looked at again
from farther and farther away, in means over blocks of readings on either side of a span around
it. Where the mended record steps across the span and the raw one does not, it did not last.
"""

from dataclasses import dataclass

import numpy as np

from tsk.series import robust
from tsk.series.events.steered import staircase, steered_back
from tsk.tables.arrays import Bools, Floats, Ints

# The blocks on either side of a span. They are as long as the span, if the record has room.
BLOCKS = 8
# Less than an event's threshold, since wander would also have to match the jump in size and sign.
SIGMAS = 4.0
# The raw record goes straight on if it steps by less than this share of the mended one's step.
LEFT_OVER = 0.4
# Jumps that undo one another to this share are all taken out, and made to add up to nothing.
MISCLOSURE = 0.25
# Within this share of the jump, the clock counts as back on its baseline.
NEAR = 0.005
# Only the largest jumps are looked at again, at a millisecond each.
MOST_JUMPS = 200


@dataclass(frozen=True)
class Excursion:
    """The readings from `first` to before `end` lie off the baseline, by `size` at the most."""

    first: int
    end: int
    size: float


def find_excursions(
    t: Floats, mended: Floats, at: Ints, sizes: Floats
) -> tuple[list[Excursion], Floats]:
    """Return the excursions of a phase from which jumps before the readings `at` were taken out.

    Also return the sizes to take out: none within an excursion, and where jumps undo one another,
    sizes whose errors do not add up to a shift.
    """
    if not len(at):
        return [], sizes
    record = _Record(t, mended, at, sizes)
    for jump in np.argsort(-np.abs(sizes))[:MOST_JUMPS]:
        if record.sizes[jump]:
            record.look_across(jump)
    record.hold_to_level()
    return record.found, record.sizes


class _Record:
    """The mended phase, from which each excursion is cut so that it hides no other."""

    def __init__(self, t: Floats, x: Floats, at: Ints, sizes: Floats) -> None:
        self.t, self.x, self.places, self.sizes = t, x.copy(), at, sizes.copy()
        self.rows, self.sums = np.arange(len(t)), _sums(t, x)
        self.found: list[Excursion] = []

    def look_across(self, jump: int) -> None:
        span = _span_without_step(self.sums, self.places, self.sizes, jump)
        if span is None:
            return
        start, stop, block = span
        inside = (self.places >= start) & (self.places <= stop)
        if abs(shift := self.sizes[inside].sum()) < MISCLOSURE * abs(self.sizes[jump]):
            self.sizes[jump] -= shift
            self.x[self.places[jump] :] += shift
        else:
            t, raw = self.t, self.x + self._jumps(inside)
            sides = slice(max(start - block, 0), start), slice(stop, stop + block)
            (t0, t1), (x0, x1) = ([each[side].mean() for side in sides] for each in (t, raw))
            self._cut(jump, raw - x0 - (t - t0) * (x1 - x0) / (t1 - t0), slice(start, stop))
        self.sums = _sums(self.t, self.x)

    def hold_to_level(self) -> None:
        left = steered_back(self.x, self.places, self.sizes)
        for jump in np.flatnonzero(left).tolist():
            if self.sizes[jump]:
                raw = self.x + self._jumps(left)
                self._cut(jump, raw - robust.centre(raw), slice(0, 0), left)

    def _jumps(self, chosen: Bools) -> Floats:
        return staircase(self.places[chosen], self.sizes[chosen], len(self.x))

    def _cut(self, jump: int, off: Floats, span: slice, among: Bools | bool = True) -> None:
        first, end = _extent(off, span, int(self.places[jump]))
        inside = (self.places >= first) & (self.places <= end) & among
        self.x += self._jumps(inside)
        self.sizes[inside] = 0.0
        size = off[first - 1 + np.abs(off[first - 1 : end + 1]).argmax()]
        new = Excursion(int(self.rows[first - 1]) + 1, int(self.rows[end]), float(size))
        self.found = [*(old for old in self.found if not new.first <= old.first < new.end), new]
        self.places = self.places - np.clip(self.places - first, 0, end - first)
        kept = np.r_[:first, end : len(self.rows)]
        self.t, self.x, self.rows = self.t[kept], self.x[kept], self.rows[kept]


def _sums(t: Floats, x: Floats) -> Floats:
    sums = np.zeros((2, len(t) + 1))
    # Without its chord the phase keeps its digits in a sum.
    np.cumsum([t, x - np.interp(t, t[[0, -1]], x[[0, -1]])], axis=1, out=sums[:, 1:])
    return sums


def _span_without_step(
    sums: Floats, places: Ints, sizes: Floats, jump: int
) -> tuple[int, int, int] | None:
    """Return a short span around a jump across which only the mended record steps.

    That is its first reading, the first after it, and the length of its blocks.
    """
    count = sums.shape[1] - 1
    reach = np.repeat(2 ** np.arange(count.bit_length() + 1), 4)
    start = np.maximum(places[jump] - reach * np.resize([0, 1, 0, 1], len(reach)), 1)
    stop = np.minimum(places[jump] + reach * np.resize([0, 0, 1, 1], len(reach)), count - 1)
    block = np.clip((count - stop + start) // (2 * BLOCKS), 1, reach)
    outward = block[:, None] * np.arange(BLOCKS + 1)
    edges = np.clip([start[:, None] - outward, stop[:, None] + outward], 0, count)
    with np.errstate(invalid="ignore", divide="ignore"):
        t, x = np.diff(sums[:, edges]) / np.diff(edges)  # by side, span and block; NaN past an end
        rates = np.diff(x) / np.diff(t)
        usual = _median(np.hstack(list(rates)))
        # Each side by itself, so that a lasting change of rate counts as scatter.
        scatter = np.fmax(*_median(np.abs(rates - usual[:, None]))) / robust.NORMAL_MAD
        apart = t[1, :, 0] - t[0, :, 0]
        step = x[1, :, 0] - x[0, :, 0] - usual * apart
        sigmas = np.abs(step / apart) / np.maximum(scatter, robust.ROUNDING * np.abs(step / apart))
    taken = np.append(0, np.cumsum(sizes))
    taken = taken[np.searchsorted(places, stop, "right")] - taken[np.searchsorted(places, start)]
    # Fewer rates, or blocks shorter than the span, show less of the wander.
    share = np.isfinite(rates).sum(axis=(0, 2)) / (2 * BLOCKS - 2)
    trust = share * np.sqrt(block / np.maximum(stop - start, block))
    passed = (trust * sigmas > SIGMAS) & (np.abs(step + taken) < LEFT_OVER * np.abs(step))
    passed &= share >= 0.5
    if not passed.any():
        return None
    # The first to pass may cover only most of the run-off, and one twice as long all of it.
    passed &= reach <= 2 * reach[passed.argmax()]
    best = np.where(passed, np.abs(step + taken), np.inf).argmin()
    return int(start[best]), int(stop[best]), int(block[best])


def _median(values: Floats) -> Floats:
    """Return the (upper) median along the last axis without NaN, far faster than `nanmedian`."""
    middle = np.isfinite(values).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values), middle, -1)[..., 0]


def _extent(off: Floats, span: slice, place: int) -> tuple[int, int]:
    """Return the first reading off the baseline around a jump, and the first that is back."""
    # From the far side of the jump, and all in the span that are half as far off, walk outwards.
    seed = place - int(abs(off[place - 1]) > abs(off[place]))
    far = np.flatnonzero(np.abs(off[span]) >= abs(off[seed]) / 2) + span.start
    first, last, near = far.min(initial=seed), far.max(initial=seed), NEAR * abs(off[seed])
    before = np.flatnonzero(off[:first] * np.sign(off[first]) <= near).max(initial=0)
    back = np.flatnonzero(off[last:] * np.sign(off[last]) <= near) + last
    return min(int(before) + 1, place), max(int(back.min(initial=len(off) - 1)), place)
