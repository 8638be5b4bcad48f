"""Reading a number of a budget file: a constant, a power law, a table, a mean or a choice."""

from collections.abc import Mapping
from itertools import pairwise
from typing import cast, get_args

from tsk.calibration import values
from tsk.calibration.budget import Parameter
from tsk.calibration.values import TAU, OutsideRule, Value
from tsk.diagnostics import suggest
from tsk.formats.config.toml_table import TomlTable

Parameters = Mapping[str, Parameter]

POWER_KEYS = ("value", "power", "at", "of")
TABLE_KEYS = ("table", "of", "interpolation", "below", "above")
MEAN_KEYS = ("gate", "repeats")


def read_value(parent: TomlTable, key: str, parameters: Parameters, *, signed: bool) -> Value:
    """The value under `key`; it may be negative only if `signed`."""
    if not isinstance(parent.get(key), dict):
        return values.Constant(_amount(parent, parent.get(key), key, signed))
    section = parent.section(key)
    if "by" in section:
        return _choice(section, parameters, signed)
    section.allow(*dict.fromkeys((*POWER_KEYS, *TABLE_KEYS, *MEAN_KEYS, "by")))
    is_table = "table" in section
    for stray in section.table:
        if stray not in (*(TABLE_KEYS if is_table else POWER_KEYS), *MEAN_KEYS):
            raise section.fault(f"{stray} has no meaning {'with' if is_table else 'without'} table")
    single = (_table if is_table else _power_law)(section, parameters, signed)
    return _mean(section, single, parameters)


def _amount(section: TomlTable, given: object, what: str, signed: bool) -> float:
    number = section.as_number(given, what)
    if number < 0 and not signed:
        raise section.fault(f"{what} cannot be negative; put the sign in sensitivity")
    return number


def _choice(section: TomlTable, parameters: Parameters, signed: bool) -> Value:
    name = section.text("by")
    known = [parameter.name for parameter in parameters.values() if parameter.choices]
    if name not in known:
        hint = suggest(name, known) if known else f"; declare it under [parameter.{name}]"
        raise section.fault(f"{name!r} is not a parameter with choices{hint}")
    choices = parameters[name].choices
    section.allow("by", *choices)
    # Every choice needs a value, even zero: a forgotten case must not drop a component unnoticed.
    cases = {choice: read_value(section, choice, parameters, signed=signed) for choice in choices}
    return values.Choice(name, cases)


def _variable(section: TomlTable, key: str, parameters: Parameters, also: list[str]) -> str:
    name = section.text(key, TAU)
    known = also + [parameter.name for parameter in parameters.values() if not parameter.choices]
    if name not in known:
        hint = suggest(name, known) if known else f"; declare it under [parameter.{name}]"
        raise section.fault(f"{key} = {name!r} is not a numeric parameter{hint}")
    return name


def _position(section: TomlTable, given: object, what: str, variable: str) -> float:
    return (section.as_duration if variable == TAU else section.as_number)(given, what)


def _power_law(section: TomlTable, parameters: Parameters, signed: bool) -> Value:
    value = _amount(section, section.get("value"), "value", signed)
    if not any(key in section for key in ("power", "at", "of")):
        return values.Constant(value)
    variable = _variable(section, "of", parameters, [TAU])
    anchor = _position(section, section.get("at"), "at", variable)
    if anchor <= 0:
        raise section.fault("at must be above zero")
    return values.PowerLaw(value, variable, anchor, section.number("power"))


def _table(section: TomlTable, parameters: Parameters, signed: bool) -> Value:
    variable = _variable(section, "of", parameters, [TAU])
    rows = section.get("table")
    if not (isinstance(rows, list) and rows and all(_is_pair(row) for row in rows)):
        raise section.fault(
            f"table must be a list of [{variable}, value] pairs, such as "
            "[[10, 3.5e-12], [100, 8.5e-13]], with decimal points and not commas"
        )
    xs = tuple(_position(section, x, f"the table's {variable}", variable) for x, _ in rows)
    ys = tuple(_amount(section, y, "a value of the table", signed) for _, y in rows)
    for first, second in pairwise(xs):
        if second <= first:
            raise section.fault(f"{variable} = {second:g} follows {first:g}; make the rows rise")
    logarithmic = section.word("interpolation", ("log", "linear"), "log") == "log"
    if logarithmic and min(*xs, *ys) <= 0:
        raise section.fault('a table with zero or less in it needs interpolation = "linear"')
    below, above = (
        cast(OutsideRule, section.word(side, get_args(OutsideRule), "error"))
        for side in ("below", "above")
    )
    if len(rows) == 1 and "extrapolate" in (below, above):
        raise section.fault("a table needs two rows to be extrapolated")
    return values.Table(xs, ys, variable, logarithmic, below, above)


def _is_pair(row: object) -> bool:
    return isinstance(row, list) and len(row) == len(("x", "value"))


def _mean(section: TomlTable, single: Value, parameters: Parameters) -> Value:
    if all(key in section for key in MEAN_KEYS):
        raise section.fault("gate and repeats both say what N is; keep one")
    if "gate" in section:
        gate = section.get("gate")
        if isinstance(gate, str) and gate.isidentifier():
            return values.MeanOfGates(single, _variable(section, "gate", parameters, []))
        return values.MeanOfGates(single, section.duration("gate"))
    if "repeats" not in section:
        return single
    if isinstance(section.get("repeats"), str):
        return values.MeanOfRepeats(single, _variable(section, "repeats", parameters, []))
    return values.MeanOfRepeats(single, section.number("repeats"))
