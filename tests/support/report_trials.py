"""A simulated laboratory with one known fault in its last month, and what the report finds."""

from dataclasses import replace

from tsk.clocks.description import ClockSpec, NoiseChange, Step
from tsk.monitoring.findings import Urgency
from tsk.present.report import Scope, assess
from tsk.simulation import Sampling, simulate_clocks

DAYS = 360  # whole ALGOS intervals
END = 60000 + DAYS
SICK = "CS2"
REF = "HM1"

_CAESIUM = {"kind": "caesium", "white_fm": 2.7e-14, "flicker_fm": 2e-15, "random_walk_fm": 1e-16}
_MASER = {"kind": "maser", "white_fm": 2e-16, "flicker_fm": 4e-16, "random_walk_fm": 1e-16}
CLOCKS = (
    *(ClockSpec(f"CS{n}", y=(n - 3) * 5e-14, **_CAESIUM) for n in range(1, 7)),
    *(ClockSpec(f"HM{n}", drift_per_day=n * 1e-16, **_MASER) for n in (1, 2)),
)
FAULTS = {
    "time step of 50 ns": {"steps": (Step(END - 12.5, x_ns=50),)},
    "frequency step of 2e-13": {"steps": (Step(END - 17.5, y=2e-13),)},
    "noise 5 times larger": {"noise_changes": (NoiseChange(END - 25, 5),)},
    "stopped": {"out": ((END - 17, END),)},
}


def readings(seed, faults=None):
    """Daily readings against the first maser. `faults` maps clocks to changes of their spec."""
    clocks = [replace(clock, **(faults or {}).get(clock.name, {})) for clock in CLOCKS]
    return simulate_clocks(clocks, Sampling(count=DAYS + 1), seed, ref=REF, link_noise_ns=0.05)


def findings(*tables, **scope):
    named = [(f"table-{number}.csv", table) for number, table in enumerate(tables, 1)]
    return [finding for finding, _ in assess(named, Scope(**scope)).findings]


def alarms(*tables, **scope):
    return [finding for finding in findings(*tables, **scope) if finding.urgency != Urgency.NOTE]


def clock_of(finding):
    return finding.subject.split()[0]
