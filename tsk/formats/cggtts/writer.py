"""Write a tracks table as daily CGGTTS files of version 2E."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from tsk.diagnostics import UsageError
from tsk.formats.cggtts.columns import (
    COUNTS_PER_UNIT,
    IONOSPHERE,
    Field,
    TrackLayout,
    checksum,
    standard_layout,
)
from tsk.tables.gnss import SYSTEM_TIMES, names_in, spelt

_NAMES = (
    "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT "
    "MDIO SMDI {}FR HC FRC CK"
)
_UNITS = (
    "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s"
    ".1ns.1ps/s{}"
)
_STATION = re.compile(r"[A-Z0-9_]{4}")


def write_files(
    tracks: pl.DataFrame, comment: str, position_m: tuple[float, float, float] = (0, 0, 0)
) -> dict[str, bytes]:
    """The files, under their standard names, for each station, constellation and day.

    `position_m` is the antenna's Earth-centred X, Y and Z. The header's delays are zero.
    """
    has_ionosphere = "msio_ns" in tracks.columns and tracks["msio_ns"].is_not_null().any()
    layout = standard_layout(without=() if has_ionosphere else IONOSPHERE)
    keys = tracks.select("station", "day", system=pl.col("sat").str.head(1))
    codes = tracks["frc"] if "frc" in tracks.columns else pl.lit(None)
    lines = keys.with_columns(line=_track_lines(tracks, layout), frc=codes)
    files = {}
    for (station, day, system), group in lines.group_by(keys.columns, maintain_order=True):
        if not _STATION.fullmatch(station):
            raise UsageError(
                f"station {station!r} cannot stand in a CGGTTS file name; "
                "use four capitals or digits, such as LAB1"
            )
        name = f"{system}{'Z' if has_ionosphere else 'M'}{station}{day // 1000:02}.{day % 1000:03}"
        delays = _zero_delays(system, group["frc"].unique().drop_nulls().sort())
        header = _header(station, comment, position_m, has_ionosphere, delays)
        files[name] = "\n".join([*header, *group["line"], ""]).encode()
    return files


def _zero_delays(system: str, codes: Iterable[str]) -> str:
    """A delay for each signal in the codes, labelled as a receiver would."""
    names = [name for code in codes for name in names_in(system, code)[-2:]]
    label = SYSTEM_TIMES.get(system, system)
    return ", ".join(f"0.0 ns ({label} {spelt(name)})" for name in dict.fromkeys(names)) or "0.0 ns"


def _header(
    station: str, comment: str, position_m: tuple[float, ...], has_ionosphere: bool, delays: str
) -> list[str]:
    lines = [
        "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
        "REV DATE = 2014-02-20",
        "RCVR = tsk",
        "CH = 12",
        f"IMS = {'tsk' if has_ionosphere else '99999'}",
        f"LAB = {station}",
        *(f"{axis} = {metres:+.2f} m" for axis, metres in zip("XYZ", position_m, strict=True)),
        "FRAME = ITRF",
        f"COMMENTS = {comment}",
        f"INT DLY = {delays}     CAL_ID = NA",
        "CAB DLY = 0.0 ns",
        "REF DLY = 0.0 ns",
        f"REF = {station}",
        "CKSUM = ",
    ]
    lines[-1] += f"{checksum(''.join(lines).encode()):02X}"
    return [
        *lines,
        "",
        _NAMES.format("MSIO SMSI ISG " * has_ionosphere),
        _UNITS.format(".1ns.1ps/s.1ns" * has_ionosphere),
    ]


def _track_lines(tracks: pl.DataFrame, layout: TrackLayout) -> pl.Series:
    start = pl.col("start_s")
    known = tracks.with_columns(hhmmss=start // 3600 * 10_000 + start // 60 % 60 * 100 + start % 60)
    texts = [_text(field, field.column in known.columns) for field in layout.fields]
    bodies = known.select(pl.concat_str([*texts, pl.lit("")], separator=" ")).to_series()
    chars = np.frombuffer("".join(bodies).encode(), dtype=np.uint8).reshape(len(bodies), -1)
    hex_digits = pl.Series([f"{byte:02X}" for byte in range(256)])
    return bodies + hex_digits.gather(chars.sum(axis=1, dtype=np.uint8))


def _text(field: Field, is_known: bool) -> pl.Expr:
    """A field in its width: nines if it is missing, asterisks if it does not fit."""
    value = pl.col(field.column) if is_known else pl.lit(None, dtype=pl.Float64)
    if not field.is_text:
        value = (value * (COUNTS_PER_UNIT if field.in_tenths else 1)).round().cast(pl.Int64)
    text = value.cast(pl.String).fill_null(("+" if field.signed else "9") + "9" * (field.width - 1))
    padded = text.str.pad_start(field.width, "0" if field.name == "STTIME" else " ")
    return (
        pl.when(text.str.len_bytes() > field.width)
        .then(pl.lit("*" * field.width))
        .otherwise(padded)
    )
