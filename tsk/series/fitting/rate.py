"""Least-squares offset, rate and drift of one record, with uncertainties that follow its noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsk.diagnostics import InputError
from tsk.series.averaging.cycle import Cycle, evident_cycle
from tsk.series.fitting.block_means import block_means, block_starts, frequency_blocks, phase_blocks
from tsk.series.fitting.polynomial import fit_polynomial
from tsk.series.fitting.uncertainty import (
    UNKNOWN,
    Mixtures,
    Modes,
    Uncertainty,
    candidate_mixtures,
    coefficient_uncertainty,
    modes_of,
    shared_evidence,
)
from tsk.series.grid.spacing import follows_on, gate_times, seconds_since
from tsk.tables.arrays import Floats
from tsk.tables.series import Series, SeriesLike, one_series
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

# Periods and series often share their epochs. In a longer record the sums outweigh the preparation.
_LONGEST_REMEMBERED = 100_000


@dataclass(frozen=True)
class RateFit:
    """What `fit_rate` gives: clock minus ref at the middle of the span, and its rate.

    What the data cannot give is NaN: `x_ns` and `rms_ns` of frequency data, the drift unless it was
    fitted, the uncertainties of a fit with no point to spare, and the amplitude of a daily cycle
    unless one was taken out.

    Parameters:
        n: The number of values fitted.
        span_s: The time that they cover, in seconds.
        x_ns: The offset at the middle of the span, in ns.
        y: The fractional frequency there. It is positive if the clock runs fast.
        u_y: Its standard uncertainty, widened for few data so that twice it covers about 95 %.
        dof: The degrees of freedom, which say how well `u_y` is itself known.
        noise: The name of the noise that adds most to `u_y`.
        rms_ns: The root mean square of the residuals, in ns.
        drift_per_day, u_drift_per_day: The change of `y` in a day, and its standard uncertainty.
        daily_cycle_ns: The amplitude of the daily cycle that was taken out, in ns.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> fit = series.fit_rate(pl.DataFrame({"t_s": [0, 10, 20], "x_ns": [0, 1, 2]}))
        >>> print(f"{fit.n} values over {fit.span_s:g} s: {fit.x_ns:.1f} ns, {fit.y:.1e}")
        3 values over 20 s: 1.0 ns, 1.0e-10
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
    daily_cycle_ns: float = np.nan


def fit_rate(series: SeriesLike, *, drift: bool = False) -> RateFit:
    """Fit offset and rate to one series, without its missing values and any evident daily cycle.

    Parameters:
        series: Phase or frequency: one series, as a `Series` or a long table.
        drift: Whether to fit a linear frequency drift too.

    Returns:
        A `RateFit`, with the offset in ns and the rate as a fractional frequency.

    Example:
        >>> import tsk
        >>> from tsk import series
        >>> cs1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="CS1")
        >>> print(f"{series.fit_rate(cs1).y:.1e}")
        1.1e-13
    """
    series = one_series(series, "tsk.fit")
    return fit_periods(series, [series], drift=drift)[0]


def fit_periods(whole: Series, parts: Sequence[Series], *, drift: bool) -> list[RateFit]:
    """Fit each part of a series. They share its daily cycle, and what they show of its noise."""
    cycle = evident_cycle(whole)
    origin = float(whole.present().epochs[0]) if cycle else 0.0
    lines = [_line(part, drift, cycle, origin) for part in parts]
    evidence = shared_evidence([line.modes for line in lines])
    return [line.result(shared) for line, shared in zip(lines, evidence, strict=True)]


def plain_fit(series: Series) -> RateFit:
    """Fit the rate with no allowance for a link: no daily cycle, and flicker PM as it seems."""
    return _line(series, False, None, 0.0).result(0.0, doubt_flicker=False)


def points_needed(kind: str, *, drift: bool) -> int:
    """Return the number of coefficients in the fit, which is the least number of values."""
    return 1 + (kind == "phase") + drift


@dataclass(frozen=True)
class _Line:
    """A polynomial in time, counted in spans from the middle, whose power `order` is the rate.

    `cycle_variances` are what the doubt about the daily cycle adds to each coefficient.
    """

    n: int
    span_s: float
    order: int
    coefficients: Floats
    rms: float
    modes: Modes | None
    cycle_ns: float
    cycle_variances: Floats

    def result(self, shared: Floats | float, doubt_flicker: bool = True) -> RateFit:
        def coefficient(power: int) -> tuple[float, Uncertainty]:
            if power == len(self.coefficients):
                return np.nan, UNKNOWN
            doubt = UNKNOWN
            if self.modes:
                doubt = coefficient_uncertainty(self.modes, power, shared, doubt_flicker)
            u = float(np.hypot(doubt.u, self.cycle_variances[power] ** 0.5))
            return float(self.coefficients[power]), Uncertainty(u, doubt.dof, doubt.noise)

        (rate, of_rate), (curve, of_curve) = coefficient(self.order), coefficient(self.order + 1)
        is_phase = self.order == 1
        to_y = 1 / (self.span_s * NS_PER_S) if is_phase else 1.0
        to_drift = (self.order + 1) * to_y * SECONDS_PER_DAY / self.span_s
        return RateFit(
            n=self.n,
            span_s=self.span_s,
            x_ns=float(self.coefficients[0]) if is_phase else np.nan,
            y=rate * to_y,
            u_y=of_rate.u * to_y,
            dof=of_rate.dof,
            noise=of_rate.noise,
            rms_ns=self.rms if is_phase else np.nan,
            drift_per_day=curve * to_drift,
            u_drift_per_day=of_curve.u * to_drift,
            daily_cycle_ns=self.cycle_ns,
        )


def _line(series: Series, drift: bool, cycle: Cycle | None, origin: float) -> _Line:
    """Fit x = x0 + y t + D t^2 / 2, or y = y0 + D t to readings weighted by their gates.

    `origin` is the epoch from which the cycle counts its time.
    """
    values, t_s = series.values, series.t_s
    needed, found = points_needed(series.kind, drift=drift), int(np.isfinite(values).sum())
    if found < needed:
        raise InputError(f"{series.name}: this fit needs {needed} values and there are {found}")
    kept = slice(None) if found == len(values) else np.isfinite(values)
    values, t_s, degree = values[kept], t_s[kept], needed - 1
    tau_s = None if series.kind == "phase" else gate_times(series)[kept]
    if tau_s is None:
        span_s = float(t_s[-1] - t_s[0])
        times, gates = (t_s - t_s[0]) / span_s - 0.5, None
    else:
        span_s = float(t_s[-1] + tau_s[-1] - t_s[0])
        times, gates = (t_s - t_s[0] + tau_s / 2) / span_s - 0.5, tau_s / span_s
    variances = np.zeros(needed)
    if cycle:
        basis = cycle.basis(seconds_since(series, origin)[kept], tau_s)
        basis /= 1 if tau_s is None else NS_PER_S
        values = values - cycle.terms_ns @ basis
        pulls = np.transpose([fit_polynomial(times, row, degree, gates)[0] for row in basis])
        variances = (pulls @ cycle.covariance * pulls).sum(axis=1)
    coefficients, residuals = fit_polynomial(times, values, degree, gates)
    starts, modes = block_starts(times), None
    if len(starts) > needed:
        mixtures = _mixtures(degree, times) if gates is None else _mixtures(degree, times, gates)
        modes = modes_of(mixtures, block_means(residuals, starts, gates))
    rms, cycle_ns = float(np.sqrt(np.mean(residuals**2))), cycle.amplitude_ns if cycle else np.nan
    return _Line(found, span_s, int(tau_s is None), coefficients, rms, modes, cycle_ns, variances)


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
