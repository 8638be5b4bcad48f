"""How commands declare options, and the types of value that all read in the same way."""

import math
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime
from functools import partial, reduce
from typing import Any

import click

from tsk.cli.reporting import printable
from tsk.diagnostics import UsageError
from tsk.tables.epochs import datetime_to_mjd, parse_date
from tsk.tables.names import plain_name
from tsk.tables.units import (
    DEGREE,
    NANOSECOND,
    ONE,
    SECOND,
    UNITS,
    Unit,
    parse_duration,
    parse_quantity,
    parse_unit,
)

_SHORTEST_S = 1e-12

Function = Callable[..., Any]
Decorator = Callable[[Function], Function]


class Parsed(click.ParamType[Any]):
    """A value read by one of the library's parsers. Defaults may be given already parsed."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except UsageError as error:
            self.fail(printable(str(error)), param, ctx)


class ListOf(click.ParamType[tuple[Any, ...]]):
    """Values separated by commas, as a tuple."""

    def __init__(self, item: click.ParamType[Any]) -> None:
        self.item = item
        self.name = f"{item.name},..."

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, ...]:
        if not isinstance(value, str):
            return tuple(value)
        parts = [part.strip() for part in value.split(",")]
        if not all(parts):
            self.fail(f"{value!r} has an empty entry", param, ctx)
        return tuple(self.item.convert(part, param, ctx) for part in parts)


class _UnitChoice(click.Choice[str]):
    """A unit in any spelling. The shell completes the usual symbols."""

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "UNIT"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return str(Parsed("unit", parse_unit).convert(value, param, ctx).symbol)


def quantity(unit: Unit | None = None, positive: bool = False) -> Parsed:
    """A number in `unit`, unless it is written with another; without `unit`, a bare number."""
    parse = partial(_quantity, units=[unit] if unit else [], positive=positive)
    return Parsed("duration" if unit == SECOND else "number", parse)


def _quantity(text: str, units: Sequence[Unit], positive: bool) -> float:
    if (number := parse_quantity(text, *units)) <= 0 and positive:
        raise UsageError(f"'{text}' must be above zero")
    if SECOND in units and number < _SHORTEST_S:
        raise UsageError(f"'{text}' is out of range; a duration is at least 1 ps")
    return number


def _period(text: str) -> float | str:
    word = text.lower()
    if word in ("month", "year"):
        return word
    try:
        return float(POSITIVE_DURATION({"day": "1d", "hour": "1h"}.get(word, text)))
    except click.BadParameter as error:
        raise click.BadParameter(f"{error.message}; or write hour, day, month or year") from None


def present_mjd() -> float:
    """The system clock's time, cut to 1e-4 d (9 s) so that it is short to read and to type."""
    return math.floor(datetime_to_mjd(datetime.now(UTC)) * 1e4) / 1e4


def _parse_now(text: str) -> float:
    return present_mjd() if text.strip().lower() == "today" else parse_date(text)


DATE = Parsed("date", parse_date)
NOW = Parsed("date|today", _parse_now)
DURATION = Parsed("duration", parse_duration)
POSITIVE_DURATION = quantity(SECOND, positive=True)
NUMBER, POSITIVE = quantity(), quantity(positive=True)
NS, POSITIVE_NS = quantity(NANOSECOND), quantity(NANOSECOND, positive=True)
FRACTION, POSITIVE_FRACTION = quantity(ONE), quantity(ONE, positive=True)
DEGREES = quantity(DEGREE)
UNIT = _UnitChoice([symbol.lower() for symbol in UNITS])
PERIOD = Parsed("period", _period)
NAMES = ListOf(Parsed("name", plain_name))
PATHS = click.argument("paths", metavar="[PATH]...", nargs=-1, type=click.Path(readable=False))


def option(
    flag: str, kind: Any, text: str, *, to: str = "", prefix: str = "", **more: Any
) -> Decorator:
    """click's option, in short. It is passed on as `to`, or by its name with `_s` for a duration.

    `kind` is a type, a list of choices, or the word that help shows for free text, such as FILE.
    """
    if isinstance(kind, str):
        more["metavar"] = kind
    else:
        more["type"] = click.Choice(kind) if isinstance(kind, Collection) else kind
    unit = "_s" * (getattr(kind, "item", kind) in (DURATION, POSITIVE_DURATION))
    name = to or flag[2:].replace("-", "_") + unit
    return click.option(flag, prefix + name, help=text, **more)


def switch(flag: str, text: str, *, to: str = "") -> Decorator:
    """An option without a value."""
    return option(flag, None, text, to=to, is_flag=True)


def with_options(options: Sequence[Decorator]) -> Decorator:
    """One decorator for these, as if they stood above the function in this order."""
    return lambda function: reduce(lambda inner, add: add(inner), reversed(options), function)
