from typing import Any

import click

from tsk.cli.common import Batches, Inputs, command, table_input
from tsk.cli.params import DATE, NAMES, option


@command(
    "select",
    examples=[
        (
            "One clock in one month.",
            "tsk select --clock CS1 --from 60004 --to 60034 sample-data/clocks.parquet",
        ),
        ("All but the masers.", "tsk select --exclude 'HM*' sample-data/clocks.parquet"),
    ],
)
@table_input
@option("--clock", NAMES, "Keep these clocks, or stations of tracks.", to="clocks")
@option("--ref", NAMES, "Keep the series against these references.", to="refs")
@option("--exclude", NAMES, "Leave out these clocks or stations.", to="excluded")
@option("--from", DATE, "Keep epochs from this one on.", to="start")
@option("--to", DATE, "Keep epochs up to and including this one.", to="end")
@option(
    "--where",
    "COLUMN=A,B",
    "Keep rows with one of these values, as stat=mdev or frc=L1C. Repeatable.",
    to="conditions",
    multiple=True,
)
@option("--keep", NAMES, "Keep these columns.", to="columns", metavar="COLUMN,...")
@option("--head", click.IntRange(1), "Keep each series' first N rows.", metavar="N")
@option("--tail", click.IntRange(1), "Keep each series' last N rows.", metavar="N")
@option(
    "--rename",
    NAMES,
    "Then give clocks, references or stations other names.",
    to="renamings",
    metavar="OLD=NEW,...",
)
def main(inputs: Inputs, **choices: Any) -> Batches:
    """Keep some series and some dates of any table.

    Names may hold the wildcards * and ?. A name that matches nothing is an error. A date is an
    MJD or ISO 8601 and means that instant, so --to 60010 ends as that day begins. In a log without
    dates, --from and --to are seconds. A fit or a result is kept if its whole span is inside.
    """
    from tsk.tables.selection import Selection, select

    selection = Selection(**choices)
    return select(inputs.scan(wanted=selection), selection)
