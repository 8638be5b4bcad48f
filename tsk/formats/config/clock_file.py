"""The clock file: TOML with one [clock.NAME] table for each clock."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import MISSING, asdict, fields, is_dataclass
from functools import partial
from typing import Any

from tsk.clocks.delays import DelayChange
from tsk.clocks.description import KINDS, NOISE_ALPHAS, ClockSpec, NoiseChange, Sinusoid, Step
from tsk.diagnostics import InputError, UsageError
from tsk.formats.config.toml_table import TomlTable, load_toml
from tsk.formats.sources import Source
from tsk.tables.epochs import parse_date
from tsk.tables.gnss import is_ionosphere_free, parse_signal

# No clock is off by a part in a thousand: such a number has lost its exponent or is in ns a day.
LARGEST_FRACTION = 1e-3
# A date outside this range is a year, a YYMMDD or a slip, and its event would silently never come.
FIVE_DIGITS = (10_000, 100_000)

Reader = Callable[[TomlTable, str], Any]

_KIND_SPELLINGS = {"cesium": "caesium", "crystal": "quartz"}
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def read_clocks(source: Source) -> dict[str, ClockSpec]:
    """The clocks of a clock file by name, in the file's order."""
    top = load_toml(source)
    top.allow("clock")
    tables = top.get("clock", {})
    if not isinstance(tables, dict) or not tables:
        raise top.fault("no clocks; start each with a line such as [clock.CS1]")
    return {
        name: _clock(name, TomlTable(table, f"{source.name}: [clock.{_key(name)}]"))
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
        return _READERS[key](TomlTable({option: value}, ""), option)
    except InputError as error:
        raise UsageError(str(error)) from None


def _clock(name: str, section: TomlTable) -> ClockSpec:
    table = section.table
    if not isinstance(table, dict):
        raise section.fault("keys belong under a clock's own line, such as [clock.CS1]")
    if not name or name != name.strip():
        raise section.fault("a name cannot be empty or padded; remove the blanks")
    for key in table.keys() - _READERS.keys():
        if isinstance(table[key], dict) and table[key].keys() <= _READERS.keys():
            raise section.fault(f'a name with a dot needs quotes: [clock."{name}.{key}"]')
    section.allow(*_READERS)
    return ClockSpec(name, **{key: _READERS[key](section, key) for key in table})


def _within(holds: Callable[[float], bool], rule: str, read: Reader = TomlTable.number) -> Reader:
    def checked(section: TomlTable, key: str) -> Any:
        if not holds(number := read(section, key)):
            raise section.fault(f"{key}: {rule.format(number)}")
        return number

    return checked


_positive = _within(lambda number: number > 0, "{:g} must be above zero")
_share = _within(lambda share: 0 <= share < 1, "{:g} must be at least 0 and below 1 (0.02 is 2 %)")
_fractional = _within(
    lambda number: abs(number) <= LARGEST_FRACTION,
    "{:g} is too large for a fractional frequency; write it with its exponent, such as 2.7e-14",
)
_level = _within(lambda dev: dev >= 0, "an Allan deviation cannot be negative ({:g})", _fractional)


def _date(section: TomlTable, key: str, value: object = None) -> float:
    value = section.get(key) if value is None else value
    if not isinstance(value, str) and not hasattr(value, "isoformat"):
        value = f"{section.as_number(value, key):.15f}".rstrip("0").rstrip(".")
    try:
        mjd = parse_date(str(value))
    except UsageError as error:
        raise section.fault(f"{key}: {error}") from None
    if not FIVE_DIGITS[0] <= mjd < FIVE_DIGITS[1]:
        raise section.fault(f"{key}: {value} is no MJD of five digits; write 60310.5 or 2024-01-01")
    return mjd


def _flag(section: TomlTable, key: str) -> bool:
    if not isinstance(value := section.get(key), bool):
        raise section.fault(f"{key} must be true or false without quotes, not {value!r}")
    return value


def _kind(section: TomlTable, key: str) -> str:
    return _KIND_SPELLINGS.get(section.text(key).lower()) or section.word(key, KINDS)


def _bipm_code(section: TomlTable, key: str) -> int:
    if not re.fullmatch(r"[0-9]{7}", code := str(section.get(key))):
        raise section.fault(f"{key} must be the BIPM's seven digits, such as 1351234, not {code}")
    return int(code)


def _spans(section: TomlTable, key: str) -> tuple[tuple[float, float], ...]:
    pairs = section.get(key)
    if not isinstance(pairs, list) or any(not isinstance(s, list) or len(s) != 2 for s in pairs):
        raise section.fault(f"write {key} as a list of pairs, such as [[60100, 60130]]")
    spans = tuple((_date(section, key, first), _date(section, key, last)) for first, last in pairs)
    for first, last in spans:
        if last < first:
            raise section.fault(f"{key}: [{first}, {last}] ends before it starts; swap the dates")
    return spans


def _entry(kind: type, entry: TomlTable) -> Any:
    entry.allow(*(field.name for field in fields(kind)))
    keys = [each.name for each in fields(kind) if each.name in entry or each.default is MISSING]
    return kind(**{key: _ENTRY_READERS[key](entry, key) for key in keys})


def _entries(kind: type, example: str, section: TomlTable, key: str) -> tuple[Any, ...]:
    return tuple(_entry(kind, entry) for entry in section.sections(key, example))


def _steps(section: TomlTable, key: str) -> tuple[Step, ...]:
    steps: list[Step] = []
    for entry in section.sections(key, "mjd = 60200.5, x_ns = 12.0"):
        step = _entry(Step, entry)
        if entry.table.keys() == {"mjd"}:
            raise entry.fault("the step has no size; add x_ns or y")
        if step in steps:
            raise entry.fault("this step would count twice; remove it")
        steps.append(step)
    return tuple(steps)


def _signal(section: TomlTable, key: str) -> str:
    try:
        parse_signal(text := section.text(key))
    except UsageError as error:
        raise section.fault(f"{key}: {error}") from None
    return text


def _delays(section: TomlTable, key: str) -> tuple[DelayChange, ...]:
    changes: dict[object, DelayChange] = {}
    for entry in section.sections(key, 'mjd = 60200, signal = "GPS P1", x_ns = 2.5'):
        change = _entry(DelayChange, entry)
        signal = change.signal and parse_signal(change.signal)
        if ("x_ns" in entry) == ("delay_ns" in entry):
            raise entry.fault("give either the change as x_ns, or the true delay as delay_ns")
        if "delay_ns" in entry and (not signal or is_ionosphere_free(signal[1])):
            raise entry.fault('delay_ns belongs to a single signal; name it, as signal = "GPS P1"')
        if changes.setdefault((change.mjd, signal), change) is not change:
            raise entry.fault("this signal already has an entry for this date; keep one")
    return tuple(changes.values())


_ENTRY_READERS: dict[str, Reader] = {
    "mjd": _date,
    "signal": _signal,
    "y": _fractional,
    **dict.fromkeys(["x_ns", "delay_ns", "amplitude_ns", "phase_deg"], TomlTable.number),
    **dict.fromkeys(["period_s", "factor"], _positive),
}

_READERS: dict[str, Reader] = {
    "kind": _kind,
    "bipm_code": _bipm_code,
    **dict.fromkeys(NOISE_ALPHAS, _level),
    "x_ns": TomlTable.number,
    "y": _fractional,
    "drift_per_day": _fractional,
    "monitor": _flag,
    "gap_fraction": _share,
    "out": _spans,
    "steps": _steps,
    "sinusoids": partial(_entries, Sinusoid, "period_s = 86400, amplitude_ns = 0.5"),
    "noise_changes": partial(_entries, NoiseChange, "mjd = 60400, factor = 5"),
    "delays": _delays,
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
        given = ((key, item) for key, item in asdict(value).items() if item is not None)
        pairs = (f"{key} = {_value_text(item)}" for key, item in given)
        return "{ " + ", ".join(pairs) + " }"
    # JSON's strings, numbers and booleans are TOML's. It lets invisible characters through,
    # which TOML or the reader of text would not.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
