"""The frame that every command is built in: shared options, help, reporting and output."""

import importlib
import inspect
import signal
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from tsk.cli.inputs import Inputs, ReadingOption, table_input
from tsk.cli.output import FORMATS, Output
from tsk.cli.params import Function
from tsk.cli.reporting import reporting

# What a command returns, named so that its module need not import polars.
if TYPE_CHECKING:
    from polars import DataFrame as Table
else:
    Table = Any
Batches = Iterable[Table]

__all__ = ["Batches", "Command", "Inputs", "Output", "Table", "command", "table_input"]

_FOLLOW_HELP = "Redraw as the input gains whole lines, until Ctrl-C or the end of a pipe."


class SharedOption(click.Option):
    """An option that every command has; help lists these last."""


class Command(click.Command):
    """A click command that also carries what its man page and its Python function need."""

    work: Callable[..., None]  # takes the output, and the command's own parameters by name
    columns: Mapping[str, str]
    examples: Sequence[tuple[str, str]]
    guards: bool
    checks: bool

    def option_groups(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Each option's spelling and help, under the titles that help and man pages show."""
        groups: dict[str, list[tuple[str, str]]] = {"Options": [], "Input": [], "Output": []}
        for parameter in self.params:
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                titles = {ReadingOption: "Input", SharedOption: "Output"}
                groups[titles.get(type(parameter), "Options")].append(record)
        return {title: records for title, records in groups.items() if records}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, records in self.option_groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for purpose, line in self.examples:
                formatter.write_text(f"# {purpose}")
                formatter.write("".join(f"  {part}\n" for part in line.splitlines()))
        formatter.write_paragraph()
        formatter.write_text(f"'man tsk-{self.name}' also describes the columns and exit codes.")


def command(
    name: str,
    *,
    examples: Sequence[tuple[str, str]],
    columns: Mapping[str, str] | None = None,
    guards: bool = False,
    checks: bool = False,
    document: bool = False,
    follows: bool = False,
) -> Callable[[Function], Command]:
    """Make a function a tsk command.

    The frame or the batches that it returns are written out. A function that declares `output` may
    write for itself and return None. `guards` says that it can exit with 3, `checks` with 4, and
    `document` that it writes no table. `follows` gives a command with `table_input` --follow.
    """

    def decorate(function: Function) -> Command:
        wants_output = "output" in inspect.signature(function).parameters

        def work(output: Output, **parameters: Any) -> None:
            parameters |= {"output": output} if wants_output else {}
            if (frame := function(**parameters)) is not None:
                output.write(frame)

        @wraps(function)
        def run(quiet: bool, verbose: bool, strict: bool, **parameters: Any) -> None:
            path, form = parameters.pop("output_path"), parameters.pop("output_format", None)
            output = Output(None if path in ("-", "/dev/stdout") else path, form)
            following = follows and parameters.pop("follow")
            with reporting(name, quiet=quiet, verbose=verbose, strict=strict) as voice:
                _start()
                if following:
                    from tsk.cli.following import follow

                    def work_on(files: Sequence[str], to: Output) -> None:
                        work(to, **parameters | {"input_paths": files})

                    follow(work_on, parameters["input_paths"], output, voice)
                else:
                    work(output, **parameters)

        made = click.command(name, cls=Command, context_settings={"show_default": True})(run)
        if follows:
            made.params.append(click.Option(["--follow"], is_flag=True, help=_FOLLOW_HELP))
        made.params += _shared_options(document)
        made.work, made.columns, made.examples = work, columns or {}, examples
        made.guards, made.checks = guards, checks
        return made

    return decorate


def _start() -> None:
    """Load polars, which every command needs."""
    importlib.import_module("polars")
    # polars makes system calls resume after Ctrl-C, which a wait for input would then ignore.
    signal.siginterrupt(signal.SIGINT, True)


def _shared_options(document: bool) -> list[click.Parameter]:
    output = SharedOption(
        ["-o", "--output", "output_path"],
        type=click.Path(readable=False),
        metavar="FILE",
        help="Replace FILE atomically. Its suffix chooses the format.",
    )
    form = SharedOption(
        ["--format", "output_format"],
        type=click.Choice(FORMATS),
        help="By default a table on a terminal, and CSV elsewhere.",
    )
    flags = [
        SharedOption(["-q", "--quiet"], is_flag=True, help="Print no warnings."),
        SharedOption(["-v", "--verbose"], is_flag=True, help="Explain routine work."),
        SharedOption(["--strict"], is_flag=True, help="Fail on any warning."),
    ]
    return [output, *flags] if document else [output, form, *flags]
