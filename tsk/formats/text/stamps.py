"""Which column of a table holds its epochs, and those epochs as `mjd` or `t_s`."""

import re
from dataclasses import replace

import polars as pl

from tsk.diagnostics import UsageError, explain, warn
from tsk.formats.text import headings, numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.dates import dates_to_mjd, unix_us_to_mjd, without_leap_seconds
from tsk.formats.text.layout import is_date, is_number
from tsk.tables.epochs import JD_OF_MJD_ZERO, LARGEST_MJD
from tsk.tables.units import SECONDS_PER_DAY

_USUAL_MJD = (36204, 80000)  # from the origin of atomic time to 2077
_UNIX_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
# Calendar stamps written as one number end in the day, hour, minute or second.
_COMPACT_DIGITS = (8, 10, 12, 14)
_COMPACT_YEARS = (1950, 2100)
_TIME_OF_DAY = r"^([01]?\d|2[0-3]):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?$"


def with_epochs(cells: Cells) -> Cells:
    """The cells with a leading `mjd` or `t_s` column of floats, in place of any other stamps."""
    columns = cells.frame.columns
    stamps = [name for name in headings.STAMP_COLUMNS if name in columns]
    if "sod_s" in columns and headings.is_unnamed(columns[0]):
        cells = replace(cells, frame=cells.frame.rename({columns[0]: "mjd"}))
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
    if len(columns) > 2 and _first_cell(cells, columns[1]).count(":"):
        return _from_date_and_time(cells, columns[0], columns[1])
    if len(columns) > 1 and headings.is_unnamed(columns[0]):
        return _leading(cells, _from_any_stamps(cells, columns[0]), columns[0])
    for label in filter(headings.is_row_label, columns):
        if cells.frame[label].dtype.is_temporal() or is_date(_first_cell(cells, label)):
            return _leading(cells, dates_to_mjd(cells, label), label)
    return cells


def _leading(cells: Cells, epochs: pl.Series, *replaced: str) -> Cells:
    return replace(cells, frame=pl.DataFrame([epochs, *cells.frame.drop(replaced)]))


def _first_cell(cells: Cells, column: str) -> str:
    present = cells.frame[column].head(100).drop_nulls()
    return str(present[0]) if len(present) else "0"


def _holds_numbers(cells: Cells, column: str) -> bool:
    """Whether stamps are numbers, not dates. One damaged cell does not decide it."""
    sample = ("".join(str(cell).split()) for cell in cells.frame[column].head(5))
    return any(is_number(cell) and cell.count(".") < 2 for cell in sample)


def _complete(cells: Cells, column: str) -> pl.Series:
    values = numbers.floats(cells, column)
    cells.refuse(values.is_null(), column, "is not an epoch, and every row needs one")
    return values


def _mjd(cells: Cells, column: str) -> pl.Series:
    if not _holds_numbers(cells, column):
        return dates_to_mjd(cells, column)
    mjd = _complete(cells, column)
    complaint = (
        "is not an MJD; name Unix times with --column unix_s=NAME, Julian Dates with jd=NAME"
    )
    cells.refuse(~mjd.is_between(0, LARGEST_MJD), column, complaint)
    return mjd.alias("mjd")


def _from_jd(cells: Cells) -> pl.Series:
    mjd = _complete(cells, "jd") - JD_OF_MJD_ZERO
    cells.refuse(~mjd.is_between(0, LARGEST_MJD), "jd", "is not a Julian Date; try --column mjd=jd")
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
    return (seconds + midnights.cum_sum() * SECONDS_PER_DAY).alias("t_s")


def _from_unix(stamps: pl.Series, us_per_unit: float) -> pl.Series:
    return unix_us_to_mjd((stamps * us_per_unit).round().clip(-1e18, 1e18).cast(pl.Int64))


def _from_date_and_time(cells: Cells, date: str, time: str) -> Cells:
    joined = cells.frame[date].cast(pl.String) + " " + cells.frame[time].cast(pl.String)
    return _leading(cells, dates_to_mjd(cells.with_columns(joined), date), date, time)


def _from_any_stamps(cells: Cells, column: str) -> pl.Series:
    """Dates, or numbers whose size says what they count."""
    if _is_time_of_day(cells, column):
        return _from_times_of_day(cells, column)
    if not _holds_numbers(cells, column):
        return dates_to_mjd(cells, column)
    stamps = _complete(cells, column)
    first = stamps[0]
    if (calendar := _compact_stamps(cells, column, stamps)) is not None:
        return dates_to_mjd(cells.with_columns(calendar), column)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_SECONDS[0] <= first / per_second <= _UNIX_SECONDS[1]:
            explain(f"{cells.source}: {column} was read as Unix time")
            return _from_unix(stamps, 1e6 / per_second)
    if not headings.is_unnamed(column):
        raise UsageError(
            f"{cells.source}: the numbers in column {column} could be days or seconds; give "
            f"--column mjd={column} or --column t_s={column}, or write the dates in ISO 8601"
        )
    return _bare_stamps(cells, column, stamps)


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
    tau0_s = cells.options.tau0_s
    step = stamps.sort().diff().median()
    in_days = _USUAL_MJD[0] <= stamps[0] <= _USUAL_MJD[1]
    if tau0_s and isinstance(step, float):
        if abs(step / tau0_s - 1) < 0.1:
            in_days = False
        elif not in_days or abs(step * SECONDS_PER_DAY / tau0_s - 1) > 0.5:
            raise UsageError(
                f"{cells.source}: the first column steps by {step:.6g}, which does not fit --tau0; "
                "drop --tau0, or say what the column is, as --column t_s=1 or --column index=1"
            )
    elif _USUAL_MJD[0] <= stamps[0] - JD_OF_MJD_ZERO <= _USUAL_MJD[1]:
        raise UsageError(
            f"{cells.source}: the first column could be Julian Dates or seconds; "
            "give --column jd=1 or --column t_s=1"
        )
    explain(f"{cells.source}: the first column was read as {'MJD' if in_days else 'seconds'}")
    return _mjd(cells, column) if in_days else stamps.alias("t_s")
