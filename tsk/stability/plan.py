"""Which estimator to run at which averaging factors, and whether that is too much work."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsk.diagnostics import InputError, UsageError, listing, warn
from tsk.stability.estimators import theo
from tsk.stability.estimators.phase import Phase
from tsk.stability.estimators.sample_variance import n_sample_variance
from tsk.stability.estimators.table import ESTIMATORS, Estimator
from tsk.stability.settings import Settings, check_spacing
from tsk.tables.arrays import Bools
from tsk.tables.units import format_duration

# Elementary terms for one series: some minutes on a desktop computer.
MAX_WORK = 1e11
# Identifying the noise and writing one row take as long as this many terms.
ROW_WORK = 1e5
# Taus count as equal within this share, since those from MJD time stamps are not round.
TAU_TOLERANCE = 1e-4


class Task(NamedTuple):
    """One row to be computed."""

    stat: str
    estimator: Estimator
    m: int


def averaging_factors(spacing: str, largest: int) -> list[int]:
    """List the averaging factors, tau / tau0, of a usual spacing.

    Parameters:
        spacing: "octave" for 1, 2, 4, 8, ..., "decade" for 1, 2, 4, 10, 20, ..., or "all".
        largest: The largest factor allowed.

    Returns:
        The factors, in rising order.

    Example:
        >>> from tsk import stability
        >>> stability.averaging_factors("decade", 100)
        [1, 2, 4, 10, 20, 40, 100]
    """
    check_spacing(spacing)
    if spacing == "all":
        return list(range(1, largest + 1))
    base, leading = (2, (1,)) if spacing == "octave" else (10, (1, 2, 4))
    factors = (lead * base**power for power in range(largest.bit_length()) for lead in leading)
    return [m for m in factors if m <= largest]


def tidy_tau(seconds: float) -> float:
    """Drop the rounding error of a product, so that 3 x 0.1 s reads 0.3."""
    return float(f"{seconds:.14g}")


def among(tau_s: ArrayLike, others_s: ArrayLike) -> Bools:
    """Tell for each tau whether it is one of the others."""
    ratios = np.divide.outer(np.asarray(tau_s, float), np.asarray(others_s, float))
    return np.asarray((np.abs(ratios - 1) <= TAU_TOLERANCE).any(axis=1))


def largest_factor(stat: str, count: int) -> int:
    """Return the largest m at which `count` phase samples can give a term."""
    return count // ESTIMATORS[stat].span


def plan(stat: str, count: int, tau0_s: float, settings: Settings, name: str) -> list[Task]:
    """Return the tasks for one statistic of `count` phase samples, in order of tau."""
    estimator = ESTIMATORS[stat]
    if stat == "nsample":
        estimator = _n_sample(settings, tau0_s)
    if estimator.only_tau_s is not None:
        return [Task(stat, estimator, min(max(round(estimator.only_tau_s / tau0_s), 1), count))]
    reach = range(1, largest_factor(stat, count) + 1)
    if stat != "theoh":
        return _tasks(stat, estimator, reach, tau0_s, settings, name)
    if count < theo.LEAST_FOR_BIAS:
        raise InputError(
            f"{name}: theoh needs {theo.LEAST_FOR_BIAS} phase values to measure its bias, and "
            f"there are {count}; use --stat theo1"
        )
    last_allan = int(theo.ALLAN_SHARE * (count - 1))
    first_theo = last_allan + 1 if settings.af else int(last_allan / theo.THEO_STRIDE) + 1
    allan = replace(ESTIMATORS["oadev"], takes_gaps=False)
    return [
        *_tasks(stat, allan, range(1, last_allan + 1), tau0_s, settings, name),
        *_tasks(stat, estimator, range(first_theo, count), tau0_s, settings, name),
    ]


def with_measured_bias(tasks: list[Task], record: Phase) -> list[Task]:
    """Give the Theo1 part of TheoH the bias that this record shows against the Allan variance."""
    measured = cache(partial(theo.measured_theo1_bias, record))
    return [
        task._replace(estimator=replace(task.estimator, bias=lambda *_: measured()))
        if _needs_measured_bias(task)
        else task
        for task in tasks
    ]


def _needs_measured_bias(task: Task) -> bool:
    return task.stat == "theoh" and task.estimator.bias is not None


def _n_sample(settings: Settings, tau0_s: float) -> Estimator:
    return replace(
        ESTIMATORS["nsample"],
        variance=partial(
            n_sample_variance, samples=settings.samples, dead=dead_samples(settings, tau0_s)
        ),
        work=lambda m, count: settings.samples * max(count / m - settings.samples, 0),
    )


def dead_samples(settings: Settings, tau0_s: float) -> int:
    """Return the dead time of nsample as a whole number of intervals."""
    dead = settings.dead_time_s / tau0_s
    if abs(dead - round(dead)) > TAU_TOLERANCE:
        raise UsageError(
            f"--dead-time must be a multiple of the sampling interval, {format_duration(tau0_s)}; "
            "the dead time of the readings themselves is read from their column tau_s"
        )
    return round(dead)


def _tasks(
    stat: str, estimator: Estimator, reach: range, tau0_s: float, settings: Settings, name: str
) -> list[Task]:
    if settings.af:
        factors: Iterable[int] = settings.af
    elif isinstance(settings.taus, str):
        if settings.taus == "all":
            check_work(len(reach) * ROW_WORK, name)
        factors = averaging_factors(settings.taus, reach.stop - 1)
    else:
        factors = _nearest_factors(stat, estimator, settings.taus, reach, tau0_s, name)
    usable = {m for m in factors if m in reach and m % estimator.multiple == 0}
    return [Task(stat, estimator, m) for m in sorted(usable)]


def _nearest_factors(
    stat: str, estimator: Estimator, taus_s: Iterable[float], reach: range, tau0_s: float, name: str
) -> list[int]:
    unit_s = estimator.stride * tau0_s
    nearest = {
        tau: estimator.multiple * round(min(tau / unit_s, reach.stop * 2) / estimator.multiple)
        for tau in taus_s
    }
    moved = [
        f"{format_duration(m * unit_s)} for {format_duration(tau)}"
        for tau, m in nearest.items()
        if m in reach and abs(m * unit_s / tau - 1) > TAU_TOLERANCE
    ]
    if moved:
        step = format_duration(estimator.multiple * unit_s)
        warn(f"{name}: {stat} takes multiples of {step}, so it gives {listing(moved)}")
    return list(nearest.values())


def work_of(tasks: list[Task], count: int) -> float:
    """Return the number of elementary terms in the tasks."""
    return sum(task.estimator.work(task.m, count) for task in tasks)


def check_tasks(tasks: list[Task], count: int, windows: int, name: str) -> None:
    """Refuse tasks that, repeated in so many windows, would take too long."""
    # TheoH's bias takes one pass over the record at each lag up to 4 / 30 of its length.
    measuring = count**2 / 7.5 if any(map(_needs_measured_bias, tasks)) else 0.0
    check_work(windows * (work_of(tasks, count) + ROW_WORK * len(tasks) + measuring), name)


def check_work(work: float, name: str) -> None:
    """Refuse more than MAX_WORK elementary terms."""
    if work > MAX_WORK:
        raise InputError(
            f"{name}: this would take at least {work:.1e} operations, above the limit of "
            f"{MAX_WORK:.0e}; ask for fewer or shorter taus (--taus, --af) or fewer windows, "
            "or thin the record with 'tsk resample --every'"
        )
