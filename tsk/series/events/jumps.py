"""Single intervals whose rate stands out: outliers and time steps."""

from dataclasses import dataclass

import numpy as np

from tsk.series import robust
from tsk.tables.arrays import Floats, Ints

# Each rate is set against the medians of this many on either side. They follow wander and
# frequency steps, and ignore up to four wild neighbours.
SIDE = 9
SHORT_SIDE = 3  # the fewest whose median ignores one
CLEARLY_BETTER = 0.8  # beyond the chance of 100 values, which give a scale to 12 %
# Phase that comes back within this many readings was a burst of outliers, not two steps.
# Over longer, the clock's own wander hides whether it came back.
MAX_BURST = 10
# Under white PM a step's size is best taken from means of many readings; these are tried.
STEP_WINDOWS = (4, 16, 64, 256, 1024)
# Positions at which a window is tried; they give its scatter to 4 %.
TRIALS = 1000


@dataclass(frozen=True)
class Departures:
    """How far each rate lies from those around it, in its own unit and in standard deviations."""

    excess: Floats
    sigmas: Floats
    threshold: float

    @property
    def wild(self) -> Ints:
        """Return the indices beyond the threshold."""
        return np.flatnonzero(np.abs(self.sigmas) > self.threshold)


def departures(rates: Floats, lengths_s: Floats, floor: float, threshold: float) -> Departures:
    """Set each rate, a mean over `lengths_s`, against the rates before it and after it.

    Only a rate beyond both sides counts, so a frequency step does not. `floor` is the rounding
    error of a rate.
    """
    before, after = _from_sides(rates, _side(rates, floor))
    trust = _trust(lengths_s)
    sigmas = np.clip(0.0, np.minimum(before, after), np.maximum(before, after)) * trust
    excess = (before + after) / 2
    before *= trust
    del after, trust  # the running medians of a long record need the room
    sigmas /= robust.local_scale(before, floor)
    return Departures(excess, sigmas, robust.adjusted_threshold(threshold, len(rates), len(rates)))


def _trust(lengths_s: Floats) -> Floats:
    """A short interval magnifies phase noise; over a long gap the rate wanders."""
    relative = lengths_s / robust.centre(lengths_s)
    return np.minimum(np.minimum(relative, 1.0), np.sqrt(SIDE / relative))


def _side(rates: Floats, floor: float) -> int:
    """Choose the short side where the rate wanders so fast that it predicts clearly better."""
    part = rates[: robust.ENOUGH_VALUES]
    if len(part) < 2 * robust.LOCAL_WINDOW:
        return SIDE
    short, usual = (robust.scale(_from_sides(part, side)[0], floor) for side in (SHORT_SIDE, SIDE))
    return SHORT_SIDE if short < CLEARLY_BETTER * usual else SIDE


def _from_sides(rates: Floats, side: int) -> tuple[Floats, Floats]:
    """Return each rate less the median before it, and after it; at an end, one serves twice."""
    before, after = (rates - median for median in robust.side_medians(rates, side, least=3))
    # A drift sets every rate off from its sides by the same amount.
    drift = robust.centre(before - after) / 2
    before -= drift
    after += drift
    return np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)


def phase_outliers(jumps: Departures, steps_s: Floats, floor: float) -> dict[int, float]:
    """Return the index of each phase reading that stands apart, with its standard deviations.

    `jumps` describes the intervals between the readings. A reading is an outlier if the phase
    jumps away before it and back after it, if it jumps on both sides, or if it is the first or
    last and jumps.
    """
    found = _spikes(jumps, steps_s, floor)
    wild, last = set(jumps.wild.tolist()), len(steps_s) - 1
    explained = {interval for reading in found for interval in (reading - 1, reading)}
    for index in sorted(wild):
        if index in explained:
            continue
        first, second = sorted((index, _return_jump(jumps, steps_s, index, explained)))
        if first == second and index + 1 in wild:
            second += 1
        if first < second:
            explained.update(range(first, second + 1))
            found |= dict.fromkeys(range(first + 1, second + 1), abs(jumps.sigmas[index]))
        elif index in (0, last):
            found[0 if index == 0 else last + 1] = abs(jumps.sigmas[index])
    return found


def _spikes(jumps: Departures, steps_s: Floats, floor: float) -> dict[int, float]:
    """Find lone readings off the line between their neighbours, a keener test under white PM."""
    height = -np.diff(jumps.excess) * np.minimum(steps_s[1:], steps_s[:-1])
    sigmas = np.abs(height) / robust.local_scale(height, 2 * floor * robust.centre(steps_s))
    up, down = jumps.sigmas[:-1], jumps.sigmas[1:]
    # Noise may shrink a jump, so half the threshold will do if the two are within a factor two.
    balanced = (-up * down > (jumps.threshold / 2) ** 2) & (
        np.abs(up + down) < np.abs(up - down) / 3
    )
    peak = (sigmas >= np.append(0, sigmas[:-1])) & (sigmas >= np.append(sigmas[1:], 0))
    found = np.flatnonzero(balanced & peak & (sigmas > jumps.threshold))
    return {int(index) + 1: float(sigmas[index]) for index in found}


def _return_jump(jumps: Departures, steps_s: Floats, index: int, taken: set[int]) -> int:
    """Return the nearest interval whose jump undoes the one at `index`, or else `index`."""
    size = abs(jumps.excess[index] * steps_s[index])
    noise = size / abs(jumps.sigmas[index])
    for distance in range(1, MAX_BURST + 1):
        for other in (index + distance, index - distance):
            if not 0 <= other < len(steps_s) or other in taken:
                continue
            if abs(jumps.sigmas[other]) < jumps.threshold / 2:
                continue
            span = slice(min(index, other), max(index, other) + 1)
            left_over = abs((jumps.excess[span] * steps_s[span]).sum())
            if left_over < min(size / 2, jumps.threshold * noise * np.sqrt(distance + 1)):
                return other
    return index


def time_step_sizes(t_s: Floats, x: Floats, jumps: Departures) -> Floats:
    """Return the size of the phase jump in each wild interval, in the unit of `x`.

    The jump between two readings is best under FM noise. Means over a window on either side are
    used instead where, tried at places without a step, they scatter less.
    """
    moves, at = jumps.excess * np.diff(t_s), jumps.wild + 1
    if not len(at):
        return np.zeros(0)
    increments = np.diff(x) - robust.centre(np.diff(x) / np.diff(t_s)) * np.diff(t_s)
    increments[jumps.wild] -= moves[jumps.wild]
    sums = np.append(np.zeros(2), np.cumsum(np.cumsum(increments))), np.append(0, np.cumsum(t_s))
    room = np.minimum(np.diff(at, prepend=0), np.diff(at, append=len(x)))
    best, refinements = robust.scale(moves, 0.0), np.zeros(len(at))
    for window in (each for each in STEP_WINDOWS if 16 * each <= len(x)):
        trials = np.linspace(2 * window, len(x) - 2 * window, TRIALS).astype(int)
        scatter = robust.scale(_offset_between_means(*sums, trials, window), 0.0)
        if scatter >= best:
            break
        best, roomy = scatter, room >= 2 * window
        refinements[roomy] = _offset_between_means(*sums, at[roomy], window)
    return moves[jumps.wild] + refinements


def _offset_between_means(x_sums: Floats, t_sums: Floats, at: Ints, window: int) -> Floats:
    """Return the jump in phase before each of `at`, from two block means on either side."""
    edges = at + window * np.arange(-2, 3)[:, None]
    x, t = (np.diff(sums[edges], axis=0) / window for sums in (x_sums, t_sums))
    rate = ((x[1] - x[0]) / (t[1] - t[0]) + (x[3] - x[2]) / (t[3] - t[2])) / 2
    offsets: Floats = x[2] - x[1] - rate * (t[2] - t[1])
    return offsets
