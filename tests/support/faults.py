"""Seeded laboratories of 3 to 12 clocks, the faults that befall them, and what a scale makes of it.

The readings are taken against one of the clocks, so no outside truth helps to assign a fault.
"""

import re
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tests.support.ensembles import START
from tests.support.scenarios import CAESIUM_LEVELS, MASER_LEVELS, drawn_clock
from tsk.clocks.description import NoiseChange
from tsk.diagnostics import GuardError, TskWarning
from tsk.ensemble import Settings, continue_scale
from tsk.simulation import Sampling, random_stream
from tsk.simulation.clocks import clock_phase_ns
from tsk.tables.units import NS_PER_DAY

HEALTHY_DAYS, FAULTY_DAYS = 300, 120
HARMLESS_NS = 20.0


@dataclass
class Laboratory:
    """Each clock minus true time by day. The first is the reference; a fault begins on `onset`."""

    seed: int
    clocks: list
    true_ns: np.ndarray
    onset: int

    @classmethod
    def drawn(cls, seed, masers=None, caesiums=None, days=None):
        random = random_stream(seed, "laboratory")
        count = int(random.integers(3, 13))
        masers = int(random.integers(0, min(count, 4) + 1)) if masers is None else masers
        caesiums = count - masers if caesiums is None else caesiums
        clocks = [
            drawn_clock(seed, f"CS{n + 1}", "caesium", CAESIUM_LEVELS) for n in range(caesiums)
        ]
        clocks += [
            drawn_clock(seed, f"HM{n + 1}", "maser", MASER_LEVELS, drift=3e-16)
            for n in range(masers)
        ]
        clocks = [clocks[place] for place in random.permutation(len(clocks))]
        onset = HEALTHY_DAYS + int(random.integers(0, 30))
        sampling = Sampling(days or onset + FAULTY_DAYS + 1)
        true_ns = np.column_stack([clock_phase_ns(clock, sampling, seed) for clock in clocks])
        return cls(seed, clocks, true_ns, onset)

    @property
    def names(self):
        return [clock.name for clock in self.clocks]

    def table(self, readings_ns=None):
        """The phase table, to a picosecond."""
        readings_ns = self.true_ns - self.true_ns[:, :1] if readings_ns is None else readings_ns
        wide = pl.DataFrame(readings_ns[:, 1:].round(3), self.names[1:], orient="row")
        wide = wide.with_columns(mjd=START + np.arange(wide.height, dtype=float))
        long = wide.unpivot(index="mjd", variable_name="clock", value_name="x_ns")
        return long.drop_nans("x_ns").with_columns(ref=pl.lit(self.names[0]))


class Damage:
    """What faults have done to a laboratory's clocks, and to the readings of them."""

    def __init__(self, lab, label):
        self.lab, self.random = lab, random_stream(lab.seed, "fault", label)
        self.added_ns = np.zeros(lab.true_ns.shape)
        self.since_d = np.maximum(np.arange(len(lab.true_ns)) - lab.onset + 1.0, 0.0)
        self.channel_faults = []
        self.struck, self.culprits = [], []

    def choose(self, count=1, channel=False, names=None):
        """Columns not yet struck. A maser, which has the most weight, is the likelier victim."""
        names = names or self.lab.names[channel:]
        free = [name for name in names if name not in self.struck]
        if len(free) < count:
            raise LookupError("the laboratory is too small for this fault")
        odds = np.array([3.0 if name.startswith("HM") else 1.0 for name in free])
        chosen = self.random.choice(free, count, replace=False, p=odds / odds.sum()).tolist()
        self.struck += chosen
        self.culprits.append({*chosen})
        return [self.lab.names.index(name) for name in chosen]

    def size(self, low, high):
        """Even in the logarithm, with either sign."""
        return self.random.choice([-1, 1]) * np.exp(self.random.uniform(np.log(low), np.log(high)))

    def add(self, columns, x_ns):
        self.added_ns[:, columns] += x_ns[:, None]

    def table(self):
        clocks_ns = self.lab.true_ns + self.added_ns
        readings_ns = clocks_ns - clocks_ns[:, :1]
        for spoil in self.channel_faults:
            spoil(readings_ns[self.lab.onset - 1 :])
        return self.lab.table(readings_ns)


def time_step(damage, low=10, high=1e9, count=1, names=None):
    damage.add(damage.choose(count, names=names), damage.size(low, high) * (damage.since_d > 0))


def shared_step(damage, low=10, high=1000):
    """In a minority of two or more: the masers, where they are one."""
    names = damage.lab.names
    most, masers = (len(names) - 1) // 2, [name for name in names if name.startswith("HM")]
    if most < 2:
        raise LookupError("the laboratory is too small for this fault")
    if 2 <= len(masers) <= most:
        time_step(damage, low, high, len(masers), masers)
    else:
        time_step(damage, low, high, int(damage.random.integers(2, most + 1)))


def step_in_a_gap(damage, low=100, high=1e9):
    """Another clock misses the epoch of the step, and up to two more."""
    (absent,), days = damage.choose(channel=True), int(damage.random.integers(1, 4))
    damage.channel_faults.append(lambda x_ns: x_ns[1 : 1 + days, absent].fill(np.nan))
    damage.culprits.pop()
    time_step(damage, low, high)


def frequency_step(damage, low=1e-13, high=1e-12, names=None):
    damage.add(damage.choose(names=names), damage.size(low, high) * NS_PER_DAY * damage.since_d)


def small_frequency_step(damage):
    frequency_step(damage, 1e-14, 1e-13)


def ramp(damage, low=2e-15, high=2e-14, names=None):
    drift = damage.size(low, high) * NS_PER_DAY
    damage.add(damage.choose(names=names), drift * damage.since_d**2 / 2)


def faint_ramp(damage):
    ramp(damage, 2e-16, 2e-15)


def noise_tenfold(damage, names=None):
    (column,) = columns = damage.choose(names=names)
    lab, days = damage.lab, len(damage.since_d)
    clock = replace(lab.clocks[column], noise_changes=(NoiseChange(START + lab.onset, 10.0),))
    damage.add(columns, clock_phase_ns(clock, Sampling(days), lab.seed) - lab.true_ns[:, column])


def stuck(damage):
    (column,), days = damage.choose(channel=True), int(damage.random.integers(5, 200))
    damage.channel_faults.append(lambda x_ns: x_ns[:days, column].fill(x_ns[0, column]))


def outage(damage, shortest=1, names=None):
    (column,), days = damage.choose(channel=True, names=names), int(abs(damage.size(shortest, 200)))
    damage.channel_faults.append(lambda x_ns: x_ns[1 : 1 + days, column].fill(np.nan))


def swapped(damage):
    columns = damage.choose(2, channel=True)

    def swap(x_ns):
        x_ns[1:, columns] = x_ns[1:, columns[::-1]]

    damage.channel_faults.append(swap)


def wraps(damage):
    """The counter knows the interval only within a period of 100 ns, 200 ns or 1 s."""
    (column,), period_ns = damage.choose(channel=True), damage.random.choice([100, 200, 1e9])

    def wrap(x_ns):
        turns = np.floor((x_ns[:, column] - x_ns[:2, column].mean()) / period_ns)
        x_ns[:, column] -= period_ns * (turns - turns[0])

    damage.channel_faults.append(wrap)


FAULTS = {
    "time step": time_step,
    "shared time step": shared_step,
    "time step in a gap": step_in_a_gap,
    "frequency step": frequency_step,
    "ramp": ramp,
    "noise tenfold": noise_tenfold,
    "stuck channel": stuck,
    "outage": outage,
    "swapped channels": swapped,
    "wraps": wraps,
    "small frequency step": small_frequency_step,
    "faint ramp": faint_ramp,
}
# These lie near the clocks' own wander, to show where the limit is.
FAINT = ("small frequency step", "faint ramp")


class Trial(NamedTuple):
    """The scale's largest move from the run without the fault; NaN where it was refused.

    `named` says that for each fault, a message names a clock that it struck.
    """

    moved_ns: float
    named: bool
    messages: list[str]

    @property
    def missed(self):
        return self.moved_ns > HARMLESS_NS and not self.named


def run(table, state, algo):
    """The rows, or None after a guard's refusal; the state; and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TskWarning)
        try:
            result = continue_scale(table, state, Settings(algo))
        except GuardError as refusal:
            return None, state, [*(str(each.message) for each in caught), str(refusal)]
    return result.table, result.state, [str(each.message) for each in caught]


class Bench:
    """A laboratory's scale, run once up to the day of the fault."""

    def __init__(self, lab, algo):
        self.lab, self.algo, table = lab, algo, lab.table()
        _, self.state, before = run(table.filter(pl.col("mjd") < START + lab.onset - 1), None, algo)
        rows, _, after = self.continued(table)
        self.healthy, self.false_alarms = self._reference(rows), before + after

    def trial(self, damage):
        rows, _, messages = self.continued(damage.table())
        words = set(re.findall(r"\w+", " ".join(messages)))
        named = all(words & culprits for culprits in damage.culprits)
        if rows is None:
            return Trial(np.nan, named, messages)
        both = self._reference(rows).join(self.healthy, on="mjd", suffix="_healthy")
        added_ns = damage.added_ns[(both["mjd"] - START).cast(int), 0]
        moved_ns = both["x_ns_healthy"] - both["x_ns"] + added_ns
        return Trial(moved_ns.abs().max(), named, messages)

    def continued(self, table):
        return run(table.filter(pl.col("mjd") >= START + self.lab.onset - 1), self.state, self.algo)

    def _reference(self, rows):
        return rows.filter(pl.col("clock") == self.lab.names[0]).select("mjd", "x_ns")


def damages(lab, kinds):
    """Each of the kinds, single or as a pair, that the laboratory has enough clocks for."""
    for kind in kinds:
        damage = Damage(lab, kind)
        try:
            for part in kind.split(" + "):
                FAULTS[part](damage)
        except LookupError:
            continue
        yield kind, damage
