"""Stable32's data files: a header of `Key: value` lines, then readings, perhaps with time tags."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, warn
from tsk.formats.options import ReadOptions
from tsk.formats.sources import Part, Source
from tsk.formats.text import headings
from tsk.formats.text.cells import Cells
from tsk.formats.text.counted_stamps import USUAL_MJD
from tsk.formats.text.parts import read_cells, to_part
from tsk.tables.units import SECONDS_PER_DAY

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
        given = "--unit" if options.unit else "--type" if options.type else "--nominal"
        raise UsageError(
            f"{given} contradicts the header of {source.name}, where Type is {stated}; leave it out"
        )
    tau0_s = options.tau0_s or _number(header, "tau", source.name)
    if tau0_s is not None and tau0_s <= 0:
        raise InputError(f"{source.name}: Tau in the header must be above zero; give --tau0")
    for key, neutral in _NEUTRAL.items():
        if _number(header, key, source.name) not in (None, neutral):
            warn(f"{source.name}: {key} {header[key]} in the header was not applied to the values")
    is_named = any(ours.startswith("x_") for ours, _ in options.columns)
    unit = options.unit or ("s" if stated == "phase" and not is_named else None)
    options = replace(options, type=stated or options.type, tau0_s=tau0_s, unit=unit)
    # Empty lines stand in for the header, so that messages count lines as an editor does.
    body = Source(source.name, ("\n" * above.count("\n") + below).encode())
    cells, tag_s = read_cells(body, options), _number(header, "tag scale", source.name)
    part = to_part(_with_elapsed_tags(cells, tag_s) if tag_s else cells)
    points = _number(header, "points", source.name)
    if points not in (None, part.frame.height):
        warn(
            f"{source.name} holds {part.frame.height:,} points; its header says {header['points']}"
        )
    return replace(part, frame=_zeros_as_gaps(part.frame, source.name, tau0_s))


def _with_elapsed_tags(cells: Cells, tag_s: float) -> Cells:
    """Tags that count from the start in units of `tag_s`, as seconds. Other tags stay."""
    first, tau0_s = cells.frame.columns[0], cells.options.tau0_s
    if cells.frame.width < 2 or not headings.is_unnamed(first) or cells.frame.height < 2:
        return cells
    tags = cells.frame[first].cast(pl.Float64, strict=False)
    if tags.has_nulls() or (tag_s == SECONDS_PER_DAY and tags[0] >= USUAL_MJD[0]):
        return cells
    t_s = tags.to_numpy() * tag_s
    if tau0_s:
        counts = (t_s - t_s[0]) / tau0_s
        if not 0.5 < np.median(np.diff(counts)) < 3:
            return cells  # the header keeps its default scale also over tags in seconds
        if np.abs(counts - np.rint(counts)).max() < 0.45 and np.diff(np.rint(counts)).all():
            t_s = t_s[0] + np.rint(counts) * tau0_s  # without the tags' rounding
    return cells.with_columns(pl.Series(first, t_s)).renamed(first, "t_s")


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
