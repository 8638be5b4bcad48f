"""How large a time step must be for `tsk mean` to warn of it, and how often it warns in vain.

python -m benchmarks.studies.hidden_steps
"""

import warnings
from dataclasses import replace

import numpy as np

from tests.support.calibration_trials import DEVICES, Trial
from tsk.series.events.cleaning import report_jumps

SOUND_RUNS, RUNS = 100, 10
CASES = {"30 d, no gap": (30, 0), "30 d, 2 d lost": (30, 2), "30 d, 12 d lost": (30, 12)}
CASES["7 d, 1 d lost"] = 7, 1


def warns(series, lost_d, step_ns):
    from_middle = series.epochs - series.epochs.mean()
    rows = series.rows.with_columns(x_ns=series.values + step_ns * (from_middle > 0))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report_jumps(replace(series, rows=rows.filter(np.abs(from_middle) >= lost_d / 2)))
    return bool(caught)


print(f"| Record | {' | '.join(DEVICES)} | False alarms |\n" + "|---" * (len(DEVICES) + 2) + "|")
sizes = [digit * 10**power for power in range(1, 9) for digit in (1, 2, 5)]
for name, (days, lost_d) in CASES.items():
    cells, false = [], 0
    for device in DEVICES:
        records = [Trial(days).run(device, seed)[0] for seed in range(1000, 1000 + SOUND_RUNS)]
        false += sum(warns(each, lost_d, 0) for each in records)
        size = next(s for s in sizes if all(warns(each, lost_d, s) for each in records[:RUNS]))
        cells.append(f"{size:,}")
    print(f"| {name} | {' | '.join(cells)} | {false} of {SOUND_RUNS * len(DEVICES)} |", flush=True)
