"""How often the U of `tsk uncertainty` reaches a simulated device's true mean, and how large it is.

python -m benchmarks.studies.calibration_coverage [FIRST_SEED]
"""

import sys

import numpy as np

from tests.support.calibration_trials import DEVICES, TRIALS, outcomes
from tsk.diagnostics import quietly

RUNS = 300

first = int(sys.argv[1]) if sys.argv[1:] else 1000
print(f"| Measurement | {' | '.join(DEVICES)} |\n" + "|---" * (len(DEVICES) + 1) + "|")
for name, trial in TRIALS.items():
    cells = []
    for device in DEVICES:
        with quietly():
            errors, expanded = outcomes(trial, device, range(first, first + RUNS))
        covered, size = np.mean(abs(errors) <= expanded), np.median(expanded)
        needed = np.quantile(abs(errors), 0.9545)
        cells.append(f"{100 * covered:.0f} %, {size:.1e} ({size / needed:.1f})")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
