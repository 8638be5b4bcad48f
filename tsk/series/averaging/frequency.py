"""The mean fractional frequency over a period, `(x(T) - x(0)) / T` (Imae et al. 2006, equation 4).

Every device has such a mean, however it drifts or wanders. Only the noise of the measurement and
time that was not observed make it uncertain. Variances here are by noise, at unit levels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from tsk.diagnostics import warn
from tsk.series.averaging.covariances import WHITE_FM, WHITE_PM
from tsk.series.averaging.dead_time import up_time_variances
from tsk.series.averaging.end_points import EndPoint, end_point, error_covariances
from tsk.series.averaging.model import Mean, Model
from tsk.series.averaging.periods import Period
from tsk.series.averaging.record import Record
from tsk.tables.arrays import Floats
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

# A drift that is not known matters once the up-time's centre is this share of the period off.
OFF_CENTRE = 0.01
# A link's daily cycle is seldom this many times its other noise.
USUAL_CYCLE_OVER_NOISE = 15


@dataclass(frozen=True)
class _UpTime:
    """The mean rate in ns/s over the intervals from `begin` to `end`, and its variances."""

    begin: Floats
    end: Floats
    rate: float
    measured: Floats
    unobserved: Floats
    unseen_s: float = 0.0


def mean_frequencies(model: Model, periods: Sequence[Period]) -> list[Mean]:
    """The mean of each period; positive if the clock runs fast. Neighbours share an end."""
    at = cache(partial(end_point, model.record, model.levels))
    up_time = partial(_of_phase, at) if model.record.gates is None else _of_gates
    means = [_over_period(model, period, up_time(model, period)) for period in periods]
    _question_cycle(model, periods)
    return means


def _question_cycle(model: Model, periods: Sequence[Period]) -> None:
    """A cycle that towers over the noise may well be the device's own."""
    cycle, noise_ns = model.cycle, model.levels.rms_ns("white", "correlated")
    if not cycle or not cycle.is_evident or cycle.amplitude_ns < USUAL_CYCLE_OVER_NOISE * noise_ns:
        return
    ends = np.array([(period.start_s, period.end_s) for period in periods]).T
    change_ns = np.abs(cycle.terms_ns @ (cycle.basis(ends[1]) - cycle.basis(ends[0]))).max()
    if change_ns > cycle.amplitude_ns / 4:
        warn(
            f"{model.series.name}: a daily cycle of {cycle.amplitude_ns:.2g} ns was taken for the "
            "measurement's; if it is the device's own, only a mean over whole days is right"
        )


def _of_phase(at: Callable[[float], EndPoint], model: Model, period: Period) -> _UpTime:
    """Phase bridges a gap, so only an end that lies in one, or beyond the record, is unobserved."""
    record, reach = model.record, model.record.reach_s
    start_s = period.start_s if period.start_s >= -reach else 0.0
    end_s = period.end_s if period.end_s <= record.span_s + reach else record.span_s
    ends, length_s = (at(start_s), at(end_s)), end_s - start_s
    change_ns = record.trend(end_s) - record.trend(start_s)
    change_ns += ends[1].residual_ns - ends[0].residual_ns
    covariances = error_covariances(record, model.levels, ends) / length_s**2
    variances = (covariances @ [-1, 1] @ [-1, 1]).clip(0)
    unseen_s = np.array([_unseen_s(record, start_s, 1), _unseen_s(record, end_s, 0)])
    in_gaps = np.diagonal(covariances, axis1=1, axis2=2) @ (unseen_s > 0)
    unobserved = np.minimum(in_gaps * model.levels.is_device, variances)
    return _UpTime(
        np.array([start_s]),
        np.array([end_s]),
        float(change_ns / length_s),
        variances - unobserved,
        unobserved,
        min(unseen_s.sum(), length_s),
    )


def _unseen_s(record: Record, t_s: float, side: int) -> float:
    """From an instant within a gap to the reading before it (side 0) or after it (side 1)."""
    place = int(np.searchsorted(record.t_s, t_s))
    around = record.t_s[max(place - 1, 0) : place + 1]
    in_gap = np.ptp(around) > record.gap_s and t_s not in around
    return float(abs(around[side] - t_s)) if in_gap else 0.0


def _of_gates(model: Model, period: Period) -> _UpTime:
    """A gate that reaches across an end of the period counts for its part within."""
    record, levels, rows = model.record, model.levels, period.rows
    assert record.gates is not None
    assert record.joined is not None
    begin = np.maximum(record.t_s[rows], period.start_s)
    end = np.minimum(record.t_s[rows] + record.gates[rows], period.end_s)
    rates = record.residuals[rows] + record.trend((begin + end) / 2)
    rate = float(np.average(rates, weights=end - begin))
    firsts = np.flatnonzero(np.append(True, ~record.joined[rows][1:]))
    begin, end = begin[firsts], end[np.append(firsts[1:], len(end)) - 1]
    measured = np.zeros(len(levels.noises))
    link = np.flatnonzero(levels.is_device == 0)
    measured[link] = up_time_variances([levels.noises[each] for each in link], begin, end, None)
    return _UpTime(begin, end, rate, measured, np.zeros(len(measured)))


def _over_period(model: Model, period: Period, up: _UpTime) -> Mean:
    levels, lengths = model.levels, up.end - up.begin
    up_s, span = float(lengths.sum()), (period.start_s, period.end_s)
    rate, measured, unobserved, stated_white = up.rate, up.measured, up.unobserved.copy(), 0.0
    doubt = np.zeros(len(measured))
    has_dead_time = (up.begin[0], up.end[0]) != span
    if has_dead_time:
        own = np.flatnonzero(levels.is_device)
        noises = [WHITE_PM, *(levels.noises[each] for each in own)]
        white, *variances = up_time_variances(noises, up.begin, up.end, span)
        unobserved[own] += variances
        stated_white = white * model.stated_level("white_pm")
        centre_s = np.average(up.begin + up.end, weights=lengths) / 2
        correction, doubt = _drift_correction(model, period, sum(span) / 2 - float(centre_s))
        rate += correction

    learnt = np.array([measured, unobserved]) * levels.learnt
    stated = np.array([measured, unobserved]) @ levels.stated + [0, stated_white]
    white_fm = levels.noises.index(WHITE_FM)
    if model.has_stated_noise and (has_dead_time or model.series.kind == "frequency"):
        # What the clock file does not account for is the noise of the standard that measures.
        learnt[:, white_fm] = learnt[0, white_fm] + levels.learnt[white_fm] / up_s, 0
    elif not model.record.shows_phase:
        # Lone gates hide the counter's noise in this one, and that stays at full up-time.
        learnt[0, white_fm] += levels.learnt[white_fm] / period.length_s
    if model.record.shows_phase:
        # The record shows the clock file's white PM too, which must count only once.
        learnt[0, 0] = max(learnt[0, 0] - stated_white, 0)
    # The drift matters only because some time was not observed.
    learnt[1] += doubt * levels.learnt
    stated[1] += doubt @ levels.stated
    uptime = (up_s - up.unseen_s) / period.length_s
    return model.mean(period, rate / NS_PER_S, learnt / NS_PER_S**2, stated / NS_PER_S**2, uptime)


def _drift_correction(model: Model, period: Period, shift_s: float) -> tuple[float, Floats]:
    """The change of rate from the up-time's centre to the period's, and its variances."""
    none = np.zeros(len(model.levels.noises))
    if "drift_per_day" in model.stated:
        return model.stated["drift_per_day"] * NS_PER_S / SECONDS_PER_DAY * shift_s, none
    if model.fitted_drift:
        return model.fitted_drift[0] * shift_s, model.fitted_drift[1] * shift_s**2
    if abs(shift_s) > OFF_CENTRE * period.length_s:
        warn(
            f"{model.series.name}: too few values to find the drift, so none was corrected; "
            "give drift_per_day in a clock file"
        )
    return 0.0, none
