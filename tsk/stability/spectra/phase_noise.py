"""The Allan deviation of a tabulated spectrum, by equation 37 of Kajita et al. (2010)."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, explain, warn
from tsk.stability.spectra.tabulated import END_SLACK, Spectrum, power_law_at, spectra_of, stated
from tsk.tables.arrays import Floats
from tsk.tables.units import format_duration

# Past this many cycles of the kernel sin^4 is replaced by its mean, 3/8; the error is below 1e-4
# for a smooth spectrum.
RESOLVED_CYCLES = 2000
# Six Gauss-Legendre nodes follow a quarter cycle of the kernel, or a tenth of a decade of a
# power law, to better than 1e-6.
NODES = 6
PANELS_PER_CYCLE = 4
PANELS_PER_DECADE = 10
# A deviation is doubtful when offsets below the table would add this share to its variance.
LARGEST_MISSING_SHARE = 0.1


def spectrum_to_adev(
    table: pl.DataFrame,
    carrier_hz: float | None = None,
    taus_s: Sequence[float] = (),
    bandwidth_hz: float | None = None,
) -> pl.DataFrame:
    """Turn a tabulated spectrum into Allan deviations.

    The spectrum is a power law between rows, and zero outside them and above the bandwidth.

    Parameters:
        table: A table of `f_hz` and one of L(f) (`l_dbc_per_hz`), S_phi (`s_phi_rad2_per_hz`), S_x
            (`s_x_s2_per_hz`) or S_y (`s_y_per_hz`).
        carrier_hz: The signal's frequency, in Hz. By default it is the table's `carrier_hz`.
        taus_s: Averaging times, in seconds. By default they are 1, 2 and 5 times powers of ten,
            where the table suffices.
        bandwidth_hz: The measurement bandwidth, in Hz. By default it is the table's `enbw_hz`, or
            else its last offset.

    Returns:
        A stability table, with `tau_s` in seconds and the fractional `dev`.

    Example:
        >>> import polars as pl
        >>> from tsk import stability
        >>> white_fm = pl.DataFrame({"f_hz": [1e-4, 1e3], "s_y_per_hz": 2e-24})
        >>> print(f"{stability.spectrum_to_adev(white_fm, taus_s=[1.0])['dev'][0]:.1e}")
        1.0e-12
    """
    frames = []
    for spectrum in spectra_of(table, carrier_hz):
        clock, ref, name = spectrum.clock, spectrum.ref, spectrum.name
        f_hz, s_y = _within_bandwidth(spectrum, bandwidth_hz)
        tau_s = np.array(sorted(set(taus_s))) if taus_s else _round_taus(f_hz)
        variance = np.array([allan_variance_of_spectrum(f_hz, s_y, tau) for tau in tau_s])
        doubtful = _missing_variance(f_hz, s_y, tau_s) > LARGEST_MISSING_SHARE * variance
        if taus_s:
            _warn_of_taus_outside(spectrum, f_hz, tau_s, tau_s[doubtful])
        elif doubtful.all():
            raise InputError(f"{name}: the offsets span too little for any tau; add lower ones")
        else:
            tau_s, variance = tau_s[~doubtful], variance[~doubtful]
        columns = {"tau_s": tau_s, "dev": np.sqrt(variance), "bandwidth_hz": f_hz[-1]}
        frames.append(pl.DataFrame({"clock": clock, "ref": ref, "stat": "adev", **columns}))
    return pl.concat(frames)


def allan_variance_of_spectrum(f_hz: Floats, s_y: Floats, tau_s: float) -> float:
    """2 * integral of S_y(f) sin^4(pi f tau) / (pi f tau)^2 over the table's range of f."""
    low, high = f_hz[0], f_hz[-1]
    cycles = np.arange(1, RESOLVED_CYCLES * PANELS_PER_CYCLE + 1) / PANELS_PER_CYCLE
    decades = np.geomspace(low, high, math.ceil(PANELS_PER_DECADE * math.log10(high / low)) + 1)
    edges = np.unique(np.clip(np.concatenate([f_hz, decades, cycles / tau_s]), low, high))
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    half_width = np.diff(edges)[:, None] / 2
    f = edges[:-1, None] + half_width * (nodes + 1)
    density = power_law_at(f, f_hz, s_y)
    angle = np.pi * f * tau_s
    kernel = np.where(f * tau_s < RESOLVED_CYCLES, np.sin(angle) ** 4, 3 / 8) / angle**2
    return float(2 * (density * kernel * half_width * weights).sum())


def _within_bandwidth(spectrum: Spectrum, given_hz: float | None) -> tuple[Floats, Floats]:
    """The offsets and S_y up to a sharp cut at the bandwidth."""
    name, f_hz, s_y = spectrum.name, spectrum.f_hz, spectrum.s_y
    bandwidth_hz = given_hz or stated(spectrum.rows, "enbw_hz", name) or f_hz[-1]
    if bandwidth_hz > f_hz[-1] * (1 + END_SLACK):
        warn(
            f"{name}: the spectrum ends at {f_hz[-1]:g} Hz, so the deviation is for that "
            f"bandwidth and not for {bandwidth_hz:g} Hz"
        )
    if bandwidth_hz >= f_hz[-1]:
        return f_hz, s_y
    if bandwidth_hz <= f_hz[0]:
        raise InputError(f"{name}: give a --bandwidth above the first offset, {f_hz[0]:g} Hz")
    explain(f"{name}: offsets above the bandwidth of {bandwidth_hz:g} Hz were left out")
    kept = np.append(f_hz[f_hz < bandwidth_hz], bandwidth_hz)
    return kept, power_law_at(kept, f_hz, s_y)


def _round_taus(f_hz: Floats) -> Floats:
    """1, 2 and 5 times the powers of ten from 1 / (2 f_max) to 1 / (2 f_min)."""
    powers = range(math.floor(-math.log10(f_hz[-1])) - 1, math.ceil(-math.log10(f_hz[0])) + 1)
    tau_s = np.array([float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)])
    return np.extract((tau_s * f_hz[-1] >= 0.5) & (tau_s * f_hz[0] <= 0.5), tau_s)


def _missing_variance(f_hz: Floats, s_y: Floats, tau_s: Floats) -> Floats:
    """What two more decades below the table would add, at the slope of its first decade."""
    first = slice(max(2, int(np.searchsorted(f_hz, 10 * f_hz[0], side="right"))))
    slope, level = np.polyfit(np.log(f_hz[first] / f_hz[0]), np.log(s_y[first]), 1)
    ratio = np.array([0.01, 1.0])
    continued = np.exp(level) * ratio ** np.clip(slope, -2, 2)
    return np.array([allan_variance_of_spectrum(f_hz[0] * ratio, continued, t) for t in tau_s])


def _warn_of_taus_outside(
    spectrum: Spectrum, f_hz: Floats, tau_s: Floats, too_long_s: Floats
) -> None:
    name = spectrum.name
    if too_long_s.size:
        warn(
            f"{name}: from tau = {format_duration(too_long_s[0])} the deviation is too low, "
            f"since offsets below {f_hz[0]:g} Hz matter there; extend the table"
        )
    if tau_s[0] * f_hz[-1] < 0.5 * (1 - 1e-6):
        remedy = "raise --bandwidth" if f_hz[-1] < spectrum.f_hz[-1] else "extend the table"
        warn(
            f"{name}: below tau = {format_duration(0.5 / f_hz[-1])} the deviation is too low, "
            f"since offsets above {f_hz[-1]:g} Hz matter there; {remedy}"
        )
