"""Counter logs: a column of readings, perhaps with times, a unit or a channel's name beside it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np
import polars as pl

from tsk.counters.log import EXACT, LARGEST_READING, Readings
from tsk.diagnostics import InputError, UsageError, counted, listing, warn
from tsk.formats import counter_stamps
from tsk.formats.logs import kk
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Source
from tsk.formats.text import headings, numbers
from tsk.formats.text.cell_units import bare_numbers, is_unit_word, with_unit_columns_joined
from tsk.formats.text.cells import Cells
from tsk.formats.text.fields import MISSING_WORDS, is_number
from tsk.formats.text.flags import invalid_rows, is_flag, is_note
from tsk.formats.text.parts import read_cells
from tsk.formats.text.placeholders import without_placeholders
from tsk.formats.text.quantities import agreed_unit
from tsk.formats.text.stamps import with_epochs
from tsk.series.grid.conditions import may_be_condition
from tsk.tables.kinds import EPOCH_COLUMNS
from tsk.tables.time_systems import TIME_SYSTEM
from tsk.tables.units import HERTZ, SECOND

READING = "reading"
INDEX = "index"
_HEADINGS = {READING: READING, **dict.fromkeys((INDEX, "sample", "no", "no."), INDEX)}
_OWN_COLUMNS = (READING, "file", "line", "channel")

_CHANNEL = r"(?i)^ch[a-z0-9]$"  # as the TAPR TICC ends its lines
_AFTER_CHANNEL = re.compile(rb"(?i)(\d[ \t]+ch[a-z0-9])[ \t]+[^\d\s+-][^\r\n]*")  # a remark
# The answer to SCPI's FETCH?: all readings on one line.
_SCPI_BLOCK = re.compile(rb"\s*(?:[+-]\d\.\d+E[+-]\d+,){2,}[^\r\n]*\s*")


def read_log(
    sources: Sequence[Source],
    method: str,
    options: ReadOptions,
    period_s: float = 1.0,
    nominal_hz: Decimal | None = None,
) -> dict[str, Readings]:
    """The files as one log, by channel; a log that names no channels has the one channel ''.

    `period_s` is that of the events in a log of time stamps. `nominal_hz` chooses among the
    channels of a K+K counter.
    """
    if not options.columns and all(kk.recognises(source.head()) for source in sources):
        if method != "frequency":
            raise UsageError(f"{sources[0].name} is a K+K counter's log; give --method frequency")
        near, _ = kk.read_channels(sources, options, nominal_hz)
        options.use("tau0_s")
        options.report_unused()
        return near
    parts = [_part(source, method, options) for source in sources]
    (first, power), *others = parts
    for source, (rows, other_power) in zip(sources[1:], others, strict=True):
        if rows.columns != first.columns or other_power != power:
            raise InputError(f"{source.name} differs from {sources[0].name} in its times or unit")
    options.report_unused()
    rows = pl.concat(rows for rows, _ in parts)
    if method == "timestamp":
        rows = counter_stamps.unwrapped(rows, power, period_s)
    if others and method != "timestamp" and "mjd" not in rows.columns:
        _check_undated_files([part for part, _ in parts])
    conditions = _conditions(rows, options)
    rows = rows.with_columns(*(numbers.without_loss(rows[name]) for name in conditions))
    channels = rows.partition_by("channel", as_dict=True, include_key=False)
    return {
        name: _in_order(Readings(own, power, conditions))
        for (name,), own in sorted(channels.items())
    }


def _conditions(rows: pl.DataFrame, options: ReadOptions) -> tuple[str, ...]:
    """The further columns that --column names, such as a temperature."""
    named = {ours for ours, _ in options.columns} - {*_OWN_COLUMNS}
    return tuple(name for name in rows.columns if name in named and may_be_condition(name))


def _check_undated_files(parts: list[pl.DataFrame]) -> None:
    if "t_s" not in parts[0].columns:
        warn("the files have no times, so each was taken to follow the one before without a pause")
        return
    spans = sorted(
        part.select(pl.min("t_s").alias("start"), pl.max("t_s"), pl.first("file")).row(0)
        for part in parts
    )
    for (_, end, earlier), (start, _, later) in pairwise(spans):
        if start <= end:
            raise InputError(
                f"{earlier} and {later} have no dates, and their times overlap; read each by "
                "itself, with --first-epoch"
            )
    warn("the files have no dates, so their times were taken to count from one moment")


def _part(source: Source, method: str, options: ReadOptions) -> tuple[pl.DataFrame, int]:
    """One file's rows, and the power of ten of their unit."""
    cells = _with_own_names(read_cells(_as_table(source), options, as_text=True))
    cells, channels = _without_label(with_unit_columns_joined(cells))
    epochs: list[pl.Series] = []
    if method == "timestamp":
        cells = counter_stamps.with_parts_joined(cells, READING)
    else:
        cells, epochs = _without_epochs(cells)
    if cells.empty_lines and not epochs and method != "timestamp":
        warn(
            f"{source.name}, line {cells.empty_lines[0]}: skipped "
            f"{counted(len(cells.empty_lines), 'empty row')}; write nan where a reading is missing"
        )
    column = _reading_column(cells)
    conditions = _conditions(cells.frame.drop(column), options)
    _warn_of_unused_words(cells.without(*conditions), column)
    readings, power = _exact(cells, column, method)
    rows = pl.DataFrame(
        [*epochs, readings, *(cells.frame[name] for name in conditions)]
    ).with_columns(
        file=pl.lit(source.name),
        line=np.asarray(cells.lines, dtype=np.int64),
        channel=pl.lit("") if channels is None else channels,
    )
    return rows.drop_nulls([each.name for each in epochs]), power


def _as_table(source: Source) -> Source:
    if _SCPI_BLOCK.fullmatch(source.data):
        return replace(source, data=source.data.replace(b",", b"\n"))
    if re.search(r"(?im)^[^#\n]*\d\s+ch[a-z0-9]\s", source.head()):
        return replace(source, data=_AFTER_CHANNEL.sub(rb"\1", source.ascii_bytes()))
    return source


def _with_own_names(cells: Cells) -> Cells:
    for name in cells.frame.columns:
        if (known := _HEADINGS.get(name.lower())) and known not in cells.frame.columns:
            cells = cells.renamed(name, known)
    return cells


def _without_label(cells: Cells) -> tuple[Cells, pl.Series | None]:
    """Take off a last column of channels or of one word; return the channels."""
    last = cells.frame.to_series(-1)
    if cells.frame.width == 1 or last.dtype != pl.String:
        return cells, None
    word = last[0] or ""
    if not word[:1].isalpha() or word.lower() in (*MISSING_WORDS, "inf"):
        return cells, None
    rest = cells.frame.drop(last.name)
    before = rest.to_series(-1)
    if re.match(_CHANNEL, word):
        cells.refuse(~last.str.contains(_CHANNEL).fill_null(False), last.name, "is not a channel")
        is_whole = not before.head(100).str.contains(".", literal=True).any()
        if READING not in rest.columns and headings.is_unnamed(before.name) and not is_whole:
            rest = rest.rename({before.name: READING})  # a TICC's debugging fields come first
        return replace(cells, frame=rest), last
    if not headings.is_unnamed(last.name):
        return cells, None
    cells.refuse(last.ne_missing(word), last.name, f"differs from '{word}' in the first row")
    return replace(cells, frame=rest), None


def _without_epochs(cells: Cells) -> tuple[Cells, list[pl.Series]]:
    first = cells.frame.columns[0]
    if cells.frame.width == 1:
        return cells, []
    dated = with_epochs(cells)
    epochs = dated.frame.to_series(0)
    if epochs.name not in EPOCH_COLUMNS:
        used = (_reading_column(cells), INDEX, *_conditions(cells.frame, cells.options))
        if unused := [name for name in cells.frame.columns if name not in used]:
            warn(
                f"{cells.source}: {listing(unused)} left unused; name a column of times with "
                "--column mjd=NAME, t_s=NAME or date=NAME, or a row count with index=NAME"
            )
        return cells, []
    is_bare = headings.is_unnamed(first) and is_number(str(cells.frame[first][0]))
    if epochs.name == "t_s" and "t_s" not in cells.frame.columns and is_bare:
        _check_bare_seconds(cells, first, epochs)
    taken = [name for name in (epochs.name, TIME_SYSTEM) if name in dated.frame.columns]
    return dated.without(*taken), [*dated.frame.select(taken)]


def _check_bare_seconds(cells: Cells, column: str, seconds: pl.Series) -> None:
    """A first column with no heading may well be something other than a time."""
    remedy = "say what it is with --column t_s=1, index=1 or reading=1"
    cells.refuse(seconds.diff() <= 0, column, f"does not rise as a time would; {remedy}")
    if cells.options.tau0_s is None and (seconds.diff() == 1).all():
        warn(f"{cells.source}: the first column was read as seconds, not a row count; {remedy}")


def _reading_column(cells: Cells) -> str:
    if READING in cells.frame.columns:
        return READING
    candidates = [name for name in cells.frame.columns if name != INDEX]
    candidates = [
        name for name in candidates if not (is_note(name) or is_flag(cells.frame[name]))
    ] or candidates
    if len(candidates) > 1:
        candidates = [name for name in candidates if _holds_a_number(cells.frame[name])]
    if not candidates:
        raise InputError(f"{cells.source} has no column of readings")
    if len(candidates) > 1:
        raise UsageError(
            f"{cells.source}: the readings could be in {listing(candidates)}; choose by heading "
            "or by number, as in --column reading=2"
        )
    return candidates[0]


def _warn_of_unused_words(cells: Cells, column: str) -> None:
    """Words may be a unit or, if they change, tell devices apart or mark bad readings."""
    for other in cells.frame.drop(column, INDEX, strict=False):
        if is_unit_word(str(other[0])):
            warn(f"{cells.source}: the unit in column {other.name} was ignored; give --unit")
        elif not _holds_a_number(other) and other.n_unique() > 1 and not is_flag(other):
            warn(f"{cells.source}: column {other.name} was ignored, though its words differ by row")


def _holds_a_number(column: pl.Series) -> bool:
    first_cells = column.drop_nulls().head(100).cast(pl.String)
    return any(map(is_number, first_cells.str.replace(r"\s*\p{L}+$", "")))


def _exact(cells: Cells, column: str, method: str) -> tuple[pl.Series, int]:
    """The readings with all their digits, and the power of ten of their unit."""
    written = cells = cells.with_columns(cells.frame[column].cast(pl.String))
    cells, stated = bare_numbers(cells, column)
    base = HERTZ if method == "frequency" else SECOND
    unit = agreed_unit(cells, column, stated) or base
    if not unit._replace(power=0).is_same(base):
        raise UsageError(
            f"--method {method} takes readings in {base.symbol}, with any prefix, not in "
            f"{unit.symbol}; other commands read fractions and angles directly"
        )
    power = unit.power
    if cells is not written:  # a display changes its prefix from one file to the next
        cells, power = numbers.shifted(cells, column, power), 0
    if (invalid := invalid_rows(cells)) is not None:
        cells = cells.with_columns(cells.frame[column].set(invalid, None))
    rough = without_placeholders(cells, numbers.floats(cells, column))
    cells.refuse(rough.abs() > LARGEST_READING, column, "is too large for a counter's reading")
    text = numbers.number_text(cells, column).set(rough.is_null(), None)
    exact = text.cast(EXACT, strict=False)
    cells.refuse(exact.is_null() & rough.is_not_null(), column, "is not a counter's reading")
    return exact.alias(READING), power


def _in_order(readings: Readings) -> Readings:
    epoch = readings.epoch_column
    if epoch is None or (readings.rows[epoch].diff() > 0).all():
        return readings
    rows = readings.rows.sort(epoch, maintain_order=True)
    distinct = rows.unique([epoch, READING], keep="first", maintain_order=True)
    ordered = replace(readings, rows=distinct)
    if (clashes := (distinct[epoch].diff() == 0).arg_true()).len():
        raise InputError(
            f"{ordered.where(clashes[0])}: another reading than at {ordered.where(clashes[0] - 1)} "
            "for the same time; if the times are too coarse, pass them over with --column index=1"
        )
    if repeats := rows.height - distinct.height:
        warn(f"{rows['file'][0]}: left out {counted(repeats, 'repeated reading')}")
    return ordered
