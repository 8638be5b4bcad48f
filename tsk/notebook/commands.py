"""Each command as a function, made when it is first used.

A function runs the command's own code, so the two cannot come to differ.
"""

import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from inspect import Parameter, Signature
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import click
import polars as pl

from tsk.cli.common import Command
from tsk.cli.main import COMMANDS, command_named
from tsk.cli.output import Output
from tsk.cli.params import Function
from tsk.diagnostics import (
    TskError,
    TskWarning,
    UsageError,
    listeners,
    option_of,
    rewording,
    suggest,
)
from tsk.formats.options import parse_column
from tsk.formats.text.writing import nan_to_null
from tsk.notebook.arguments import argument_of, options_of, words_of
from tsk.notebook.docstrings import default_of, docstring_of
from tsk.notebook.frames import paths_of
from tsk.notebook.wording import function_name, in_python

if TYPE_CHECKING:
    from tsk.present.chart import Chart

_COMMAND_OF = {function_name(name): name for name in COMMANDS}
REPORTING = ("quiet", "verbose", "strict")
_MAY_READ_NOTHING = ("certificate", "screen", "steer", "uncertainty")


def __getattr__(name: str) -> Function:
    if name not in _COMMAND_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return _function_of(_COMMAND_OF[name])


@dataclass(frozen=True)
class Returned(Output):
    """Keeps a command's result for the caller, and also writes it where a file is named."""

    results: list[Any] = field(default_factory=list)

    @property
    def is_standard(self) -> bool:
        return False

    def write(self, table: pl.DataFrame | Iterable[pl.DataFrame]) -> None:
        whole = nan_to_null(table if isinstance(table, pl.DataFrame) else pl.concat([*table]))
        if self.path:
            Output(self.path, self.format).write(whole)
        self.results.append(whole)

    def write_bytes(self, data: bytes) -> None:
        if self.path:
            Output(self.path).write_bytes(data)
        self.results.append(data.decode())

    def write_names(self, names: list[str]) -> None:
        if self.path:
            Output(self.path).write_names(names)
        self.results.append(names)

    def draw(self, chart: "Chart", form: str, width_in: float) -> None:
        from tsk.present.drawing import styled_figure

        if self.path:
            Output(self.path).draw(chart, form, width_in)
        self.results.append(styled_figure(chart, width_in))

    def end_with(self, verdict: BaseException) -> None:
        """The table shows what failed, and an exception would keep it from the caller."""


@cache
def _function_of(name: str) -> Function:
    command, called = command_named(name), function_name(name)
    options = options_of(command)
    signature = _signature_of(command, options)

    def function(*data: Any, **given: Any) -> Any:
        refuse_unknown(called, given, signature.parameters)
        try:
            arguments = signature.bind(*data, **given).arguments
        except TypeError as error:
            raise TypeError(f"{called}(): {error}") from None
        with reworded(name):
            return _run(command, _command_line(command, options, arguments))

    function.__name__ = function.__qualname__ = called
    function.__module__ = "tsk.ensemble" if name == "ensemble" else "tsk"
    function.__doc__ = docstring_of(command, signature)
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def refuse_unknown(function: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise Python's usual error for a mistyped keyword, with the nearest one."""
    for name in (name for name in given if name not in known):
        hint = suggest(argument_of(option_of(name)), known)
        if name == "rate" and "tau0" in known:
            hint = "; give tau0, the interval between readings, which is 1 / rate"
        raise TypeError(f"{function}() has no argument '{name}'{hint}")


def _input_name(options: Collection[str]) -> str:
    """The first parameter is `data`, except where an option has that name."""
    return "results" if "data" in options else "data"


def _signature_of(command: Command, options: Mapping[str, click.Option]) -> Signature:
    parameters = []
    if any(isinstance(each, click.Argument) for each in command.params):
        first = _input_name(options)
        default = None if command.name in _MAY_READ_NOTHING else Parameter.empty
        parameters.append(Parameter(first, Parameter.POSITIONAL_OR_KEYWORD, default=default))
        parameters.append(Parameter("more", Parameter.VAR_POSITIONAL))
    for name, option in options.items():
        default = Parameter.empty if option.required else default_of(option)
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default))
    return Signature(parameters)


def _command_line(
    command: Command, options: Mapping[str, click.Option], arguments: Mapping[str, Any]
) -> list[str]:
    # A certificate states its inputs' hashes, which must be those of files that can be kept.
    as_csv = command.name == "certificate"
    first = _input_name(options)
    words = []
    for name in (name for name in arguments if name in options):
        words += words_of(options[name], arguments[name], as_csv)
    if arguments.get(first) is None and not arguments.get("more"):
        if first in arguments and command.name not in _MAY_READ_NOTHING:
            raise UsageError(f"{first} is None; give a path, a frame, a series or an array")
        return words
    columns = [parse_column(text) for flag, text in pairwise(words) if flag == "--column"]
    data = [arguments[first], *arguments.get("more", ())]
    return [*words, "--", *paths_of(data, first, columns, as_csv=as_csv)]


def _run(command: Command, words: list[str]) -> Any:
    with command.make_context(command.name, words) as context:
        parameters = dict(context.params)
        output = Returned(parameters.pop("output_path"), parameters.pop("output_format", None))
        if (output.format or parameters.get("form")) and not output.path:
            raise UsageError("--format is that of the file that --output names; give that too")
        parameters.pop("follow", None)
        with reporting(**{name: parameters.pop(name) for name in REPORTING}):
            command.work(output, **parameters)
    return output.results[0] if output.results else None


@contextmanager
def reporting(quiet: bool = False, verbose: bool = False, strict: bool = False) -> Iterator[None]:
    """Without any of these, the caller's own filters decide on warnings."""
    with ExitStack() as stack:
        if quiet or strict:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("error" if strict else "ignore", TskWarning)
        if verbose:
            stack.callback(setattr, listeners, "explain", listeners.explain)
            reword = rewording.get() or str
            listeners.explain = lambda text: print(reword(text), file=sys.stderr)
        yield


@contextmanager
def reworded(command: str) -> Iterator[None]:
    """Have errors and warnings name Python's arguments in place of this command's flags."""
    token = rewording.set(reword := partial(in_python, command))
    try:
        yield
    except click.UsageError as error:
        flag = (parameter := getattr(error, "param", None)) and parameter.opts[-1]
        named = f"`{argument_of(flag)}`: " if flag else ""
        raise UsageError(named + reword(error.message or "a value is needed")) from None
    except TskError as error:
        error.args = (reword(str(error)),)
        raise error.with_traceback(None) from None  # the cause is in the call, not in tsk
    finally:
        rewording.reset(token)
