"""What a state remembers of the readings, to tell when the past changes or the input looks wrong.

The last epochs are kept whole. Of all others there remain the spans in which each clock was read,
with their numbers of readings, which is enough to know one that comes late.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.declared import declared_outages
from tsk.ensemble.engine import Engine
from tsk.ensemble.memory import to_json
from tsk.tables.arrays import Floats
from tsk.tables.epochs import SAME_EPOCH_D
from tsk.tables.units import SECONDS_PER_DAY, format_duration
from tsk.versions import State

EPOCHS_REMEMBERED = 200
SPANS_REMEMBERED = 200  # for each clock; beyond that its shortest gaps are bridged
# The same readings through another reference differ by rounding: absolutely, and relatively.
SAME_READING_NS, SAME_READING_PART = 1e-6, 1e-14
GAP = 1.5  # usual intervals
# A leap of more intervals than a long weekend has is suspect, unless many epochs follow it.
LEAP, FEW_EPOCHS, LONG_LEAP_D = 5.0, 3, 30.0

AFRESH = "or compute the scale again from its beginning with a new state file"


@dataclass(frozen=True)
class Past:
    """The latest epochs by the engine's clocks, and each clock's rows of first, last and count.

    The spans tell nothing of the time before `known_from_d`.
    """

    t_d: Floats
    values_ns: Floats
    spans: list[Floats]
    known_from_d: float = -np.inf

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0), np.empty((0, 0)), [])

    @classmethod
    def restored(cls, recent: State, spans: State, until_d: float) -> Self:
        """From a state's entries, without the epochs after the spans' last."""
        by_clock = [np.reshape(each, (-1, 3)) for each in spans["clocks"]]
        t_d, values_ns = np.array(recent["t_d"]), np.array(recent["values_ns"], np.float64, ndmin=2)
        kept = int(np.count_nonzero(t_d <= until_d))
        from_d = -np.inf if spans["from_d"] is None else spans["from_d"]
        return cls(t_d[:kept], values_ns[:kept, : len(by_clock)], by_clock, from_d)

    def saved_recent(self) -> State:
        return {"t_d": to_json(self.t_d), "values_ns": to_json(self.values_ns)}

    def saved_spans(self) -> State:
        from_d = self.known_from_d if np.isfinite(self.known_from_d) else None
        return {"from_d": from_d, "clocks": to_json(self.spans)}

    def followed_by(self, t_d: Floats, values_ns: Floats) -> Self:
        """With later epochs, which may have more clocks."""
        t_d, values_ns = self._joined(t_d, values_ns)
        new, spans = slice(len(self.t_d), None), []
        for column, read in enumerate(np.isfinite(values_ns).T):
            spans.append(
                _extended(self._spans_of(column), t_d[new][read[new]], _usual_d(t_d[read]))
            )
        kept = slice(-EPOCHS_REMEMBERED, None)
        return type(self)(t_d[kept], values_ns[kept], spans, self.known_from_d)

    def check(self, engine: Engine, readings: Comparisons, redo_from_d: float) -> None:
        """Refuse changed or late readings at the latest epochs, and warn of older late ones.

        --redo is offered for those after `redo_from_d`.
        """
        old = readings.between(-np.inf, engine.last_d)
        names = [*engine.names, *sorted(set(old.names) - set(engine.names))]
        start_d = self.t_d[0] - 2 * SAME_EPOCH_D if len(self.t_d) else engine.last_d
        latest = old.between(-np.inf if start_d < engine.core.first_d else start_d)
        then_ns = _widened(self.values_ns, len(names))
        rows = np.minimum(np.searchsorted(self.t_d, latest.t_d - SAME_EPOCH_D), len(self.t_d) - 1)
        for t_d, now_ns, row in zip(latest.t_d, latest.of_clocks(names), rows, strict=True):
            same_epoch = abs(self.t_d[row] - t_d) <= SAME_EPOCH_D
            if change := _change(names, then_ns[row] if same_epoch else now_ns * np.nan, now_ns):
                raise InputError(
                    f"past data have changed at {readings.when(t_d)}: {change}; "
                    + ways_out(engine, readings, t_d > redo_from_d)
                )
        # A run with new epochs is about to become the last, and out of the reach of --redo.
        redo_from_d = redo_from_d if len(old.labels) == len(readings.labels) else np.inf
        self._report_late(engine, old.between(self.known_from_d), names, redo_from_d)
        if count := len(old.labels):
            explain(f"{counted(count, 'epoch')} were read before; the last {len(rows):,} agree")

    def warn_of_the_end(self, engine: Engine, new: Comparisons) -> None:
        """Warn where new epochs look as if a date were mistyped, or the input were cut short."""
        t_d, values_ns = self._joined(new.t_d, new.of_clocks(engine.names))
        usual_d, first = _usual_d(t_d), max(len(self.t_d) - 1, 0)
        t_d, read = t_d[first:], np.isfinite(values_ns[first:])
        gaps_d = np.diff(t_d)
        few_follow = np.arange(len(gaps_d), 0, -1) <= FEW_EPOCHS
        few_read = 2 * read[1:].sum(axis=1) <= read[:-1].sum(axis=1) + 1
        leaps = (gaps_d > LEAP * usual_d) & (few_follow | (gaps_d > LONG_LEAP_D))
        leaps |= (gaps_d > GAP * usual_d) & few_follow & few_read
        vanished = read.any(axis=0) & ~read[-1] & ~declared_outages(engine.clocks, t_d[-1:])[0]
        if leaps.any():
            at = leaps.argmax()
            gap, usual = (format_duration(d * SECONDS_PER_DAY) for d in (gaps_d[at], usual_d))
            warn(
                f"{new.when(t_d[at + 1])} comes {gap} after the epoch before it, where {usual} is "
                "usual; if a date is mistyped, correct it and run again with --redo"
            )
        elif np.count_nonzero(vanished) > 1:
            names = listing(sorted(np.array(engine.names)[vanished]))
            warn(
                f"{names} vanish together: they have no reading at the last epoch, "
                f"{new.when(t_d[-1])}; if the input was cut short, give all of it with --redo"
            )

    def _spans_of(self, column: int) -> Floats:
        return self.spans[column] if column < len(self.spans) else np.empty((0, 3))

    def _joined(self, t_d: Floats, values_ns: Floats) -> tuple[Floats, Floats]:
        earlier_ns = _widened(self.values_ns, values_ns.shape[1])
        return np.concatenate([self.t_d, t_d]), np.vstack([earlier_ns, values_ns])

    def _report_late(
        self, engine: Engine, old: Comparisons, names: list[str], redo_from_d: float
    ) -> None:
        late, t_d = {}, old.t_d
        for column, read in enumerate(np.isfinite(old.of_clocks(names)).T):
            if (found := _late(self._spans_of(column), t_d[read]))[0]:
                late[names[column]] = found
        if late:
            counts, dates_d = zip(*late.values(), strict=True)
            warn(
                f"left out {counted(sum(counts), 'reading')} of {listing(sorted(late))}, from "
                f"{old.when(min(dates_d))} on: the scale was computed before they came; "
                + ways_out(engine, old, min(dates_d) > redo_from_d)
            )


def warn_of_epochs_lost(recent: State, after_d: float, readings: Comparisons) -> None:
    """Warn where the input to --redo lacks epochs after `after_d`, but for misdated ones."""
    t_d, given_d = np.array(recent["t_d"]), np.append(readings.t_d, np.inf)
    lost = given_d[np.searchsorted(given_d, t_d - SAME_EPOCH_D)] > t_d + SAME_EPOCH_D
    leapt = (np.diff(t_d, prepend=t_d[:1]) > GAP * _usual_d(t_d)) & (
        t_d > max(after_d, given_d[-2])
    )
    if (lost := lost & (t_d > after_d) & ~np.logical_or.accumulate(leapt)).any():
        warn(
            f"the input lacks {counted(int(lost.sum()), 'epoch')} of the run taken back, from "
            f"{readings.when(t_d[lost][0])} on; to keep them, give them with --redo again"
        )


def ways_out(engine: Engine, readings: Comparisons, can_redo: bool) -> str:
    """What can be done about readings that differ from those the state was made with."""
    first = "take back the last run and repeat it with --redo, " if can_redo else ""
    return f"{first}feed only epochs after {readings.when(engine.last_d)}, {AFRESH}"


def _widened(values_ns: Floats, clocks: int) -> Floats:
    return np.pad(values_ns, [(0, 0), (0, clocks - values_ns.shape[1])], constant_values=np.nan)


def _usual_d(t_d: Floats) -> float:
    return float(np.quantile(np.diff(t_d), 0.5, method="lower")) if len(t_d) > 1 else 0.0


def _extended(spans: Floats, t_d: Floats, usual_d: float) -> Floats:
    """The spans with later readings, each of which joins the last unless a gap parts them."""
    parts = np.vstack([spans, np.column_stack([t_d, t_d, np.ones(len(t_d))])])
    if len(parts) < 2:
        return parts
    gaps_d = parts[1:, 0] - parts[:-1, 1]
    breaks = np.flatnonzero((gaps_d > GAP * usual_d) | (np.arange(1, len(parts)) < len(spans)))
    breaks = np.sort(breaks[np.argsort(gaps_d[breaks], kind="stable")[1 - SPANS_REMEMBERED :]])
    starts, ends = np.r_[0, breaks + 1], np.r_[breaks, -1]
    return np.column_stack([parts[starts, 0], parts[ends, 1], np.add.reduceat(parts[:, 2], starts)])


def _late(spans: Floats, t_d: Floats) -> tuple[int, float]:
    """How many readings lie outside the spans or exceed their counts, and from when at most."""
    edges_d = (spans[:, :2] + [-SAME_EPOCH_D, SAME_EPOCH_D]).ravel()
    places = np.searchsorted(edges_d, t_d)
    excess = np.bincount(places, minlength=len(edges_d) + 1)
    excess[1::2] -= spans[:, 2].astype(np.int64)
    return int(excess[excess > 0].sum()), float(t_d[excess[places] > 0].min(initial=np.inf))


def _change(names: list[str], then_ns: Floats, now_ns: Floats) -> str | None:
    present = np.isfinite(now_ns)
    if (late := present & np.isnan(then_ns)).any():
        return f"{listing(names[index] for index in np.flatnonzero(late))} had no reading then"
    moved_ns = now_ns - then_ns
    moved_ns -= np.median(moved_ns[present])
    worst = int(np.nanargmax(np.abs(moved_ns)))
    if abs(moved_ns[worst]) <= SAME_READING_NS + SAME_READING_PART * np.nanmax(np.abs(now_ns)):
        return None
    return f"{names[worst]} has moved by {moved_ns[worst]:+.6g} ns against the other clocks"
