"""What happened in a run that its user should hear of."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tsk.diagnostics import counted, explain, warn
from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.steps import Steps
from tsk.tables.arrays import Bools

# Noise alone passes the threshold now and then, but never by half as much again.
CERTAIN_EXCESS = 1.5
MOST_STEPS_LISTED = 3


class FoundStep(NamedTuple):
    """A time step, or a frequency step where `x_ns` is None."""

    t_d: float
    x_ns: float | None
    certain: bool


@dataclass
class Events:
    """Steps by the clock's place, and the epochs at which no clock could carry the scale."""

    steps: dict[int, list[FoundStep]] = field(default_factory=lambda: defaultdict(list))
    skipped_d: list[float] = field(default_factory=list)

    def add(self, t_d: float, found: Steps, members: Bools) -> None:
        for clock in np.flatnonzero(members & (found.frequency_step | (found.step_ns != 0))):
            if found.frequency_step[clock]:
                step = FoundStep(t_d, None, True)
            else:
                step = FoundStep(t_d, found.step_ns[clock], found.excess[clock] > CERTAIN_EXCESS)
            self.steps[int(clock)].append(step)

    def report(self, names: list[str], readings: Comparisons) -> None:
        """One warning for each clock that stepped; under -v, every step."""
        if self.skipped_d:
            warn(
                f"no scale at {counted(len(self.skipped_d), 'epoch')} from "
                f"{readings.when(self.skipped_d[0])} on: none of its clocks was read then; a new "
                "clock must first be read together with an old one"
            )
        for clock, steps in sorted(self.steps.items(), key=lambda item: names[item[0]]):
            for step in steps:
                explain(f"{names[clock]}: {_described(step, readings)}")
            if certain := [_described(step, readings) for step in steps if step.certain]:
                rest = len(certain) - MOST_STEPS_LISTED
                more = f" and {rest:,} more (-v lists them)" if rest > 0 else ""
                warn(f"{names[clock]}: undeclared {', '.join(certain[:MOST_STEPS_LISTED])}{more}")


def _described(step: FoundStep, readings: Comparisons) -> str:
    if step.x_ns is None:
        return f"frequency step by {readings.when(step.t_d)}"
    return f"time step of {step.x_ns:+.4g} ns at {readings.when(step.t_d)}"
