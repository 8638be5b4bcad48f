"""Long tables, wide tables and bare columns, all brought to one long phase or frequency table."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, listing, warn
from tsk.formats.sources import Part
from tsk.formats.text import headings, numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.quantities import phase_or_frequency
from tsk.formats.text.stamps import with_epochs
from tsk.formats.text.typed import is_prose, typed_frame
from tsk.tables.joining import stem_of
from tsk.tables.kinds import EPOCH_COLUMNS, SERIES_KEY, UNNAMED_CLOCK, UNNAMED_REF
from tsk.tables.units import NS_PER_UNIT

_PHASE_UNITS = {name: name.removeprefix("x_") for name in ("x_ns", *headings.PHASE_COLUMNS)}
_FREQUENCY_UNITS = {"y": "y", "f_hz": "hz"}
_NOT_CLOCKS = {*EPOCH_COLUMNS, *SERIES_KEY, *headings.STAMP_COLUMNS, "tau_s", "jd"}


def to_observations(cells: Cells) -> Part:
    """Epoch, clock, ref, `x_ns` or `y`, then all other columns, in the order of the file."""
    cells = with_epochs(cells)
    values = _value_columns(cells)
    if not values and len(clocks := _clock_columns(cells)) == 1 and _is_anonymous(cells, clocks[0]):
        values = {clocks[0]: headings.split_unit(clocks[0])[1]}
    if cells.frame.columns[0] not in EPOCH_COLUMNS:
        cells = _numbered(cells)
    frame = _long(cells, values) if values else _from_wide(cells)
    leading = [frame.columns[0], *SERIES_KEY]
    frame = frame.select(*leading, *frame.drop(leading).columns)
    # The rows of a wide table come round once for each clock.
    return Part(cells.source, frame, lambda row: cells.where(row % len(cells.lines)))


def _value_columns(cells: Cells) -> dict[str, str | None]:
    """The columns that hold phase and frequency, with their units."""
    columns = cells.frame.columns
    found: dict[str, str | None] = {}
    for units in (_PHASE_UNITS, _FREQUENCY_UNITS):
        found |= next(({name: unit} for name, unit in units.items() if name in columns), {})
    if found or not (name := next((n for n in ("x", "freq") if n in columns), None)):
        return found
    return {name: None}


def _clock_columns(cells: Cells) -> list[str]:
    clocks = [
        name
        for name in cells.frame.columns
        if name not in _NOT_CLOCKS and not headings.is_row_label(name)
    ]
    if [*filter(headings.is_unnamed, clocks)] == [headings.unnamed(0)] != clocks:
        clocks.remove(headings.unnamed(0))  # an empty corner cell heads the rows' labels
    if not clocks or (len(clocks) > 1 and "clock" in cells.frame.columns):
        raise InputError(
            f"{cells.source} has no column x_ns or y among {listing(cells.frame.columns)}; "
            "name yours, as in --column x_ns=NAME"
        )
    return clocks


def _is_anonymous(cells: Cells, column: str) -> bool:
    """Whether the only column of numbers is just 'the readings', and not a clock's name."""
    named_elsewhere = "clock" in cells.frame.columns or cells.options.names
    return bool(headings.is_unnamed(column) or named_elsewhere or column.lower() == "value")


def _numbered(cells: Cells) -> Cells:
    """Readings without stamps follow each other at --tau0."""
    if "clock" in cells.frame.columns or (cells.frame.width > 1 and not cells.options.tau0_s):
        raise InputError(
            f"{cells.source} has no column of epochs among {listing(cells.frame.columns)}; name "
            "yours with --column mjd=NAME, t_s=NAME or date=NAME, or give --tau0 if it has none"
        )
    if not cells.options.tau0_s and (cells.options.stated_type or _value_columns(cells)):
        warn(f"{cells.source} has no time stamps, so 1 s between readings was taken; give --tau0")
    if cells.empty_lines:
        warn(
            f"{cells.source}, line {cells.empty_lines[0]}: skipped "
            f"{counted(len(cells.empty_lines), 'empty row')}; write nan where a reading is missing"
        )
    t_s = np.arange(cells.frame.height, dtype=np.float64)
    if cells.options.tau0_s not in (None, 1.0):
        t_s *= cells.options.tau0_s
    return replace(cells, frame=pl.DataFrame([pl.Series("t_s", t_s), *cells.frame]))


def _long(cells: Cells, values: dict[str, str | None]) -> pl.DataFrame:
    converted = {name: phase_or_frequency(cells, name, unit) for name, unit in values.items()}
    uncertainty = next((u for u in NS_PER_UNIT if f"u_{u}" in cells.frame.columns), None)
    if uncertainty and "u_ns" not in cells.frame.columns:
        scaled = numbers.floats(cells, f"u_{uncertainty}") * NS_PER_UNIT[uncertainty]
        converted[scaled.name] = scaled.alias("u_ns")
    epochs = cells.frame.to_series(0)
    converted[epochs.name] = epochs  # checked already
    others = typed_frame(replace(cells, frame=cells.frame.drop(converted)))
    frame = pl.DataFrame(
        [converted[n] if n in converted else others[n] for n in cells.frame.columns]
    )
    if "u_ns" in frame.columns:
        stated = "u_ns" if "u_ns" in cells.frame.columns else f"u_{uncertainty}"
        cells.refuse(frame["u_ns"] < 0, stated, "is negative, which no uncertainty can be")
    if "tau_s" in frame.columns:
        cells.refuse(frame["tau_s"] <= 0, "tau_s", "is no averaging time; it must be above zero")
    return _named(frame, cells, stem_of(cells.source) if cells.options.several else UNNAMED_CLOCK)


def _from_wide(cells: Cells) -> pl.DataFrame:
    clocks = _without_remarks(cells, _clock_columns(cells))
    if unnamed := [name for name in clocks if headings.is_unnamed(name)]:
        raise UsageError(
            f"{cells.source} has {len(clocks)} columns of readings and no headings for them; add a "
            f"header line, or pick one, as in --column x_s={unnamed[0].removeprefix('column')}"
        )
    shared = typed_frame(replace(cells, frame=cells.frame.drop(clocks)))
    parts = []
    for column in clocks:
        clock, unit = headings.split_unit(column)
        part = shared.with_columns(phase_or_frequency(cells, column, unit), clock=pl.lit(clock))
        parts.append(part.with_columns(absent=part[:, shared.width].is_null()))
    if any(part.columns != parts[0].columns for part in parts):
        raise InputError(f"{cells.source} mixes columns of phase and of frequency; split it")
    frame = pl.concat(parts)
    # An empty cell of a wide table is no observation; a null epoch drops its row later.
    epoch = pl.when(~pl.col("absent")).then(pl.col(frame.columns[0]))
    return _named(frame.with_columns(epoch).drop("absent"), cells, UNNAMED_CLOCK)


def _without_remarks(cells: Cells, columns: list[str]) -> list[str]:
    """Words are not a clock's readings, nor is a column without a unit where others have one."""
    numeric = [name for name in columns if not is_prose(cells.frame[name])] or columns
    with_unit = [name for name in numeric if headings.split_unit(name)[1]]
    if not with_unit or cells.options.unit:
        return numeric
    if others := [name for name in numeric if name not in with_unit]:
        warn(f"{cells.source}: {listing(others)} names no unit, so it was not taken for a clock")
    return with_unit


def _named(frame: pl.DataFrame, cells: Cells, default_clock: str) -> pl.DataFrame:
    given = dict(zip(SERIES_KEY, cells.options.names or (), strict=False))
    if len(given) == 1 and "clock" in frame.columns:
        given = {"ref": given["clock"]}  # the one name that a table of clocks can lack
    for column, default in zip(SERIES_KEY, (default_clock, UNNAMED_REF), strict=True):
        if column not in frame.columns:
            frame = frame.with_columns(pl.lit(given.get(column, default)).alias(column))
        elif column in cells.frame.columns:
            cells.refuse(cells.frame[column].is_null(), column, "names no clock")
    return frame
