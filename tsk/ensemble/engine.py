"""The loop over epochs that every algorithm runs in, resumable after any epoch."""

import itertools
import pkgutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import progress
from tsk.ensemble.algorithms import ALGORITHMS
from tsk.ensemble.algorithms.base import Algorithm
from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.declared import (
    declared_outages,
    declared_steps,
    is_laboratory_scale,
    is_monitored,
)
from tsk.ensemble.detection.detector import Inspection, StepDetector
from tsk.ensemble.detection.jury import Dispute
from tsk.ensemble.detection.outages import Outages
from tsk.ensemble.detection.stuck import StuckChannels
from tsk.ensemble.epoch import STUCK, Epoch, Solution
from tsk.ensemble.events import Events
from tsk.ensemble.memory import Memory, to_json
from tsk.ensemble.roster import Roster
from tsk.ensemble.settings import Settings
from tsk.ensemble.short_arrays import any_of
from tsk.tables.arrays import Bools, Floats

# With no clock to wait for, a dispute may last this long, in case it is over a wild reading.
PATIENCE_EPOCHS = 2
# What depends on the readings alone is worked out for so many epochs at once.
BLOCK_EPOCHS = 256


class Engine:
    """A time scale in progress.

    A clock gets its place in the arrays at its first reading and not before, so that every sum
    is formed alike, to the last bit, however the data are cut into pieces.
    """

    def __init__(self, settings: Settings, specs: Mapping[str, ClockSpec]) -> None:
        self.settings = settings
        self.specs = specs
        self.clocks: list[ClockSpec] = []
        self.first_as_ref: list[bool] = []
        self.core = _Core(settings, [])

    @property
    def names(self) -> list[str]:
        return [clock.name for clock in self.clocks]

    @property
    def last_d(self) -> float:
        """The last epoch read; minus infinity before the first."""
        return -np.inf if np.isnan(self.core.read_d) else self.core.read_d

    @property
    def used_d(self) -> float:
        """The last epoch that has left a mark, which those in dispute have not."""
        return self.core.undisputed_d if self.core.disputed_epochs else self.last_d

    def snapshot(self) -> dict[str, Any]:
        return {"clocks": self.names, "first_as_ref": [*self.first_as_ref], **to_json(self.core)}

    def restore(self, saved: dict[str, Any]) -> None:
        """Take up a snapshot, as a new engine with the same settings."""
        saved = dict(saved)
        for name, is_ref in zip(saved.pop("clocks"), saved.pop("first_as_ref"), strict=True):
            self._enrol(name, is_ref)
        self.core = _Core(self.settings, self.clocks)
        self.core.restore(saved)

    def run(self, readings: Comparisons, events: Events) -> Iterator[Solution]:
        """Solve epochs that all follow `last_d`. Arrays hold the clocks seen by then."""
        if not len(readings.labels):
            return
        sizes = self._enrol_newcomers(readings)
        t_d, measured_ns = readings.t_d, readings.of_clocks(self.names)
        if np.isnan(self.core.first_d):
            self.core.first_d = float(t_d[0])
        added_ns, added_rate = declared_steps(self.clocks, t_d, self.core.first_d)
        out = declared_outages(self.clocks, t_d)
        if self.core.disputed_epochs:
            # An outage that was declared to end a dispute counts from the first epoch to come.
            for place in np.flatnonzero(~self.core.roster.gone):
                spans = self.clocks[place].out
                out[0, place] |= any(a <= self.last_d and b > self.used_d for a, b in spans)
        reading_ns = np.where(out, np.nan, measured_ns - added_ns)
        channel_ns = np.where(out, np.nan, readings.of_clocks(self.names, readings.channel_ns))
        epochs = self._screened(t_d, sizes, measured_ns, reading_ns, channel_ns, added_rate, out)
        for given in progress(epochs, "epochs", len(t_d)):
            yield from self.core.feed(given, events)
            if events.deadlocked:
                events.refuse(self.names, readings)

    def _screened(self, t_d: Floats, sizes: list[int], *columns: Any) -> Iterator["_Given"]:
        """The epochs one by one. The core is widened when the turn of a new clock comes."""
        edges = {*range(0, len(t_d), BLOCK_EPOCHS), *map(sizes.index, set(sizes)), len(t_d)}
        for start, end in itertools.pairwise(sorted(edges)):
            if (size := sizes[start]) > self.core.size:
                narrower, self.core = self.core, _Core(self.settings, self.clocks[:size])
                self.core.restore(narrower.remembered())
            yield from self.core.screen(t_d[start:end], *(c[start:end, :size] for c in columns))

    def _enrol_newcomers(self, readings: Comparisons) -> list[int]:
        """Add new clocks in order of arrival, and return how many there are at each epoch."""
        present = np.isfinite(readings.values_ns)
        first_rows, known = present.argmax(axis=0), set(self.names)
        arrivals = np.zeros(len(present), dtype=np.int64)
        for column in np.argsort(first_rows, kind="stable"):
            row, name = first_rows[column], readings.names[column]
            if present[row, column] and name not in known:
                self._enrol(name, bool(readings.is_ref[row, column]))
                arrivals[row] += 1
        sizes: list[int] = (len(known) + arrivals.cumsum()).tolist()
        return sizes

    def _enrol(self, name: str, is_ref: bool) -> None:
        clock = self.specs.get(name, ClockSpec(name))
        self.clocks.append(replace(clock, monitor=is_monitored(clock, is_ref, self.settings)))
        self.first_as_ref.append(is_ref)


class _Given(NamedTuple):
    """An epoch as measured and declared, less the readings that may be stuck.

    The first fields are those of Epoch. `silences` is for `Events`, and None if there are none.
    """

    t_d: float
    measured_ns: Floats
    reading_ns: Floats
    declared_rate: Floats
    out: Bools
    present: Bools
    stuck: Bools
    silences: tuple[Floats, Floats] | None


class _Core(Memory):
    """One epoch's way through the detection of faults, the roster and the algorithm."""

    SAVED = """first_d read_d undisputed_d disputed_from_d disputed_epochs outages channels
        detector time_step frequency_step roster algorithm"""

    def __init__(self, settings: Settings, clocks: list[ClockSpec]) -> None:
        self._detect = settings.step_detection
        self._members = np.array([not clock.monitor for clock in clocks], dtype=np.bool_)
        derived = np.array([is_laboratory_scale(clock) for clock in clocks], dtype=np.bool_)
        trusted = np.array([clock.name in settings.weigh for clock in clocks], dtype=np.bool_)
        self.first_d = np.nan
        self.read_d = np.nan
        self.undisputed_d = np.nan
        self.disputed_from_d = np.nan
        self.disputed_epochs = 0
        self.outages = Outages(self._members)
        self.channels = StuckChannels(self._members & ~trusted & self._detect)
        self.detector = StepDetector(settings, self._members, derived & ~self._members)
        # Steps wait here for the next epoch at which the scale is computed.
        self.time_step = np.zeros(len(clocks), dtype=np.bool_)
        self.frequency_step = np.zeros(len(clocks), dtype=np.bool_)
        self.roster = Roster(settings, ~self._members)
        make = pkgutil.resolve_name(f"tsk.ensemble.algorithms.{ALGORITHMS[settings.algo][0]}")
        self.algorithm: Algorithm = make(settings, clocks)

    @property
    def size(self) -> int:
        return len(self._members)

    def screen(
        self,
        t_d: Floats,
        measured_ns: Floats,
        reading_ns: Floats,
        channel_ns: Floats,
        declared_rate: Floats,
        out: Bools,
    ) -> Iterator[_Given]:
        """Look for outages and stuck channels in a block of epochs, which must then all be fed."""
        away_from_d = self.outages.inspect(t_d, np.isfinite(measured_ns), out)
        doubtful, stuck_from_d = self.channels.inspect(
            t_d, channel_ns, self._members & np.isfinite(reading_ns)
        )
        measured_ns, reading_ns = np.where(doubtful, np.nan, [measured_ns, reading_ns])
        present, stuck = np.isfinite(reading_ns), np.isfinite(stuck_from_d)
        silences: list[tuple[Floats, Floats] | None] = [None] * len(t_d)
        for row in np.flatnonzero((stuck | np.isfinite(away_from_d)).any(axis=1)):
            silences[row] = stuck_from_d[row], away_from_d[row]
        columns = measured_ns, reading_ns, declared_rate, out, present, stuck, silences
        return map(_Given._make, zip(t_d.tolist(), *columns, strict=True))

    def feed(self, given: _Given, events: Events) -> list[Solution]:
        t_d, measured_ns, reading_ns, declared_rate, out, present, stuck, silences = given
        since_last_d, self.read_d = t_d - self.read_d, t_d
        if silences:
            events.add_silences(t_d, *silences)
        if any_of(out):
            # Whatever is done to a clock out of service, it comes back as a new one.
            self.detector.forget(out)
            self.roster.gone |= out
        if not self.roster.can_carry(present):
            events.skipped_d.append(t_d)
            return []
        if self._detect:
            gone = self.roster.gone & np.isfinite(self.roster.seen_d)
            found = self.detector.inspect(t_d, reading_ns, gone)
            if isinstance(found, Dispute):
                self._hold(t_d, found, events)
                return []
            reading_ns = found.reading_ns
            self._heed(t_d, found, events)
        self.undisputed_d, self.disputed_from_d, self.disputed_epochs = t_d, np.nan, 0
        if not self.algorithm.wants(t_d, since_last_d):
            return []
        status, restart = self.roster.call(t_d, present, out, self.time_step, self.frequency_step)
        if any_of(stuck):
            status = np.where(stuck, STUCK, status)
        self.time_step[present] = self.frequency_step[present] = False
        since_d = self.roster.since_d.copy()
        epoch = Epoch(t_d, measured_ns, reading_ns, declared_rate, status, restart, since_d)
        return self.algorithm.feed(epoch)

    def _hold(self, t_d: float, dispute: Dispute, events: Events) -> None:
        """Any row of this epoch could be wrong by the whole step, so there is none."""
        self.disputed_from_d = float(np.fmin(self.disputed_from_d, t_d))
        self.disputed_epochs += 1
        events.add_dispute(self.disputed_from_d, dispute)
        events.deadlocked = self.disputed_epochs > PATIENCE_EPOCHS and not dispute.awaited.any()

    def _heed(self, t_d: float, found: Inspection, events: Events) -> None:
        events.add(t_d, found, self._members)
        if steps := found.steps:
            self.time_step |= steps.step_ns != 0
            self.frequency_step |= steps.frequency_step
            if (stepped := steps.frequency_step & self._members).any():
                self.algorithm.recover_rate(stepped, float(steps.onset_d[stepped].min()))
