"""tsk mean: the mean frequency over a stated period."""

from typing import Any

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import DATE, PERIOD, option, with_options

COLUMNS = {
    "clock, ref": "the series; every offset is clock minus ref",
    "mjd_start, mjd_end": "the period; empty for a log without dates, which has t_start_s and "
    "t_end_s",
    "n": "the number of values in the period",
    "y": "the mean fractional frequency over the period; positive if the clock runs fast",
    "u_y": "its standard uncertainty, from measurement noise and unobserved time",
    "u_dead_time": "the part of u_y that is due to unobserved time",
    "uptime": "the share of the period that was observed; phase bridges a gap",
    "dof": "the degrees of freedom of u_y, which is not widened for them",
    "drift_per_day, u_drift_per_day, drift_dof": "the change of y in a day over all the periods, "
    "its standard uncertainty and the degrees of freedom of that",
    "daily_cycle_ns": "the amplitude of the link's daily cycle, where one was allowed for",
}
EXAMPLES = [
    (
        "A customer's clock, day by day.",
        "tsk cv-diff sample-data/cggtts/customer sample-data/cggtts/lab | tsk mean --every day",
    ),
    (
        "A maser over 30 days, of which 20 were measured.",
        "tsk select --clock HM1 --from 60000 --to 60020 sample-data/clocks.parquet |\n"
        "  tsk mean --from 60000 --to 60030 --clocks sample-data/clocks.toml",
    ),
]

period_options = with_options(
    (
        option("--from", DATE, "The period's start; by default, the first reading.", to="start"),
        option("--to", DATE, "The instant at which it ends; by default, the last.", to="end"),
        option(
            "--every",
            PERIOD,
            "Give a result for every hour, day, month or year (UTC), or duration such as 5d.",
        ),
        option("--clocks", "FILE", "Take the clocks' noise and drift from this clock file."),
    )
)


@command("mean", columns=COLUMNS, examples=EXAMPLES)
@table_input
@period_options
def main(inputs: Inputs, clocks: str | None, **period: Any) -> Table:
    """Give the mean frequency of each series over a period.

    That is the time gained in the period, divided by its length. A device has such a mean however
    it drifts or wanders, so the uncertainty holds only the noise of the measurement and the time
    that was not observed. The phase at each end is estimated from the readings near it, with a
    link's daily cycle allowed for. Frequency readings with pauses give the mean of their up-time,
    corrected for drift.

    Readings before --from and after --to are not used; in a log without dates these are seconds.
    Outliers and steps are not left out: run 'tsk clean' first.
    """
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load
    from tsk.series import mean

    series = inputs.to_analyse(start=period["start"], end=period["end"])
    return mean(series, clocks=read_clocks(load(clocks)) if clocks else None, **period)
