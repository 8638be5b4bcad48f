"""The figures for delay-cal, combine and link --hold in the manual.

python -m benchmarks.studies.receivers [FOLDER_OF_REFERENCE_DATA]
"""

import sys
from pathlib import Path

import numpy as np

from tests.support.link_trials import Trial, constant_trials, held_trials, rms
from tsk import read_table

RUNS = 100
KINDS = ("white", "correlated", "daily")
FAULTS = {
    "None": (lambda trial, _: trial, None),
    "An outage of 2 days, and a step of 15 ns": (
        lambda trial, member: trial.out((member + 1) % 4, 3, 5).step(member, 6.3, 15),
        "steps",
    ),
    "A drift of 2 ns a day from day 4": (lambda trial, member: trial.drift(member, 4, 2), "drifts"),
}


def delays():
    for days in (1, 3, 7):
        for kind in KINDS:
            runs = constant_trials(kind, days, 2 * RUNS)
            covered = (runs["x_ns"].abs() < 2 * runs["u_ns"]).mean()
            ratio = runs["u_ns"].median() / rms(runs["x_ns"].to_numpy())
            alarms = (runs["has_rate"] | runs["wanders"]).sum()
            print(f"{days} d, {kind}: covers {covered:.0%}, u/error {ratio:.1f}, {alarms} alarms")


def combined():
    for name, (fault, status) in FAULTS.items():
        for kind in KINDS:
            trials = [fault(Trial(seed, kind=kind), seed % 4).combine() for seed in range(RUNS)]
            ratios = [trial.ratio for trial in trials]
            honesty = [rms(t.result.link["u_ns"].to_numpy()) / rms(t.errors) for t in trials]
            named = [{i for i, s in enumerate(t.statuses) if s != "ok"} for t in trials]
            right = sum(
                each == ({seed % 4} if status else set()) for seed, each in enumerate(named)
            )
            print(
                f"{name}, {kind}: error/best {np.median(ratios):.2f}, at most {max(ratios):.2f}; "
                f"u/error {np.median(honesty):.2f}; the right members named in {right} of {RUNS}"
            )


def held(data):
    for year, first_mjd in ((2011, 55559), (2020, 58849)):
        errors, u_ns = held_trials(data, first_mjd)
        covered = np.mean(np.abs(errors) < 2 * u_ns)
        print(
            f"Since {year}: error {rms(errors):.1f} ns, u {rms(u_ns):.1f} ns, covers {covered:.0%}"
        )
    system, broadcast = (
        read_table(data / f"clocks/long-series/gps2utc_{name}.clk.gz") for name in ("cc", "c0p")
    )
    both = system.filter(system["mjd"] >= 58849).join(broadcast, on="mjd")
    from_utc, from_broadcast = both["x_ns"], both["x_ns"] - both["x_ns_right"]
    print(f"GPS time since 2020: {rms(from_utc.to_numpy()):.1f} ns RMS from UTC,", end=" ")
    print(f"{rms(from_broadcast.to_numpy()):.1f} ns from its broadcast prediction")


if __name__ == "__main__":
    delays()
    combined()
    if sys.argv[1:]:
        held(Path(sys.argv[1]))
