"""The parts of a mask that a series' rows leave unjudged, which a pass must not hide."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from tsk.stability.estimators.table import ESTIMATORS, TIME_ERRORS
from tsk.stability.masks.comparison import FILTERED, TDEV_RECORD_TAUS, TOO_SHORT, samples_behind
from tsk.stability.masks.mask import PHASE_NOISE, ROUNDING, SAME_QUANTITY, Limit
from tsk.stability.plan import TAU_TOLERANCE
from tsk.tables.arrays import Floats, Ints

TOO_SLOW, ABSENT, OTHER_TABLE = "sampled too slowly", "no value", "needs another run"
OUTSIDE = "outside the mask"
# A log of one reading a second is usual, and the ITU-T masks start at a tenth of that.
_ROUTINE_START = 10
# MTIE is not looked for between taus that differ by less than this share.
_FINEST_STEP = 1e-3


class Unjudged(NamedTuple):
    """A part of a limit, from `low` to `high`; `at` is its far end, or its last corner."""

    quantity: str
    remark: str
    low: float
    high: float
    at: float | None
    is_routine: bool = False
    fails: bool = False


def unjudged(rows: pl.DataFrame, quantity: str, limit: Limit) -> Iterator[Unjudged]:
    """Yield what the compared rows of one series and quantity do not cover."""
    x = "f_hz" if quantity == PHASE_NOISE else "tau_s"
    judged = rows.drop_nulls("meets")[x].to_numpy()
    far = float(limit.corners[-1]) if limit.corners.size else None
    step_s = _interval_s(rows)
    if not judged.size:
        remark = TOO_SLOW if step_s > limit.end else why_not(rows, limit.start)
        yield Unjudged(quantity, remark, 0.0, math.inf, far)
        return
    first, last = judged.min(), judged.max()
    if quantity in TIME_ERRORS:
        wanted_s = ESTIMATORS[quantity].only_tau_s or 0.0
        if last + step_s < wanted_s:
            yield Unjudged(quantity, TOO_SHORT, last, wanted_s, wanted_s)
        return
    if limit.start and rows[x].to_numpy().min() > limit.start * (1 + TAU_TOLERANCE):
        is_slow = first <= step_s * (1 + TAU_TOLERANCE)
        # Most logs are too slow for the very start of a mask.
        very_start = min(limit.segments[0].end, _ROUTINE_START * limit.start)
        routine = is_slow and first <= very_start * (1 + TAU_TOLERANCE)
        yield Unjudged(quantity, TOO_SLOW if is_slow else ABSENT, 0.0, first, limit.start, routine)
    if quantity == "mtie" and rows["meets"].all():
        tau_s, mtie_s = rows.group_by(x).agg(pl.col("dev").max()).sort(x).to_numpy().T
        last = tau_s[-1]
        for i in unproven(tau_s, mtie_s, limit, step_s):
            high = min(tau_s[i + 1], limit.end)
            yield Unjudged(quantity, ABSENT, tau_s[i], high, math.sqrt(tau_s[i] * high))
    if far and (last + step_s) * (1 - TAU_TOLERANCE) < far and last * (1 + TAU_TOLERANCE) < far:
        yield Unjudged(quantity, why_not(rows, far), last, math.inf, far)
    elif quantity == "mtie" and math.isinf(limit.end) and "n" in rows.columns:
        # A mask without an end holds up to the whole record, which n windows at the last tau span.
        spare_s = (rows.filter(pl.col(x) == last)["n"].to_numpy().max() - 1) * step_s
        if spare_s > max(step_s, _FINEST_STEP * last):
            yield Unjudged(quantity, ABSENT, last, math.inf, last + spare_s)


def unproven(tau_s: Floats, mtie_s: Floats, limit: Limit, tau0_s: float) -> Ints:
    """Return each i for which MTIE could exceed its limit between tau_s[i] and the next tau.

    MTIE never falls as tau grows, so the later value bounds all between.
    """
    step_s = np.maximum(tau0_s, _FINEST_STEP * tau_s[:-1]) * (1 - TAU_TOLERANCE)
    lowest = map(limit.least, tau_s[:-1] + step_s, tau_s[1:] - step_s)
    return np.flatnonzero(mtie_s[1:] > np.fromiter(lowest, float) * (1 + ROUNDING))


def _interval_s(rows: pl.DataFrame) -> float:
    """Return the sampling interval, or zero where the table does not give it away."""
    if "af" not in rows.columns:
        return 0.0
    return float(rows.select((pl.col("tau_s") / pl.col("af")).max()).item() or 0.0)


def why_not(rows: pl.DataFrame, tau_s: float) -> str:
    """Return why the compared rows of one series and quantity hold no verdict at `tau_s`."""
    if rows.height and (rows["remark"] == FILTERED).all(ignore_nulls=False):
        return FILTERED
    if rows.is_empty() or not {"n", "af"} <= set(rows.columns):
        return ABSENT
    if not rows["n"].sum():
        return TOO_SHORT
    stat = rows["stat"][0]
    samples = rows.filter(stat=stat).select(samples_behind(stat).get(pl.col("af").arg_min())).item()
    too_short = (samples or math.inf) * _interval_s(rows) < record_taus(stat) * tau_s
    return (
        TOO_SHORT if too_short or rows["remark"].eq(TOO_SHORT).all(ignore_nulls=False) else ABSENT
    )


def record_taus(stat: str) -> int:
    """Return how many taus long a record must be for the statistic to be judged."""
    is_tdev = SAME_QUANTITY.get(stat, stat) == "tdev"
    return TDEV_RECORD_TAUS if is_tdev else ESTIMATORS[stat].span
