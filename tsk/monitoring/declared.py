"""Findings that the clock file explains."""

from dataclasses import replace

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.monitoring.findings import Finding, Scope, Urgency

# How far from its declared date an event may be found. A frequency step is the vaguest.
REACH_D = {"time-step": 1.0, "off-trend": 1.0, "frequency-step": 3.5}
# An offset is wrong whatever its cause, and so is steering that has stopped.
NEVER_EXCUSED = ("offset", "heads-for-limit", "guard", "slewed", "no-flywheel", "few-clocks")


def excused(finding: Finding, scope: Scope) -> Finding:
    """Return the finding as a note if it is a declared step, or falls in a declared outage."""
    if finding.urgency == Urgency.NOTE or finding.kind in NEVER_EXCUSED or not scope.clocks:
        return finding
    named = (clock for name, clock in scope.clocks.items() if name in (finding.clock, finding.ref))
    if not any(_explains(clock, finding, scope.date) for clock in named):
        return finding
    return replace(
        finding, urgency=Urgency.NOTE, text=f"{finding.text} The clock file declares it."
    )


def _explains(clock: ClockSpec, finding: Finding, date: float) -> bool:
    is_out = clock.is_out(np.array([date]))[0]
    if is_out or finding.urgency == Urgency.ACT or finding.mjd is None:
        return bool(is_out)
    mjd, reach_d = finding.mjd, REACH_D.get(finding.kind, -1.0)
    return any(abs(step.mjd - mjd) <= reach_d for step in clock.steps) or any(
        first - 1 <= mjd <= last + 1 for first, last in clock.out
    )
