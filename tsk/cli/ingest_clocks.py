from tsk.cli.common import Output, command
from tsk.cli.params import PATHS, option, switch


@command(
    "ingest-clocks",
    columns={
        "mjd": "0h UTC of the date",
        "clock": "the name that the clock file gives to the code, or else the code",
        "ref": "--ref, or else UTC(laboratory code)",
        "x_ns": "clock minus UTC(k): the opposite sign to the file",
        "size_ns, size_y": "with --list-steps: the clock's new time and frequency minus its old",
    },
    examples=[
        (
            "Read a month, and keep its steps for ensemble and steer.",
            "tsk ingest-clocks --ref 'UTC(EX)' --write-clocks found.toml "
            "examples/formats/clock-data.txt",
        ),
        ("List the steps.", "tsk ingest-clocks --list-steps examples/formats/clock-data.txt"),
    ],
)
@PATHS
@option("--ref", "NAME", "The name of the laboratory's UTC(k), as 'UTC(PTB)'.")
@option(
    "--clocks",
    "FILE",
    "A clock file, whose bipm_code keys give the clocks their names.",
    to="clocks_path",
)
@option(
    "--write-clocks",
    "FILE",
    "Write a clock file with the step lines, and with all that --clocks holds.",
)
@switch("--list-steps", "List the step lines.")
def main(
    output: Output,
    paths: tuple[str, ...],
    ref: str | None,
    clocks_path: str | None,
    write_clocks: str | None,
    list_steps: bool,
) -> None:
    """Read the clock-data files that a laboratory sends to the BIPM, as phase.

    The file holds UTC(k) - clock; the output is each clock minus UTC(k). The readings stay as
    measured, steps included. Steps belong in the clock file, where ensemble and steer find them:
    --write-clocks puts them there. Where months overlap the later one wins, with a warning.
    """
    from tsk.formats import bipm_clocks
    from tsk.formats.atomic import write_atomically
    from tsk.formats.config import clock_file
    from tsk.formats.sources import expand, load

    known = clock_file.read_clocks(load(clocks_path)) if clocks_path else {}
    data = bipm_clocks.read_data([load(path) for path in expand(paths)], known, ref)
    if write_clocks:
        write_atomically(write_clocks, clock_file.write_clocks(data.clocks))
    elif not list_steps:
        bipm_clocks.warn_of_steps(data)
    output.write(data.steps if list_steps else data.phase)
