"""The frame of the ALGOS family: whole intervals, solved with weights that they help to set."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError
from tsk.ensemble.algorithms.base import Algorithm
from tsk.ensemble.epoch import (
    ABNORMAL,
    FREQUENCY_STEP,
    GONE,
    NEARLY,
    OK,
    PROBATION,
    PROVISIONAL,
    TIME_STEP,
    Epoch,
    Solution,
)
from tsk.ensemble.equation import assign_weights, scale_offset
from tsk.ensemble.memory import Memory
from tsk.ensemble.moments import column_slope
from tsk.ensemble.settings import Settings, days, given
from tsk.tables.arrays import Bools, Floats, Ints

# A clock is weighted from its fifth interval, or sooner under a shorter window.
MIN_INTERVALS = 5
MAX_EPOCHS_PER_INTERVAL = 1000
MAX_ITERATIONS = 30
# Weights are settled when an iteration changes none by more than this part of itself.
CONVERGED = 1e-6
# A reading this early still serves for its date, as time stamps jitter.
EARLY_D = 1 / 24


class Pass(NamedTuple):
    """An interval solved once. `x_ns` holds its epochs by clocks, after the last one before it."""

    solutions: list[Solution]
    x_ns: Floats


class Rates(NamedTuple):
    """Each clock's mean rate over an interval, and when it holds; NaN if too little was seen."""

    rate: Floats
    middle_d: Floats


class IntervalAlgorithm(Algorithm):
    """Holds epochs back until an interval is whole (Hanado et al. 2003, equations 8 and 9).

    The equation is chained from epoch to epoch. With every clock present that is the same as
    predicting from the interval's start, and a clock can drop out midway without a step.
    `rate` is the predicted rate, which holds at `rate_at_d` and changes by `drift` a day.
    """

    SAVED = "start_d slot held solved_d rate rate_at_d drift has_rate last_precision"

    def __init__(self, settings: Settings, clocks: Sequence[ClockSpec]) -> None:
        super().__init__(settings, clocks)
        count = len(clocks)
        self._spacing_d, self._interval_d = days(settings.spacing_s), days(settings.interval_s)
        self._slots = _epochs_per_interval(self._interval_d, self._spacing_d)
        self._window = int(given(settings.window))
        self._passes = settings.passes or math.inf
        self._min_intervals = min(MIN_INTERVALS, self._window)
        self.start_d = np.nan
        self.slot = -1
        self.held = _HeldEpochs(self._slots + 1, count)
        self.solved_d = np.nan
        self.rate = np.zeros(count)
        self.rate_at_d = np.zeros(count)
        self.drift = np.zeros(count)
        self.has_rate = np.zeros(count, dtype=np.bool_)
        self.last_precision = np.full(count, np.nan)

    def start_up(self) -> str:
        return (
            f"{self._interval_d:g} d for its first rows and "
            f"{self._min_intervals * self._interval_d:g} d to weigh the clocks"
        )

    def wants(self, t_d: float, since_last_d: float) -> bool:
        """The first reading on or after each date of the grid that starts at the first epoch."""
        if np.isnan(self.start_d):
            self.start_d, self.slot = t_d, 0
            return True
        early_d = min(since_last_d / 2, self._spacing_d / 2, EARLY_D)
        slot = math.floor((t_d + early_d - self.start_d) / self._spacing_d)
        due, self.slot = slot > self.slot, max(slot, self.slot)
        return due

    def feed(self, epoch: Epoch) -> list[Solution]:
        interval = max(math.ceil(self.slot / self._slots), 1)
        solutions = self._close() if self.held.count and interval > self.held.interval else []
        self.held.add(epoch, interval)
        if self.slot == interval * self._slots:
            solutions += self._close()
        return solutions

    @abstractmethod
    def measure(self, t_d: Floats, x_ns: Floats) -> Rates:
        """The interval's rates from its points: times as a column, and values with NaN gaps."""

    @abstractmethod
    def precision(self, rates: Rates) -> Floats:
        """Weights before normalising, if the interval has these rates; NaN for too few rates."""

    @abstractmethod
    def abnormality(self, rates: Rates) -> Floats:
        """How far each rate is off, in units of the limit that costs a clock its weight."""

    @abstractmethod
    def remember(self, epochs: list[Epoch], x_ns: Floats, rates: Rates, restarted: Bools) -> None:
        """Add a solved interval to the record, before `rate` moves on to it."""

    def screen(self, status: Ints) -> Ints:
        """The statuses for the whole interval, after any test of the clocks' past."""
        return status

    def _close(self) -> list[Solution]:
        epochs = self.held.take()
        restarts = np.array([epoch.restart for epoch in epochs])
        # Points before a clock's last restart say nothing of its present rate.
        outdated = np.logical_or.accumulate(restarts[::-1])[::-1]
        t_d = np.array([self.solved_d, *(epoch.t_d for epoch in epochs)])[:, None]
        outdated = np.vstack([outdated, np.zeros_like(restarts[0])])
        if np.isnan(self.solved_d):
            self.rate = _initial_rates(epochs)
        solved, rates = self._settle(epochs, t_d, outdated)

        restarted = outdated[0]
        self.remember(epochs, np.where(outdated, np.nan, solved.x_ns)[1:], rates, restarted)
        measured = np.isfinite(rates.rate)
        np.copyto(self.rate, rates.rate, where=measured)
        np.copyto(self.rate_at_d, rates.middle_d, where=measured)
        self.has_rate = measured | (self.has_rate & ~restarted)
        for epoch, x_ns in zip(epochs, solved.x_ns[1:], strict=True):
            np.copyto(self.x_ns, x_ns, where=np.isfinite(x_ns))
            self.seen_d[np.isfinite(x_ns)] = epoch.t_d
        self.solved_d = epochs[-1].t_d
        return [solution._replace(rate=rates.rate) for solution in solved.solutions]

    def _settle(self, epochs: list[Epoch], t_d: Floats, outdated: Bools) -> tuple[Pass, Rates]:
        """Iterate the weights, starting from the last interval's, and drop abnormal clocks.

        A pass is steps 1 to 4 of Hanado's section 3.1, which makes only one. When the passes run
        out, the last one's rates are tested and its weights give the scale.

        A clock keeps its place through a repaired time step, though it shows no weight. Leaving
        it out for a whole spacing shifts every rate a little, and the all-or-nothing test of the
        rates can turn that into the loss of another clock for the whole interval.
        """
        status = self.screen(_standing_throughout(epochs))
        precision, steps_ns = self.last_precision, self._predicted_steps(epochs)
        readings_ns = np.array([self._x_at_start(), *(epoch.reading_ns for epoch in epochs)])
        unusable = outdated | self._too_little_seen(t_d, ~outdated & np.isfinite(readings_ns))
        repaired = [epoch.without_time_steps() for epoch in epochs]
        # Monitored and absent clocks have rates on record too, but no say in what is normal.
        taking_part = np.any([epoch.status == OK for epoch in repaired], axis=0)

        def solve(precision: Floats, status: Ints) -> tuple[Pass, Rates]:
            solved = self._solve(repaired, steps_ns, precision, status)
            return solved, self.measure(t_d, np.where(unusable, np.nan, solved.x_ns))

        passes_left = self._passes
        while passes_left:
            for _ in range(MAX_ITERATIONS):
                solved, rates = solve(precision, status)
                before = precision
                precision = np.where(self.has_rate, self.precision(rates), np.nan)
                passes_left -= 1
                if not passes_left or _converged(before[taking_part], precision[taking_part]):
                    break
            weighted = taking_part & (status == OK) & (precision > 0)
            abnormal = _worst_half(self.abnormality(rates), weighted, status)
            if not abnormal.any():
                break
            status = np.where(abnormal, ABNORMAL, status)
        self.last_precision = precision
        if not passes_left:
            before = precision
            solved, rates = solve(precision, status)
            # The next interval's step 1 takes these weights as they are, zeros included.
            self.last_precision = np.where(weighted & ~abnormal, precision, np.nan)
        if any(TIME_STEP in epoch.status for epoch in epochs):
            shown = self._solve(epochs, steps_ns, before, status).solutions
            for row, each in enumerate(shown):
                solved.solutions[row] = each._replace(offset_ns=solved.solutions[row].offset_ns)
        return solved, rates

    def _x_at_start(self) -> Floats:
        return np.where(self.seen_d == self.solved_d, self.x_ns, np.nan)

    def _predicted_steps(self, epochs: list[Epoch]) -> list[Floats]:
        """By epoch, how far each clock should have moved against the scale since it was read."""
        seen_d, steps_ns = self.seen_d, []
        for epoch in epochs:
            rate = self.rate + self.drift * ((epoch.t_d + seen_d) / 2 - self.rate_at_d)
            steps_ns.append(rate * (epoch.t_d - seen_d))
            seen_d = np.where(np.isnan(epoch.reading_ns), seen_d, epoch.t_d)
        return steps_ns

    def _solve(
        self, epochs: list[Epoch], steps_ns: list[Floats], precision: Floats, standing: Ints
    ) -> Pass:
        x_ns, rows, solutions = self.x_ns, [self._x_at_start()], []
        # Unless clocks have to stand in, the weights follow from the statuses alone.
        by_status: dict[bytes, tuple[Floats, Ints]] = {}
        for epoch, step_ns in zip(epochs, steps_ns, strict=True):
            predicted_ns = np.zeros(len(x_ns)) if epoch.t_d == self.start_d else x_ns + step_ns
            if (key := epoch.status.tobytes()) in by_status:
                weights, status = by_status[key]
            else:
                status = np.where(epoch.status == OK, standing, epoch.status)
                weights, status = assign_weights(
                    precision, status, epoch.since_d, np.isfinite(predicted_ns), self._settings.cap
                )
                if PROVISIONAL not in status:
                    by_status[key] = weights, status
            offset_ns = scale_offset(weights, predicted_ns, epoch.reading_ns)
            rows.append(epoch.reading_ns + offset_ns)
            solutions.append(Solution(epoch, offset_ns, weights, status, self.rate))
            x_ns = np.where(np.isnan(rows[-1]), x_ns, rows[-1])
        return Pass(solutions, np.array(rows))

    def _too_little_seen(self, t_d: Floats, seen: Bools) -> Bools:
        """A clock has a rate only if its points span half of the interval."""
        seen_d = np.where(seen, t_d, np.nan)
        span_d = np.fmax.reduce(seen_d) - np.fmin.reduce(seen_d)
        enough: Bools = span_d >= NEARLY * self._interval_d / 2
        return ~enough


def _converged(before: Floats, now: Floats) -> bool:
    moved = (np.abs(now - before) > CONVERGED * now) | (np.isnan(now) != np.isnan(before))
    return not moved.any()


def _epochs_per_interval(interval_d: float, spacing_d: float) -> int:
    slots = round(interval_d / spacing_d)
    if not 1 <= slots <= MAX_EPOCHS_PER_INTERVAL or abs(slots * spacing_d / interval_d - 1) > 1e-6:
        raise UsageError(
            f"--interval ({interval_d:g} d) must be a whole multiple of --spacing "
            f"({spacing_d:g} d), from 1 to {MAX_EPOCHS_PER_INTERVAL:,} times"
        )
    return slots


def _initial_rates(epochs: list[Epoch]) -> Floats:
    """The first interval's own rates against the first clocks' mean, for want of earlier ones.

    They cancel while all of those are there, and keep the scale's rate when one drops out.
    """
    initial = epochs[0].status == OK
    first_run = np.cumsum([epoch.restart for epoch in epochs], axis=0) == 1
    readings_ns = np.where(first_run, [epoch.reading_ns for epoch in epochs], np.nan)
    most_read = np.argmax(np.isfinite(readings_ns).sum(axis=0) * initial)
    t_d = np.array([[epoch.t_d] for epoch in epochs])
    rate, _ = column_slope(t_d, readings_ns - readings_ns[:, [most_read]])
    known = np.isfinite(rate)
    if not (initial & known).any():
        return np.zeros(len(rate))
    return np.where(known, rate - rate[initial & known].mean(), 0.0)


def _standing_throughout(epochs: list[Epoch]) -> Ints:
    """A clock on probation at any epoch of an interval has no weight in all of it."""
    statuses = np.array([epoch.status for epoch in epochs])
    standing = np.full(statuses.shape[1], OK)
    for reason in (PROBATION, FREQUENCY_STEP):
        standing[(statuses == reason).any(axis=0)] = reason
    return standing


def _worst_half(abnormality: Floats, weighted: Bools, status: Ints) -> Bools:
    """The abnormal clocks to drop. A majority, and at least two, must stay to define normal."""
    count, dropped = int(weighted.sum()), int((status == ABNORMAL).sum())
    room = max(count - max((count + dropped) // 2 + 1, 2), 0)
    severity = np.where(weighted & (abnormality > 1), abnormality, 0.0)
    abnormal = np.zeros(len(status), dtype=np.bool_)
    abnormal[np.argsort(-severity, kind="stable")[:room]] = True
    return abnormal & (severity > 0)


class _HeldEpochs(Memory):
    """The epochs of the unfinished interval."""

    SAVED = "count interval t_d measured_ns reading_ns declared_rate status restart since_d"

    def __init__(self, room: int, clocks: int) -> None:
        self.count = 0
        self.interval = 0
        self.t_d = np.full(room, np.nan)
        self.measured_ns = np.full((room, clocks), np.nan)
        self.reading_ns = np.full((room, clocks), np.nan)
        self.declared_rate = np.zeros((room, clocks))
        self.status = np.full((room, clocks), GONE)
        self.restart = np.zeros((room, clocks), dtype=np.bool_)
        self.since_d = np.full((room, clocks), np.nan)

    def add(self, epoch: Epoch, interval: int) -> None:
        for field, value in epoch._asdict().items():
            getattr(self, field)[self.count] = value
        self.count += 1
        self.interval = interval

    def take(self) -> list[Epoch]:
        columns = [getattr(self, field)[: self.count].copy() for field in Epoch._fields]
        self.count = 0
        return [Epoch(*values) for values in zip(*columns, strict=True)]
