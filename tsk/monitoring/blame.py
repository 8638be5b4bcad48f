"""Whether an event in a clock minus a reference is the clock's, or the reference's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tsk.diagnostics import InputError, quietly
from tsk.monitoring.faults import event_finding
from tsk.monitoring.findings import Finding, Period, Urgency, is_utc_k
from tsk.monitoring.health import Health, health_of, is_like_steering
from tsk.monitoring.witnesses import Witnesses
from tsk.series.events.detection import FREQUENCY_STEP, Event
from tsk.series.linking.chains import link
from tsk.tables.gnss import SYSTEM_TIMES
from tsk.tables.units import SECONDS_PER_DAY

# An event in this many series, and in most of those with that reference, is the reference's.
LEAST_SERIES_ALIKE = 3
# A second witness must not be this many times noisier than the clock and the first.
BLIND = 3.0


def blame_references(healths: Sequence[Health]) -> tuple[list[Health], list[Finding]]:
    """Take from the clocks the events that are their reference's, and report those once.

    A steered reference moves every day, which only the quietest clocks show. So against a
    UTC(k), an event or a rise of noise must also show against those.
    """
    findings, blamed, calm = [], set(), set()
    refs = dict.fromkeys(health.readings.ref for health in healths)
    for ref in (ref for ref in refs if ref not in SYSTEM_TIMES.values()):
        peers = [h for h in healths if h.readings.ref == ref and h.readings.rows.height]
        suspects = [h for h in peers if is_utc_k(ref) and (h.events or h.is_noisier)]
        witnessed = {health.name: _against_witnesses(health, peers) for health in suspects}
        calm |= {name for name, views in witnessed.items() if not all(v.is_noisier for v in views)}
        for alike in _coincidences(peers):
            health, event = max(alike, key=lambda pair: pair[1].sigmas)
            is_steering = is_utc_k(ref) and is_like_steering(event, health.tau_s)
            is_common = len(alike) >= LEAST_SERIES_ALIKE and len(alike) > len(peers) / 2
            views = witnessed.get(health.name, [])
            is_own = bool(views) and all(shows(view, health, event) for view in views)
            is_own |= not is_utc_k(ref) or (len(alike) == 1 and not is_steering)
            if is_own and not is_common and not _is_cleared(health, event, peers, alike):
                continue
            blamed |= {(health.name, event) for health, event in alike}
            found = event_finding(replace(event, size=-event.size), health)
            text = (
                f"{found.text} It shows against {len(alike)} of {len(peers)} clocks"
                f"{'' if is_common else ' and not between them'}, so the reference or the counter "
                "did it."
            )
            urgency = Urgency.NOTE if is_steering else Urgency.CHECK
            findings.append(replace(found, urgency=urgency, text=text, clock=ref, ref=None))
    own = [
        replace(
            health,
            events=[event for event in health.events if (health.name, event) not in blamed],
            is_noisier=health.is_noisier and health.name not in calm,
        )
        for health in healths
    ]
    return own, findings


def _against_witnesses(health: Health, peers: Sequence[Health]) -> list[Health]:
    """The clock against the one or two quietest others."""
    others = sorted((h for h in peers if h is not health and h.adev > 0), key=lambda h: h.adev)
    views = []
    for other in others[:2]:
        if other.adev > BLIND * np.fmax(health.adev, others[0].adev):
            break
        if view := against(health, other, health.period):
            views.append(view)
    return views


def against(health: Health, other: Health, period: Period) -> Health | None:
    """Return the health of one clock minus another, unless they were never read together."""
    try:
        with quietly():
            pair = [health.history, other.history]
            return health_of(link(pair, *(one.clock for one in pair)), period)
    except InputError:
        return None


def _is_cleared(
    health: Health, event: Event, peers: Sequence[Health], alike: Sequence[tuple[Health, Event]]
) -> bool:
    """Tell whether the noisier clocks together rule out a frequency step that only masers show."""
    if event.kind != FREQUENCY_STEP:
        return False
    showing = {each.name for each, _ in alike}
    # A clock as quiet as this one that shows no step is the reference's source.
    noisier = [h for h in peers if h.name not in showing and h.adev > BLIND * health.adev]
    return Witnesses(health, noisier).rule_out(event.index, event.size)


def event_reach_d(kind: str, health: Health) -> float:
    """How far apart two finds of one event can lie. The epoch of a frequency step is vague."""
    return health.tau_s / SECONDS_PER_DAY * (3.5 if kind == FREQUENCY_STEP else 0.5)


def shows(view: Health, health: Health, event: Event) -> bool:
    """Tell whether another view of a clock has an event at about the same epoch."""
    mjd, reach_d = (
        health.history.epochs[event.index],
        max(event_reach_d(FREQUENCY_STEP, health), 0.5),
    )
    return any(abs(view.history.epochs[seen.index] - mjd) <= reach_d for seen in view.events)


def _coincidences(peers: Sequence[Health]) -> Iterator[list[tuple[Health, Event]]]:
    """Group events of one kind and sign by their epoch."""
    kinds: dict[tuple[str, bool], list[tuple[float, Health, Event]]] = defaultdict(list)
    for health in peers:
        for event in health.events:
            entry = health.history.epochs[event.index], health, event
            kinds[event.kind, event.size > 0].append(entry)
    for (kind, _), entries in kinds.items():
        entries.sort(key=lambda entry: entry[0])
        reach_d = event_reach_d(kind, entries[0][1])
        breaks = np.flatnonzero(np.diff([entry[0] for entry in entries]) > reach_d) + 1
        for group in np.split(np.arange(len(entries)), breaks):
            yield list({entries[i][1].name: entries[i][1:] for i in group}.values())
