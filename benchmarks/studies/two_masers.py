"""A maser's frequency step among three caesium clocks: who finds it, when, and who is blamed."""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import polars as pl

from tsk.clocks.description import ClockSpec, Step
from tsk.diagnostics import TskWarning
from tsk.ensemble import Settings, compute_scale
from tsk.monitoring.assessment import assess_tables
from tsk.monitoring.findings import Finding, Scope, Urgency
from tsk.simulation import Sampling, simulate_clocks

ONSET, DAYS_AFTER = 60116, (1, 2, 3, 6, 19)
CLOCKS = {
    **{
        name: ClockSpec(name, "maser", white_fm=4e-16, random_walk_fm=1.5e-16)
        for name in ("H1", "H2")
    },
    **{name: ClockSpec(name, "caesium", white_fm=2.7e-14) for name in ("C1", "C2", "C3")},
}


def scale(seed: int, y: float, is_alone: bool) -> pl.DataFrame:
    """Return the scale of hourly readings, where H1 steps by `y`, perhaps a day after H2 died."""
    clocks = CLOCKS | {"H1": replace(CLOCKS["H1"], steps=(Step(ONSET, y=y),))}
    if is_alone:
        clocks["H2"] = replace(CLOCKS["H2"], out=((ONSET - 1, 99999),))
    sampling = Sampling(tau0_s=3600, count=24 * 135 + 1)
    readings = simulate_clocks([*clocks.values()], sampling, seed, link_noise_ns=0.03)
    readings = readings.filter(pl.col("x_ns").is_not_null())
    return compute_scale(readings, Settings(algo="kalman"), CLOCKS).filter(
        pl.col("clock") != "TRUE"
    )


def alarms(table: pl.DataFrame, now: float) -> list[Finding]:
    """Return what a daily check finds."""
    found = assess_tables([("scale", table)], Scope(last=now)).findings
    return [finding for finding, _ in found if finding.urgency != Urgency.NOTE]


def outcomes(table: pl.DataFrame, now: float) -> dict[str, bool]:
    """Return what the ensemble and the check have made of the step by a date."""
    found = alarms(table, now)
    steps = [f for f in found if f.kind in ("frequency-step", "followed-step")]
    plain = {f.clock for f in steps if "cannot yet" not in f.text and "is sound" not in f.text}
    dropped = set(table.filter(pl.col("mjd") <= now, status="frequency-step")["clock"])
    told = {f.clock for f in found if "that it stepped" in f.text}
    told |= {"H1" if f.clock == "H2" else "H2" for f in found if "is sound" in f.text}
    followed = any(f.kind == "followed-step" and f.clock == "H1" for f in found)
    return {
        "ensemble drops H1": "H1" in dropped,
        "ensemble drops H2": "H2" in dropped,
        "check: cannot tell": any("cannot yet tell" in f.text for f in found),
        "check: H1 stepped": "H1" in told,
        "check: followed-step": followed,
        "found by neither": "H1" not in dropped and not steps,
        "check blames H2": "H2" in told | plain,
    }


def main(seeds: int) -> None:
    """Print the counts of runs, by the days since the step."""
    warnings.simplefilter("ignore", TskWarning)
    for is_alone, y in [(False, 1e-13), (False, 3e-14), (True, 1e-13), (True, 5e-14), (True, 0.0)]:
        counts: Counter[tuple[str, int]] = Counter()
        for seed in range(1, seeds + 1):
            table = scale(seed, y, is_alone)
            for day in DAYS_AFTER:
                counts.update({(k, day): v for k, v in outcomes(table, ONSET + day).items()})
        print(f"Step of {y:g}, H2 {'dead' if is_alone else 'read'}; days {DAYS_AFTER}")
        for name in dict.fromkeys(name for name, _ in counts):
            print(f"  {name:22}", *(f"{counts[name, day]:3d}" for day in DAYS_AFTER), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
