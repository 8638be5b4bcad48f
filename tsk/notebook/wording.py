"""Messages and help, which are written for a shell, as they apply in Python."""

import re
from functools import cache

import click

from tsk.cli.main import COMMANDS, command_named
from tsk.notebook.arguments import argument_of, options_of
from tsk.stability.estimators.table import ESTIMATORS

_SHORT = {"-o": "--output", "-v": "--verbose", "-q": "--quiet"}
_FLAG = r"(?<![\w/.-])(--[a-z][a-z\d]*(?:-[a-z\d]+)*|-[ovq])(?![\w/-]|\.\w)"
_NAMES = "|".join(sorted(COMMANDS, key=len, reverse=True))
_MENTION = re.compile(rf"\btsk (?P<command>{_NAMES})(?![\w-])|{_FLAG}")
_NEXT_FLAG = re.compile(f" {_FLAG}")
# A word after a flag ends before the sentence's own punctuation.
_NEXT_WORD = re.compile(r""" ('[^']*'|(?!--|[|(])(?:[^\s'"();:,.]|[:,.]+(?=[^\s'")])|\(\w+\))+)""")
_QUOTED = '"[^"]*"'
_REPEATED = re.compile(rf"`(\w+)={_QUOTED}`(?: `\1={_QUOTED}`)+")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d+)?")
_PLACEHOLDERS = ("DATE", "DURATION", "FILE", "HZ", "NAME", "STATION", "CLOCK")
# Values in plain words, beside those that an option lists as its choices.
_WORDS = {*ESTIMATORS, "today", "utcr"}


def function_name(command: str) -> str:
    """`cv_diff` for cv-diff."""
    return command.replace("-", "_")


def in_python(command: str, text: str) -> str:
    """What a command says, with arguments for its flags and functions for other commands."""
    parts, done = [], 0
    while found := _MENTION.search(text, done):
        parts.append(text[done : found.start()])
        if named := found["command"]:
            call, done = _call(named, text, found.end())
            parts.append(call)
        else:
            argument, done = _argument(command, found[0], text, found.end())
            parts.append(f"`{argument}`")
    reworded = "".join([*parts, text[done:]]).replace(" | `", ", then `")
    reworded = _REPEATED.sub(_as_list, reworded)
    return re.sub(r"""(['"])(`[^']*`)\1""", r"\2", reworded)  # one pair of quotes is enough


def _as_list(repeats: re.Match[str]) -> str:
    """Python cannot repeat a keyword."""
    return f"`{repeats[1]}=[{', '.join(re.findall(_QUOTED, repeats[0]))}]`"


def _call(command: str, text: str, start: int) -> tuple[str, int]:
    """The call for a command whose flags begin at `start`, and where they end."""
    arguments = []
    while flag := _NEXT_FLAG.match(text, start):
        argument, start = _argument(command, flag[1], text, flag.end())
        arguments.append(argument if "=" in argument else f"{argument}=...")
    listed = f"({', '.join(arguments)})" * bool(arguments)
    return f"`tsk.{function_name(command)}{listed}`", start


def _argument(command: str, flag: str, text: str, start: int) -> tuple[str, int]:
    """The argument for a flag that ends at `start`, with any value that follows it."""
    name = argument_of(_SHORT.get(flag, flag))
    option = _options(command).get(name)
    if option and option.is_flag:
        return f"{name}=True", start
    word = _NEXT_WORD.match(text, start)
    if not word or not _is_value(value := word[1], option):
        return name, start
    if not (_NUMBER.fullmatch(value) or value in _PLACEHOLDERS):
        value = value.strip("'")
        value = " or ".join(f'"{each}"' for each in ([value] if "=" in value else value.split("|")))
    return f"{name}={value}", word.end()


def _is_value(word: str, option: click.Option | None) -> bool:
    choices = getattr(option and option.type, "choices", ())
    return word in choices or word in _WORDS or not re.fullmatch("[a-z]+(-[a-z]+)*", word)


@cache
def _options(command: str) -> dict[str, click.Option]:
    return options_of(command_named(command))
