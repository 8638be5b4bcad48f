"""Frequency steps of a scale's best clocks, which the ensemble could not assign or did not see."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tsk.monitoring.blame import against, shows
from tsk.monitoring.findings import PERIOD_DAYS, Finding, Period, Urgency
from tsk.monitoring.health import EVENT_SIGMAS, Health
from tsk.monitoring.witnesses import BEFORE_D, CLEAR_SIGMAS, Witnesses
from tsk.series.events.detection import FREQUENCY_STEP, Event
from tsk.tables.notation import fixed, scientific, timed

# A clock with more weight than all the others together cannot be outvoted.
LARGEST_WEIGHT = 0.5
# Less than this, under 1 ns a day, may be a maser's ordinary wander.
LEAST_STEP_Y = 1e-14
# Against a scale that two clocks carry so far, a step of either shows in both.
PAIR_WEIGHT = 0.8


class Verdict(NamedTuple):
    """A clock's health without what is not its own doing, and a comment on one kind of finding."""

    health: Health
    text: str
    urgency: Urgency = Urgency.ACT
    is_guilty: bool = False
    kind: str = "frequency-step"


def followed_steps(healths: Sequence[Health]) -> Iterator[Finding]:
    """Report a step in the one or two clocks that carry a scale, which it has gone along with."""
    members = sorted((h for h in healths if _weight(h) > 0), key=_weight, reverse=True)
    heavy = [health for health in members[:2] if _weight(health) > 1 / len(members)]
    if sum(map(_weight, heavy)) <= LARGEST_WEIGHT:
        return
    for health in heavy:
        witnesses = Witnesses(health, members[len(heavy) :])
        # The scale stays wrong, so a short period must not end the finding.
        first = min(health.period.first, health.period.last - PERIOD_DAYS)
        if (row := witnesses.likeliest_shared_step(first)) is None:
            continue
        mjd, change = health.history.epochs[row], witnesses.change(row)
        if change.sigmas > EVENT_SIGMAS and abs(change.y) > LEAST_STEP_Y:
            text = (
                f"Frequency step of {_signed(change.y)} ± {scientific(change.u, 1)} about "
                f"{timed(mjd)} against the other clocks together. It carries "
                f"{fixed(100 * _weight(health), 0)} % of the weight, and the scale has followed "
                f"it. {_declaration(mjd, change.y)}"
            )
            yield health.finding(Urgency.ACT, "followed-step", mjd, text, change.sigmas)


def settle_pairs(healths: Sequence[Health]) -> dict[str, Verdict]:
    """Judge two clocks that lost their weight together, or that carry the scale together."""
    members = sorted((h for h in healths if _weight(h) > 0), key=_weight, reverse=True)
    verdicts = {}
    if len(pair := members[:2]) == 2 and sum(map(_weight, pair)) > PAIR_WEIGHT:
        for health, other in (pair, pair[::-1]):
            bends = [health.history.epochs[e.index] for e in health.events if _is_bend(e)]
            if bends and (step := _step_between(health, other, bends[0] + 1)):
                verdicts[health.name] = _verdict(health, other, members[2:], *step)
    for found_mjd, pair in _dropped_pairs(healths).items():
        for health, other in (pair, pair[::-1]):
            onset, y = _step_between(health, other, found_mjd) or (found_mjd - 1, None)
            if verdict := _verdict(health, other, members, onset, y):
                own = _own_part(health, other, onset, verdict.is_guilty)
                verdicts[health.name] = verdict._replace(health=own, kind="lost-weight")
    return {name: verdict for name, verdict in verdicts.items() if verdict}


def _dropped_pairs(healths: Sequence[Health]) -> dict[float, list[Health]]:
    """Return the pairs that are without weight for a frequency step, by when it was found."""
    dropped = defaultdict(list)
    for health in healths:
        rows = health.history.rows
        if (last := rows.filter(pl.col("weight") > 0)["mjd"].max()) is not None:
            idle = rows.filter(pl.col("mjd") > last, status="frequency-step")["mjd"]
            if idle.len():
                dropped[idle[0]].append(health)
    return {mjd: pair for mjd, pair in dropped.items() if len(pair) == 2}


def _step_between(health: Health, other: Health, by_mjd: float) -> tuple[float, float] | None:
    """Return the date and size of the clearest recent frequency step of one against the other."""
    if not (view := against(health, other, Period(by_mjd - BEFORE_D, health.period.last))):
        return None
    steps = ((view.history.epochs[e.index], e.size) for e in view.events if _is_bend(e))
    return next((step for step in steps if step[0] <= by_mjd), None)


def _verdict(
    health: Health, other: Health, witnesses: Sequence[Health], onset: float, y: float | None
) -> Verdict | None:
    """Ask the witnesses which of two made the step `y` between them, unless both stepped."""
    own, others = (
        Witnesses(each, witnesses).change(int(np.searchsorted(each.history.epochs, onset)))
        for each in (health, other)
    )
    if min(own.sigmas, others.sigmas) > CLEAR_SIGMAS:
        return None
    name, size = other.history.clock, own.y - others.y if y is None else y
    if own.fits(0.0, rather_than=size):
        text = f"It is sound: the other clocks show that {name} stepped. Declare that step, and "
        return Verdict(health, f"{text}do not declare this clock out.", Urgency.CHECK)
    if own.fits(size, rather_than=0.0):
        text = f"The other clocks show that it stepped, and not {name}. "
        return Verdict(health, text + _declaration(onset, size), is_guilty=True)
    text = f"Either it or {name} has stepped, and the other clocks cannot yet tell which. "
    if y is not None:
        text += f"It changed by {_signed(y)} against {name} about {timed(onset)}. "
    return Verdict(health, f"{text}Declare neither out yet.")


def _own_part(health: Health, other: Health, onset: float, is_guilty: bool) -> Health:
    """Keep what also shows against the other, since the scale has bent and grown noisier."""
    if not (view := against(health, other, health.period)):
        return health
    rest = replace(view, events=[e for e in view.events if not _is_bend(e)])
    events = [e for e in health.events if not _is_bend(e) and shows(rest, health, e)]
    for bend in filter(_is_bend, view.events):
        if (mjd := view.history.epochs[bend.index]) != onset or is_guilty:
            events.append(replace(bend, index=int(np.searchsorted(health.history.epochs, mjd))))
    return replace(health, events=events, is_noisier=health.is_noisier and view.is_noisier)


def _is_bend(event: Event) -> bool:
    return event.kind == FREQUENCY_STEP


def _weight(health: Health) -> float:
    """Return the weight at the end of the period."""
    rows = health.readings.rows
    is_read = rows.height and rows["mjd"][-1] == health.period.last
    return float(rows["weight"][-1]) if is_read else 0.0


def _declaration(mjd: float, y: float) -> str:
    return f"Its steps in the clock file should hold {{ mjd = {mjd:.3f}, y = {y:.2e} }}."


def _signed(y: float) -> str:
    return "+" * bool(y > 0) + scientific(y)
