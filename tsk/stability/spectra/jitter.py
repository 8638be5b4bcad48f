"""RMS jitter: the root of a spectrum's integral over a band of offsets."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, warn
from tsk.stability.spectra.tabulated import END_SLACK, Spectrum, power_law_at
from tsk.tables.arrays import Floats
from tsk.tables.units import Band

# Rows closer than this ratio are a measured trace, whose spurs and scatter a power law would cut
# into. A trapezoid this narrow is at most 0.4 % above a power law as steep as f^-4.
DENSE_RATIO = 1.05


def jitter_table(spectrum: Spectrum, bands: Sequence[Band]) -> pl.DataFrame:
    """A row for each band: the jitter in seconds, and for a carrier in radians and in dBc.

    jitter_s^2 is the integral of S_x, jitter_rad = 2 pi carrier jitter_s, and jitter_dbc is
    10 log10 of the integral of L(f) = S_phi / 2: the noise of one sideband.
    """
    f_hz, carrier_hz = spectrum.f_hz, spectrum.carrier_hz
    s_x = spectrum.s_y / (2 * np.pi * f_hz) ** 2
    # The rows of Welch's estimate add up to the power only as trapezoids, however few they are.
    counts = spectrum.rows["n"].drop_nulls().n_unique() if "n" in spectrum.rows.columns else 0
    if counts > 1:
        warn(
            f"{spectrum.name}: the rows are means over wide bins, so the jitter is rough and a "
            "spur counts too little; estimate the spectrum without --bins-per-decade"
        )
    dense_ratio = math.inf if counts == 1 else DENSE_RATIO
    low_hz, high_hz = np.array([_covered(spectrum, band) for band in bands]).T
    variances = [
        band_power(f_hz, s_x, *ends, dense_ratio) for ends in zip(low_hz, high_hz, strict=True)
    ]
    columns = {"f_low_hz": low_hz, "f_high_hz": high_hz, "jitter_s": np.sqrt(variances)}
    table = pl.DataFrame({"clock": spectrum.clock, "ref": spectrum.ref, **columns})
    if carrier_hz is None:
        return table
    radians = pl.col("jitter_s") * (2 * np.pi * carrier_hz)
    return table.with_columns(jitter_rad=radians, jitter_dbc=10 * (radians**2 / 2).log10())


def band_power(
    f_hz: Floats, density: Floats, low_hz: float, high_hz: float, dense_ratio: float = DENSE_RATIO
) -> float:
    """The integral of a density over the part of a band that its rows cover.

    Between rows it is a power law, or a straight line if their ratio is below `dense_ratio`.
    """
    ends = np.clip(f_hz[:-1], low_hz, high_hz), np.clip(f_hz[1:], low_hz, high_hz)
    trapezoids = (ends[1] - ends[0]) * np.interp((ends[0] + ends[1]) / 2, f_hz, density)
    # Against ln f, a power law times f is an exponential: its mean is the logarithmic mean.
    first, last = (f * power_law_at(f, f_hz, density) for f in ends)
    growth = np.log(last / first)
    mean = first * np.divide(np.expm1(growth), growth, out=np.ones_like(first), where=growth != 0)
    is_dense = f_hz[1:] / f_hz[:-1] < dense_ratio
    return float(np.where(is_dense, trapezoids, mean * np.log(ends[1] / ends[0])).sum())


def _covered(spectrum: Spectrum, band: Band) -> tuple[float, float]:
    """The band's ends. Part of a band would give too low a jitter, which could pass a limit."""
    first, last = spectrum.f_hz[[0, -1]]
    low, high = band.low_hz or first, band.high_hz or last
    covers = f"{spectrum.name}: the spectrum covers only {first:g} to {last:g} Hz"
    if low >= last or high <= first:
        needed = (
            "a phase-noise analyser's trace that reaches it, since readings give offsets only up "
            "to half their rate"
            if low >= last
            else "a longer record, or a trace that starts lower"
        )
        raise InputError(f"{covers}, and so none of the band; that takes {needed}")
    if low < first * (1 - END_SLACK) or high > last * (1 + END_SLACK):
        raise InputError(
            f"{covers}; measure the rest of the band, or give --jitter "
            f"{max(low, first):g}..{min(high, last):g}"
        )
    return low, high
