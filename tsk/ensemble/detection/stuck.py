"""Channels that repeat their last value, told from coarse readings of a quiet clock."""

import numpy as np

from tsk.ensemble.memory import Memory
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.units import NS_PER_DAY

CHANCE = 1e-6  # a run of repeats that is less likely than this is a fault
# From here on the repeats are left out as missing, lest rates be learnt from them meanwhile.
DOUBT = 1e-3
# However fine the readings seem, one repeat may be chance.
LEAST_ODDS = 1e-4
MOVES_REMEMBERED = 16
# A drifting clock that turns round rests up to five times as long as it did just before.
DWELL_ALLOWANCE = 2.0
NORMAL_OVER_GEOMETRIC = 1.89  # a normal variable's sigma over the geometric mean of its size
FS_PER_NS = 1_000_000
# A channel that has never moved is stuck once even the best of masers would have moved it.
LEAST_NOISE_NS_PER_DAY = 1e-16 * NS_PER_DAY
LEAST_REPEATS = 10


class StuckChannels(Memory):
    """Judges each channel's repeats by how it has moved until then.

    A reading repeats by chance about as often as its resolution is a part of its scatter; more
    rarely if it moves fast; and at least as often as it has been seen to. `dwell` is the usual
    number of readings of one value, and `speed_ns` the usual move.
    """

    SAVED = """last_ns last_move_ns moved_d repeats moves resolution_fs speed_ns log_scatter dwell
        stuck"""

    def __init__(self, watched: Bools) -> None:
        count = len(watched)
        self._watched = watched
        self.last_ns = np.full(count, np.nan)
        self.last_move_ns = np.zeros(count)
        self.moved_d = np.full(count, np.nan)
        self.repeats = np.zeros(count, dtype=np.int64)
        self.moves = np.zeros(count, dtype=np.int64)
        self.resolution_fs = np.zeros(count, dtype=np.int64)
        self.speed_ns = np.zeros(count)
        self.log_scatter = np.zeros(count)
        self.dwell = np.ones(count)
        self.stuck = np.zeros(count, dtype=np.bool_)

    def inspect(self, t_d: float, channel_ns: Floats, members: Bools) -> tuple[Bools, Bools]:
        """The channels in doubt at this epoch, and those of them that are stuck.

        The reference, and a clock not read, are NaN. `members` are those that may have weight.
        """
        move_ns = channel_ns - self.last_ns
        size_ns = np.abs(move_ns)
        repeated, moved = size_ns < 0.5 / FS_PER_NS, size_ns >= 0.5 / FS_PER_NS
        self._learn(move_ns, moved)
        anew = np.isfinite(channel_ns) & ~repeated
        np.copyto(self.last_ns, channel_ns, where=anew)
        self.moved_d[anew] = t_d
        self.repeats[anew] = 0
        self.stuck[anew] = False
        if not np.count_nonzero(repeated):
            return repeated, repeated
        self.repeats += repeated
        dead = self._never_moved(t_d, bool(np.isnan(channel_ns[members]).any()))
        chance = np.where(self.moves > 1, self._odds() ** self.repeats, ~dead)
        if not np.count_nonzero(moved) and (moving := repeated & (self.moves > 1)).any():
            # Where all channels have stopped together, the counter has.
            together = moving & (self.repeats == self.repeats[moving].min())
            chance[together] = chance[together].min()
        repeated &= self._watched
        self.stuck |= repeated & (chance < CHANCE)
        return repeated & (self.stuck | (chance < DOUBT)), repeated & self.stuck

    def _learn(self, move_ns: Floats, moved: Bools) -> None:
        move_ns = np.where(moved, move_ns, self.last_move_ns)
        self.resolution_fs = np.gcd(self.resolution_fs, _femtoseconds(move_ns))
        self.moves += moved & (self.moves < MOVES_REMEMBERED)
        gain = moved / np.maximum(self.moves, 1)
        self.speed_ns += gain * (np.abs(move_ns) - self.speed_ns)
        # In the logarithm, a step of a second counts for little.
        scatter_fs = np.abs(move_ns - self.last_move_ns) * FS_PER_NS + self.resolution_fs / 2
        self.log_scatter += gain * (np.log1p(scatter_fs) - self.log_scatter)
        # A fault must not teach that long rests are usual.
        rested = np.where(self.stuck, 2 * self.dwell, self.repeats + 1)
        self.dwell += gain * (rested - self.dwell)
        self.last_move_ns = move_ns

    def _odds(self) -> Floats:
        """The chance that a sound channel repeats a value once more."""
        scatter_fs = np.exp(self.log_scatter) * NORMAL_OVER_GEOMETRIC
        speed_fs = np.minimum(np.abs(self.last_move_ns), self.speed_ns) * FS_PER_NS
        sigmas = np.maximum(speed_fs - self.resolution_fs, 0.0) / scatter_fs
        by_scatter = np.minimum(self.resolution_fs / scatter_fs, 0.5) * np.exp(-(sigmas**2) / 2)
        by_dwell = 1 - 1 / (1 + DWELL_ALLOWANCE * (self.dwell - 1))
        odds: Floats = np.maximum(np.maximum(by_scatter, by_dwell), LEAST_ODDS)
        return odds

    def _never_moved(self, t_d: float, against_a_member: bool) -> Bools:
        """Only its digits show the resolution. The source of a UTC(k) reads zero against it."""
        resolution_ns = np.gcd(_femtoseconds(np.nan_to_num(self.last_ns)), FS_PER_NS) / FS_PER_NS
        due = (t_d - self.moved_d) * LEAST_NOISE_NS_PER_DAY > resolution_ns
        dead: Bools = (
            due & (self.repeats >= LEAST_REPEATS) & ((self.last_ns != 0) | against_a_member)
        )
        return dead


def _femtoseconds(x_ns: Floats) -> Ints:
    """Less whole milliseconds, which keeps any reading within an integer's range."""
    x_fs: Ints = np.rint(np.fmod(x_ns, 1e6) * FS_PER_NS).astype(np.int64)
    return x_fs
