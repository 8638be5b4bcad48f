"""tsk predict: where a clock will be."""

from tsk.cli.common import Inputs, Table, command, table_input
from tsk.cli.params import DURATION, POSITIVE_NS, ListOf, option, switch
from tsk.diagnostics import UsageError

COLUMNS = {
    "mjd, clock, ref": "the epoch that is forecast, and the series; t_s for a log without dates",
    "x_ns, u_ns": "clock minus ref, and its standard uncertainty; from frequency readings, the "
    "time gained since the last of them",
    "y, u_y": "the fractional frequency then, without its white noise, and its uncertainty",
    "horizon_s": "the time since the last reading",
    "u_reading_ns": "u_ns together with the noise of a reading at that epoch; with --backtest, "
    "its median",
    "widening": "the factor by which past errors on this record have raised the uncertainties",
    "limit_ns, holdover_s": "with --limit: the bound, and the time until twice u_ns reaches it",
    "within_s": "with --limit: the time until the size of x_ns and twice u_ns together reach it",
    "n, coverage": "with --backtest: the forecasts judged, and the share of them whose error was "
    "within twice u_reading_ns",
    "rms_ns, median_ns": "with --backtest: the RMS and the median size of their errors",
}
_MASER = "tsk select --clock HM1 sample-data/clocks.parquet"
EXAMPLES = [
    ("A maser in a week and in a month.", f"{_MASER} | tsk predict --horizon 7d,30d"),
    ("How long its forecast is good to 5 ns.", f"{_MASER} | tsk predict --limit 5"),
    ("How such forecasts have done so far.", f"{_MASER} | tsk predict --backtest"),
]


@command("predict", columns=COLUMNS, examples=EXAMPLES)
@table_input
@option(
    "--horizon",
    ListOf(DURATION),
    "Forecast so long after the last reading; 0 gives the present. By default, round times up "
    "to a tenth of the record or 60d.",
    default=(),
)
@option(
    "--limit",
    POSITIVE_NS,
    "Give the time until the forecast's error may pass NS nanoseconds, and the time until the "
    "offset itself may. The first is then the default horizon.",
    to="limit_ns",
    metavar="NS",
)
@switch("--backtest", "Show how forecasts from each past value of the record have done.")
@option("--clocks", "FILE", "Take noise, drift, steps and outages from this clock file.")
def main(
    inputs: Inputs,
    horizon_s: tuple[float, ...],
    limit_ns: float | None,
    backtest: bool,
    clocks: str | None,
) -> Table:
    """Forecast the offset and the rate of each series, with their uncertainties.

    The noise and the drift are learnt from the record, whose readings may be seconds or days
    apart. Outliers are left out and steps are followed, each with a warning. The uncertainty is
    widened where forecasts on this record have done worse than its noise explains. It cannot
    allow for an event of a kind that the record has never shown.

    A steered clock is forecast as if it ran free from its last reading on. Steps that the clock
    file declares for later dates are added to the forecast.
    """
    if backtest and limit_ns:
        raise UsageError("--backtest judges given horizons; leave out --limit")

    from tsk import prediction
    from tsk.formats.config.clock_file import read_clocks
    from tsk.formats.sources import load

    series, described = inputs.one_at_a_time(), read_clocks(load(clocks)) if clocks else None
    if backtest:
        return prediction.backtest(series, horizon_s, clocks=described)
    return prediction.predict(series, horizon_s, limit_ns=limit_ns, clocks=described)
