"""Least-squares offset, rate and drift of one record, with uncertainties that follow its noise."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsk.diagnostics import InputError
from tsk.series.fitting.block_means import block_means, block_starts, frequency_blocks, phase_blocks
from tsk.series.fitting.polynomial import fit_polynomial
from tsk.series.fitting.uncertainty import (
    Mixtures,
    Uncertainty,
    candidate_mixtures,
    coefficient_uncertainty,
)
from tsk.series.grid.spacing import follows_on, gate_times
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

_UNKNOWN = Uncertainty(np.nan, 0.0, "unknown")
# Periods and series often share their epochs. In a longer record the sums outweigh the preparation.
_LONGEST_REMEMBERED = 100_000


@dataclass(frozen=True)
class RateFit:
    """Clock minus ref at the middle of the span; positive `y` means that the clock runs fast.

    `u_y` is a standard uncertainty, widened for few data so that twice it covers about 95 %.
    `dof` says how well `u_y` is itself known and `noise` names the noise that adds most to it.
    What the data cannot give is NaN: `x_ns` and `rms_ns` of frequency data, the drift unless it
    was fitted, and the uncertainties of a fit with no point to spare.
    """

    n: int
    span_s: float
    x_ns: float
    y: float
    u_y: float
    dof: float
    noise: str
    rms_ns: float
    drift_per_day: float
    u_drift_per_day: float


def fit_rate(series: Series, *, drift: bool = False) -> RateFit:
    """Fit a phase or frequency series, leaving out its missing values."""
    values, t_s = series.values, series.t_s
    needed = points_needed(series.kind, drift=drift)
    found = int(np.isfinite(values).sum())
    if found < needed:
        raise InputError(f"{series.name}: this fit needs {needed} values and there are {found}")
    kept = slice(None) if found == len(values) else np.isfinite(values)
    if series.kind == "phase":
        return fit_phase(t_s[kept], values[kept], drift=drift)
    return fit_frequency(t_s[kept], values[kept], gate_times(series)[kept], drift=drift)


def points_needed(kind: str, *, drift: bool) -> int:
    """Return the number of coefficients in the fit, which is the least number of values."""
    return 1 + (kind == "phase") + drift


def fit_phase(t_s: Floats, x_ns: Floats, *, drift: bool = False) -> RateFit:
    """Fit x = x0 + y t + D t^2 / 2 to finite values at increasing times, evenly spaced or not."""
    degree = 1 + drift
    span_s = float(t_s[-1] - t_s[0])
    times = (t_s - t_s[0]) / span_s - 0.5
    coefficients, residuals = fit_polynomial(times, x_ns, degree)
    starts = block_starts(times)
    rate = curve = _UNKNOWN
    if len(starts) > degree + 1:
        mixtures = _mixtures(degree, times)
        means = block_means(residuals, starts)
        rate = coefficient_uncertainty(mixtures, means, 1)
        curve = coefficient_uncertainty(mixtures, means, 2) if drift else _UNKNOWN
    to_y = 1 / (span_s * NS_PER_S)
    to_drift = 2 * to_y * SECONDS_PER_DAY / span_s
    return RateFit(
        n=len(t_s),
        span_s=span_s,
        x_ns=float(coefficients[0]),
        y=float(coefficients[1]) * to_y,
        u_y=rate.u * to_y,
        dof=rate.dof,
        noise=rate.noise,
        rms_ns=float(np.sqrt(np.mean(residuals**2))),
        drift_per_day=float(coefficients[2]) * to_drift if drift else np.nan,
        u_drift_per_day=curve.u * to_drift,
    )


def fit_frequency(t_s: Floats, y: Floats, tau_s: Floats, *, drift: bool = False) -> RateFit:
    """Fit y = y0 + D t to finite readings, each a mean over `tau_s` from `t_s`, so weighted."""
    degree = int(drift)
    span_s = float(t_s[-1] + tau_s[-1] - t_s[0])
    times, gates = (t_s - t_s[0] + tau_s / 2) / span_s - 0.5, tau_s / span_s
    coefficients, residuals = fit_polynomial(times, y, degree, gates)
    starts = block_starts(times)
    rate = slope = _UNKNOWN
    if len(starts) > degree + 1:
        mixtures = _mixtures(degree, times, gates)
        means = block_means(residuals, starts, gates)
        rate = coefficient_uncertainty(mixtures, means, 0)
        slope = coefficient_uncertainty(mixtures, means, 1) if drift else _UNKNOWN
    to_drift = SECONDS_PER_DAY / span_s
    return RateFit(
        n=len(t_s),
        span_s=span_s,
        x_ns=np.nan,
        y=float(coefficients[0]),
        u_y=rate.u,
        dof=rate.dof,
        noise=rate.noise,
        rms_ns=np.nan,
        drift_per_day=float(coefficients[1]) * to_drift if drift else np.nan,
        u_drift_per_day=slope.u * to_drift,
    )


def _mixtures(degree: int, *sampling: Floats) -> Mixtures:
    """Prepare for phase at the given times, or for frequency with the given times and gates."""
    if len(sampling[0]) > _LONGEST_REMEMBERED:
        return _prepared(degree, *sampling)
    return _remembered(degree, *(each.tobytes() for each in sampling))


@lru_cache(maxsize=8)
def _remembered(degree: int, *sampling: bytes) -> Mixtures:
    return _prepared(degree, *(np.frombuffer(each) for each in sampling))


def _prepared(degree: int, times: Floats, gates: Floats | None = None) -> Mixtures:
    starts = block_starts(times)
    if gates is None:
        return candidate_mixtures(phase_blocks(times, starts), degree)
    joined = follows_on(times - gates / 2, gates)
    return candidate_mixtures(frequency_blocks(times, gates, joined, starts), degree)
