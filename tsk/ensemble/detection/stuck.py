"""Channels that repeat their last value, told from coarse readings of a quiet clock."""

import numpy as np

from tsk.ensemble.memory import Memory
from tsk.ensemble.short_arrays import ONE, TWO, any_of, constant
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY

CHANCE = 1e-6  # a run of repeats that is less likely than this is a fault
# From here on the repeats are left out as missing, lest rates be learnt from them meanwhile.
DOUBT = 1e-3
LEAST_ODDS = 1e-4  # however fine the readings seem, one repeat may be chance
SAME_NS = constant(1e-6)
PRINTING_NS = constant(
    0.0025
)  # a counter's equal steps may differ by this much once they are printed
MOVES_REMEMBERED = 16
NORMAL_OVER_GEOMETRIC = 1.89  # a normal variable's sigma over the geometric mean of its size
# A drifting clock that turns round rests up to five times as long as it did just before.
DWELL_ALLOWANCE = 2.0
# A channel that moves by single steps may flicker and then rest. It is not stuck before a clock
# with this rate would have moved it, or the best of masers if it has never got far.
SLOW_NS_PER_DAY, SLOWEST_NS_PER_DAY = 1e-15 * NS_PER_DAY, 1e-16 * NS_PER_DAY
SINGLE_STEPS, FAR_STEPS = 1.2, 10
LEAST_REPEATS = 10

# By the number of moves.
_ONE_MORE = np.minimum(np.arange(MOVES_REMEMBERED + 1) + 1, MOVES_REMEMBERED)
_GAIN = 1 / np.maximum(np.arange(MOVES_REMEMBERED + 1), 1)


class StuckChannels(Memory):
    """Judges each channel's repeats by how it has moved until then.

    A reading repeats by chance about as often as its resolution is a part of its scatter; more
    rarely if it moves fast; and at least as often as it has been seen to. The resolution is the
    least move or change of move so far, `speed_ns` the usual move, and `dwell` the usual number of
    readings of one value.
    """

    SAVED = """last_ns last_move_ns moved_d repeats moves resolution_ns speed_ns log_scatter dwell
        travel_ns stuck"""

    def __init__(self, watched: Bools) -> None:
        count = len(watched)
        self._watched = watched
        self.last_ns = np.full(count, np.nan)
        self.last_move_ns = np.zeros(count)
        self.moved_d = np.full(count, np.nan)
        self.repeats = np.zeros(count, dtype=np.int64)
        self.moves = np.zeros(count, dtype=np.int64)
        self.resolution_ns = np.full(count, np.nan)
        self.speed_ns = np.zeros(count)
        self.log_scatter = np.zeros(count)
        self.dwell = np.ones(count)
        self.travel_ns = np.zeros(count)
        self.stuck = np.zeros(count, dtype=np.bool_)

    def inspect(self, t_d: float, channel_ns: Floats, members: Bools) -> tuple[Bools, Bools]:
        """The channels in doubt at this epoch, and those of them that are stuck.

        The reference, and a clock not read, are NaN. `members` are those that may have weight.
        """
        move_ns = channel_ns - self.last_ns
        size_ns = np.abs(move_ns)
        repeated, moved = size_ns < SAME_NS, size_ns >= SAME_NS
        self._learn(move_ns, moved)
        anew = np.isfinite(channel_ns) & ~repeated
        np.putmask(self.last_ns, anew, channel_ns)
        self.moved_d[anew] = t_d
        self.repeats[anew] = self.stuck[anew] = False
        if not any_of(repeated):
            return repeated, repeated
        self.repeats += repeated
        rest_d, moving = t_d - self.moved_d, self.moves > 1
        chance = self._chance(rest_d)
        if any_of(repeated & ~moving):
            dead = self._never_moved(rest_d, bool(np.isnan(channel_ns[members]).any()))
            chance = np.where(moving, chance, ~dead)
        if not moved.any() and (moving := moving & repeated).any():
            # Where all channels have stopped together, the counter has.
            together = moving & (self.repeats == self.repeats[moving].min())
            chance[together] = chance[together].min()
        repeated &= self._watched
        self.stuck |= repeated & (chance < CHANCE)
        return repeated & (self.stuck | (chance < DOUBT)), repeated & self.stuck

    def _learn(self, move_ns: Floats, moved: Bools) -> None:
        move_ns = np.where(moved, move_ns, self.last_move_ns)
        size_ns, change_ns = np.abs(move_ns), np.abs(move_ns - self.last_move_ns)
        least_ns = np.where(change_ns > PRINTING_NS, np.minimum(size_ns, change_ns), size_ns)
        resolution_ns = np.maximum(np.fmin(self.resolution_ns, least_ns), PRINTING_NS)
        np.putmask(self.resolution_ns, moved, resolution_ns)
        np.putmask(self.moves, moved, _ONE_MORE[self.moves])
        gain = _GAIN[self.moves] * moved
        self.speed_ns += gain * (size_ns - self.speed_ns)
        # In the logarithm, a step of a second counts for little.
        self.log_scatter += gain * (np.log(change_ns + resolution_ns / TWO) - self.log_scatter)
        # A fault must not teach that long rests are usual.
        rested = self.repeats + ONE
        if any_of(self.stuck):
            rested = np.where(self.stuck, 2 * self.dwell, rested)
        self.dwell += gain * (rested - self.dwell)
        self.travel_ns += moved * move_ns
        self.last_move_ns = move_ns

    def _chance(self, rest_d: Floats) -> Floats:
        """The chance that a sound channel repeats a value so often."""
        step_ns, scatter_ns = self.resolution_ns, np.exp(self.log_scatter) * NORMAL_OVER_GEOMETRIC
        speed_ns = np.minimum(np.abs(self.last_move_ns), self.speed_ns)
        sigmas = np.maximum(speed_ns - step_ns, 0.0) / scatter_ns
        by_scatter = np.minimum(step_ns / scatter_ns, 0.5) * np.exp(-(sigmas**2) / 2)
        by_dwell = 1 - 1 / (1 + DWELL_ALLOWANCE * (self.dwell - 1))
        odds = np.maximum(np.maximum(by_scatter, by_dwell), LEAST_ODDS)
        has_travelled = np.abs(self.travel_ns) > FAR_STEPS * step_ns
        slow_ns = rest_d * np.where(has_travelled, SLOW_NS_PER_DAY, SLOWEST_NS_PER_DAY)
        resting = (self.speed_ns < SINGLE_STEPS * step_ns) & (slow_ns < step_ns)
        return np.where(resting, 1.0, odds**self.repeats)

    def _never_moved(self, rest_d: Floats, against_a_member: bool) -> Bools:
        """Its digits show the resolution, and so do the other channels of its counter.

        The source of a monitored UTC(k) reads zero against it.
        """
        digits_fs = np.rint(np.fmod(np.nan_to_num(self.last_ns), 1.0) * 1e6).astype(np.int64)
        usual_ns = np.nan_to_num(np.fmin.reduce(self.resolution_ns))
        step_ns = np.maximum(np.gcd(digits_fs, 10**6) / 1e6, usual_ns)
        long = (rest_d * SLOWEST_NS_PER_DAY > step_ns) & (self.repeats >= LEAST_REPEATS)
        dead: Bools = long & ((self.last_ns != 0) | against_a_member)
        return dead
