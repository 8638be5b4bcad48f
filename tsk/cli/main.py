"""The `tsk` program. Commands are imported on demand, so that help needs only click."""

import atexit
import gc
import importlib
import os
import signal
import sys
from typing import TYPE_CHECKING

import click

import tsk

if TYPE_CHECKING:
    from tsk.cli.common import Command

# A command is one module in this package, holding `main`, and one line here.
SECTIONS = {
    "Read": {
        "ingest-cggtts": "read CGGTTS receiver files as tracks",
        "ingest-circt": "read Circular T and UTCr as phase",
        "ingest-clocks": "read a BIPM clock-data file as phase",
        "ingest-counter": "read counter logs as phase or frequency",
        "ingest-rinex": "read RINEX clock files as phase",
        "simulate": "make clocks, receivers and counters with known truth",
    },
    "Compare and prepare": {
        "one-way": "give each station minus GNSS system time",
        "cv-diff": "compare stations by common view or all in view",
        "delay-cal": "calibrate a receiver's delays against another on its clock",
        "combine": "make one link of several for the same two clocks",
        "link": "find any clock minus any other through the series given",
        "select": "keep some series and some dates",
        "clean": "find and mend outliers, steps and drift",
        "resample": "move series to another interval",
        "convert": "change between phase and frequency, long and wide, and formats",
    },
    "Analyse": {
        "fit": "fit offset, rate and drift",
        "mean": "give the mean frequency over a period",
        "adev": "compute Allan and other stability statistics",
        "psd": "estimate spectra and phase noise",
        "noise": "fit a power-law noise model",
        "hat": "separate the noise of three or more clocks",
        "screen": "test stability against a specification",
    },
    "Keep time": {
        "ensemble": "compute an ensemble time scale",
        "predict": "forecast offset and rate, with their uncertainties",
        "steer": "compute steering corrections, live or replayed",
        "check": "say what needs attention now",
        "export-clocks": "write the BIPM clock-data file",
    },
    "Calibrate and present": {
        "uncertainty": "evaluate an uncertainty budget",
        "certificate": "write a calibration certificate",
        "plot": "draw any table",
        "report": "write a summary page from any tables",
    },
}
COMMANDS = {name: job for section in SECTIONS.values() for name, job in section.items()}


def command_named(name: str) -> "Command":
    """Import one of the commands above."""
    command: Command = importlib.import_module(f"tsk.cli.{name.replace('-', '_')}").main
    return command


class LazyGroup(click.Group):
    """Lists commands from the table above and imports only the one that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            from tsk.diagnostics import suggest

            ctx.fail(f"no command {cmd_name!r}{suggest(cmd_name, COMMANDS)}")
        return command_named(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, section in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), job) for name, job in section.items()])


@click.group(
    "tsk",
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="See 'tsk COMMAND --help' or 'man tsk-COMMAND'.",
)
@click.version_option(tsk.__version__, message="tsk %(version)s")
def main() -> None:
    """Filters for time and frequency laboratories, to be joined by pipes.

    Every offset is clock minus ref: positive means that the clock is ahead, or runs fast.
    """


def run() -> None:
    """Start the program as a Unix filter."""
    # A reader that leaves, such as head, ends us quietly, before any state is saved.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    # Unwinding lets a half-written file be removed.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    # polars raises Ctrl-C a second time, which would show from whatever is being tidied up.
    sys.unraisablehook = lambda failed: (
        None if failed.exc_type is KeyboardInterrupt else sys.__unraisablehook__(failed)
    )
    # BLAS sums differ in their last digits with the number of threads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Looking for cycles during imports and at exit would take a quarter of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # glibc reuses freed blocks up to the largest that it has seen freed, and else asks the kernel
    # anew for each array of each batch: a third of the time. These pages are never touched.
    bytes(31 << 20)
    main(prog_name="tsk")
