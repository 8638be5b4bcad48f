"""The clock file: TOML with one [clock.NAME] table for each clock."""

import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import MISSING, asdict, fields, is_dataclass
from functools import partial
from typing import Any

from tsk.clocks.description import KINDS, NOISE_ALPHAS, ClockSpec, NoiseChange, Sinusoid, Step
from tsk.diagnostics import InputError, UsageError, suggest
from tsk.formats.config.toml_table import check_keys, load_toml
from tsk.formats.sources import Source
from tsk.tables.epochs import parse_date

# No clock is off by a part in a thousand: such a number has lost its exponent or is in ns a day.
LARGEST_FRACTION = 1e-3
# A date outside this range is a year, a YYMMDD or a slip, and its event would silently never come.
FIVE_DIGITS = (10_000, 100_000)

_KIND_SPELLINGS = {"cesium": "caesium", "crystal": "quartz"}
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def read_clocks(source: Source) -> dict[str, ClockSpec]:
    """The clocks of a clock file by name, in the file's order."""
    document = load_toml(source)
    check_keys(document, ["clock"], source.name)
    tables = document.get("clock")
    if not isinstance(tables, dict) or not tables:
        raise InputError(f"{source.name}: no clocks; start each with a line such as [clock.CS1]")
    return {
        name: _clock(name, table, f"{source.name}: [clock.{_key(name)}]")
        for name, table in tables.items()
    }


def write_clocks(clocks: Iterable[ClockSpec], comment: str = "") -> bytes:
    """The clock file that `read_clocks` turns back into these clocks."""
    blocks = [_table_text(clock) for clock in clocks]
    if blocks:  # A file that would be refused is of no use, however it came about.
        read_clocks(Source("the clock file to be written", "".join(blocks).encode()))
    if comment:
        blocks.insert(0, "".join(f"# {line}\n" for line in comment.splitlines()))
    return "\n".join(blocks).encode()


def checked_value(key: str, value: object, option: str) -> Any:
    """An option's value for a key of the clock file, held to the file's rules."""
    try:
        return _READERS[key](value, option)
    except InputError as error:
        raise UsageError(str(error)) from None


def _clock(name: str, table: object, where: str) -> ClockSpec:
    if not isinstance(table, dict):
        raise InputError(f"{where}: keys belong under a clock's own line, such as [clock.CS1]")
    if not name or name != name.strip():
        raise InputError(f"{where}: a name cannot be empty or padded; remove the blanks")
    for key in table.keys() - _READERS.keys():
        if isinstance(table[key], dict) and table[key].keys() <= _READERS.keys():
            raise InputError(f'{where}: a name with a dot needs quotes: [clock."{name}.{key}"]')
    check_keys(table, list(_READERS), where)
    values = {key: _READERS[key](value, f"{where} {key}") for key, value in table.items()}
    return ClockSpec(name, **values)


def _number(value: object, where: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{where}: {value!r} is not a number; write one without quotes")
    if abs(value) > 1e300 or math.isnan(value):
        raise InputError(f"{where}: {value} is not a finite number")
    return float(value)


def _positive(value: object, where: str) -> float:
    number = _number(value, where)
    if number <= 0:
        raise InputError(f"{where}: {number:g} must be above zero")
    return number


def _fractional(value: object, where: str) -> float:
    number = _number(value, where)
    if abs(number) > LARGEST_FRACTION:
        raise InputError(
            f"{where}: {number:g} is too large for a fractional frequency; "
            "write it with its exponent, such as 2.7e-14"
        )
    return number


def _level(value: object, where: str) -> float:
    number = _fractional(value, where)
    if number < 0:
        raise InputError(f"{where}: an Allan deviation cannot be negative ({number:g})")
    return number


def _share(value: object, where: str) -> float:
    number = _number(value, where)
    if not 0 <= number < 1:
        raise InputError(f"{where}: {number:g} must be at least 0 and below 1 (0.02 is 2 %)")
    return number


def _date(value: object, where: str) -> float:
    if not isinstance(value, str) and not hasattr(value, "isoformat"):
        value = f"{_number(value, where):.15f}".rstrip("0").rstrip(".")
    try:
        mjd = parse_date(str(value))
    except UsageError as error:
        raise InputError(f"{where}: {error}") from None
    if not FIVE_DIGITS[0] <= mjd < FIVE_DIGITS[1]:
        raise InputError(f"{where}: {value} is no MJD of five digits; write 60310.5, or 2024-01-01")
    return mjd


def _flag(value: object, where: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{where}: {value!r} must be true or false, without quotes")
    return value


def _kind(value: object, where: str) -> str:
    kind = str(value).strip().lower()
    kind = _KIND_SPELLINGS.get(kind, kind)
    if kind not in KINDS:
        raise InputError(f"{where}: unknown kind {value!r}{suggest(kind, KINDS)}")
    return kind


def _bipm_code(value: object, where: str) -> int:
    if not re.fullmatch(r"[0-9]{7}", str(value)):
        raise InputError(f"{where}: {value!r} must be the BIPM's seven digits, such as 1351234")
    return int(str(value))


def _spans(value: object, where: str) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list) or any(not isinstance(s, list) or len(s) != 2 for s in value):
        raise InputError(f"{where}: write a list of pairs, such as [[60100, 60130]]")
    spans = tuple((_date(first, where), _date(last, where)) for first, last in value)
    for first, last in spans:
        if last < first:
            raise InputError(f"{where}: [{first}, {last}] ends before it starts; swap the dates")
    return spans


def _records(record: type, example: str, value: object, where: str) -> tuple[Any, ...]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise InputError(f"{where}: write a list of tables, such as [{{ {example} }}]")
    return tuple(_record(record, item, f"{where}, entry {n}") for n, item in enumerate(value, 1))


def _record(record: type, table: dict[str, object], where: str) -> object:
    check_keys(table, [field.name for field in fields(record)], where)
    for field in fields(record):
        if field.default is MISSING and field.name not in table:
            raise InputError(f"{where}: {field.name} is missing; add it")
    return record(**{k: _RECORD_READERS[k](v, f"{where}, {k}") for k, v in table.items()})


def _steps(value: Any, where: str) -> tuple[Step, ...]:
    steps = _records(Step, "mjd = 60200.5, x_ns = 12.0", value, where)
    for number, (step, entry) in enumerate(zip(steps, value, strict=True), 1):
        if entry.keys() == {"mjd"}:
            raise InputError(f"{where}, entry {number}: the step has no size; add x_ns or y")
        if step in steps[: number - 1]:
            raise InputError(f"{where}, entry {number}: this step would count twice; remove it")
    return steps


_RECORD_READERS: dict[str, Callable[[object, str], float]] = {
    "mjd": _date,
    "x_ns": _number,
    "y": _fractional,
    "period_s": _positive,
    "amplitude_ns": _number,
    "phase_deg": _number,
    "factor": _positive,
}

_READERS: dict[str, Callable[[object, str], Any]] = {
    "kind": _kind,
    "bipm_code": _bipm_code,
    **dict.fromkeys(NOISE_ALPHAS, _level),
    "x_ns": _number,
    "y": _fractional,
    "drift_per_day": _fractional,
    "monitor": _flag,
    "gap_fraction": _share,
    "out": _spans,
    "steps": _steps,
    "sinusoids": partial(_records, Sinusoid, "period_s = 86400, amplitude_ns = 0.5"),
    "noise_changes": partial(_records, NoiseChange, "mjd = 60400, factor = 5"),
}


def _table_text(clock: ClockSpec) -> str:
    lines = [f"[clock.{_key(clock.name)}]"]
    for field in fields(clock):
        value = getattr(clock, field.name)
        if field.name != "name" and value != field.default:
            lines.append(f"{field.name} = {_value_text(value)}")
    return "\n".join(lines) + "\n"


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _value_text(name)


def _value_text(value: Any) -> str:
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value_text, value)) + "]"
    if is_dataclass(value) and not isinstance(value, type):
        pairs = (f"{key} = {_value_text(item)}" for key, item in asdict(value).items())
        return "{ " + ", ".join(pairs) + " }"
    # JSON's strings, numbers and booleans are TOML's. It lets invisible characters through,
    # which TOML or the reader of text would not.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
