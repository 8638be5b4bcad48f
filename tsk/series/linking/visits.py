"""Calibration of a link against travelling-clock visits (Akatsuka et al. 1977, section 2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, counted, listing, warn
from tsk.series.fitting.periods import period_numbers
from tsk.series.grid.alignment import bracket
from tsk.series.linking import chains
from tsk.tables.arrays import Bools, Floats
from tsk.tables.series import Series, SeriesLike, many_series, one_series


def calibrate_link(
    link: SeriesLike,
    visits: SeriesLike,
    *,
    breaks: Sequence[float] = (),
    skip: Sequence[float] = (),
    max_gap_s: float | None = None,
) -> pl.DataFrame:
    """Find a link's bias, as link minus visit, from the visits of a travelling clock.

    The link is interpolated to each visit. A visit is left out if the link has a gap or one of the
    `breaks` there, or if its day is in `skip`.

    Parameters:
        link: The link's dated phase: one series, as a `Series` or a long table.
        visits: Dated phase that leads from the link's clock to its ref, in either direction, as a
            long table, a `Series` or a list of them.
        breaks: The MJDs at which a new period begins.
        skip: The MJDs of days whose visits are left out.
        max_gap_s: The longest time between readings to interpolate across, in seconds. By default
            no gap is crossed.

    Returns:
        A row for each period, with `n` visits, `bias_ns`, their scatter `sd_ns` and the standard
        uncertainty of the bias, `u_bias_ns`, in ns. `correction_ns`, the opposite of the bias, is
        to be added to the link.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> link = pl.DataFrame({"mjd": [60000, 60001, 60002], "x_ns": [15, 16, 17]})
        >>> visits = pl.DataFrame({"mjd": [60000, 60002], "x_ns": [11, 11]})
        >>> series.calibrate_link(link, visits).select("n", "bias_ns", "correction_ns").row(0)
        (2, 5.0, -5.0)
    """
    link = one_series(link, "tsk.link")
    visits = many_series(visits, "tsk.link")
    if {(one.kind, one.epoch_column) for one in (link, *visits)} != {("phase", "mjd")}:
        raise InputError("a link is calibrated in time: it and the visits must be dated phase")
    try:
        travelled = chains.link(visits, link.clock, link.ref)
    except InputError as error:
        raise InputError(f"in the visits, {error}") from None
    link = link.present()
    around = bracket(link, travelled.epochs, max_gap_s)
    periods = period_numbers(link, link.epochs, breaks)
    wanted = _not_skipped(travelled, skip)
    unbroken = periods[around.before] == periods[around.after]
    _warn_of_visits(
        travelled, wanted & ~around.found, "where the link has no readings (see --max-gap)"
    )
    _warn_of_visits(travelled, wanted & around.found & ~unbroken, "at a break in the link")
    used = wanted & around.found & unbroken
    if not used.any():
        raise InputError(f"{link.name}: no visit falls among the link's readings; see --max-gap")
    errors = around.read(link.values) - travelled.values
    rows = [
        _period_row(link, periods == period, errors[used & (periods[around.before] == period)])
        for period in np.unique(periods)
    ]
    return pl.DataFrame(rows).fill_nan(None)


def apply_calibration(link: SeriesLike, calibration: pl.DataFrame) -> Series:
    """Remove each period's bias from a link, and add its uncertainty to `u_ns`.

    Parameters:
        link: The link's phase: one series, as a `Series` or a long table.
        calibration: The table that `calibrate_link` gave for this link.

    Returns:
        The corrected `Series`, in ns, whose `u_ns` has `u_bias_ns` added in quadrature. Periods
        without a visit are left out, with a warning.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> link = pl.DataFrame({"mjd": [60000, 60001, 60002], "x_ns": [15, 16, 17]})
        >>> bias = series.calibrate_link(link, pl.DataFrame({"mjd": [60001], "x_ns": [11]}))
        >>> series.apply_calibration(link, bias).values.tolist()
        [10.0, 11.0, 12.0]
    """
    link = one_series(link, "tsk.link")
    period = np.searchsorted(calibration["mjd_start"].to_numpy(), link.epochs, side="right") - 1
    terms = calibration[period]
    own_u = pl.col("u_ns") if "u_ns" in link.rows.columns else pl.lit(0.0)
    rows = link.rows.with_columns(
        x_ns=pl.col("x_ns") + terms["correction_ns"],
        u_ns=(own_u**2 + terms["u_bias_ns"] ** 2).sqrt(),
    )
    if lost := terms["correction_ns"].null_count():
        warn(f"{link.name}: left out {counted(lost, 'epoch')} in periods that have no visit")
    return replace(link, rows=rows.filter(terms["correction_ns"].is_not_null()))


def _not_skipped(visits: Series, skip: Sequence[float]) -> Bools:
    days, skipped = np.floor(visits.epochs), np.floor(np.array(skip, dtype=float))
    for day in np.setdiff1d(skipped, days):
        warn(f"{visits.name}: there is no visit to skip on MJD {day:.0f}")
    return ~np.isin(days, skipped)


def _warn_of_visits(visits: Series, which: Bools, reason: str) -> None:
    if which.any():
        dates = listing(f"{mjd:.10g}" for mjd in visits.epochs[which])
        warn(f"{visits.name}: visits left out {reason}: MJD {dates}")


def _period_row(link: Series, within: Bools, errors: Floats) -> dict[str, str | float]:
    count = len(errors)
    bias = float(errors.mean()) if count else np.nan
    scatter = float(errors.std(ddof=1)) if count > 1 else np.nan
    return {
        "clock": link.clock,
        "ref": link.ref,
        "mjd_start": float(link.epochs[within][0]),
        "mjd_end": float(link.epochs[within][-1]),
        "n": count,
        "bias_ns": bias,
        "sd_ns": scatter,
        "u_bias_ns": scatter / max(count, 1) ** 0.5,
        "correction_ns": -bias,
    }
