"""The spacing of a series' epochs: intervals, gate times and what counts as a gap."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from tsk.diagnostics import InputError
from tsk.tables.arrays import Bools, Floats, Ints
from tsk.tables.rounded_epochs import EvenEpochs, EvenGrid
from tsk.tables.series import Series
from tsk.tables.time_systems import leaps_before, with_leaps
from tsk.tables.units import SECONDS_PER_DAY

# One missing reading doubles an interval. The CGGTTS schedule's daily pause is 1.75 intervals.
GAP_FACTOR = 1.8
# Gates that differ from the spacing by less than this share are taken to be back to back.
DEAD_TIME_TOLERANCE = 0.01
# The difference of two MJD labels is good to about this.
MJD_RESOLUTION_S = 2e-6


@dataclass(frozen=True, eq=False)
class Stretch(Series):
    """Some rows of a longer series, whose usual spacing and rounding of epochs they keep."""

    spacing_s: float = 0.0
    grid: EvenGrid | None = None

    @staticmethod
    def of(series: Series, spacing_s: float = 0.0, grid: EvenGrid | None = None) -> "Stretch":
        given = {field.name: getattr(series, field.name) for field in fields(Series)}
        return Stretch(**given, spacing_s=spacing_s, grid=grid)

    @cached_property
    def unrounded(self) -> EvenEpochs | None:
        return self.grid.at(self.epochs) if self.grid else None


def seconds_per_epoch_unit(series: Series) -> float:
    """Return the length in seconds of one unit of the series' epoch column."""
    return SECONDS_PER_DAY if series.epoch_column == "mjd" else 1.0


def epoch_tolerance_s(series: Series) -> float:
    """Return how far apart two labels of the same instant can be."""
    if series.epoch_column == "mjd":
        return MJD_RESOLUTION_S
    return 8 * float(np.spacing(np.abs(series.epochs[[0, -1]]).max()))


def seconds_since(series: Series, origin: float, epochs: Floats | None = None) -> Floats:
    """Return the series' epochs, or others in the same unit, as seconds elapsed from `origin`."""
    epochs = series.epochs if epochs is None else epochs
    labelled_s = (epochs - origin) * seconds_per_epoch_unit(series)
    return with_leaps(labelled_s, epochs, origin, series.leaps)


def intervals(series: Series) -> Floats:
    """Return the seconds from each row to the next, without the rounding noise of the labels."""
    if series.unrounded:
        return np.round(np.diff(series.t_s), 9)
    raw = np.diff(series.epochs) * seconds_per_epoch_unit(series)
    if series.leaps:
        raw += np.diff(leaps_before(series.epochs, series.leaps))
    return tidied(raw, series) if len(raw) else raw


def tidied(raw: Floats, series: Series) -> Floats:
    """Return seconds between epochs of the series, rounded where the labels cannot tell better."""
    rounded = np.round(raw, 5)
    return np.where(
        (np.abs(raw - rounded) <= epoch_tolerance_s(series)) & (rounded > 0), rounded, raw
    )


def usual_spacing(series: Series) -> float:
    """Return the median interval in seconds (the lower of two), or 0 for a single row."""
    if isinstance(series, Stretch):
        return series.spacing_s
    steps = intervals(series)
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def gate_times(series: Series) -> Floats:
    """Return each frequency reading's averaging time: `tau_s`, or else the usual spacing."""
    if "tau_s" in series.rows.columns:
        gates = series.rows["tau_s"].cast(float).to_numpy()
    else:
        gates = np.full(series.rows.height, np.nan)
    if np.isnan(gates).any():
        if not (spacing_s := usual_spacing(series)):
            raise InputError(
                f"{series.name}: one frequency reading does not show its averaging time; "
                "give --tau0, or a column tau_s"
            )
        gates = np.where(np.isnan(gates), spacing_s, gates)
    if (gates <= 0).any():
        raise InputError(f"{series.name}: give each frequency reading a positive tau_s")
    return gates


def duty_cycle(series: Series) -> float:
    """Return the usual share of the time until the next frequency reading that a gate fills."""
    shares = gate_shares(series)
    return float(np.median(shares)) if len(shares) else 1.0


def gate_shares(series: Series) -> Floats:
    """Return that share for each interval."""
    return gate_times(series)[:-1] / intervals(series)


def follows_on(t_s: Floats, tau_s: Floats) -> Bools:
    """Mark the frequency readings that begin where the one before ended, jitter allowed."""
    return np.concatenate([[False], np.diff(t_s) < 1.5 * tau_s[:-1]])


def gaps_between(series: Series) -> Bools:
    """Mark the intervals that are gaps, in a series without missing values."""
    reach: Floats | float = usual_spacing(series)
    if series.kind == "frequency":
        reach = np.maximum(gate_times(series)[:-1], reach)
    return intervals(series) > GAP_FACTOR * reach


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """Return the first index and the length of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
