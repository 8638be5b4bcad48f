"""Stamps that run up to a limit and start again, told from rows that are only out of order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, warn
from tsk.formats.text.batching import WholeFileNeeded
from tsk.formats.text.cells import Cells
from tsk.tables.arrays import Floats, Ints
from tsk.tables.kinds import SERIES_KEY
from tsk.tables.series import name_changes
from tsk.tables.units import SECONDS_PER_DAY, format_duration

_CALENDAR_S = (SECONDS_PER_DAY, 7 * SECONDS_PER_DAY)
# A register of seconds, milliseconds, microseconds or nanoseconds; a display; a minute; an hour.
_REGISTERS_S = (
    *(2.0**bits / 10**digits for bits in (16, 24, 31, 32) for digits in (0, 3, 6, 9)),
    *(10.0**digits for digits in range(1, 10)),
    *(60.0, 3600.0),
)
_SLIPS_D = {
    0.5: "12 hours, as on a clock without AM and PM",
    1.0: "a day, as when the date does not roll over with the time",
    7168.0: "1024 weeks, as at a roll-over of the GPS week number",
}
_SWAPPED_STEPS = 3  # a fall by fewer steps is a row out of order
_USUAL_STEPS = 2.5  # what a step over the limit may take, since a reading is often lost there


@dataclass(frozen=True)
class _Falls:
    """Where stamps that otherwise rise fall back."""

    rows: Ints  # the first after each fall
    sizes: Floats
    step: float  # the usual one

    def fit(self, limit: float, slack: float | None = None) -> bool:
        """Whether each fall is a step forward over this limit."""
        steps = limit - self.sizes
        return bool(np.all((steps > 0) & (steps <= (slack or _USUAL_STEPS * self.step))))


def _falls(stamps: Floats, step: float | None = None, share: float = 0.5) -> _Falls | None:
    """Those by at least this share of the range; smaller ones are rows out of order."""
    steps = np.diff(stamps)
    rising = steps[steps > 0]
    # A shuffled table has about as many steps back as forward.
    if step is None and rising.size < 2 * max(int(np.count_nonzero(steps < 0)), 1):
        return None
    step = step or float(np.median(rising))
    back = np.flatnonzero(steps < -max(_SWAPPED_STEPS * step, share * np.ptp(stamps)))
    return _Falls(back + 1, -steps[back], step) if back.size else None


def limit_of(stamps: Floats, step: float | None = None, lost: int = 0) -> float | None:
    """The limit in seconds at which these stamps wrap, if they do.

    `step` is their spacing, and `lost` the readings that may be missing at a wrap.
    """
    if (falls := _falls(stamps, step)) is None or stamps.min() < 0:
        return None
    limits = (limit for limit in (*_CALENDAR_S, *_REGISTERS_S) if limit > stamps.max())
    usual = _USUAL_STEPS * falls.step
    fitting = (x for x in limits if falls.fit(x, usual + min(lost * falls.step, x / 10)))
    return next((limit for limit in fitting if limit > 2 * usual), None)


def turns(stamps: Floats, limit: float) -> Ints:
    """How often each stamp has passed the limit. One that comes late, after a wrap, has not."""
    steps = np.diff(stamps, prepend=stamps[0])
    passed: Ints = np.cumsum((steps < -limit / 2).astype(np.int64) - (steps > 0.9 * limit))
    return passed


def unrolled(cells: Cells) -> Cells:
    """The cells with their leading `t_s` carried on over any roll-over. One in dates is refused."""
    column = cells.frame.columns[0]
    epochs = cells.frame[column].to_numpy()
    back = np.flatnonzero(epochs[1:] < epochs[:-1]) + 1
    names = [name for name in SERIES_KEY if name in cells.frame.columns]
    if not back.size or (names and _begin_series(cells.frame.select(names), back)):
        return cells
    numbered = cells.frame.with_row_index("_row")
    groups = numbered.group_by(names or pl.lit(0), maintain_order=True).agg("_row")
    mended = epochs.copy()
    for rows in (each.to_numpy() for each in groups["_row"]):
        if column == "mjd":
            _refuse_slips(epochs[rows], rows, cells.where)
        elif falls := _falls(stamps := epochs[rows]):
            mended[rows] = _carried_on(cells, rows, stamps, falls)
    return cells.with_columns(pl.Series(column, mended))


def check_order(epochs: pl.Series, rows: Ints, where: Callable[[int], str]) -> None:
    """The same checks on one series, in the order of a file that was read in batches."""
    if epochs.name == "mjd":
        _refuse_slips(epochs.to_numpy(), rows, where)
    elif _falls(epochs.to_numpy()):
        raise WholeFileNeeded("its time may roll over")


def _begin_series(names: pl.DataFrame, rows: Ints) -> bool:
    """Whether each series stands in one piece, as tsk writes it, and these rows each begin one."""
    begins = np.append(0, name_changes(names))
    return bool(np.isin(rows, begins).all()) and not names[begins].is_duplicated().any()


def _longest_pause(stamps: Floats) -> float:
    return float(np.diff(np.sort(stamps)).max())


def _refuse_slips(mjd: Floats, rows: Ints, where: Callable[[int], str]) -> None:
    """Pieces that were joined in the wrong order leave no pause when sorted, and a slip does."""
    if (falls := _falls(mjd, share=0)) is None:
        return
    for slip, what in _SLIPS_D.items():
        is_slip = falls.fit(slip) and slip > 4 * _USUAL_STEPS * falls.step
        if is_slip and _longest_pause(mjd) > _USUAL_STEPS * falls.step:
            raise InputError(
                f"{where(int(rows[falls.rows[0]]))}: the time falls back by {what}; mend the "
                "dates, or sort the rows if they are right"
            )


def _carried_on(cells: Cells, rows: Ints, t_s: Floats, falls: _Falls) -> Floats:
    first = int(falls.rows[0])
    if _is_copy(cells, rows, first):
        return t_s
    pause = _longest_pause(t_s)
    is_apart = pause > _USUAL_STEPS * falls.step
    # Over midnight, a gap is likelier than the still longer pause that sorting would leave.
    wide = (x for x in _CALENDAR_S if x > t_s.max() and t_s.min() >= 0 and falls.fit(x, pause))
    limit = limit_of(t_s) or next(wide, None)
    # A run from zero to a round number is no sign of a limit: the logger may have been restarted.
    is_repeated = len(np.unique(t_s)) < len(t_s) and t_s[0] > t_s[first] + falls.step / 2
    where = cells.where(int(rows[first]))
    fall = f"{where}: the time falls from {t_s[first - 1]:.12g} to {t_s[first]:.12g} s"
    if limit and (limit in _CALENDAR_S or is_apart or is_repeated):
        warn(f"{fall}, which was taken for a roll-over after {format_duration(limit)}")
        return t_s + limit * turns(t_s, limit)
    if limit or is_apart:
        warn(f"{fall}; the rows were sorted, so split the file if this is a roll-over or a restart")
    return t_s


def _is_copy(cells: Cells, rows: Ints, first: int) -> bool:
    """Whether the rows from `first` on only repeat those before, as after a careless cat."""
    return cells.frame[rows[:first]].equals(cells.frame[rows[first : 2 * first]])
