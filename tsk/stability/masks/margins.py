"""The margin that a mask leaves at each tau or offset, and what it could not judge."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from tsk.diagnostics import UsageError, listing, warn
from tsk.stability.estimators.table import TIME_ERRORS
from tsk.stability.masks.comparison import (
    FILTERED,
    TDEV_RECORD_TAUS,
    UNFILTERED,
    WINDOW_COLUMNS,
    compare_deviations,
    compare_phase_noise,
    warn_of_repeats,
)
from tsk.stability.masks.coverage import ABSENT, OTHER_TABLE, OUTSIDE, Unjudged, unjudged, why_not
from tsk.stability.masks.mask import PHASE_NOISE, Mask
from tsk.stability.plan import among
from tsk.tables.kinds import LOCK_LOST, SERIES_KEY
from tsk.tables.series import with_names
from tsk.tables.units import format_duration

_READINGS = "given the readings themselves, 'tsk screen' computes what the mask needs"
# Below this a deviation is only the rounding of equal readings.
_NO_NOISE = 1e-21


def mask_margins(
    table: pl.DataFrame, mask: Mask, taus_s: Sequence[float] = (), *, advise: bool = True
) -> pl.DataFrame:
    """Give the margin that a mask leaves at each row of a stability table or a spectrum.

    The margin is the limit less the value, so it is negative where the mask is not met. Each part
    of the mask that was not judged gets a row whose `meets` is empty, or false if nothing of that
    statistic was judged. A clock that lost its lock, or has no noise at all, fails in a row of its
    own.

    Parameters:
        table: A stability table, best from `stability_for_mask`, or a phase-noise spectrum.
        mask: The limits, as from `tsk.read_mask`.
        taus_s: The only averaging times to judge, in seconds. By default all are judged.
        advise: Whether a warning says how to get what the table lacks.

    Returns:
        The rows within the mask, each with `meets`, and `limit` and `margin` in the unit of `dev`.
        A spectrum has `limit_dbc_per_hz` and `margin_db` instead.

    Example:
        >>> import polars as pl
        >>> import tsk
        >>> from tsk.stability import mask_margins
        >>> table = pl.DataFrame(dict(stat=["mtie", "tdev"], af=1, n=99, tau_s=100.0, dev=4e-9))
        >>> mask_margins(table, tsk.read_mask("g811"), [100]).select("stat", "meets").rows()
        [('mtie', True), ('tdev', False)]
    """
    is_spectrum = "tau_s" not in table.columns
    if is_spectrum and taus_s:
        raise UsageError("--taus has no effect on a spectrum")
    compared = compare_phase_noise(table, mask) if is_spectrum else _deviations(table, mask, taus_s)
    x = "f_hz" if is_spectrum else "tau_s"
    parts = []
    for clock, ref in _series_of(table):
        rows = compared.filter(clock=clock, ref=ref)
        missed = _missed(rows, mask, is_spectrum, taus_s)
        judged = rows.drop_nulls("meets")
        _warn_of_missed(f"{clock} - {ref}", missed, advise and not is_spectrum)
        missed += [] if is_spectrum else _faults(f"{clock} - {ref}", rows)
        blanks = pl.DataFrame(
            [
                (each.quantity, each.remark, each.at, False if each.fails else None)
                for each in missed
            ],
            {"stat": pl.String, "remark": pl.String, x: pl.Float64, "meets": pl.Boolean},
            orient="row",
        ).with_columns(clock=pl.lit(clock), ref=pl.lit(ref))
        parts.append(pl.concat([judged, blanks], how="diagonal_relaxed"))
    return _tidy(pl.concat(parts).with_columns(mask=pl.lit(mask.name)), mask, is_spectrum)


def _series_of(table: pl.DataFrame) -> list[tuple[str, str]]:
    return sorted(with_names(table).select(SERIES_KEY).unique().iter_rows())


def _deviations(table: pl.DataFrame, mask: Mask, taus_s: Sequence[float]) -> pl.DataFrame:
    rows = compare_deviations(table, mask)
    if taus_s:
        _check_taus(mask, taus_s)
        rows = rows.filter(
            pl.Series(among(rows["tau_s"], taus_s)) | rows["stat"].is_in(TIME_ERRORS)
        )
    judged = rows.drop_nulls("meets")
    warn_of_repeats(judged)
    if len(stats := judged.filter(remark=UNFILTERED)["stat"].unique().sort()):
        corner_hz = mask.limits[mask.quantity_of(stats[0]) or ""].low_pass_hz
        warn(
            f"{mask.name} limits {listing(stats)} after a low-pass filter of {corner_hz:g} Hz, "
            "without which a good clock may fail; give the readings to 'tsk screen'"
        )
    if "tdev" in judged["stat"] and not {"n", "af"} <= set(rows.columns):
        warn(
            f"without n and af, the table does not show that its record is {TDEV_RECORD_TAUS} taus"
        )
    return rows


def _check_taus(mask: Mask, taus_s: Sequence[float]) -> None:
    curves = [each for name, each in mask.limits.items() if name not in (*TIME_ERRORS, PHASE_NOISE)]
    if curves and all(np.isnan(each.at(np.array(taus_s, float))).all() for each in curves):
        start, end = min(each.start for each in curves), max(each.end for each in curves)
        reach = f"above {start:g} s" + f" and up to {end:g} s" * math.isfinite(end)
        raise UsageError(f"--taus lies outside {mask.name}, which limits taus {reach}")


def _faults(name: str, rows: pl.DataFrame) -> Iterator[Unjudged]:
    """Yield the signs of a dead clock, whose readings may all keep to the mask."""
    if LOCK_LOST in rows.columns and len(losses := rows[LOCK_LOST].drop_nulls()):
        remark = f"lost lock for {format_duration(losses.to_numpy().max())}"
        warn(f"{name} does not pass, since it {remark}; 'tsk select' can take a locked part")
        yield Unjudged("lock", remark, 0.0, math.inf, None, fails=True)
    moving = rows.filter(~pl.col("stat").is_in(TIME_ERRORS)).drop_nulls("meets")["dev"]
    if len(moving) and (moving < _NO_NOISE).all():
        warn(f"{name} does not pass, since it has no noise at all, so its readings may be stuck")
        yield Unjudged("noise", "no noise at all", 0.0, math.inf, None, fails=True)


def _missed(
    rows: pl.DataFrame, mask: Mask, is_spectrum: bool, taus_s: Sequence[float]
) -> list[Unjudged]:
    quantities = pl.Series(
        [PHASE_NOISE] * rows.height if is_spectrum else list(map(mask.quantity_of, rows["stat"])),
        dtype=pl.String,
    )
    missed: list[Unjudged] = []
    for quantity, limit in mask.limits.items():
        own = rows.filter(quantities == quantity)
        if (quantity == PHASE_NOISE) != is_spectrum:
            parts = [Unjudged(quantity, OTHER_TABLE, 0.0, math.inf, None)]
        elif taus_s and quantity not in TIME_ERRORS:
            lacking = np.extract(~among(taus_s, own.drop_nulls("meets")["tau_s"]), taus_s)
            parts = [
                Unjudged(quantity, OUTSIDE if is_outside else why_not(own, tau), tau, tau, tau)
                for tau, is_outside in zip(lacking, np.isnan(limit.at(lacking)), strict=True)
            ]
        else:
            parts = list(unjudged(own, quantity, limit))
        is_blank = not own["meets"].count()
        missed += [part._replace(fails=is_blank and part.remark != OUTSIDE) for part in parts]
    return missed


def _warn_of_missed(name: str, missed: list[Unjudged], advise: bool) -> None:
    by_remark: dict[str, list[str]] = {}
    for each in missed:
        if not each.is_routine:
            by_remark.setdefault(each.remark, []).append(_described(each))
    if by_remark:
        what = "; ".join(f"{listing(parts)} ({remark})" for remark, parts in by_remark.items())
        advice = f"; {_READINGS}" * (advise and bool({ABSENT, FILTERED} & by_remark.keys()))
        if blank := listing(dict.fromkeys(each.quantity for each in missed if each.fails)):
            what += (
                f"; without {blank} it does not pass, unless --stat chooses one part of the mask"
            )
        warn(f"{name} was not judged on {what}{advice}")


def _described(part: Unjudged) -> str:
    unit = "Hz" if part.quantity == PHASE_NOISE else "s"
    low, high = (f"{x:.7g} {unit}" for x in (part.low, part.high))
    if math.isinf(part.high):
        return f"{part.quantity} above {low}" if part.low else part.quantity
    if part.low == part.high:
        return f"{part.quantity} at {low}"
    return f"{part.quantity} from {low} to {high}" if part.low else f"{part.quantity} below {high}"


def _tidy(rows: pl.DataFrame, mask: Mask, is_spectrum: bool) -> pl.DataFrame:
    if is_spectrum:
        return (
            rows.sort(*SERIES_KEY, "f_hz", nulls_last=True)
            .select(
                *SERIES_KEY,
                "mask",
                "f_hz",
                "l_dbc_per_hz",
                pl.col("limit").alias("limit_dbc_per_hz"),
                (pl.col("limit") - pl.col("l_dbc_per_hz")).alias("margin_db"),
                "meets",
                "remark",
            )
            .unique(maintain_order=True)
        )
    windows = [name for name in WINDOW_COLUMNS if name in rows.columns]
    quantities = [*mask.limits, None]
    places = {stat: quantities.index(mask.quantity_of(stat)) for stat in rows["stat"]}
    order = pl.col("stat").replace_strict(places)
    rows = rows.sort(*SERIES_KEY, order, *windows, "tau_s", nulls_last=True, maintain_order=True)
    margin = (pl.col("limit") - pl.col("dev")).alias("margin")
    return rows.select(
        *SERIES_KEY, "mask", *windows, "stat", "tau_s", "dev", "limit", margin, "meets", "remark"
    )
