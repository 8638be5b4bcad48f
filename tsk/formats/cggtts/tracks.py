"""From the integers of track lines to the columns of a tracks table."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from tsk.formats.cggtts.columns import COUNTS_PER_UNIT, FIELDS, Checksum, Field
from tsk.formats.cggtts.header import RAW, Header
from tsk.formats.cggtts.lines import Integers, Lines
from tsk.tables.arrays import Bools
from tsk.tables.schedule import FULL_TRACK_S
from tsk.tables.units import NS_PER_S, SECONDS_PER_DAY

_PLAIN = [field.column for field in FIELDS.values() if field.name not in ("MJD", "STTIME")]
_LEADING = ("sat", "frc", "length_s", "elevation_deg", "refsys_ns", "checksum_ok")
_OF_HEADER = pl.Schema({"signals": pl.String, "delay_ns": pl.Float64, "delay_f2_ns": pl.Float64})
COLUMNS = tuple(
    dict.fromkeys(
        ("station", "day", "start_s", "mjd", *_LEADING, *_PLAIN, "delay_ns", "delay_f2_ns")
    )
)

_COUNTS_PER_S = int(NS_PER_S) * COUNTS_PER_UNIT
_INTEGER_LIMITS = (2**31 - 1, 2**31, 2**32 - 1)
"""The size of what a writer prints when a value overflows its 32-bit integer."""
_GLONASS_BASE = 100
"""Version 02 numbers a GLONASS satellite as its slot plus this."""
_FILLER_ELEVATION_DEG = 9.9
"""ELV and AZTH of satellite 99, a receiver's one combined track, are written 099 and 0099."""
_FEWEST_TO_SHOW_A_HABIT = 3
_SATELLITE = re.compile(r"([A-Z]?) *(\d+)")


def line_frame(lines: Lines) -> pl.DataFrame:
    """One row for each line: its fields in physical units, and flags for what was noticed.

    A line is a track if it has three of satellite, day, time and REFSYS.
    """
    values, present = lines.values, lines.present
    start_s, is_time = _seconds_of_day(values["STTIME"])
    is_time &= present["STTIME"]
    is_day = present["MJD"] & (values["MJD"] > 0) & (values["MJD"] < 10 ** FIELDS["MJD"].width)
    is_placed = present["SAT"] & is_day & is_time
    marks = np.sum([present["SAT"], is_day, is_time, present["REFSYS"]], axis=0, dtype=np.uint8)
    is_stuck = _is_overflow(values["REFSYS"])
    is_wrapped = (np.abs(values["REFSYS"]) >= _COUNTS_PER_S // 2) & present["REFSYS"]
    flags = {
        "is_track": marks >= 3,
        "verdict": lines.verdict,
        "realigned": lines.realigned,
        "garbled": lines.garbled | ~is_placed,
        "runs_on": lines.runs_on,
        "stuck": is_stuck,
        "wrapped": is_wrapped,
    }
    return pl.DataFrame(
        [
            _with_nulls(pl.Series("day", values["MJD"].astype(np.int64)), is_day),
            _with_nulls(pl.Series("start_s", start_s.astype(np.int64)), is_time),
            *(_column(lines, field) for field in FIELDS.values() if field.column in _PLAIN),
            *(pl.Series(name, flag) for name, flag in flags.items()),
        ]
    )


def _seconds_of_day(hhmmss: Integers) -> tuple[Integers, Bools]:
    """The seconds, and where the digits are a time of day at all."""
    hours, hhmm = hhmmss // 10_000, hhmmss // 100
    minutes, seconds = hhmm - hours * 100, hhmmss - hhmm * 100
    is_time = (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    return hours * 3600 + minutes * 60 + seconds, is_time


def completed(tracks: pl.DataFrame, headers: list[Header]) -> pl.DataFrame:
    """Add what lines leave unsaid. The column `section` is an index into `headers`."""
    version = pl.lit(pl.Series([header.version for header in headers])).gather(pl.col("section"))
    tracks = _with_checksum_ok(tracks)
    if tracks["frc"].has_nulls():
        tracks = tracks.with_columns(pl.col("frc").fill_null(_implied_code(version)))
    is_filler = tracks["elevation_deg"] == _FILLER_ELEVATION_DEG
    if is_filler.any():
        is_filler &= tracks["sat"].str.ends_with("99")
        angles = pl.col("elevation_deg", "azimuth_deg")
        tracks = tracks.with_columns(pl.when(~is_filler.fill_null(False)).then(angles))
    length_s = pl.col("length_s")
    if tracks["length_s"].has_nulls():
        length_s = length_s.fill_null(pl.when(version == RAW).then(0).otherwise(FULL_TRACK_S))
    middle_s = pl.col("start_s") + length_s / 2
    mjd = pl.col("day") + middle_s / SECONDS_PER_DAY
    return tracks.with_columns(*_of_header(tracks, headers), mjd=mjd)


def _of_header(tracks: pl.DataFrame, headers: list[Header]) -> pl.DataFrame:
    """What each track's header says of its code: the signals behind it, and their delays."""
    codes = tracks["frc"].unique().to_list()
    systems = tracks["sat"].unique().drop_nulls().str.head(1).unique().to_list()
    numbers = {header: number for number, header in enumerate(dict.fromkeys(headers))}
    keys = {
        "header": pl.lit(pl.Series([numbers[each] for each in headers])).gather(pl.col("section")),
        "system": pl.col("sat").str.head(1) if len(systems) != 1 else pl.lit(systems[0]),
        "frc": pl.col("frc") if len(codes) > 1 else pl.lit(next(iter(codes), None), pl.String),
    }
    # Most batches have one constellation and one code, and then a run is a whole file or more.
    runs = (
        tracks.select(run=pl.struct(key.alias(name) for name, key in keys.items()).rle())
        .unnest("run")
        .unnest("value")
    )
    cases = runs.select(*keys).unique().drop_nulls()
    distinct = list(numbers)
    facts = [distinct[number].of_code(system, frc) for number, system, frc in cases.rows()]
    known = cases.hstack(pl.DataFrame(facts, _OF_HEADER, orient="row"))
    by_run = runs.join(known, on=list(keys), how="left", maintain_order="left")
    return by_run.select(*_OF_HEADER)[np.repeat(np.arange(runs.height), runs["len"].to_numpy())]


def _with_checksum_ok(tracks: pl.DataFrame) -> pl.DataFrame:
    """A checksum that is one blank off counts if most in its section are: `miscounted`."""
    verdict, miscounted = pl.col("verdict"), pl.lit(False)
    if (tracks["verdict"] == Checksum.ONE_BLANK_OFF.value).any():
        is_off = verdict == Checksum.ONE_BLANK_OFF.value
        is_habit = (is_off.mean() > 0.5) & (is_off.sum() >= _FEWEST_TO_SHOW_A_HABIT)
        miscounted = is_off & is_habit.over("section")
    is_ok = (verdict == Checksum.GOOD.value) | miscounted
    return tracks.with_columns(
        checksum_ok=pl.when(verdict != Checksum.NOT_COMPUTED.value).then(is_ok),
        miscounted=miscounted,
    )


def _implied_code(version: pl.Expr) -> pl.Expr:
    """Without FRC a track is L1 C/A, but P3 in a version 02 file whose MDIO repeats MSIO."""
    repeats = (pl.col("mdio_ns") == pl.col("msio_ns")).mean().over("section") > 0.5
    is_p3 = repeats & (version == "02")
    return pl.when(is_p3).then(pl.lit("L3P")).otherwise(pl.lit("L1C"))


def _column(lines: Lines, field: Field) -> pl.Series:
    is_float = field.in_tenths or field.name == "TRKL"
    dtype = pl.String if field.is_text else pl.Float64 if is_float else pl.Int64
    if field.name not in lines.values or not lines.present[field.name].any():
        return pl.Series(field.column, dtype=dtype).clear(lines.starts.size)
    values, present = lines.values[field.name], lines.present[field.name]
    if field.name in ("REFSV", "REFSYS"):
        values, present = _folded(values), present & ~_is_overflow(values)
    if field.is_text:
        series = _unpacked(values, field.width, _satellite if field.name == "SAT" else str)
    elif field.in_tenths:
        # In numpy, since polars would multiply by 0.1 and turn 3 into 0.30000000000000004.
        series = pl.Series(values / COUNTS_PER_UNIT)
    else:
        series = pl.Series(values.astype(np.float64 if is_float else np.int64))
    return _with_nulls(series, present).alias(field.column)


def _with_nulls(series: pl.Series, present: Bools) -> pl.Series:
    return series if present.all() else series.set(pl.Series(~present), None)


def _is_overflow(counts: Integers) -> Bools:
    return np.isin(np.abs(counts), _INTEGER_LIMITS)


def _folded(counts: Integers) -> Integers:
    """Offsets known modulo 1 s, brought within half a second of zero."""
    half = _COUNTS_PER_S // 2
    return counts if np.abs(counts).max() < half else (counts + half) % _COUNTS_PER_S - half


def _unpacked(packed: Integers, width: int, spell: Callable[[str], str]) -> pl.Series:
    """The text of each row; a field has few different ones, and each is spelled once."""
    is_constant = packed.min() == packed.max()
    codes = packed[:1] if is_constant else pl.Series(packed).unique().sort().to_numpy()
    words = [spell(code.to_bytes(width).decode("latin-1").strip()) for code in codes.tolist()]
    if is_constant:
        return pl.Series(words).new_from_index(0, packed.size)
    return pl.Series(words).gather(np.searchsorted(codes, packed).astype(np.uint32))


def _satellite(text: str) -> str:
    """`G01` for `G01`, `G 1` and `1`; `R01` for `101`. Higher bare numbers stay."""
    match = _SATELLITE.fullmatch(text.upper())
    if not match:
        return text
    system, number = match[1], int(match[2])
    if not system and number >= 2 * _GLONASS_BASE:
        return text
    if not system and number > _GLONASS_BASE:
        system, number = "R", number - _GLONASS_BASE
    return f"{system or 'G'}{number:02d}"
