from __future__ import annotations

from typing import TYPE_CHECKING

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import DATE, PERIOD, ListOf, option, switch

if TYPE_CHECKING:
    from tsk.series.fitting.periods import Every


@command(
    "fit",
    columns={
        "clock, ref": "the series; every offset is clock minus ref",
        "mjd_start, mjd_end": "the span fitted; empty for a log without dates, which has t_start_s "
        "and t_end_s",
        "n": "the number of values",
        "x_ns": "the fitted time offset at the middle of the span; empty for frequency data",
        "y": "the fractional frequency offset at the middle; positive if the clock runs fast",
        "u_y": "its standard uncertainty by the noise found; twice u_y covers about 95 %",
        "rate_ns_per_day": "y again, in ns per day",
        "rms_ns": "the root mean square of the residuals; empty for frequency data",
        "drift_per_day, u_drift_per_day": "with --drift: the change of y in a day, and its "
        "standard uncertainty",
        "dof": "degrees of freedom: how well u_y is itself known",
        "noise": "the noise that adds most to u_y: white_pm, flicker_pm, white_fm, flicker_fm or "
        "random_walk_fm; none if the fit is exact",
        "daily_cycle_ns": "the amplitude of a daily cycle that was taken out, if any",
    },
    examples=[
        ("The rate of every clock.", "tsk fit sample-data/clocks.parquet"),
        (
            "A maser's rate and drift in each year.",
            "tsk select --clock HM1 sample-data/clocks.parquet | tsk fit --drift --every year",
        ),
    ],
)
@table_input
@switch("--drift", "Also fit a linear frequency drift.")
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
def main(inputs: Inputs, drift: bool, breaks: tuple[float, ...], every: Every | None) -> Table:
    """Fit offset, rate and drift to each series by least squares.

    Phase gets a straight line and frequency a mean; epochs may be uneven. The uncertainty of
    the rate follows the noise that the residuals show, so it stays honest for a clock's random
    walk, where the textbook formula is far too small. A daily cycle that is evident in two days or
    more is taken out first. For the mean frequency of a period, see 'tsk mean'.

    Outliers and steps are not left out: run 'tsk clean' first, or name known steps with --breaks.
    """
    from tsk.series import fit

    return fit(inputs.series(), drift=drift, breaks=breaks, every=every)
