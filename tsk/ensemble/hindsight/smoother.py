"""The fixed-interval smoother of an ensemble: the generalised least-squares estimate of true time.

Each clock has the states of `state_space`, with its time taken against the measurement reference.
The reference's step between epochs is an unknown that all those times share, and the scale is the
sum of its estimates. So no variance of time grows without bound.

A Kalman filter runs forwards, and the adjoint recursion of Bryson and Frazier backwards, which
inverts no covariance of the states. Unknowns have no prior: they are solved for at the epoch that
first shows them, as in universal kriging. Units are ns and days.
"""

import functools
from typing import NamedTuple

import numpy as np

from tsk.clocks import state_space
from tsk.clocks.state_space import DRIFT, FLICKER, FLICKER_VARIANCE, RATE, TIME
from tsk.diagnostics import progress
from tsk.ensemble.clock_filter import FLICKER_TIMES_D, ROUNDING, unit_noise
from tsk.ensemble.hindsight.ties import Ties
from tsk.tables.arrays import Bools, Floats, Ints

STATES = 3 + len(FLICKER_TIMES_D)
# Beyond this the gains are not kept for the way back, but computed again, block by block.
GAIN_BYTES = 2**28
# The variance of a step that is left open, over the best clock's. A few parts in this of the step
# leak into the scale, and rounding errors grow with its square.
OPEN_STEP = 1e6


class Problem(NamedTuple):
    """Readings and their model. Arrays are epochs by clocks, unless they say otherwise."""

    t_d: Floats
    reading_ns: Floats
    """Each clock minus the epoch's reference; NaN if not read."""
    ties: Ties
    levels: Floats
    """Epochs by clocks by white PM and white, flicker and random-walk FM, as in NoiseLevels."""
    step_variance: Floats
    """About what noise adds to a clock's time since the epoch before."""
    begins: Bools
    """Where a clock's drift, and its flicker, are drawn anew."""
    drift_sigma: Floats
    drift: Floats
    """Each clock's expected drift, which it takes on at its first reading."""


class _Update(NamedTuple):
    """What the way back needs of an epoch."""

    gain: Floats
    weighted_error: Floats
    step_ns: float
    with_step: Floats
    """The covariance of the updated states' errors with that of the step."""


def reference_minus_scale(problem: Problem) -> Floats:
    """The offset in ns that turns each epoch's readings into the clocks minus the scale.

    Readings are differences, so it is arbitrary by a straight line.
    """
    epochs, count = problem.reading_ns.shape
    size = STATES * count
    length = max(GAIN_BYTES // (8 * size * count), 1)
    blocks = [range(first, min(first + length, epochs)) for first in range(0, epochs, length)]
    starts = [(np.zeros(size), np.zeros((size, size)))]
    for block in blocks[:-1]:
        starts.append(_filter(problem, block, *starts[-1])[1:])
    adjoint, steps_ns = np.zeros(size), np.empty(epochs)
    for block in reversed(blocks):
        updates = _filter(problem, block, *starts.pop())[0]
        for row in reversed(block):
            update = updates.pop()
            steps_ns[row] = update.step_ns + update.with_step @ adjoint
            read = np.flatnonzero(np.isfinite(problem.reading_ns[row]))
            adjoint[read] += update.weighted_error - adjoint @ update.gain
            adjoint = (_model(problem.t_d, row)[0].T @ adjoint.reshape(STATES, -1)).ravel()
    return -np.cumsum(steps_ns)


def _filter(
    problem: Problem, rows: range, states: Floats, covariance: Floats
) -> tuple[list[_Update], Floats, Floats]:
    """Run forwards. The states are all the clocks' times, then all their rates, and so on."""
    updates = []
    first_rows = np.isfinite(problem.reading_ns).argmax(axis=0)
    for row in progress(rows, "smoothing"):
        states, covariance = _predict(problem, row, first_rows, states, covariance)
        update, states, covariance = _correct(problem, row, states, covariance)
        updates.append(update)
    return updates, states, covariance


def _predict(
    problem: Problem, row: int, first_rows: Ints, states: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    transition, per_unit = _model(problem.t_d, row)
    levels, drift_variance = problem.levels[row], problem.drift_sigma[row] ** 2
    count, size = len(levels), len(states)
    amounts = np.column_stack([levels[:, 1:], drift_variance]) * (first_rows < row)[:, None]
    noise = (amounts @ per_unit).reshape(count, STATES, STATES)
    moved = transition @ states.reshape(STATES, count)
    if (begins := problem.begins[row]).any():
        moved[DRIFT] += problem.drift * (first_rows == row)
        drawn = np.zeros((count, STATES))
        drawn[:, DRIFT], drawn[:, FLICKER] = drift_variance, FLICKER_VARIANCE * levels[:, 2:3]
        noise[begins] += drawn[begins, None] * np.eye(STATES)
    half = (transition @ covariance.reshape(STATES, -1)).reshape(size, STATES, count)
    by_clock = (transition @ half).reshape(STATES, count, STATES, count)
    each = np.arange(count)
    by_clock[:, each, :, each] += noise
    # A covariance that all clocks share changes no estimate, but would grow and round off the rest.
    best = np.argmax(problem.ties.carriers[row] / problem.step_variance[row])
    by_clock -= by_clock[:, best : best + 1, :, best : best + 1].copy()
    return moved.ravel(), by_clock.reshape(size, size)


def _correct(
    problem: Problem, row: int, states: Floats, covariance: Floats
) -> tuple[_Update, Floats, Floats]:
    """With errors of covariance F and unknowns that move them by X, invert [[F, X], [X', 0]]."""
    read = np.flatnonzero(np.isfinite(problem.reading_ns[row]))
    unknowns, covariance = _unknowns(problem, row, covariance)
    count, with_errors = len(read), covariance[:, read]
    # White PM has an Allan variance at one day of three times its own.
    of_errors = with_errors[read]
    of_errors += np.diag(problem.levels[row, read, 0] / 3 + ROUNDING * abs(of_errors.diagonal()))
    bordered = np.zeros((count + unknowns.shape[1],) * 2)
    bordered[:count, :count] = of_errors
    bordered[:count, count:] = unknowns[read]
    bordered[count:, :count] = unknowns[read].T
    inverse = np.linalg.inv(bordered)[:, :count]
    information, solving = inverse[:count], inverse[count:]
    gain = with_errors @ information + unknowns @ solving

    error_ns = problem.reading_ns[row, read] - states[read]
    # A rough solution comes first, lest a step of a second leak through the rounding.
    rough_ns = np.linalg.lstsq(unknowns[read], error_ns)[0] if len(solving) > 1 else error_ns[:1]
    error_ns = error_ns - unknowns[read] @ rough_ns
    update = _Update(
        gain,
        information @ error_ns,
        float(rough_ns[0] + solving[0] @ error_ns),
        gain @ (of_errors @ solving[0]) - with_errors @ solving[0],
    )
    # Joseph's form, which holds for any gain, as a matrix plus its transpose.
    half = covariance / 2 - (with_errors - gain @ of_errors / 2) @ gain.T
    return update, states + unknowns @ rough_ns + gain @ error_ns, half + half.T


def _unknowns(problem: Problem, row: int, covariance: Floats) -> tuple[Floats, Floats]:
    """A column for each unknown, with what it does to the states. The common step is the first.

    Where every reading is free, one unknown cannot be solved for: the carriers' weighted mean
    step. It goes into the covariance, which is also returned, since a clock that comes back may
    yet show it. At the first two epochs it is the scale's own time and rate, which nothing can.
    """
    is_free, per_day, carriers = (each[row] for each in problem.ties)
    count, free = len(is_free), np.flatnonzero(is_free)
    by_state = np.zeros((STATES, count, 1 + len(free)))
    places = np.arange(1, 1 + len(free))
    by_state[TIME, :, 0] = by_state[TIME, free, places] = 1.0
    by_state[RATE, free, places] = per_day[free]
    columns: Floats = by_state.reshape(STATES * count, -1)
    if len(sharing := places[carriers[free]]):
        variance = problem.step_variance[row, free[sharing - 1]]
        best, together = sharing[variance.argmin()], columns[:, sharing].sum(axis=1)
        if row > 1:
            doubt = OPEN_STEP * problem.step_variance[row].min()
            covariance = covariance + doubt * np.outer(together, together)
        columns[:, sharing] -= np.outer(columns[:, best], variance.min() / variance)
        columns = np.delete(columns, best, axis=1)
    return columns, covariance


def _model(t_d: Floats, row: int) -> tuple[Floats, Floats]:
    """A clock's transition up to this epoch, and its noise for a unit of each FM and of drift."""
    return _over(float(t_d[row] - t_d[max(row - 1, 0)]))


@functools.lru_cache(maxsize=64)
def _over(dt_d: float) -> tuple[Floats, Floats]:
    noise = unit_noise(dt_d)
    return state_space.transition(dt_d, FLICKER_TIMES_D), noise.reshape(len(noise), -1)
