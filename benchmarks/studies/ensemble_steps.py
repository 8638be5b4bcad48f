"""How often an undeclared step of 1 us moves a scale by more than 5 ns within 7 days."""

import copy
from dataclasses import replace

import numpy as np

from tests.support.ensembles import ALGORITHMS, START
from tests.support.scenarios import caesium
from tsk.ensemble import Settings
from tsk.ensemble.algorithms import with_defaults
from tsk.ensemble.comparisons import arrange
from tsk.ensemble.engine import Engine
from tsk.ensemble.events import Events
from tsk.simulation import Sampling

SEEDS = range(101, 113)
# Every seventh day reaches every day of a 30-day interval.
STEP_DAYS = range(200, 830, 7)
LIMIT_NS = 5.0


def week_after(engine, readings, first_d):
    """A copy of the engine runs on, far enough for a held interval to close."""
    ahead_d = 7 if engine.settings.interval_s is None else 37
    part = readings.between(engine.last_d, first_d + ahead_d)
    solutions = copy.deepcopy(engine).run(part, Events())
    return [s for s in solutions if first_d <= s.epoch.t_d <= first_d + 7]


def moves_ns(algo, seed):
    """On each date the heaviest clock steps, and then one taken at random."""
    readings = arrange(replace(caesium(seed), sampling=Sampling(871)).table())
    engine, random = Engine(with_defaults(Settings(algo)), {}), np.random.default_rng(seed)
    for step_d in (START + day for day in STEP_DAYS):
        list(engine.run(readings.between(engine.last_d, step_d - 1), Events()))
        base = week_after(engine, readings, step_d)
        members = [clock.name for clock in engine.clocks if not clock.monitor]
        for name in (engine.names[base[0].weights.argmax()], random.choice(members)):
            values_ns = readings.values_ns.copy()
            values_ns[readings.t_d >= step_d, readings.names.index(name)] += 1000.0
            moved = week_after(engine, replace(readings, values_ns=values_ns), step_d)
            yield max(abs(a.offset_ns - b.offset_ns) for a, b in zip(moved, base, strict=True))


if __name__ == "__main__":
    print(f"Trials, then the moves in ns: 99th percentile, largest, and how many pass {LIMIT_NS:g}")
    for algo in ALGORITHMS:
        moves = np.array([move for seed in SEEDS for move in moves_ns(algo, seed)])
        figures = f"{np.quantile(moves, 0.99):.1f} | {moves.max():.1f} | {(moves > LIMIT_NS).sum()}"
        print(f"| {algo} | {len(moves)} | {figures} |", flush=True)
