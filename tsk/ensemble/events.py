"""What happened in a run that its user should hear of."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

import numpy as np

from tsk.diagnostics import GuardError, counted, explain, listing, warn
from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.detection.consensus import CERTAIN_EXCESS
from tsk.ensemble.detection.detector import Inspection
from tsk.ensemble.detection.jury import Dispute
from tsk.ensemble.detection.outages import OUTAGE_D
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY

MOST_LISTED = 3
LOUDER = "rise in noise by"
SUDDEN_D = 7.0  # a change of frequency that took longer to show may have been gradual


class Found(NamedTuple):
    """A change in a clock, in words that its date completes."""

    t_d: float
    words: str
    certain: bool = True


@dataclass
class Events:
    """What was found, by the clock's place, and the epochs that have no scale.

    `stuck_d` maps the date on which a channel last moved to the latest at which it was stuck.
    `disputes` go by the date on which they began; nothing can settle the last if `deadlocked`.
    `pairs` mark two clocks whose frequency steps were found at one epoch, and may be one step.
    `inspections` are those that found a step or a slow change, by date.
    """

    found: dict[int, list[Found]] = field(default_factory=lambda: defaultdict(list))
    stuck_d: dict[int, dict[float, float]] = field(default_factory=lambda: defaultdict(dict))
    away_d: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    disputes: dict[float, Dispute] = field(default_factory=dict)
    pairs: list[Bools] = field(default_factory=list)
    deadlocked: bool = False
    skipped_d: list[float] = field(default_factory=list)
    inspections: dict[float, Inspection] = field(default_factory=dict)

    def add(self, t_d: float, inspection: Inspection, members: Bools) -> None:
        if inspection.steps or inspection.wander:
            self.inspections[t_d] = inspection
        if steps := inspection.steps:
            for clock in np.flatnonzero(members & steps.frequency_step).tolist():
                slow = bool(t_d - steps.onset_d[clock] > SUDDEN_D)
                self.found[clock].append(Found(t_d, f"frequency step{' or ramp' * slow} by"))
            if np.count_nonzero(both := members & steps.frequency_step) == 2:
                self.pairs.append(both)
            timed = members & (steps.step_ns != 0) & ~steps.frequency_step
            for clock in np.flatnonzero(timed).tolist():
                words = f"time step of {steps.step_ns[clock]:+.4g} ns at"
                self.found[clock].append(Found(t_d, words, steps.excess[clock] > CERTAIN_EXCESS))
        if wander := inspection.wander:
            words = f"ramp or slow change in frequency of {wander.rate / NS_PER_DAY:+.1e} by"
            self.found[wander.clock].append(Found(t_d, words))
        for clock in inspection.louder.nonzero()[0].tolist():
            self.found[clock].append(Found(t_d, LOUDER))

    def add_silences(self, t_d: float, stuck_from_d: Floats, away_from_d: Floats) -> None:
        """The dates are NaN but for a clock that is stuck, or has just been found to be away."""
        for clock in np.flatnonzero(np.isfinite(stuck_from_d)).tolist():
            self.stuck_d[clock][float(stuck_from_d[clock])] = t_d
        for clock in np.flatnonzero(np.isfinite(away_from_d)).tolist():
            self.away_d[clock].append(float(away_from_d[clock]))

    def add_dispute(self, from_d: float, dispute: Dispute) -> None:
        self.disputes[from_d] = self.disputes.get(from_d, dispute)._replace(awaited=dispute.awaited)

    def refuse(self, names: list[str], readings: Comparisons) -> NoReturn:
        """End a deadlocked run, after the warnings that may show why it is."""
        from_d, dispute = self.disputes.popitem()
        self.report(names, readings, np.nan)
        raise GuardError(
            f"guard unassigned-step: {_disputed(dispute, names, readings.when(from_d))}; correct "
            "the readings, or give the clock that stepped a 'steps' or 'out' entry of that date "
            "in the clock file"
        )

    def report(self, names: list[str], readings: Comparisons, open_d: float) -> None:
        """A warning for each clock and kind of trouble; under -v, every step.

        `open_d` is the beginning of the dispute that is still open, if one is.
        """
        when = readings.when
        if self.skipped_d:
            warn(
                f"no scale at {counted(len(self.skipped_d), 'epoch')} from "
                f"{when(self.skipped_d[0])} on: none of its clocks was read then; a new "
                "clock must first be read together with an old one"
            )
        for from_d, dispute in self.disputes.items():
            outcome = (
                "is held until that is settled" if from_d == open_d else "was held for a while"
            )
            if from_d == open_d and dispute.awaited.any():
                outcome = f"is held until {listing(_named(names, dispute.awaited))} is read again"
            warn(f"{_disputed(dispute, names, when(from_d))}; the scale {outcome}, with no rows")
        for clock in sorted({*self.found, *self.stuck_d}, key=names.__getitem__):
            self._report_clock(clock, names[clock], readings)
        for pair in dict.fromkeys(tuple(_named(names, both)) for both in self.pairs):
            warn(
                f"{' and '.join(pair)} lost their weight together, and only one of them may have "
                "stepped; declare neither out until 'tsk check' of this scale tells which"
            )
        if self.away_d:
            away = (f"{names[c]} (after {_few([*map(when, d)])})" for c, d in self.away_d.items())
            warn(
                f"not read for {OUTAGE_D:g} d or more: {listing(sorted(away))}; check the "
                "channel, or give the outage as 'out' in the clock file"
            )

    def _report_clock(self, clock: int, name: str, readings: Comparisons) -> None:
        when, spans = readings.when, self.stuck_d[clock].items()
        if spans:
            dates = [f"from {when(moved_d)} to {when(until_d)}" for moved_d, until_d in spans]
            warn(
                f"{name}: stuck: its reading stood still {_few(dates)}, and has no weight until "
                "it moves; check its channel, or give --weigh if it drives the reference"
            )
        # The first repeats, and the return to the clock's true time, look like steps.
        after_d = np.append(readings.t_d, np.inf)
        ends_d = [(d, after_d[np.searchsorted(after_d, end, "right")]) for d, end in spans]
        found = [f for f in self.found[clock] if not any(a < f.t_d <= b for a, b in ends_d)]
        for each in found:
            explain(f"{name}: {each.words} {when(each.t_d)}")
        # Noise also trips the tests for steps, and must not be lost among their findings.
        found.sort(key=lambda each: each.words != LOUDER)
        if certain := [f"{each.words} {when(each.t_d)}" for each in found if each.certain]:
            warn(f"{name}: undeclared {_few(certain, ' (-v lists them)')}")


def _disputed(dispute: Dispute, names: list[str], date: str) -> str:
    if np.count_nonzero(dispute.parties) < 2:
        return f"the step at {date} is still unassigned, and only one clock is left"
    error_ns = np.where(dispute.parties, dispute.error_ns, np.nan)
    ahead, behind = np.nanargmax(error_ns), np.nanargmin(error_ns)
    return (
        f"at {date}, {names[ahead]} gained {error_ns[ahead] - error_ns[behind]:.1f} ns on "
        f"{names[behind]}, and there is no majority among "
        f"{listing(_named(names, dispute.parties))} to tell which stepped"
    )


def _named(names: list[str], clocks: Bools) -> list[str]:
    return sorted(names[place] for place in np.flatnonzero(clocks))


def _few(items: list[str], hint: str = "") -> str:
    rest = len(items) - MOST_LISTED
    return ", ".join(items[:MOST_LISTED]) + (f" and {rest:,} more{hint}" if rest > 0 else "")
