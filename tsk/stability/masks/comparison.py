"""Each row of a stability table or a spectrum beside its limit."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, listing, warn
from tsk.stability.estimators.table import ESTIMATORS
from tsk.stability.masks.mask import PHASE_NOISE, ROUNDING, SAME_QUANTITY, Limit, Mask
from tsk.stability.plan import among
from tsk.stability.spectra.tabulated import Spectrum, per_hertz, spectra_of
from tsk.tables.kinds import SERIES_KEY, require
from tsk.tables.series import with_names

# ITU-T asks for a record of this many taus behind each value of TDEV.
TDEV_RECORD_TAUS = 12
TOO_SHORT, FILTERED, UNFILTERED = "record too short", "filtered", "unfiltered"
WINDOW_COLUMNS = ("mjd_start", "mjd_end", "t_start_s", "t_end_s")
# A measured carrier is a little off its nominal. This share moves L(f) by under 0.01 dB.
_SAME_CARRIER = 1e-3


def checked(table: pl.DataFrame) -> pl.DataFrame:
    """Return a stability table with names in every row, unless its taus make no sense."""
    require(table, ["tau_s", "dev"], "the stability table")
    if not (table["tau_s"] > 0).all(ignore_nulls=False):
        raise InputError("the stability table has a tau_s that is empty or not above zero; mend it")
    return with_names(table)


def warn_of_repeats(rows: pl.DataFrame) -> None:
    """Two clocks or two runs under one name would share a verdict; windows are meant to."""
    keys = [name for name in ("stat", "tau_s", *WINDOW_COLUMNS) if name in rows.columns]
    repeated = rows.filter(rows.select(*SERIES_KEY, *keys).is_duplicated())
    if names := sorted({f"{clock} - {ref}" for clock, ref in repeated[SERIES_KEY].iter_rows()}):
        warn(f"{listing(names)}: several deviations at one tau were judged as one series")


def compare_deviations(table: pl.DataFrame, mask: Mask) -> pl.DataFrame:
    """Return the rows of the statistics that the mask limits, with `limit`, `meets` and `remark`.

    `meets` is empty in a row that cannot be judged. Rows need not name their statistic if
    the mask limits only one.
    """
    table = _with_stat(checked(table), mask)
    parts = [
        _compared(rows, mask.limits[quantity])
        for (name,), rows in table.partition_by("stat", as_dict=True).items()
        if (quantity := mask.quantity_of(name))
    ]
    if not parts:
        wanted = [name for name in mask.limits if name != PHASE_NOISE]
        remedy = f"tsk adev --stat {','.join(wanted)}" if wanted else "tsk psd"
        raise InputError(
            f"{mask.name} limits {listing(mask.limits)}, but the table holds "
            f"{listing(table['stat'].unique().sort())}; make it with '{remedy}'"
        )
    return pl.concat(parts)


def _with_stat(table: pl.DataFrame, mask: Mask) -> pl.DataFrame:
    stated = pl.col("stat").str.to_lowercase() if "stat" in table.columns else pl.lit(None)
    only = next(iter(mask.limits)) if len(mask.limits) == 1 else None
    table = table.with_columns(stat=stated.cast(pl.String).fill_null(pl.lit(only)))
    if table["stat"].has_nulls():
        raise UsageError("the table does not name its statistic; add a column stat, or give --stat")
    return table


def _compared(rows: pl.DataFrame, limit: Limit) -> pl.DataFrame:
    """A narrower filter than the mask's could hide a failure; a wider one can only add noise."""
    asked, columns = limit.low_pass_hz or math.inf, set(rows.columns)
    corner = pl.col("low_pass_hz") if "low_pass_hz" in columns else pl.lit(None, pl.Float64)
    rows = rows.with_columns(corner=corner.fill_null(math.inf))
    fits = pl.col("corner") >= asked * (1 - ROUNDING)
    nearest = pl.col("corner").filter(fits).min().over(SERIES_KEY)
    rows = rows.filter(nearest.is_null() | (pl.col("corner") == nearest))
    stat = rows["stat"][0]
    is_short = pl.lit(value=False)
    if SAME_QUANTITY.get(stat, stat) == "tdev" and {"n", "af"} <= columns:
        is_short = samples_behind(stat) < TDEV_RECORD_TAUS * pl.col("af")
    remark = (
        pl.when(~fits)
        .then(pl.lit(FILTERED))
        .when(is_short)
        .then(pl.lit(TOO_SHORT))
        .when(pl.col("corner") > asked * (1 + ROUNDING))
        .then(pl.lit(UNFILTERED))
    )
    limits = pl.Series(limit.at(rows["tau_s"].to_numpy()), nan_to_null=True)
    rows = rows.with_columns(limit=limits, remark=remark).drop("corner")
    usable = pl.col("remark").fill_null(UNFILTERED).eq(UNFILTERED) & pl.col("dev").is_finite()
    meets = pl.col("dev") <= pl.col("limit") * (1 + ROUNDING)
    return rows.with_columns(meets=pl.when(usable & (pl.col("dev") >= 0)).then(meets))


def samples_behind(stat: str) -> pl.Expr:
    """Return the phase samples that a row's `n` terms stand for, if its estimator overlaps."""
    span = ESTIMATORS[stat].span
    return pl.col("n") + span * pl.col("af") - (SAME_QUANTITY.get(stat, stat) in ("mdev", "tdev"))


def compare_phase_noise(table: pl.DataFrame, mask: Mask, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return each spectrum's L(f), with `limit` in dBc/Hz, `meets` and `remark`.

    Rows are added at the mask's corners, along straight lines in dB against log f. The columns
    `by` tell spectra of one clock apart.
    """
    if PHASE_NOISE not in mask.limits:
        raise InputError(
            f"{mask.name} has no limit for phase noise; 'tsk psd --to-adev' gives a spectrum's "
            "Allan deviation"
        )
    limit = mask.limits[PHASE_NOISE]
    parts = per_hertz(table).partition_by(by) if by else [per_hertz(table)]
    table = pl.concat(_levels(each, limit, by) for part in parts for each in spectra_of(part))
    limits = pl.Series(10 * np.log10(limit.at(table["f_hz"].to_numpy())), nan_to_null=True)
    return table.with_columns(limit=limits.round(9)).with_columns(
        meets=pl.col("l_dbc_per_hz") <= pl.col("limit") + ROUNDING
    )


def _levels(spectrum: Spectrum, limit: Limit, by: Sequence[str]) -> pl.DataFrame:
    rows, f_hz, carrier_hz = spectrum.table(), spectrum.f_hz, spectrum.carrier_hz
    if "l_dbc_per_hz" not in rows.columns:
        raise InputError(f"{spectrum.name}: L(f) depends on the carrier; give 'tsk psd' --carrier")
    if carrier_hz and limit.carrier_hz and abs(carrier_hz / limit.carrier_hz - 1) > _SAME_CARRIER:
        raise InputError(
            f"{spectrum.name} has a carrier of {carrier_hz:.9g} Hz, but the mask is for "
            f"{limit.carrier_hz:.9g} Hz; use a mask for that carrier"
        )
    corners = limit.corners[~among(limit.corners, f_hz)]
    every_hz = np.union1d(f_hz, corners[(corners > f_hz[0]) & (corners < f_hz[-1])])
    levels = np.interp(np.log(every_hz), np.log(f_hz), rows["l_dbc_per_hz"].to_numpy())
    added = pl.when(pl.Series(~np.isin(every_hz, f_hz))).then(pl.lit("interpolated"))
    names = rows.select(*dict.fromkeys([*SERIES_KEY, *by]))[[0] * len(every_hz)]
    return names.with_columns(f_hz=every_hz, l_dbc_per_hz=levels, remark=added)
