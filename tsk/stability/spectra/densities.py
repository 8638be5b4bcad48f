"""One-sided spectral densities of phase and frequency series.

Equation numbers are those of Kajita et al. (2010), but L(f) = S_phi(f) / 2 has its usual sign.
"""

import numpy as np
import polars as pl

from tsk.diagnostics import (
    InputError,
    UsageError,
    counted,
    each_in_turn,
    explain,
    warn,
    warn_left_out,
)
from tsk.series.grid.spacing import runs_of
from tsk.stability.preparation import prepare, warn_of_outliers
from tsk.stability.spectra import periodogram
from tsk.stability.spectra.tabulated import stated
from tsk.tables.arrays import Floats, Ints
from tsk.tables.series import Series, SeriesLike, many_series
from tsk.tables.units import NS_PER_S, format_duration


class _TooShortError(InputError):
    """One series has no room for a segment; the others may."""


def spectrum_table(
    series: SeriesLike,
    *,
    carrier_hz: float | None = None,
    segment_s: float | None = None,
    bins_per_decade: int | None = None,
    tau0_s: float | None = None,
) -> pl.DataFrame:
    """Estimate the one-sided spectral densities of each series.

    The density of what was measured, phase or frequency, is estimated by Welch's method. The others
    follow from S_y = (2 pi f)^2 S_x (equation 33 of Kajita et al., 2010) and S_phi = (2 pi
    carrier)^2 S_x.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        carrier_hz: The signal's frequency, in Hz. It overrides a series' column of that name.
        segment_s: The length of the pieces averaged, in seconds. By default it is about a quarter
            of the record, or less where that has gaps.
        bins_per_decade: Average into so many bins to a decade. By default there are no bins.
        tau0_s: A sampling interval in seconds, which overrides the one that the epochs show.

    Returns:
        A row for each series and `f_hz`, with S_x in s^2/Hz (`s_x_s2_per_hz`) and S_y in 1/Hz
        (`s_y_per_hz`). A carrier adds S_phi in rad^2/Hz (`s_phi_rad2_per_hz`) and L(f) in dBc/Hz
        (`l_dbc_per_hz`).

    Example:
        >>> import polars as pl
        >>> from tsk import stability
        >>> wave = pl.DataFrame({"t_s": range(1024), "x_ns": [0, 1, 0, -1] * 256})
        >>> spectrum = stability.spectrum_table(wave, segment_s=64)
        >>> round(spectrum.sort("s_x_s2_per_hz")["f_hz"][-1], 6)
        0.25
    """
    series = many_series(series, "tsk.psd")
    frames: list[pl.DataFrame] = []
    refusals: list[tuple[str, str]] = []

    def add(each: Series) -> None:
        try:
            carrier = carrier_hz or stated(each.rows, "carrier_hz", each.name)
            frames.append(
                _with_carrier(_spectrum(each, segment_s, bins_per_decade, tau0_s), carrier)
            )
        except _TooShortError as refusal:
            refusals.append((each.name, str(refusal)))

    each_in_turn(add, series, "series")
    if not frames:
        raise InputError(refusals[0][1] if refusals else "there is no series to analyse")
    for name, reason in refusals:
        warn_left_out(name, reason)
    return pl.concat(frames, how="diagonal")


def _with_carrier(table: pl.DataFrame, carrier_hz: float | None) -> pl.DataFrame:
    if carrier_hz is None:
        return table
    s_phi = pl.col("s_x_s2_per_hz") * (2 * np.pi * carrier_hz) ** 2
    decibels = pl.when(s_phi > 0).then(10 * (s_phi / 2).log10())
    return table.with_columns(
        s_phi_rad2_per_hz=s_phi, l_dbc_per_hz=decibels, carrier_hz=float(carrier_hz)
    )


def _spectrum(
    series: Series, segment_s: float | None, per_decade: int | None, tau0_s: float | None
) -> pl.DataFrame:
    if series.present().rows.height < periodogram.SHORTEST_SEGMENT:
        raise _TooShortError(
            f"{series.name}: a spectrum needs {periodogram.SHORTEST_SEGMENT} intervals or more"
        )
    prepared = prepare(series, tau0_s)
    warn_of_outliers(prepared)
    if prepared.duty != 1:
        warn(f"{series.name}: the readings are not back to back, which distorts the spectrum")
    is_phase, tau0_s = prepared.series.kind == "phase", prepared.grid.tau0_s
    # Phase falls as fast as f^-4, which would leak through any window; its steps do not.
    values = np.diff(prepared.grid.values) / NS_PER_S if is_phase else prepared.grid.values
    starts, length = _segments(values, segment_s, tau0_s, series.name)
    f_hz, density = periodogram.welch(values, starts, length, tau0_s)
    if is_phase:
        density /= (2 * np.sin(np.pi * f_hz * tau0_s)) ** 2
    counts = np.ones(f_hz.size, dtype=np.int64)
    if per_decade:
        f_hz, density, counts = periodogram.log_bins(f_hz, density, per_decade)
    to_frequency = (2 * np.pi * f_hz) ** 2
    return pl.DataFrame(
        {
            "clock": series.clock,
            "ref": series.ref,
            "f_hz": f_hz,
            "n": counts * starts.size,
            "s_x_s2_per_hz": density if is_phase else density / to_frequency,
            "s_y_per_hz": density * to_frequency if is_phase else density,
        }
    )


def _segments(
    values: Floats, segment_s: float | None, tau0_s: float, name: str
) -> tuple[Ints, int]:
    """Where the segments start, and their length in samples."""
    run_starts, run_lengths = runs_of(np.isfinite(values))
    longest, shortest = int(run_lengths.max(initial=0)), periodogram.SHORTEST_SEGMENT
    if longest < shortest:
        raise _TooShortError(
            f"{name}: a spectrum needs {shortest} intervals without a gap, and there are "
            f"{longest}; 'tsk resample --fill DURATION' bridges gaps"
        )
    length = periodogram.default_segment(run_lengths)
    if segment_s:
        length = round(min(segment_s / tau0_s, longest + 1))
    if not shortest <= length <= longest:
        least, most = format_duration(shortest * tau0_s), format_duration(longest * tau0_s)
        refusal = UsageError if length < shortest else _TooShortError
        raise refusal(f"{name}: give a --segment from {least} to {most}, its longest run")
    starts = periodogram.segment_starts(run_starts, run_lengths, length)
    duration = format_duration(length * tau0_s)
    unused = int(run_lengths[run_lengths < length].sum())
    explain(f"{name}: {counted(starts.size, 'segment')} of {duration}; {unused:,} intervals unused")
    if unused > periodogram.UNUSED_SHARE * run_lengths.sum():
        warn(
            f"{name}: {unused:,} of {run_lengths.sum():,} intervals lie between gaps less than "
            f"{duration} apart and were not used; shorten --segment, or bridge the gaps with "
            "'tsk resample --fill DURATION'"
        )
    return starts, length
