"""The figures of docs/validation/ensemble-faults.md, on seeds that the tests do not use."""

import itertools
import multiprocessing
import os
import re
from collections import defaultdict

import numpy as np

from tests.support import faults
from tests.support.ensembles import ALGORITHMS
from tests.support.faults import FAINT, FAULTS, HARMLESS_NS, Bench, Damage, Laboratory

SEEDS = range(101, 141)
HEALTHY_SEEDS, HEALTHY_YEARS = range(201, 301), 5
PAIRS = [" + ".join(pair) for pair in itertools.combinations(FAULTS, 2) if not {*pair} & {*FAINT}]
PAIRS_A_LABORATORY = 9
# The numbers of masers and caesium clocks, the fault, and its arguments.
CASES = {
    "Two masers among six caesium clocks, 100 ns": (2, 6, faults.shared_step, 100, 100),
    "One of three, 1 s, while another is away": (0, 3, faults.step_in_a_gap, 1e9, 1e9),
    "One maser among four, 1e-13": (1, 4, faults.frequency_step, 1e-13, 1e-13, ["HM1"]),
}
LIMITS_NS = (10, 30, 60)


def campaign(seed):
    lab, first = Laboratory.drawn(seed), seed * PAIRS_A_LABORATORY
    pairs = [PAIRS[(first + n) % len(PAIRS)] for n in range(PAIRS_A_LABORATORY)]
    benches = [Bench(lab, algo) for algo in ALGORITHMS]
    return [
        ("any two of the first ten" if kind in pairs else kind, bench.trial(damage))
        for kind, damage in faults.damages(lab, [*FAULTS, *pairs])
        for bench in benches
    ]


def cases(seed):
    found = []
    for case, (masers, caesiums, fault, *arguments) in CASES.items():
        lab = Laboratory.drawn(seed, masers, caesiums)
        fault(damage := Damage(lab, case), *arguments)
        found += [((case, algo), Bench(lab, algo).trial(damage)) for algo in ALGORITHMS]
    return found


def false_alarms(seed):
    """One detector serves all algorithms, so one of them will do."""
    lab = Laboratory.drawn(seed, days=365 * HEALTHY_YEARS)
    messages = faults.run(lab.table(), None, "mean")[2]
    return len(re.findall("MJD", " ".join(messages))), len(lab.names) * HEALTHY_YEARS


def gathered(pool, work):
    trials = defaultdict(list)
    for key, trial in itertools.chain(*pool.map(work, SEEDS, 1)):
        trials[key].append(trial)
    return trials


def moves_ns(trials):
    return np.array([trial.moved_ns for trial in trials])


def main():
    os.environ |= {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with multiprocessing.get_context("spawn").Pool() as pool:
        alarms, years = np.sum(pool.map(false_alarms, HEALTHY_SEEDS), axis=0)
        print(f"{alarms} false alarms in {years} clock-years")
        print(f"Median and largest move in ns; how many pass {LIMITS_NS}")
        trials = gathered(pool, cases)
        for algo in ALGORITHMS:
            moves = [moves_ns(trials[case, algo]) for case in CASES]
            cells = (f"{np.median(m):.1f} / {m.max():.0f} |" for m in moves)
            over = [int((m > limit).sum()) for m, limit in zip(moves, LIMITS_NS, strict=True)]
            print(f"| `{algo}` |", *cells, over)
        print("Trials, refused, median move, above the limit, of those unnamed, and their largest")
        for kind, found in gathered(pool, campaign).items():
            moves, missed = moves_ns(found), moves_ns(trial for trial in found if trial.missed)
            counts = f"{len(found)} | {np.isnan(moves).sum()} | {np.nanmedian(moves):.0f}"
            above = f"{(moves > HARMLESS_NS).sum()} | {len(missed)} | {missed.max(initial=0):.0f}"
            print(f"| {kind} | {counts} | {above} |", flush=True)


if __name__ == "__main__":
    main()
