"""Which column of a table holds its epochs, and those epochs as `mjd` or `t_s`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from tsk.diagnostics import UsageError, explain, warn
from tsk.formats.text import headings, numbers
from tsk.formats.text.cell_units import bare_numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.dates import dates_to_mjd, unix_us_to_mjd, without_leap_seconds
from tsk.formats.text.heading_units import split_unit
from tsk.formats.text.layout import is_date, is_number
from tsk.formats.text.rollover import unrolled
from tsk.tables.epochs import JD_OF_MJD_ZERO, LARGEST_MJD, far_ahead_mjd
from tsk.tables.time_systems import TIME_SYSTEM, tai_minus
from tsk.tables.units import DAY, SECOND, SECONDS_PER_DAY, UNITS, Unit, format_duration

USUAL_MJD = (36204, 80000)  # from the origin of atomic time to 2077
_UNIX_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
# Calendar stamps written as one number end in the day, hour, minute or second.
_COMPACT_DIGITS = (8, 10, 12, 14)
_COMPACT_YEARS = (1950, 2100)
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
        return _leading(cells, _from_unix(_complete(cells, "unix_s"), 1e6), "unix_s")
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
    if epochs.name == "mjd" and (system := _time_system(cells, replaced)):
        frame = frame.with_columns(pl.lit(system).alias(TIME_SYSTEM))
    return unrolled(replace(cells, frame=frame))


def _time_system(cells: Cells, columns: Sequence[str]) -> str | None:
    if tai_minus(cells.options.time_zone) is not None:
        cells.options.use("time_zone")
        return str(cells.options.time_zone).upper()
    stated = headings.STAMP_BASIS.search(" ".join(map(cells.heading, columns)))
    return stated[1].upper() if stated and stated[1] else None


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
    return any(is_number(cell) and cell.count(".") < 2 for cell in sample)


def _complete(cells: Cells, column: str) -> pl.Series:
    """Stamps as numbers, in the unit of the column's name if it has one."""
    cells, unit = bare_numbers(cells, column)
    if unit and column in ("mjd", "jd") and unit != DAY:
        raise UsageError(
            f"{cells.source}: '{cells.heading(column)}' is not in days; try t_s for {column}"
        )
    is_named = column.endswith("_s")
    values = numbers.measured(cells, column) if is_named else numbers.floats(cells, column)
    cells.refuse(values.is_null(), column, "is not an epoch, and every row needs one")
    return values


def _mjd(cells: Cells, column: str) -> pl.Series:
    if not _holds_numbers(cells, column):
        return dates_to_mjd(cells, column)
    mjd = _complete(cells, column)
    complaint = "is not an MJD; for Unix times, Julian Dates or seconds give " + cells.option(
        column, "unix_s", "jd", "t_s"
    )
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
    if (mjd != mjd.floor()).any():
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
    seconds = _seconds_of_day(cells, column)
    steps = seconds.diff().fill_null(0)
    midnights = steps < -SECONDS_PER_DAY / 2
    cells.refuse((steps < 0) & ~midnights, column, "is earlier than the row above; add the dates")
    if midnights.any():
        warn(f"{cells.where(midnights.arg_true()[0])}: with no dates, taken to be the next day")
    day_s = SECONDS_PER_DAY + (seconds.shift(fill_value=0) >= SECONDS_PER_DAY).cast(pl.Float64)
    return (seconds + (midnights * day_s).cum_sum()).alias("t_s")


def _from_unix(stamps: pl.Series, us_per_unit: float) -> pl.Series:
    return unix_us_to_mjd((stamps * us_per_unit).round().clip(-1e18, 1e18).cast(pl.Int64))


def _from_date_and_time(cells: Cells, date: str, time: str) -> Cells:
    days = cells.frame[date].cast(pl.String).str.replace("T00:00:00$", "")  # as a sheet has them
    joined = cells.with_columns(days + " " + cells.frame[time].cast(pl.String))
    joined = replace(joined, stated={date: f"{cells.heading(date)} {cells.heading(time)}"})
    return _leading(cells, dates_to_mjd(joined, date), date, time)


def _from_any_stamps(cells: Cells, column: str) -> pl.Series:
    """Dates, or numbers whose size says what they count."""
    if _is_time_of_day(cells, column):
        return _from_times_of_day(cells, column)
    cells, unit = bare_numbers(cells, column)
    if not _holds_numbers(cells, column):
        return dates_to_mjd(cells, column)
    stamps = _complete(cells, column)
    first = stamps[0]
    if unit and unit.measures == "time":
        return _from_counted_time(cells, column, stamps, unit)
    if (calendar := _compact_stamps(cells, column, stamps)) is not None:
        return dates_to_mjd(cells.with_columns(calendar), column)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_SECONDS[0] <= first / per_second <= _UNIX_SECONDS[1]:
            return _as_unix(cells, column, stamps, 1e6 / per_second)
    if not _is_bare(cells, column):
        raise UsageError(
            f"{cells.source}: the numbers in column {column} could be days or seconds; give "
            f"{cells.option(column, 'mjd', 't_s')}, or write the dates in ISO 8601"
        )
    return _bare_stamps(cells, column, stamps)


def _from_counted_time(cells: Cells, column: str, stamps: pl.Series, unit: Unit) -> pl.Series:
    """Stamps with a unit count from the start of the log, unless they are as large as dates."""
    if unit == DAY and USUAL_MJD[0] <= stamps[0] <= USUAL_MJD[1]:
        return stamps.alias("mjd")
    if _UNIX_SECONDS[0] <= unit.scale(float(stamps[0]), SECOND) <= _UNIX_SECONDS[1]:
        return _as_unix(cells, column, stamps, unit.scale(1.0, UNITS["us"]))
    return unit.scale(stamps, SECOND).alias("t_s")


def _as_unix(cells: Cells, column: str, stamps: pl.Series, us_per_unit: float) -> pl.Series:
    if system := _time_system(cells, [column]):
        raise UsageError(
            f"{cells.source}: seconds of {system} may count from 1970 or from another origin; "
            f"give {cells.option(column, 'unix_s', 't_s')}"
        )
    explain(f"{cells.source}: {column} was read as Unix time")
    return _from_unix(stamps, us_per_unit)


def _compact_stamps(cells: Cells, column: str, stamps: pl.Series) -> pl.Series | None:
    """ISO text for numbers such as 202401311200, whose size would pass for a count of time."""
    digits = len(f"{stamps[0]:.0f}")
    if digits not in _COMPACT_DIGITS or (stamps != stamps.floor()).any():
        return None
    text = stamps.cast(pl.Int64, strict=False).cast(pl.String)
    sample = text.gather_every(len(text) // 1000 + 1).to_list()
    dated = _COMPACT_YEARS[0] <= int(sample[0][:4]) <= _COMPACT_YEARS[1] and (
        (digits == 8 and column == "date") or _all_spelt(sample, digits)
    )
    # Unix milliseconds have had 13 digits since 2001; seconds reach 1950000000 in 2031.
    short_years = digits == 12 and _all_spelt([f"20{each}" for each in sample], 14)
    if short_years or (dated and digits == 10):
        raise UsageError(
            f"{cells.where(0)}: {sample[0]} could be a date and time in more than one way, or Unix "
            "time; write the dates in ISO 8601, or name Unix seconds with --column unix_s=NAME"
        )
    if not dated:
        return None
    explain(f"{cells.source}: {column} was read as calendar dates")
    return text.str.pad_end(14, "0").str.replace(r"^(\d{8})", "${1}T") if digits > 8 else text


def _all_spelt(stamps: list[str | None], digits: int) -> bool:
    """Whether each is a valid calendar stamp of that many digits."""
    text = pl.Series(stamps, dtype=pl.String)
    moments = text.str.pad_end(14, "0").str.to_datetime("%Y%m%d%H%M%S", strict=False)
    return not moments.has_nulls() and bool((text.str.len_chars() == digits).all())


def _bare_stamps(cells: Cells, column: str, stamps: pl.Series) -> pl.Series:
    """A first column without a heading is MJD if it looks so, unless --tau0 says seconds."""
    tau0_s, steps = cells.options.tau0_s, stamps.sort().diff()
    step, days_or_seconds = steps.median(), cells.option(column, "mjd", "t_s")
    in_days = USUAL_MJD[0] <= stamps[0] <= USUAL_MJD[1]
    if tau0_s and isinstance(step, float):
        # A counter that misses every other pulse leaves steps of two intervals.
        if any(abs(step / tau0_s - multiple) < 0.1 for multiple in (1, 2)[: 2 - in_days]):
            in_days = False
        elif not in_days or not 0.5 <= step * SECONDS_PER_DAY / tau0_s < 3:
            raise UsageError(
                f"{cells.source}: the first column steps by {step:.6g}, which does not fit an "
                f"interval of {format_duration(tau0_s)}; say what it is, with "
                + cells.option(column, "mjd", "t_s", "index")
            )
    elif USUAL_MJD[0] <= stamps[0] - JD_OF_MJD_ZERO <= USUAL_MJD[1]:
        raise UsageError(
            f"{cells.source}: the first column could be Julian Dates or seconds; "
            f"give {cells.option(column, 'jd', 't_s')}"
        )
    elif in_days and stamps[0] > far_ahead_mjd():
        raise UsageError(
            f"{cells.source}: {stamps[0]:.12g} in the first column could be seconds, or an MJD "
            f"more than a decade ahead; give {days_or_seconds}"
        )
    elif in_days and isinstance(step, float) and _could_be_seconds(stamps, step):
        warn(
            f"{cells.source}: the first column was read as MJD, though it could well be seconds; "
            f"say which with {days_or_seconds}"
        )
    explain(f"{cells.source}: the first column was read as {'MJD' if in_days else 'seconds'}")
    return _mjd(cells, column) if in_days else stamps.alias("t_s")


def _could_be_seconds(mjd: pl.Series, step: float) -> bool:
    """Days run no decade ahead, and whole days apart they mostly fall on an hour or a tenth."""
    is_whole_step = step > 0.5 and abs(step - round(step)) < 0.05
    is_round = any(abs(mjd[0] * parts - round(mjd[0] * parts)) < 0.015 for parts in (10, 24))
    return (is_whole_step and not is_round) or mjd[-1] > far_ahead_mjd()
