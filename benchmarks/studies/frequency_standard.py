"""The true time error of a maser that is steered by a standard with 25 % up-time.

python -m benchmarks.studies.frequency_standard
"""

import warnings

import numpy as np

from tests.support.standard_trials import FOUNTAIN, OPTICAL, START_MJD, Campaign
from tsk import TskWarning

SEEDS, DAYS = range(1000, 1200), 88

warnings.simplefilter("ignore", TskWarning)
print(f"after {DAYS} d: RMS error in ns, the formula's, RMS u_ns, share within 2 u_ns")
for pattern in ("6 h a day", "2 d in 8", "at random"):
    for u_y in (OPTICAL, FOUNTAIN):
        campaign = Campaign(pattern, u_y)
        rows = [campaign.steered(seed).filter(mjd=START_MJD + DAYS) for seed in SEEDS]
        true_ns, x_ns, u_ns = np.array([row["true_ns", "x_ns", "u_ns"].row(0) for row in rows]).T
        error_ns, stated_ns = np.sqrt(np.mean(np.square([true_ns, u_ns]), axis=1))
        covered = np.mean(np.abs(true_ns - x_ns) <= 2 * u_ns)
        figures = np.round([error_ns, campaign.formula_ns(DAYS), stated_ns, covered], 2)
        print(pattern, u_y, figures, flush=True)
