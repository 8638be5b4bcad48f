"""Counter readings with all their digits, and the arithmetic that keeps them."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, explain
from tsk.tables.arrays import Floats, Ints
from tsk.tables.time_systems import TIME_SYSTEM, elapsed_leaps, leaps_before, with_leaps
from tsk.tables.units import SECONDS_PER_DAY, format_duration

# 38 digits: up to 1e14 before the point, and after it a 100 ns period still has 17.
DECIMALS = 24
EXACT = pl.Decimal(38, DECIMALS)
LARGEST_READING = 1e13  # leaves room to subtract
# A logging computer's time stamps may be late by this part of the interval and still be counted.
STAMP_JITTER = 0.35
STAMP_RATE = 1e-3  # its clock's rate is far better than this
# Stamps that keep within this part of the interval of an even spacing hide no missing reading.
STAMP_COARSENESS = 0.95


@dataclass(frozen=True, eq=False)
class Readings:
    """One channel of a log, in order of time.

    `rows` has `file`, `line` and `reading` (of type EXACT, null where missing), and `mjd` or `t_s`
    if the log has times. The unit of a reading is 10**`power` seconds or hertz. `conditions`
    names further columns of `rows`, such as a temperature, that go into the result.
    """

    rows: pl.DataFrame
    power: int = 0
    conditions: tuple[str, ...] = ()

    @property
    def epoch_column(self) -> str | None:
        """`mjd`, `t_s`, or None for a log without times."""
        return next((name for name in ("mjd", "t_s") if name in self.rows.columns), None)

    @property
    def elapsed_s(self) -> Floats:
        """Seconds since the first row, in a log with times."""
        epochs = self.rows[self.epoch_column or "t_s"].to_numpy()
        return with_leaps((epochs - epochs[0]) * self._epoch_unit_s, epochs, epochs[0], self._leaps)

    @property
    def _leaps(self) -> tuple[int, ...]:
        """Those that lengthen an interval. Readings wrap, so only their spacing can tell."""
        if self.epoch_column != "mjd" or TIME_SYSTEM in self.rows.columns:
            return ()
        return elapsed_leaps(self.rows["mjd"].to_numpy())

    @property
    def _epoch_unit_s(self) -> float:
        return SECONDS_PER_DAY if self.epoch_column == "mjd" else 1.0

    def where(self, row: int | np.integer) -> str:
        """The file and line of a row, for a message."""
        return f"{self.rows['file'][int(row)]}, line {self.rows['line'][int(row)]}"

    def present(self) -> "Readings":
        """The rows that have a reading."""
        return replace(self, rows=self.rows.drop_nulls("reading"))

    def less(self, step: Fraction, counts: Ints | int = 1, power: int = 0) -> Floats:
        """`reading - counts * step` in units of 10**`power`, rounded once, at the end.

        `step` is in seconds or hertz. A missing reading gives NaN.
        """
        ticks = round(step * Fraction(10) ** (DECIMALS - self.power))
        counts = np.broadcast_to(counts, self.rows.height)
        if max(int(np.abs(counts).max()), 1) * ticks > LARGEST_READING * 10**DECIMALS:
            raise InputError(
                f"{self.where(0)}: the readings and --nominal do not fit; check --unit"
            )
        subtracted = pl.Series(counts).cast(pl.Int128) * pl.Series([ticks], dtype=pl.Int128)
        digits = (self.rows["reading"].to_physical() - subtracted).cast(pl.String)
        return (digits + f"e{self.power - power - DECIMALS}").cast(pl.Float64).to_numpy()

    def timed(self, spacing_s: float | None, given_by: str = "--tau0") -> "Readings":
        """The readings with a time each: evenly spaced if `spacing_s` is known, else as logged."""
        if spacing_s is None:
            return self
        column = self.epoch_column
        if column is None:
            column, first, slots = "t_s", 0.0, np.arange(self.rows.height, dtype=np.float64)
        else:
            first, slots = self.rows[column][0], self._slots(spacing_s, given_by)
        epochs = first + np.round(slots * spacing_s, 12) / self._epoch_unit_s
        if leaps := self._leaps:
            epochs -= leaps_before(self.rows["mjd"].to_numpy(), leaps) / SECONDS_PER_DAY
        return replace(self, rows=self.rows.with_columns(pl.Series(column, epochs)))

    def _slots(self, spacing_s: float, given_by: str) -> Floats:
        """Counted from step to step, since the logging computer's clock drifts.

        The count must add up to the logged span: a wrong interval, or stamps too coarse to count
        by, would otherwise stretch the time axis and so scale the frequency offset.
        """
        logged = self.elapsed_s / spacing_s
        steps = np.diff(logged)
        whole = np.maximum(np.rint(steps), 1)
        astray = np.flatnonzero(np.abs(steps - whole) > STAMP_JITTER)
        adds_up = abs(whole.sum() - logged[-1]) <= 2 * STAMP_JITTER + STAMP_RATE * logged[-1]
        interval = format_duration(spacing_s)
        if adds_up and not astray.size:
            explain(f"the logged times were put on a grid of {interval}")
            return np.concatenate([[0], np.cumsum(whole)])
        gapless = np.arange(logged.size, dtype=np.float64)
        if np.ptp(logged - gapless) < STAMP_COARSENESS:
            explain(f"the logged times are coarse, but fit one reading every {interval}")
            return gapless
        remedy = f"leave out {given_by} to keep the logged times"
        if astray.size:
            raise InputError(
                f"{self.where(astray[0] + 1)}: {steps[astray[0]] * spacing_s:.6g} s after the "
                f"reading before, which is no multiple of {interval}; {remedy}"
            )
        raise InputError(
            f"{self.where(steps.size)}: {logged[-1] * spacing_s:.6g} s after the first reading, "
            f"but counting in steps of {interval} gives {whole.sum() * spacing_s:.6g} s; "
            f"check the interval, or {remedy}"
        )
