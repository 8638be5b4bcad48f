"""Stable32's data files: a header of `Key: value` lines, then readings, perhaps with time tags."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text.parts import read_cells, to_part

_HEADER_END = re.compile(r"^\s*#\s*Header End.*$", re.MULTILINE | re.IGNORECASE)
_NEUTRAL = {"addend": 0.0, "multiplier": 1.0, "tag offset": 0.0}


def recognises(head: str) -> bool:
    return _HEADER_END.search(head) is not None


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    return (_read(source, options) for source in sources)


def _read(source: Source, options: ReadOptions) -> Part:
    """The readings as phase or frequency, of the type and interval that the header states."""
    above, below = _HEADER_END.split(source.text(), maxsplit=1)
    pairs = (line.lstrip("# ").partition(":") for line in above.split("\n"))
    header = {key.strip().lower(): value.strip() for key, _, value in pairs}
    stated = {"phas": "phase", "freq": "freq"}.get(header.get("type", "").lower()[:4])
    if stated and options.stated_type not in (None, stated):
        raise UsageError(f"the options contradict the header of {source.name}: Type is {stated}")
    tau0_s = options.tau0_s or _number(header, "tau", source.name)
    if tau0_s is not None and tau0_s <= 0:
        raise InputError(f"{source.name}: Tau in the header must be above zero; give --tau0")
    for key, neutral in _NEUTRAL.items():
        if _number(header, key, source.name) not in (None, neutral):
            warn(f"{source.name}: {key} {header[key]} in the header was not applied to the values")
    unit = options.unit or ("s" if stated == "phase" else None)
    options = replace(options, type=stated or options.type, tau0_s=tau0_s, unit=unit)
    # Empty lines stand in for the header, so that messages count lines as an editor does.
    body = Source(source.name, ("\n" * above.count("\n") + below).encode())
    part = to_part(read_cells(body, options))
    points = _number(header, "points", source.name)
    if points not in (None, part.frame.height):
        warn(
            f"{source.name} holds {part.frame.height:,} points; its header says {header['points']}"
        )
    return replace(part, frame=_zeros_as_gaps(part.frame, source.name, tau0_s))


def _number(header: dict[str, str], key: str, source: str) -> float | None:
    if not header.get(key):
        return None
    try:
        if math.isfinite(number := float(header[key].replace(",", "."))):
            return number
    except ValueError:
        pass
    raise InputError(f"{source}: '{header[key]}' for {key} in the header is not a number")


def _zeros_as_gaps(frame: pl.DataFrame, source: str, tau0_s: float | None) -> pl.DataFrame:
    """Stable32 writes a gap as zero, except that the first and last phase may truly be zero."""
    column = "y" if "y" in frame.columns else "x_ns"
    gap = (frame[column] == 0).fill_null(False)
    if column == "x_ns":
        gap = gap.scatter(sorted({0, len(gap) - 1}), False)
    elif tau0_s:
        frame = frame.with_columns(tau_s=pl.lit(tau0_s))
    if count := int(gap.sum()):
        warn(f"{source}: {counted(count, 'zero')} taken as missing, as Stable32 takes them")
    return frame.with_columns(frame[column].set(gap, None))
