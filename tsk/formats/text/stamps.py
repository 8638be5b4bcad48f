"""Which column of a table holds its epochs, and those epochs as `mjd` or `t_s`."""

import re
from dataclasses import replace
from itertools import pairwise

import polars as pl

from tsk.diagnostics import UsageError, warn
from tsk.formats.text import headings, numbers
from tsk.formats.text.cell_units import bare_numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.counted_stamps import counted_epochs, unix_to_mjd
from tsk.formats.text.dates import (
    dates_to_mjd,
    time_system_of,
    without_leap_seconds,
)
from tsk.formats.text.fields import is_date, is_number
from tsk.formats.text.heading_units import split_unit
from tsk.formats.text.rollover import unrolled
from tsk.tables.epochs import JD_OF_MJD_ZERO, LARGEST_MJD
from tsk.tables.time_systems import TIME_SYSTEM
from tsk.tables.units import DAY, SECOND, SECONDS_PER_DAY

_TIME_OF_DAY = r"^([01]?\d|2[0-3]):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?$"


def with_epochs(cells: Cells) -> Cells:
    """The cells with a leading `mjd` or `t_s` column of floats, in place of any other stamps."""
    cells = _with_whole_seconds(cells)
    columns = cells.frame.columns
    stamps = [name for name in headings.STAMP_COLUMNS if name in columns]
    if "sod_s" in columns and headings.is_unnamed(columns[0]):
        cells = cells.renamed(columns[0], "mjd")
    if "mjd" in cells.frame.columns:
        return _from_mjd(cells)
    if "unix_s" in columns:
        return _leading(cells, unix_to_mjd(_complete(cells, "unix_s"), 1e6), "unix_s")
    if "jd" in columns:
        return _leading(cells, _from_jd(cells), "jd")
    if "t_s" in columns:
        return _leading(cells, _complete(cells, "t_s"), "t_s")
    if "date" in stamps and "time" in stamps:
        return _from_date_and_time(cells, "date", "time")
    if stamps:
        return _leading(cells, _from_any_stamps(cells, stamps[0]), stamps[0])
    if "sod_s" in columns:
        return _leading(cells, _complete(cells, "sod_s").alias("t_s"), "sod_s")
    if len(columns) > 1 and cells.options.tau0_s and _is_label(cells, columns[0]):
        return cells
    if len(columns) > 2 and re.match(r"\d\d?:\d", _first_cell(cells, columns[1])):
        return _from_date_and_time(cells, columns[0], columns[1])
    if len(columns) > 1 and _is_bare(cells, columns[0]):
        return _leading(cells, _from_any_stamps(cells, columns[0]), columns[0])
    for label in filter(headings.is_row_label, columns):
        if cells.frame[label].dtype.is_temporal() or is_date(_first_cell(cells, label)):
            return _leading(cells, dates_to_mjd(cells, label), label)
    return cells


def _leading(cells: Cells, epochs: pl.Series, *replaced: str) -> Cells:
    """Put the epochs first, and any time system that their heading or --time-zone names last."""
    frame = pl.DataFrame([epochs, *cells.frame.drop(replaced)])
    if epochs.name == "mjd" and (system := time_system_of(cells, replaced)):
        frame = frame.with_columns(pl.lit(system).alias(TIME_SYSTEM))
    cells = replace(cells, frame=frame)
    return cells if cells.batching else unrolled(cells)  # batches are judged when all are in


def _is_bare(cells: Cells, column: str) -> bool:
    """Whether a first column is stamps of no stated unit."""
    return headings.is_unnamed(column) or (column == "t" and not cells.options.tau0_s)


def _is_label(cells: Cells, column: str) -> bool:
    """Whether cells are words, such as a program's name, and not dates."""
    cell = _first_cell(cells, column)
    return cell[0].isalpha() and not is_date(cell) and not re.search(r"\d:\d\d", cell)


def _with_whole_seconds(cells: Cells) -> Cells:
    """Join seconds with their part in the next column, as under the headings sec and nsec."""
    for whole, part in pairwise(cells.frame.columns[:-1]):
        stem, unit = split_unit(part)
        is_stamp = whole in ("t_s", "time") and stem.lower() in ("", "tv")
        if is_stamp and unit and unit.measures == "time" and unit.power < 0:
            seconds, rest = _complete(cells, whole), unit.scale(_complete(cells, part), SECOND)
            if (seconds == seconds.floor()).all() and rest.is_between(0, 1, "left").all():
                return cells.with_columns(seconds + rest).without(part)
    return cells


def _first_cell(cells: Cells, column: str) -> str:
    present = cells.frame[column].head(100).drop_nulls()
    return str(present[0]) if len(present) else "0"


def _holds_numbers(cells: Cells, column: str) -> bool:
    """Whether stamps are numbers, not dates. One damaged cell does not decide it."""
    sample = ("".join(str(cell).split()) for cell in cells.frame[column].head(5))
    are_numbers = any(is_number(cell) and cell.count(".") < 2 for cell in sample)
    cells.agree(f"the spelling of {column}", are_numbers)
    return are_numbers


def _complete(cells: Cells, column: str) -> pl.Series:
    """Stamps as numbers, in the unit of the column's name if it has one."""
    cells, unit = bare_numbers(cells, column)
    if unit and column in ("mjd", "jd") and unit != DAY:
        remedy = cells.option(column, "t_s")
        raise UsageError(f"{cells.source}: '{cells.heading(column)}' is not in days; give {remedy}")
    if (is_named := column in headings.TIMES_IN_SECONDS) and unit and unit.measures == "other":
        warn(f"{cells.source}: '{cells.heading(column)}' was read as seconds, whatever its unit is")
    values = numbers.measured(cells, column) if is_named else numbers.floats(cells, column)
    cells.refuse(values.is_null(), column, "is not an epoch, and every row needs one")
    return values


def _mjd(cells: Cells, column: str) -> pl.Series:
    if not _holds_numbers(cells, column):
        return dates_to_mjd(cells, column)
    mjd = _complete(cells, column)
    remedy = cells.option(column, "unix_s", "jd", "t_s")
    complaint = f"is not an MJD; for Unix times, Julian Dates or seconds give {remedy}"
    cells.refuse(~mjd.is_between(0, LARGEST_MJD), column, complaint)
    return mjd.alias("mjd")


def _from_jd(cells: Cells) -> pl.Series:
    mjd = _complete(cells, "jd") - JD_OF_MJD_ZERO
    complaint = f"is not a Julian Date; try {cells.option('jd', 'mjd')}"
    cells.refuse(~mjd.is_between(0, LARGEST_MJD), "jd", complaint)
    return mjd.alias("mjd")


def _from_mjd(cells: Cells) -> Cells:
    """MJD, to which a column of seconds or times of day is added if the days are whole."""
    mjd = _mjd(cells, "mjd")
    columns = cells.frame.columns
    if "sod_s" in columns:
        column, seconds = "sod_s", _complete(cells, "sod_s")
    elif "time" in columns and _is_time_of_day(cells, "time"):
        column, seconds = "time", _seconds_of_day(cells, "time")
    else:
        return _leading(cells, mjd, "mjd")
    cells.agree("whether mjd is in whole days", has_fractions := (mjd != mjd.floor()).any())
    if has_fractions:
        return _leading(cells, mjd, "mjd")
    cells.refuse(~seconds.is_between(0, SECONDS_PER_DAY + 1, "left"), column, "is not within a day")
    epochs = without_leap_seconds(
        cells, mjd + seconds / SECONDS_PER_DAY, seconds >= SECONDS_PER_DAY
    )
    return _leading(cells, epochs, "mjd", column)


def _is_time_of_day(cells: Cells, column: str) -> bool:
    return re.match(_TIME_OF_DAY, _first_cell(cells, column)) is not None


def _seconds_of_day(cells: Cells, column: str) -> pl.Series:
    text = cells.frame[column].cast(pl.String).str.replace(",", ".")
    hours, minutes, seconds = text.str.extract_groups(_TIME_OF_DAY).struct.unnest().cast(pl.Float64)
    cells.refuse(hours.is_null(), column, "is not a time of day")
    return hours * 3600 + minutes * 60 + seconds.fill_null(0)


def _from_times_of_day(cells: Cells, column: str) -> pl.Series:
    """Seconds from the first midnight of a log without dates, which must be in order."""
    cells.need_all("it has times of day without dates")
    seconds = _seconds_of_day(cells, column)
    steps = seconds.diff().fill_null(0)
    midnights = steps < -SECONDS_PER_DAY / 2
    cells.refuse((steps < 0) & ~midnights, column, "is earlier than the row above; add the dates")
    if midnights.any():
        warn(f"{cells.where(midnights.arg_true()[0])}: with no dates, taken to be the next day")
    day_s = SECONDS_PER_DAY + (seconds.shift(fill_value=0) >= SECONDS_PER_DAY).cast(pl.Float64)
    return (seconds + (midnights * day_s).cum_sum()).alias("t_s")


def _from_date_and_time(cells: Cells, date: str, time: str) -> Cells:
    days = cells.frame[date].cast(pl.String).str.replace("T00:00:00$", "")  # as a sheet has them
    joined = cells.with_columns(days + " " + cells.frame[time].cast(pl.String))
    joined = replace(joined, stated={date: f"{cells.heading(date)} {cells.heading(time)}"})
    return _leading(cells, dates_to_mjd(joined, date), date, time)


def _from_any_stamps(cells: Cells, column: str) -> pl.Series:
    """Times of day, dates or numbers."""
    if _is_time_of_day(cells, column):
        return _from_times_of_day(cells, column)
    cells, _ = bare_numbers(cells, column)
    if not _holds_numbers(cells, column):
        return dates_to_mjd(cells, column)
    return counted_epochs(cells, column, _complete(cells, column), _is_bare(cells, column))
