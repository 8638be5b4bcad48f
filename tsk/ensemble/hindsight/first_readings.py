"""Steps among a clock's first readings, which the detector sees only when it runs backwards."""

import numpy as np

from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.declared import is_laboratory_scale
from tsk.ensemble.detection.consensus import CERTAIN_EXCESS
from tsk.ensemble.detection.detector import StepDetector
from tsk.ensemble.detection.jury import Dispute
from tsk.ensemble.engine import Engine
from tsk.ensemble.epoch import PROBATION
from tsk.ensemble.events import Events, Found
from tsk.ensemble.hindsight.record import Record
from tsk.tables.arrays import Bools

# Until it has so many readings, the detector's threshold is over twice what it will be.
UNSCREENED = 12
LEAD_IN = 50  # epochs from which the detector learns the noise, before it comes to those


def screen_first_readings(
    record: Record, members: Bools, engine: Engine, readings: Comparisons, events: Events
) -> None:
    """Put a clock on probation up to the last step among its first readings."""
    read = np.isfinite(record.reading_ns)
    unscreened, needed = np.zeros_like(read), np.zeros(len(read), dtype=np.bool_)
    runs = [
        (clock, rows)
        for clock, rows in record.runs()
        if record.status[rows[0], clock] == PROBATION and len(rows) > 1
    ]
    for clock, rows in runs:
        unscreened[rows[:-1][:UNSCREENED], clock] = True
        needed[rows[0] : rows[: UNSCREENED + LEAD_IN][-1] + 1] = True
    derived = ~members & [is_laboratory_scale(clock) for clock in engine.clocks]
    stepped, next_restarts = np.zeros_like(read), np.zeros_like(members)
    for row in np.flatnonzero(needed)[::-1]:
        if not needed[row + 1 : row + 2].any():
            detector = StepDetector(engine.settings, members, derived)
        detector.forget(next_restarts)
        found = detector.inspect(-record.t_d[row], record.reading_ns[row], np.zeros_like(members))
        next_restarts = record.restart[row]
        if isinstance(found, Dispute):
            if (found.parties & unscreened[row]).any():
                events.add_dispute(record.t_d[row + 1], found._replace(error_ns=-found.error_ns))
                events.refuse(engine.names, readings)
            next_restarts = found.parties  # the way forwards has dealt with it
        elif found.steps:
            stepped[row] = unscreened[row] & (found.steps.excess > CERTAIN_EXCESS)
    for clock, rows in runs:
        if len(places := np.flatnonzero(stepped[rows, clock])):
            doubted = rows[: places[-1] + 2]
            record.status[doubted, clock], record.restart[doubted[-1], clock] = PROBATION, True
            words = "step in time or frequency among its first readings, by"
            events.found[clock].append(Found(record.t_d[doubted[-1]], words))
