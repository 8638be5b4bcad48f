"""The simulated figures of docs/validation/ensemble.md, on seeds that the tests do not use."""

from dataclasses import replace

import numpy as np

from tests.support.ensembles import ALGORITHMS, against_truth, scale_of
from tests.support.scenarios import caesium, mixed

SEEDS = range(101, 113)


def scores(make, algo, levels_given=False, **options):
    found = []
    for scenario in map(make, SEEDS):
        specs = {name: replace(c, drift_per_day=None) for name, c in scenario.specs.items()}
        scale = scale_of(scenario.table(), algo, specs if levels_given else None, **options)
        found.append(scenario.score(*against_truth(scale)))
    return " | ".join(f"{score:.2f}" for score in np.mean(found, axis=0))


if __name__ == "__main__":
    print("Caesium: 5, 10, 30 and 60 d")
    for algo in ALGORITHMS:
        print(f"| {algo} | {scores(caesium, algo)} |", flush=True)
    print("Mixed: 1, 4, 16, 64 and 128 d")
    print(f"| kalman, levels given | {scores(mixed, 'kalman', True)} |")
    print(f"| kalman, data alone | {scores(mixed, 'kalman')} |")
    print(f"| kalman, levels given, no deferral | {scores(mixed, 'kalman', True, deferral=0.0)} |")
    print(f"| at1 | {scores(mixed, 'at1')} |")
