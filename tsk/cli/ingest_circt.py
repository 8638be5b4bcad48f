import click

from tsk.cli.common import Table, command
from tsk.cli.params import PATHS, option, switch
from tsk.diagnostics import warn


@command(
    "ingest-circt",
    columns={
        "mjd": "0h UTC of the date",
        "clock": "UTC(k); bUTC_GPS and so on for the UTC that a GNSS broadcasts; GPS and GLO "
        "for the system times of older issues, without their whole seconds",
        "ref": "UTC or UTCr",
        "x_ns": "clock minus ref: the opposite sign to the BIPM's tables",
        "u_ns": "the standard uncertainty, empty where none is published",
        "u_a_ns": "its type A part",
        "u_b_ns": "its type B part",
        "size_ns": "with --list-steps: the new reading of UTC(k) minus the old",
        "note": "with --list-steps: the note as printed",
    },
    examples=[
        (
            "Compare two laboratories of a small made-up issue.",
            "tsk ingest-circt examples/formats/circular-t.txt "
            "| tsk link --clock 'UTC(AAA)' --ref 'UTC(CCCC)'",
        ),
        ("List its time steps.", "tsk ingest-circt --list-steps examples/formats/circular-t.txt"),
        (
            "Read a laboratory's rapid UTC from a download without a heading.",
            r"printf '60000 -1.5\n60001 -1.2\n' | tsk ingest-circt --clock 'UTC(PTB)' --ref UTCr",
        ),
    ],
)
@PATHS
@option("--clock", "UTC(K)", "The laboratory of files that do not name one, as 'UTC(PTB)' or PTB.")
@option(
    "--ref",
    click.Choice(["UTC", "UTCr"], case_sensitive=False),
    "Whether files without a heading hold UTC - UTC(k) or UTCr - UTC(k).",
    metavar="UTC|UTCr",
)
@switch("--list-steps", "List the time steps that the notes declare.")
def main(paths: tuple[str, ...], clock: str | None, ref: str | None, list_steps: bool) -> Table:
    """Read Circular T, weekly UTCr files and the BIPM's per-laboratory series as phase.

    The BIPM prints UTC - UTC(k); the output is UTC(k) minus UTC, so positive means that the
    laboratory is ahead. The table of UTC against GNSS time is read too. A dash or a blank cell
    gives no row. Give any mix of files and folders, in any order: where two disagree, the one
    that reaches the later date wins, with a warning. Time steps that the notes declare stay in the
    values: those of 100 ns or more give a warning, and -v tells of the others.

    Per-laboratory series are the utc-xxxx files and the web API's text, CSV and JSON.
    One without a heading needs --clock and --ref.
    """
    from tsk.formats import circt
    from tsk.formats.sources import expand, load

    sources = [load(path) for path in expand(paths)]
    if not list_steps:
        return circt.read_table(sources, clock, ref)
    if clock or ref:
        warn(f"--list-steps lists every laboratory, so {circt.unused_names(clock, ref)}")
    return circt.read_steps(sources)
