import click

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import DATE, option, switch


@command(
    "export-clocks",
    document=True,
    examples=[
        (
            "Read a month and write it again, with its steps.",
            "tsk ingest-clocks --write-clocks found.toml examples/formats/clock-data.txt -o x.csv\n"
            "tsk export-clocks x.csv --lab EX --clocks found.toml",
        ),
    ],
)
@table_input
@option(
    "--lab-code",
    click.IntRange(0, 99999),
    "The five-digit code that the BIPM gave the laboratory, unless the reference is UTC(CODE).",
    metavar="CODE",
)
@option("--lab", "ACRONYM", "Its acronym, unless the reference is UTC(ACRONYM).")
@option(
    "--clocks",
    "FILE",
    "The clock file, with each clock's bipm_code, steps and outages.",
    to="clocks_path",
)
@option("--from", DATE, "The first date to write.", to="first")
@option("--to", DATE, "The last date to write.", to="last")
@switch("--standard-dates", "Write only the MJDs that end in 4 or 9.")
def main(
    inputs: Inputs,
    output: Output,
    lab_code: int | None,
    lab: str | None,
    clocks_path: str | None,
    first: float | None,
    last: float | None,
    standard_dates: bool,
) -> None:
    """Write the clock-data file for the BIPM from each clock minus the laboratory's UTC(k).

    The file gets UTC(k) - clock at 0h UTC, to 0.1 ns; nothing is interpolated. A clock needs a
    bipm_code in the clock file, or its seven-digit code as its name. Readings in a span out of
    service are left out. Each declared step between --from and --to, or else between the first
    and last dates written, becomes a step line. A warning names each standard date (an MJD
    that ends in 4 or 9) that a clock with a code lacks while in service.
    """
    from tsk.formats.bipm_clocks import Laboratory, write_data
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load

    clocks = read_clocks(load(clocks_path)) if clocks_path else {}
    sender = Laboratory(lab_code, lab)
    output.write_bytes(write_data(inputs.series(), sender, clocks, (first, last), standard_dates))
