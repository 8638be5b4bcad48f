"""From readings to the stability table that a mask asks for: its statistics, taus and filter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, progress, warn
from tsk.series.grid.spacing import GAP_FACTOR, intervals, runs_of, usual_spacing
from tsk.stability.analysis import Row, describe, rows_of, table_of
from tsk.stability.estimators.table import TIME_ERRORS
from tsk.stability.masks.coverage import record_taus, unproven
from tsk.stability.masks.mask import PHASE_NOISE, ROUNDING, Limit, Mask
from tsk.stability.plan import TAU_TOLERANCE
from tsk.stability.preparation import Prepared, filtered, prepare
from tsk.stability.settings import ONE_SIGMA, Settings
from tsk.tables.series import Series, SeriesLike, many_series
from tsk.tables.units import format_duration

_TAUS_IN_A_DECADE = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4, 8)
_OVERLAPPING = {"adev": "oadev", "hdev": "ohdev"}
_STEPS_OF_A_RATE = 20  # so many long steps in a row are a slower rate, and not lost readings


def stability_for_mask(
    series: SeriesLike, mask: Mask, taus_s: Sequence[float] = (), tau0_s: float | None = None
) -> pl.DataFrame:
    """Compute the stability table by which a mask judges each series.

    Without `taus_s` the taus are ten to a decade, the mask's corners and the longest possible. MTIE
    gets as many more as it takes to show that it keeps to the mask between them.

    Parameters:
        series: Phase or frequency, as a long table, a `Series` or a list of them.
        mask: The limits, as from `tsk.read_mask`. They choose the statistics and any filter.
        taus_s: Averaging times, in seconds.
        tau0_s: A sampling interval in seconds, which overrides the one that the epochs show.

    Returns:
        A table like that of `stability_table`, for `mask_margins`.

    Example:
        >>> import tsk
        >>> from tsk import stability
        >>> hm1 = tsk.read_table("sample-data/clocks.parquet").filter(clock="HM1")
        >>> stability.stability_for_mask(hm1, tsk.read_mask("g811"), [86400])["stat"].to_list()
        ['mtie', 'tdev']
    """
    series = many_series(series, "tsk.screen")
    limits = {_OVERLAPPING.get(q, q): each for q, each in mask.limits.items() if q != PHASE_NOISE}
    if not limits:
        raise InputError(
            f"{mask.name} limits only phase noise; pass the readings through 'tsk psd'"
        )
    corners_hz = {limit.low_pass_hz for limit in limits.values()}
    rows: list[Row] = []
    for each in progress(series, "series") if len(series) > 1 else series:
        found: list[Row] = []
        for part in _at_each_rate(each.present(), tau0_s):
            describe(part, Settings())
            by_corner = {hz: filtered(part, hz) for hz in corners_hz}
            for stat, limit in limits.items():
                if each.kind == "phase" or stat not in TIME_ERRORS:
                    found += _rows(by_corner[limit.low_pass_hz], stat, limit, taus_s)
        # A series with too few values must still be seen not to pass.
        rows += found or [_no_terms(each, stat, 1.0) for stat in limits]
    return table_of(rows, ONE_SIGMA)


def _at_each_rate(series: Series, tau0_s: float | None) -> Iterator[Prepared]:
    """Yield the record, and then any parts that were logged more slowly, with `@RATE` on the ref.

    On the finer grid those are all gaps, so no deviation there would ever see them.
    """
    if series.rows.height < 2:
        return
    yield (part := prepare(series, tau0_s))
    while True:
        is_long = intervals(part.series) > GAP_FACTOR * part.record.tau0_s
        is_slow = np.zeros(len(is_long) + 1, dtype=bool)
        for start, steps in zip(*runs_of(is_long), strict=True):
            is_slow[start : start + steps + 1] = steps >= _STEPS_OF_A_RATE
        if not is_slow.any():
            return
        slow = replace(part.series, rows=part.series.rows.filter(is_slow))
        label = format_duration(usual_spacing(slow)).replace(" ", "")
        part = prepare(replace(slow, ref=f"{series.ref}@{label}"))
        warn(f"{series.name}: what was logged more slowly is judged again, as {part.series.name}")
        yield part


def _rows(prepared: Prepared, stat: str, limit: Limit, taus_s: Sequence[float]) -> list[Row]:
    record, tau0_s = prepared.record, prepared.record.tau0_s
    # No term spans a gap in frequency.
    count = len(record) if record.stretch is None else int(np.bincount(record.stretch).max())
    longest = max((count - (stat == "mtie")) // record_taus(stat), 1)
    factors = [round(tau_s / tau0_s) for tau_s in taus_s] or _factors(limit, tau0_s, longest)
    settings = Settings([stat], af=[m for m in factors if m] or [1])
    rows = rows_of(prepared, settings)
    while stat == "mtie" and not taus_s and (more := _between(rows, limit, tau0_s)):
        if not (added := rows_of(prepared, replace(settings, af=more))):
            break
        rows = sorted(rows + added, key=lambda row: row["af"])
    rows = rows or [_no_terms(prepared.series, stat, tau0_s)]
    return [row | {"low_pass_hz": limit.low_pass_hz} for row in rows]


def _no_terms(series: Series, stat: str, tau0_s: float) -> Row:
    return {
        "clock": series.clock,
        "ref": series.ref,
        "stat": stat,
        "af": 1,
        "n": 0,
        "tau_s": tau0_s,
    }


def _factors(limit: Limit, tau0_s: float, longest: int) -> list[int]:
    corners = np.floor(limit.corners / tau0_s * (1 + TAU_TOLERANCE))
    longest = int(min(longest, corners[-1] if math.isfinite(limit.end) else math.inf))
    powers = np.arange(math.floor(math.log10(tau0_s)), math.log10(tau0_s * (longest + 1)))
    usual = np.round(np.outer(10.0**powers, _TAUS_IN_A_DECADE).ravel() / tau0_s)
    return sorted({int(m) for m in (1, *usual, *corners, *corners + 1, longest) if m <= longest})


def _between(rows: list[Row], limit: Limit, tau0_s: float) -> list[int]:
    """Return factors at which MTIE might yet fail, unless it has failed already."""
    m, tau_s, mtie_s = (np.array([row[name] for row in rows]) for name in ("af", "tau_s", "dev"))
    if len(rows) < 2 or (mtie_s > limit.at(tau_s) * (1 + ROUNDING)).any():
        return []
    return [int(m[i] + m[i + 1]) // 2 for i in unproven(tau_s, mtie_s, limit, tau0_s)]
