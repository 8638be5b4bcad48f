"""Columns of readings in any unit, as `x_ns` or `y`. What bare numbers are is never guessed."""

import re
from decimal import Decimal

import numpy as np
import polars as pl

from tsk.diagnostics import UsageError, counted, warn
from tsk.formats.text import headings, numbers
from tsk.formats.text.cell_units import bare_numbers
from tsk.formats.text.cells import Cells
from tsk.formats.text.placeholders import without_placeholders
from tsk.tables.units import CYCLE, FAR_FROM_NOMINAL, NANOSECOND, NS_PER_S, ONE, SECOND, Unit

_SAMPLED = 1001
# Readings this large and this steady are hertz; fractional frequencies are small or scattered.
_HERTZ_ABOVE, _HERTZ_STEADIER_THAN = 2.0, 1e-3
# Dated phase that wanders by more than this, in a unit nobody stated, is hardly in seconds.
_DOUBTFUL_WANDER_S = 0.01
_LARGEST_STEP_CYCLES = 0.25
_LARGEST_OFFSET = 1e-3
_WILD_SCATTERS = 100  # the mains or a free oscillator may really move by a per cent
_OFFSET_WORDS = re.compile(r"(?i)offset|error|dev|delta|diff|Δ|\bdf")


def phase_or_frequency(cells: Cells, column: str) -> pl.Series:
    """One column as `x_ns` or `y`, by the unit that the file or else the user states."""
    bare, stated = bare_numbers(cells, column)
    cells, stated = bare, reading_unit(cells, column) if bare is cells else stated
    unit, options = agreed_unit(cells, column, stated), cells.options
    if unit is None and options.stated_type is None:
        raise UsageError(
            f"{cells.source} does not say whether its numbers are phase or frequency; give "
            "--type phase (with --unit, if not seconds) or --type freq (with --nominal, if hertz)"
        )
    if unit and unit.measures == "frequency":
        scaled = numbers.shifted(cells, column, unit.power) if unit.power else cells
        return _from_hertz(scaled, column)
    if unit is None and options.stated_type == "freq" and options.nominal_hz:
        return _from_hertz(cells, column)
    values = without_placeholders(cells, numbers.floats(cells, column))
    if unit and unit.measures == "time":
        return _in_ns(values, unit)
    if unit and unit.measures == "angle":
        period_ns = NS_PER_S / float(_nominal_hz(cells, f"phase in {unit.symbol}"))
        return (_unwrapped(cells, unit.scale(values, CYCLE)) * period_ns).alias("x_ns")
    if unit is None and options.type == "phase":
        return _phase_in_seconds(cells, values)
    if unit and not unit.is_same(ONE):
        return unit.scale(values, ONE).alias("y")
    level, scatter = _level_and_scatter(values)
    is_steady = level > _HERTZ_ABOVE and scatter < _HERTZ_STEADIER_THAN * level
    in_hertz = is_steady or bool(options.nominal_hz and level > float(options.nominal_hz) / 2)
    cells.agree(f"the size of the readings in {column}", in_hertz)
    if in_hertz:
        return _from_hertz(cells, column)
    return values.alias("y")


def reading_unit(cells: Cells, column: str) -> Unit | None:
    """A heading's unit. Hours are those of phase only if it says so, as 'Uptime (h)' does not."""
    unit = cells.unit(column)
    is_long = unit and unit.measures == "time" and unit.factor != 1
    if unit and is_long and not headings.states_quantity(cells.heading(column)):
        return Unit(unit.symbol, "other")
    return unit


def agreed_unit(cells: Cells, column: str, stated: Unit | None) -> Unit | None:
    """The unit that the file states, or --unit where it states none that tsk knows."""
    given = cells.options.stated_unit
    cells.options.use("unit")
    if stated and stated.measures == "other" and not given:
        raise UsageError(
            f"{cells.source}: '{stated.symbol}' in the heading '{cells.heading(column)}' is no "
            "unit of phase or frequency that tsk knows; if the numbers are such, give --unit"
        )
    if not given or not stated or stated.measures == "other":
        return given or stated
    if stated == ONE and given.measures == "fraction":
        return given  # the name y says that the numbers are fractions, and not of what size
    if not given.is_same(stated):
        raise UsageError(
            f"--unit {given.symbol} contradicts {cells.source}, whose column {column} is in "
            f"{stated.symbol}; leave out --unit"
        )
    return stated


def _unwrapped(cells: Cells, cycles: pl.Series) -> pl.Series:
    """A phase meter shows one turn only. Steps of nearly a turn within it are wraps."""
    cells.need_all("its angles may wrap")
    value = pl.col(cycles.name)
    steps = value.forward_fill().diff().fill_null(0)
    wraps = steps.round() * (value.max() - value.min() <= 1)
    is_clear = (steps - wraps).abs().max() < _LARGEST_STEP_CYCLES
    found = {"turns": wraps.cum_sum(), "is_clear": is_clear | (wraps == 0).all()}
    rows = cells.with_columns(cycles).frame.with_columns(
        **{name: cells.in_each_series(each) for name, each in found.items()}
    )
    if not (wrapped := (rows["turns"] != 0).arg_true()).len():
        return cycles
    if rows["is_clear"].all():
        warn(f"{cells.where(wrapped[0])}: the angle wraps, and was carried on over whole turns")
        return cycles - rows["turns"]
    warn(f"{cells.where(wrapped[0])}: the angle may wrap, but moves too fast to be carried on")
    return cycles


def _nominal_hz(cells: Cells, what: str) -> Decimal:
    if cells.options.nominal_hz is None:
        raise UsageError(
            f"{cells.source} holds {what}; give the nominal frequency with --nominal HZ"
        )
    cells.options.use("nominal_hz")
    return cells.options.nominal_hz


def _phase_in_seconds(cells: Cells, seconds: pl.Series) -> pl.Series:
    if "mjd" not in cells.frame.columns:
        return _in_ns(seconds, SECOND)
    cells.need_all("it names no unit, and --unit is not given")
    if _level_and_scatter(seconds)[1] > _DOUBTFUL_WANDER_S:
        warn(f"{cells.source} names no unit and was read as seconds; confirm or change with --unit")
    return _in_ns(seconds, SECOND)


def _in_ns(values: pl.Series, unit: Unit) -> pl.Series:
    """Scaling also joins the parser's chunks, which saves a later copy."""
    ns = unit.scale(1.0, NANOSECOND)
    if ns == 1:
        return values.alias("x_ns")
    if values.has_nulls() or values.n_chunks() == 1:
        return (values * ns).alias("x_ns")
    x_ns, start = np.empty(len(values)), 0
    for chunk in values.get_chunks():
        np.multiply(chunk.to_numpy(), ns, out=x_ns[start : start + len(chunk)])
        start += len(chunk)
    return pl.Series("x_ns", x_ns)


def _from_hertz(cells: Cells, column: str) -> pl.Series:
    """Frequencies, or under a heading that says so their offsets from the nominal, as `y`."""
    hertz = without_placeholders(cells, numbers.floats(cells, column))
    level = _level_and_scatter(hertz)[0]
    nominal_hz = _nominal_hz(cells, f"frequencies in hertz, near {level:.7g}")
    share = level / float(nominal_hz)
    is_near = abs(share - 1) <= 0.5
    if hertz.count():
        is_close = abs(share - 1) <= FAR_FROM_NOMINAL
        cells.agree(f"the size of the frequencies in {column}", (is_near, is_close))
    if is_near or not hertz.count():
        y = numbers.difference_from(cells, hertz, nominal_hz) / float(nominal_hz)
        return _without_lost_signal(cells, hertz, y.alias("y"))
    if not (share < _LARGEST_OFFSET and _OFFSET_WORDS.search(cells.heading(column))):
        cells.need_all("some of its readings are far from --nominal")
        is_bare = not (cells.unit(column) or cells.options.unit)
        raise UsageError(
            f"the readings of {cells.source}, near {level:.7g} Hz, are far from --nominal "
            f"{float(nominal_hz):g} Hz; check it and their unit"
            + ", or give --type freq in its place if they are fractions"
            * is_bare
        )
    return (hertz / float(nominal_hz)).alias("y")


def _without_lost_signal(cells: Cells, hertz: pl.Series, y: pl.Series) -> pl.Series:
    """`y` with null for 0 Hz, and for a reading far from both the nominal and its own series."""
    if not (is_far := y.abs() > FAR_FROM_NOMINAL).any():
        return y
    live = pl.when("live").then("y")
    apart = (live - live.median()).abs()
    is_apart = (apart > FAR_FROM_NOMINAL) & (apart > _WILD_SCATTERS * apart.median())
    rows = cells.frame.with_columns(y, live=hertz != 0)
    strays = is_far & rows.select(cells.in_each_series(is_apart)).to_series()
    if strays.any():
        cells.need_all("some of its readings are far from --nominal")
    lost = (strays | (hertz == 0)).fill_null(False)
    cells.tally(("lost signal", hertz.name), lost, _warn_of_lost_signal)
    return y.set(lost, None)


def _warn_of_lost_signal(where: str, count: int) -> None:
    warn(
        f"{where}: {counted(count, 'reading')} more than {100 * FAR_FROM_NOMINAL:g} % from "
        "--nominal taken as missing"
    )


def _level_and_scatter(values: pl.Series) -> tuple[float, float]:
    """The size of the median, and the median distance from it, of a thinned sample."""
    sample = values.gather_every(len(values) // _SAMPLED + 1).drop_nulls().to_numpy()
    if not sample.size:
        return 0.0, 0.0
    middle = np.median(sample)
    return abs(float(middle)), float(np.median(np.abs(sample - middle)))
