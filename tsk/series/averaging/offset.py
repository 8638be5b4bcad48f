"""The mean time offset over a period: the line through its readings, at its middle."""

from collections.abc import Sequence

import numpy as np

from tsk.diagnostics import InputError
from tsk.series.averaging.model import Mean, Model
from tsk.series.averaging.periods import Period
from tsk.series.averaging.segments import Segment
from tsk.series.fitting.block_means import block_means, block_starts
from tsk.tables.arrays import Floats

CELLS = 256  # of the period, whose middles stand for all of it


def mean_offsets(model: Model, periods: Sequence[Period]) -> list[Mean]:
    """The mean of clock minus ref over each period, in ns; positive if the clock is ahead.

    For even readings that is their plain mean. Across gaps, rate and drift are allowed for.
    """
    if model.series.kind != "phase":
        raise InputError(f"{model.series.name} holds frequency, which gives no time offset")
    return [_mean_offset(model, period) for period in periods]


def _mean_offset(model: Model, period: Period) -> Mean:
    record, levels = model.record, model.levels
    t_s = record.t_s[period.rows]
    if period.n < 2:
        raise InputError(f"{model.series.name}: a period has one reading; use longer periods")
    segment = Segment(record, period.rows, block_starts((t_s - t_s[0]) / np.ptp(t_s)))
    root = np.sqrt(np.diff(segment.starts, append=period.n))
    design = segment.design((period.start_s + period.end_s) / 2)[:, :2]
    weights = np.linalg.pinv(design * root[:, None])[0] * root
    measured = (segment.covariances(levels.noises) @ weights @ weights) * (1 - levels.is_device)

    steps, edges = np.diff(t_s), np.array([t_s[0] - period.start_s, period.end_s - t_s[-1]])
    gaps = steps[steps > record.gap_s] - record.spacing_s
    unseen_s = gaps.sum() + edges[edges > record.reach_s].sum()
    cells = period.start_s + (np.arange(CELLS) + 0.5) / CELLS * period.length_s
    if unseen_s:
        unobserved = _unobserved(model, segment, weights, cells) * levels.is_device
        trend_ns = record.trend(cells).mean()
    else:
        unobserved = np.zeros(len(measured))
        trend_ns = weights @ block_means(record.trend(t_s), segment.starts)
    parts = np.array([measured, unobserved]).clip(0)
    x_ns, uptime = float(trend_ns + weights @ segment.means()), 1 - unseen_s / period.length_s
    return model.mean(period, x_ns, parts * levels.learnt, parts @ levels.stated, float(uptime))


def _unobserved(model: Model, segment: Segment, weights: Floats, cells: Floats) -> Floats:
    """The variance, by noise, of the blocks' weighted sum less the mean over the cells."""
    t_s = np.append(block_means(segment.t_s, segment.starts), cells)
    sums, lags = np.append(weights, np.full(CELLS, -1 / CELLS)), t_s[:, None] - t_s
    return np.array([sums @ noise.covariance(lags) @ sums for noise in model.levels.noises])
