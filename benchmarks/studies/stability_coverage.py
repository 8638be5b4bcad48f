"""How often the 68.3 % intervals of `tsk adev` hold the truth, and its noise type is right.

python -m benchmarks.studies.stability_coverage [RUNS]
"""

import sys
import warnings

import numpy as np
import polars as pl

from tsk.clocks.power_law import difference_covariance, phase_covariance
from tsk.simulation import power_law_phase_s
from tsk.stability import Settings, stability_table
from tsk.stability.noise.model import power_law_avar
from tsk.tables.series import Series

COUNT = 1025
FACTORS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
STATS = ("adev", "oadev", "mdev", "ohdev", "totdev", "mtotdev", "htotdev", "theo1", "theoh", "pdev")
# h by alpha. The two Allan variances of each pair cross near m = 16.
MIXTURES = ({2: 1.0, 0: 5e-3}, {0: 1.0, -2: 3e-4})


def true_deviation(stat, alpha, m, tau):
    """What the statistic estimates for h = 1 and tau0 = 1 s, from the noise's covariance."""
    lags = np.arange(m)
    ratio = 1.0
    if stat in ("mdev", "mtotdev") or (stat == "pdev" and m > 1):
        ratio = _filtered(stat, alpha, m, lags)
    elif stat in ("ohdev", "htotdev"):
        ratio = difference_covariance(0, m, alpha, 3) / 3 / difference_covariance(0, m, alpha)
    return float(np.sqrt(ratio * power_law_avar(alpha, np.array([tau]), 1.0)[0]))


def _filtered(stat, alpha, m, lags):
    """The modified or the parabolic variance over the Allan variance."""
    if stat == "pdev":
        ramp = ((m - 1) / 2 - lags) * 12 / m**2
        weights = np.concatenate([ramp, -ramp])
    else:
        weights = np.repeat([1, -2, 1], m) / m
    apart = np.arange(1 - len(weights), len(weights))
    variance = (np.correlate(weights, weights, "full") * phase_covariance(apart, alpha)).sum()
    return variance / difference_covariance(0, m, alpha)


def simulated(levels, runs):
    rng = np.random.default_rng([100 + alpha for alpha in levels])
    for run in range(runs):
        x_s = sum(power_law_phase_s(alpha, h, COUNT, 1.0, rng) for alpha, h in levels.items())
        rows = pl.DataFrame({"t_s": np.arange(float(COUNT)), "x_ns": 1e9 * x_s})
        yield Series(f"run {run}", "truth", "phase", "t_s", rows)


def percent(rows, hit):
    """The share at each factor, and over all of them."""
    shares = dict(rows.group_by("af").agg(hit.mean().alias("share")).rows())
    cells = [*map(shares.get, FACTORS), rows.select(hit.mean()).item()]
    return " ".join("  -" if share is None else f"{100 * share:3.0f}" for share in cells)


def report(levels, stats, runs):
    table = stability_table(list(simulated(levels, runs)), Settings(stats, af=FACTORS))
    taus = table.select("stat", "af", "tau_s").unique()
    truth = [
        np.sqrt(sum(h * true_deviation(stat, alpha, m, tau) ** 2 for alpha, h in levels.items()))
        for stat, m, tau in taus.rows()
    ]
    table = table.join(taus.with_columns(truth=np.array(truth)), on=taus.columns)
    print("alpha", *levels)
    if len(levels) == 1:
        right = pl.col("alpha").is_in(list(levels))
        print("  type is right ", percent(table.filter(stat="oadev"), right))
    for stat in stats:
        covered = pl.col("truth").is_between("dev_lo", "dev_hi")
        print(f"  {stat:7} covers", percent(table.filter(stat=stat), covered))


def main(runs):
    warnings.filterwarnings("ignore", ".*no theo1 at af 1")
    print(f"{runs} runs of {COUNT} points; per cent at af", *FACTORS, "and at all")
    for alpha in (2, 1, 0, -1, -2):
        report({alpha: 1.0}, STATS, runs)
    for levels in MIXTURES:
        report(levels, ("oadev", "mdev"), runs)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
