"""How well `tsk noise` and `tsk hat` recover simulated clocks: the figures of the manual."""

import warnings

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.simulation import Sampling, simulate_clocks
from tsk.stability import Settings
from tsk.stability.hat.variances import cornered_hat
from tsk.stability.noise.fit import fit_noise
from tsk.stability.noise.model import h_of_level, power_law_avar
from tsk.tables.series import split_series

DAY = 86400.0
RUNS = 200
THREE_YEARS = Sampling(1096)
CLOCKS = (
    ClockSpec("caesium", white_fm=2.7e-14, flicker_fm=3e-15, random_walk_fm=2e-16),
    ClockSpec("maser", white_fm=2e-16, flicker_fm=4e-16, random_walk_fm=1e-16),
)


def noise_errors(clock: ClockSpec) -> None:
    tau_s = np.array([1, 16, 64, 256]) * DAY
    levels = clock.noise_levels.items()
    true = np.sqrt(sum(h_of_level(a, v, DAY) * power_law_avar(a, tau_s, DAY) for a, v in levels))
    records = (split_series(simulate_clocks([clock], THREE_YEARS, seed)) for seed in range(RUNS))
    models = [fit_noise(series)[0] for series in records]
    ratios = np.array([model.adev(tau_s) / true for model in models])
    print(f"{clock.name}: model over true ADEV at 1, 16, 64 and 256 d")
    print("  mean", ratios.mean(axis=0).round(2), "scatter", ratios.std(axis=0).round(2))
    print("  flicker FM found in", sum(model.h[-1] > 0 for model in models), "of", RUNS)
    print("  a drift claimed in", sum(bool(model.clear_drift_per_day) for model in models))


def hat_coverage(key: str, levels: list[float]) -> None:
    clocks = [ClockSpec(f"C{n}", **{key: level}) for n, level in enumerate(levels)]
    truth = {clock.name: level for clock, level in zip(clocks, levels, strict=True)}
    (alpha,) = clocks[0].noise_levels
    covered = []
    for seed in range(RUNS):
        series = split_series(simulate_clocks(clocks, THREE_YEARS, seed, ref="C0"))
        rows = cornered_hat(series, Settings(af=[1, 4, 16])).drop_nulls("edf")
        shape = power_law_avar(alpha, rows["tau_s"].to_numpy(), DAY) * h_of_level(alpha, 1, DAY)
        true = rows["clock"].replace_strict(truth) * np.sqrt(shape)
        covered += list((rows["dev_lo"] < true) & (true < rows["dev_hi"]))
    print(f"hat, {key}, {levels}: {np.mean(covered):.1%} of {len(covered)} intervals")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "negative variances")
    for each in CLOCKS:
        noise_errors(each)
    for noise in ("white_pm", "white_fm", "random_walk_fm"):
        hat_coverage(noise, [1e-14, 2e-14, 3e-14])
        hat_coverage(noise, [1e-14, 1e-14, 2e-14, 2e-14, 3e-14])
        hat_coverage(noise, [1e-14, 1e-14, 2e-14, 2e-14, 1e-12])
