"""The grid of a steady logger, whose stamps jitter and whose period is not quite the nominal.

Readings are counted from one to the next, so that a period of 1.001 s leaves no false gap after
every thousandth.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.series.grid.sampling import roundest
from tsk.tables.arrays import Floats

# A logger is steady if this share of its steps is within this part of a period of the count.
_STEADY_SHARE, _STEADY_JITTER = 0.9, 0.2
# Timers that are set to a round period run long by less than this.
_NOMINAL_WITHIN = 0.005
_BLOCK = 9  # steps that show a rate
_REACH = 7  # readings that a busy computer may hold up and then stamp at once
_SPAN = 64  # readings over which the errors of an instrument's stamps average out


@dataclass(frozen=True)
class SteadyGrid:
    """Readings that came every `period_s`, at `slots` times `interval_s` from the first."""

    slots: Floats
    interval_s: float
    period_s: float


def steady_grid(t_s: Floats, *, is_paced: bool = False) -> SteadyGrid | None:
    """The grid of sorted stamps, with a point for each; None if the logger is not steady.

    An instrument that `is_paced` by its own time base has one rate, however coarse the stamps.
    """
    steps = np.diff(t_s)
    if not steps.size or not (period := _usual_period(t_s) if is_paced else _least_period(steps)):
        return None
    counts = _counts(t_s, period, is_paced)
    if not (single := counts == 1).any():
        return None
    period = float(np.mean(steps, where=single))
    counts = _counts(t_s, period, is_paced)
    errors = steps - counts * period
    jitter = float(np.quantile(np.abs(errors), _STEADY_SHARE, method="higher"))
    # Readings that come faster for a while would stretch the time.
    is_stretched = -errors.sum() > (_NOMINAL_WITHIN * len(steps) + _REACH) * period
    if is_stretched or (jitter > _STEADY_JITTER * period and not is_paced):
        return None
    # Jitter cancels along each run of single steps, but for its two ends.
    runs = 1 + np.count_nonzero(single[:-1] & ~single[1:])
    interval = _nominal(period, 2 * jitter * math.sqrt(runs) / np.count_nonzero(single))
    long = counts * _NOMINAL_WITHIN > 1  # a pause keeps its length in seconds
    counts[long] = np.rint(steps[long] / interval)
    return SteadyGrid(np.append(0.0, np.cumsum(counts)), interval, period)


def _least_period(steps: Floats) -> float:
    """The usual step at the highest rate that is kept up for some readings."""
    size = min(_BLOCK, len(steps))
    rates = np.median(steps[: len(steps) // size * size].reshape(-1, size), axis=1)
    return float(np.median(rates[rates <= 1.5 * rates.min()]))


def _usual_period(t_s: Floats) -> float:
    span = min(_SPAN, len(t_s) // 4 + 1)
    coarse = float(np.quantile(t_s[span:] - t_s[:-span], 0.25)) / span
    steps = np.diff(t_s)
    # Where stamps resolve the period, lost readings need not lengthen it.
    usual = float(np.median(steps))
    return usual if np.quantile(steps, 0.1) > 0.8 * usual else coarse


def _counts(t_s: Floats, period: float, is_paced: bool) -> Floats:
    """The periods from each reading to the next.

    After a lost reading all stamps are a period late, and after a late stamp they recover. A
    running median keeps the first kind of lateness and removes the second.
    """
    excess = np.diff(t_s) / period - 1
    least = max(0.5, float(np.quantile(np.abs(excess), 0.75))) if is_paced else 0.5
    if np.abs(excess - np.rint(excess).clip(0)).max() > _STEADY_JITTER:
        late = pl.Series(np.pad(np.append(0, np.cumsum(excess)), _REACH, mode="edge"))
        excess = np.diff(late.rolling_median(2 * _REACH + 1).to_numpy()[2 * _REACH :])
    return 1 + np.where(excess > least, np.rint(excess), 0)


def _nominal(period: float, error: float) -> float:
    """A power of two or a number of one digit if one is near, and else the period itself."""
    error = min(error, period / 20)
    rounds = (2.0 ** round(math.log2(period)), float(f"{period:.0e}"))
    nearest = min(rounds, key=lambda each: abs(each - period))
    if abs(nearest - period) <= _NOMINAL_WITHIN * period + error:
        return nearest
    return roundest(period, error + 1e-6 * period)
