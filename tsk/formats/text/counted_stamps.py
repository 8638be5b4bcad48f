"""Stamps that are numbers, whose unit or size says what they count."""

import polars as pl

from tsk.diagnostics import UsageError, explain, warn
from tsk.formats.text.cells import Cells
from tsk.formats.text.dates import dates_to_mjd, time_system_of, unix_us_to_mjd
from tsk.tables.epochs import JD_OF_MJD_ZERO, LARGEST_MJD, far_ahead_mjd
from tsk.tables.units import DAY, SECOND, SECONDS_PER_DAY, UNITS, Unit, format_duration

USUAL_MJD = (36204, 80000)  # from the origin of atomic time to 2077
_UNIX_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
# Calendar stamps written as one number end in the day, hour, minute or second.
_COMPACT_DIGITS = (8, 10, 12, 14)
_COMPACT_YEARS = (1950, 2100)


def counted_epochs(cells: Cells, column: str, stamps: pl.Series, is_bare: bool) -> pl.Series:
    """`mjd` or `t_s` by the column's unit or the stamps' size. Only bare ones may be guessed."""
    first, unit = stamps[0], cells.unit(column)
    if unit and unit.measures == "time":
        return _from_counted_time(cells, column, stamps, unit)
    if (calendar := _compact_stamps(cells, column, stamps)) is not None:
        return dates_to_mjd(cells.with_columns(calendar), column)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_SECONDS[0] <= first / per_second <= _UNIX_SECONDS[1]:
            return _as_unix(cells, column, stamps, 1e6 / per_second)
    if not is_bare:
        raise UsageError(
            f"{cells.source}: the numbers in column {column} could be days or seconds; give "
            f"{cells.option(column, 'mjd', 't_s')}, or write the dates in ISO 8601"
        )
    return _bare_stamps(cells, column, stamps)


def unix_to_mjd(stamps: pl.Series, us_per_unit: float) -> pl.Series:
    return unix_us_to_mjd((stamps * us_per_unit).round().clip(-1e18, 1e18).cast(pl.Int64))


def _from_counted_time(cells: Cells, column: str, stamps: pl.Series, unit: Unit) -> pl.Series:
    """Stamps with a unit count from the start of the log, unless they are as large as dates."""
    if unit == DAY and USUAL_MJD[0] <= stamps[0] <= USUAL_MJD[1]:
        return stamps.alias("mjd")
    if _UNIX_SECONDS[0] <= unit.scale(float(stamps[0]), SECOND) <= _UNIX_SECONDS[1]:
        return _as_unix(cells, column, stamps, unit.scale(1.0, UNITS["us"]))
    return unit.scale(stamps, SECOND).alias("t_s")


def _as_unix(cells: Cells, column: str, stamps: pl.Series, us_per_unit: float) -> pl.Series:
    if system := time_system_of(cells, [column]):
        raise UsageError(
            f"{cells.source}: seconds of {system} may count from 1970 or from another origin; "
            f"give {cells.option(column, 'unix_s', 't_s')}"
        )
    cells.agree(f"the size of {column}", us_per_unit)
    explain(f"{cells.source}: {column} was read as Unix time")
    return unix_to_mjd(stamps, us_per_unit)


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
    cells.need_all("its dates are written as numbers")
    explain(f"{cells.source}: {column} was read as calendar dates")
    return text.str.pad_end(14, "0").str.replace(r"^(\d{8})", "${1}T") if digits > 8 else text


def _all_spelt(stamps: list[str | None], digits: int) -> bool:
    """Whether each is a valid calendar stamp of that many digits."""
    text = pl.Series(stamps, dtype=pl.String)
    moments = text.str.pad_end(14, "0").str.to_datetime("%Y%m%d%H%M%S", strict=False)
    return not moments.has_nulls() and bool((text.str.len_chars() == digits).all())


def _bare_stamps(cells: Cells, column: str, stamps: pl.Series) -> pl.Series:
    """A first column without a heading is MJD if it looks so, unless --tau0 says seconds."""
    cells.need_all("its first column has no heading, and no --column names it")
    tau0_s, steps = cells.options.tau0_s, stamps.sort().diff()
    step, days_or_seconds = steps.median(), cells.option(column, "mjd", "t_s")
    in_days = USUAL_MJD[0] <= stamps[0] <= USUAL_MJD[1]
    if tau0_s and isinstance(step, float):
        # A counter that misses every other pulse leaves steps of two intervals.
        if abs(step / tau0_s - 1) < 0.1 or (not in_days and abs(step / tau0_s - 2) < 0.1):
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
    if in_days:
        cells.refuse(~stamps.is_between(0, LARGEST_MJD), column, "is not an MJD like the first")
    return stamps.alias("mjd" if in_days else "t_s")


def _could_be_seconds(mjd: pl.Series, step: float) -> bool:
    """Days run no decade ahead, and whole days apart they mostly fall on an hour or a tenth."""
    is_whole_step = step > 0.5 and abs(step - round(step)) < 0.05
    is_round = any(abs(mjd[0] * parts - round(mjd[0] * parts)) < 0.015 for parts in (10, 24))
    return (is_whole_step and not is_round) or mjd[-1] > far_ahead_mjd()
