"""The Allan deviation of a tabulated spectrum, by equation 37 of Kajita et al. (2010)."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, warn
from tsk.tables.arrays import Floats
from tsk.tables.series import with_names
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
# No instrument reaches this; such a value has lost its decimal point.
MOST_DECIBELS = 500

_DENSITIES = ("s_y_per_hz", "s_x_s2_per_hz")
_CARRIER_DENSITIES = ("l_dbc_per_hz", "s_phi_rad2_per_hz")


def spectrum_to_adev(
    table: pl.DataFrame, carrier_hz: float | None = None, taus_s: Sequence[float] = ()
) -> pl.DataFrame:
    """A stability table from a table of `f_hz` and L(f), S_phi, S_x or S_y.

    The spectrum is a power law between rows and zero outside them, so the last row sets the
    bandwidth. Without `taus_s`, taus are 1, 2 and 5 times powers of ten, where the table suffices.
    """
    frames = []
    parts = with_names(table).partition_by("clock", "ref", as_dict=True)
    for (clock, ref), rows in sorted(parts.items()):
        name = f"{clock} - {ref}"
        f_hz, s_y = _frequency_spectrum(rows, carrier_hz, name)
        tau_s = np.array(sorted(set(taus_s))) if taus_s else _round_taus(f_hz)
        variance = np.array([allan_variance_of_spectrum(f_hz, s_y, tau) for tau in tau_s])
        doubtful = _missing_variance(f_hz, s_y, tau_s) > LARGEST_MISSING_SHARE * variance
        if taus_s:
            _warn_of_taus_outside(name, f_hz, tau_s, tau_s[doubtful])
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
    density = np.exp(np.interp(np.log(f), np.log(f_hz), np.log(s_y)))
    angle = np.pi * f * tau_s
    kernel = np.where(f * tau_s < RESOLVED_CYCLES, np.sin(angle) ** 4, 3 / 8) / angle**2
    return float(2 * (density * kernel * half_width * weights).sum())


def _frequency_spectrum(
    rows: pl.DataFrame, carrier_hz: float | None, name: str
) -> tuple[Floats, Floats]:
    """Increasing offsets and S_y at each, from whichever density the table has."""
    column = next((c for c in (*_DENSITIES, *_CARRIER_DENSITIES) if c in rows.columns), None)
    if column is None:
        known = ", ".join((*_CARRIER_DENSITIES, *_DENSITIES))
        raise InputError(
            f"a phase-noise table needs f_hz and one of the columns {known}; name yours, as in "
            "--column l_dbc_per_hz=2"
        )
    if not (rows["f_hz"].dtype.is_numeric() and rows[column].dtype.is_numeric()):
        raise InputError(f"{name}: f_hz and {column} must hold numbers alone, without their units")
    present = rows.select(pl.col("f_hz", column).cast(pl.Float64)).fill_nan(None).drop_nulls()
    if present.height < rows.height:
        warn(f"{name}: {rows.height - present.height} rows with an empty cell were left out")
    f_hz, density = present.unique().sort("f_hz").to_numpy().T
    if f_hz.size < 2 or f_hz[0] <= 0 or (np.diff(f_hz) == 0).any():
        raise InputError(f"{name}: give two or more offsets f_hz, above zero and each once")
    if column == "l_dbc_per_hz":
        _check_decibels(density, name)
        density = 2 * 10 ** (density / 10)
    if (density <= 0).any():
        raise InputError(f"{name}: {column} must be above zero; decibels go in l_dbc_per_hz")
    if column in _DENSITIES:
        return f_hz, density if column == "s_y_per_hz" else density * (2 * np.pi * f_hz) ** 2
    if carrier_hz is None:
        raise UsageError(f"{column} depends on the carrier frequency; give it with --carrier HZ")
    return f_hz, density * (f_hz / carrier_hz) ** 2


def _check_decibels(l_dbc_per_hz: Floats, name: str) -> None:
    if np.abs(l_dbc_per_hz).max() > MOST_DECIBELS:
        raise InputError(f"{name}: an L(f) is beyond {MOST_DECIBELS} dB; look for a typing slip")
    if (l_dbc_per_hz > 0).all():
        warn(f"{name}: every L(f) is above the carrier; noise 120 dB below it is written -120")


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


def _warn_of_taus_outside(name: str, f_hz: Floats, tau_s: Floats, too_long_s: Floats) -> None:
    if too_long_s.size:
        warn(
            f"{name}: from tau = {format_duration(too_long_s[0])} the deviation is too low, "
            f"since offsets below {f_hz[0]:g} Hz matter there; extend the table"
        )
    if tau_s[0] * f_hz[-1] < 0.5 * (1 - 1e-6):
        warn(
            f"{name}: below tau = {format_duration(0.5 / f_hz[-1])} the deviation is too low, "
            f"since offsets above {f_hz[-1]:g} Hz matter there; extend the table"
        )
