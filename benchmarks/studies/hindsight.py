"""The figures of docs/validation/hindsight.md, on seeds that the tests do not use.

Give the path of CircularT.txt.gz to add the real laboratories.
"""

import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.harness import TSK
from benchmarks.studies.ensemble_scores import SEEDS, scores
from tests.support import faults
from tests.support.ensembles import CLOCK, REAL_TIME, START, against_truth, by_clock, scale_of
from tests.support.scenarios import caesium, mixed
from tests.support.seven_laboratories import FIRST, LABORATORIES, LAST, oadev
from tsk.diagnostics import GuardError

MORE_SEEDS = {caesium: range(301, 361), mixed: range(301, 321)}
FAULT_SEEDS = range(101, 111)
GROUPS, GROUP_SEED = 20, 101


def smooth_score(scenario):
    return scenario.score(*against_truth(scale_of(scenario.table(), "smooth")))


def fixed_score(scenario):
    """What the best fixed weights for each tau score on this very noise. Caesium clocks only."""
    table, clocks = scenario.table(), sorted(scenario.clocks, key=lambda clock: clock.name)
    mjd, x_ns = table["mjd"].unique().sort().to_numpy(), by_clock(table, "x_ns")
    weights = np.array([replace(scenario, clocks=(c,)).bound() ** -2 for c in clocks])
    return np.diag([scenario.score(mjd, mean) for mean in (x_ns @ weights / weights.sum(0)).T])


def reference_ns(table, lab, algo):
    rows = scale_of(table, algo).filter(lab.names[0] == CLOCK)
    x_ns = np.full(len(lab.true_ns), np.nan)
    x_ns[(rows["mjd"] - START).cast(int)] = rows["x_ns"]
    return x_ns


def moves_ns(algo):
    """Each fault's largest move, less the time and rate that the scale had just before it."""
    for lab in map(faults.Laboratory.drawn, FAULT_SEEDS):
        healthy_ns, days = reference_ns(lab.table(), lab, algo), np.arange(len(lab.true_ns))
        for _, damage in faults.damages(lab, faults.FAULTS):
            try:
                moved = healthy_ns - reference_ns(damage.table(), lab, algo) + damage.added_ns[:, 0]
            except GuardError:
                yield np.nan
                continue
            before = [lab.onset - 32, lab.onset - 2]
            moved -= np.polyval(np.polyfit(before, moved[before], 1), days)
            yield np.nanmax(np.abs(moved[before[1] :]))


def against_utc(table, algo):
    """OADEV at 5, 30 and 90 d after the first year."""
    mjd, x_ns = against_truth(scale_of(table, algo), "UTC")
    scored = mjd >= table["mjd"].min() + 365
    return oadev(mjd[scored], x_ns[scored], 5, (1, 6, 18))


def other_groups(circular_t):
    """Seven other laboratories for five years, seldom absent, and about as noisy as caesium."""
    random = np.random.default_rng(GROUP_SEED)
    others = circular_t.filter(CLOCK.str.starts_with("UTC("), ~CLOCK.is_in(LABORATORIES))
    noise_ns = pl.col("x_ns").sort_by("mjd").diff().diff().abs().median()
    for first in FIRST + 365 * random.integers(0, 6, GROUPS):
        years = others.filter(pl.col("mjd").is_between(first, first + LAST - FIRST))
        able = years.filter(pl.len().over("clock") > 330, noise_ns.over("clock").is_between(2, 25))
        yield able.filter(CLOCK.is_in(random.choice(sorted({*able["clock"]}), 7, False).tolist()))


def laboratories(path):
    text = subprocess.run([TSK, "ingest-circt", path], capture_output=True, check=True).stdout
    circular_t = pl.read_csv(io.BytesIO(text), comment_prefix="#", schema_overrides={"mjd": float})
    seven = circular_t.filter(CLOCK.is_in(LABORATORIES), pl.col("mjd").is_between(FIRST, LAST))

    def both(table):
        best = np.min([against_utc(table, algo) for algo in REAL_TIME], axis=0)
        return against_utc(table, "smooth"), best

    print(
        "Seven laboratories, smooth and best real-time:", *np.round(np.array(both(seven)) * 1e15, 2)
    )
    ratios = np.array([np.divide(*both(group)) for group in other_groups(circular_t)])
    print("Other groups, median and largest ratio:", np.median(ratios, 0), ratios.max(axis=0))


if __name__ == "__main__":
    for make in (caesium, mixed):
        print(f"| {make.__name__}, data alone | {scores(make, 'smooth')} |", flush=True)
        print(f"| {make.__name__}, levels given | {scores(make, 'smooth', True)} |", flush=True)
    for seeds in (SEEDS, MORE_SEEDS[caesium]):
        print(seeds, "fixed weights:", np.mean([fixed_score(caesium(s)) for s in seeds], axis=0))
    for make, seeds in MORE_SEEDS.items():
        found = [smooth_score(make(seed)) for seed in seeds]
        print(seeds, make.__name__, np.mean(found, axis=0), "+-", np.std(found, axis=0), flush=True)
    for path in sys.argv[1:]:
        laboratories(path)
    for algo in ("smooth", "kalman"):
        moves = np.array([*moves_ns(algo)])
        print(f"{algo}: {len(moves)} faults, {np.isnan(moves).sum()} refused; median, 90 %, most:")
        print(np.nanpercentile(moves, [50, 90, 100]).round(1), "ns", flush=True)
