"""Python's arguments as the words of a command line, so that one parser judges both."""

import io
import keyword
import numbers
import os
from collections.abc import Iterable, Mapping, Sized
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import click
import numpy as np

from tsk.clocks.description import ClockSpec
from tsk.diagnostics import UsageError
from tsk.formats.sources import InMemory, Source
from tsk.notebook.frames import paths_of

_SHELL_ONLY = ("follow", "fail")
_TAKE_TABLES = ("--visits", "--data", "--as-found")
# Any other empty list is refused, since the default may be all clocks or all taus.
_MAY_BE_EMPTY = ("--breaks", "--exclude", "--monitor", "--skip-visits", "--via", "--weigh")


def argument_of(flag: str) -> str:
    """`max_gap` for --max-gap, and `from_` for --from."""
    name = flag.removeprefix("--").replace("-", "_")
    return name + "_" * keyword.iskeyword(name)


def options_of(command: click.Command) -> dict[str, click.Option]:
    """A command's options by the names of their arguments."""
    options = (each for each in command.params if isinstance(each, click.Option))
    return {argument_of(each.opts[-1]): each for each in options if each.name not in _SHELL_ONLY}


def words_of(option: click.Option, value: Any, as_csv: bool) -> list[str]:
    """The option as it would be typed. None leaves it out."""
    flag = option.opts[-1]
    if value is None or (flag in _MAY_BE_EMPTY and isinstance(value, Sized) and not len(value)):
        return []
    if option.is_flag:
        if not isinstance(value, bool | np.bool_):
            raise UsageError(f"`{argument_of(flag)}` is True or False, not {value!r}")
        return [flag] if value else []
    if flag in _TAKE_TABLES:
        texts = paths_of([value], argument_of(flag), as_csv=as_csv)
    elif flag == "--clocks" and _are_clocks(value):
        from tsk.formats.config.clock_file import write_clocks

        texts = [InMemory.of(Source("clocks", write_clocks(value.values())))]
    elif option.multiple and _repeats(value):
        texts = _entries(value, flag)
    else:
        texts = [text_of(value, flag)]
    if texts[1:] and not option.multiple:
        raise UsageError(f"{flag} takes one table")
    return [word for text in texts for word in (flag, text)]


def _are_clocks(value: Any) -> bool:
    is_mapping = isinstance(value, Mapping) and bool(value)
    return is_mapping and all(isinstance(each, ClockSpec) for each in value.values())


def _repeats(value: Any) -> bool:
    """A tuple that holds a number is one value, as (60010, 5.0) is one step."""
    if isinstance(value, tuple):
        return all(isinstance(each, str | os.PathLike | tuple | list) for each in value)
    return isinstance(value, Iterable) and not isinstance(value, str)


def text_of(value: Any, flag: str) -> str:
    """A value as text that reads back exactly."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, np.timedelta64):
        return f"{float(value / np.timedelta64(1, 's'))!r}s"
    if isinstance(value, timedelta):
        return f"{value / timedelta(seconds=1)!r}s"
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[us]"))
    if isinstance(value, tzinfo) and flag == "--time-zone":
        return str(value)
    if isinstance(value, bool | np.bool_) and flag == "--where":
        return str(value).lower()
    if isinstance(value, tuple) and flag == "--jitter" and not _repeats(value):
        return "..".join("" if end is None else text_of(end, flag) for end in value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, numbers.Integral | Decimal) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return repr(float(value)).removesuffix(".0")
    is_whole = isinstance(value, bytes | io.IOBase) or hasattr(value, "columns")
    if isinstance(value, Iterable) and not is_whole:
        return ",".join(_entries(value, flag))
    raise UsageError(f"{flag} cannot be a {type(value).__name__}; give it as you would in a shell")


def _entries(values: Iterable[Any], flag: str) -> list[str]:
    if isinstance(values, Mapping):
        texts = [f"{text_of(key, flag)}={text_of(value, flag)}" for key, value in values.items()]
    else:
        texts = [text_of(value, flag) for value in values]
    if not texts:
        raise UsageError(f"{flag} is empty; give None for its default")
    return texts
