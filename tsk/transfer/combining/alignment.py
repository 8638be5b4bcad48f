"""The members' readings at common epochs.

Each reading serves one epoch. Interpolation would smear a step of the clock over many, and make a
sparse member look smoother than it is.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tsk.series.grid.alignment import bracket, same_epoch_s
from tsk.series.grid.spacing import GAP_FACTOR, seconds_per_epoch_unit, seconds_since, usual_spacing
from tsk.tables.arrays import Floats, Ints
from tsk.tables.series import Series
from tsk.transfer.combining.members import Member

# A local rate is the median over four times this many readings, of rates over this many.
_RATE_LAG = 8
_TIE = 0.501  # of an interval; a reading that lies just between two epochs always goes one way


def common_epochs(members: Sequence[Member]) -> Floats:
    """The first member's epochs and, in its gaps and beyond its ends, those of the next."""
    epochs = members[0].series.epochs
    for number, member in enumerate(members[1:], 1):
        own = member.series.epochs
        for earlier in members[:number]:
            own = own[~bracket(earlier.series, own).found]
        spacing_s = min(usual_spacing(each.series) or np.inf for each in members[: number + 1])
        least = np.nan_to_num(spacing_s, posinf=0) / 2 / seconds_per_epoch_unit(member.series)
        is_apart = np.searchsorted(epochs, own - least) == np.searchsorted(epochs, own + least)
        epochs = np.union1d(epochs, own[is_apart])
    return epochs


def read_at(members: Sequence[Member], epochs: Floats) -> tuple[Floats, Floats]:
    """`x_ns` and `u_ns` by member and epoch, NaN where no reading is nearest.

    A reading is carried to its epoch along its member's local rate.
    """
    x_ns, u_ns = np.full((2, len(members), len(epochs)), np.nan)
    for number, series in enumerate(member.series for member in members):
        own, wanted = (seconds_since(series, epochs[0], each) for each in (None, epochs))
        slots = _nearest(wanted, own, _TIE)
        shifts_s = wanted[slots] - own
        shifts_s[np.abs(shifts_s) <= same_epoch_s(series)] = 0
        reach_s = GAP_FACTOR / 2 * (usual_spacing(series) or np.inf)
        is_taken = _nearest(own, wanted, 1 - _TIE)[slots] == np.arange(len(own))
        is_taken &= np.abs(shifts_s) <= reach_s
        carried = series.values + shifts_s * _local_rates(series)
        x_ns[number, slots[is_taken]] = carried[is_taken]
        if "u_ns" in series.rows.columns:
            u_ns[number, slots[is_taken]] = series.rows["u_ns"].cast(float).to_numpy()[is_taken]
    return x_ns, u_ns


def _nearest(among: Floats, times: Floats, border: float) -> Ints:
    """The index of the nearest to each time, the later one from this share of the way to it."""
    return np.searchsorted(among[:-1] + border * np.diff(among), times).astype(np.int64)


def _local_rates(series: Series) -> Floats:
    """In ns a second; a step does not move them."""
    x_ns, t_s = series.values, series.t_s
    if len(x_ns) < 2:
        return np.zeros(len(x_ns))
    lag = int(np.clip(len(x_ns) // 5, 1, _RATE_LAG))
    rates = pl.Series((x_ns[lag:] - x_ns[:-lag]) / (t_s[lag:] - t_s[:-lag]))
    medians = rates.rolling_median(4 * lag + 1, min_samples=1, center=True).to_numpy()
    local: Floats = np.interp(t_s, (t_s[lag:] + t_s[:-lag]) / 2, medians)
    return local
