from typing import Any

from tsk.cli.common import Inputs, Output, command, table_input
from tsk.cli.params import NOW, POSITIVE_DURATION, option, switch
from tsk.cli.watching import limit_options, scope_of
from tsk.diagnostics import FAILED_CHECK, explain


@command(
    "check",
    checks=True,
    columns={
        "severity": "act: something is wrong now. check: something happened, or is near a limit. "
        "note, with --all: planned, routine or long known",
        "mjd": "when it happened, began or was last seen",
        "clock, ref": "the clock, receiver or scale, and what it was measured against",
        "finding": "offset, heads-for-limit; no-data, overdue, gaps, stuck; time-step, "
        "frequency-step, excursion, outlier, off-trend, noisier; lost-weight, followed-step, "
        "few-clocks; guard, slewed, no-flywheel, not-followed; disagrees, corrupt-tracks, "
        "unusable-tracks; below-spec. In notes also heavy-clock, sick-member, operator and "
        "unchecked",
        "message": "the finding in words",
    },
    examples=[
        (
            "A healthy scale gives no output; -v says what its table could not show.",
            "tsk ensemble --algo at1 sample-data/clocks.parquet | tsk check -v",
        ),
        (
            "Receivers' files as of a date, with a limit for each station.",
            "tsk check sample-data/cggtts --now 60007 --max-offset LAB1=20 --max-offset CUS1=none",
        ),
    ],
)
@table_input
@option(
    "--now",
    NOW,
    "Judge as of this date; 'today' is this moment. By default the newest epoch of all tables, "
    "which cannot show that everything has stopped.",
)
@option(
    "--within",
    POSITIVE_DURATION,
    "Leave out what has passed and is older than this. By default it is shown for 30 days; a "
    "longer time needs --now.",
)
@switch("--all", "Also give the notes, and the checks that the tables did not allow.", to="notes")
@limit_options
def main(
    inputs: Inputs,
    output: Output,
    now: float | None,
    within_s: float | None,
    notes: bool,
    **limits: Any,
) -> None:
    """Say what needs attention now, from readings, tracks, links, scales, bulletins and steering.

    It finds offsets beyond their limit, data that stopped or stuck, steps, lost weight, guard
    trips in the table of 'tsk steer --list', overdue bulletins and receivers that disagree.
    'tsk report' shows the same findings on a page.

    With no finding it prints nothing and exits with 0. Otherwise it exits with 4. From cron, give
    --now today. -v names the checks that the given tables did not allow.
    """
    from tsk.monitoring.assessment import assess_tables
    from tsk.monitoring.findings import PERIOD_DAYS
    from tsk.monitoring.table import findings_table
    from tsk.tables.units import SECONDS_PER_DAY

    within_d = (within_s or 0) / SECONDS_PER_DAY
    first = now - within_d if now is not None and within_d > PERIOD_DAYS else None
    assessment = assess_tables(inputs.tables(), scope_of(first, now, limits))
    table = findings_table(assessment, within_s)
    for what in assessment.unchecked:
        explain(f"not checked: {what}")
    alarms = table.filter(table["severity"] != "note")
    shown = table if notes else alarms
    # A file must not keep the findings of an earlier run.
    if shown.height or not output.is_standard:
        output.write(shown)
    if alarms.height:
        output.end_with(SystemExit(FAILED_CHECK))
