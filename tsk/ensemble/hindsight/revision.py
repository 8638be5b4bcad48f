"""From the screened epochs to the solutions: the model, the smoother, weights and rates."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import counted, explain, listing, warn
from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.drifts import freed_drifts, stated_drifts
from tsk.ensemble.engine import Engine
from tsk.ensemble.epoch import OK, PROBATION, PROVISIONAL, FREQUENCY_STEP, Epoch, Solution
from tsk.ensemble.events import Events
from tsk.ensemble.hindsight.first_readings import screen_first_readings
from tsk.ensemble.hindsight.noise import evident_drifts, learn_levels, learn_spells
from tsk.ensemble.hindsight.record import Record, gather
from tsk.ensemble.hindsight.smoother import Problem, reference_minus_scale
from tsk.ensemble.noise_levels import NOISES, stated_levels
from tsk.ensemble.settings import days
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.units import NS_PER_DAY

# A clock of unknown noise is taken as so much worse than the worst, so it counts only when alone.
UNKNOWN_OVER_WORST = 1e4


def revise(
    epochs: Sequence[Epoch], engine: Engine, readings: Comparisons, events: Events
) -> Iterator[Solution]:
    """The scale at each epoch from all of them; nothing if they are too few to show the noise."""
    members = np.array([not clock.monitor for clock in engine.clocks])
    clocks = [clock for clock in engine.clocks if not clock.monitor]
    record = gather(epochs, members, events)
    if engine.settings.step_detection:
        screen_first_readings(record, members, engine, readings, events)
    own = record.only(slice(None), members)
    levels = learn_levels(own, stated_levels(clocks))
    if not (known := np.isfinite(levels[:, 0])).any():
        return
    problem = _problem(own, clocks, levels, known)
    offset_ns = reference_minus_scale(problem)
    weights, status = np.zeros(record.reading_ns.shape), record.status
    weights[:, members], status[:, members] = _weights(problem, own.status, known)
    _report(clocks, levels, record, readings)
    rates = centred_rates(record, offset_ns, days(engine.settings.rate_window_s))
    for row, t_d in enumerate(record.t_d.tolist()):
        epoch = epochs[0]._replace(
            t_d=t_d, measured_ns=record.measured_ns[row], declared_rate=record.declared_rate[row]
        )
        yield Solution(epoch, offset_ns[row], weights[row], status[row], rates[row])


def _problem(record: Record, clocks: list[ClockSpec], levels: Floats, known: Bools) -> Problem:
    levels = np.where(known[:, None], levels, UNKNOWN_OVER_WORST * levels[known].max(axis=0))
    spells = learn_spells(record, levels, known[:, None] & np.isnan(stated_levels(clocks)))
    drift, sigma = stated_drifts(clocks)
    drift_sigma = freed_drifts(
        sigma,
        levels,
        known=known,
        unstated_kind=np.array([clock.kind is None for clock in clocks]),
        members=known,
        evident_against=partial(evident_drifts, record, levels),
    )
    return Problem(
        record.t_d,
        record.reading_ns,
        *_ties(record),
        spells * levels,
        record.restart,
        drift_sigma,
        drift,
    )


def _ties(record: Record) -> tuple[Bools, Floats, Bools]:
    """The fields `free`, `per_day` and `carriers` of a Problem."""
    read = np.isfinite(record.reading_ns)
    free, per_day = read & (record.status != OK), np.zeros(read.shape)
    has_rate = np.zeros_like(read)
    for clock, rows in record.runs():
        # The first sound interval of a run is spent on its rate.
        for place in np.flatnonzero(~free[rows, clock])[:1]:
            before, row = rows[place - 1 : place + 1]
            free[row, clock], per_day[row, clock] = True, 1 / (record.t_d[row] - record.t_d[before])
            has_rate[row + 1 :, clock] = True
    has_time = read.cumsum(axis=0) > 1
    doubt = np.where(read, 3 - has_time.astype(int) - has_rate - ~free, 4)
    return free, per_day, doubt == doubt.min(axis=1, keepdims=True)


def _weights(problem: Problem, status: Ints, known: Bools) -> tuple[Floats, Ints]:
    """Shares by the inverse Allan variance over each epoch's interval, and the final statuses."""
    tau_d = np.diff(problem.t_d, prepend=2 * problem.t_d[0] - problem.t_d[1])
    variance = np.einsum("kcn,kn->kc", problem.levels, tau_d[:, None] ** np.arange(-2.0, 2.0))
    earned = problem.carriers & ~problem.free & known
    provisional = problem.carriers & ~earned.any(axis=1, keepdims=True)
    shares = earned / variance + provisional
    status = np.where((status == OK) & ~earned, PROBATION, status)
    return shares / shares.sum(axis=1, keepdims=True), np.where(provisional, PROVISIONAL, status)


def centred_rates(record: Record, offset_ns: Floats, window_d: float) -> Floats:
    """Each clock's mean rate against the scale, in ns a day, over a window around each reading.

    The window reaches at least to the next readings, and ends where the clock's run does.
    """
    rates = np.full(record.reading_ns.shape, np.nan)
    for clock, rows in record.runs():
        if len(rows) > 1:
            t_d, x_ns = record.t_d[rows], record.reading_ns[rows, clock] + offset_ns[rows]
            first = np.maximum(np.searchsorted(t_d, t_d - window_d / 2, side="right") - 1, 0)
            last = np.minimum(np.searchsorted(t_d, t_d + window_d / 2), len(rows) - 1)
            rates[rows, clock] = (x_ns[last] - x_ns[first]) / (t_d[last] - t_d[first])
    return rates


def _report(clocks: list[ClockSpec], levels: Floats, record: Record, readings: Comparisons) -> None:
    unknown = []
    for clock, adev in zip(clocks, np.sqrt(levels) / NS_PER_DAY, strict=True):
        if np.isnan(adev).any():
            unknown.append(clock.name)
        else:
            found = ", ".join(f"{kind} {each:.2g}" for kind, each in zip(NOISES, adev, strict=True))
            explain(f"{clock.name}: {found}")
    if unknown:
        warn(f"{listing(sorted(unknown))}: too few readings in a row to show the noise; no weight")
    # The first two epochs only set the scale's time and rate.
    if len(loose_d := record.t_d[2:][(record.status[2:] == PROVISIONAL).any(axis=1)]):
        warn(
            f"no sound clock carries the scale at {counted(len(loose_d), 'epoch')} from "
            f"{readings.when(loose_d[0])} on, so its time and rate may step there; those rows are "
            "provisional"
        )
