"""The true offset of a maser that is steered through a flywheel, and after a jump of 1e-13.

python -m benchmarks.studies.two_loops
"""

import numpy as np
import polars as pl

from tests.support.two_loops import START_MJD, after_jump, laboratory, scored

SEEDS, JUMPS = range(100, 110), range(200, 240)
CASES = [(bulletin, via) for bulletin in ("utcr", "circular-t") for via in (None, "TA", "GPS")]

scores = {case: [] for case in CASES}
for seed in SEEDS:
    lab = laboratory(seed, gps=True)
    for case in CASES:
        scores[case].append(scored(lab.steered(*case)))
jumps = {case: [] for case in CASES}
for seed in JUMPS:
    day = 300 + 2.37 * (seed - JUMPS[0])
    lab = laboratory(seed, int(day) + 90, START_MJD + day, gps=True)
    for case in CASES:
        rows = lab.steered(*case)
        later_ns = rows.filter(pl.col("mjd") > START_MJD + day + 21)["true_ns"].abs().max()
        jumps[case].append([*after_jump(rows, START_MJD + day), later_ns])

print("bulletin, flywheel: RMS ns (worst seed), share within 2 u, u over error")
for case, runs in scores.items():
    rms_ns, covered, ratio = np.mean(runs, axis=0)
    print(f"{case}: {rms_ns:.2f} ({np.max(runs, axis=0)[0]:.2f}), {covered:.0%}, {ratio:.2f}")
print("after a jump, median (worst) in ns: to day 21, from day 14 to 21, from day 21 to 90")
for case, runs in jumps.items():
    cells = (f"{np.median(each):.1f} ({each.max():.1f})" for each in np.transpose(runs))
    print(f"{case}: {', '.join(cells)}; {sum(run[1] > 4 for run in runs)} above 4 ns in week 3")
