"""What is wrong with a series, in words: missing data, a stuck reading, events, rising noise."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from tsk.diagnostics import counted
from tsk.monitoring.findings import MAX_OFFSET_NS, Finding, Scope, Urgency
from tsk.monitoring.health import EVENT_SIGMAS, MOST_SINGLE_EVENTS, Health
from tsk.monitoring.links import is_link
from tsk.series.events.detection import EXCURSION, FREQUENCY_STEP, OUTLIER, TIME_STEP, Event
from tsk.series.events.stuck import stuck_from
from tsk.series.grid.spacing import gaps_between, usual_spacing
from tsk.tables.notation import dated, duration, fixed, scientific, time_offset, timed
from tsk.tables.units import SECONDS_PER_DAY

# A series has stopped when this many readings in a row are missing at the end of the period...
STOPPED_AFTER_INTERVALS = 2.5
# ...and for at least this long, since a link's daily file may arrive hours after another's.
STOPPED_AFTER_DAYS = 1.0
MOST_TIME_IN_GAPS = 0.1
# A GNSS link has wild values now and then. Fewer in a row, or smaller ones, are its noise.
LEAST_WILD_TRACKS, WILD_TRACK_NS = 3, MAX_OFFSET_NS


def absences(health: Health, scope: Scope) -> Iterator[Finding]:
    """Report a series that has stopped while others go on, or that has many gaps."""
    history, period = health.history, health.period
    if health.is_blank:
        yield health.finding(Urgency.ACT, "no-data", period.last, "Its rows hold no values.")
    if not history.rows.height:
        return
    last, spacing_d = history.epochs[-1], usual_spacing(history) / SECONDS_PER_DAY
    allowed_d = max(STOPPED_AFTER_INTERVALS * spacing_d, STOPPED_AFTER_DAYS)
    allowed_d = scope.max_age_d(history.clock, history.ref) or allowed_d
    if spacing_d and period.last - last > allowed_d:
        # One that ended well before the period was news in an earlier report.
        urgency = Urgency.ACT if last >= period.first - allowed_d else Urgency.NOTE
        yield health.finding(urgency, "no-data", last, f"No data since {dated(last)}.")
    if health.readings.rows.height and period.last > period.first:
        days = np.diff(np.maximum(history.epochs, period.first))
        gaps = gaps_between(history)
        lost_d = np.maximum(days - spacing_d, 0)[gaps].sum()
        share = lost_d / (period.last - period.first)
        if share > MOST_TIME_IN_GAPS and lost_d > 1.5 * spacing_d:
            text = f"{fixed(100 * share, 0)} % of the period is gaps."
            ended = history.epochs[1:][gaps][-1] - spacing_d
            yield health.finding(Urgency.CHECK, "gaps", ended, text)


def symptoms(health: Health) -> Iterator[Finding]:
    """Report what the values themselves show."""
    if (since := _stuck_since(health)) is not None:
        text = f"The reading has not changed since {dated(since)}."
        yield health.finding(Urgency.ACT, "stuck", since, text)
        return
    if health.is_noisier:
        text = (
            f"Noisier than before: Allan deviation {scientific(health.adev)} at "
            f"{duration(health.tau_s)}, against {scientific(health.earlier_adev)}."
        )
        size = EVENT_SIGMAS * health.adev / health.earlier_adev
        yield health.finding(Urgency.CHECK, "noisier", health.history.epochs[-1], text, size)
    yield from _event_findings(health)


def _stuck_since(health: Health) -> float | None:
    row = stuck_from(health.history.values) if health.readings.rows.height else None
    return None if row is None else float(health.history.epochs[row])


def _event_findings(health: Health) -> Iterator[Finding]:
    """Name the most striking events, and count the rest."""
    epochs, departure = health.history.epochs, _final_departure(health)
    events = [event for event in health.events if event not in departure]
    if is_link(health.history):
        events = [e for e in events if e.kind != OUTLIER or abs(e.size) > WILD_TRACK_NS]
        if len(departure) < LEAST_WILD_TRACKS and all(
            abs(e.size) <= WILD_TRACK_NS for e in departure
        ):
            departure = []
    for event in sorted(events[:MOST_SINGLE_EVENTS], key=lambda event: event.index):
        yield event_finding(event, health)
    if rest := events[MOST_SINGLE_EVENTS:]:
        counts = sorted(Counter(event.kind.replace("_", " ") for event in rest).items())
        text = f"Also {', '.join(counted(count, f'smaller {kind}') for kind, count in counts)}."
        yield replace(event_finding(max(rest, key=lambda event: event.last), health), text=text)
    if departure:
        since, size = epochs[departure[-1].index], _size(departure[0], health)
        text = f"Off its trend since {timed(since)}, by {size} at the latest reading."
        yield health.finding(Urgency.CHECK, "off-trend", epochs[-1], text, departure[0].sigmas)


def event_finding(event: Event, health: Health) -> Finding:
    """Return an event of a series as a finding."""
    kind, mjd = event.kind.replace("_", "-"), health.history.epochs[event.last]
    return health.finding(Urgency.CHECK, kind, mjd, _describe(event, health), event.sigmas)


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
