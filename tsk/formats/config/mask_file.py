"""The mask file: TOML with a table of limits for each statistic; and the masks of the ITU-T."""

import math
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import polars as pl

from tsk.diagnostics import UsageError
from tsk.formats.config.shipped import Shipped
from tsk.formats.config.toml_table import TomlTable, load_toml
from tsk.formats.sources import Source
from tsk.stability.estimators.table import ESTIMATORS, TIME_ERRORS
from tsk.stability.masks.mask import PHASE_NOISE, Limit, Mask, Segment
from tsk.stability.plan import TAU_TOLERANCE
from tsk.tables.units import HERTZ, ONE, SECOND, Unit, parse_unit

MASKS = Shipped("masks", "a mask that comes with tsk")
_SHAPES = ("limit", "segments", "points")
# Far beyond any published mask; its powers of tau still fit a float.
_STEEPEST = 10


def list_masks() -> pl.DataFrame:
    """The name, title and limited statistics of each mask that comes with tsk."""
    masks = (read_mask(MASKS.find(name)) for name in MASKS.names())
    return pl.DataFrame(
        {"mask": mask.name, "limits": " ".join(mask.limits), "title": mask.title} for mask in masks
    )


def read_mask(source: Source) -> Mask:
    """Check a whole mask file."""
    top = load_toml(source)
    top.allow("title", PHASE_NOISE, *ESTIMATORS)
    limits = {
        name: _phase_noise(top.section(name)) if name == PHASE_NOISE else _limit(top, name)
        for name in top.table
        if name != "title"
    }
    if not limits:
        raise top.fault("it has no limit; add a table such as [mtie], [adev] or [phase_noise]")
    return Mask(PurePath(source.name).name.removesuffix(".toml"), limits, top.text("title", ""))


def _limit(top: TomlTable, stat: str) -> Limit:
    table = top.section(stat)
    shapes = _SHAPES[:1] if stat in TIME_ERRORS else _SHAPES
    table.allow(*shapes, "unit", "low_pass", *["above"] * ("segments" in table))
    if sum(shape in table for shape in shapes) != 1:
        raise table.fault(f"give {'one of ' * (len(shapes) > 1)}{', '.join(shapes)}")
    size = _unit_size(table, SECOND if ESTIMATORS[stat].in_seconds else ONE)
    if "limit" in table:
        limit = Limit.constant(_positive(table, table.number("limit") * size))
    elif "points" in table:
        points = _points(table, SECOND, "[1, 2e-11]")
        limit = Limit.through({x: _positive(table, value * size) for x, value in points.items()})
    else:
        limit = _segments(table, size)
    return replace(limit, low_pass_hz=_frequency(table, "low_pass"))


def _phase_noise(table: TomlTable) -> Limit:
    table.allow("points", "carrier")
    levels = _points(table, HERTZ, '["10kHz", -150]')
    if not all(-300 < level < 100 for level in levels.values()) or min(levels.values()) > 0:
        raise table.fault("a level is L(f) in dBc/Hz; 120 dB below the carrier is written -120")
    limit = Limit.through({f_hz: 10 ** (level / 10) for f_hz, level in levels.items()})
    return replace(limit, carrier_hz=_frequency(table, "carrier"))


def _unit_size(table: TomlTable, base: Unit) -> float:
    """A time needs its unit said: masks are printed in ns, and tables are in s."""
    if "unit" not in table:
        if base == SECOND:
            raise table.fault('say what the limits are in, as unit = "ns"')
        return 1.0
    try:
        unit = parse_unit(table.text("unit"))
    except UsageError as error:
        raise table.fault(f"unit: {error}") from None
    if unit.measures != base.measures:
        raise table.fault(f"this statistic is a {base.measures}, which {unit.symbol} is not")
    return unit.scale(1.0, base)


def _segments(table: TomlTable, size: float) -> Limit:
    start = table.duration("above", 0.0)
    segments: list[Segment] = []
    for each in table.sections("segments", "to = 100, a = 25, b = 0.275"):
        each.allow("to", "a", "b", "c")
        before = segments[-1].end if segments else start
        a, b, c = each.number("a", 0.0), each.number("b", 0.0), each.number("c", 1.0)
        if (end := each.duration("to", math.inf)) <= before * (1 + 4 * TAU_TOLERANCE):
            raise each.fault("it must end after it begins; only the last may leave out 'to'")
        if abs(c) > _STEEPEST or ("c" in each and not b):
            raise each.fault(
                f"c is the power in a + b tau^c: it needs b, and is at most {_STEEPEST}"
            )
        for tau_s in np.clip([before, end], 1e-12, 1e12):
            _positive(each, a + b * tau_s**c)
        segments.append(Segment(end, a * size, b * size, c))
    if not segments:
        raise table.fault("segments is empty")
    return Limit(tuple(segments), start)


def _points(table: TomlTable, unit: Unit, example: str) -> dict[float, float]:
    pairs = table.get("points")
    if not (isinstance(pairs, list) and pairs) or any(
        not isinstance(pair, list) or len(pair) != 2 for pair in pairs
    ):
        raise table.fault(f"write points as a list of pairs, such as [{example}]")
    points = {
        table.as_quantity(x, unit, "a point's place"): table.as_number(value, "a point's limit")
        for x, value in pairs
    }
    places = sorted(points)
    if len(places) < len(pairs) or (np.diff(np.log(places)) <= 4 * TAU_TOLERANCE).any():
        raise table.fault("two points are at one place; keep one")
    return points


def _frequency(table: TomlTable, key: str) -> float | None:
    return table.as_quantity(table.get(key), HERTZ, key) if key in table else None


def _positive(table: TomlTable, limit: float) -> float:
    if limit <= 0:
        raise table.fault("the limit must be above zero throughout")
    return limit
