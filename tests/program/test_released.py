"""What has been released keeps working: every option, choice, column and exported name.

released.txt has a line for each, with its facts. A fact may be added, but none may be lost.
At a release, `python tests/program/test_released.py > tests/program/released.txt` renews it.
"""

import dataclasses
import functools
import importlib
import inspect
import pkgutil
from pathlib import Path

import click

import tsk
from tsk.cli.main import COMMANDS, main
from tsk.stability.estimators.table import ESTIMATORS

RELEASED = Path(__file__).with_name("released.txt")
NO_DEFAULT = inspect.Parameter.empty


def option_facts(option):
    yield "flag" if option.is_flag else f"takes {option.nargs}"
    yield from ["repeats"] * option.multiple + ["optional"] * (not option.required)
    if (default := option.to_info_dict()["default"]) not in (None, ()) and not option.is_flag:
        is_one_of_many = option.multiple and len(default) == 1
        yield f"default {default[0] if is_one_of_many else default}"
    if each := getattr(option.type, "item", None):
        yield "list"
    yield from (f"choice {name}" for name in getattr(each or option.type, "choices", ()))


def command_line():
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        columns = [column for names in command.columns for column in names.split(", ")]
        yield f"tsk {name}", [f"column {column}" for column in columns]
        for parameter in command.params:
            if isinstance(parameter, click.Argument):
                place = [each for each in command.params if isinstance(each, click.Argument)]
                yield f"tsk {name} ARGUMENT{place.index(parameter)}", [f"takes {parameter.nargs}"]
            else:
                for flag in parameter.opts + parameter.secondary_opts:
                    yield f"tsk {name} {flag}", list(option_facts(parameter))
    yield "statistics", list(ESTIMATORS)


def call_facts(function):
    """Each parameter's place, name and default, and those that a caller must give."""
    parameters = inspect.signature(function).parameters.values()
    for place, each in enumerate(parameters):
        plain = str(each.replace(annotation=NO_DEFAULT))
        if dataclasses.is_dataclass(each.default):  # its fields have a line of their own
            plain = plain.partition("(")[0]
        yield f"keyword {plain}" if each.kind == each.KEYWORD_ONLY else f"{place} {plain}"
    named = [
        each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    yield f"needs ({', '.join(each.name for each in named if each.default is NO_DEFAULT)})"


def export_facts(path, export):
    if not callable(export):
        yield path, []
    elif not inspect.isclass(export):
        yield path, list(call_facts(export))
    else:
        bases = [f"is {base.__name__}" for base in export.__mro__[1:-1]]
        built = dataclasses.is_dataclass(export) or issubclass(export, tuple)
        yield path, [*bases, *(call_facts(export) if built else ())]
        for name in (name for name in vars(export) if not name.startswith("_")):
            if inspect.isroutine(member := getattr(export, name)) and hasattr(member, "__code__"):
                yield f"{path}.{name}", list(call_facts(member))
            elif isinstance(member, property | functools.cached_property):
                yield f"{path}.{name}", []


def library():
    packages = [each.name for each in pkgutil.walk_packages(tsk.__path__, "tsk.") if each.ispkg]
    for package in map(importlib.import_module, ["tsk", *packages]):
        for name in getattr(package, "__all__", ()):
            yield from export_facts(f"{package.__name__}.{name}", getattr(package, name))


def interface():
    return dict([*command_line(), *library()])


def test_nothing_released_is_lost():
    now, lost = interface(), []
    for line in RELEASED.read_text().splitlines():
        name, *facts = line.split(" | ")
        if name not in now:
            lost.append(name)
        else:
            lost += [f"{name}: {fact}" for fact in facts if fact not in now[name]]
    assert lost == []


if __name__ == "__main__":
    for name, facts in interface().items():
        print(name, *facts, sep=" | ")
