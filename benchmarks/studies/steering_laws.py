"""The RMS offset that each steering law leaves, on simulated and real free-running sources.

Usage: python -m benchmarks.studies.steering_laws [FILE.clk...]
"""

import sys
from pathlib import Path

import numpy as np

from tests.support.scenarios import steered_maser
from tests.support.steering_loop import caesium_ns, phase, replayed, rms_after
from tsk.formats.registry import read_table

SEEDS = range(100, 110)
LAWS = ("predictive", "proportional", "crl")


def show(label, rms_ns):
    cells = " | ".join(f"{rms:.2f}" for rms in rms_ns)
    print(f"| {label} | {cells} | {rms_ns[0] / rms_ns[1]:.2f} |", flush=True)


def maser_rms(law, publication):
    tables = (steered_maser(seed).table() for seed in SEEDS)
    return np.mean([rms_after(replayed(table, law, *publication), 365) for table in tables])


print(f"| Source and publication | {' | '.join(LAWS)} | predictive / proportional |")
print("|---" * 5 + "|")
for publication in (["utcr"], ["circular-t"], ["utcr", "circular-t"]):
    show(f"maser, {','.join(publication)}", [maser_rms(law, publication) for law in LAWS])
for path in sys.argv[1:]:
    for label, interval_s in (("", None), (", --interval 1d", 86400)):
        runs = (
            replayed(read_table([path]), law, "circular-t", interval_s=interval_s) for law in LAWS
        )
        show(f"{Path(path).name}, circular-t{label}", [rms_after(run, 730) for run in runs])

ratios, offsets_ns = [], []
for seed in SEEDS:
    full, half = (replayed(phase(caesium_ns(2922, seed)), "crl", gain=g)[30:] for g in (1, 0.5))
    ratios.append(half["y_step"].std() / full["y_step"].std())
    offsets_ns.append(abs(half["x_ns"].mean()))
print(f"\ncrl, RMS y_step at gain 0.5 over gain 1: {min(ratios):.2f} to {max(ratios):.2f}")
print(f"crl at gain 0.5, largest mean offset: {max(offsets_ns):.3f} ns")
