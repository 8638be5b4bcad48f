"""Channels that repeat their last value, told from coarse readings of a quiet clock."""

from typing import NamedTuple

import numpy as np

from tsk.ensemble.detection.running import counted_since, followed, held, summed
from tsk.ensemble.memory import Memory
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.units import NS_PER_DAY

CHANCE = 1e-6  # a run of repeats that is less likely than this is a fault
# From here on the repeats are left out as missing, lest rates be learnt from them meanwhile.
DOUBT = 1e-3
LEAST_ODDS = 1e-4  # however fine the readings seem, one repeat may be chance
SAME_NS = 1e-6
PRINTING_NS = 0.0025  # a counter's equal steps may differ by this much once they are printed
MOVES_REMEMBERED = 16
NORMAL_OVER_GEOMETRIC = 1.89  # a normal variable's sigma over the geometric mean of its size
# A drifting clock that turns round rests up to five times as long as it did just before.
DWELL_ALLOWANCE = 2.0
# A channel that moves by single steps may flicker and then rest. It is not stuck before a clock
# with this rate would have moved it, or the best of masers if it has never got far.
SLOW_NS_PER_DAY, SLOWEST_NS_PER_DAY = 1e-15 * NS_PER_DAY, 1e-16 * NS_PER_DAY
SINGLE_STEPS, FAR_STEPS = 1.2, 10
LEAST_REPEATS = 10


class _Motion(NamedTuple):
    """What `StuckChannels` learns whatever its verdicts, by epoch and channel."""

    last_ns: Floats
    last_move_ns: Floats
    moved_d: Floats
    repeats: Ints
    moves: Ints
    resolution_ns: Floats
    speed_ns: Floats
    log_scatter: Floats
    travel_ns: Floats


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

    def inspect(self, t_d: Floats, channel_ns: Floats, members: Bools) -> tuple[Bools, Floats]:
        """By epoch and channel: whether it is in doubt, and since when it is stuck, or NaN.

        The reference, and a clock not read, are NaN. `members` are those that may have weight.
        """
        move_ns, anew = self._moves(channel_ns)
        repeated, moved = np.abs(move_ns) < SAME_NS, np.abs(move_ns) >= SAME_NS
        motion, gain = self._motion(t_d, channel_ns, move_ns, anew)
        rest_d, moving = t_d[:, None] - motion.moved_d, motion.moves > 1
        dead = _never_moved(motion, rest_d, members & np.isnan(channel_ns))
        halted = repeated & moving & ~moved.any(axis=1, keepdims=True)
        repeated &= self._watched

        # A verdict bears on `dwell`, and so on later verdicts. Each round settles one more.
        taught = rested = np.vstack([self.repeats, motion.repeats[:-1]]) + 1.0
        while True:
            dwell = followed(self.dwell, taught, gain)
            chance = np.where(moving, _chance(motion, rest_d, dwell[1:]), ~dead)
            chance = _shared(chance, halted, motion.repeats)
            failed = repeated & (chance < CHANCE)
            stuck = held(self.stuck, failed, failed | anew)
            # A fault must not teach that long rests are usual.
            assumed, taught = taught, np.where(stuck[:-1] & moved, 2 * dwell[:-1], rested)
            if np.array_equal(assumed, taught, equal_nan=True):
                break

        self.dwell, self.stuck = dwell[-1], stuck[-1]
        for name, by_epoch in motion._asdict().items():
            setattr(self, name, by_epoch[-1])
        doubtful = repeated & (stuck[1:] | (chance < DOUBT))
        return doubtful, np.where(repeated & stuck[1:], motion.moved_d, np.nan)

    def _moves(self, channel_ns: Floats) -> tuple[Floats, Bools]:
        """Each reading less the last new one, and which are new. A slow creep adds up to a move."""
        anew = read = np.isfinite(channel_ns)
        while True:
            move_ns = channel_ns - held(self.last_ns, channel_ns, anew)[:-1]
            assumed, anew = anew, read & ~(np.abs(move_ns) < SAME_NS)
            if np.array_equal(assumed, anew):
                return move_ns, anew

    def _motion(
        self, t_d: Floats, channel_ns: Floats, move_ns: Floats, anew: Bools
    ) -> tuple[_Motion, Floats]:
        """The motion, and the gain with which each move counts in the usual ones."""
        moved = anew & np.isfinite(move_ns)
        last_move_ns = held(self.last_move_ns, move_ns, moved)
        size_ns, change_ns = np.abs(last_move_ns[1:]), np.abs(np.diff(last_move_ns, axis=0))
        least_ns = np.where(change_ns > PRINTING_NS, np.minimum(size_ns, change_ns), size_ns)
        least_ns = np.where(moved, np.maximum(least_ns, PRINTING_NS), np.nan)
        resolution_ns = np.fmin(self.resolution_ns, np.fmin.accumulate(least_ns))
        moves = np.minimum(summed(self.moves, moved)[1:], MOVES_REMEMBERED)
        gain = moved / np.maximum(moves, 1)
        scatter_ns = change_ns + np.fmax(resolution_ns, PRINTING_NS) / 2
        return _Motion(
            last_ns=held(self.last_ns, channel_ns, anew)[1:],
            last_move_ns=last_move_ns[1:],
            moved_d=held(self.moved_d, t_d[:, None], anew)[1:],
            repeats=counted_since(self.repeats, np.isfinite(channel_ns), anew)[1:],
            moves=moves,
            resolution_ns=resolution_ns,
            speed_ns=followed(self.speed_ns, size_ns, gain)[1:],
            # In the logarithm, a step of a second counts for little.
            log_scatter=followed(self.log_scatter, np.log(scatter_ns), gain)[1:],
            travel_ns=summed(self.travel_ns, np.where(moved, move_ns, 0.0))[1:],
        ), gain


def _chance(motion: _Motion, rest_d: Floats, dwell: Floats) -> Floats:
    """The chance that a sound channel repeats a value so often."""
    step_ns, scatter_ns = motion.resolution_ns, np.exp(motion.log_scatter) * NORMAL_OVER_GEOMETRIC
    speed_ns = np.minimum(np.abs(motion.last_move_ns), motion.speed_ns)
    sigmas = np.maximum(speed_ns - step_ns, 0.0) / scatter_ns
    by_scatter = np.minimum(step_ns / scatter_ns, 0.5) * np.exp(-(sigmas**2) / 2)
    by_dwell = 1 - 1 / (1 + DWELL_ALLOWANCE * (dwell - 1))
    odds = np.maximum(np.maximum(by_scatter, by_dwell), LEAST_ODDS)
    has_travelled = np.abs(motion.travel_ns) > FAR_STEPS * step_ns
    slow_ns = rest_d * np.where(has_travelled, SLOW_NS_PER_DAY, SLOWEST_NS_PER_DAY)
    resting = (motion.speed_ns < SINGLE_STEPS * step_ns) & (slow_ns < step_ns)
    return np.where(resting, 1.0, odds**motion.repeats)


def _shared(chance: Floats, halted: Bools, repeats: Ints) -> Floats:
    """Where all channels have stopped together, the counter has: the least chance is theirs."""
    fewest = np.where(halted, repeats, np.inf).min(axis=1, keepdims=True)
    together = halted & (repeats == fewest)
    return np.where(together, np.where(together, chance, np.inf).min(axis=1, keepdims=True), chance)


def _never_moved(motion: _Motion, rest_d: Floats, unread_members: Bools) -> Bools:
    """Its digits show the resolution, and so do the other channels of its counter.

    The source of a monitored UTC(k) reads zero against it.
    """
    if not (many := motion.repeats >= LEAST_REPEATS).any():
        return many
    digits_fs = np.rint(np.fmod(np.nan_to_num(motion.last_ns), 1.0) * 1e6).astype(np.int64)
    usual_ns = np.nan_to_num(np.fmin.reduce(motion.resolution_ns, axis=1, keepdims=True))
    step_ns = np.maximum(np.gcd(digits_fs, 10**6) / 1e6, usual_ns)
    long = many & (rest_d * SLOWEST_NS_PER_DAY > step_ns)
    against_a_member = unread_members.any(axis=1, keepdims=True)
    dead: Bools = long & ((motion.last_ns != 0) | against_a_member)
    return dead
