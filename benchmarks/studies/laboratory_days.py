"""A quarter of examples/monthly, by its own commands: with each bad day in turn, or with none.

python -m benchmarks.studies.laboratory_days bad|healthy SEED [RECEIVERS]

A run takes about a quarter of an hour. It prints each day that was not silent, and a summary.
"""

import sys
import tempfile
from pathlib import Path

from tests.support.example_days import Days

DAYS = 91
kind, seed, receivers = sys.argv[1], int(sys.argv[2]), (sys.argv[3:] or ["2"])[0]
start = 60400 + 7 * seed  # a Sunday
# The bulletins stop just before one is due, on a Wednesday at 18 h.
AFTER_D = {"maser-fails": 12.3, "receiver-swap": 30.4, "bulletin-late": 45.74, "state-lost": 78}
faults = {name: start + days for name, days in AFTER_D.items()} if kind == "bad" else {}

with tempfile.TemporaryDirectory() as folder:
    days = Days(Path(folder, "lab"), faults, f"--seed {seed} --receivers {receivers}")
    for day in range(start, start + DAYS):
        days.run(day, day)
        for line in [*map(" ".join, days.findings[day]), *days.errors[day].splitlines()]:
            print(f"day {day - start}: {line}", flush=True)
    true_ns = days.true_ns(start)

print(f"\n{kind} quarter, seed {seed}, {receivers} receivers")
print(f"true offset: RMS {(true_ns**2).mean() ** 0.5:.2f} ns, largest {true_ns.abs().max():.1f} ns")
print(f"days without a finding: {sum(not rows for rows in days.findings.values())} of {DAYS}")
for fault, mjd in faults.items():
    print(f"{fault}: named after {days.named.get(fault, float('inf')) - mjd:.2f} d")
