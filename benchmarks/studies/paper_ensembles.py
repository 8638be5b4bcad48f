"""The time scales of examples/papers over many seeds, since one seed may flatter either side."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import tsk
from tsk.clocks.description import NoiseChange
from tsk.ensemble import Settings, compute_scale, summarise_weights
from tsk.simulation import ClockSpec, Sampling, simulate_clocks
from tsk.stability import Settings as Analysis
from tsk.stability import fit_noise_to_deviations, stability_table
from tsk.stability.noise.fit import clock_specs

PAPERS = Path(__file__).resolve().parents[2] / "examples" / "papers"
DAY = 86400.0
SEEDS = range(12)  # so that each of Hanado's clocks is lost once
SCORED_FROM, LOST_AFTER, DEGRADES_AT = 60360, 61030, 61800


def truth(scale: pl.DataFrame) -> pl.DataFrame:
    return scale.filter(clock="TRUE").select("mjd", "clock", "ref", "x_ns")


def deviations(scale: pl.DataFrame, first_mjd: float = SCORED_FROM) -> np.ndarray:
    """The scale's Allan deviation against true time at 5, 30 and 60 d."""
    series = tsk.split_series(truth(scale).filter(pl.col("mjd") >= first_mjd))
    return stability_table(series, Analysis(taus=[5 * DAY, 30 * DAY, 60 * DAY]))["dev"].to_numpy()


def show(title: str, runs: list[dict], unit: float) -> None:
    """Each case's RMS over the seeds, and how often it was below the first case."""
    print(title)
    cases = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    first = next(iter(cases.values()))
    for name, values in cases.items():
        rms = np.sqrt((values**2).mean(axis=0)) / unit
        print(f"  {name:28} {rms.round(2)}  below the first in {(values < first).sum(axis=0)}")


def hanado() -> None:
    clocks = tsk.read_clocks(PAPERS / "hanado" / "clocks.toml")
    del clocks["SOURCE"]
    losing = {"crl": Settings(algo="crl")}
    losing |= {f"rta{d}": Settings(algo="rta30", rate_window_s=d * DAY) for d in (10, 30, 60)}
    cases = losing | {algo: Settings(algo=algo) for algo in ("algos", "at1")}
    stabilities, moves = [], []
    for seed in SEEDS:
        table = simulate_clocks(clocks, Sampling(1096), seed)
        scales = {name: compute_scale(table, settings) for name, settings in cases.items()}
        stabilities.append({name: deviations(scale) for name, scale in scales.items()})
        lost = list(clocks)[seed % len(clocks)]
        outage = {lost: ClockSpec(lost, out=((LOST_AFTER + 1, 99999),))}
        moves.append(
            {
                name: moved_ns(compute_scale(table, settings, outage), scales[name])
                for name, settings in losing.items()
            }
        )
    show("Hanado: ADEV at 5, 30 and 60 d, in 1e-15", stabilities, 1e-15)
    show("Hanado: ns moved, 30 and 60 d after the loss of a clock", moves, 1)


def moved_ns(scale: pl.DataFrame, undisturbed: pl.DataFrame) -> np.ndarray:
    dates = pl.col("mjd").is_in([LOST_AFTER + 30.0, LOST_AFTER + 60.0])
    first, second = (truth(each).filter(dates)["x_ns"] for each in (scale, undisturbed))
    return np.abs((first - second).to_numpy())


def share_abnormal(scale: pl.DataFrame) -> float:
    """The part of the judged clocks' intervals that the 3-sigma rule leaves without weight."""
    status = scale.filter(pl.col("mjd") > SCORED_FROM)["status"]
    return (status == "abnormal").sum() / status.is_in(["ok", "capped", "abnormal"]).sum()


def varied(cases: dict[str, Settings]) -> dict[str, Settings]:
    """Each case as it is, with one pass, without the 3-sigma rule, and with both changes."""
    one_pass, no_rule = {"passes": 1}, {"fault_sigma": 1e9}
    changes = {"": {}, ", one pass": one_pass, ", no rule": no_rule, ", both": one_pass | no_rule}
    return {
        name + label: replace(settings, **change)
        for name, settings in cases.items()
        for label, change in changes.items()
    }


def li() -> None:
    table_1 = tsk.read_table(PAPERS / "li" / "table-1.csv")
    terms = ["white_fm", "flicker_fm", "random_walk_fm"]
    steady = clock_specs(fit_noise_to_deviations(table_1, terms))
    worn = (NoiseChange(DEGRADES_AT, 5),)
    degrading = [replace(c, noise_changes=worn) if c.name == "Cs146" else c for c in steady]
    ntsc = Settings(algo="ntsc", monitor=("Cs141",), step_detection=False)
    rivals = varied({"ntsc": ntsc, "algos": Settings(algo="algos", step_detection=False)})
    windows = varied({f"window {n}": replace(ntsc, window=n) for n in (3, 9, 12)})
    floors = {f"least {a}e-15": replace(ntsc, min_adev=a * 1e-15) for a in (2, 2.6, 3, 4)}
    cases = rivals | windows | floors
    cases |= {f"cap {a}": replace(ntsc, cap=a) for a in (1.4, 1.9, 2.5, 3)}
    cases["all 18"] = replace(ntsc, monitor=(), spec=1)
    sweeps, at_cap, zeroed, last_years = [], [], [], []
    for seed in SEEDS:
        table, spoilt = (
            simulate_clocks(c, Sampling(433, 5 * DAY), seed) for c in (steady, degrading)
        )
        scales = {name: compute_scale(table, settings) for name, settings in cases.items()}
        sweeps.append({name: deviations(scale) for name, scale in scales.items()})
        caps = ("ntsc", "cap 1.4", "cap 3", *floors)
        at_cap.append({name: summarise_weights(scales[name])["share_at_cap"][-1] for name in caps})
        zeroed.append({name: share_abnormal(scales[name]) for name in rivals | windows})
        last_years.append(
            {name: deviations(compute_scale(spoilt, s), DEGRADES_AT) for name, s in rivals.items()}
        )
    show("Li: ADEV at 5, 30 and 60 d, in 1e-15", sweeps, 1e-15)
    show("Li: weights at the cap, in %", at_cap, 0.01)
    show("Li: healthy intervals that the 3-sigma rule zeroes, in %", zeroed, 0.01)
    show("Li: ADEV in the year in which Cs146 degrades, in 1e-15", last_years, 1e-15)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # a false alarm of a step now and then is part of the result
    hanado()
    li()
