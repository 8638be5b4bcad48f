"""A link carried on past the last bulletin, by way of a time scale that is measured today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.clocks.description import is_time_scale
from tsk.diagnostics import InputError, UsageError, counted, explain, warn
from tsk.series.events.detection import THRESHOLD
from tsk.series.grid.alignment import bracket
from tsk.series.grid.spacing import GAP_FACTOR, usual_spacing
from tsk.series.linking.chains import link
from tsk.series.robust import NORMAL_MAD
from tsk.tables.arrays import Floats
from tsk.tables.series import Series
from tsk.tables.units import SECONDS_PER_DAY

_LEAST_VALUES = 3  # to have a scatter
# Steered time scales wander, so what follows a span lies further from its mean than what is in it.
_WANDER = 1.5
_MOST_SCATTER_NS = 20.0  # beyond any system time's wander


def link_held(
    series: Sequence[Series],
    clock: str,
    ref: str,
    via: str,
    hold_s: float,
    max_gap_s: float | None = None,
) -> Series:
    """Return (`clock` minus `via`) plus (`via` minus `ref`), at the epochs of the first.

    For `hold_s` after the second ends, it is taken to stay at the mean of its last `hold_s`. Those
    rows are marked `held`, and their `u_ns` includes 1.5 times its RMS scatter about that mean.
    """
    if not (is_time_scale(via) and is_time_scale(ref)):
        raise UsageError(
            f"--hold takes {via} minus {ref} to stay constant, which holds only between steered "
            "time scales, such as GPS and UTC"
        )
    if any(one.kind != "phase" or one.epoch_column != "mjd" for one in series):
        raise InputError("--hold needs phase with dates")
    today = link(series, clock, via, max_gap_s=max_gap_s)
    others = [one for one in series if {one.clock, one.ref} != {clock, via}]
    known = _learnt([_daily_means(today), *others], via, ref, max_gap_s)
    end, hold_d = float(known.epochs[-1]), hold_s / SECONDS_PER_DAY
    around = bracket(known, today.epochs, max(max_gap_s or 0, GAP_FACTOR * usual_spacing(known)))
    offset_ns, u_offset_ns = around.read(known.values), around.read(_stated(known))
    is_held = ~around.found & (today.epochs > end) & (today.epochs <= end + hold_d)
    if is_held.any():
        offset_ns[is_held], u_offset_ns[is_held] = _held(known, end - hold_d)
    is_late = today.epochs > end + hold_d
    late = f"{known.name} ends on MJD {end:.12g}, more than --hold before"
    remedy = "give a newer bulletin or a longer --hold"
    if np.isnan(offset_ns).all():
        if is_late.any():
            raise InputError(f"{late} {today.name} begins; {remedy}")
        raise InputError(f"{today.name} and {known.name} have no epochs in common")
    if is_late.any():
        warn(
            f"{late} the last {counted(int(is_late.sum()), 'epoch')}, which are left out; {remedy}"
        )
    if lost := int(np.isnan(offset_ns[~is_late & (today.epochs > known.epochs[0])]).sum()):
        warn(f"left out {counted(lost, 'epoch')} in gaps of {known.name}")
    rows = pl.DataFrame(
        {
            "mjd": today.epochs,
            "x_ns": today.values + offset_ns,
            "u_ns": np.hypot(_stated(today), u_offset_ns),
            "interpolated": today.rows["interpolated"].to_numpy() | around.interpolated,
            "held": is_held,
        }
    )
    return replace(today, ref=ref, rows=rows.fill_nan(None)).present()


def _learnt(series: Sequence[Series], via: str, ref: str, max_gap_s: float | None) -> Series:
    is_longer = (max_gap_s or 0) > GAP_FACTOR * SECONDS_PER_DAY
    try:
        return link(series, via, ref, max_gap_s=max_gap_s if is_longer else None)
    except InputError as error:
        raise InputError(
            f"{error}. To learn {via} minus {ref}, --hold needs a record that reaches back into "
            "the bulletin, under the bulletin's name for the clock"
        ) from None


def _daily_means(series: Series) -> Series:
    """Means from noon to noon, without outliers. A reading at 0 h would hold the daily cycle."""
    rows = series.rows.select(
        "mjd", "x_ns", u_ns=_stated(series), day=(pl.col("mjd") + 0.5).floor()
    )
    distance = (pl.col("x_ns") - pl.col("x_ns").median()).abs()
    is_usual = (distance <= THRESHOLD / NORMAL_MAD * distance.median()).over("day")
    means = (
        rows.filter(is_usual)
        .group_by("day", maintain_order=True)
        .agg(pl.col("mjd", "x_ns").mean(), (pl.col("u_ns") ** 2).sum().sqrt() / pl.len())
    )
    return replace(series, rows=means.drop("day", *["u_ns"] * ("u_ns" not in series.rows.columns)))


def _stated(series: Series) -> Floats:
    """Its `u_ns`, a missing one being the RMS of the others, or zero."""
    if "u_ns" not in series.rows.columns:
        return np.zeros(series.rows.height)
    u_ns = pl.col("u_ns")
    return series.rows.select(u_ns.fill_null((u_ns**2).mean().sqrt()).fill_null(0))[
        "u_ns"
    ].to_numpy()


def held_level(x_ns: Floats) -> tuple[float, float]:
    """The mean of one steered time scale minus another, and how far a later value may be off."""
    return float(x_ns.mean()), float(_WANDER * x_ns.std(ddof=1))


def _held(known: Series, start: float) -> tuple[float, float]:
    """The mean since `start`, and the standard uncertainty of taking it for a later value."""
    recent = known.epochs >= start
    if (count := int(recent.sum())) < _LEAST_VALUES:
        raise InputError(
            f"{known.name} has {counted(count, 'value')} within --hold of its end, too few to "
            "judge it by; give a longer --hold, or more bulletins"
        )
    x_ns, stated_ns = known.values[recent], _stated(known)[recent]
    level_ns, wander_ns = held_level(x_ns)
    u_ns = float(np.sqrt(wander_ns**2 + np.mean(stated_ns**2)))
    if x_ns.std() > _MOST_SCATTER_NS:
        warn(
            f"{known.name} scatters by {x_ns.std():.0f} ns since MJD {start:.0f}, so its mean says "
            "little of today; look for a step of the receiver, and declare it"
        )
    explain(
        f"{known.name} is taken to stay at {level_ns:.2f} ns, the mean of its last {count} "
        f"values, with an uncertainty of {u_ns:.2f} ns"
    )
    return level_ns, u_ns
