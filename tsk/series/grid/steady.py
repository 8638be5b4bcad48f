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

# A logger is steady if this share of its steps miss their count by less than this part of a
# period. Twice as much will do if it does not add up from step to step.
_STEADY_SHARE, _STEADY_JITTER = 0.9, 0.2
_BLOCK = 9  # steps that show a rate
_REACH = 7  # readings that a busy computer may hold up and then stamp at once
_SPAN = 64  # readings over which the errors of stamps average out
_COARSEST_STAMP_S = 0.1
_PAUSE = 200  # periods


@dataclass(frozen=True)
class SteadyGrid:
    """Readings that came every `period_s`, at `slots` times `interval_s` from the first."""

    slots: Floats
    interval_s: float
    period_s: float


def steady_grid(t_s: Floats, slack: float, *, is_paced: bool = False) -> SteadyGrid | None:
    """The grid of stamps in order, with a point for each; None if the logger is not steady.

    The period may differ from a round interval by the share `slack`. An instrument that
    `is_paced` by its own time base has one rate, however coarse the stamps.
    """
    steps = np.diff(t_s)
    if not steps.size:
        return None
    period, least = _pace(t_s) if is_paced else (_least_period(steps), 0.5)
    if period <= 0 or not (single := _counts(steps, period, least) == 1).any():
        return None
    period = float(np.mean(steps, where=single))
    counts = _counts(steps, period, least)
    errors = steps / period - counts
    # Readings that come faster for a while would stretch the time.
    is_stretched = -errors.sum() > len(steps) / _PAUSE + max(_REACH, least)
    if is_stretched or not (is_paced or _is_steady(errors)):
        return None
    # Jitter cancels along each run of single steps, but for its two ends.
    runs = 1 + np.count_nonzero(single[:-1] & ~single[1:])
    doubt = 2 * _jitter(errors) * math.sqrt(runs) / np.count_nonzero(single)
    interval = _nominal(period, slack, min(doubt, 0.05))
    pauses = counts > _PAUSE  # which keep their length in seconds
    counts[pauses] = np.rint(steps[pauses] / interval)
    return SteadyGrid(np.append(0.0, np.cumsum(counts)), interval, period)


def _least_period(steps: Floats) -> float:
    """The usual step at the highest rate that is kept up for some readings."""
    size = min(_BLOCK, len(steps))
    rates = np.median(steps[: len(steps) // size * size].reshape(-1, size), axis=1)
    return float(np.median(rates[rates <= 1.5 * rates.min()]))


def _pace(t_s: Floats) -> tuple[float, float]:
    """An instrument's period, and the least lateness in periods that shows a lost reading."""
    steps = np.diff(t_s)
    if np.quantile(steps, 0.1) > 0.4 * np.median(steps):
        return float(np.median(steps)), 0.5
    span = min(_SPAN, len(t_s) // 4 + 1)
    period = float(np.median(t_s[span:] - t_s[:-span])) / span
    return period, max(0.5, _COARSEST_STAMP_S / (period or 1))


def _counts(steps: Floats, period: float, least: float) -> Floats:
    """The periods from each reading to the next.

    After a lost reading all stamps are a period late, and after a late stamp they recover. A
    running median keeps the first kind of lateness and removes the second.
    """
    excess = lasting = steps / period - 1
    if np.abs(excess - np.rint(excess).clip(0)).max() > 1.5 * _STEADY_JITTER:
        late = pl.Series(np.pad(np.append(0, np.cumsum(excess)), _REACH, mode="edge"))
        lasting = np.diff(late.rolling_median(2 * _REACH + 1).to_numpy()[2 * _REACH :])
    # Jitter on both sides wears a jump down, so a long step counts if only part of it lasts.
    is_lost = (lasting > least) | ((excess > least) & (lasting > 0.6 * least))
    return 1 + np.where(is_lost, np.rint(lasting).clip(1), 0)


def _jitter(errors: Floats) -> float:
    return float(np.quantile(np.abs(errors), _STEADY_SHARE, method="higher"))


def _is_steady(errors: Floats) -> bool:
    if len(errors) < _BLOCK:  # so few steps may be alike by chance
        return _jitter(errors) < _STEADY_JITTER / 4
    late = np.append(0, np.cumsum(errors))
    over_blocks = late[_BLOCK:] - late[:-_BLOCK]
    jitter = _jitter(errors)
    return jitter < _STEADY_JITTER or max(jitter, _jitter(over_blocks)) < 2 * _STEADY_JITTER


def _nominal(period: float, slack: float, doubt: float) -> float:
    """A power of two or a number of one digit if one is near, and else the period itself."""
    rounds = (2.0 ** round(math.log2(period)), float(f"{period:.0e}"))
    nearest = min(rounds, key=lambda each: abs(each - period))
    if abs(nearest / period - 1) <= slack + doubt:
        return nearest
    return roundest(period, (doubt + 1e-6) * period)
