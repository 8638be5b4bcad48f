"""Long tables, wide tables and bare columns, all brought to one long phase or frequency table."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, listing, warn
from tsk.formats.options import TYPE_OF_MEASURE
from tsk.formats.sources import Part
from tsk.formats.text import headings, numbers
from tsk.formats.text.cell_units import with_unit_columns_joined
from tsk.formats.text.cells import Cells
from tsk.formats.text.flags import invalid_rows, is_flag, is_note
from tsk.formats.text.heading_units import split_unit
from tsk.formats.text.quantities import phase_or_frequency, reading_unit
from tsk.formats.text.stamps import with_epochs
from tsk.formats.text.typed import is_prose, typed_frame
from tsk.tables.joining import stem_of
from tsk.tables.kinds import EPOCH_COLUMNS, SERIES_KEY, UNNAMED_CLOCK, UNNAMED_REF
from tsk.tables.time_systems import TIME_SYSTEM
from tsk.tables.units import NS_PER_UNIT

_OWN_VALUES = {"phase": ("x_ns", *headings.PHASE_COLUMNS), "freq": headings.FREQUENCY_COLUMNS}
# With a unit, these head the readings of a long table; other words name a clock.
_VALUE_STEMS = ("", "x", "phase", "offset", "y", "f", "freq", "frequency", "fractional frequency")
_NOT_CLOCKS = {*EPOCH_COLUMNS, *SERIES_KEY, *headings.STAMP_COLUMNS, "tau_s", "jd", TIME_SYSTEM}


def to_observations(cells: Cells) -> Part:
    """Epoch, clock, ref, `x_ns` or `y`, then all other columns, in the order of the file."""
    cells = with_epochs(with_unit_columns_joined(cells))
    values = _value_columns(cells)
    if not values and len(clocks := _clock_columns(cells)) == 1 and _is_anonymous(cells, clocks[0]):
        values = clocks
    if cells.frame.columns[0] not in EPOCH_COLUMNS:
        cells = _numbered(cells, values)
    if (invalid := invalid_rows(cells)) is not None:
        cells = cells.only(~invalid)
    frame = _long(cells, values) if values else _from_wide(cells)
    leading = [frame.columns[0], *SERIES_KEY]
    frame = frame.select(*leading, *frame.drop(leading).columns)
    cells.agree("the meaning of the columns", (values, frame.columns))
    return Part(cells.source, frame, cells.locator())


def _type_of(cells: Cells, column: str) -> str | None:
    """Phase or freq, where the column has the unit of either."""
    unit = reading_unit(cells, column)
    return TYPE_OF_MEASURE.get(unit.measures) if unit else None


def _value_columns(cells: Cells) -> list[str]:
    """The columns that hold phase and frequency in a long table."""
    columns = cells.frame.columns
    found = {
        kind: name
        for kind, own in _OWN_VALUES.items()
        if (name := next((each for each in own if each in columns), None))
    }
    if not found and (bare := next((n for n in ("x", "freq") if n in columns), None)):
        return [bare]
    typed = [name for name in columns if name not in _NOT_CLOCKS and _type_of(cells, name)]
    plain = [name for name in typed if split_unit(name)[0].lower() in _VALUE_STEMS]
    is_long = not found and all(name in plain or headings.own_name(name) for name in typed)
    for kind in _OWN_VALUES:
        fitting = [name for name in plain if _type_of(cells, name) == kind]
        if len(fitting) == 1 and (is_long or (found and kind == cells.options.type)):
            found.setdefault(kind, fitting[0])
    return [*found.values()]


def _clock_columns(cells: Cells) -> list[str]:
    clocks = [
        name
        for name in cells.frame.columns
        if name not in _NOT_CLOCKS
        and not (headings.is_row_label(name) or is_note(name) or is_flag(cells.frame[name]))
    ]
    if [*filter(headings.is_unnamed, clocks)] == [headings.unnamed(0)] != clocks:
        clocks.remove(headings.unnamed(0))  # an empty corner cell heads the rows' labels
    if not clocks or (len(clocks) > 1 and "clock" in cells.frame.columns):
        raise InputError(
            f"{cells.source} has no column x_ns or y among {listing(cells.frame.columns)}; "
            f"name yours, as in --column {_value_name(cells, 'x_ns')}=NAME"
        )
    return clocks


def _value_name(cells: Cells, usual: str) -> str:
    """The name to advise for a column of readings: one that the options given do not contradict."""
    if cells.options.stated_type == "freq":
        return "freq"
    if cells.options.unit:
        return "x"
    return "x_s" if cells.options.type else usual  # --type phase means seconds


def _is_anonymous(cells: Cells, column: str) -> bool:
    """Whether the only column of numbers is just 'the readings', and not a clock's name."""
    named_elsewhere = "clock" in cells.frame.columns or cells.options.names
    is_bare = headings.is_unnamed(column) or cells.frame.width == 1
    return bool(is_bare or named_elsewhere or column.lower() == "value")


def _numbered(cells: Cells, values: list[str]) -> Cells:
    """Readings without stamps follow each other at --tau0."""
    if "clock" in cells.frame.columns or (cells.frame.width > 1 and not cells.options.tau0_s):
        raise InputError(
            f"{cells.source} has no column of epochs among {listing(cells.frame.columns)}; name "
            "yours with --column mjd=NAME, t_s=NAME or date=NAME"
            + ", or give --tau0 if it has none"
            * ("clock" not in cells.frame.columns)
        )
    if not cells.options.tau0_s and (cells.options.stated_type or any(map(cells.unit, values))):
        warn(f"{cells.source} has no time stamps, so 1 s between readings was taken; give --tau0")
    before = cells.batching.rows_before if cells.batching else 0
    if cells.batching:  # an empty line between two batches belongs to neither
        skipped = {cells.lines[0] - before, cells.lines[-1] - before - len(cells.lines) + 1}
        cells.agree("the count of lines without readings", skipped)
    if cells.empty_lines:
        cells.need_all("it has empty lines among readings without stamps")
        warn(
            f"{cells.source}, line {cells.empty_lines[0]}: skipped "
            f"{counted(len(cells.empty_lines), 'empty row')}; write nan where a reading is missing"
        )
    t_s = np.arange(before, before + cells.frame.height, dtype=np.float64)
    if cells.options.tau0_s not in (None, 1.0):
        t_s *= cells.options.tau0_s
    return replace(cells, frame=pl.DataFrame([pl.Series("t_s", t_s), *cells.frame]))


def _long(cells: Cells, values: list[str]) -> pl.DataFrame:
    converted = {name: phase_or_frequency(cells, name) for name in values}
    uncertainty = next((u for u in NS_PER_UNIT if f"u_{u}" in cells.frame.columns), None)
    if uncertainty and "u_ns" not in cells.frame.columns:
        scaled = numbers.measured(cells, f"u_{uncertainty}") * NS_PER_UNIT[uncertainty]
        converted[scaled.name] = scaled.alias("u_ns")
    epochs = cells.frame.to_series(0)
    converted[epochs.name] = epochs  # checked already
    others = typed_frame(cells.without(*converted))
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
    cells.agree("which columns are clocks", clocks)
    if unnamed := [name.removeprefix("column") for name in clocks if headings.is_unnamed(name)]:
        raise UsageError(
            f"{cells.source} has {len(clocks)} columns of readings and no headings for them; add a "
            f"header line, or pick one, as in --column {_value_name(cells, 'x_s')}={unnamed[0]}"
        )
    shared = typed_frame(cells.without(*clocks))
    parts = []
    for column in clocks:
        clock = (_type_of(cells, column) and split_unit(column)[0]) or column
        part = shared.with_columns(phase_or_frequency(cells, column), clock=pl.lit(clock))
        parts.append(part.with_columns(absent=part[:, shared.width].is_null()))
        _note_if_dead(cells, cells.heading(column), parts[-1]["absent"])
    if any(part.columns != parts[0].columns for part in parts):
        raise InputError(f"{cells.source} mixes columns of phase and of frequency; split it")
    frame = pl.concat(parts)
    # An empty cell of a wide table is no observation; a null epoch drops its row later.
    epoch = pl.when(~pl.col("absent")).then(pl.col(frame.columns[0]))
    return _named(frame.with_columns(epoch).drop("absent"), cells, UNNAMED_CLOCK)


def _note_if_dead(cells: Cells, heading: str, is_absent: pl.Series) -> None:
    """A clock without any reading has no row, so no later command could miss it."""
    source, matter = cells.source, ("readings of", heading)
    seen = cells.batching.decided if cells.batching else {}

    def report(*_: object) -> None:
        if matter not in seen:
            warn(f"{source}: column {heading} has no readings, so that clock is left out")

    if is_absent.all():
        cells.tally(matter, is_absent, report)
    else:
        seen[matter] = True


def _without_remarks(cells: Cells, columns: list[str]) -> list[str]:
    """Words are not a clock's readings, nor is a column whose unit is unlike those of the rest."""
    numeric = [name for name in columns if not is_prose(cells.frame[name])] or columns
    options = cells.options

    def fitness(name: str) -> tuple[bool, ...]:
        unit, kind = reading_unit(cells, name), _type_of(cells, name)
        if unit is None and options.unit:
            unit, kind = options.stated_unit, options.stated_type
        is_usable = bool(unit and (unit.measures != "angle" or options.nominal_hz))
        is_wanted = kind == (options.stated_type or "phase")
        return bool(kind) and is_usable, is_wanted and is_usable, bool(kind) or not unit

    best = max(map(fitness, numeric))
    if others := [name for name in numeric if fitness(name) != best]:
        warn(
            f"{cells.source}: {listing(others)} names no unit like that of the other columns, so "
            "it was not taken for a clock"
        )
    return [name for name in numeric if name not in others]


def _named(frame: pl.DataFrame, cells: Cells, default_clock: str) -> pl.DataFrame:
    given = dict(zip(SERIES_KEY, cells.options.names or (), strict=False))
    if len(given) == 1 and "clock" in frame.columns:
        given = {"ref": given["clock"]}  # the one name that a table of clocks can lack
    for column, default in zip(SERIES_KEY, (default_clock, UNNAMED_REF), strict=True):
        if column not in frame.columns:
            frame = frame.with_columns(pl.lit(given.get(column, default)).alias(column))
            cells.options.use(*["names"] * (column in given))
        elif column in cells.frame.columns:
            cells.refuse(cells.frame[column].is_null(), column, "names no clock")
    return frame
