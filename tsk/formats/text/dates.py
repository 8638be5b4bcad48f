"""Columns of calendar dates and times, in any usual spelling and zone, to MJD in UTC."""

import re
import zoneinfo
from collections.abc import Sequence

import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, warn
from tsk.formats.text.cells import Cells, quoted
from tsk.formats.text.headings import stamp_basis
from tsk.tables.epochs import MJD_OF_UNIX_EPOCH
from tsk.tables.time_systems import LEAP_MJDS, tai_minus
from tsk.tables.units import SECONDS_PER_DAY

_US_PER_DAY = 86_400_000_000
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CENTURY_PIVOT = 69  # as POSIX: 69 is 1969, 68 is 2068
# Only abbreviations with one meaning; CST and IST have several.
_ZONE_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9, "kst": 9}
_OFFSET = r"(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_min>\d\d))?"
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/. 年]+(?P<b>\d\d?|[a-z]{3,9})[-/., 月]+(?P<c>\d{4}|\d\d?)日?"
    r"(?:(?:t|,?\s+|_)(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?)?"
    rf"\s*(?P<zone>{'|'.join(sorted(_ZONE_HOURS, reverse=True))})?\s*(?:{_OFFSET})?$"
)
_RESPELLINGS = {
    # As date(1) and ctime write it, with the year last: jan 31 12:00:00 utc 2024.
    r"([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$": "$1 $2 $4 $3",
    r"^(\d{4})(\d\d)(\d\d)($|[tz_ ])": "$1-$2-$3$4",
    r"[t_ ](\d\d)(\d\d)(\d\d)([.,z+-]|$)": "t$1:$2:$3$4",
}


def dates_to_mjd(cells: Cells, column: str) -> pl.Series:
    """MJD from a column of text, dates or datetimes. A leap second gives null, with a warning."""
    cells.options.use("date_order", "time_zone")
    stored = cells.frame[column]
    cells.refuse(stored.is_null(), column, "is not a date")
    if stored.dtype.is_temporal():
        moments = stored.cast(pl.Datetime("us", getattr(stored.dtype, "time_zone", None)))
        zoned = getattr(moments.dtype, "time_zone", None)
        return unix_us_to_mjd(moments.dt.epoch("us") if zoned else _to_utc(cells, column, moments))
    if (utc_us := _from_plain_iso(cells, column)) is not None:
        return unix_us_to_mjd(utc_us)
    text = stored.cast(pl.String).str.to_lowercase()
    for unusual, usual in _RESPELLINGS.items():
        text = text.str.replace(unusual, usual)
    parts = text.str.extract_groups(_STAMP).struct.unnest()
    advice = "is not a date that tsk can read; write it as 2024-01-31T12:00:00Z"
    cells.refuse(parts["a"].is_null(), column, advice)
    seconds = parts["s"].str.replace(",", ".").cast(pl.Float64).fill_null(0)
    minutes = _minutes_of_day(parts)
    cells.refuse(minutes.is_null() | (seconds >= 61), column, "has no such time of day")
    local_us = _days(cells, column, parts) * _US_PER_DAY + minutes * 60_000_000
    utc_us = local_us - _stated_offset_minutes(parts) * 60_000_000
    if utc_us.has_nulls():
        utc_us = utc_us.fill_null(_to_utc(cells, column, local_us.cast(pl.Datetime("us"))))
    mjd = unix_us_to_mjd(utc_us + (seconds * 1e6).round().cast(pl.Int64))
    return without_leap_seconds(cells, mjd, seconds >= 60)


def without_leap_seconds(cells: Cells, mjd: pl.Series, leap: pl.Series) -> pl.Series:
    """The epochs with null, and a warning, where they fall in a leap second."""
    if leap.any():
        first = mjd[leap.arg_true()[0]]
        is_known = any(0 <= first - day < 1 / SECONDS_PER_DAY for day in LEAP_MJDS)
        unknown = "; tsk knows of no leap second then, so it counts none" * (not is_known)

        def report(where: str, count: int) -> None:
            rows = counted(count, "row")
            warn(f"{where}: an MJD cannot label a leap second; {rows} left out{unknown}")

        cells.tally("leap seconds", leap, report)
    return mjd.set(leap, None)


def unix_us_to_mjd(microseconds: pl.Series) -> pl.Series:
    """The nearest float to each epoch, so that a stamp and its MJD label the same sample."""
    day, rest = divmod(microseconds.to_numpy(), _US_PER_DAY)
    return pl.Series("mjd", day + MJD_OF_UNIX_EPOCH + rest / _US_PER_DAY)


def _from_plain_iso(cells: Cells, column: str) -> pl.Series | None:
    """Unix microseconds, in a tenth of the time, if all stamps are ISO 8601 of one usual form."""
    text = cells.frame[column].cast(pl.String)
    between, zone = "T" if "T" in text[0] else " ", "Z" * text[0].endswith("Z")
    # polars would take second 60 for the next minute.
    form = rf"^[12]\d{{3}}-\d\d-\d\d{between}\d\d:\d\d:[0-5]\d(\.\d{{1,6}})?{zone}$"
    if not text.str.contains(form).all():
        return None
    spelling = f"%Y-%m-%d{between}%H:%M:%S%.f{zone}"
    moments = text.str.to_datetime(spelling, time_unit="us", strict=False, cache=False)
    if moments.has_nulls():
        return None
    return moments.dt.epoch("us") if zone else _to_utc(cells, column, moments)


def _minutes_of_day(parts: pl.DataFrame) -> pl.Series:
    hour, minute = (pl.col(name).cast(pl.Int64).fill_null(0) for name in ("h", "min"))
    twelve_hour = hour % 12 + 12 * (pl.col("half") == "pm").cast(pl.Int64)
    minutes = twelve_hour.fill_null(hour) * 60 + minute
    valid = (minute < 60) & (minutes <= 24 * 60) & (pl.col("half").is_null() | (hour <= 12))
    return parts.select(pl.when(valid).then(minutes)).to_series()


def _stated_offset_minutes(parts: pl.DataFrame) -> pl.Series:
    """Null where a stamp gives no zone."""
    size = pl.col("zone_h").cast(pl.Int64) * 60 + pl.col("zone_min").cast(pl.Int64).fill_null(0)
    written = pl.when(pl.col("sign") == "-").then(-size).otherwise(size)
    named = pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Int64) * 60
    return parts.select(written.fill_null(named)).to_series()


def _days(cells: Cells, column: str, parts: pl.DataFrame) -> pl.Series:
    """Days since 1970 under the one order of fields that makes every date valid."""
    cells.agree("the order of day, month and year", orders := _orders(parts, cells))
    if len(orders) > 1:
        cells.need_all("its dates do not begin with the year, and --date-order is not given")
    readings = {order: _days_in_order(parts, order) for order in orders}
    valid = [days for days in readings.values() if not days.has_nulls()]
    if not valid:
        best = min(readings.values(), key=lambda days: days.null_count())
        cells.refuse(best.is_null(), column, "is not a date in the calendar")
    for other in valid[1:]:
        if not (differs := (other != valid[0]).arg_true()).is_empty():
            raise InputError(
                f"{cells.where(differs[0])}: in {quoted(str(cells.frame[column][differs[0]]))} the "
                "day and month could be swapped; give --date-order dmy, mdy or ymd"
            )
    return valid[0]


def _orders(parts: pl.DataFrame, cells: Cells) -> list[str]:
    if parts["a"].str.contains(r"^\d{4}$").any():
        return ["ymd"]
    if cells.options.date_order:
        return [cells.options.date_order]
    full_year = parts["c"].str.contains(r"^\d{4}$").any()
    named_month = parts["b"].str.contains("^[a-z]").any()  # 02-Jan-24 always has the day first
    return ["dmy", "mdy"] if full_year or named_month else ["dmy", "mdy", "ymd"]


def _days_in_order(parts: pl.DataFrame, order: str) -> pl.Series:
    year, month, day = (pl.col("abc"[order.index(field)]) for field in "ymd")
    by_name = {name: str(number) for number, name in enumerate(_MONTHS, 1)}
    number = year.cast(pl.Int64, strict=False)
    century = (
        pl.when(number >= 100).then(0).when(number >= _CENTURY_PIVOT).then(1900).otherwise(2000)
    )
    iso = pl.concat_str(number + century, month.str.head(3).replace(by_name), day, separator="-")
    return parts.select(iso.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)).to_series()


def time_basis(cells: Cells, columns: Sequence[str]) -> str | None:
    """The zone or time system of stamps that give none: that of --time-zone, or of the heading."""
    given, stated = cells.options.time_zone, stamp_basis(" ".join(map(cells.heading, columns)))
    is_system = tai_minus(given) is not None or tai_minus(stated) is not None
    if given and stated and (stated == "UTC" or is_system) and given.upper() != stated:
        warn(f"{cells.source}: --time-zone {given} overrides the heading, which says {stated}")
    return given or stated


def _to_utc(cells: Cells, column: str, local: pl.Series) -> pl.Series:
    """Unix microseconds of stamps without a zone, which are in --time-zone or else in UTC."""
    zone = time_basis(cells, [column]) or "utc"
    if zone == "LOCAL":
        warn(f"{cells.source}: local times were taken for UTC; name their zone with --time-zone")
    if zone == "LOCAL" or tai_minus(zone) is not None:
        return local.dt.epoch("us")
    if zone.lower() in _ZONE_HOURS and zone.lower() != "cet":  # CET is also a zone with summer time
        return local.dt.epoch("us") - _ZONE_HOURS[zone.lower()] * 3_600_000_000
    if offset := re.fullmatch(f"(?:utc|gmt)?{_OFFSET}", zone.lower()):
        minutes = int(offset["zone_h"]) * 60 + int(offset["zone_min"] or 0)
        return local.dt.epoch("us") - int(f"{offset['sign']}{minutes}") * 60_000_000
    try:
        zoned = local.dt.replace_time_zone(
            zoneinfo.ZoneInfo(zone).key, ambiguous="null", non_existent="null"
        )
    except (KeyError, ValueError, OSError, pl.exceptions.PolarsError):
        raise UsageError(
            f"the zone '{zone}' is unknown or ambiguous; give --time-zone as Asia/Tokyo or +09:00"
        ) from None
    cells.refuse(zoned.is_null(), column, f"falls in a change of summer time in {zone}; log in UTC")
    return zoned.dt.epoch("us")


def time_system_of(cells: Cells, columns: Sequence[str]) -> str | None:
    if tai_minus(basis := time_basis(cells, columns)) is None:
        return None
    cells.options.use("time_zone")
    return str(basis).upper()
