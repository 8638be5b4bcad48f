"""What is wrong with a series, in words: missing data, a stuck reading, events, rising noise."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from tsk.diagnostics import counted
from tsk.monitoring.findings import Finding, Urgency, is_utc_k
from tsk.monitoring.health import EVENT_SIGMAS, MOST_SINGLE_EVENTS, Health
from tsk.series.events.detection import EXCURSION, FREQUENCY_STEP, OUTLIER, TIME_STEP, Event
from tsk.series.grid.spacing import gaps_between, usual_spacing
from tsk.tables.notation import dated, duration, fixed, scientific, time_offset, timed
from tsk.tables.units import SECONDS_PER_DAY

# A series has stopped when this many readings in a row are missing at the end of the period...
STOPPED_AFTER_INTERVALS = 2.5
# ...and for at least this long, since a link's daily file may arrive hours after another's.
STOPPED_AFTER_DAYS = 1.0
MOST_TIME_IN_GAPS = 0.1
# A reading is stuck when it repeats so often that chance would do so this rarely.
STUCK_CHANCE = 1e-9
LEAST_REPEATS = 3
# An event in this many series, and in most of those with that reference, is the reference's.
LEAST_SERIES_ALIKE = 3


def absences(health: Health) -> Iterator[Finding]:
    """Report a series that has stopped while others go on, or that has many gaps."""
    history, period = health.history, health.period
    if not history.rows.height:
        return
    last, spacing_d = history.epochs[-1], usual_spacing(history) / SECONDS_PER_DAY
    allowed_d = max(STOPPED_AFTER_INTERVALS * spacing_d, STOPPED_AFTER_DAYS)
    if spacing_d and period.last - last > allowed_d:
        # One that ended well before the period was news in an earlier report.
        urgency = Urgency.ACT if last >= period.first - allowed_d else Urgency.NOTE
        yield Finding(urgency, health.name, f"No data since {dated(last)}.")
    if health.readings.rows.height and period.last > period.first:
        days = np.diff(np.maximum(history.epochs, period.first))
        lost_d = np.maximum(days - spacing_d, 0)[gaps_between(history)].sum()
        share = lost_d / (period.last - period.first)
        if share > MOST_TIME_IN_GAPS and lost_d > 1.5 * spacing_d:
            text = f"{fixed(100 * share, 0)} % of the period is gaps."
            yield Finding(Urgency.CHECK, health.name, text)


def symptoms(health: Health) -> Iterator[Finding]:
    """Report what the values themselves show."""
    if (since := _stuck_since(health)) is not None:
        text = f"The reading has not changed since {dated(since)}."
        yield Finding(Urgency.ACT, health.name, text)
        return
    if health.is_noisier:
        text = (
            f"Noisier than before: Allan deviation {scientific(health.adev)} at "
            f"{duration(health.tau_s)}, against {scientific(health.earlier_adev)}."
        )
        size = EVENT_SIGMAS * health.adev / health.earlier_adev
        yield Finding(Urgency.CHECK, health.name, text, size)
    if health.events:
        yield Finding(Urgency.CHECK, health.name, _told(health), health.events[0].sigmas)


def _stuck_since(health: Health) -> float | None:
    changes = np.flatnonzero(np.diff(health.history.values))
    if not changes.size or not health.readings.rows.height:
        return None
    before = int(changes[-1]) + 1
    repeats = health.history.rows.height - 1 - before
    # A coarse counter repeats itself now and then. Its longest such run is no fault.
    longest = int(np.diff(changes, prepend=-1).max()) - 1
    chance_of_one = (before - changes.size + 1) / (before + 1)
    is_stuck = repeats >= max(LEAST_REPEATS, 3 * longest) and chance_of_one**repeats < STUCK_CHANCE
    return float(health.history.epochs[before]) if is_stuck else None


def _told(health: Health) -> str:
    departure = _final_departure(health)
    events = [event for event in health.events if event not in departure]
    named = sorted(events[:MOST_SINGLE_EVENTS], key=lambda event: event.index)
    sentences = [_describe(event, health) for event in named]
    if rest := Counter(event.kind.replace("_", " ") for event in events[MOST_SINGLE_EVENTS:]):
        smaller = (counted(count, f"smaller {kind}") for kind, count in sorted(rest.items()))
        sentences.append(f"Also {', '.join(smaller)}.")
    if departure:
        since, size = timed(health.history.epochs[departure[-1].index]), _size(departure[0], health)
        sentences.append(f"Off its trend since {since}, by {size} at the latest reading.")
    return " ".join(sentences)


def _final_departure(health: Health) -> list[Event]:
    """Return the run of outliers that ends the record, the last first. It may be a step."""
    outliers = {event.index: event for event in health.events if event.kind == OUTLIER}
    backwards = range(health.history.rows.height - 1, -1, -1)
    return [outliers[index] for index in takewhile(outliers.__contains__, backwards)]


def _size(event: Event, health: Health) -> str:
    is_phase_outlier = event.kind == OUTLIER and health.history.kind == "phase"
    if event.kind in (TIME_STEP, EXCURSION) or is_phase_outlier:
        return time_offset(event.size)
    return "+" * bool(event.size > 0) + scientific(event.size)


def _describe(event: Event, health: Health) -> str:
    if event.kind == EXCURSION:
        first, last = (timed(health.history.epochs[row]) for row in (event.index, event.last))
        return f"Excursion of {_size(event, health)} from {first} to {last}."
    when = "about" if event.kind == FREQUENCY_STEP else "on"
    what = event.kind.replace("_", " ").capitalize()
    return f"{what} of {_size(event, health)} {when} {timed(health.history.epochs[event.index])}."


def blame_references(healths: Sequence[Health]) -> tuple[list[Health], list[Finding]]:
    """Take the events that most series share away from their clocks, and report them once."""
    findings, blamed = [], set()
    for ref in dict.fromkeys(health.readings.ref for health in healths):
        peers = [h for h in healths if h.readings.ref == ref and h.readings.rows.height]
        for alike in _coincidences(peers):
            if len(alike) < LEAST_SERIES_ALIKE or len(alike) <= len(peers) / 2:
                continue
            blamed |= {(health.name, event) for health, event in alike}
            health, event = max(alike, key=lambda pair: pair[1].sigmas)
            text = (
                f"{_describe(replace(event, size=-event.size), health)} It shows against "
                f"{len(alike)} of {len(peers)} clocks, so the reference or the counter did it."
            )
            is_steering = event.kind == FREQUENCY_STEP and is_utc_k(ref)
            urgency = Urgency.NOTE if is_steering else Urgency.CHECK
            findings.append(Finding(urgency, ref, text, event.sigmas))
    own = [replace(h, events=[e for e in h.events if (h.name, e) not in blamed]) for h in healths]
    return own, findings


def _coincidences(peers: Sequence[Health]) -> Iterator[list[tuple[Health, Event]]]:
    """Group events of one kind and sign by their epoch, which is vague for a frequency step."""
    kinds: dict[tuple[str, bool], list[tuple[float, Health, Event]]] = defaultdict(list)
    for health in peers:
        for event in health.events:
            entry = health.history.epochs[event.index], health, event
            kinds[event.kind, event.size > 0].append(entry)
    for (kind, _), entries in kinds.items():
        entries.sort(key=lambda entry: entry[0])
        reach_d = entries[0][1].tau_s / SECONDS_PER_DAY * (3.5 if kind == FREQUENCY_STEP else 0.5)
        breaks = np.flatnonzero(np.diff([entry[0] for entry in entries]) > reach_d) + 1
        for group in np.split(np.arange(len(entries)), breaks):
            yield list({entries[i][1].name: entries[i][1:] for i in group}.values())
