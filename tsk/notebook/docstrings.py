"""A function's docstring, from the help of its command."""

import inspect
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import click

from tsk.cli.common import Command, SharedOption
from tsk.cli.inputs import ReadingOption
from tsk.notebook.arguments import options_of
from tsk.notebook.examples import EXAMPLES
from tsk.notebook.wording import function_name, in_python

READING, OUTPUT = "Reading parameters", "Output parameters"

_WIDTH = 96
_ANY_DATA = "A path, a polars or pandas frame, a pandas series or an array."
_FILES = "The path of a file or a folder, or an open file."
_DATA = {
    **dict.fromkeys(("ingest-cggtts", "ingest-circt", "ingest-clocks", "ingest-rinex"), _FILES),
    **dict.fromkeys(("one-way", "cv-diff", "delay-cal"), "CGGTTS files or their tracks table."),
    "certificate": "What `tsk.uncertainty(components=True)` gave, as a frame or a path.",
}
_DOCUMENTS = {
    "plot": "A matplotlib figure.",
    "report": "The page of HTML, as text.",
    "certificate": "The certificate as text; with `customers`, None.",
    "export-clocks": "The file's text.",
    "simulate": "A polars frame with these columns; with `counter`, the log's text.",
    "screen": "A polars frame with these columns. A list of clocks is a list, and a mask is text.",
    "uncertainty": "A polars frame with these columns; with `print_budget`, the file's text.",
}
_SHARED = {
    "output": "Also write the result to this file, atomically. Its suffix chooses the format.",
    "format": "The format of that file, whatever its suffix.",
    "quiet": "Give no warnings.",
    "verbose": "Explain routine work on standard error.",
    "strict": "Raise any `tsk.TskWarning` as an exception.",
}
# By an option's metavar, the name of its type, or the end of its parameter's name.
_KINDS = {
    **dict.fromkeys(("duration", "s"), "s"),
    **dict.fromkeys(("date", "date|today"), "MJD or date"),
    **dict.fromkeys(("file", "path", "folder"), "path"),
    **dict.fromkeys(("y", "adev"), "fractional frequency"),
    **dict.fromkeys(("integer", "integer range", "count"), "integer"),
    **{unit.lower(): unit for unit in ("ns", "Hz", "cm", "number", "text")},
    "deg": "degrees",
    "y_per_day": "fractional frequency per day",
    "sigmas": "standard deviations",
    "period": "s, or a word",
    "name|file": "name or path",
    "unit": "text",
    "name": "text",
    "band": "Hz, as text",
    "octave|decade|all|duration": "s, or a word",
}
_ABOUT_THE_SHELL = re.compile(r"--follow|--fail|[Ee]xit|standard (in|out)put|terminal")


def default_of(option: click.Option) -> Any:
    """What an argument is when it is left out, as a caller might give it."""
    default = option.to_info_dict()["default"]
    return bool(default) if option.is_flag else None if default in ((), []) else default


def docstring_of(command: Command, signature: inspect.Signature) -> str:
    """The command's help, its parameters with their units, its result and an example."""
    name, options = str(command.name), options_of(command)
    sections: dict[str, list[str]] = {"Parameters": [], READING: [], OUTPUT: []}
    if "more" in signature.parameters:
        first, text = next(iter(signature.parameters)), _DATA.get(name, _ANY_DATA)
        sections["Parameters"] += [f"{first}: {text}", "more: Further inputs of the same sort."]
    for argument, option in options.items():
        title = {ReadingOption: READING, SharedOption: OUTPUT}.get(type(option), "Parameters")
        text = _help(name, argument, option)
        sections[title].append(f"{argument} ({_kind_of(option, text)}): {text}")
    columns = [f"{names}: {in_python(name, text)}" for names, text in command.columns.items()]
    returns = _DOCUMENTS.get(name, "A polars frame" + (" with these columns." if columns else "."))
    sections["Returns"] = [returns, *columns]
    parts = [*_description(name, inspect.cleandoc(command.help or ""))]
    parts += [f"{title}:\n{_entries(lines)}" for title, lines in sections.items() if lines]
    example = textwrap.dedent(EXAMPLES[function_name(name)]).strip()
    return "\n\n".join([*parts, "Example:\n" + textwrap.indent(example, "    ")])


def _description(command: str, text: str) -> Iterable[str]:
    for paragraph in text.split("\n\n"):
        if paragraph.startswith("\b"):  # click's mark of lines that are laid out by hand
            yield textwrap.indent(in_python(command, paragraph.removeprefix("\b\n")), "    ")
        elif sentences := _for_python(command, paragraph):
            yield textwrap.fill(sentences, _WIDTH, break_on_hyphens=False)


def _for_python(command: str, text: str) -> str:
    sentences = re.split(r"(?<=\.) (?=[A-Z'-])", " ".join(text.split()))
    return in_python(command, " ".join(s for s in sentences if not _ABOUT_THE_SHELL.search(s)))


def _help(command: str, argument: str, option: click.Option) -> str:
    if isinstance(option, SharedOption):
        return _SHARED[argument]
    text = _for_python(command, option.help or "").replace("Repeatable.", "A list repeats it.")
    default = default_of(option)
    return text if default is None or option.is_flag else f"{text} The default is {default!r}."


def _kind_of(option: click.Option, text: str) -> str:
    """A value's unit, its choices or its form, after any symbol that the text has for it."""
    each = getattr(option.type, "item", option.type)
    metavar = (option.metavar or "").removesuffix(",...")
    if option.is_flag:
        return "bool"
    if "=" in (form := metavar or each.name):
        kind = f'"{form.upper()}", or a dict'
    elif isinstance(each, click.Choice) and option.opts[-1] not in ("--unit", "--into-unit"):
        kind = ", ".join(f'"{choice}"' for choice in each.choices)
    else:
        hints = (metavar.lower(), each.name.removesuffix(",..."), str(option.name).split("_")[-1])
        kind = next((_KINDS[hint] for hint in hints if hint in _KINDS), "text")
    is_mentioned = metavar and re.search(rf"\b{re.escape(metavar)}\b", text)
    named = f"{metavar}; " if is_mentioned and "=" not in metavar else ""
    return named + kind + "; one or a list" * (each is not option.type)


def _entries(lines: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, " " * 4, " " * 8, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, lines))
