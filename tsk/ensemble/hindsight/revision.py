"""From the screened epochs to the solutions: the clocks' models, the smoother, and the rates."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, counted, explain, listing, warn
from tsk.ensemble.comparisons import Comparisons
from tsk.ensemble.drifts import freed_drifts, stated_drifts
from tsk.ensemble.engine import Engine
from tsk.ensemble.epoch import OK, PROBATION, PROVISIONAL, Epoch, Solution
from tsk.ensemble.events import Events
from tsk.ensemble.hindsight.first_readings import screen_first_readings
from tsk.ensemble.hindsight.noise import evident_drifts, excess_variance, learn_levels, learn_spells
from tsk.ensemble.hindsight.record import Record, gather
from tsk.ensemble.hindsight.smoother import Problem, reference_minus_scale
from tsk.ensemble.hindsight.ties import Ties, find_ties, short_term_weights, step_variance
from tsk.ensemble.noise_levels import MIN_TERMS, NOISES, stated_levels
from tsk.ensemble.scale import same_epochs
from tsk.ensemble.settings import days
from tsk.tables.arrays import Bools, Floats
from tsk.tables.units import NS_PER_DAY

FIRST_RATE_D = 15.0
UNDERSTATED = 10.0  # times the variance that a clock's stated levels allow


def revise(
    epochs: Sequence[Epoch], engine: Engine, readings: Comparisons, events: Events
) -> Iterator[Solution]:
    """The scale at each epoch from all of them; nothing if they are too few to show the noise."""
    members = np.array([not clock.monitor for clock in engine.clocks])
    record = gather(epochs, members, events)
    if engine.settings.step_detection:
        screen_first_readings(record, members, engine, readings, events)
    levels, own = stated_levels(engine.clocks), record.only(slice(None), members)
    levels[members] = learn_levels(own, levels[members])
    if not (used := members & np.isfinite(levels[:, 0])).any():
        if len(own.t_d) > 2 * MIN_TERMS and np.isnan(own.reading_ns).mean() > 1 / 3:
            raise InputError(f"no two clocks are read often in a row; {same_epochs(readings)}")
        return
    record = _without_unjudged(record, members & ~used, used, engine.names, events)
    own = record.only(slice(None), used)
    problem = _problem(own, [engine.clocks[place] for place in np.flatnonzero(used)], levels[used])
    offset_ns = _from_the_mean(own, problem.ties, reference_minus_scale(problem))
    weights, status = np.zeros(record.reading_ns.shape), record.status
    weights[:, used], status[:, used] = short_term_weights(own, problem.ties, problem.step_variance)
    _warn_of_loose_epochs(record, readings)
    rates = centred_rates(record, offset_ns, days(engine.settings.rate_window_s))
    for row, t_d in enumerate(record.t_d.tolist()):
        # The table reads only these fields of an epoch.
        epoch = epochs[0]._replace(
            t_d=t_d, measured_ns=record.measured_ns[row], declared_rate=record.declared_rate[row]
        )
        yield Solution(epoch, offset_ns[row], weights[row], status[row], rates[row])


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


def _without_unjudged(
    record: Record, unjudged: Bools, used: Bools, names: list[str], events: Events
) -> Record:
    """Members of unknown noise stay on probation, and an epoch with no others has no scale."""
    if unjudged.any():
        named = listing(sorted(names[place] for place in np.flatnonzero(unjudged)))
        warn(f"{named}: no weight, since too few sound readings in a row show the noise")
    record.status[(record.status == OK) & unjudged] = PROBATION
    carried = np.isfinite(record.reading_ns[:, used]).sum(axis=1) > 0
    events.skipped_d = sorted([*events.skipped_d, *record.t_d[~carried].tolist()])
    return record.only(carried, slice(None))


def _problem(record: Record, clocks: list[ClockSpec], levels: Floats) -> Problem:
    learnt = np.isnan(stated_levels(clocks))
    spells = learn_spells(record, levels, learnt)
    excess = excess_variance(record, levels) * ~learnt.all(axis=1)
    for clock, adev, ratio in zip(clocks, np.sqrt(levels) / NS_PER_DAY, excess, strict=True):
        found = ", ".join(f"{kind} {each:.2g}" for kind, each in zip(NOISES, adev, strict=True))
        explain(f"{clock.name}: {found}")
        if ratio > UNDERSTATED:
            warn(
                f"{clock.name}: {ratio**0.5:.2g} times noisier against the others than the clock "
                "file allows, which spoils the scale; correct its levels, or leave them out"
            )
    drift, sigma = stated_drifts(clocks)
    everyone = np.ones(len(clocks), dtype=np.bool_)
    sigma = freed_drifts(
        sigma,
        levels,
        known=everyone,
        unstated_kind=np.array([clock.kind is None for clock in clocks]),
        members=everyone,
        evident_against=partial(evident_drifts, record, levels),
    )
    local = spells * levels
    return Problem(
        t_d=record.t_d,
        reading_ns=record.reading_ns,
        ties=find_ties(record),
        levels=local,
        step_variance=step_variance(record.t_d, local),
        begins=record.restart,
        drift_sigma=sigma,
        drift=drift,
    )


def _from_the_mean(record: Record, ties: Ties, offset_ns: Floats) -> Floats:
    """Start the scale at the plain mean of its first clocks' times, and of their first rates."""
    first = np.flatnonzero(np.isfinite(record.reading_ns[0]))
    rows = (ties.per_day[:, first] > 0).argmax(axis=0)
    rate = centred_rates(record, offset_ns, 2 * FIRST_RATE_D)[rows, first].mean()
    time_ns = record.reading_ns[0, first].mean() + offset_ns[0]
    moved_ns: Floats = offset_ns - time_ns - rate * (record.t_d - record.t_d[0])
    return moved_ns


def _warn_of_loose_epochs(record: Record, readings: Comparisons) -> None:
    # The first two epochs only set the scale's time and rate.
    if len(loose_d := record.t_d[2:][(record.status[2:] == PROVISIONAL).any(axis=1)]):
        warn(
            f"no sound clock carries the scale at {counted(len(loose_d), 'epoch')} from "
            f"{readings.when(loose_d[0])} on, so its time and rate may step there; those rows are "
            "provisional"
        )
