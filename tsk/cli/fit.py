from typing import Any

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import DATE, PERIOD, ListOf, option, switch


@command(
    "fit",
    columns={
        "clock, ref": "the series; every offset is clock minus ref",
        "mjd_start, mjd_end": "the span fitted; empty for a log without dates, which has t_start_s "
        "and t_end_s",
        "n": "the number of values; in a regression of frequency, that of frequencies",
        "x_ns": "the fitted time offset at the middle of the span; empty where frequency is fitted",
        "y": "the fractional frequency offset at the middle; positive if the clock runs fast",
        "u_y": "its standard uncertainty by the noise found; twice u_y covers about 95 %",
        "rate_ns_per_day": "y again, in ns per day",
        "rms_ns": "the root mean square of the residuals; empty where frequency is fitted",
        "drift_per_day, u_drift_per_day": "with --drift: the change of y in a day, and its "
        "standard uncertainty; with --model log, at the end of the span",
        "dof": "degrees of freedom: how well u_y is itself known",
        "noise": "the noise that adds most to u_y: white_pm, flicker_pm, white_fm, flicker_fm or "
        "random_walk_fm; in a regression also correlated_pm or daily_cycle; for past results also "
        "stated or scatter; none if the fit is exact",
        "daily_cycle_ns": "the amplitude of a daily cycle that was taken out, if any",
        "a, b_per_day, c": "with --model log: y = a ln(b t + 1) + c, for t in days from the "
        "start; empty where the data do not determine them",
        "u_a, u_b_per_day, u_c": "their standard uncertainties",
        "against, against_mean": "with --against: the column, and its mean, at which y and c hold",
        "coefficient, u_coefficient": "the change of y for one unit of that column, and its "
        "standard uncertainty",
    },
    examples=[
        ("The rate of every clock.", "tsk fit sample-data/clocks.parquet"),
        (
            "A maser's rate and drift in each year.",
            "tsk select --clock HM1 sample-data/clocks.parquet | tsk fit --drift --every year",
        ),
        (
            "The ageing between a maser's yearly results.",
            "tsk select --clock HM1 sample-data/clocks.parquet | tsk mean --every year | tsk fit",
        ),
    ],
)
@table_input
@switch("--drift", "Also fit a linear frequency drift.")
@option(
    "--model",
    ["linear", "log"],
    "The ageing: linear, which is --drift, or y = a ln(b t + 1) + c.",
)
@option("--against", "COLUMN", "Also fit a coefficient of frequency, as for a temperature.")
@option(
    "--breaks",
    ListOf(DATE),
    "Start a new fit at each of these dates (seconds, for a log without dates).",
    default=(),
)
@option(
    "--every",
    PERIOD,
    "Start a new fit every hour, day, month or year (UTC), or after a duration such as 5d.",
)
def main(inputs: Inputs, against: str | None, **options: Any) -> Table:
    """Fit offset, rate and drift to each series by least squares.

    Phase gets a straight line and frequency a mean; epochs may be uneven. The uncertainty of
    the rate follows the noise that the residuals show, so it stays honest for a clock's random
    walk, where the textbook formula is far too small. A daily cycle that is evident in two days or
    more is taken out first. For the mean frequency of a period, see 'tsk mean'.

    With --model log or --against, frequency is regressed on time and the column. Phase is
    differenced first, and no daily cycle is taken out.

    The results of 'tsk uncertainty', 'tsk mean' and 'tsk fit', in any number of files, give the
    ageing between them. Its uncertainty comes from theirs, and their scatter if that is larger.

    Outliers and steps are not left out: run 'tsk clean' first, or name known steps with --breaks.
    """
    from tsk.series import fit
    from tsk.tables.kinds import kind_of
    from tsk.tables.lazy_table import LazyTable
    from tsk.tables.reshaping import RESULT_KINDS, results_as_readings

    table = inputs.scan("phase", "frequency", *RESULT_KINDS)
    if of_results := kind_of(table.heading) in RESULT_KINDS:
        table = LazyTable.of(results_as_readings(table.frame(), against or ""))
    return fit(inputs.to_analyse(table), against=against, of_results=of_results, **options)
