"""The mean time offset over a period: the mean of its readings, with any gaps bridged."""

from collections.abc import Sequence

import numpy as np

from tsk.diagnostics import InputError
from tsk.series.averaging.end_points import best_weights
from tsk.series.averaging.model import Mean, Model
from tsk.series.averaging.periods import Period
from tsk.series.averaging.segments import Segment
from tsk.series.fitting.block_means import block_means, block_starts
from tsk.tables.arrays import Floats

CELLS = 256  # of the period, whose middles stand for all of it
# The weights of the blocks, the mean of the trend, and the variance by noise from unobserved time.
_Sum = tuple[Floats, float, Floats]


def mean_offsets(model: Model, periods: Sequence[Period]) -> list[Mean]:
    """The mean of clock minus ref over each period, in ns; positive if the clock is ahead.

    For even readings that is their plain mean. Gaps are bridged as the device's noise allows.
    """
    if model.series.kind != "phase":
        raise InputError(f"{model.series.name} holds frequency, which gives no time offset")
    return [_mean_offset(model, period) for period in periods]


def _mean_offset(model: Model, period: Period) -> Mean:
    record, levels = model.record, model.levels
    t_s = record.t_s[period.rows]
    segment = Segment(record, period.rows, block_starts((t_s - t_s[0]) / np.ptp(t_s)))
    steps, edges = np.diff(t_s), np.array([t_s[0] - period.start_s, period.end_s - t_s[-1]])
    unseen_s = (steps[steps > record.gap_s] - record.spacing_s).sum()
    unseen_s += edges[edges > record.reach_s].sum()
    link = segment.covariances(levels.noises) * (1 - levels.is_device)[:, None, None]
    weights, trend_ns, unobserved = (_bridged if unseen_s else _plain)(model, period, segment, link)
    parts = np.array([link @ weights @ weights, unobserved]).clip(0)
    x_ns, uptime = trend_ns + weights @ segment.means(), 1 - unseen_s / period.length_s
    return model.mean(
        period, float(x_ns), parts * levels.learnt, parts @ levels.stated, float(uptime)
    )


def _plain(model: Model, period: Period, segment: Segment, link: Floats) -> _Sum:
    """The line through the readings, at the period's middle."""
    root = np.sqrt(np.diff(segment.starts, append=period.n))
    design = segment.design((period.start_s + period.end_s) / 2)[:, :2]
    weights = np.linalg.pinv(design * root[:, None])[0] * root
    trend_ns = weights @ block_means(model.record.trend(segment.t_s), segment.starts)
    return weights, float(trend_ns), np.zeros(len(link))


def _bridged(model: Model, period: Period, segment: Segment, link: Floats) -> _Sum:
    """The best linear estimate of the mean over the cells. Each block stands at its centre."""
    levels, count = model.levels, len(segment.starts)
    cells = period.start_s + (np.arange(CELLS) + 0.5) / CELLS * period.length_s
    t_s = np.append(block_means(segment.t_s, segment.starts), cells)
    device = np.array([noise.covariance(t_s[:, None] - t_s) for noise in levels.noises])
    device *= levels.is_device[:, None, None]
    own = np.tensordot(levels.total, device, 1)
    design = segment.design(cells.mean())[:, :count]
    wanted = np.vander((cells - cells.mean()) / segment.span_s, design.shape[1], True).mean(axis=0)
    among = own[:count, :count] + np.tensordot(levels.total, link, 1)
    weights = best_weights(among, design, wanted, own[:count, count:].mean(axis=1))
    error = np.append(weights, np.full(CELLS, -1 / CELLS))
    return weights, float(model.record.trend(cells).mean()), device @ error @ error
