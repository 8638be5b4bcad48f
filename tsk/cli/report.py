import os
from typing import Any

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import DATE, option
from tsk.cli.watching import limit_options, scope_of
from tsk.diagnostics import UsageError


@command(
    "report",
    document=True,
    examples=[
        (
            "Sum up a time scale and its stability.",
            "tsk ensemble --algo at1 sample-data/clocks.parquet -o scale.csv\n"
            "tsk adev scale.csv | tsk report scale.csv - -o report.html",
        ),
    ],
)
@table_input
@option("--title", "TEXT", "The page's title.", default="Time laboratory report")
@option("--from", DATE, "The period's start; by default 30 days before its end.", to="first")
@option("--to", DATE, "The period's end; by default each table's last epoch.", to="last")
@option(
    "--sign",
    ["clock-minus-utc", "circular-t"],
    "Show offsets from UTC as everywhere in tsk, or as UTC minus the clock.",
    default="clock-minus-utc",
)
@limit_options
def main(
    inputs: Inputs,
    output: Output,
    title: str,
    first: float | None,
    last: float | None,
    sign: str,
    **limits: Any,
) -> None:
    """Write one self-contained HTML page from any tables: the month as a laboratory head reads it.

    What needs attention comes first, as 'tsk check' finds it. Then come offsets from UTC,
    steering, clock health and weights, stability, and a section for every other table given.

    Findings are for the period; the year before it shows what is usual. What is planned or routine
    is only noted. Findings do not change the exit code.
    """
    if first is not None and last is not None and first >= last:
        raise UsageError("--from must be before --to")
    if os.path.splitext(output.path or "")[1].lower() in (".pdf", ".png", ".svg"):
        raise UsageError(
            "the report is HTML; write it to a .html file and print that from a browser"
        )
    if output.is_terminal:
        raise UsageError("the report is an HTML page; give -o FILE.html")

    from tsk.present.report import assess, page

    report = assess(inputs.tables(), scope_of(first, last, limits), sign == "circular-t")
    output.write_bytes(page(report, title))
