"""A time-stamping counter's stamps: written as two integers, or wrapped at a limit."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsk.counters.log import DECIMALS, EXACT
from tsk.diagnostics import explain, warn
from tsk.formats.text.cells import Cells
from tsk.formats.text.rollover import limit_of, turns
from tsk.tables.units import NANOSECOND, SECOND, format_duration, unit_named

_LOST_AT_A_WRAP = 60  # events; after a longer pause the counter was more likely restarted
_MICROSECONDS = (100_000, 999_999)  # nanoseconds of a pulse near the second are hardly so large


def with_parts_joined(cells: Cells, reading: str) -> Cells:
    """Whole seconds and their part, in two columns of integers, as the one column `reading`."""
    frame = cells.frame.cast(pl.String)
    if frame.width != 2 or not all(each.str.contains(r"^\d{1,15}$").all() for each in frame):
        return cells
    whole, part = frame
    if reading in frame.columns or cells.unit(whole.name) not in (None, SECOND):
        return cells
    widths = part.str.len_chars()
    # Leading zeros show how many digits a part has.
    is_padded = widths.n_unique() == 1 and widths[0] % 3 == 0 and part.str.starts_with("0").any()
    padded = unit_named(f"1e-{widths[0]} s") if is_padded else None
    unit = cells.unit(part.name) or cells.options.stated_unit or padded
    digits, largest = -(unit or NANOSECOND).power, part.cast(pl.Int64).to_numpy().max()
    if largest >= 10**digits:
        return cells
    if unit is None and _MICROSECONDS[0] <= largest <= _MICROSECONDS[1]:
        warn(f"{cells.source}: the second column was read as ns; confirm or change with --unit")
    explain(f"{cells.source}: the two columns were read as seconds and their part")
    cells.options.use("unit")
    mark = "," if cells.options.decimal == "comma" else "."
    joined = (whole + mark + part.str.zfill(digits)).alias(reading)
    return replace(cells, frame=joined.to_frame(), options=replace(cells.options, unit=None))


def unwrapped(rows: pl.DataFrame, power: int, period_s: float) -> pl.DataFrame:
    """The rows with their `reading`, in units of 10**`power` s, carried on where it wraps.

    All channels share one register, so they are unwrapped together and keep a common origin.
    """
    rows = rows if rows["reading"].null_count() == len(rows) else rows.drop_nulls("reading")
    stamps = rows["reading"].cast(pl.Float64).to_numpy() * 10.0**power
    if not np.any(stamps[1:] < stamps[:-1]):
        return rows
    channels = (stamps[(rows["channel"] == name).to_numpy()] for name in rows["channel"].unique())
    limits = [
        limit_of(own, max(period_s, float(np.median(np.diff(own)))), _LOST_AT_A_WRAP)
        for own in channels
        if len(own) > 1
    ]
    if not (limit := max(filter(None, limits), default=None)):
        return rows
    explain(f"the time stamps wrap after {format_duration(limit)}")
    span = pl.Series([f"{limit!r}e{-power}"]).cast(EXACT).to_physical()
    ticks = rows["reading"].to_physical() + pl.Series(turns(stamps, limit)).cast(pl.Int128) * span
    return rows.with_columns(reading=(ticks.cast(pl.String) + f"e-{DECIMALS}").cast(EXACT))
