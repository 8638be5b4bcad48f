"""Evenly spaced readings whose MJD was written with too few decimals to show it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tsk.tables.arrays import Floats
from tsk.tables.tallies import Tally, middle
from tsk.tables.units import SECONDS_PER_DAY

# With fewer decimals, uneven steps are more likely meant; more are below what a float holds.
_DECIMALS = range(2, 11)
# Fewer epochs than this fit some grid by chance.
_LEAST_EPOCHS = 10
_EPOCHS_SAMPLED = 1000
_FLOAT_ERROR_S = 1e-6
_ARCS = 64  # of an interval, of which rounding leaves at least an eleventh empty
_MOST_DIGITS_OF_INTERVAL = 5


@dataclass(frozen=True)
class EvenEpochs:
    """Readings at `t_s` seconds from `first_mjd`, each a multiple of `interval_s`."""

    first_mjd: float
    interval_s: float
    t_s: Floats

    @property
    def mjd(self) -> Floats:
        return self.first_mjd + self.t_s / SECONDS_PER_DAY


@dataclass(frozen=True)
class EvenGrid:
    """Points `interval_s` apart, numbered from `origin_s` in the `day`, and a record's first."""

    day: float
    origin_s: float
    interval_s: float
    first_slot: float = 0.0
    first_mjd: float = 0.0

    def slots(self, mjd: Floats) -> Floats:
        return np.rint(((mjd - self.day) * SECONDS_PER_DAY - self.origin_s) / self.interval_s)

    def at(self, mjd: Floats) -> EvenEpochs:
        """The true epochs of any of the record's rows."""
        t_s = (self.slots(mjd) - self.first_slot) * self.interval_s
        return EvenEpochs(self.first_mjd, self.interval_s, t_s)


def even_grid(parts: Iterable[Floats]) -> EvenGrid | None:
    """The grid, perhaps with gaps, whose rounding gives these consecutive runs of rising epochs.

    None if there is no such grid, or if the epochs need no mending.
    """
    head = np.empty(0)
    for mjd in parts:
        if len(head := np.append(head, mjd[: _EPOCHS_SAMPLED - len(head)])) == _EPOCHS_SAMPLED:
            break
    if len(head) < _LEAST_EPOCHS or (digit_s := _last_digit_s(head)) is None:
        return None
    tallies = [Tally.of(np.diff(mjd) * SECONDS_PER_DAY) for mjd in overlapping(parts, 1)]
    steps, counts = Tally.merged(tallies)
    is_usual = np.abs(steps - middle(tallies)[0]) < 1.5 * digit_s
    if np.ptp(steps[is_usual]) < digit_s / 2:
        return None
    mean = float(np.average(steps[is_usual], weights=counts[is_usual]))
    for digits in range(1, _MOST_DIGITS_OF_INTERVAL + 1):
        interval_s = float(f"{mean:.{digits}g}")
        plausible = abs(interval_s - mean) < mean / 20 and interval_s > 1.1 * digit_s
        if plausible and (found := _on_grid(parts, head[:1], interval_s, digit_s)):
            return found
    return None


def overlapping(parts: Iterable[Floats], count: int) -> Iterator[Floats]:
    """Each part with so many of the values before it, for differences across the border."""
    before = np.empty(0)
    for part in parts:
        yield (joined := np.append(before, part) if len(before) else part)
        before = joined[-count:].copy()


def _last_digit_s(mjd: Floats) -> float | None:
    for decimals in _DECIMALS:
        if np.abs(mjd - np.round(mjd, decimals)).max() * SECONDS_PER_DAY < _FLOAT_ERROR_S:
            return SECONDS_PER_DAY / 10.0**decimals
    return None


def _on_grid(
    parts: Iterable[Floats], first: Floats, interval_s: float, digit_s: float
) -> EvenGrid | None:
    """The grid of this interval, if every epoch is within half a digit of a point of its own."""
    day = float(np.floor(first[0]))
    # Any empty arc that is wide enough holds one of these, so only their neighbours matter.
    marks, neighbours = np.linspace(0, interval_s, _ARCS + 1), []
    for mjd in filter(len, parts):
        offsets = np.sort((mjd - day) * SECONDS_PER_DAY % interval_s)
        after = offsets.searchsorted(marks)
        neighbours.append(offsets.take(np.append(after - 1, after), mode="clip"))
    offsets = np.unique(np.concatenate(neighbours))
    empty = np.diff(offsets, append=offsets[0] + interval_s)
    widest = int(empty.argmax())
    leeway = (digit_s - (interval_s - empty[widest])) / 2 + _FLOAT_ERROR_S
    if leeway < 0:
        return None
    origin = float(offsets[widest] + (empty[widest] - interval_s) / 2)
    grid = EvenGrid(day, origin, interval_s)
    if not all(np.diff(grid.slots(mjd)).all() for mjd in overlapping(parts, 1)):
        return None
    first_slot = float(grid.slots(first)[0])
    first_s = origin + first_slot * interval_s
    # Of the starts that the rounding allows, a whole interval or second is the likely one.
    starts = (round(first_s / unit) * unit for unit in (interval_s, 1.0))
    first_s = next((start for start in starts if abs(start - first_s) <= leeway), first_s)
    return replace(grid, first_slot=first_slot, first_mjd=day + first_s / SECONDS_PER_DAY)
